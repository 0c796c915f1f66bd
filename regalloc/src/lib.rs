//! Internal to Fascine: register allocation.

mod allocation;
mod function;
mod parallel_copy;

pub use allocation::{Allocation, Edit, Error, PlacedEdit, Side, Slot, SplitEdge};
pub use function::{Block, CopyKind, Environment, Function, Listing, Op, Operand, Role, VReg};
pub use parallel_copy::{DuplicateDestination, Move, sequentialize};

// The entry points that this interface serves:
//
//     Allocator::default().allocate(&impl Function, &Environment) -> Result<Allocation, Error>
//     check(&impl Function, &Environment, &Allocation) -> Result<(), Violation>
