//! Fascine's IR and its passes. Internal to Fascine: programs import the `fascine` crate.

mod analysis;
mod builder;
mod driver;
mod edit;
mod error;
pub mod interpret;
mod ir;
mod machine;
mod panics;
mod parallel;
mod passes;
mod targets;
#[cfg(test)]
mod testing;
mod text;
mod verify;

#[doc(inline)]
pub use analysis::sparse;
pub use builder::{Builder, CSignature, Variable};
pub use driver::{Compiled, Options, Trial, compile, history, table};
pub use edit::{Level, LoopsReached, MemoryCounts, PointsToReport, Statistics, Validation};
pub use error::Error;
pub use fascine_isa::{Condition, FloatCondition, Operator, Type};
pub use ir::{
    Access, AtomicOperator, Block, Data, KernelReport, Linkage, LoopHints, LoopReport, Module, Ordering, Param,
    Signature, Symbol, Value, Visibility,
};
pub use machine::{CType, Estimate, Target};
