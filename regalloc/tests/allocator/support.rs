//! A machine to allocate for, and a short way to write functions.

use fascine_isa::vliw::registers::{GENERAL, general};
use fascine_isa::{CellSet, Class, Isa, Machine, Reg, vliw};
use fascine_regalloc::{
    Allocation, Allocator, Block, CopyKind, Edit, Environment, Error, Function, Listing, Op, Operand, Role, VReg, check,
};
use std::ops::Range;
use std::sync::LazyLock;

static SMALL: LazyLock<Isa> = LazyLock::new(|| isa(16));
static LARGE: LazyLock<Isa> = LazyLock::new(|| isa(64));

fn isa(registers: u32) -> Isa {
    let mut machine = Machine::default();
    machine.registers = registers;
    vliw::isa(&machine)
}

pub fn cells(range: Range<usize>) -> CellSet {
    range.map(CellSet::single).collect()
}

/// The modelled core with `r0` up to `count` to hand out, at most 13, of which those from `r8` are callee-saved.
pub fn machine(count: usize) -> Environment<'static> {
    let (registers, callee_saved) = (&SMALL.registers, SMALL.abi.callee_saved);
    Environment { registers, reserved: cells(count..16), callee_saved, spread: false, share_slots: true }
}

pub fn large_machine() -> Environment<'static> {
    Environment { registers: &LARGE.registers, callee_saved: LARGE.abi.callee_saved, ..machine(13) }
}

pub fn caller_saved(environment: &Environment) -> CellSet {
    cells(0..72) - environment.callee_saved - CellSet::single(15)
}

pub fn def(vreg: VReg) -> Operand {
    Operand { vreg, role: Role::Def }
}

pub fn early(vreg: VReg) -> Operand {
    Operand { vreg, role: Role::EarlyDef }
}

pub fn tied(vreg: VReg, used: u16) -> Operand {
    Operand { vreg, role: Role::TiedDef(used) }
}

pub fn read(vreg: VReg) -> Operand {
    Operand { vreg, role: Role::Use }
}

pub fn def_in(vreg: VReg, number: u32) -> Operand {
    Operand { vreg, role: Role::DedicatedDef(general(number)) }
}

pub fn read_in(vreg: VReg, number: u32) -> Operand {
    Operand { vreg, role: Role::DedicatedUse(general(number)) }
}

pub fn blocks(numbers: &[u32]) -> impl Iterator<Item = Block> {
    numbers.iter().copied().map(Block::from_u32)
}

#[derive(Default)]
pub struct Writer {
    pub listing: Listing,
}

impl Writer {
    pub fn vregs<const N: usize>(&mut self, class: Class) -> [VReg; N] {
        std::array::from_fn(|_| self.listing.add_vreg(class))
    }

    /// General values, each defined by an operation of its own.
    pub fn defined<const N: usize>(&mut self) -> [VReg; N] {
        let vregs = self.vregs(GENERAL);
        for vreg in vregs {
            self.op([def(vreg)]);
        }
        vregs
    }

    pub fn op(&mut self, operands: impl IntoIterator<Item = Operand>) -> Op {
        self.listing.add_op(operands, CellSet::EMPTY, None)
    }

    pub fn read_each(&mut self, vregs: &[VReg]) {
        for &vreg in vregs {
            self.op([read(vreg)]);
        }
    }

    pub fn copy(&mut self, kind: CopyKind, operands: impl IntoIterator<Item = Operand>) -> Op {
        self.listing.add_op(operands, CellSet::EMPTY, Some(kind))
    }

    pub fn call(&mut self, operands: impl IntoIterator<Item = Operand>) -> Op {
        self.listing.add_op(operands, caller_saved(&machine(13)), None)
    }

    /// Ends the block with a terminator that has no operands.
    pub fn jump(&mut self, successors: &[u32], frequency: f32) {
        self.op([]);
        self.listing.end_block(blocks(successors), frequency, false);
    }

    /// Ends the block with a return.
    pub fn finish(&mut self, environment: &Environment) -> Allocation {
        self.jump(&[], 1.0);
        self.allocate(environment).unwrap()
    }

    /// An allocation that the checker has accepted.
    pub fn allocate(&self, environment: &Environment) -> Result<Allocation, Error> {
        let allocation = Allocator::default().allocate(&self.listing, environment)?;
        assert_eq!(check(&self.listing, environment, &allocation), Ok(()), "{allocation:#?}");
        Ok(allocation)
    }

    pub fn edits_in(&self, allocation: &Allocation, block: u32) -> Vec<Edit> {
        let ops = self.listing.ops(Block::from_u32(block));
        let inside = allocation.edits.iter().filter(|placed| ops.contains(&(placed.op.as_u32() as usize)));
        inside.map(|placed| placed.edit).collect()
    }
}

/// The numbers of moves, spills, reloads and rematerialisations.
pub fn census(edits: impl IntoIterator<Item = Edit>) -> [usize; 4] {
    let mut counts = [0; 4];
    for edit in edits {
        match edit {
            Edit::Move { .. } => counts[0] += 1,
            Edit::Spill { .. } => counts[1] += 1,
            Edit::Reload { .. } => counts[2] += 1,
            Edit::Rematerialise { .. } => counts[3] += 1,
        }
    }
    counts
}

pub fn all_edits(allocation: &Allocation) -> impl Iterator<Item = Edit> {
    let on_edges = allocation.split_edges.iter().flat_map(|edge| edge.edits.iter().copied());
    allocation.edits.iter().map(|placed| placed.edit).chain(on_edges)
}

pub fn generals<const N: usize>(numbers: [u32; N]) -> [Reg; N] {
    numbers.map(general)
}
