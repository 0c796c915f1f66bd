//! The list scheduler: fills one cycle after another with the ready operations that head the longest chains.
//!
//! After Gibbons and Muchnick, "Efficient Instruction Scheduling for a Pipelined Architecture" (1986).

use super::Issue;
use super::graph::{Graph, Node};
use crate::ir::Op;
use fascine_isa::{Pipeline, Unit};
use smallvec::SmallVec;
use std::cmp::Reverse;

/// A say in what is placed, beyond dependences and resources.
pub(super) trait Restraint {
    fn allows(&self, _op: Op) -> bool {
        true
    }

    fn placed(&mut self, _op: Op) {}
}

impl Restraint for () {}

/// Where the scheduling of a block has got to.
#[derive(Clone, Copy, Default)]
pub(super) struct Clock {
    /// The first cycle that no region has used.
    pub cycle: u32,
    pub divider_free: u32,
}

/// Appends the graph's operations to `issues`, by cycle, and within a cycle in their old order. The restraint cannot hold
/// back the first operation that is left, so scheduling always ends.
pub(super) fn place(
    graph: &mut Graph,
    pipeline: &Pipeline,
    clock: &mut Clock,
    restraint: &mut impl Restraint,
    issues: &mut Vec<Issue>,
) {
    let mut ready: SmallVec<[usize; 32]> =
        (0..graph.nodes.len()).filter(|&index| graph.nodes[index].unplaced_predecessors == 0).collect();
    let mut bundle: SmallVec<[usize; 8]> = SmallVec::new();
    while !ready.is_empty() {
        let mut words = 0;
        loop {
            let (nodes, oldest) = (&graph.nodes, ready.iter().copied().min());
            let in_use = |unit: Unit| bundle.iter().filter(|&&index| nodes[index].unit == Some(unit)).count() as u32;
            let fits = |node: &Node| {
                node.earliest <= clock.cycle
                    && (words == 0 || node.words == 0 || words + node.words <= pipeline.issue_width)
                    && node.unit.is_none_or(|unit| in_use(unit) < pipeline.units[unit].count)
                    && (!node.holds_divider || clock.divider_free <= clock.cycle)
            };
            let candidates = ready.iter().copied().enumerate().filter(|&(_, index)| {
                fits(&nodes[index]) && (Some(index) == oldest || restraint.allows(nodes[index].op))
            });
            let Some((position, best)) = candidates.min_by_key(|&(_, index)| (Reverse(nodes[index].height), index))
            else {
                break;
            };
            let node = nodes[best];
            ready.swap_remove(position);
            bundle.push(best);
            words += node.words;
            restraint.placed(node.op);
            if node.holds_divider {
                clock.divider_free = clock.cycle + node.latency;
            }
            for edge in graph.edges_from(best).collect::<SmallVec<[_; 16]>>() {
                let successor = &mut graph.nodes[edge.to];
                successor.earliest = successor.earliest.max(clock.cycle + edge.latency);
                successor.unplaced_predecessors -= 1;
                ready.extend((successor.unplaced_predecessors == 0).then_some(edge.to));
            }
        }
        bundle.sort_unstable();
        issues.extend(bundle.drain(..).map(|index| Issue { op: graph.nodes[index].op, cycle: clock.cycle }));
        // What is no instruction takes no time.
        clock.cycle += u32::from(words > 0 || !ready.is_empty());
    }
}
