//! Splits a branch on two comparisons into two branches. Needs lowered code.

use crate::analysis::{condition_of, count_uses, operator_of};
use crate::edit::{Context, remove_dead_code};
use crate::ir::{Block, Function, Opcode, PassResult, Value};
use fascine_isa::Operator;

/// How many operations before its branch a condition is looked for.
const FARTHEST: usize = 16;

/// Makes two branches of one on the `and` or the `or` of two comparisons. With flags, each comparison would otherwise
/// have to go through a register. With packets, the two can be a dual jump, where the logic would take a packet more.
pub(crate) fn split_conditions(function: &mut Function, context: &mut Context) -> PassResult {
    let is_compound =
        |function: &Function, block| matches!(condition_of(function, block), Some((_, Operator::And | Operator::Or)));
    let mut pending: Vec<Block> =
        function.layout.iter().copied().filter(|&block| is_compound(function, block)).collect();
    if pending.is_empty() {
        return Ok(());
    }
    let uses = count_uses(function);
    while let Some(block) = pending.pop() {
        let Some((compound, operator @ (Operator::And | Operator::Or))) = condition_of(function, block) else {
            continue;
        };
        let [first, second] = [0, 1].map(|index| function.source(compound, index));
        // The edge on which the first condition decides nothing.
        let undecided = usize::from(operator == Operator::Or);
        let [onward, decided] = [undecided, 1 - undecided].map(|edge| function[block].successors[edge]);
        let place = |value: Value| {
            function[block].ops.iter().rev().take(FARTHEST).position(|&op| function.definition(value) == Some(op))
        };
        if onward == decided
            || uses[function.result(compound)] > 1
            || function.as_constant(second).is_some()
            || place(function.result(compound)).is_none()
        {
            continue;
        }
        let sinks = place(second).filter(|_| {
            uses[second] == 1
                && matches!(operator_of(function, second), Some((_, Operator::Compare(_) | Operator::FCompare(_))))
        });
        let (branch, later) = (function.terminator(block), function.split_edge(block, onward));
        function.add_predecessor(decided, later, function.predecessor_index(decided, block));
        function.rewrite(function.terminator(later), Opcode::Branch, &[], &[second.into()]);
        function.sources_mut(branch)[0] = first.into();
        (function[later].successors, function[later].weights) =
            ([onward, decided].into(), function[block].weights.clone());
        function[later].successors.rotate_left(undecided);
        if let Some(from_end) = sinks {
            let position = function[block].ops.len() - 1 - from_end;
            let comparison = function[block].ops.remove(position);
            function[later].ops.insert(0, comparison);
        }
        pending.push(block);
    }
    function.order_blocks();
    remove_dead_code(function, context)
}
