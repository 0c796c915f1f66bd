//! Scheduling after allocation for a core with packets.
//!
//! The core interlocks, so a cycle in which nothing issues gets no packet. Guarantees that every packet is legal and has
//! room for the word that a far branch needs. From `-O2` on, a packet that ends in a branch is [filled](super::fill) from
//! the blocks after it before those are scheduled.

use super::fill::BranchPacketFiller;
use super::kernel;
use super::reach::Reach;
use super::selects::halve_selects;
use crate::analysis::schedule::{BranchReach, Clock, DependenceGraph, Issue, place, regions};
use crate::analysis::{LiveCells, schedule};
use crate::edit::{Context, Level};
use crate::ir::{Block, Failure, Function, Op, Opcode, Outcome};
use crate::machine::{Behaviour, Root, cells, row};
use crate::verify::packets;
use crate::{Target, verify};
use cranelift_entity::EntitySet;
use fascine_isa::{Demand, Input};

pub(super) fn make_packets(function: &mut Function, context: &mut Context) -> Outcome {
    let (target, isa) = (context.target, context.isa);
    let (live, reach) = (LiveCells::of(function, isa), Reach::of(function, isa));
    let mut packer = Packetizer { target, live, reach, done: EntitySet::new() };
    let (mut graph, mut issues) = (DependenceGraph::default(), Vec::new());
    for block in function.layout.clone() {
        if !packer.done.insert(block) {
            continue;
        }
        halve_selects(function, target, block);
        let last = packer.schedule(function, block, &mut graph, &mut issues);
        if context.verifies {
            verify::block_order(function, target, block, &issues).map_err(Failure::Internal)?;
        }
        function[block].ops.clear();
        let mut open = None;
        for Issue { op, cycle } in issues.drain(..) {
            let is_instruction = row(function, isa, op).is_some();
            function[op].joins_bundle = is_instruction && open.replace(cycle) == Some(cycle);
            function[block].ops.push(op);
        }
        give_loop_end_a_packet(function, target, block);
        if context.level >= Level::O2 {
            BranchPacketFiller::fill(function, &mut packer, block, last);
        }
    }
    if context.verifies {
        packets::check(function, target).map_err(Failure::Internal)?;
    }
    function.note(|notes, function| {
        for &block in &function.layout {
            let mut packets = 0;
            for &op in &function[block].ops {
                packets += u32::from(starts_packet(function, op));
                notes.cycles[op] = packets.saturating_sub(1);
            }
        }
    });
    let length = |&block: &Block| function[block].ops.iter().filter(|&&op| starts_packet(function, op)).count() as u32;
    let kernels = (0..function.layout.len()).filter_map(|at| kernel::blocks(function, target, &function.layout[at..]));
    let rounds = kernels.map(|blocks| (blocks[0], blocks.iter().map(length).sum())).collect();
    kernel::report_loops(function, rounds, context);
    context.statistics.estimate += schedule::estimate(function, isa);
    Ok(())
}

fn starts_packet(function: &Function, op: Op) -> bool {
    matches!(function[op].opcode, Opcode::Machine(_)) && !function[op].joins_bundle
}

/// The mark of a loop's end goes on a packet that transfers no control and can be padded. That can be the end of the loop within it.
fn give_loop_end_a_packet(function: &mut Function, target: &Target, block: Block) {
    let (&end, before) = function[block].ops.split_last().expect("a block has a terminator");
    let Opcode::LoopEnd(level) = function[end].opcode else { return };
    let falls_from_inner_end =
        |from: Block| matches!(function[function.terminator(from)].opcode, Opcode::LoopEnd(inner) if inner < level);
    let is_solo =
        |op| row(function, target.isa(), op).is_some_and(|row| row.packing.words >= target.isa().pipeline.issue_width);
    let has_packet = match (before.last(), &function[block].predecessors[..]) {
        (Some(&op), _) => target.behaviour(function, op) != Behaviour::Barrier && !is_solo(op),
        (None, &[from]) => falls_from_inner_end(from),
        (None, _) => false,
    };
    if !has_packet {
        let (position, nop) = (before.len(), Opcode::Machine(target.row_for(Root::Nothing, |_| true)));
        let nop = function.new_op(nop, &[], &[]);
        function[block].ops.insert(position, nop);
    }
}

pub(super) struct Packetizer<'a> {
    pub target: &'a Target,
    pub live: LiveCells,
    reach: Reach,
    /// The blocks that have their packets.
    pub done: EntitySet<Block>,
}

impl Packetizer<'_> {
    pub fn ending(&self, function: &Function, block: Block) -> BranchReach {
        let (isa, last) = (self.target.isa(), function.terminator(block));
        let bits = row(function, isa, last).and_then(|row| {
            match row.inputs[function.sources(last).len().min(row.inputs.len())..] {
                [Input::Target { bits }] => Some(bits),
                _ => None,
            }
        });
        let (Some(bits), Some(jumps)) = (bits, &isa.pipeline.compare_jumps) else { return BranchReach::LIKELY };
        let read_later =
            |&source| function[block].successors.iter().any(|&to| self.live[to].overlaps(cells(isa, source)));
        BranchReach {
            is_far: !self.reach.covers(function, block, bits),
            is_near: self.reach.covers(function, block, jumps.short_target_bits),
            frees_predicate: !function.sources(last).iter().any(read_later),
        }
    }

    /// Gives what the last packet holds.
    fn schedule(
        &self,
        function: &Function,
        block: Block,
        graph: &mut DependenceGraph,
        issues: &mut Vec<Issue>,
    ) -> Demand {
        let (ending, mut clock) = (self.ending(function, block), Clock::default());
        for region in regions(function, self.target, &function[block].ops) {
            let is_last = region.last() == function[block].ops.last();
            graph.build_for(function, self.target, region, if is_last { ending } else { BranchReach::LIKELY });
            if function.is_planned(block) {
                follow_plan(function, graph, clock.cycle);
            }
            place(graph, self.target.isa(), &mut clock, &mut (), issues);
        }
        let in_last = graph.nodes.iter().filter(|node| node.cycle == clock.cycle.checked_sub(1));
        in_last.fold(Demand::NONE, |sum, node| sum + node.demand)
    }
}

/// Holds each operation of a kernel to its planned cycle, less the cycles that are empty. What the allocator has added
/// comes as soon as it can.
fn follow_plan(function: &Function, graph: &mut DependenceGraph, start: u32) {
    let planned = |op: Op| function.planned_cycles[op].filter(|_| !function[op].opcode.is_silent_end());
    let mut cycles: Vec<u16> = graph.nodes.iter().filter_map(|node| planned(node.op)).collect();
    cycles.sort_unstable();
    cycles.dedup();
    let mut later = 0;
    for node in graph.nodes.iter_mut().rev() {
        if let Some(packet) = planned(node.op).and_then(|cycle| cycles.binary_search(&cycle).ok()) {
            (node.earliest, later) = (start + packet as u32, (cycles.len() - 1 - packet) as u32);
        }
        node.depth = later;
    }
}
