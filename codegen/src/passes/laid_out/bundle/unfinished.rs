//! The results that are still on their way where a region starts, on a core whose schedule counts cycles.
//!
//! Without interlocks what a block inherits must be all there is to know, so a call, a return and a jump backwards wait
//! until everything will be finished at their target.

use crate::analysis::schedule::{Clock, DependenceGraph, Issue};
use crate::ir::{Block, Function, Op};
use crate::machine::{cells, read_latency, row};
use cranelift_entity::SecondaryMap;
use fascine_isa::{CellSet, Effect, Isa};
use smallvec::SmallVec;

/// Some cells, and the cycle in which they are ready.
#[derive(Clone, Default)]
pub(super) struct Unfinished {
    pub results: SmallVec<[(CellSet, u32); 4]>,
    pub divider_free: u32,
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

    /// Holds back what would come too early in a region. `is_done` says which blocks have their bundles.
    pub fn constrain(
        &self,
        function: &Function,
        isa: &Isa,
        block: Block,
        graph: &mut DependenceGraph,
        is_done: impl Fn(Block) -> bool,
    ) {
        graph.nodes.iter_mut().for_each(|node| node.earliest = earliest(function, isa, node.op, self));
        let (last, successors) = (graph.nodes[graph.nodes.len() - 1].op, &function[block].successors);
        let effect = row(function, isa, last).map(|row| &row.effect);
        let ends_block = last == function.terminator(block) || matches!(effect, Some(Effect::Loop(_)));
        let goes_back = ends_block && successors.iter().copied().any(&is_done);
        if !isa.pipeline.interlocks && (leaves_function(function, isa, last) || goes_back) {
            let distance = match effect {
                None => 0,
                Some(Effect::Host | Effect::Loop(_)) => 1,
                Some(Effect::Branch(_)) if is_done(successors[1]) => 1,
                Some(_) => 1 + isa.pipeline.taken_branch,
            };
            finish_before_target(graph, self, distance);
        }
    }

    /// Takes in the schedule of a region, whose last operation was `last`.
    pub fn advance(&mut self, function: &Function, isa: &Isa, issues: &[Issue], last: Op, clock: &mut Clock) {
        for &Issue { op, cycle } in issues {
            if let Some(row) = row(function, isa, op) {
                self.results.push((written(function, isa, op) - stepped(function, isa, op), cycle + row.latency));
            }
        }
        self.results.retain(|result| result.1 > clock.cycle);
        if leaves_function(function, isa, last) {
            self.results.clear();
            clock.divider_free = 0;
        }
        self.divider_free = clock.divider_free;
    }
}

fn leaves_function(function: &Function, isa: &Isa, op: Op) -> bool {
    row(function, isa, op).is_some_and(|row| matches!(row.effect, Effect::Call | Effect::Return | Effect::Host))
}

/// Tells the successors of a block, which takes `length` cycles, what it leaves unfinished.
pub(super) fn hand_on(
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
