//! The allocator's answer, as plain data.

use crate::{Block, Op, VReg};
use cranelift_entity::{EntityRef, PrimaryMap, entity_impl};
use fascine_isa::{CellSet, Reg};

/// A spill slot.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Slot(u32);
entity_impl!(Slot, "slot");

/// An instruction to insert.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Edit {
    Move {
        to: Reg,
        from: Reg,
    },
    Spill {
        to: Slot,
        from: Reg,
    },
    Reload {
        to: Reg,
        from: Slot,
    },
    /// Repeats `op`, the definition of `vreg`, with another result register.
    Rematerialise {
        to: Reg,
        vreg: VReg,
        op: Op,
    },
}

/// The side of an operation on which an edit goes. Nothing goes after a terminator.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Side {
    Before,
    After,
}

/// An edit within a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PlacedEdit {
    pub op: Op,
    pub side: Side,
    pub edit: Edit,
}

/// A request for a new block, through which every edge from `from` to `to` must pass.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SplitEdge {
    pub from: Block,
    pub to: Block,
    pub edits: Vec<Edit>,
}

/// A register for every operand, and the code that brings values to those registers.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Allocation {
    /// The registers of all operands, operation by operation.
    pub operand_registers: Vec<Reg>,
    /// Where each operation starts in `operand_registers`, then where the last one ends.
    pub first_operands: Vec<u32>,
    /// In order of operation and side, and within those in order of execution.
    pub edits: Vec<PlacedEdit>,
    /// In order of `from`, then `to`.
    pub split_edges: Vec<SplitEdge>,
    /// Rematerialisable definitions that must be deleted, in order. Their operands' registers mean nothing.
    pub dropped: Vec<Op>,
    /// Each slot's size in bytes: that of the type of its values' class.
    pub slot_sizes: PrimaryMap<Slot, u32>,
    /// The callee-saved cells that the function writes.
    pub callee_saved_used: CellSet,
}

impl Allocation {
    /// The register of each of an operation's operands.
    pub fn registers(&self, op: Op) -> &[Reg] {
        &self.operand_registers[self.first_operands[op.index()] as usize..self.first_operands[op.index() + 1] as usize]
    }

    /// The edits on one side of an operation, in order of execution.
    pub fn edits_at(&self, op: Op, side: Side) -> impl DoubleEndedIterator<Item = Edit> {
        let rest = &self.edits[self.edits.partition_point(|placed| (placed.op, placed.side) < (op, side))..];
        let count = rest.iter().take_while(|placed| (placed.op, placed.side) == (op, side)).count();
        rest[..count].iter().map(|placed| placed.edit)
    }

    pub fn is_dropped(&self, op: Op) -> bool {
        self.dropped.binary_search(&op).is_ok()
    }
}

/// Why a function has no allocation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    #[error("{block} is malformed: {cause}")]
    MalformedBlock { block: Block, cause: &'static str },
    #[error("the constraints of {op} cannot be met: {cause}")]
    Impossible { op: Op, cause: &'static str },
}
