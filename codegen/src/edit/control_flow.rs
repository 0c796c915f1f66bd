//! Control-flow clean-up: bypasses blocks that only jump, and merges blocks that always run one after the other.
//!
//! An empty block before a φ-function stays, as the place for that edge's copies. Layout drops it if it gets none.

use super::context::Context;
use crate::Target;
use crate::ir::{Block, Function, Opcode, PassResult, side_table};
use cranelift_entity::SecondaryMap;

pub(crate) fn clean_up_control_flow(function: &mut Function, context: &mut Context) -> PassResult {
    bypass_empty_blocks(function, context.target);
    merge_blocks(function);
    Ok(())
}

/// Also turns a branch whose edges all lead to one block into a jump.
pub(crate) fn bypass_empty_blocks(function: &mut Function, target: &Target) {
    // Backwards, so that a chain resolves in one sweep and a cycle of empty blocks ends in a block that jumps to itself.
    let mut onward: SecondaryMap<Block, Option<Block>> = side_table(function.blocks.len());
    let mut changed = false;
    for position in (0..function.layout.len()).rev() {
        let block = function.layout[position];
        let next = function[block].successors.first().map(|&next| onward[next].unwrap_or(next));
        let is_empty = matches!(function[block].ops[..], [only] if function[only].opcode == Opcode::Jump);
        onward[block] = next.filter(|&next| is_empty && function.phis(next).is_empty() && !function.is_planned(next));
        changed |= onward[block].is_some();
    }
    if changed {
        redirect(function, target, |block| onward[block].unwrap_or(block));
    }
    for position in 0..function.layout.len() {
        let block = function.layout[position];
        if let [first, ref rest @ ..] = function[block].successors[..]
            && !rest.is_empty()
            && !function[function.terminator(block)].opcode.is_silent_end()
            && rest.iter().all(|&other| other == first)
            && function.results(function.terminator(block)).is_empty()
        {
            function.jump_only_to(block, first);
        }
    }
    if changed {
        function.order_blocks();
    }
}

/// Sends edges to other blocks, none of which has a φ-function.
fn redirect(function: &mut Function, target: &Target, onward: impl Fn(Block) -> Block) {
    for block in function.layout.clone() {
        if function.phis(block).is_empty() {
            function[block].predecessors.clear();
        }
    }
    for block in function.layout.clone() {
        if !target.has_rigid_edges(function, block) {
            function.map_successors(block, &onward);
        }
        for index in 0..function[block].successors.len() {
            let successor = function[block].successors[index];
            if function.phis(successor).is_empty() && function[successor].predecessors.last() != Some(&block) {
                function.push_predecessor(successor, block);
            }
        }
    }
}

pub(crate) fn merge_blocks(function: &mut Function) {
    let labelled = function.labelled_blocks();
    let mut changed = false;
    for block in function.layout.clone() {
        while function[block].ops.last().is_some_and(|&last| function[last].opcode == Opcode::Jump)
            && let next = function[block].successors[0]
            && function[next].predecessors.len() == 1
            && !labelled.contains(next)
        {
            function.absorb_successor(block);
            changed = true;
        }
    }
    if changed {
        function.order_blocks();
        function.resolve_aliases();
    }
}

/// The block that leads only to a header, whose one other predecessor is `latch`.
pub(crate) fn preheader(function: &mut Function, header: Block, latch: Block) -> Block {
    let entry = function[header].predecessors[1 - function.predecessor_index(header, latch)];
    let only_jumps = function[function.terminator(entry)].opcode == Opcode::Jump && !function.is_planned(entry);
    if only_jumps { entry } else { function.split_edge(entry, header) }
}
