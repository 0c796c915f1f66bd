//! Decides whether an allocation is right, sharing no code or analysis with the allocator.

mod flow;
mod form;

use crate::{Allocation, Block, Edit, Environment, Function, Op, VReg};

/// What is wrong with an allocation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Violation {
    #[error("the allocation is malformed: {cause}")]
    Malformed { cause: &'static str },
    #[error("operand {index} of {op} {cause}")]
    Operand { op: Op, index: usize, cause: &'static str },
    #[error("{edit:?} {cause}")]
    Edit { edit: Edit, cause: &'static str },
    #[error("the edge from {from} to {to} is split, but {cause}")]
    Edge { from: Block, to: Block, cause: &'static str },
    #[error("{used} does not receive the value that {defined} gives {vreg}")]
    WrongValue { vreg: VReg, defined: Op, used: Op },
    #[error("callee-saved cell {cell} is written but not listed")]
    Unsaved { cell: usize },
}

/// Checks that every constraint is met and that, on every path, each use reads the latest definition of its value.
///
/// The function must be one that the allocator accepts. The allocation may be anything.
pub fn check(function: &impl Function, environment: &Environment, allocation: &Allocation) -> Result<(), Violation> {
    form::check(function, environment, allocation)?;
    flow::check(function, environment.registers, allocation)
}
