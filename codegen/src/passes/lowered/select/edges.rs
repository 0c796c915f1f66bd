//! Gives a block of its own to each edge on which a φ-function's constants and copies should not run needlessly.
//!
//! Out of SSA form those go at the end of the predecessor, on all its paths. That is the cheapest place, unless the other
//! paths are many or much more frequent: the other cases of a jump table, and a loop's next iteration on a core that has
//! no idle slots to hide them in. Layout drops the blocks that stay empty.

use crate::Target;
use crate::analysis::{Dominators, Loops};
use crate::ir::{Block, Function};
use smallvec::SmallVec;

pub(super) fn split_costly_edges(function: &mut Function, target: &Target) {
    let is_critical = |function: &Function, from: Block, to: Block| {
        function[from].successors.len() > 1 && !function.phis(to).is_empty()
    };
    let has_critical = |&block: &Block| {
        function[block].successors.iter().any(|&to| is_critical(function, block, to))
            && !target.has_rigid_edges(function, block)
    };
    let branching: Vec<Block> = function.layout.iter().copied().filter(has_critical).collect();
    let loops = (target.isa().traits.issues_out_of_order && !branching.is_empty())
        .then(|| Loops::of(function, &Dominators::of(function)));
    let before = function.blocks.len();
    for block in branching {
        let is_costly = |&successor: &Block| {
            let leaves = |loops: &Loops| loops.around(block).is_some_and(|id| !loops.contains(id, successor));
            is_critical(function, block, successor)
                && (function[block].table.is_some() || loops.as_ref().is_some_and(leaves))
        };
        let mut costly: SmallVec<[Block; 2]> = function[block].successors.iter().copied().filter(is_costly).collect();
        costly.sort_unstable();
        costly.dedup();
        function.split_edges(block, costly);
    }
    if function.blocks.len() > before {
        function.order_blocks();
    }
}
