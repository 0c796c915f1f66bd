//! Fascine's IR and its passes. Internal to Fascine: programs import the `fascine` crate.

mod analysis;
mod build;
mod c_abi;
mod error;
mod finish;
pub mod history;
pub mod interpret;
mod ir;
mod loops;
mod lower;
mod memory;
mod opt;
mod panics;
mod pipeline;
mod schedule;
mod select;
mod simd;
pub mod sparse;
mod ssa;
mod target;
mod technique;
#[cfg(test)]
mod testing;
mod text;
mod validate;
mod verify;

pub use build::{Builder, Variable};
pub use c_abi::{CSignature, CType};
pub use error::Error;
pub use fascine_isa::{Condition, FloatCondition, Operator, Type};
pub use ir::{
    Access, AtomicOperator, Block, Data, Linkage, LoopHints, Module, Ordering, Param, Signature, Symbol, Value,
    Visibility,
};
pub use memory::clients::MemoryCounts;
pub use memory::points_to::PointsToReport;
pub use pipeline::{Compiled, Estimate, KernelReport, Level, LoopReport, Options, Statistics, Trial, compile};
pub use target::Target;
pub use validate::{LoopsReached, Validation};
