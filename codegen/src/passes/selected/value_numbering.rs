//! Dominator-based value numbering: Briggs, Cooper and Simpson, "Value Numbering" (1997).
//!
//! An operation gives way to a dominating one with the same row and sources. A constant does so only within a
//! *stretch*, which no call or join interrupts, because making it again costs less than keeping it in a register for long.

use crate::analysis::Dominators;
use crate::edit::Context;
use crate::ir::{Block, Function, Op, PassResult};
use cranelift_entity::SecondaryMap;
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::hash::BuildHasher;

pub(crate) fn number_values(function: &mut Function, context: &mut Context) -> PassResult {
    let dominators = Dominators::of(function);
    // In the tree's pre-order, an entry that does not dominate this block will never dominate another.
    let mut latest: FxHashMap<u64, (Op, Block, u32)> = FxHashMap::default();
    let (mut last_stretch, mut stretches) = (SecondaryMap::<Block, u32>::new(), 0..);
    let mut new_stretch = || stretches.next().unwrap_or_default();
    for &block in dominators.preorder() {
        let mut stretch = match function[block].predecessors[..] {
            [only] if function[only].table.is_none() => last_stretch[only],
            _ => new_stretch(),
        };
        let mut ops = std::mem::take(&mut function[block].ops);
        ops.retain(|&op| {
            function.resolve_sources(op);
            if !context.target.is_function_of_sources(function, op) {
                stretch = if context.target.is_call(function, op) { new_stretch() } else { stretch };
                return true;
            }
            let meaning = |op: Op| (function[op].opcode, function.sources(op));
            let entry = latest.entry(FxBuildHasher.hash_one(meaning(op))).or_insert((op, block, stretch));
            let (earlier, home, its_stretch) = *entry;
            let reaches = dominators.dominates(home, block)
                && (its_stretch == stretch || !context.target.is_constant(function, op));
            if earlier == op || !reaches || meaning(earlier) != meaning(op) {
                *entry = (op, block, stretch);
                return true;
            }
            for index in 0..function.results(op).len() {
                if let [Some(old), Some(new)] = [op, earlier].map(|op| function.results(op)[index].value()) {
                    function.replace(old, new);
                }
            }
            false
        });
        function[block].ops = ops;
        last_stretch[block] = stretch;
    }
    function.resolve_aliases();
    Ok(())
}
