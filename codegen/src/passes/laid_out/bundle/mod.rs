//! Scheduling after allocation, which makes the bundles.
//!
//! Blocks are scheduled in layout order. Guarantees that every bundle is legal, and that a pipelined kernel keeps its
//! plan. Where a schedule counts cycles, a block knows what its predecessors leave [unfinished], and without interlocks
//! an idle cycle holds a `nop`. Where bundles span blocks, one that ends in a branch is [filled](fill) from the blocks
//! after it, from `-O2` on, before those are scheduled.

mod fill;
mod kernel;
mod reach;
mod selects;
mod unfinished;

use crate::analysis::LiveCells;
use crate::analysis::schedule::{BranchReach, Clock, DependenceGraph, Issue, Schedule, estimate, place, regions};
use crate::edit::{Context, Level};
use crate::ir::{Block, Failure, Function, Op, Opcode, PassResult};
use crate::machine::{Behaviour, Root, cells, row};
use crate::{Target, verify};
use cranelift_entity::{EntitySet, SecondaryMap};
use fascine_isa::{Demand, Input};
use fill::BranchPacketFiller;
use kernel::{Kernel, follow_plan, report_loops};
use reach::Reach;
use unfinished::{Unfinished, hand_on};

pub(crate) fn make_bundles(function: &mut Function, context: &mut Context) -> PassResult {
    let (target, traits) = (context.target, context.isa.traits);
    let mut bundler = Bundler::new(function, target);
    let mut rounds = if traits.stalls_need_no_bundle { Vec::new() } else { bundler.place_kernels(function) };
    let mut graph = DependenceGraph::default();
    for block in function.layout.clone() {
        let mut last_bundle = Demand::NONE;
        if bundler.done.insert(block) {
            selects::halve_selects(function, target, block);
            last_bundle = bundler.schedule(function, block, &mut graph);
        } else if bundler.schedule[block].is_empty() {
            continue;
        }
        if context.verifies {
            verify::block_order(function, target, block, &bundler.schedule[block]).map_err(Failure::Internal)?;
        }
        apply(function, target, block, &bundler.schedule[block]);
        if traits.loop_end_excludes_branch {
            give_loop_end_a_packet(function, target, block);
        }
        if traits.bundles_span_blocks && context.level >= Level::O2 {
            BranchPacketFiller::fill(function, &mut bundler, block, last_bundle);
        }
    }
    if context.verifies {
        match traits.stalls_need_no_bundle {
            true => verify::packets::check(function, target),
            false => verify::timing(function, target, &bundler.schedule),
        }
        .map_err(Failure::Internal)?;
    }
    if traits.stalls_need_no_bundle {
        rounds = count_packets(function, target);
        context.statistics.estimate += estimate(function, context.isa);
    }
    report_loops(function, rounds, context);
    Ok(())
}

struct Bundler<'a> {
    target: &'a Target,
    schedule: Schedule,
    /// The blocks that have their schedule, or that the bundle before them has taken in whole.
    done: EntitySet<Block>,
    inherited: SecondaryMap<Block, Unfinished>,
    live: LiveCells,
    /// Set if a branch can make its own comparison, which needs a near target.
    reach: Option<Reach>,
}

impl<'a> Bundler<'a> {
    fn new(function: &Function, target: &'a Target) -> Bundler<'a> {
        let reach = target.isa().pipeline.compare_jumps.as_ref().map(|_| Reach::of(function, target.isa()));
        let live = if target.isa().traits.bundles_span_blocks {
            LiveCells::of(function, target.isa())
        } else {
            LiveCells::default()
        };
        Bundler {
            target,
            schedule: Schedule::new(),
            done: EntitySet::new(),
            inherited: SecondaryMap::new(),
            live,
            reach,
        }
    }

    /// Gives each kernel's header, and the cycles of a round.
    fn place_kernels(&mut self, function: &Function) -> Vec<(Block, u32)> {
        let (target, mut rounds) = (self.target, Vec::new());
        for kernel in
            (0..function.layout.len()).filter_map(|at| Kernel::starting(function, target, &function.layout[at..]))
        {
            rounds.push((kernel.blocks[0].block, kernel.round));
            for part in kernel.blocks {
                let unfinished = Unfinished { results: part.unfinished.into(), divider_free: part.divider_busy };
                hand_on(function, target.isa(), part.block, &unfinished, 0, &mut self.inherited);
                self.done.insert(part.block);
                self.schedule[part.block] = part.issues;
            }
        }
        rounds
    }

    /// Gives what the last bundle holds.
    fn schedule(&mut self, function: &Function, block: Block, graph: &mut DependenceGraph) -> Demand {
        let (target, isa, ending) = (self.target, self.target.isa(), self.ending(function, block));
        let counts_cycles = !isa.traits.stalls_need_no_bundle;
        let mut unfinished = std::mem::take(&mut self.inherited[block]);
        let mut clock = Clock { divider_free: unfinished.divider_free, ..Clock::default() };
        let (issues, terminator) = (&mut self.schedule[block], function.terminator(block));
        for region in regions(function, target, &function[block].ops) {
            let (start, last) = (issues.len(), region[region.len() - 1]);
            graph.build_for(function, target, region, if last == terminator { ending } else { BranchReach::LIKELY });
            if counts_cycles {
                unfinished.constrain(function, isa, block, graph, |block| self.done.contains(block));
            } else if function.is_planned(block) {
                follow_plan(function, graph, clock.cycle);
            }
            place(graph, isa, &mut clock, &mut (), issues);
            if counts_cycles {
                unfinished.advance(function, isa, &issues[start..], last, &mut clock);
            }
        }
        if counts_cycles {
            clock.cycle = clock.cycle.max(is_bare_loop_end(function, block).into());
            if let Some(end) = issues.last_mut().filter(|_| function[terminator].opcode.is_silent_end()) {
                end.cycle = clock.cycle;
            }
            hand_on(function, isa, block, &unfinished, clock.cycle, &mut self.inherited);
        }
        let in_last = graph.nodes.iter().filter(|node| node.cycle == clock.cycle.checked_sub(1));
        in_last.fold(Demand::NONE, |sum, node| sum + node.demand)
    }

    fn ending(&self, function: &Function, block: Block) -> BranchReach {
        let (isa, last) = (self.target.isa(), function.terminator(block));
        let bits = row(function, isa, last).and_then(|row| {
            match row.inputs[function.sources(last).len().min(row.inputs.len())..] {
                [Input::Target { bits }] => Some(bits),
                _ => None,
            }
        });
        let (Some(bits), Some(jumps), Some(reach)) = (bits, &isa.pipeline.compare_jumps, &self.reach) else {
            return BranchReach::LIKELY;
        };
        let read_later =
            |&source| function[block].successors.iter().any(|&to| self.live[to].overlaps(cells(isa, source)));
        BranchReach {
            is_far: !reach.covers(function, block, bits),
            is_near: reach.covers(function, block, jumps.short_target_bits),
            frees_predicate: !function.sources(last).iter().any(read_later),
        }
    }
}

/// Puts a block's operations in their new order, and marks those that share a bundle.
fn apply(function: &mut Function, target: &Target, block: Block, issues: &[Issue]) {
    let isa = target.isa();
    let counts_cycles = !isa.traits.stalls_need_no_bundle;
    // A stall would do as well, but a kernel should show its cycles, and a hardware loop needs a last bundle.
    let shows_idle_cycles =
        counts_cycles && (!isa.pipeline.interlocks || function.is_planned(block) || is_bare_loop_end(function, block));
    function[block].ops.clear();
    let mut unused_cycle = 0;
    for &Issue { op, cycle } in issues {
        for _ in (unused_cycle..cycle).filter(|_| shows_idle_cycles) {
            let filler = new_nop(function, target);
            function[block].ops.push(filler);
        }
        let is_bundled = counts_cycles || row(function, isa, op).is_some();
        function[op].joins_bundle = is_bundled && cycle < unused_cycle;
        function[block].ops.push(op);
        function.note(|notes, _| notes.cycles[op] = cycle);
        if is_bundled {
            unused_cycle = cycle + u32::from(function[op].opcode != Opcode::Entry);
        }
    }
}

fn new_nop(function: &mut Function, target: &Target) -> Op {
    function.new_op(Opcode::Machine(target.row_for(Root::Nothing, |_| true)), &[], &[])
}

fn is_bare_loop_end(function: &Function, block: Block) -> bool {
    matches!(function[block].ops[..], [only] if matches!(function[only].opcode, Opcode::LoopEnd(_)))
}

/// Notes each operation's packet as its cycle. Gives each kernel's header, and the packets of a round.
fn count_packets(function: &mut Function, target: &Target) -> Vec<(Block, u32)> {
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
    kernels.map(|blocks| (blocks[0], blocks.iter().map(length).sum())).collect()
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
        let (position, nop) = (before.len(), new_nop(function, target));
        function[block].ops.insert(position, nop);
    }
}
