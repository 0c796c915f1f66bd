//! What the allocator needs to know about a function and its machine.

use cranelift_entity::{PrimaryMap, entity_impl};
use fascine_isa::{CellSet, Class, Reg, Registers};
use std::ops::Range;

/// A virtual register. It may have any number of definitions; where none reaches a use, any register will do.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct VReg(u32);
entity_impl!(VReg, "v");

/// A block's place in the layout, which should be close to a reverse post-order. Block 0 is the entry.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Block(u32);
entity_impl!(Block, "block");

/// An operation's place in the layout.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Op(u32);
entity_impl!(Op, "op");

/// One mention of a virtual register. An operation reads its uses, destroys its clobbers, then writes its definitions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Operand {
    pub vreg: VReg,
    pub role: Role,
}

/// What an operation does with an operand, and which registers it can name there.
///
/// Only dedicated operands may be reserved or lie outside the value's class, and only a dedicated definition is ever
/// given a register that its operation clobbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Use,
    DedicatedUse(Reg),
    Def,
    DedicatedDef(Reg),
    /// A definition in the register of the use with this index among the operands. The two may name different virtual
    /// registers, at the price of a move.
    TiedDef(u16),
    /// A definition that overlaps no use.
    EarlyDef,
}

impl Role {
    pub fn is_use(self) -> bool {
        matches!(self, Role::Use | Role::DedicatedUse(_))
    }
}

/// An operation that does nothing if its operands get matching registers. Its operands come in any order, except that
/// a low half precedes a high one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CopyKind {
    /// Defines a copy of its use.
    Whole,
    /// Defines the low half of the pair that it uses.
    Low,
    /// Defines the high half of the pair that it uses.
    High,
    /// Defines a pair from its two uses.
    Pair,
}

/// A function on virtual registers.
///
/// Each block holds the operations that follow those of the block before it. The last of them is its terminator. No
/// edge leads to the entry block.
pub trait Function {
    fn block_count(&self) -> usize;
    fn vreg_count(&self) -> usize;
    /// The indices of a block's operations.
    fn ops(&self, block: Block) -> Range<usize>;
    /// A successor that is listed several times counts as one edge.
    fn successors(&self, block: Block) -> &[Block];
    /// How often the block runs, on any positive scale.
    fn frequency(&self, block: Block) -> f32;
    /// Whether the edges that leave the block cannot be split.
    fn has_rigid_edges(&self, block: Block) -> bool;
    fn operands(&self, op: Op) -> &[Operand];
    fn clobbers(&self, op: Op) -> CellSet;
    fn copy_kind(&self, op: Op) -> Option<CopyKind>;
    fn class(&self, vreg: VReg) -> Class;
    /// Whether the value's definition gives the same result anywhere and has no other effect. The mark counts only if
    /// there is one definition: the sole operand, a [`Role::Def`], of an operation that clobbers nothing.
    fn is_rematerialisable(&self, vreg: VReg) -> bool;
}

/// The registers that a function may use, and how it should use them.
#[derive(Clone, Copy, Debug)]
pub struct Environment<'a> {
    pub registers: &'a Registers,
    /// Cells that only dedicated operands may name.
    pub reserved: CellSet,
    /// Cells whose first use costs a save and a restore.
    pub callee_saved: CellSet,
    /// Whether to take free caller-saved registers in turn, which spares a later scheduler false dependences.
    pub spread: bool,
    /// Whether values may share a spill slot. They must not in a function that calls one that returns twice.
    pub share_slots: bool,
}

/// A [`Function`] held in flat tables and written in layout order.
#[derive(Clone, Debug, Default)]
pub struct Listing {
    blocks: PrimaryMap<Block, ListedBlock>,
    ops: PrimaryMap<Op, ListedOp>,
    vregs: PrimaryMap<VReg, ListedVReg>,
    operands: Vec<Operand>,
    successors: Vec<Block>,
}

#[derive(Clone, Debug)]
struct ListedBlock {
    ops: Range<usize>,
    successors: Range<usize>,
    frequency: f32,
    rigid: bool,
}

#[derive(Clone, Debug)]
struct ListedOp {
    operands: Range<u32>,
    clobbers: CellSet,
    copy: Option<CopyKind>,
}

#[derive(Clone, Debug)]
struct ListedVReg {
    class: Class,
    rematerialisable: bool,
}

impl Listing {
    /// Empties the listing and keeps its memory.
    pub fn clear(&mut self) {
        self.blocks.clear();
        self.ops.clear();
        self.vregs.clear();
        self.operands.clear();
        self.successors.clear();
    }

    pub fn add_vreg(&mut self, class: Class) -> VReg {
        self.vregs.push(ListedVReg { class, rematerialisable: false })
    }

    pub fn mark_rematerialisable(&mut self, vreg: VReg) {
        self.vregs[vreg].rematerialisable = true;
    }

    pub fn add_op(
        &mut self,
        operands: impl IntoIterator<Item = Operand>,
        clobbers: CellSet,
        copy: Option<CopyKind>,
    ) -> Op {
        let first = self.operands.len() as u32;
        self.operands.extend(operands);
        self.ops.push(ListedOp { operands: first..self.operands.len() as u32, clobbers, copy })
    }

    /// Makes a block of the operations added since the last block.
    pub fn end_block(&mut self, successors: impl IntoIterator<Item = Block>, frequency: f32, rigid: bool) -> Block {
        let ops = self.blocks.last().map_or(0, |(_, block)| block.ops.end)..self.ops.len();
        let first = self.successors.len();
        self.successors.extend(successors);
        self.blocks.push(ListedBlock { ops, successors: first..self.successors.len(), frequency, rigid })
    }
}

impl Function for Listing {
    fn block_count(&self) -> usize {
        self.blocks.len()
    }

    fn vreg_count(&self) -> usize {
        self.vregs.len()
    }

    fn ops(&self, block: Block) -> Range<usize> {
        self.blocks[block].ops.clone()
    }

    fn successors(&self, block: Block) -> &[Block] {
        &self.successors[self.blocks[block].successors.clone()]
    }

    fn frequency(&self, block: Block) -> f32 {
        self.blocks[block].frequency
    }

    fn has_rigid_edges(&self, block: Block) -> bool {
        self.blocks[block].rigid
    }

    #[inline]
    fn operands(&self, op: Op) -> &[Operand] {
        let Range { start, end } = self.ops[op].operands;
        &self.operands[start as usize..end as usize]
    }

    #[inline]
    fn clobbers(&self, op: Op) -> CellSet {
        self.ops[op].clobbers
    }

    #[inline]
    fn copy_kind(&self, op: Op) -> Option<CopyKind> {
        self.ops[op].copy
    }

    #[inline]
    fn class(&self, vreg: VReg) -> Class {
        self.vregs[vreg].class
    }

    #[inline]
    fn is_rematerialisable(&self, vreg: VReg) -> bool {
        self.vregs[vreg].rematerialisable
    }
}
