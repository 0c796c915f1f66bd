//! What a bundle may hold, and what its operations may hand to one another.
//!
//! Issue slots are counted, not assigned. Where instructions can use only some slots, and any two such sets of slots are
//! nested or apart, an assignment exists exactly if no set is asked for more than its size (Hall's theorem). So each set
//! is a unit, and an operation also takes a share of the units around its own.

use crate::{CellSet, Unit};
use cranelift_entity::{EntityRef, PrimaryMap};
use std::ops::{Add, AddAssign, RangeInclusive, Sub, SubAssign};

/// What a bundle may hold, and what happens when it comes too early.
#[derive(Clone, Debug)]
pub struct Pipeline {
    /// Words in a bundle. One operation with its long immediate is always a legal bundle; on a core of width one it
    /// takes two cycles.
    pub issue_width: u32,
    pub units: PrimaryMap<Unit, UnitInfo>,
    /// Cycles lost after a taken jump, call or return. Results in flight advance during them.
    pub taken_branch: u32,
    /// Whether a bundle that comes too early stalls. If not, it is an error.
    pub interlocks: bool,
    /// Set if a branch can make its own comparison.
    pub compare_jumps: Option<CompareJumps>,
}

/// A kind of functional unit, or a set of issue slots.
#[derive(Clone, Debug)]
pub struct UnitInfo {
    pub name: &'static str,
    /// Operations of this kind in one bundle.
    pub count: u32,
    /// What such an operation takes of other units.
    pub also: &'static [(Unit, u32)],
}

impl UnitInfo {
    pub const fn new(name: &'static str, count: u32) -> UnitInfo {
        UnitInfo { name, count, also: &[] }
    }
}

/// The ways in which a branch can make its own comparison. A `Target` that is out of reach takes one more word.
#[derive(Clone, Debug)]
pub struct CompareJumps {
    /// The unit of a branch that makes its own comparison, on a result of its bundle. No predicate is written.
    pub new_value_jump: Unit,
    /// A comparison and the branch on it are one word, in the branch's slot, if they name only these cells.
    pub compound_cells: CellSet,
    /// The bits of the `Target` of either kind.
    pub short_target_bits: u32,
}

/// How a row behaves in a bundle, beyond its unit and its latency.
#[derive(Clone, Debug)]
pub struct Packing {
    /// Without a long immediate.
    pub words: u32,
    /// Who can read the first output in the bundle that makes it.
    pub forwarding: Forwarding,
    /// The inputs that can be such an output.
    pub forwarded: Vec<Forwarded>,
    /// Set on a comparison that a branch can make itself.
    pub jump_test: Option<JumpTest>,
    /// Whether the first output reaches an early input one cycle after its latency.
    pub is_late: bool,
    /// One bit for each input that is needed at the start of the pipeline, such as an address.
    pub early_inputs: u8,
}

impl Default for Packing {
    fn default() -> Packing {
        let forwarding = Forwarding::None;
        Packing { words: 1, forwarding, forwarded: Vec::new(), jump_test: None, is_late: false, early_inputs: 0 }
    }
}

/// Who can read a result in the bundle that makes it. If the producer is guarded, the reader needs the same guard.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Forwarding {
    None,
    /// The inputs that are [`Forwarded`].
    Inputs,
    /// Those, and the comparison of a new-value jump.
    InputsAndJumps,
}

/// An input that can be a result of its own bundle, and what the operation then takes.
#[derive(Clone, Copy, Debug)]
pub struct Forwarded {
    pub input: u8,
    pub unit: Unit,
    pub more_words: u32,
}

#[derive(Clone, Debug)]
pub struct JumpTest {
    /// What an immediate operand may be.
    pub immediates: RangeInclusive<i64>,
    /// Whether it can be part of a compound, and not only of a new-value jump.
    pub compounds: bool,
}

/// A number of words and a share of each unit, one byte each, so that one subtraction compares them all.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Demand(u128);

impl Demand {
    pub const NONE: Demand = Demand(0);
    const TOP_BITS: u128 = u128::from_ne_bytes([0x80; 16]);

    pub fn of_words(words: u32) -> Demand {
        Demand(words.into())
    }

    fn of_unit(unit: Unit, count: u32) -> Demand {
        Demand(u128::from(count) << (8 + 8 * unit.index()))
    }

    pub fn words(self) -> u32 {
        (self.0 as u8).into()
    }

    pub fn share(self, unit: Unit) -> u32 {
        ((self.0 >> (8 + 8 * unit.index())) as u8).into()
    }

    /// Whether no part is larger than that of `capacity`.
    pub fn fits(self, capacity: Demand) -> bool {
        ((capacity.0 | Demand::TOP_BITS) - self.0) & Demand::TOP_BITS == Demand::TOP_BITS
    }
}

impl Add for Demand {
    type Output = Demand;

    fn add(self, other: Demand) -> Demand {
        Demand(self.0 + other.0)
    }
}

impl Sub for Demand {
    type Output = Demand;

    fn sub(self, other: Demand) -> Demand {
        Demand(self.0 - other.0)
    }
}

impl AddAssign for Demand {
    fn add_assign(&mut self, other: Demand) {
        *self = *self + other;
    }
}

impl SubAssign for Demand {
    fn sub_assign(&mut self, other: Demand) {
        *self = *self - other;
    }
}

impl Pipeline {
    /// What one bundle has.
    pub fn capacity(&self) -> Demand {
        let units = self.units.iter().map(|(unit, info)| Demand::of_unit(unit, info.count));
        units.fold(Demand::of_words(self.issue_width), Demand::add)
    }

    /// What an operation takes of it. One that is too long has its bundle to itself.
    pub fn demand(&self, unit: Unit, words: u32) -> Demand {
        let units = self.shares(unit).map(|(unit, count)| Demand::of_unit(unit, count));
        units.fold(Demand::of_words(words.min(self.issue_width)), Demand::add)
    }

    /// Each unit that an operation of a unit takes, its own first, and how much of it.
    pub fn shares(&self, unit: Unit) -> impl Iterator<Item = (Unit, u32)> {
        [(unit, 1)].into_iter().chain(self.units[unit].also.iter().copied())
    }
}
