//! Scheduling across blocks: the cycles that a block spends waiting for its branch are filled from the blocks after it.
//!
//! After Hwu et al., "The Superblock" (1993). Probabilities are mostly guesses, so the region is the tree of all the
//! superblocks that start at a block, as in Havanki, Banerjia and Conte, "Treegion Scheduling for Wide Issue Processors"
//! (1998). A block's own operations are placed first and it never grows longer: a wrong guess costs idle slots.
//!
//! Needs machine SSA, where an operation overwrites nothing by moving above a branch. Only the choice of block is kept,
//! and the later passes schedule each block again.

use crate::analysis::schedule::{
    Clock, CodeMotion, DependenceGraph, DependenceNode, MachineAccess, Pressure, Restraint, place, regions,
};
use crate::analysis::sparse::Safety;
use crate::analysis::{Flow, Liveness, Treatment, read_in_place};
use crate::edit::{Context, Technique};
use crate::ir::{Block, Failure, Function, Op, Opcode, PassResult, Value};
use crate::machine::{Behaviour, row, words};
use crate::{Target, verify};
use cranelift_entity::{EntitySet, SecondaryMap};
use fascine_isa::{Demand, Instruction, Naming, Pipeline, Unit};
use smallvec::SmallVec;

/// Nothing is taken from a block that is less likely than this to follow.
const LEAST_PROBABILITY: f32 = 0.12;
/// How many blocks one block takes from, and how far into each it looks.
const MOST_BLOCKS: usize = 6;
const MOST_OPS: usize = 48;

pub(crate) fn speculate(function: &mut Function, context: &mut Context) -> PassResult {
    let target = context.target;
    if function.layout.len() == 1 {
        return Ok(());
    }
    let safety = context.safety();
    let (motion, taken) = decide(function, target, safety);
    if context.verifies {
        verify::motion(function, target, safety, &motion).map_err(Failure::Internal)?;
    }
    function.retain_ops(|_, _, op| motion[op].is_none());
    for (block, op) in taken {
        if let Some(Treatment::Dismiss(form)) = Treatment::of(function, target, safety, op) {
            function[op].opcode = Opcode::Machine(form);
            context.statistics.techniques.count(Technique::SpeculatedLoad);
        } else {
            context.statistics.techniques.count(Technique::SpeculatedOperation);
        }
        let end = function[block].ops.len() - 1;
        function[block].ops.insert(end, op);
    }
    Ok(())
}

/// Also gives the moves in an order that puts definitions before their uses.
fn decide(function: &Function, target: &Target, safety: Safety) -> (CodeMotion, Vec<(Block, Op)>) {
    let (flow, liveness) = (Flow::of(function, target.isa()), Liveness::of(function, |_| true));
    let (graph, starts, ready, left_behind, motion, taken) = Default::default();
    let (pressure, read_in_place) = (Pressure::new(function, target.isa()), read_in_place(function));
    let mut filler = Speculator {
        function,
        target,
        safety,
        flow: &flow,
        pressure,
        read_in_place,
        graph,
        starts,
        ready,
        left_behind,
        motion,
        taken,
    };
    for &block in &flow.loops.order {
        if filler.followers(block, 1.0).next().is_some() {
            let first = filler.taken.len();
            liveness.live_out(block).iter().for_each(|&value| filler.pressure.set_live(value, true));
            filler.fill(block);
            let made = filler.taken[first..].iter().flat_map(|&(_, op)| function.result_values(op));
            made.chain(liveness.live_out(block).iter().copied())
                .for_each(|value| filler.pressure.set_live(value, false));
        }
    }
    (filler.motion, filler.taken)
}

/// A cycle, counted from the start of a tree.
#[derive(Clone, Copy)]
struct Moment {
    root: Block,
    cycle: u32,
}

/// The bundles of the block that is being filled.
struct IdleSlots {
    block: Block,
    start: Moment,
    /// What each cycle has used.
    bundles: Vec<Demand>,
}

impl IdleSlots {
    /// Takes the first free slot from a cycle on.
    fn reserve(&mut self, pipeline: &Pipeline, earliest: u32, unit: Unit, words: u32) -> Option<u32> {
        let first = earliest.saturating_sub(self.start.cycle) as usize;
        let (demand, capacity) = (pipeline.demand(unit, words), pipeline.capacity());
        let (index, used) = self
            .bundles
            .iter_mut()
            .enumerate()
            .skip(first)
            .find(|(_, used)| (**used + demand).fits(capacity) && words <= pipeline.issue_width)?;
        *used += demand;
        Some(self.start.cycle + index as u32)
    }
}

/// The stores on a path, each with the first cycle in which a load can follow it.
type Stores = SmallVec<[(MachineAccess, u32); 4]>;

struct Speculator<'a> {
    function: &'a Function,
    target: &'a Target,
    safety: Safety<'a>,
    flow: &'a Flow,
    pressure: Pressure<'a>,
    read_in_place: EntitySet<Value>,
    graph: DependenceGraph,
    starts: SecondaryMap<Block, Option<Moment>>,
    ready: SecondaryMap<Value, Option<Moment>>,
    /// The last block that was offered a value's definition and did not take it.
    left_behind: SecondaryMap<Value, Option<Block>>,
    motion: CodeMotion,
    taken: Vec<(Block, Op)>,
}

impl<'a> Speculator<'a> {
    /// The successors that only this block leads to, in the same loop, with how likely each is.
    fn followers(&self, block: Block, reached: f32) -> impl Iterator<Item = (Block, f32)> + use<'a> {
        let (function, Flow { loops, frequencies, .. }) = (self.function, self.flow);
        let (last, successors) = (function.terminator(block), &function[block].successors);
        let can_pass = function.results(last).is_empty() && !self.target.has_rigid_edges(function, block);
        let likely =
            successors.iter().enumerate().map(move |(edge, &to)| (to, reached * frequencies.probability(block, edge)));
        likely.filter(move |&(to, probability)| {
            can_pass
                && probability >= LEAST_PROBABILITY
                && function[to].predecessors.len() == 1
                && loops.around(to) == loops.around(block)
        })
    }

    fn fill(&mut self, block: Block) {
        let (mut room, stores) = self.schedule_alone(block);
        let mut offers: Vec<_> = self.followers(block, 1.0).map(|(to, likely)| (to, likely, stores.clone())).collect();
        let end = Moment { cycle: room.start.cycle + room.bundles.len() as u32, ..room.start };
        offers.iter().for_each(|offer| self.starts[offer.0] = Some(end));
        for _ in 0..MOST_BLOCKS {
            let Some(likeliest) = (0..offers.len()).rev().max_by(|&a, &b| offers[a].1.total_cmp(&offers[b].1)) else {
                break;
            };
            let (from, probability, mut stores) = offers.remove(likeliest);
            if self.take_from(from, &mut room, &mut stores) {
                offers.extend(self.followers(from, probability).map(|(to, likely)| (to, likely, stores.clone())));
            }
        }
    }

    /// Schedules the last region of a block, after what its predecessor leaves unfinished.
    fn schedule_alone(&mut self, block: Block) -> (IdleSlots, Stores) {
        let (function, target) = (self.function, self.target);
        let ops: Vec<Op> = function[block].ops.iter().copied().filter(|&op| self.motion[op].is_none()).collect();
        let region = regions(function, target, &ops).next_back().expect("a block has a terminator");
        let start =
            self.starts[block].filter(|_| region.len() == ops.len()).unwrap_or(Moment { root: block, cycle: 0 });
        self.graph.build(function, target, region);
        for (index, &op) in region.iter().enumerate() {
            self.graph.nodes[index].earliest = self.sources_ready(op, start).saturating_sub(start.cycle);
        }
        let (mut clock, mut issues) = (Clock::default(), Vec::new());
        place(&mut self.graph, target.isa(), &mut clock, &mut (), &mut issues);
        let (mut bundles, mut stores) = (vec![Demand::NONE; clock.cycle as usize], Stores::new());
        for DependenceNode { op, cycle, demand, .. } in self.graph.nodes.clone() {
            let (Some(row), Some(cycle)) = (row(function, target.isa(), op), cycle) else { continue };
            bundles[cycle as usize] += demand;
            self.define(op, Moment { cycle: start.cycle + cycle + row.latency, ..start });
            stores.extend(
                self.place_of(op).filter(|place| place.is_written).map(|place| (place, start.cycle + cycle + 1)),
            );
        }
        (IdleSlots { block, start, bundles }, stores)
    }

    /// Takes what fits. Returns whether the blocks after this one may give too.
    fn take_from(&mut self, from: Block, room: &mut IdleSlots, stores: &mut Stores) -> bool {
        let (function, last) = (self.function, self.function.terminator(from));
        for &op in function[from].ops.iter().take(MOST_OPS) {
            if op == last
                || self.target.behaviour(function, op) == Behaviour::Barrier
                || function[op].access.is_ordered()
            {
                return op == last;
            }
            if self.motion[op].is_none() && self.take(op, room, stores).is_none() {
                function.result_values(op).for_each(|result| self.left_behind[result] = Some(room.block));
                stores.extend(self.place_of(op).filter(|place| place.is_written).map(|place| (place, u32::MAX)));
            }
        }
        false
    }

    fn take(&mut self, op: Op, room: &mut IdleSlots, stores: &Stores) -> Option<()> {
        let (function, isa) = (self.function, self.target.isa());
        let row = row(function, isa, op).filter(|row| self.gains(op, row))?;
        let is_harmless = matches!(
            Treatment::of(function, self.target, self.safety, op)?,
            Treatment::Speculate | Treatment::Dismiss(_)
        );
        let has_sources = function.source_values(op).all(|source| self.left_behind[source] != Some(room.block));
        (is_harmless && has_sources && self.pressure.allows(op)).then_some(())?;
        let place = self.place_of(op);
        let after_stores = stores.iter().filter(|store| place.is_some_and(|place| store.0.conflicts_with(&place)));
        let earliest = after_stores.map(|store| store.1).fold(self.sources_ready(op, room.start), u32::max);
        let cycle = room.reserve(&isa.pipeline, earliest, row.unit, words(row, function.sources(op)))?;
        self.define(op, Moment { cycle: cycle + row.latency, ..room.start });
        function.result_values(op).for_each(|result| self.pressure.set_live(result, true));
        self.motion[op] = Some(room.block);
        self.taken.push((room.block, op));
        Some(())
    }

    /// A quick operation that only feeds a φ-function or a call would leave a move in its place, and one with a tie
    /// would need a move before it. The divider would stay busy on the other paths.
    fn gains(&self, op: Op, row: &Instruction) -> bool {
        !row.holds_divider
            && !row.outputs.iter().any(|output| matches!(output.naming, Naming::SameAs(_)))
            && (row.latency > 1 || self.function.result_values(op).any(|result| self.read_in_place.contains(result)))
    }

    fn sources_ready(&self, op: Op, start: Moment) -> u32 {
        let known = self.function.source_values(op).filter_map(|source| self.ready[source]);
        known.filter(|ready| ready.root == start.root).map(|ready| ready.cycle).max().unwrap_or(0)
    }

    fn define(&mut self, op: Op, ready: Moment) {
        self.function.result_values(op).for_each(|result| self.ready[result] = Some(ready));
    }

    /// In SSA form a base has only one definition.
    fn place_of(&self, op: Op) -> Option<MachineAccess> {
        MachineAccess::of(self.function, self.target, op, |_| 0)
    }
}
