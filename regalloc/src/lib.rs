//! Internal to Fascine: register allocation.
//!
//! [`Allocator`] finds an [`Allocation`] for a [`Function`], and [`check`] decides whether one is right. The steps are
//! in `allocator.rs`, and `docs/register-allocation.md` describes them.

mod allocation;
mod allocator;
mod assign;
mod cfg;
mod check;
mod choice;
mod constraints;
mod cut;
mod edits;
mod function;
mod interval;
mod liveness;
mod local;
mod occupancy;
mod parallel_copy;
mod point;
mod region;
mod resolve;
mod slots;
mod split;
mod stores;
mod tables;

pub use allocation::{Allocation, Edit, Error, PlacedEdit, Side, Slot, SplitEdge};
pub use allocator::Allocator;
pub use check::{Violation, check};
pub use function::{Block, CopyKind, Environment, Function, Listing, Op, Operand, Role, VReg};
pub use parallel_copy::{DuplicateDestination, Move, sequentialize};
