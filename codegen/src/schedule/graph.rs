//! The dependence graph of a region, on virtual or real registers.
//!
//! Edges run forwards in the region's order. An edge of latency 0 allows one bundle, because every read in a bundle sees
//! the registers and the memory as they were before it.

use super::place::Place;
use super::{row, words};
use crate::Target;
use crate::ir::{Function, Op, Opcode, Operand};
use crate::target::Behaviour;
use cranelift_entity::EntityRef;
use fascine_isa::{CellSet, Input, Instruction, Isa, Unit};

/// A register cell, or a value.
type Location = usize;
type Index = u32;
const NONE: Index = Index::MAX;

#[derive(Clone, Copy)]
pub(super) struct Node {
    pub op: Op,
    pub unit: Option<Unit>,
    pub words: u32,
    pub latency: u32,
    pub holds_divider: bool,
    accumulates: bool,
    /// The first cycle that the predecessors placed so far allow.
    pub earliest: u32,
    pub unplaced_predecessors: u32,
    /// The cycles from its issue to the end of the longest chain that starts with it.
    pub height: u32,
    first_edge: Index,
}

#[derive(Clone, Copy)]
pub(super) struct Edge {
    pub to: usize,
    pub latency: u32,
    next: Index,
}

#[derive(Clone, Copy)]
struct History {
    region: u32,
    writer: Index,
    /// That of the writer's result here.
    latency: u32,
    /// The head of a list, in `Graph::reads`, of the readers since then.
    last_read: Index,
}

/// Keeps its buffers from one region to the next.
#[derive(Default)]
pub(super) struct Graph {
    pub nodes: Vec<Node>,
    edges: Vec<Edge>,
    region: u32,
    histories: Vec<History>,
    reads: Vec<(Index, Index)>,
    /// `None` stands for a change of the stack pointer, which decides what memory exists.
    accesses: Vec<(Index, Option<Place>)>,
}

impl Graph {
    pub fn build(&mut self, function: &Function, target: &Target, ops: &[Op]) {
        let isa = target.isa();
        self.region += 1;
        self.histories.resize(
            CellSet::CAPACITY + function.value_count(),
            History { region: 0, writer: NONE, latency: 0, last_read: NONE },
        );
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
        for index in (0..self.nodes.len()).rev() {
            let through_successors = self.edges_from(index).map(|edge| edge.latency + self.nodes[edge.to].height).max();
            self.nodes[index].height = through_successors.unwrap_or(0).max(self.nodes[index].latency);
        }
    }

    pub fn edges_from(&self, node: usize) -> impl Iterator<Item = Edge> {
        let edge = |index: Index| self.edges.get(index as usize).copied();
        std::iter::successors(edge(self.nodes[node].first_edge), move |previous| edge(previous.next))
    }

    /// Adds an edge to the newest node.
    pub fn add_edge(&mut self, from: Index, latency: u32) {
        let (to, first) = (self.nodes.len() - 1, self.nodes[from as usize].first_edge);
        match self.edges.get_mut(first as usize) {
            _ if from as usize == to => {}
            Some(known) if known.to == to => known.latency = known.latency.max(latency),
            _ => {
                self.nodes[from as usize].first_edge = self.edges.len() as Index;
                self.edges.push(Edge { to, latency, next: first });
                self.nodes[to].unplaced_predecessors += 1;
            }
        }
    }

    fn history(&mut self, location: Location) -> &mut History {
        let history = &mut self.histories[location];
        if history.region != self.region {
            *history = History { region: self.region, writer: NONE, latency: 0, last_read: NONE };
        }
        history
    }

    fn add_register_edges(&mut self, function: &Function, isa: &Isa, op: Op) {
        let (this, row) = (self.nodes.len() as Index - 1, row(function, isa, op));
        for (index, &source) in function.sources(op).iter().enumerate() {
            for location in locations(isa, source) {
                let read = self.reads.len() as Index;
                let history = self.history(location);
                let (writer, latency) = (history.writer, history.latency);
                let previous = std::mem::replace(&mut history.last_read, read);
                self.reads.push((this, previous));
                if let Some(&producer) = self.nodes.get(writer as usize) {
                    self.add_edge(writer, read_latency(isa, row, index, latency, producer.accumulates));
                }
            }
        }
        let results = function.results(op).iter().zip(0..);
        let results = results.flat_map(|(&result, output)| locations(isa, result).map(move |place| (place, output)));
        for (location, output) in
            results.chain(row.map_or(CellSet::EMPTY, |row| row.clobbers).iter().map(|cell| (cell, 0)))
        {
            let latency = row.map_or(self.nodes[this as usize].latency, |row| row.latency_of(output));
            let fresh = History { region: self.region, writer: this, latency, last_read: NONE };
            let History { writer, latency: earlier, mut last_read, .. } =
                std::mem::replace(self.history(location), fresh);
            while let Some(&(reader, previous)) = self.reads.get(last_read as usize) {
                self.add_edge(reader, 0);
                last_read = previous;
            }
            if writer != NONE {
                self.add_edge(writer, earlier.saturating_sub(latency) + 1);
            }
        }
    }

    fn add_memory_edges(&mut self, function: &Function, target: &Target, op: Op) {
        let isa = target.isa();
        let version = |base| {
            let history = locations(isa, base).next().map(|location| self.histories[location]);
            history.filter(|history| history.region == self.region).map_or(NONE, |history| history.writer)
        };
        let place = Place::of(function, target, op, version);
        if place.is_none() && !function.results(op).contains(&Operand::Reg(isa.abi.stack_pointer)) {
            return;
        }
        for index in 0..self.accesses.len() {
            match (self.accesses[index], place) {
                ((earlier, Some(first)), Some(second)) if first.conflicts_with(&second) => {
                    self.add_edge(earlier, first.is_written.into())
                }
                ((earlier, Some(_)), None) => self.add_edge(earlier, 0),
                ((earlier, None), _) => self.add_edge(earlier, self.nodes[earlier as usize].latency),
                _ => {}
            }
        }
        self.accesses.push((self.nodes.len() as Index - 1, place));
    }
}

/// How many cycles after its producer issues the source at an index can be read.
pub(super) fn read_latency(
    isa: &Isa,
    reader: Option<&Instruction>,
    index: usize,
    latency: u32,
    accumulates: bool,
) -> u32 {
    match reader.map(|row| (row, row.inputs.get(index))) {
        // An argument or a result is read only where the call or return leads.
        Some((_, None)) => latency.saturating_sub(1 + isa.pipeline.taken_branch),
        Some((row, _)) if row.is_old_value(index) => 0,
        Some((_, Some(Input::Accumulator(_)))) if accumulates => 1,
        _ => latency,
    }
}

pub(super) fn cells(isa: &Isa, operand: Operand) -> CellSet {
    if let Operand::Reg(reg) = operand { isa.registers[reg].cells } else { CellSet::EMPTY }
}

fn locations(isa: &Isa, operand: Operand) -> impl Iterator<Item = Location> + use<> {
    cells(isa, operand).iter().chain(operand.value().map(|value| CellSet::CAPACITY + value.index()))
}

fn node(function: &Function, target: &Target, op: Op) -> Node {
    let isa = target.isa();
    let row = match function[op].opcode {
        Opcode::Copy => {
            isa.registers.class_of(function.ty(function.result(op))).map(|class| &isa[target.move_row(class)])
        }
        _ => row(function, isa, op),
    };
    Node {
        op,
        unit: row.map(|row| row.unit),
        words: row.map_or(0, |row| words(row, function.sources(op))),
        latency: row.map_or(0, |row| row.latency),
        holds_divider: row.is_some_and(|row| row.holds_divider),
        accumulates: row.is_some_and(Instruction::accumulates),
        earliest: 0,
        unplaced_predecessors: 0,
        height: 0,
        first_edge: NONE,
    }
}
