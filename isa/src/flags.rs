//! How a target with a flags register compares and chooses.
//!
//! The table has two levels. In the upper one a comparison gives an `i1` and a branch or a select takes one, as on any
//! other target, so the SSA passes move them freely. In the lower one a comparison gives the flags, which almost every
//! instruction destroys, and a consumer tests one *condition* of them. These tables lead from the first to the second.

use crate::InstrId;
use cranelift_entity::SecondaryMap;

/// One row for each condition. Conditions `2n` and `2n + 1` are opposites.
pub type ByCondition = [InstrId; 16];

/// A row that gives the flags, and the condition of them that stands for an `i1`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FlagSource {
    pub row: InstrId,
    pub condition: u8,
}

#[derive(Clone, Debug)]
pub struct Flags {
    /// For a row that gives an `i1`: what gives the flags from the same inputs.
    pub comparisons: SecondaryMap<InstrId, Option<FlagSource>>,
    /// For a row whose first input is an `i1`: the rows that take the flags there.
    pub consumers: SecondaryMap<InstrId, Option<ByCondition>>,
    /// Gives the flags from an `i1` in a register.
    pub test: FlagSource,
    /// Give an `i1` in a register from the flags.
    pub set: ByCondition,
}
