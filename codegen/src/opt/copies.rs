//! Copy propagation: a value that only repeats another gives way to it.
//!
//! That covers copies, φ-functions with one source besides themselves, the halves of a pair that was just composed,
//! and the zero-extension of what a 32-bit instruction has left zero-extended in a wider register.

use crate::Target;
use crate::ir::{Function, Op, Opcode, Operand, Value};
use crate::pipeline::{Context, Outcome};
use fascine_isa::Type;
use fascine_regalloc::CopyKind;
use smallvec::{SmallVec, smallvec};

/// How many values a search through φ-functions looks at.
const LONGEST_SEARCH: usize = 16;

pub(crate) fn propagate(function: &mut Function, context: &mut Context) -> Outcome {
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

/// Whether the register that holds a value has its upper half clear, by the instruction that wrote it.
pub(super) fn has_clear_upper_half(function: &Function, target: &Target, value: Value) -> bool {
    let mut seen: SmallVec<[Value; LONGEST_SEARCH]> = smallvec![value];
    for next in 0..LONGEST_SEARCH {
        let Some(&value) = seen.get(next) else { return true };
        let Some(op) = function.definition(value) else { return false };
        match function[op].opcode {
            Opcode::Phi | Opcode::Copy if function.sources(op).len() < LONGEST_SEARCH => {
                for source in function.source_values(op) {
                    seen.extend((!seen.contains(&source)).then_some(source));
                }
            }
            Opcode::Machine(row) => {
                let mut outputs = target.isa()[row].outputs.iter().zip(function.result_values(op));
                if !outputs.any(|(output, result)| result == value && output.value.ty() == Type::I32) {
                    return false;
                }
            }
            _ => return false,
        }
    }
    false
}
