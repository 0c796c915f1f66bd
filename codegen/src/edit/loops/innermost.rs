//! The driver of the passes that rewrite innermost loops one by one.
//!
//! Needs SSA form. Guarantees that each loop comes with facts that hold of the function as the earlier rewrites left
//! it, in time that is linear in the function's size. Both follow from the order, in which a loop comes after those that
//! dominate it. A rewrite can only read values that dominate its loop, so it changes neither the blocks of a later loop
//! nor the uses of what that defines. The opposite order would not do: a rewrite may start to read an earlier loop's
//! φ-function, where it finds its own start to be that plus a number.

use crate::Target;
use crate::analysis::{Dominators, Induction, Loop, Loops, count_uses, has_cycle};
use crate::edit::context::Context;
use crate::edit::dead_code;
use crate::edit::technique::TechniqueCounts;
use crate::ir::{Block, Failure, Function, PassResult, Value};
use cranelift_entity::{EntitySet, SecondaryMap};
use std::cell::OnceCell;

/// What a rewrite has besides its loop.
pub(crate) struct LoopContext<'a> {
    pub target: &'a Target,
    /// Whether another loop is around it.
    pub is_nested: bool,
    pub techniques: &'a mut TechniqueCounts,
    uses: &'a OnceCell<SecondaryMap<Value, u32>>,
}

impl<'a> LoopContext<'a> {
    /// How many sources name each value. It is right only for the values that this loop defines, until it is rewritten.
    pub fn uses(&self, function: &Function) -> &'a SecondaryMap<Value, u32> {
        self.uses.get_or_init(|| count_uses(function))
    }
}

/// Gives `rewrite` each loop that has no cycle within it, and whose blocks, the header first, `is_chosen` accepts.
/// That says whether it changed the loop, and may leave a stale layout, aliases and dead code behind. Gives whether any
/// loop changed.
pub(crate) fn transform_chosen(
    function: &mut Function,
    context: &mut Context,
    is_chosen: impl Fn(&Function, &[Block]) -> bool,
    mut rewrite: impl FnMut(&mut Function, Induction, LoopContext) -> bool,
) -> Result<bool, Failure> {
    if !has_cycle(function) {
        return Ok(false);
    }
    let target = context.target;
    let loops = Loops::of(function, &Dominators::of(function));
    let uses = OnceCell::new();
    let blocks_before = function.blocks.len();
    let mut changed = false;
    for id in innermost_in_order(function, &loops) {
        let blocks = &loops.order[loops.all[id].span.clone()];
        if changed {
            resolve_aliases_in(function, blocks);
        }
        if is_chosen(function, blocks)
            && let Some(induction) = Induction::of(function, target, &loops, id)
        {
            let is_nested = loops.all[id].parent.is_some();
            let techniques = &mut context.statistics.techniques;
            changed |= rewrite(function, induction, LoopContext { target, is_nested, techniques, uses: &uses });
        }
    }
    if function.blocks.len() > blocks_before {
        function.order_blocks();
    }
    if changed {
        function.resolve_aliases();
        dead_code::remove_dead_code(function, context)?;
    }
    Ok(changed)
}

/// Chooses the loops that have a share of the function's budget for growth.
pub(crate) fn may_grow(function: &Function, blocks: &[Block]) -> bool {
    !function[blocks[0]].hints.is_rationed
}

/// [`transform_chosen`] on every loop, as the whole of a pass.
pub(crate) fn for_innermost(
    function: &mut Function,
    context: &mut Context,
    rewrite: impl FnMut(&mut Function, Induction, LoopContext) -> bool,
) -> PassResult {
    transform_chosen(function, context, |_, _| true, rewrite).map(drop)
}

/// The loops in which no block runs twice in an iteration, in reverse post-order.
fn innermost_in_order(function: &Function, loops: &Loops) -> Vec<Loop> {
    let mut outer = EntitySet::new();
    outer.extend(loops.all.values().filter_map(|data| data.parent));
    // A cycle with several entries is no loop, and so does not make the one around it an outer loop.
    let has_inner_cycle = |id: Loop| {
        let goes_back = |from: Block, to: Block| loops.position(from) >= loops.position(to);
        let after_header = &loops.order[loops.all[id].span.clone()][1..];
        after_header.iter().any(|&to| function[to].predecessors.iter().any(|&from| goes_back(from, to)))
    };
    let all = function.layout.iter().filter_map(|&block| loops.headed_by(block));
    all.filter(|&id| !outer.contains(id) && !has_inner_cycle(id)).collect()
}

fn resolve_aliases_in(function: &mut Function, blocks: &[Block]) {
    for &block in blocks {
        for index in 0..function[block].ops.len() {
            function.resolve_sources(function[block].ops[index]);
        }
    }
}
