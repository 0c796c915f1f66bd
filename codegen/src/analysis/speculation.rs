//! How an operation can run on paths that it was not written for. Nothing that can trap or has an effect runs as it is.

use super::sparse::Safety;
use crate::Target;
use crate::ir::{Function, Op, Opcode, Operand};
use crate::machine::{Behaviour, guarded_form};
use fascine_isa::{Effect, Expr, InstrId, Instruction, Operator};

/// In order of preference. The first two need no predicate, so the operation need not wait for one: that is predicate
/// promotion.
#[derive(Clone, Copy)]
pub(crate) enum Treatment {
    Speculate,
    /// A load takes the form that cannot fault.
    Dismiss(InstrId),
    /// It takes a guard, or a stricter one than it has.
    Guard,
    /// An access goes to a scratch slot. These are the inputs of its base, and of its offset or index.
    Redirect([usize; 2]),
    /// A division takes 1 at this input.
    DivideByOne(usize),
}

impl Treatment {
    pub(crate) fn of(function: &Function, target: &Target, safety: Safety, op: Op) -> Option<Treatment> {
        let Opcode::Machine(id) = function[op].opcode else {
            return (function[op].opcode == Opcode::Copy).then_some(Treatment::Speculate);
        };
        let (isa, facts, is_plain) = (target.isa(), target.facts(id), !function[op].access.is_ordered());
        let (row, sources) = (&isa[id], function.sources(op));
        let stays_in_frame = facts.memory.is_some_and(|memory| memory.base_and_offset.is_some())
            && sources
                .iter()
                .any(|source| is_within_slot(function, *source, facts.memory.map_or(0, |used| used.bytes)));
        let cannot_fault = stays_in_frame || facts.memory.is_some_and(|memory| !memory.can_fault);
        match (facts.behaviour, row.dismissible_form) {
            _ if function.results(op).iter().any(|result| !matches!(result, Operand::Value(_))) => None,
            (Behaviour::Pure, _) => Some(Treatment::Speculate),
            (Behaviour::Load, _) if is_plain && cannot_fault => Some(Treatment::Speculate),
            (Behaviour::Load, Some(form)) if is_plain => Some(Treatment::Dismiss(form)),
            (Behaviour::Load | Behaviour::Partial, _) if is_plain && safety.cannot_trap(function, target, op) => {
                Some(Treatment::Speculate)
            }
            _ if guarded_form(function, isa, op, true).is_some() => Some(Treatment::Guard),
            _ if isa.traits.predicts_branches => None,
            (Behaviour::Load | Behaviour::Store, _) => address_inputs(row)
                .filter(|&[base, _]| matches!(sources[base], Operand::Value(_) | Operand::Frame))
                .map(Treatment::Redirect),
            (Behaviour::Partial, _) => divisor_input(row)
                .filter(|&input| matches!(sources[input], Operand::Value(_)))
                .map(Treatment::DivideByOne),
            _ => None,
        }
    }
}

fn is_within_slot(function: &Function, operand: Operand, bytes: u8) -> bool {
    let Operand::Slot(slot, offset) = operand else { return false };
    u32::try_from(offset).is_ok_and(|offset| offset + u32::from(bytes) <= function.slots[slot].size)
}

/// The inputs of an address that is its base alone when the other input is zero.
fn address_inputs(row: &Instruction) -> Option<[usize; 2]> {
    let address = match (&row.effect, row.load()) {
        (Effect::Store { address, .. }, _) => address,
        (_, load) => load?.children().first()?,
    };
    let (Expr::Apply(Operator::Add, ..), [Expr::Input(base, _), rest]) = (address, address.children()) else {
        return None;
    };
    match (rest, rest.children()) {
        (Expr::Input(other, _), _) | (Expr::Apply(Operator::Shl, ..), [Expr::Input(other, _), Expr::Const(..)]) => {
            Some([*base, *other].map(usize::from))
        }
        _ => None,
    }
}

fn divisor_input(row: &Instruction) -> Option<usize> {
    match (&row.outputs.first()?.value, row.outputs[0].value.children()) {
        (
            Expr::Apply(Operator::Div | Operator::DivU | Operator::Rem | Operator::RemU, ..),
            [_, Expr::Input(input, _)],
        ) => Some(usize::from(*input)),
        _ => None,
    }
}
