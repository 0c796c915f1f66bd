//! x86-64 with the System V ABI: the baseline instruction set, which includes SSE2, and position-independent code.

mod comparisons;
mod encoding;
mod floats;
mod integers;
mod memory;
pub mod registers;
mod row;
mod system;
mod x87;

pub use encoding::{Address, Encodings, Field, Prefix, Scale, Step};
pub use system::PAGE;

use crate::{Isa, Pipeline, Traits, UnitInfo};

/// The rows, and the machine instructions that each stands for.
pub fn tables() -> (Isa, Encodings) {
    let mut table = row::Table::default();
    let flags = comparisons::add_all(&mut table);
    for family in [integers::add_all, memory::add_all, floats::add_all, system::add_all, x87::add_all] {
        family(&mut table);
    }
    let registers = registers::file();
    let units = [UnitInfo::new("any", 4)].into_iter().collect();
    let pipeline = Pipeline { issue_width: 4, units, taken_branch: 1, interlocks: true, compare_jumps: None };
    let isa = Isa {
        instructions: table.rows,
        abi: registers::abi(&registers),
        registers,
        pipeline,
        traits: Traits {
            issues_out_of_order: true,
            renames_registers: true,
            predicts_branches: true,
            jumps_are_free: true,
            gains_from_guesses: true,
            long_immediates_are_free: true,
            ..Traits::default()
        },
        flags: Some(flags),
        aligned_access: false,
    };
    (isa, table.encodings)
}
