//! Facts about a function, computed when a pass needs them and never kept across a change.

mod crowds;
mod dependence;
mod dominators;
mod frequency;
mod groups;
mod induction;
#[cfg(test)]
mod induction_tests;
mod joins;
mod linear;
mod live_cells;
mod liveness;
mod loops;
pub(crate) mod memory;
mod origins;
pub(crate) mod schedule;
pub mod sparse;
mod speculation;
#[cfg(test)]
mod tests;
mod timing;
mod trips;
mod uses;

pub(crate) use crowds::{CROWD, Crowds};
pub(crate) use dependence::Dependences;
pub(crate) use dominators::Dominators;
pub(crate) use frequency::Frequencies;
pub(crate) use groups::Groups;
pub(crate) use induction::{Evolution, Induction, invariant};
pub use joins::JoinCounts;
pub(crate) use joins::{Frontiers, JoinSets};
pub(crate) use linear::{Linear, SumReader, Unknown, bytes_touched};
pub(crate) use live_cells::{LiveCells, register_cells};
pub(crate) use liveness::Liveness;
pub(crate) use loops::{Loop, Loops, has_cycle};
pub(crate) use origins::{Origins, Provenance};
pub(crate) use speculation::Treatment;
pub(crate) use timing::Timing;
pub(crate) use trips::{Span, TripCount};
pub(crate) use uses::{condition_of, count_uses, has_clear_upper_half, operator_of, read_in_place};

use crate::ir::Function;
use fascine_isa::Isa;

/// The three views of the control-flow graph that most decisions about placement need.
pub(crate) struct Flow {
    pub dominators: Dominators,
    pub loops: Loops,
    pub frequencies: Frequencies,
}

impl Flow {
    pub fn of(function: &Function, isa: &Isa) -> Flow {
        let dominators = Dominators::of(function);
        let loops = Loops::of(function, &dominators);
        Flow { frequencies: Frequencies::of(function, &loops, isa), dominators, loops }
    }
}
