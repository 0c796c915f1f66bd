//! The list scheduler: fills one cycle after another with the ready operations that head the longest chains.
//!
//! After Gibbons and Muchnick, "Efficient Instruction Scheduling for a Pipelined Architecture" (1986).
//!
//! Where stalls need no bundle, a cycle is a packet, and a latency beyond one is only a wish: an operation that would stall
//! its packet waits for the next, unless that would add a packet.

use super::Issue;
use super::graph::{DependenceGraph, DependenceNode};
use crate::ir::Op;
use fascine_isa::{Demand, Isa};
use smallvec::SmallVec;
use std::cmp::Reverse;

/// A say in what is placed, beyond dependences and resources.
pub(crate) trait Restraint {
    fn allows(&self, _op: Op) -> bool {
        true
    }

    fn placed(&mut self, _op: Op) {}
}

impl Restraint for () {}

/// Where the scheduling of a block has got to.
#[derive(Clone, Copy, Default)]
pub(crate) struct Clock {
    /// The first cycle that no region has used.
    pub cycle: u32,
    pub divider_free: u32,
    /// How many of the packets so far stall.
    pub stalls: u32,
}

/// Appends the graph's operations to `issues`, by cycle, and within a cycle in their old order. The restraint cannot hold
/// back the first operation that is left, so scheduling always ends. Each node is left with its cycle and its demand.
pub(crate) fn place(
    graph: &mut DependenceGraph,
    isa: &Isa,
    clock: &mut Clock,
    restraint: &mut impl Restraint,
    issues: &mut Vec<Issue>,
) {
    let ready = (0..graph.nodes.len()).filter(|&index| graph.nodes[index].unplaced_predecessors == 0).collect();
    let (capacity, unplaced) = (isa.pipeline.capacity(), graph.nodes.len());
    let (bundle, used) = (SmallVec::new(), Demand::NONE);
    let mut placer = Placer { graph, isa, clock, capacity, ready, unplaced, bundle, used, stalls: false };
    while !placer.ready.is_empty() {
        while let Some(position) = placer.best(restraint) {
            let index = placer.ready.swap_remove(position);
            placer.add(index, placer.demand(index), restraint);
        }
        for (index, demand) in placer.new_value_jump().unwrap_or_default() {
            placer.ready.retain(|other| *other != index);
            placer.add(index, demand, restraint);
        }
        placer.close_bundle(issues);
    }
}

struct Placer<'a> {
    graph: &'a mut DependenceGraph,
    isa: &'a Isa,
    clock: &'a mut Clock,
    capacity: Demand,
    /// The nodes whose predecessors are all placed.
    ready: SmallVec<[usize; 32]>,
    unplaced: usize,
    bundle: SmallVec<[usize; 8]>,
    used: Demand,
    /// Whether the bundle stalls already.
    stalls: bool,
}

impl Placer<'_> {
    /// The position in `ready` of the node that should join the bundle next.
    fn best(&self, restraint: &impl Restraint) -> Option<usize> {
        let (nodes, now, oldest) = (&self.graph.nodes, self.clock.cycle, self.ready.iter().copied().min());
        let fits = |index: usize| {
            nodes[index].earliest <= now
                && (self.used + self.demand(index)).fits(self.capacity)
                && (!nodes[index].holds_divider || self.clock.divider_free <= now)
                && (Some(index) == oldest || restraint.allows(nodes[index].op))
        };
        let candidates = self.ready.iter().copied().enumerate().filter(|&(_, index)| fits(index));
        if !self.isa.traits.stalls_need_no_bundle {
            return candidates.min_by_key(|&(_, index)| (Reverse(nodes[index].height), index)).map(|best| best.0);
        }
        let end = |node: &DependenceNode| node.earliest.max(now) + node.depth;
        let last = self.ready.iter().map(|&index| end(&nodes[index])).max()?;
        let rather_waits = |node: &DependenceNode| node.unstalled > now && !self.stalls && end(node) < last;
        let rank = |node: &DependenceNode| (rather_waits(node), Reverse((node.depth, node.height)));
        let (position, index) = candidates.min_by_key(|&(_, index)| (rank(&nodes[index]), index))?;
        let waits = rather_waits(&nodes[index]) && self.used.words() > 0 && self.has_room_later(index, last - now);
        (!waits).then_some(position)
    }

    /// Whether so many packets have the words, and enough of one node's unit, for all that is left.
    fn has_room_later(&self, index: usize, packets: u32) -> bool {
        let Some(unit) = self.graph.nodes[index].unit else { return true };
        let left = || self.graph.nodes.iter().filter(|node| node.cycle.is_none()).map(|node| node.demand);
        self.unplaced as u32 <= packets * self.isa.pipeline.issue_width
            && self.isa.pipeline.shares(unit).all(|(unit, _)| {
                left().map(|demand| demand.share(unit)).sum::<u32>() <= packets * self.capacity.share(unit)
            })
    }

    fn demand(&self, index: usize) -> Demand {
        let node = &self.graph.nodes[index];
        match node.beside {
            Some(beside) if self.graph.nodes[beside.producer].cycle == Some(self.clock.cycle) => beside.demand,
            _ => node.demand,
        }
    }

    fn add(&mut self, index: usize, demand: Demand, restraint: &mut impl Restraint) {
        let (node, now) = (&mut self.graph.nodes[index], self.clock.cycle);
        let is_split = demand.words() > node.demand.words();
        (node.cycle, node.demand, node.feeds_jumps) = (Some(now), demand, node.feeds_jumps && !is_split);
        self.stalls |= node.unstalled > now;
        if node.holds_divider {
            self.clock.divider_free = now + node.latency;
        }
        restraint.placed(node.op);
        self.bundle.push(index);
        self.used += demand;
        self.unplaced -= 1;
        for edge in self.graph.edges_from(index).collect::<SmallVec<[_; 16]>>() {
            let successor = &mut self.graph.nodes[edge.to];
            // What two guarded halves write cannot be forwarded.
            let is_held = is_split && successor.beside.is_some_and(|beside| beside.producer == index);
            successor.earliest = successor.earliest.max(now + edge.latency.max(is_held.into()));
            successor.unstalled = successor.unstalled.max(now + edge.wanted);
            successor.unplaced_predecessors -= 1;
            self.ready.extend((successor.unplaced_predecessors == 0).then_some(edge.to));
        }
    }

    /// All that is left, in order and with its demands, if it fits the bundle once the branch makes its own comparison.
    fn new_value_jump(&self) -> Option<SmallVec<[(usize, Demand); 6]>> {
        let (nodes, now) = (&self.graph.nodes, self.clock.cycle);
        let (test, jump) = self.graph.jump_test.filter(|_| self.unplaced <= self.isa.pipeline.issue_width as usize)?;
        let is_new = |producer: usize| nodes[producer].cycle == Some(now);
        let mut new = self.graph.test_producers.iter().copied().filter(|&producer| is_new(producer));
        let (Some(producer), None, None) = (new.next(), new.next(), nodes[test].cycle) else { return None };
        let left: SmallVec<[usize; 6]> = (0..nodes.len()).filter(|&index| nodes[index].cycle.is_none()).collect();
        let is_bound = |from: usize| {
            let mut edges = self.graph.edges_from(from);
            edges.any(|edge| edge.latency > 0 && (from, edge.to) != (producer, test))
        };
        let demand = |index: usize| match nodes[index].beside {
            _ if index == test => Some(Demand::NONE),
            _ if index + 1 == nodes.len() => Some(jump),
            Some(beside) if left.contains(&beside.producer) => None,
            _ => Some(self.demand(index)),
        };
        let rest: SmallVec<[_; 6]> = left.iter().map(|&index| Some((index, demand(index)?))).collect::<Option<_>>()?;
        let is_possible = nodes[producer].feeds_jumps
            && left.iter().all(|&index| index == test || nodes[index].earliest <= now)
            && !self.bundle.iter().chain(&left).any(|&from| is_bound(from))
            && rest.iter().fold(self.used, |sum, &(_, demand)| sum + demand).fits(self.capacity);
        is_possible.then_some(rest)
    }

    fn close_bundle(&mut self, issues: &mut Vec<Issue>) {
        self.bundle.sort_unstable();
        let cycle = self.clock.cycle;
        issues.extend(self.bundle.drain(..).map(|index| Issue { op: self.graph.nodes[index].op, cycle }));
        // What is no instruction takes no time.
        self.clock.cycle += u32::from(self.used.words() > 0 || !self.ready.is_empty());
        self.clock.stalls += u32::from(self.stalls && self.isa.traits.stalls_need_no_bundle);
        (self.used, self.stalls) = (Demand::NONE, false);
    }
}
