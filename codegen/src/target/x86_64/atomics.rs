//! Atomic operations, by the usual mapping of C's onto total store order (Batty et al., "Mathematizing C++ Concurrency").
//!
//! Plain loads and stores already acquire and release. A sequential store is an exchange, a sequential fence is `mfence`,
//! and an update that no instruction does is a loop around a compare-and-swap.

use super::X86;
use super::prepare::append;
use crate::ir::{Access, AtomicOperator, Block, Extension, Function, Op, Opcode, Operand, Ordering, Value};
use crate::lower::Editor;
use crate::pipeline::{Failure, Outcome};
use fascine_isa::Operator::{self, *};
use fascine_isa::x86_64::registers::RAX;
use fascine_isa::{Condition, Type};

/// Leaves only the operations that [`lower`] takes.
pub(super) fn expand_loops(function: &mut Function) -> Outcome {
    let is_atomic = |function: &Function, op: Op| match function[op].opcode {
        Opcode::Load | Opcode::Store => function[op].access.atomic.is_some(),
        opcode => matches!(opcode, Opcode::Atomic(_) | Opcode::CompareSwap),
    };
    if !function.all_ops().any(|op| is_atomic(function, op)) {
        return Ok(());
    }
    for first in function.layout.clone() {
        let (mut block, data) = (first, &mut function[first]);
        let end = (std::mem::take(&mut data.successors), data.table.take(), data.likelihood.take());
        for op in std::mem::take(&mut function[first].ops) {
            if is_atomic(function, op) {
                let ty = function.ty(function.result_values(op).next().unwrap_or_else(|| function.source(op, 1)));
                if ![8, 16, 32, 64].contains(&ty.bits()) {
                    let cause =
                        format!("an atomic access of type {ty} is not supported: it takes 8, 16, 32 or 64 bits");
                    return Err(Failure::RefusedAt(function[op].line, cause));
                }
                match function[op].opcode {
                    Opcode::Store if function[op].access.atomic == Some(Ordering::Sequential) => {
                        let (old, sources) = (function.new_value(ty), function.sources(op).to_vec());
                        function.rewrite(op, Opcode::Atomic(AtomicOperator::Exchange), &[old.into()], &sources);
                    }
                    Opcode::Atomic(AtomicOperator::Exchange | AtomicOperator::Apply(Add | Sub)) => {}
                    Opcode::Atomic(operator) => {
                        block = retry_loop(function, block, op, operator);
                        continue;
                    }
                    _ => {}
                }
            }
            function[block].ops.push(op);
        }
        end.0.iter().for_each(|&successor| function.rename_predecessor(successor, first, block));
        let data = &mut function[block];
        (data.successors, data.table, data.likelihood) = end;
    }
    function.order_blocks();
    function.resolve_aliases();
    Ok(())
}

/// Ends `before` with a loop that does an update, and gives the block after it.
fn retry_loop(function: &mut Function, before: Block, op: Op, operator: AtomicOperator) -> Block {
    let (address, operand, access) = (function.source(op, 0), function.source(op, 1), function[op].access);
    let (ty, body, after) = (function.ty(operand), function.new_block(), function.new_block());
    let bits = Type::Int(ty.bits() as u8);
    let compute = |function: &mut Function, operator: Operator, ty, sources: &[Value]| {
        append(function, body, Opcode::Compute(operator), ty, sources)
    };
    let cast =
        |function: &mut Function, to, value| if ty == bits { value } else { compute(function, Bitcast, to, &[value]) };
    let guess = append(function, before, Opcode::Load, bits, &[address]);
    let expected = append(function, body, Opcode::Phi, bits, &[guess, guess]);
    let old = cast(function, ty, expected);
    let new = if let AtomicOperator::Apply(operator) = operator {
        compute(function, operator, ty, &[old, operand])
    } else {
        let (both, ones) = (compute(function, And, ty, &[old, operand]), function.number(ty, -1));
        compute(function, Xor, ty, &[both, ones])
    };
    let new = cast(function, bits, new);
    let found = append(function, body, Opcode::CompareSwap, bits, &[address, expected, new]);
    let is_done = compute(function, Compare(Condition::Eq), Type::I1, &[found, expected]);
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

/// Replaces a fence, an exchange, a sum, a difference or a compare-and-swap with its instruction.
pub(super) fn lower(editor: &mut Editor, op: Op, rows: &X86) {
    let (opcode, access) = (editor.function[op].opcode, editor.function[op].access);
    if opcode == Opcode::Fence {
        let row = rows.named(if access.atomic == Some(Ordering::Sequential) { "mfence" } else { "fence" });
        editor.function[op].opcode = Opcode::Machine(row);
        return editor.keep(op);
    }
    let (operands, ty) = (editor.operands(op), editor.ty(editor.function.result(op)));
    let container = Type::Int(ty.bits().max(32) as u8);
    let mut registers = [operands[1], operands[operands.len() - 1]].map(|value| match ty.is_float() {
        true => editor.compute(Bitcast, container, &[value]),
        false => editor.resize(value, container, Extension::Any),
    });
    if opcode == Opcode::Atomic(AtomicOperator::Apply(Sub)) {
        registers[0] = editor.negate(registers[0]);
    }
    let (old, mut sources) = (editor.function.new_value(container), vec![operands[0].into(), Operand::Imm(0)]);
    let (name, result) = if opcode == Opcode::CompareSwap {
        sources.extend([Operand::Pinned(registers[0], RAX), registers[1].into()]);
        ("cmpxchg", Operand::Pinned(old, RAX))
    } else {
        sources.push(registers[0].into());
        (if opcode == Opcode::Atomic(AtomicOperator::Exchange) { "xchg" } else { "xadd" }, old.into())
    };
    let instruction = editor.instruction(rows.named(&format!("{name}.{}", ty.bits())), &[result], &sources);
    editor.function[instruction].access = Access { region: Default::default(), ..access }.atomic(Ordering::Sequential);
    let old = if ty.is_float() { editor.compute(Bitcast, ty, &[old]) } else { editor.resize(old, ty, Extension::Any) };
    editor.replace(op, old);
}
