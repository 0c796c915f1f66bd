//! Re-association: the terms of a sum on a recurrence are added in the order in which they are ready, so that the one
//! that comes round the loop passes through a single addition.
//!
//! Needs lowered code. Floats are regrouped only where the operations allow it.

use crate::analysis::Timing;
use crate::edit::Context;
use crate::edit::loops::for_innermost;
use crate::ir::{Block, Function, Op, Opcode, PassResult, Value};
use cranelift_entity::SecondaryMap;
use fascine_isa::Operator::{self, *};

/// Larger loops are not limited by their recurrences.
const MOST_OPERATIONS: usize = 200;

#[derive(Clone, Copy)]
struct Addend {
    value: Value,
    is_negative: bool,
    /// The additions between it and the sum.
    depth: u32,
}

pub(crate) fn reassociate_sums(function: &mut Function, context: &mut Context) -> PassResult {
    for_innermost(function, context, |function, induction, around| {
        let is_carried = function.phis(induction.header).len() > induction.counters.len();
        if !is_carried || induction.ops(function).count() > MOST_OPERATIONS {
            return false;
        }
        let uses = around.uses(function);
        let (timing, mut changed) = (Timing::of(function, around.target, &induction, &[]), false);
        for &block in &induction.blocks {
            let mut inner = Vec::new();
            for root in function[block].ops.clone().into_iter().rev() {
                if inner.contains(&root) || operators(function, root).is_none() {
                    continue;
                }
                let (mut terms, additions) = gather(function, block, root, uses);
                inner.extend(&additions);
                terms.sort_by_key(|term| timing.ready(term.value));
                let last = terms[terms.len() - 1];
                // A plain accumulator is better split, which keeps its multiply-accumulates.
                let is_accumulator = function.phis(induction.header).iter().any(|&phi| {
                    [function.result(phi), induction.first_and_next(function, phi)[1]]
                        == [last.value, function.result(root)]
                });
                let is_split = is_accumulator && uses[last.value] == 1 && induction.blocks.len() == 1;
                if last.depth > 1 && timing.delay(last.value) > 0.0 && !is_split {
                    rebuild(function, block, &terms, additions);
                    changed = true;
                }
            }
        }
        changed
    })
}

/// The addition and the subtraction of an operation's kind, if it is one that may be regrouped.
fn operators(function: &Function, op: Op) -> Option<[Operator; 2]> {
    match function[op].opcode {
        Opcode::Compute(Add | Sub) => Some([Add, Sub]),
        Opcode::Compute(FAdd | FSub) if function[op].reassociates => Some([FAdd, FSub]),
        _ => None,
    }
}

/// The terms of a sum, and its additions with the root first.
fn gather(function: &Function, block: Block, root: Op, uses: &SecondaryMap<Value, u32>) -> (Vec<Addend>, Vec<Op>) {
    let (mut terms, mut additions, mut pending) = (Vec::new(), Vec::new(), vec![(root, false, 1)]);
    while let Some((op, is_negative, depth)) = pending.pop() {
        additions.push(op);
        let subtracts = matches!(function[op].opcode, Opcode::Compute(Sub | FSub));
        for (value, is_negative) in function.source_values(op).zip([is_negative, is_negative != subtracts]) {
            let is_inner =
                |op: &Op| uses[value] == 1 && operators(function, *op).is_some() && function[block].ops.contains(op);
            match function.definition(value).filter(is_inner) {
                Some(op) => pending.push((op, is_negative, depth + 1)),
                None => terms.push(Addend { value, is_negative, depth }),
            }
        }
    }
    (terms, additions)
}

/// Makes the additions a chain over the terms, where the root was.
fn rebuild(function: &mut Function, block: Block, terms: &[Addend], mut additions: Vec<Op>) {
    let [add, subtract] = operators(function, additions[0]).expect("the root is an addition");
    additions.reverse();
    // The leftmost term of any sum is positive, so the chain ends up positive too.
    let (mut total, mut is_negative) = (terms[0].value, terms[0].is_negative);
    for (&op, term) in additions.iter().zip(&terms[1..]) {
        let operator = if is_negative == term.is_negative { add } else { subtract };
        let is_turned =
            (is_negative && !term.is_negative) || (operator == add && function.as_constant(total).is_some());
        let sources = if is_turned { [term.value, total] } else { [total, term.value] };
        (total, is_negative) = (function.result(op), is_negative && term.is_negative);
        function.rewrite(op, Opcode::Compute(operator), &[total.into()], &sources.map(Into::into));
    }
    let (root, ops) = (additions[additions.len() - 1], &mut function[block].ops);
    ops.retain(|op| *op == root || !additions.contains(op));
    let position = ops.iter().position(|&op| op == root).expect("the root is in its block");
    ops.splice(position..=position, additions);
}
