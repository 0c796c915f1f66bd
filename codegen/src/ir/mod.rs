//! The one IR that holds a function from the builder to bundles.
//!
//! What a function may contain depends on its [`Stage`]. Dupont de Dinechin, "Using the SSA-Form in a Code Generator",
//! section 2, gives the requirements: several results, naming constraints as operand data, and φ-functions and
//! parallel copies as ordinary operations.

mod access;
mod append;
mod edges;
mod failure;
mod function;
mod hints;
mod location;
mod loop_report;
mod module;
mod notes;
mod operation;
mod region;
mod signature;
mod weights;

pub use access::{Access, AtomicOperator, Ordering};
pub(crate) use failure::{Failure, PassResult};
pub(crate) use function::{Constant, Function, Origin, SlotData, SlotKind, Stage};
pub use hints::LoopHints;
pub(crate) use location::Location;
pub use loop_report::{KernelReport, LoopReport};
pub use module::{Data, Linkage, Module, Visibility};
pub(crate) use module::{DataPiece, SymbolData, Symbols};
pub(crate) use notes::Notes;
pub(crate) use operation::{Opcode, Operand};
pub(crate) use region::{Object, Parts, Region};
pub(crate) use signature::{Extension, Role, Tail};
pub use signature::{Param, Signature};
pub(crate) use weights::EdgeWeights;

use cranelift_entity::entity_impl;

/// A value of one function: an operation's result, a parameter or a constant.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Value(u32);
entity_impl!(Value, "v");

/// A basic block of one function.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Block(u32);
entity_impl!(Block, "b");

/// The name of a function, a data object or a block, in one module.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Symbol(u32);
entity_impl!(Symbol, "symbol");

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Op(u32);
entity_impl!(Op, "op");

/// A piece of the stack frame.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Slot(u32);
entity_impl!(Slot, "s");

/// A jump table: block addresses in read-only data.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Table(u32);
entity_impl!(Table, "t");

/// The signature of a call.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct CallSignature(u32);
entity_impl!(CallSignature, "signature");

/// A map that has its first entries already. One with only the capacity takes a slow path for each new key.
pub(crate) fn side_table<K: cranelift_entity::EntityRef, V: Clone + Default>(
    keys: usize,
) -> cranelift_entity::SecondaryMap<K, V> {
    let mut table = cranelift_entity::SecondaryMap::new();
    table.resize(keys);
    table
}
