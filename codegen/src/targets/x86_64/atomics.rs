//! Atomic operations, by the usual mapping of C's onto total store order (Batty et al., "Mathematizing C++ Concurrency").
//!
//! Plain loads and stores already acquire and release. A sequential store is an exchange, a sequential fence is `mfence`,
//! and an update that no instruction does is a loop around a compare-and-swap.

use super::X86;
use crate::edit::editor::Editor;
use crate::ir::{Access, AtomicOperator, Extension, Op, Opcode, Operand, Ordering};
use crate::targets::atomics::Instructions;
use fascine_isa::Operator::*;
use fascine_isa::Type;
use fascine_isa::x86_64::registers::RAX;

pub(super) const INSTRUCTIONS: Instructions = Instructions {
    narrowest_swap: Type::I8,
    has_update: |operator| matches!(operator, AtomicOperator::Exchange | AtomicOperator::Apply(Add | Sub)),
    orders_stores: false,
};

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
