//! Block layout, after Pettis and Hansen, "Profile Guided Code Positioning" (1990): the most frequent edges become
//! fall-throughs.
//!
//! Guarantees that a `Jump`, and a branch that is not taken, go to the next block.

use crate::Target;
use crate::analysis::Flow;
use crate::edit::{Context, Level, bypass_empty_blocks};
use crate::ir::{Block, Function, Op, Opcode, Operand, PassResult};
use crate::machine::Root;
use cranelift_entity::SecondaryMap;
use fascine_isa::{Effect, Input, InstrId};
use smallvec::SmallVec;

/// A chain that runs less often than this for each call goes after all the others.
const COLD: f32 = 0.01;
/// Falling through in place of a jump also saves the instruction.
const JUMP_BONUS: f32 = 1.25;
const LONGEST_COPIED_RETURN: usize = 3;
const LONGEST_COPIED_DISPATCH: usize = 12;
const MOST_COPIED_EDGES: usize = 512;

pub(crate) fn lay_out_blocks(function: &mut Function, context: &mut Context) -> PassResult {
    let target = context.target;
    bypass_empty_blocks(function, target);
    let is_quick = context.level == Level::O0 && function.planned_cycles.is_empty();
    let flow = (!is_quick).then(|| Flow::of(function, context.isa));
    let order = flow.as_ref().map_or_else(|| function.layout.clone(), |flow| chains(function, target, flow));
    let jump = Opcode::Machine(
        target.row_for(Root::Jump, |row| matches!(context.isa[row].inputs[..], [Input::Target { .. }])),
    );
    function.layout.clear();
    for (position, &block) in order.iter().enumerate() {
        function.layout.push(block);
        let (next, terminator) = (order.get(position + 1).copied(), function.terminator(block));
        if function[terminator].opcode == Opcode::Jump
            && Some(function[block].successors[0]) != next
            && !copy_successor(function, target, block)
        {
            function[terminator].opcode = jump;
        }
        let row = conditional_branch(function, target, block);
        if row.is_none() && !matches!(function[terminator].opcode, Opcode::LoopEnd(_)) {
            continue;
        }
        let [taken, otherwise] = [0, 1].map(|index| Some(function[block].successors[index]));
        let prefers_inverse =
            taken == next || flow.as_ref().is_some_and(|flow| flow.frequencies.probability(block, 0) < 0.5);
        if let Some(inverse) =
            row.and_then(|row| target.facts(row).inverse).filter(|_| otherwise != next && prefers_inverse)
        {
            function[terminator].opcode = Opcode::Machine(inverse);
            function.swap_successors(block);
        }
        if Some(function[block].successors[1]) != next {
            let landing = land_fall_through(function, block);
            let terminator = function.terminator(landing);
            function[terminator].opcode = jump;
            function.layout.push(landing);
        }
    }
    Ok(())
}

/// Puts a short block that ends in a return or a computed jump in place of a jump to it. Each copy of an interpreter's
/// dispatch then gets a prediction of its own.
fn copy_successor(function: &mut Function, target: &Target, block: Block) -> bool {
    let tail = function[block].successors[0];
    let data = &function[tail];
    let longest = match function[function.terminator(tail)].opcode {
        Opcode::Machine(row) if target.isa()[row].effect == Effect::Return => LONGEST_COPIED_RETURN,
        _ if target.has_rigid_edges(function, tail) && data.successors.len() <= MOST_COPIED_EDGES => {
            LONGEST_COPIED_DISPATCH
        }
        _ => 0,
    };
    if data.ops.len() > longest || data.predecessors.len() == 1 {
        return false;
    }
    let (ops, successors) = (data.ops.clone(), data.successors.clone());
    function.remove_predecessor(tail, function.predecessor_index(tail, block));
    function[block].ops.pop();
    for op in ops {
        let copy = function.duplicate(op, &SmallVec::<[Operand; 2]>::from(function.results(op)));
        function[block].ops.push(copy);
    }
    function[block].successors = successors;
    function.link_predecessors([block].into_iter());
    true
}

fn conditional_branch(function: &Function, target: &Target, block: Block) -> Option<InstrId> {
    match function[function.terminator(block)].opcode {
        Opcode::Machine(row) if matches!(target.isa()[row].effect, Effect::Branch(_)) => Some(row),
        _ => None,
    }
}

/// Splits the second edge of a branch alone, even if the first has the same target.
fn land_fall_through(function: &mut Function, block: Block) -> Block {
    let [taken, otherwise] = [0, 1].map(|index| function[block].successors[index]);
    let landing = function.split_edge(block, otherwise);
    if taken == otherwise {
        function[block].successors[0] = taken;
        function[taken].predecessors.push(block);
    }
    landing
}

fn chains(function: &Function, target: &Target, flow: &Flow) -> Vec<Block> {
    let mut edges = Vec::new();
    for &block in &flow.loops.order {
        let (successors, frequency) = (&function[block].successors, flow.frequencies[block]);
        if let Some(row) = conditional_branch(function, target, block) {
            let can_fall = if target.facts(row).inverse.is_some() { 0..2 } else { 1..2 };
            edges.extend(
                can_fall
                    .map(|index| (frequency * flow.frequencies.probability(block, index), block, successors[index])),
            );
        } else if function[function.terminator(block)].opcode == Opcode::Jump {
            edges.push((frequency * JUMP_BONUS, block, successors[0]));
        } else if let Opcode::LoopEnd(_) = function[function.terminator(block)].opcode {
            edges.push((frequency * flow.frequencies.probability(block, 1) * JUMP_BONUS, block, successors[1]));
        }
    }
    // A hardware loop follows its set-up, and a kernel runs from its header to its latch.
    let sets_up = |op: &Op| matches!(function[*op].opcode, Opcode::Machine(row) if target.isa()[row].effect.loop_level().is_some());
    edges.retain(|&(_, from, to)| !function.is_planned(to) || flow.loops.position(from) < flow.loops.position(to));
    for (weight, from, to) in &mut edges {
        let stays = flow.loops.around(*from) == flow.loops.around(*to);
        if function[*from].ops.iter().rev().nth(1).is_some_and(sets_up) || (function.is_planned(*from) && stays) {
            *weight = f32::INFINITY;
        }
    }
    edges.sort_by(|a, b| b.0.total_cmp(&a.0));
    // `other_end` is kept up for the first and the last block of each chain.
    let [mut next, mut previous, mut other_end] = [(); 3].map(|()| SecondaryMap::<Block, Option<Block>>::new());
    for (_, from, to) in edges {
        let (first, last) = (other_end[from].unwrap_or(from), other_end[to].unwrap_or(to));
        if next[from].is_none() && previous[to].is_none() && first != to {
            (next[from], previous[to]) = (Some(to), Some(from));
            (other_end[first], other_end[last]) = (Some(last), Some(first));
        }
    }
    let chain = |first| std::iter::successors(Some(first), |&block| next[block]);
    let mut firsts: Vec<Block> = flow.loops.order.iter().copied().filter(|&block| previous[block].is_none()).collect();
    firsts.sort_by_cached_key(|&first| {
        (
            chain(first).all(|block| flow.frequencies[block] < COLD),
            chain(first).map(|block| flow.loops.position(block)).min(),
        )
    });
    firsts.into_iter().flat_map(chain).collect()
}
