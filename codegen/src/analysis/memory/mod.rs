//! Memory SSA, with the regions that it is built on and the bytes that an access touches.

mod places;
mod regions;
mod ssa;

pub(crate) use places::bytes_overlap;
pub(crate) use places::{Address, AddressBase, ByteSpan, current, is_plain, moved_value};
pub(crate) use regions::{RegionSet, Regions};
pub(crate) use ssa::{MemoryNode, MemoryNodeData, MemorySsa};
