//! Cross-jumping: blocks that end with the same instructions and the same successors share one copy of that tail.
//!
//! Needs allocated registers. Works backwards, so whole blocks that have merged let their predecessors merge too. It
//! trades a jump for size, and so leaves alone a core that pays for every jump, and the frequent paths of loops.

use crate::analysis::Flow;
use crate::edit::Context;
use crate::ir::{Block, Function, Op, Opcode, Operand, PassResult};
use cranelift_entity::SecondaryMap;
use fascine_isa::{Isa, Type};
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;
use std::hash::BuildHasher;

/// The instructions that must be saved for a new jump to pay.
const SHORTEST_TAIL: usize = 3;
/// A block that runs in more than this share of its loop's iterations takes no new jump.
const FREQUENT: f32 = 0.2;
/// A block is compared with this many others at most.
const CANDIDATES: usize = 8;

pub(crate) fn merge_tails(function: &mut Function, context: &mut Context) -> PassResult {
    let isa = context.isa;
    if function.layout.len() < 3 {
        return Ok(());
    }
    let (flow, mut changed) = (Flow::of(function, isa), false);
    let mut by_ending: FxHashMap<u64, SmallVec<[Block; 2]>> = FxHashMap::default();
    let mut same_as: SecondaryMap<Block, Option<Block>> = SecondaryMap::new();
    let mut is_frequent = SecondaryMap::new();
    for &block in flow.loops.order[1..].iter().rev() {
        if context.target.has_rigid_edges(function, block) {
            continue;
        }
        let header = flow.loops.around(block).map(|id| flow.loops.all[id].header);
        is_frequent[block] = header.is_some_and(|header| flow.frequencies[block] > FREQUENT * flow.frequencies[header]);
        function.map_successors(block, |successor| same_as[successor].unwrap_or(successor));
        let Some(key) = ending(function, block) else { continue };
        let candidates = by_ending.entry(key).or_default();
        let best = candidates
            .iter()
            .enumerate()
            .map(|(index, &other)| (common_tail(function, isa, block, other), index))
            .max();
        let worthwhile = best.filter(|&(length, index)| {
            let other = candidates[index];
            let [is_whole, is_other_whole] = [block, other].map(|block| function[block].ops.len() == length);
            let saved = length.saturating_sub((function[function.terminator(block)].opcode == Opcode::Jump).into());
            (is_whole && is_other_whole)
                || (saved + usize::from(is_whole || is_other_whole) >= SHORTEST_TAIL
                    && !is_frequent[block]
                    && !is_frequent[other])
        });
        let Some((length, index)) = worthwhile else {
            remember(candidates, block);
            continue;
        };
        let other = candidates[index];
        let tail = if function[other].ops.len() == length { other } else { split_off(function, other, length) };
        candidates[index] = tail;
        same_as[block] = (function[block].ops.len() == length).then_some(tail);
        jump_in_place_of(function, block, length, tail);
        for shortened in [block, other].into_iter().filter(|&shortened| shortened != tail) {
            if let Some(key) = ending(function, shortened) {
                remember(by_ending.entry(key).or_default(), shortened);
            }
        }
        changed = true;
    }
    if changed {
        function.blocks.values_mut().for_each(|data| data.predecessors.clear());
        function.order_blocks();
        function.link_predecessors(function.layout.clone().into_iter());
    }
    Ok(())
}

fn remember(candidates: &mut SmallVec<[Block; 2]>, block: Block) {
    candidates.truncate(CANDIDATES - 1);
    candidates.insert(0, block);
}

fn meaning(function: &Function, op: Op) -> (Opcode, &[Operand], &[Operand], bool) {
    (function[op].opcode, function.results(op), function.sources(op), function[op].returns_twice)
}

/// A hash of a block's successors and last two operations, if it has two.
fn ending(function: &Function, block: Block) -> Option<u64> {
    let &[.., last, terminator] = &function[block].ops[..] else { return None };
    Some(FxBuildHasher.hash_one((
        meaning(function, last),
        meaning(function, terminator),
        &function[block].successors[..],
    )))
}

/// How many last operations two blocks can share. The flags must not be live where the tail starts.
fn common_tail(function: &Function, isa: &Isa, a: Block, b: Block) -> usize {
    if (&function[a].successors, function[a].table) != (&function[b].successors, function[b].table) {
        return 0;
    }
    let flags = isa.registers.class_of(Type::Flags).map(|class| Operand::Reg(isa.registers[class].members[0]));
    let (mut are_flags_live, mut length) = (false, 0);
    for (index, (&x, &y)) in function[a].ops.iter().rev().zip(function[b].ops.iter().rev()).enumerate() {
        if meaning(function, x) != meaning(function, y) {
            break;
        }
        let names_flags = |operands: &[Operand]| flags.is_some_and(|flags| operands.contains(&flags));
        are_flags_live = (are_flags_live && !names_flags(function.results(x))) || names_flags(function.sources(x));
        length = if are_flags_live { length } else { index + 1 };
    }
    length
}

/// Moves a block's last operations, and its edges, to a new block.
fn split_off(function: &mut Function, block: Block, length: usize) -> Block {
    let tail = function.new_block();
    function[tail] = function[block].clone();
    let start = function[block].ops.len() - length;
    function[tail].ops.drain(..start);
    jump_in_place_of(function, block, length, tail);
    tail
}

fn jump_in_place_of(function: &mut Function, block: Block, length: usize, tail: Block) {
    let jump = function.new_op(Opcode::Jump, &[], &[]);
    let data = &mut function[block];
    data.ops.splice(data.ops.len() - length.., [jump]);
    (data.successors, data.table, data.weights) = (SmallVec::from_elem(tail, 1), None, Default::default());
}
