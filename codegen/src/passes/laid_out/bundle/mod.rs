//! Scheduling after allocation, which makes the bundles.
//!
//! Blocks are scheduled in layout order, each knowing what its earlier predecessors leave unfinished. Without
//! interlocks that must be all there is to know, so a call, a return and a jump backwards wait until everything will be
//! finished at their target, and an idle cycle holds a `nop`. Pipelined kernels come first, and keep their plan.

mod fill;
mod kernel;
mod packetize;
mod reach;
mod selects;

use crate::analysis::schedule::{Clock, DependenceGraph, Issue, Schedule, place, regions};
use crate::edit::Context;
use crate::ir::{Block, Failure, Function, Op, Opcode, Outcome};
use crate::machine::{Root, cells, read_latency, row};
use crate::{Target, verify};
use cranelift_entity::{EntitySet, SecondaryMap};
use fascine_isa::{CellSet, Effect, Isa};
use kernel::{Kernel, report_loops};
use smallvec::SmallVec;

pub(crate) fn make_bundles(function: &mut Function, context: &mut Context) -> Outcome {
    if context.isa.traits.bundles_span_blocks {
        return packetize::make_packets(function, context);
    }
    let kernels = kernels(function, context.target);
    let schedule = decide_around(function, context.target, &kernels);
    if context.verifies {
        verify::order(function, context.target, &schedule).map_err(Failure::Internal)?;
        verify::timing(function, context.target, &schedule).map_err(Failure::Internal)?;
    }
    report_loops(function, kernels.iter().map(|kernel| (kernel.blocks[0].block, kernel.round)).collect(), context);
    let nop = context.target.row_for(Root::Nothing, |_| true);
    for block in function.layout.clone() {
        // A stall would do as well, but a kernel should show its cycles, and a hardware loop needs a last bundle.
        let fills = !context.isa.pipeline.interlocks || function.is_planned(block) || is_bare_loop_end(function, block);
        function[block].ops.clear();
        let mut unused_cycle = 0;
        for &Issue { op, cycle } in &schedule[block] {
            for _ in (unused_cycle..cycle).filter(|_| fills) {
                let filler = function.new_op(Opcode::Machine(nop), &[], &[]);
                function[block].ops.push(filler);
            }
            function[op].joins_bundle = cycle < unused_cycle;
            function[block].ops.push(op);
            function.note(|notes, _| notes.cycles[op] = cycle);
            unused_cycle = cycle + u32::from(function[op].opcode != Opcode::Entry);
        }
    }
    Ok(())
}

fn is_bare_loop_end(function: &Function, block: Block) -> bool {
    matches!(function[block].ops[..], [only] if matches!(function[only].opcode, Opcode::LoopEnd(_)))
}

fn kernels(function: &Function, target: &Target) -> Vec<Kernel> {
    let starting = |position| Kernel::starting(function, target, &function.layout[position..]);
    (0..function.layout.len()).filter_map(starting).collect()
}

/// The results that are on their way: some cells, and the cycle in which they are ready.
#[derive(Clone, Default)]
struct Unfinished {
    results: SmallVec<[(CellSet, u32); 4]>,
    divider_free: u32,
}

impl Unfinished {
    fn ready(&self, cells: CellSet) -> u32 {
        self.results.iter().filter(|result| result.0.overlaps(cells)).map(|result| result.1).max().unwrap_or(0)
    }

    /// Takes in what a predecessor leaves, `elapsed` cycles after that started.
    fn inherit(&mut self, other: &Unfinished, elapsed: u32) {
        for &(cells, ready) in other.results.iter().filter(|result| result.1 > elapsed) {
            match self.results.iter_mut().find(|known| known.1 == ready - elapsed) {
                Some(known) => known.0 |= cells,
                None => self.results.push((cells, ready - elapsed)),
            }
        }
        self.divider_free = self.divider_free.max(other.divider_free.saturating_sub(elapsed));
    }
}

fn decide_around(function: &Function, target: &Target, kernels: &[Kernel]) -> Schedule {
    let isa = target.isa();
    let (mut graph, mut schedule, mut scheduled) = (DependenceGraph::default(), Schedule::new(), EntitySet::new());
    let mut inherited: SecondaryMap<Block, Unfinished> = SecondaryMap::new();
    let mut is_kernel = EntitySet::new();
    for part in kernels.iter().flat_map(|kernel| &kernel.blocks) {
        is_kernel.insert(part.block);
        scheduled.insert(part.block);
        schedule[part.block].clone_from(&part.issues);
        let unfinished = Unfinished { results: part.unfinished[..].into(), divider_free: part.divider_busy };
        hand_on(function, isa, part.block, &unfinished, 0, &mut inherited);
    }
    for &block in function.layout.iter().filter(|&&block| !is_kernel.contains(block)) {
        scheduled.insert(block);
        let (successors, terminator) = (&function[block].successors, function.terminator(block));
        let goes_back = successors.iter().any(|&successor| scheduled.contains(successor));
        let mut unfinished = std::mem::take(&mut inherited[block]);
        let mut clock = Clock { divider_free: unfinished.divider_free, ..Clock::default() };
        let issues = &mut schedule[block];
        for region in regions(function, target, &function[block].ops) {
            let last = region[region.len() - 1];
            let effect = row(function, isa, last).map(|row| &row.effect);
            let leaves = matches!(effect, Some(Effect::Call | Effect::Return | Effect::Host));
            graph.build(function, target, region);
            graph.nodes.iter_mut().for_each(|node| node.earliest = earliest(function, isa, node.op, &unfinished));
            let is_last = last == terminator || matches!(effect, Some(Effect::Loop(_)));
            if !isa.pipeline.interlocks && (leaves || (is_last && goes_back)) {
                let distance = match effect {
                    None => 0,
                    Some(Effect::Host | Effect::Loop(_)) => 1,
                    Some(Effect::Branch(_)) if scheduled.contains(successors[1]) => 1,
                    Some(_) => 1 + isa.pipeline.taken_branch,
                };
                finish_before_target(&mut graph, &unfinished, distance);
            }
            let start = issues.len();
            place(&mut graph, isa, &mut clock, &mut (), issues);
            for &Issue { op, cycle } in &issues[start..] {
                let Some(row) = row(function, isa, op).filter(|row| cycle + row.latency > clock.cycle) else {
                    continue;
                };
                unfinished.results.push((written(function, isa, op) - stepped(function, isa, op), cycle + row.latency));
            }
            unfinished.results.retain(|result| !leaves && result.1 > clock.cycle);
            clock.divider_free = if leaves { 0 } else { clock.divider_free };
            unfinished.divider_free = clock.divider_free;
        }
        if is_bare_loop_end(function, block) {
            clock.cycle = clock.cycle.max(1);
        }
        if let Some(end) = issues.last_mut().filter(|_| function[terminator].opcode.is_silent_end()) {
            end.cycle = clock.cycle;
        }
        hand_on(function, isa, block, &unfinished, clock.cycle, &mut inherited);
    }
    schedule
}

/// Tells the successors of a block, which takes `length` cycles, what it leaves unfinished.
fn hand_on(
    function: &Function,
    isa: &Isa,
    block: Block,
    unfinished: &Unfinished,
    length: u32,
    inherited: &mut SecondaryMap<Block, Unfinished>,
) {
    let effect = row(function, isa, function.terminator(block)).map(|row| &row.effect);
    for (index, &successor) in function[block].successors.iter().enumerate() {
        let is_taken = effect.is_some_and(|effect| !(matches!(effect, Effect::Branch(_)) && index == 1));
        inherited[successor].inherit(unfinished, length + u32::from(is_taken) * isa.pipeline.taken_branch);
    }
}

fn written(function: &Function, isa: &Isa, op: Op) -> CellSet {
    let results: CellSet = function.results(op).iter().map(|&result| cells(isa, result)).collect();
    results | row(function, isa, op).map_or(CellSet::EMPTY, |row| row.clobbers)
}

/// The address that an access steps, which is ready in the next cycle. It is a source too.
fn stepped(function: &Function, isa: &Isa, op: Op) -> CellSet {
    let steps = row(function, isa, op).is_some_and(|row| row.steps_address());
    if steps { cells(isa, function.sources(op)[0]) } else { CellSet::EMPTY }
}

/// The first cycle that the results of earlier regions allow.
fn earliest(function: &Function, isa: &Isa, op: Op, unfinished: &Unfinished) -> u32 {
    let Some(row) = row(function, isa, op).filter(|_| !unfinished.results.is_empty()) else { return 0 };
    let sources = function.sources(op).iter().enumerate();
    let readable = sources
        .map(|(index, &source)| read_latency(isa, Some(row), index, unfinished.ready(cells(isa, source)), false));
    let writable = (unfinished.ready(written(function, isa, op)) + 1).saturating_sub(row.latency);
    // The stack has not yet grown while the stack pointer is on its way.
    let accesses_memory = row.load().is_some() || matches!(row.effect, Effect::Store { .. });
    let stack_ready = if accesses_memory { unfinished.ready(isa.registers[isa.abi.stack_pointer].cells) } else { 0 };
    readable.fold(writable.max(stack_ready), u32::max)
}

/// Holds back a region's last operation, whose target starts `distance` cycles after it.
fn finish_before_target(graph: &mut DependenceGraph, unfinished: &Unfinished, distance: u32) {
    let last = graph.nodes.len() - 1;
    for index in 0..last {
        graph.add_edge(index as u32, graph.nodes[index].latency.saturating_sub(distance));
    }
    let all_ready = unfinished.results.iter().map(|result| result.1).fold(unfinished.divider_free, u32::max);
    graph.nodes[last].earliest = graph.nodes[last].earliest.max(all_ready.saturating_sub(distance));
}
