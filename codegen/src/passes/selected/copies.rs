//! Copy propagation: a value that only repeats another gives way to it.
//!
//! That covers copies, φ-functions with one source besides themselves, the halves of a pair that was just composed,
//! and the zero-extension of what a 32-bit instruction has left zero-extended in a wider register.

use crate::Target;
use crate::analysis::has_clear_upper_half;
use crate::edit::Context;
use crate::ir::{Function, Op, Opcode, Operand, PassResult, Value};
use fascine_regalloc::CopyKind;

pub(crate) fn propagate(function: &mut Function, context: &mut Context) -> PassResult {
    function.retain_ops(|function, _, op| {
        function.resolve_sources(op);
        let &[Operand::Value(result)] = function.results(op) else { return true };
        original(function, context.target, op, result).map(|value| function.replace(result, value)).is_none()
    });
    function.resolve_aliases();
    Ok(())
}

fn original(function: &Function, target: &Target, op: Op, result: Value) -> Option<Value> {
    let kind = |op: Op| match function[op].opcode {
        Opcode::Machine(row) => target.facts(row).copy,
        opcode => (opcode == Opcode::Copy).then_some(CopyKind::Whole),
    };
    let mut others = function.source_values(op).filter(|&source| source != result);
    let first = others.next()?;
    let half = |index: usize| {
        let pair = function.definition(first).filter(|&pair| kind(pair) == Some(CopyKind::Pair))?;
        function.sources(pair)[index].value()
    };
    match kind(op) {
        Some(CopyKind::Whole) => Some(first),
        Some(CopyKind::Low) => half(0),
        Some(CopyKind::High) => half(1),
        _ if matches!(function[op].opcode, Opcode::Machine(row) if target.facts(row).clears_upper_half) => {
            has_clear_upper_half(function, target, first).then_some(first)
        }
        _ => (function[op].opcode == Opcode::Phi && others.all(|other| other == first)).then_some(first),
    }
}
