//! The stopping rule of if-conversion: whether a hyperblock would be faster than its region.
//!
//! On a core that issues in order, both are timed with the code on either side of them. A stretch of code takes as long
//! as its dependences or its resources need, and paths are weighed by their probabilities.

use super::hyperblock::Hyperblock;
use super::region::AcyclicRegion;
use crate::Target;
use crate::ir::{Block, Function, Op, Opcode, Operand, Origin, Value};
use crate::machine::{Behaviour, RegisterBudget, Workload, forwarded, is_jump_test};
use fascine_isa::{Forwarding, Type};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// How many operations before and after a region are timed with it.
const SURROUNDINGS: usize = 24;
/// The cycles that joining branches must save. Where they stay apart, speculation gets much of the same gain.
const SIDE_EXIT_MARGIN: f32 = 0.7;

pub(super) fn pays(function: &Function, target: &Target, region: &AcyclicRegion, hyperblock: &Hyperblock) -> bool {
    let clock = || RegionTimer { function, target, ready: FxHashMap::default(), test: None };
    if target.isa().traits.predicts_branches {
        return pays_out_of_order(&mut clock(), region, hyperblock);
    }
    let merged =
        if region.is_loop { clock().merged_loop(region, hyperblock) } else { clock().merged(region, hyperblock) };
    let margin = if !region.is_loop && hyperblock.exits.len() > 1 { SIDE_EXIT_MARGIN } else { 0.0 };
    merged + margin <= clock().branching(region) && predicates_fit(function, target, hyperblock)
}

/// Whether the predicates that are live at once leave room for those of the code around them.
fn predicates_fit(function: &Function, target: &Target, hyperblock: &Hyperblock) -> bool {
    let registers = &target.isa().registers;
    let Some(class) = registers.class_of(Type::I1) else { return true };
    let room = RegisterBudget::of(target.isa(), Type::I1).usable();
    let is_predicate = |value: &Value| registers.class_of(function.ty(*value)) == Some(class);
    let branches = hyperblock.exits.iter().filter_map(|exit| exit.branch);
    let mut live: SmallVec<[Value; 8]> = SmallVec::new();
    hyperblock.ops.iter().copied().chain(branches).rev().all(|op| {
        live.retain(|value| function.definition(*value) != Some(op));
        for source in function.source_values(op).filter(is_predicate) {
            live.extend((!live.contains(&source)).then_some(source));
        }
        live.len() <= room
    })
}

/// A branch that is predicted costs next to nothing, and breaks the dependence on its condition. So only one that may
/// well go either way gives way, and only to a few quick instructions.
fn pays_out_of_order(clock: &mut RegionTimer, region: &AcyclicRegion, hyperblock: &Hyperblock) -> bool {
    const MOST_INSTRUCTIONS: usize = 4;
    const LONGEST_CHAIN: f32 = 2.0;
    const LEAST_PROBABILITY: f32 = 0.2;
    let arms = || region.members[1..].iter().map(|arm| arm.body(clock.function));
    if region.branches() > 1
        || arms().map(<[Op]>::len).sum::<usize>() + hyperblock.selects > MOST_INSTRUCTIONS
        || region.members[0].edges.iter().any(|edge| edge.1 < LEAST_PROBABILITY)
    {
        return false;
    }
    let ops: SmallVec<[Op; MOST_INSTRUCTIONS]> = arms().flatten().copied().collect();
    clock.run(&mut Stretch::at(0.0), &ops);
    clock.ready.values().all(|&ready| ready <= LONGEST_CHAIN)
}

/// Operations that are scheduled together.
struct Stretch {
    start: f32,
    /// The cycle after the last that dependences let an operation issue in.
    end: f32,
    /// The cycle after the last store.
    stored: f32,
    workload: Workload,
}

impl Stretch {
    fn at(start: f32) -> Stretch {
        Stretch { start, end: start, stored: start, workload: Workload::default() }
    }
}

/// An edge of a region, with its frequency and the cycle in which its target starts.
struct Arrival {
    from: Block,
    to: Block,
    weight: f32,
    cycle: f32,
}

struct RegionTimer<'a> {
    function: &'a Function,
    target: &'a Target,
    ready: FxHashMap<Value, f32>,
    /// The predicate that only the stretch's branch is taken to read.
    test: Option<Value>,
}

impl<'a> RegionTimer<'a> {
    /// The expected cycles of the region as it is.
    fn branching(&mut self, region: &AcyclicRegion) -> f32 {
        let (function, falls, mut arrivals) = (self.function, fall_throughs(region), Vec::new());
        for (index, member) in region.members.iter().enumerate() {
            let mut stretch = self.enter(member.block, &arrivals);
            let ops = if index > 0 || region.is_loop { member.body(function) } else { self.tail(member.block) };
            self.test = member.test;
            self.run(&mut stretch, ops);
            self.run(&mut stretch, &[function.terminator(member.block)]);
            for &(to, probability) in &member.edges {
                let is_taken = !falls.contains(&(member.block, to));
                let cycle = if is_taken {
                    self.end(&stretch).max(stretch.start + 1.0) + self.lost()
                } else {
                    self.end(&stretch)
                };
                arrivals.push(Arrival { from: member.block, to, weight: member.frequency * probability, cycle });
            }
        }
        let through = |&(to, probability): &(Block, f32)| {
            let mut stretch = self.enter(to, &arrivals);
            self.run(&mut stretch, if region.is_loop { &[] } else { self.beginning(to) });
            probability * self.end(&stretch)
        };
        region.exits().iter().map(through).sum()
    }

    /// Starts a block, and defines its φ-functions, at the mean over the edges that lead to it.
    fn enter(&mut self, block: Block, arrivals: &[Arrival]) -> Stretch {
        let function = self.function;
        let mean = |cycle: &dyn Fn(&Arrival) -> f32| {
            let edges = || arrivals.iter().filter(|arrival| arrival.to == block);
            let total: f32 = edges().map(|edge| edge.weight).sum();
            edges().map(|edge| edge.weight * cycle(edge)).sum::<f32>() / total.max(f32::EPSILON)
        };
        for &phi in function.phis(block).iter().take(SURROUNDINGS) {
            let sent = |edge: &Arrival| function.source(phi, function.predecessor_index(block, edge.from));
            let ready = mean(&|edge| self.ready(sent(edge)).max(edge.cycle));
            self.ready.insert(function.result(phi), ready);
        }
        Stretch::at(mean(&|edge| edge.cycle))
    }

    /// The expected cycles of a hyperblock that is no loop.
    fn merged(&mut self, region: &AcyclicRegion, hyperblock: &Hyperblock) -> f32 {
        let (function, mut stretch) = (self.function, Stretch::at(0.0));
        self.run(&mut stretch, self.tail(region.head()));
        self.run(&mut stretch, &self.work(hyperblock, false));
        for &(_, old, new) in &hyperblock.renamed {
            self.ready.insert(old, self.ready(new));
        }
        let (falls, mut total) = (fall_throughs(region), 0.0);
        for (index, exit) in hyperblock.exits.iter().enumerate() {
            for (&phi, &argument) in function.phis(exit.to).iter().zip(&exit.arguments) {
                self.ready.insert(function.result(phi), self.ready(argument));
            }
            let is_absorbed = exit.to != region.head()
                && hyperblock.exits.len() == 1
                && function[exit.to].predecessors.iter().all(|&from| region.owns(from));
            if is_absorbed {
                self.run(&mut stretch, self.beginning(exit.to));
                return self.end(&stretch);
            }
            let is_taken = index > 0 || !falls.iter().any(|edge| edge.1 == exit.to);
            let mut next = Stretch::at(self.end(&stretch) + if is_taken { self.lost() } else { 0.0 });
            self.run(&mut next, self.beginning(exit.to));
            total += exit.probability * self.end(&next);
        }
        total
    }

    /// The expected cycles of an iteration. The first takes its whole length; if the loop can be pipelined, the others
    /// take what its resources and its recurrences need. The last must also find its exit.
    fn merged_loop(&mut self, region: &AcyclicRegion, hyperblock: &Hyperblock) -> f32 {
        let (function, isa) = (self.function, self.target.isa());
        let mut ops = region.members[0].body(function).to_vec();
        ops.extend(self.work(hyperblock, true));
        let carried = || function.phis(region.head()).iter().zip(&hyperblock.exits[0].arguments);
        let (mut length, mut interval) = (0.0, 0.0);
        for round in 0..3 {
            let mut stretch = Stretch::at(0.0);
            self.run(&mut stretch, &ops);
            length = if round == 0 { self.end(&stretch) + self.lost() } else { length };
            let next: Vec<_> = carried().map(|(&phi, &value)| (function.result(phi), self.ready(value))).collect();
            let advances = next.iter().map(|&(value, ready)| ready - self.ready(value));
            interval = advances.fold(stretch.workload.cycles(&isa.pipeline), f32::max).min(length);
            self.ready.extend(next);
        }
        let edges = region.members.iter().flat_map(|member| &member.edges);
        let leaves_early = edges.filter(|edge| edge.0 != region.head() && region.inside(edge.0).is_none()).count() > 1;
        let can_run_ahead = |&op: &Op| match function[op].opcode {
            Opcode::Machine(row) if self.target.facts(row).behaviour == Behaviour::Load => {
                isa[row].dismissible_form.is_some() || self.target.facts(row).memory.is_some_and(|used| !used.can_fault)
            }
            _ => true,
        };
        if leaves_early && !ops.iter().all(can_run_ahead) {
            interval = length;
        }
        let mut leaving = Stretch::at(0.0);
        self.ready.clear();
        self.run(&mut leaving, &hyperblock.ops[hyperblock.exits[0].end..]);
        let more_branches = hyperblock.exits.len().saturating_sub(2) as f32 / 2.0;
        let once = length - interval + self.end(&leaving) + more_branches * (1.0 + self.lost());
        interval + once * (1.0 - hyperblock.exits[0].probability)
    }

    /// What runs up to the first branch, without the constants that become immediates or will leave the loop.
    fn work(&self, hyperblock: &Hyperblock, is_loop: bool) -> Vec<Op> {
        let (function, first) = (self.function, &hyperblock.exits[0]);
        let ops = &hyperblock.ops[..first.end];
        let is_read = |value| {
            hyperblock.exits.iter().any(|exit| exit.arguments.contains(&value))
                || ops.iter().any(|&user| function.source_values(user).any(|source| source == value))
        };
        let stays = |&op: &Op| !self.target.is_constant(function, op) || (!is_loop && is_read(function.result(op)));
        ops.iter().copied().filter(stays).chain(first.branch).collect()
    }

    /// The last operations before a block's terminator that are scheduled with it.
    fn tail(&self, block: Block) -> &'a [Op] {
        let ops = &self.function[block].ops;
        let ops = &ops[ops.len().saturating_sub(SURROUNDINGS)..ops.len() - 1];
        &ops[ops.iter().rposition(|&op| self.is_barrier(op)).map_or(0, |barrier| barrier + 1)..]
    }

    /// The first operations of a block that are scheduled together.
    fn beginning(&self, block: Block) -> &'a [Op] {
        let ops = &self.function[block].ops[self.function.phis(block).len()..];
        let ops = &ops[..ops.len().min(SURROUNDINGS)];
        &ops[..ops.iter().position(|&op| self.is_barrier(op)).map_or(ops.len(), |barrier| barrier + 1)]
    }

    fn is_barrier(&self, op: Op) -> bool {
        self.target.behaviour(self.function, op) == Behaviour::Barrier
    }

    fn lost(&self) -> f32 {
        self.target.isa().pipeline.taken_branch as f32
    }

    fn ready(&self, mut value: Value) -> f32 {
        while let Origin::Alias(next) = self.function.origin(value) {
            value = next;
        }
        self.ready.get(&value).copied().unwrap_or(0.0)
    }

    fn end(&self, stretch: &Stretch) -> f32 {
        let bound = stretch.workload.cycles(&self.target.isa().pipeline);
        // Speculation fills what is left of a last cycle, but saves no bundle by it.
        let bound = if self.target.isa().traits.stalls_need_no_bundle { bound.ceil() } else { bound };
        stretch.end.max(stretch.start + bound)
    }

    /// How much sooner than its latency a value reaches an input, by being forwarded within a packet.
    fn head_start(&self, value: Value, reader: Op, input: usize, is_test: bool) -> f32 {
        let row = |op: Op| {
            if let Opcode::Machine(row) = self.function[op].opcode { Some(&self.target.isa()[row]) } else { None }
        };
        let Some((producer, reader)) = self.function.definition(value).and_then(row).zip(row(reader)) else {
            return 0.0;
        };
        let feeds_jump = is_test && producer.packing.forwarding == Forwarding::InputsAndJumps;
        if feeds_jump || forwarded(producer, reader, input).is_some() { producer.latency as f32 } else { 0.0 }
    }

    fn run(&mut self, stretch: &mut Stretch, ops: &[Op]) {
        let (function, isa) = (self.function, self.target.isa());
        for &op in ops.iter().filter(|&&op| function[op].opcode != Opcode::Phi) {
            let is_test = self.test.is_some()
                && self.test == function.result_values(op).next()
                && is_jump_test(function, isa, op);
            let needed = |(input, source): (usize, &Operand)| match *source {
                // An argument is read only where the call leads.
                Operand::Pinned(value, _) => self.ready(value) - 1.0 - self.lost(),
                other => {
                    other.value().map_or(0.0, |value| self.ready(value) - self.head_start(value, op, input, is_test))
                }
            };
            let mut cycle = function.sources(op).iter().enumerate().map(needed).fold(stretch.start, f32::max);
            if let Opcode::Machine(id) = function[op].opcode {
                let row = &isa[id];
                match self.target.facts(id).behaviour {
                    Behaviour::Load => cycle = cycle.max(stretch.stored),
                    Behaviour::Store => stretch.stored = stretch.stored.max(cycle + 1.0),
                    _ => {}
                }
                stretch.end = stretch.end.max(cycle + 1.0);
                let words = crate::machine::words(row, function.sources(op)) - u32::from(is_test);
                stretch.workload.add_row(&isa.pipeline, row, words);
                cycle += row.latency as f32;
            }
            self.ready.extend(function.result_values(op).map(|result| (result, cycle)));
        }
    }
}

/// The edges that block layout is likely to make free: the most frequent first, one out of and one into each block.
fn fall_throughs(region: &AcyclicRegion) -> SmallVec<[(Block, Block); 8]> {
    let mut edges: SmallVec<[(f32, Block, Block); 8]> = SmallVec::new();
    for member in &region.members {
        // Where two are as frequent, layout prefers to save a jump.
        let weight = member.frequency * if member.test.is_none() { 1.25 } else { 1.0 };
        edges.extend(member.edges.iter().map(|&(to, probability)| (weight * probability, member.block, to)));
    }
    edges.sort_by(|a, b| b.0.total_cmp(&a.0));
    let mut falls: SmallVec<[(Block, Block); 8]> = SmallVec::new();
    for (_, from, to) in edges {
        if to != region.head() && !falls.iter().any(|edge| edge.0 == from || edge.1 == to) {
            falls.push((from, to));
        }
    }
    falls
}
