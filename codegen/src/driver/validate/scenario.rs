//! A scenario: one input of a function with all that its callees do, and what the function must do in return.
//!
//! It names nothing in the function, so any version can play it.

use super::objects::Allocation;
use crate::interpret::{Extent, Passing, ScatteredMemory};
use rustc_hash::FxHashSet;

pub(super) struct Scenario {
    pub arguments: Vec<u128>,
    pub memory: ScatteredMemory,
    /// Any other address faults.
    pub extents: Vec<Extent>,
    pub calls: Vec<Exchange>,
    pub ending: Ending,
    /// The work that the original did: operations, and bytes that it moved in blocks.
    pub work: u64,
}

/// One call: what the callee looks at, in order, and then what it does.
pub(super) struct Exchange {
    pub callee: u32,
    pub arguments: Vec<(Passing, Expected)>,
    /// With how many bytes.
    pub reads: Vec<(Whereabouts, u32, Expected)>,
    pub status: Vec<(usize, u64)>,
    pub writes: Vec<(Whereabouts, u32, u128)>,
    pub results: Vec<(Passing, u128)>,
}

/// An address. A callee learns where a local is, in each version, from the first pointer into it that it gets.
#[derive(Clone, Copy, Debug)]
pub(super) enum Whereabouts {
    Fixed(u32),
    InLocal { object: Allocation, offset: u32 },
}

pub(super) enum Expected {
    Bits(u128),
    AddressInLocal {
        object: Allocation,
        offset: u32,
    },
    /// The address of these bytes.
    Aggregate(Vec<Option<u8>>),
    Anything,
}

pub(super) enum Ending {
    Return {
        results: Vec<(Passing, Expected)>,
        status: Vec<(usize, u64)>,
        memory: ScatteredMemory,
        /// The addresses at which `memory` does not count.
        unspecified: FxHashSet<u32>,
    },
    Trap,
    /// The last call does not return.
    InCall,
}

/// How a value travels, with the bits above it that its extension promises.
pub(super) fn extended(passing: &Passing) -> Passing {
    let mut wide = passing.clone();
    if wide.param.extension != crate::ir::Extension::Any && wide.param.ty.bits() < 32 {
        wide.param.ty = fascine_isa::Type::I32;
    }
    wide
}
