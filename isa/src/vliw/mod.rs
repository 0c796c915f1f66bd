//! The modelled core: a 32-bit little-endian VLIW whose sizes and latencies come from a [`Machine`].

mod addressing;
mod custom;
pub mod encoding;
mod fixed_point;
mod instructions;
mod loops;
mod packed;
pub mod registers;
mod row;

use crate::{Isa, Machine, Pipeline, Traits, Unit, UnitInfo};

pub const ALU: Unit = Unit::numbered(0);
pub const MUL: Unit = Unit::numbered(1);
pub const MEM: Unit = Unit::numbered(2);
pub const BRANCH: Unit = Unit::numbered(3);

/// The tables of one machine.
pub fn isa(machine: &Machine) -> Isa {
    let units = machine.units;
    let units = [("alu", units.alu), ("mul", units.mul), ("mem", units.mem), ("branch", units.branch)];
    let registers = registers::file(machine.registers);
    Isa {
        instructions: instructions::table(machine),
        abi: registers::abi(&registers),
        registers,
        pipeline: Pipeline {
            issue_width: machine.issue_width,
            units: units.into_iter().map(|(name, count)| UnitInfo::new(name, count)).collect(),
            taken_branch: machine.latency.taken_branch,
            interlocks: machine.interlocks,
            compare_jumps: None,
        },
        traits: Traits::default(),
        flags: None,
        aligned_access: false,
    }
}
