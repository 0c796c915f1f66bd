//! Finds the loops that were pipelined, and reads off the two functions where each starts and ends, what is needed after
//! it, and how many trips it takes to exercise it.

use crate::Target;
use crate::analysis::Liveness;
use crate::ir::{Block, Function, Op, Opcode, Operand, Value};
use cranelift_entity::{EntityRef, EntitySet};
use fascine_isa::InstrId;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

/// These bound the work for one loop. No pipeline is deeper, and no kernel has more copies.
pub(super) const MOST_PIPELINE_STAGES: u32 = 24;
pub(super) const MOST_KERNEL_COPIES: u32 = 8;

pub(super) struct KernelOutline {
    /// The new code starts in this block, after the `old_operations` that it had besides its jump.
    pub entry: Block,
    pub old_operations: usize,
    /// All of the old loop, and the start of the kernel.
    pub header: Block,
    pub exit: Block,
    /// The header, and the blocks that the pass made for this loop.
    pub blocks: Vec<Block>,
    /// How many of them are the kernel.
    pub kernel_blocks: u32,
    /// What the old loop counts down to zero, if it does.
    pub counter: Option<Value>,
    /// What either version writes: the values that the code after the loop needs, and all status registers.
    pub live_out: Vec<Operand>,
    /// An upper bound on the stages that leave something in the prologue, and the last.
    pub most_stages: u32,
    /// The iterations in one round of the kernel, if its size tells.
    pub copies: Option<u32>,
}

pub(super) fn name_of_loop(before: &Function, header: Block) -> String {
    match before.earliest(before[header].ops.iter().map(|&op| before[op].line)).number() {
        0 => "a pipelined loop".to_owned(),
        line => format!("the pipelined loop of line {line}"),
    }
}

/// Splits the edges that leave those loops in `before`, to learn what is live on them.
pub(super) fn changed_loops(
    before: &mut Function,
    after: &Function,
    target: &Target,
) -> Result<Vec<KernelOutline>, String> {
    before.order_blocks();
    let is_changed =
        |&block: &Block| before[block].successors.contains(&block) && before[block].ops != after[block].ops;
    let outline = |header| {
        KernelOutline::of(before, after, target, header)
            .ok_or_else(|| format!("{} has no prologue that leads to a kernel", name_of_loop(before, header)))
    };
    let mut outlines = before.layout.iter().copied().filter(is_changed).map(outline).collect::<Result<Vec<_>, _>>()?;

    let mut written = EntitySet::new();
    for outline in &mut outlines {
        let old = before[outline.header].ops.iter().flat_map(|&op| before.results(op));
        let new = outline.new_operations(after).flat_map(|op| after.results(op));
        let existed = |result: &&Operand| result.value().is_none_or(|value| value.index() < before.value_count());
        let results: IndexSet<Operand, FxBuildHasher> = old.chain(new).filter(existed).copied().collect();
        written.extend(results.iter().filter_map(|result| result.value()));
        outline.live_out = results.into_iter().collect();
    }
    let edges: Vec<Block> = outlines.iter().map(|outline| before.split_edge(outline.header, outline.exit)).collect();
    before.order_blocks();
    let liveness = Liveness::of(before, |value| written.contains(value));
    for (outline, edge) in outlines.iter_mut().zip(edges) {
        outline.live_out.retain(|result| result.value().is_none_or(|value| liveness.is_live_out(value, edge)));
    }
    Ok(outlines)
}

impl KernelOutline {
    fn of(before: &Function, after: &Function, target: &Target, header: Block) -> Option<KernelOutline> {
        let is_new = |block: Block| block.index() >= before.blocks.len();
        let entry = *before[header].predecessors.iter().find(|&&from| from != header)?;
        let exit = *before[header].successors.iter().find(|&&to| to != header)?;
        let (_, kept) = before[entry].ops.split_last()?;
        if !after[entry].ops.starts_with(kept) {
            return None;
        }

        let mut blocks = vec![header];
        let mut pending = vec![entry, header];
        while let Some(block) = pending.pop() {
            for &next in &after[block].successors {
                if is_new(next) && !blocks.contains(&next) {
                    blocks.push(next);
                    pending.push(next);
                }
            }
        }
        // The straight line of blocks from an old block to the header, backwards.
        let line_from = |start: Block| {
            let earlier = |&block: &Block| after[block].predecessors.first().copied().filter(|_| is_new(block));
            let line =
                |&last: &Block| Vec::from_iter(std::iter::successors(Some(last), earlier).take(blocks.len() + 1));
            after[header].predecessors.iter().map(line).find(|line| line.last() == Some(&start))
        };
        let (prologue, kernel) = (line_from(entry)?, line_from(header)?);

        let new_part = |&block: &Block| &after[block].ops[if block == entry { kept.len() } else { 0 }..];
        let copies = match kernel.len() {
            1 => copies_by_size(before, after, header),
            blocks => Some(blocks as u32),
        };
        Some(KernelOutline {
            entry,
            old_operations: kept.len(),
            header,
            exit,
            kernel_blocks: kernel.len() as u32,
            counter: counter(before, target, header),
            live_out: Vec::new(),
            most_stages: most_stages(after, target, prologue.iter().flat_map(new_part).copied()),
            copies: copies.map(|copies| copies.clamp(1, MOST_KERNEL_COPIES)),
            blocks,
        })
    }

    /// Those of the prologue, the kernel and the epilogues.
    pub fn new_operations(&self, after: &Function) -> impl Iterator<Item = Op> {
        let later = self.blocks.iter().flat_map(|&block| &after[block].ops);
        after[self.entry].ops[self.old_operations..].iter().chain(later).copied()
    }
}

fn counter(before: &Function, target: &Target, header: Block) -> Option<Value> {
    let branch = before.terminator(header);
    let counts_down = before[branch].opcode == Opcode::Machine(target.loop_rows().count_down?);
    before.source_values(branch).next().filter(|_| counts_down && before[header].successors[0] == header)
}

/// Moves do not count, since they can be renamed away. A loop of nothing else tells nothing.
fn copies_by_size(before: &Function, after: &Function, header: Block) -> Option<u32> {
    let size = |function: &Function| {
        function[header].ops.iter().filter(|&&op| function[op].opcode != Opcode::Copy).count() as u32 - 1
    };
    size(after).checked_div(size(before))
}

/// An operation of the first stage is in the prologue once for each other stage. So the most frequent instruction
/// there, from any one line of the source, is a bound.
fn most_stages(after: &Function, target: &Target, prologue: impl Iterator<Item = Op>) -> u32 {
    let mut counts: FxHashMap<(Option<InstrId>, u32), u32> = FxHashMap::default();
    for op in prologue.filter(|&op| after[op].opcode != Opcode::Jump) {
        let row = match after[op].opcode {
            Opcode::Machine(row) => Some(target.isa()[row].dismissible_form.unwrap_or(row)),
            _ => None,
        };
        *counts.entry((row, after[op].line.number())).or_default() += 1;
    }
    (counts.into_values().max().unwrap_or(0) + 1).min(MOST_PIPELINE_STAGES)
}
