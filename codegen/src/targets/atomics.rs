//! An atomic update that no instruction does is a loop around a compare-and-swap. One that is too narrow even for that
//! swaps the whole word that it lies in.

use super::append;
use crate::ir::{Access, AtomicOperator, Block, Failure, Function, Op, Opcode, Ordering, PassResult, Value};
use fascine_isa::Operator::{self, *};
use fascine_isa::{Condition, Type};

/// What a target does without a loop.
#[derive(Clone, Copy)]
pub(super) struct Instructions {
    pub narrowest_swap: Type,
    pub has_update: fn(AtomicOperator) -> bool,
    /// Whether a plain store is sequential. If not, an exchange is.
    pub orders_stores: bool,
}

/// Leaves only the atomic operations that the target has instructions for.
pub(super) fn expand_loops(function: &mut Function, has: Instructions) -> PassResult {
    let is_atomic = |function: &Function, op: Op| match function[op].opcode {
        Opcode::Load | Opcode::Store => function[op].access.atomic.is_some(),
        opcode => matches!(opcode, Opcode::Atomic(_) | Opcode::CompareSwap),
    };
    if !function.all_ops().any(|op| is_atomic(function, op)) {
        return Ok(());
    }
    for first in function.layout.clone() {
        let (mut block, data) = (first, &mut function[first]);
        let end = (std::mem::take(&mut data.successors), data.table.take(), std::mem::take(&mut data.weights));
        for op in std::mem::take(&mut function[first].ops) {
            if is_atomic(function, op) {
                let ty = function.ty(function.result_values(op).next().unwrap_or_else(|| function.source(op, 1)));
                if ![8, 16, 32, 64].contains(&ty.bits()) {
                    let cause =
                        format!("an atomic access of type {ty} is not supported: it takes 8, 16, 32 or 64 bits");
                    return Err(Failure::RefusedAt(function[op].line, cause));
                }
                match function[op].opcode {
                    Opcode::Store if !has.orders_stores && function[op].access.atomic == Some(Ordering::Sequential) => {
                        let (old, sources) = (function.new_value(ty), function.sources(op).to_vec());
                        function.rewrite(op, Opcode::Atomic(AtomicOperator::Exchange), &[old.into()], &sources);
                    }
                    Opcode::Atomic(operator) if (has.has_update)(operator) => {}
                    Opcode::CompareSwap if ty.bits() >= has.narrowest_swap.bits() => {}
                    Opcode::Atomic(_) | Opcode::CompareSwap => {
                        block = retry_loop(function, block, op, has.narrowest_swap);
                        continue;
                    }
                    _ => {}
                }
            }
            function[block].ops.push(op);
        }
        end.0.iter().for_each(|&successor| function.rename_predecessor(successor, first, block));
        let data = &mut function[block];
        (data.successors, data.table, data.weights) = end;
    }
    function.order_blocks();
    function.resolve_aliases();
    Ok(())
}

fn compute(function: &mut Function, block: Block, operator: Operator, ty: Type, sources: &[Value]) -> Value {
    append(function, block, Opcode::Compute(operator), ty, sources)
}

fn with(function: &mut Function, block: Block, operator: Operator, value: Value, number: i128) -> Value {
    let number = function.number(function.ty(value), number);
    compute(function, block, operator, function.ty(value), &[value, number])
}

/// What an operation stores in place of `old`.
fn updated(function: &mut Function, block: Block, op: Op, old: Value) -> Value {
    let (ty, operand) = (function.ty(old), function.source(op, 1));
    match function[op].opcode {
        Opcode::Atomic(AtomicOperator::Exchange) => operand,
        Opcode::Atomic(AtomicOperator::Apply(operator)) => compute(function, block, operator, ty, &[old, operand]),
        Opcode::Atomic(AtomicOperator::Nand) => {
            let both = compute(function, block, And, ty, &[old, operand]);
            with(function, block, Xor, both, -1)
        }
        _ => {
            let is_expected = compute(function, block, Compare(Condition::Eq), Type::I1, &[old, operand]);
            compute(function, block, Select, ty, &[is_expected, function.source(op, 2), old])
        }
    }
}

/// Ends `before` with a loop that does an update, and gives the block after it.
fn retry_loop(function: &mut Function, before: Block, op: Op, narrowest: Type) -> Block {
    // Until then a constant address still has the type of a pointer.
    function.resolve_sources(op);
    let (mut address, mut access, ty) = (function.source(op, 0), function[op].access, function.ty(function.result(op)));
    let (body, after, word) =
        (function.new_block(), function.new_block(), Type::Int(ty.bits().max(narrowest.bits()) as u8));
    let shift = (ty.bits() < word.bits()).then(|| {
        let (bytes, part) = (i128::from(word.bytes()), address);
        (address, access) = (with(function, before, And, part, -bytes), Access::aligned(word.bytes()));
        let offset = with(function, before, And, part, bytes - 1);
        with(function, before, Shl, offset, 3)
    });
    let guess = append(function, before, Opcode::Load, word, &[address]);
    let expected = append(function, body, Opcode::Phi, word, &[guess, guess]);
    let mut compute_here = |operator, ty, sources: &[Value]| compute(function, body, operator, ty, sources);
    let old = match shift {
        Some(shift) => {
            let lowered = compute_here(ShrU, word, &[expected, shift]);
            compute_here(Truncate, ty, &[lowered])
        }
        None if ty == word => expected,
        None => compute_here(Bitcast, ty, &[expected]),
    };
    let new = updated(function, body, op, old);
    let mut compute_here = |operator, ty, sources: &[Value]| compute(function, body, operator, ty, sources);
    let new = match shift {
        Some(shift) => {
            let changes = compute_here(Xor, ty, &[old, new]);
            let changes = compute_here(ZeroExtend, word, &[changes]);
            let changes = compute_here(Shl, word, &[changes, shift]);
            compute_here(Xor, word, &[expected, changes])
        }
        None if ty == word => new,
        None => compute_here(Bitcast, word, &[new]),
    };
    let found = append(function, body, Opcode::CompareSwap, word, &[address, expected, new]);
    let is_done = compute(function, body, Compare(Condition::Eq), Type::I1, &[found, expected]);
    for (value, ordering) in [(guess, Ordering::Relaxed), (found, Ordering::Sequential)] {
        let definition = function.definition(value).expect("it was just made");
        function[definition].access = access.atomic(ordering);
    }
    function.sources_mut(function[body].ops[0])[1] = found.into();
    let ends = [function.new_op(Opcode::Jump, &[], &[]), function.new_op(Opcode::Branch, &[], &[is_done.into()])];
    for (block, end, successors) in [(before, ends[0], &[body][..]), (body, ends[1], &[after, body])] {
        function[block].ops.push(end);
        function[block].successors = successors.into();
    }
    function.link_predecessors([before, body].into_iter());
    function.replace(function.result(op), old);
    after
}
