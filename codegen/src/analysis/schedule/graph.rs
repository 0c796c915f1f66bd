//! The dependence graph of a region, on virtual or real registers.
//!
//! Edges run forwards in the region's order. An edge of latency 0 allows one bundle, because every read in a bundle sees
//! the registers and the memory as they were before it. On a core with packets it can also be an input that is
//! forwarded, or a register that two operations share under opposite guards.

use super::place::MachineAccess;
use crate::Target;
use crate::ir::{Function, Op, Opcode, Operand};
use crate::machine::{
    Behaviour, cells, compounds, demand_beside, forwarded, is_jump_test, lateness, read_latency, row, words,
};
use cranelift_entity::EntityRef;
use fascine_isa::{CellSet, Demand, Forwarding, InstrId, Instruction, Isa, Unit};
use smallvec::SmallVec;

/// A register cell, or a value.
type StorageIndex = usize;
type Index = u32;
const NONE: Index = Index::MAX;

#[derive(Clone, Copy)]
pub(crate) struct DependenceNode {
    pub op: Op,
    row: Option<InstrId>,
    pub unit: Option<Unit>,
    pub demand: Demand,
    pub beside: Option<Beside>,
    pub latency: u32,
    pub holds_divider: bool,
    /// Whether a new-value jump can compare its first result.
    pub feeds_jumps: bool,
    accumulates: bool,
    guard: Option<Guard>,
    /// The first cycle that the predecessors placed so far allow.
    pub earliest: u32,
    /// The first in which they would not stall it.
    pub unstalled: u32,
    pub unplaced_predecessors: u32,
    /// The cycles from its issue to the end of the longest chain that starts with it.
    pub height: u32,
    /// The bundles that must follow its own.
    pub depth: u32,
    /// Once it is placed.
    pub cycle: Option<u32>,
    first_edge: Index,
}

/// What an operation takes instead if it shares a packet with one of its producers.
#[derive(Clone, Copy)]
pub(crate) struct Beside {
    pub producer: usize,
    pub demand: Demand,
}

#[derive(Clone, Copy, PartialEq, Eq)]
struct Guard {
    predicate: Index,
    writer: Index,
    sense: bool,
}

#[derive(Clone, Copy)]
pub(crate) struct DependenceEdge {
    pub to: usize,
    pub latency: u32,
    /// The latency that avoids a stall. It is larger only on a core with packets.
    pub wanted: u32,
    next: Index,
}

/// What is known of the branch that ends a region.
#[derive(Clone, Copy)]
pub(crate) struct BranchReach {
    /// Whether its own `Target` is out of reach.
    pub is_far: bool,
    /// Whether the short one of a compound or a new-value jump is within reach.
    pub is_near: bool,
    /// Whether nothing after the branch reads its predicate.
    pub frees_predicate: bool,
}

impl BranchReach {
    /// The usual case, for those who cannot know yet.
    pub const LIKELY: BranchReach = BranchReach { is_far: false, is_near: true, frees_predicate: true };
}

#[derive(Clone, Copy)]
struct LastWrite {
    region: u32,
    writer: Index,
    /// Which of the writer's results is here, and its latency.
    output: u32,
    latency: u32,
    /// Whether the writer may share its packet with the one before it.
    is_second: bool,
    /// The head of a list, in `DependenceGraph::reads`, of the readers since then.
    last_read: Index,
}

impl LastWrite {
    const EMPTY: LastWrite =
        LastWrite { region: 0, writer: NONE, output: 0, latency: 0, is_second: false, last_read: NONE };
}

/// Keeps its buffers from one region to the next.
#[derive(Default)]
pub(crate) struct DependenceGraph {
    pub nodes: Vec<DependenceNode>,
    /// The comparison that the closing branch could make itself, and what the branch would then take.
    pub jump_test: Option<(usize, Demand)>,
    /// The nodes that make that comparison's operands.
    pub test_producers: SmallVec<[usize; 2]>,
    edges: Vec<DependenceEdge>,
    region: u32,
    histories: Vec<LastWrite>,
    reads: Vec<(Index, Index)>,
    /// `None` stands for a change of the stack pointer, which decides what memory exists.
    accesses: Vec<(Index, Option<MachineAccess>)>,
}

impl DependenceGraph {
    pub fn build(&mut self, function: &Function, target: &Target, ops: &[Op]) {
        self.build_for(function, target, ops, BranchReach::LIKELY);
    }

    pub fn build_for(&mut self, function: &Function, target: &Target, ops: &[Op], ending: BranchReach) {
        let isa = target.isa();
        self.region += 1;
        self.histories.resize(CellSet::CAPACITY + function.value_count(), LastWrite::EMPTY);
        self.jump_test = None;
        self.nodes.clear();
        self.edges.clear();
        self.reads.clear();
        self.accesses.clear();
        for (index, &op) in ops.iter().enumerate() {
            self.nodes.push(node(function, target, op));
            self.add_memory_edges(function, target, op);
            self.add_register_edges(function, isa, op);
            if target.behaviour(function, op) == Behaviour::Barrier {
                (0..index).for_each(|earlier| self.add_edge(earlier as Index, 0));
            }
        }
        self.close(function, target, ending);
        for index in (0..self.nodes.len()).rev() {
            let through = |(height, depth): (u32, u32), edge: DependenceEdge| {
                let to = &self.nodes[edge.to];
                (height.max(edge.wanted + to.height), depth.max(edge.latency + to.depth))
            };
            let (height, depth) = self.edges_from(index).fold((self.nodes[index].latency, 0), through);
            (self.nodes[index].height, self.nodes[index].depth) = (height, depth);
        }
    }

    /// Gives the last node the ways in which it can join its comparison.
    fn close(&mut self, function: &Function, target: &Target, ending: BranchReach) {
        let (isa, last) = (target.isa(), self.nodes.len() - 1);
        let (Some(jumps), DependenceNode { op, row: Some(row), demand, .. }) =
            (&isa.pipeline.compare_jumps, self.nodes[last])
        else {
            return;
        };
        let goes_to_block =
            function.sources(op).len() < isa[row].inputs.len() && isa[row].effect.loop_level().is_none();
        self.nodes[last].demand += Demand::of_words((goes_to_block && ending.is_far).into());
        let predicate = target.facts(row).branch_sense.and_then(|_| locations(isa, function.sources(op)[0]).next());
        let Some(history) = predicate.map(|location| *self.history(location)) else { return };
        let (test, Some(&DependenceNode { op: comparison, .. })) =
            (history.writer as usize, self.nodes.get(history.writer as usize))
        else {
            return;
        };
        if ending.is_near && compounds(function, isa, comparison) {
            self.nodes[last].beside = Some(Beside { producer: test, demand: demand - Demand::of_words(1) });
        }
        let is_only_reader = self.reads[history.last_read as usize].1 == NONE;
        if !(ending.frees_predicate && is_only_reader && is_jump_test(function, isa, comparison)) {
            return;
        }
        self.test_producers.clear();
        for &source in function.sources(comparison) {
            let writes =
                |node: &DependenceNode| function.results(node.op).iter().any(|&result| overlap(isa, result, source));
            let Some(producer) = self.nodes[..test].iter().rposition(writes) else { continue };
            self.nodes[producer].feeds_jumps &= function.results(self.nodes[producer].op)[0] == source;
            self.test_producers.push(producer);
        }
        let words = if ending.is_near { 1 } else { 2 };
        self.jump_test = Some((test, isa.pipeline.demand(jumps.new_value_jump, words)));
    }

    pub fn edges_from(&self, node: usize) -> impl Iterator<Item = DependenceEdge> {
        let edge = |index: Index| self.edges.get(index as usize).copied();
        std::iter::successors(edge(self.nodes[node].first_edge), move |previous| edge(previous.next))
    }

    /// Adds an edge to the newest node.
    pub fn add_edge(&mut self, from: Index, latency: u32) {
        self.add_timed_edge(from, latency, latency);
    }

    fn add_timed_edge(&mut self, from: Index, latency: u32, wanted: u32) {
        let (to, first) = (self.nodes.len() - 1, self.nodes[from as usize].first_edge);
        match self.edges.get_mut(first as usize) {
            _ if from as usize == to => {}
            Some(known) if known.to == to => {
                (known.latency, known.wanted) = (known.latency.max(latency), known.wanted.max(wanted))
            }
            _ => {
                self.nodes[from as usize].first_edge = self.edges.len() as Index;
                self.edges.push(DependenceEdge { to, latency, wanted, next: first });
                self.nodes[to].unplaced_predecessors += 1;
            }
        }
    }

    fn history(&mut self, location: StorageIndex) -> &mut LastWrite {
        let history = &mut self.histories[location];
        if history.region != self.region {
            *history = LastWrite { region: self.region, ..LastWrite::EMPTY };
        }
        history
    }

    fn add_register_edges(&mut self, function: &Function, isa: &Isa, op: Op) {
        let (this, row) = (self.nodes.len() as Index - 1, row(function, isa, op));
        let forwards = isa.traits.forwards_within_bundle;
        if let Some(guard) = row.and_then(|row| row.guard).filter(|_| forwards)
            && let Some(predicate) = locations(isa, function.sources(op)[usize::from(guard.input)]).next()
        {
            let writer = self.history(predicate).writer;
            self.nodes[this as usize].guard = Some(Guard { predicate: predicate as Index, writer, sense: guard.sense });
        }
        for (index, &source) in function.sources(op).iter().enumerate() {
            for location in locations(isa, source) {
                let (read, history) = (self.reads.len() as Index, *self.history(location));
                self.histories[location].last_read = read;
                self.reads.push((this, history.last_read));
                let Some(producer) = self.nodes.get(history.writer as usize) else { continue };
                let latency = read_latency(isa, row, index, history.latency, producer.accumulates);
                if forwards {
                    self.add_packet_read(function, isa, index, history, latency);
                } else {
                    self.add_edge(history.writer, latency);
                }
            }
        }
        let results = function.results(op).iter().zip(0..);
        let results = results.flat_map(|(&result, output)| locations(isa, result).map(move |place| (place, output)));
        for (location, output) in
            results.chain(row.map_or(CellSet::EMPTY, |row| row.clobbers).iter().map(|cell| (cell, usize::MAX)))
        {
            let latency = row.map_or(self.nodes[this as usize].latency, |row| row.latency_of(output));
            let earlier = *self.history(location);
            let is_second = self.excludes(earlier);
            self.histories[location] = LastWrite {
                region: self.region,
                writer: this,
                output: output as u32,
                latency,
                is_second,
                last_read: NONE,
            };
            let mut last_read = earlier.last_read;
            while let Some(&(reader, previous)) = self.reads.get(last_read as usize) {
                self.add_edge(reader, 0);
                last_read = previous;
            }
            // A call's result is written only where the call leads.
            let is_indirect = row.is_some_and(|row| (row.outputs.len()..usize::MAX).contains(&output));
            match earlier.latency.saturating_sub(latency) + 1 {
                _ if earlier.writer == NONE => {}
                _ if is_second || is_indirect => self.add_edge(earlier.writer, 0),
                wanted => self.add_timed_edge(
                    earlier.writer,
                    if isa.traits.stalls_need_no_bundle { 1 } else { wanted },
                    wanted,
                ),
            }
        }
    }

    /// Whether the newest node runs only when the writer does not, and no other writer can be in the writer's packet.
    fn excludes(&self, history: LastWrite) -> bool {
        let own = self.nodes[self.nodes.len() - 1].guard;
        let opposite = own.map(|guard| Guard { sense: !guard.sense, ..guard });
        own.is_some()
            && !history.is_second
            && self.nodes.get(history.writer as usize).is_some_and(|it| it.guard == opposite)
    }

    fn add_packet_read(&mut self, function: &Function, isa: &Isa, input: usize, history: LastWrite, latency: u32) {
        let (this, writer) = (self.nodes.len() - 1, history.writer as usize);
        let (reader, producer) = (&self.nodes[this], &self.nodes[writer]);
        let (Some(reads), Some(makes)) = (reader.row.map(|row| &isa[row]), producer.row.map(|row| &isa[row])) else {
            return self.add_timed_edge(history.writer, latency.min(1), latency);
        };
        let can_be_new = history.output == 0 && (producer.guard.is_none() || producer.guard == reader.guard);
        if input >= reads.inputs.len() || reads.is_old_value(input) || self.excludes(history) {
            self.add_edge(history.writer, 0);
        } else if let Some(how) = forwarded(makes, reads, input).filter(|_| can_be_new) {
            let demand = demand_beside(function, isa, reader.op, reads, how);
            if demand != reader.demand {
                self.nodes[this].beside = Some(Beside { producer: writer, demand });
            }
            self.add_edge(history.writer, 0);
        } else {
            self.add_timed_edge(history.writer, 1, latency + lateness(makes, history.output as usize, reads, input));
        }
    }

    fn add_memory_edges(&mut self, function: &Function, target: &Target, op: Op) {
        let isa = target.isa();
        let version = |base| {
            let history = locations(isa, base).next().map(|location| self.histories[location]);
            history.filter(|history| history.region == self.region).map_or(NONE, |history| history.writer)
        };
        let place = MachineAccess::of(function, target, op, version);
        let moves_stack = function.results(op).contains(&Operand::Reg(isa.abi.stack_pointer));
        if place.is_none() && !moves_stack {
            return;
        }
        let keeps_order = isa.traits.orders_memory_within_bundle;
        let planned = function.planned_cycles[op];
        for index in 0..self.accesses.len() {
            match (self.accesses[index], place) {
                ((earlier, Some(first)), Some(second)) if first.conflicts_with(&second) => {
                    let is_shared =
                        (keeps_order && first.is_written && second.is_written && !function[op].access.is_ordered())
                            || (planned.is_some()
                                && function.planned_cycles[self.nodes[earlier as usize].op] == planned);
                    self.add_edge(earlier, (first.must_finish() && !is_shared).into())
                }
                ((earlier, Some(_)), _) if moves_stack => self.add_edge(earlier, 0),
                ((earlier, None), _) if keeps_order => self.add_edge(earlier, 0),
                ((earlier, None), _) => self.add_edge(earlier, self.nodes[earlier as usize].latency),
                _ => {}
            }
        }
        self.accesses.push((self.nodes.len() as Index - 1, place));
    }
}

fn locations(isa: &Isa, operand: Operand) -> impl Iterator<Item = StorageIndex> + use<> {
    cells(isa, operand).iter().chain(operand.value().map(|value| CellSet::CAPACITY + value.index()))
}

fn overlap(isa: &Isa, a: Operand, b: Operand) -> bool {
    cells(isa, a).overlaps(cells(isa, b)) || (a.value().is_some() && a.value() == b.value())
}

fn node(function: &Function, target: &Target, op: Op) -> DependenceNode {
    let isa = target.isa();
    let id = match function[op].opcode {
        Opcode::Copy => isa.registers.class_of(function.ty(function.result(op))).map(|class| target.move_row(class)),
        Opcode::Machine(row) => Some(row),
        _ => None,
    };
    let row = id.map(|id| &isa[id]);
    DependenceNode {
        op,
        row: id,
        unit: row.map(|row| row.unit),
        demand: row.map_or(Demand::NONE, |row| isa.pipeline.demand(row.unit, words(row, function.sources(op)))),
        beside: None,
        latency: row.map_or(0, |row| row.latency),
        holds_divider: row.is_some_and(|row| row.holds_divider),
        feeds_jumps: row.is_some_and(|row| row.packing.forwarding == Forwarding::InputsAndJumps),
        accumulates: row.is_some_and(Instruction::accumulates),
        guard: None,
        earliest: 0,
        unstalled: 0,
        unplaced_predecessors: 0,
        height: 0,
        depth: 0,
        cycle: None,
        first_edge: NONE,
    }
}
