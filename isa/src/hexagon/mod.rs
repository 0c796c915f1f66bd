//! Qualcomm's Hexagon V67, without its vector extension: four slots, 32 registers that pair up, and four predicates.
//!
//! A row's syntax is the whole instruction but for its guard, and leaves the `#` or `##` of an immediate to the printer.
//! A predicate has eight bits. Branches and guards read only the lowest, and every row here writes all eight alike.

mod arithmetic;
mod comparisons;
mod compounds;
mod control;
mod floats;
mod frames;
mod memory;
mod multiplies;
mod packed;
mod packets;
pub mod registers;
mod row;
mod text;
mod threads;

pub use text::{Field, write_instruction, write_new_value_jump};

use crate::{Isa, Traits};

/// The tables of the V67.
pub fn isa() -> Isa {
    let mut table = row::Table::default();
    for family in [
        control::rows,
        arithmetic::rows,
        comparisons::rows,
        multiplies::rows,
        compounds::rows,
        packed::rows,
        floats::rows,
        memory::rows,
        frames::rows,
        threads::rows,
    ] {
        family(&mut table);
    }
    packets::annotate(&mut table.rows);
    let registers = registers::file();
    Isa {
        instructions: table.rows,
        abi: registers::abi(&registers),
        pipeline: packets::pipeline(&registers),
        traits: Traits {
            stalls_need_no_bundle: true,
            forwards_within_bundle: true,
            orders_memory_within_bundle: true,
            bundles_span_blocks: true,
            zero_count_runs_once: true,
            loop_end_excludes_branch: true,
            ..Traits::default()
        },
        registers,
        flags: None,
        aligned_access: true,
    }
}
