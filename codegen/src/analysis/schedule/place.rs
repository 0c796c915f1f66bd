//! Which bytes a memory operation touches, and whether two operations can touch the same.

use crate::Target;
use crate::analysis::memory::bytes_overlap;
use crate::ir::{Access, Function, Op, Opcode, Operand};
use crate::machine::Behaviour;

#[derive(Clone, Copy)]
pub(crate) struct MachineAccess {
    pub is_written: bool,
    access: Access,
    /// The base, which of its definitions is meant, and the distance from it.
    address: Option<(Operand, u32, i64)>,
    bytes: u8,
}

impl MachineAccess {
    /// `version` tells apart the contents that a register has in the course of a region.
    pub fn of(function: &Function, target: &Target, op: Op, version: impl Fn(Operand) -> u32) -> Option<MachineAccess> {
        let Opcode::Machine(row) = function[op].opcode else { return None };
        let (facts, access) = (target.facts(row), function[op].access);
        let memory = facts.memory?;
        let address = memory.base_and_offset.and_then(|inputs| match inputs.map(|input| function.sources(op)[input]) {
            [_, Operand::Slot(slot, offset)] => Some((Operand::Slot(slot, 0), 0, offset.into())),
            [base, Operand::Imm(offset)] => Some((base, version(base), offset)),
            _ => None,
        });
        let is_written = facts.behaviour == Behaviour::Store;
        Some(MachineAccess { is_written, access, address, bytes: memory.bytes })
    }

    /// Whether this access must stay before a later one.
    pub fn conflicts_with(&self, other: &MachineAccess) -> bool {
        self.access.keeps_order_with(other.access) || ((self.is_written || other.is_written) && self.may_overlap(other))
    }

    /// Whether a later access that conflicts with it needs a later bundle.
    pub fn must_finish(&self) -> bool {
        self.is_written || self.access.synchronises()
    }

    fn may_overlap(&self, other: &MachineAccess) -> bool {
        match (self.address, other.address) {
            _ if self.access.private != other.access.private => false,
            _ if !self.access.region.may_reach(other.access.region, self.is_written) => false,
            (Some((base, version, start)), Some((other_base, other_version, other_start)))
                if (base, version) == (other_base, other_version) =>
            {
                bytes_overlap(other_start.wrapping_sub(start), self.bytes.into(), other.bytes.into())
            }
            (Some((Operand::Slot(..), ..)), Some((Operand::Slot(..), ..))) => false,
            _ => true,
        }
    }
}
