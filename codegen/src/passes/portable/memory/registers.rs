//! How many values the clients may keep in registers in place of memory.

use crate::Target;
use crate::ir::{Function, Op, Opcode};
use crate::machine::{Behaviour, RegisterBudget};
use fascine_isa::{Isa, Type};

/// Over how many operations a value may be kept, for each register that could hold it.
pub(super) const REACH: u32 = 4;

/// For a type that is not yet legal.
pub(super) fn budget_for(isa: &Isa, ty: Type) -> RegisterBudget {
    let is_own_kind = ty.is_float() || ty.resolved(isa.abi.pointer).bits() > isa.abi.pointer.bits();
    RegisterBudget::of(isa, if is_own_kind { ty } else { isa.abi.pointer })
}

/// Whether an operation is a call, or may become one. It may then never return.
pub(super) fn may_call(function: &Function, target: &Target, op: Op) -> bool {
    use Opcode::*;
    !matches!(function[op].opcode, Entry | Assume | Jump | Branch | Switch | ComputedJump)
        && target.behaviour(function, op) == Behaviour::Barrier
}
