//! Bundles for the kernel of a pipelined loop, which keep the cycles that modulo scheduling planned.
//!
//! Operations stay in their order. Each issues in its planned cycle, or later if the allocator's registers or its moves
//! demand it. Guarantees that no bundle comes too early, also round the back edge, if nothing is unfinished on entry. So
//! the length of a round is known exactly.

use crate::Target;
use crate::analysis::schedule::{DependenceGraph, Issue};
use crate::edit::Context;
use crate::ir::{Block, Function, KernelReport, LoopReport, Op, Opcode, Operand};
use crate::machine::{Behaviour, cells, read_latency, row, words};
use fascine_isa::{CellSet, Instruction, Isa};

pub(super) struct Kernel {
    pub blocks: Vec<KernelBlock>,
    /// The cycles from one start of the header to the next.
    pub round: u32,
}

pub(super) struct KernelBlock {
    pub block: Block,
    pub issues: Vec<Issue>,
    /// What is on its way after the block's last cycle, with the cycles that it still needs.
    pub unfinished: Vec<(CellSet, u32)>,
    pub divider_busy: u32,
}

#[derive(Clone, Copy)]
struct Write {
    cells: CellSet,
    issued: i32,
    latency: u32,
    accumulates: bool,
    raises: bool,
    holds_divider: bool,
}

/// The blocks of the kernel that starts a list of them, if control runs straight through it and back.
pub(super) fn blocks<'a>(function: &Function, target: &Target, layout: &'a [Block]) -> Option<&'a [Block]> {
    let header = layout[0];
    if !function.is_planned(header) || function[header].predecessors.len() < 2 {
        return None;
    }
    let follows = |pair: &[Block]| {
        function[pair[1]].predecessors[..] == [pair[0]]
            && function[pair[0]].successors.last() == Some(&pair[1])
            && function[pair[0]].successors.first() != Some(&header)
    };
    let blocks = &layout[..1 + layout.windows(2).take_while(|pair| follows(pair)).count()];
    let mut ops = blocks.iter().flat_map(|&block| &function[block].ops[..function[block].ops.len() - 1]);
    let goes_back = function[blocks[blocks.len() - 1]].successors.first() == Some(&header);
    (goes_back && ops.all(|&op| target.behaviour(function, op) != Behaviour::Barrier)).then_some(blocks)
}

/// Puts what each kernel really takes in place of what was planned. `rounds` has the headers in layout order.
pub(super) fn report_loops(function: &mut Function, rounds: Vec<(Block, u32)>, context: &mut Context) {
    let mut rounds = rounds.into_iter().peekable();
    for block in function.layout.clone() {
        let round = rounds.next_if(|&(header, _)| header == block).map(|(_, round)| round);
        let Some(report) = &mut function[block].report else { continue };
        report.kernel = report.kernel.and_then(|planned| {
            round.map(|cycles| KernelReport { cycles, ..planned }).ok_or("register allocation broke up the kernel")
        });
        context.statistics.loops.push(LoopReport::clone(report));
    }
}

impl Kernel {
    pub fn starting(function: &Function, target: &Target, layout: &[Block]) -> Option<Kernel> {
        let blocks = blocks(function, target, layout)?;
        (0..).find_map(|padding| Kernel::pack(function, target, blocks, padding))
    }

    /// `None` if the back edge, `padding` cycles later than planned, comes before some result that the next round needs.
    fn pack(function: &Function, target: &Target, blocks: &[Block], padding: i32) -> Option<Kernel> {
        let isa = target.isa();
        let last = function.terminator(blocks[blocks.len() - 1]);
        let (mut writes, mut bundle, mut placed) = (Vec::new(), Vec::new(), Vec::new());
        let (mut start, mut ends, mut overhang) = (0, Vec::new(), 0);
        for &block in blocks {
            let (mut now, mut slip) = (start, 0);
            bundle.clear();
            for &op in &function[block].ops {
                let planned = function.planned_cycles[op].map(|cycle| start + i32::from(cycle));
                let mut cycle = planned.map_or(now, |planned| now.max(planned + slip));
                match row(function, isa, op) {
                    Some(row) => {
                        cycle = cycle.max(earliest(function, isa, op, row, &writes));
                        cycle += i32::from(cycle == now && !joins(function, target, &bundle, op));
                        overhang += u32::from(words(row, function.sources(op)) > isa.pipeline.issue_width);
                    }
                    None => cycle += i32::from(planned.is_some() || !bundle.is_empty()),
                }
                cycle += if op == last { padding } else { 0 };
                if cycle > now {
                    bundle.clear();
                }
                bundle.push(op);
                (now, slip) = (cycle, planned.map_or(slip, |planned| cycle - planned));
                record(function, isa, op, cycle, &mut writes);
                placed.push((op, cycle));
            }
            let end = now + i32::from(!function[function.terminator(block)].opcode.is_silent_end());
            ends.push((block, std::mem::replace(&mut start, end), end, writes.clone()));
        }
        let round = start + if function[last].opcode.is_silent_end() { 0 } else { isa.pipeline.taken_branch as i32 };
        writes.iter_mut().for_each(|write| write.issued -= round);
        let is_early = |&(op, cycle): &(Op, i32)| {
            row(function, isa, op).is_some_and(|row| earliest(function, isa, op, row, &writes) > cycle)
        };
        if placed.iter().any(is_early) {
            return None;
        }
        let mut placed = placed.into_iter();
        let part = |(block, start, end, own): (Block, i32, i32, Vec<Write>)| {
            let issues = placed.by_ref().take(function[block].ops.len());
            let left = |write: &Write| (write.issued + write.latency as i32 - end).max(0) as u32;
            let all = || own.iter().chain(&writes).filter(|write| left(write) > 0);
            KernelBlock {
                block,
                issues: issues.map(|(op, cycle)| Issue { op, cycle: (cycle - start) as u32 }).collect(),
                unfinished: all().map(|write| (write.cells, left(write))).collect(),
                divider_busy: all().filter(|write| write.holds_divider).map(left).max().unwrap_or(0),
            }
        };
        Some(Kernel { blocks: ends.into_iter().map(part).collect(), round: round as u32 + overhang })
    }
}

/// Each output's cells and latency, and whether it is a flag that is only raised.
fn outputs<'a>(
    function: &'a Function,
    isa: &'a Isa,
    op: Op,
    row: &'a Instruction,
) -> impl Iterator<Item = (CellSet, u32, bool)> {
    function.results(op).iter().enumerate().map(move |(index, &result)| {
        (cells(isa, result) | row.clobbers, row.latency_of(index), row.raises_flag() && index + 1 == row.outputs.len())
    })
}

fn record(function: &Function, isa: &Isa, op: Op, issued: i32, writes: &mut Vec<Write>) {
    let Some(row) = row(function, isa, op) else { return };
    writes.retain(|write| write.issued + write.latency as i32 > issued);
    let (accumulates, holds_divider) = (row.accumulates(), row.holds_divider);
    let write = |(cells, latency, raises)| Write { cells, issued, latency, accumulates, raises, holds_divider };
    writes.extend(outputs(function, isa, op, row).map(write));
}

fn earliest(function: &Function, isa: &Isa, op: Op, row: &Instruction, writes: &[Write]) -> i32 {
    let wait = |write: &Write| {
        let shares_flag = write.raises && row.raises_flag();
        let read = |(index, &source): (usize, &Operand)| {
            (cells(isa, source).overlaps(write.cells) && !shares_flag)
                .then(|| read_latency(isa, Some(row), index, write.latency, write.accumulates))
        };
        let overwritten = outputs(function, isa, op, row)
            .filter(|&(cells, ..)| cells.overlaps(write.cells) && !shares_flag)
            .map(|(_, latency, _)| write.latency.saturating_sub(latency) + 1);
        let divider = (row.holds_divider && write.holds_divider).then_some(write.latency);
        let waits = function.sources(op).iter().enumerate().filter_map(read).chain(overwritten).chain(divider);
        waits.max().map(|wait| write.issued + wait as i32)
    };
    writes.iter().filter_map(wait).max().unwrap_or(0)
}

/// Whether a bundle has room for one more operation, and no store that the operation might have to follow.
fn joins(function: &Function, target: &Target, bundle: &[Op], op: Op) -> bool {
    let isa = target.isa();
    let rows = || bundle.iter().chain([&op]).filter_map(|&op| Some((op, row(function, isa, op)?)));
    let Opcode::Machine(own) = function[op].opcode else { return true };
    let is_planned_beside =
        |other: Op| function.planned_cycles[op].is_some_and(|cycle| function.planned_cycles[other] == Some(cycle));
    let must_follow = |&other: &Op| target.behaviour(function, other) == Behaviour::Store && !is_planned_beside(other);
    bundle.is_empty()
        || rows().map(|(op, row)| words(row, function.sources(op))).sum::<u32>() <= isa.pipeline.issue_width
            && rows().filter(|(_, row)| row.unit == isa[own].unit).count() as u32
                <= isa.pipeline.units[isa[own].unit].count
            && !(target.facts(own).memory.is_some() && bundle.iter().any(must_follow))
}

/// Holds each operation of a kernel to its planned cycle, less the cycles that are empty. What the allocator has added
/// comes as soon as it can.
pub(super) fn follow_plan(function: &Function, graph: &mut DependenceGraph, start: u32) {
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
