//! How many values the clients may keep in registers in place of memory.
//!
//! A value that is spilled costs more than the load that it saved, so all limits leave room for the function's own.

use crate::Target;
use crate::ir::{Function, Op, Opcode};
use crate::machine::Behaviour;
use fascine_isa::{Isa, Type};

/// The registers that could hold a value of some type.
pub(super) struct RegisterAllowance {
    pub all: usize,
    /// Those that a call preserves.
    pub preserved: usize,
}

impl RegisterAllowance {
    pub fn for_type(isa: &Isa, ty: Type) -> RegisterAllowance {
        let is_own_kind = ty.is_float() || ty.resolved(isa.abi.pointer).bits() > isa.abi.pointer.bits();
        let class = isa.registers.class_of(if is_own_kind { ty } else { isa.abi.pointer });
        let members = class.map_or(&[][..], |class| &isa.registers[class].members);
        let preserved = members.iter().filter(|&&reg| isa.abi.callee_saved.contains_all(isa.registers[reg].cells));
        RegisterAllowance { all: members.len(), preserved: preserved.count() }
    }

    /// Over how many operations a value may be kept.
    pub fn reach(&self) -> u32 {
        4 * self.all as u32
    }

    /// Whether a loop that holds some values of its own, and has been given some more, can take another.
    pub fn fit_in_loop(&self, held: usize, given: usize, has_call: bool) -> bool {
        given < self.all / 3 && held + given < if has_call { self.preserved } else { self.all * 3 / 4 }
    }
}

/// Whether an operation is a call, or may become one. It may then never return.
pub(super) fn may_call(function: &Function, target: &Target, op: Op) -> bool {
    use Opcode::*;
    !matches!(function[op].opcode, Entry | Assume | Jump | Branch | Switch | ComputedJump)
        && target.behaviour(function, op) == Behaviour::Barrier
}
