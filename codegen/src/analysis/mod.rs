//! Facts about a function, computed when a pass needs them and never kept across a change.

mod crowds;
mod dependence;
mod dominators;
mod frequency;
mod groups;
mod induction;
#[cfg(test)]
mod induction_tests;
mod linear;
mod live_cells;
mod liveness;
mod loops;
#[cfg(test)]
mod tests;
mod trips;

pub(crate) use crowds::{CROWD, Crowds};
pub(crate) use dependence::Dependences;
pub(crate) use dominators::Dominators;
pub(crate) use frequency::Frequencies;
pub(crate) use groups::Groups;
pub(crate) use induction::{Evolution, Induction, invariant};
pub(crate) use linear::{Linear, SumReader, Unknown, bytes_touched};
pub(crate) use live_cells::{LiveCells, register_cells};
pub(crate) use liveness::Liveness;
pub(crate) use loops::{Loop, Loops, has_cycle};
pub(crate) use trips::{Span, TripCount};

use crate::ir::{Function, Value};
use cranelift_entity::SecondaryMap;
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

/// How many sources name each value.
pub(crate) fn count_uses(function: &Function) -> SecondaryMap<Value, u32> {
    let mut uses = SecondaryMap::new();
    uses.resize(function.value_count());
    function.all_ops().flat_map(|op| function.source_values(op)).for_each(|value| uses[value] += 1);
    uses
}
