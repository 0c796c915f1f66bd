//! The physical registers, kept as their storage cells.

use cranelift_entity::PrimaryMap;
use fascine_isa::{CellSet, Isa, Reg, truncate};
use smallvec::SmallVec;
use std::sync::Arc;

/// What fills the bits that hold nothing. It is neither an extension nor an address.
pub(super) const JUNK: u128 = 0xdead_beef_dead_beef_dead_beef_dead_beef;

/// A register's cells, lowest first, and the bits in each of them.
type RegisterShape = (SmallVec<[u8; 2]>, u32);

#[derive(Clone)]
pub(crate) struct RegisterFile {
    cells: [u64; CellSet::CAPACITY],
    shapes: Arc<PrimaryMap<Reg, RegisterShape>>,
}

/// The contents of some cells.
pub(super) type Saved = Vec<(usize, u64)>;

impl RegisterFile {
    pub fn new(isa: &Isa) -> RegisterFile {
        let shapes = isa.registers.all.values().map(|info| {
            let bits = isa.registers[info.class].ty.bits() / info.cells.len() as u32;
            (info.cells.iter().map(|cell| cell as u8).collect(), bits)
        });
        // Each cell starts with other contents, so that restoring the wrong one shows.
        let mut cells = std::array::from_fn(|cell| (JUNK as u32 ^ cell as u32).into());
        isa.abi.status.iter().for_each(|cell| cells[cell] = 0);
        RegisterFile { cells, shapes: Arc::new(shapes.collect()) }
    }

    pub fn read(&self, reg: Reg) -> u128 {
        let (cells, bits) = &self.shapes[reg];
        cells.iter().rev().fold(0, |value, &cell| value << bits | truncate(self.cells[usize::from(cell)].into(), *bits))
    }

    pub fn write(&mut self, reg: Reg, mut value: u128) {
        let (cells, bits) = &self.shapes[reg];
        for &cell in cells {
            self.cells[usize::from(cell)] = truncate(value, *bits) as u64;
            value >>= bits;
        }
    }

    /// Fills cells with junk. Its low bits vary with `salt`, since a predicate has only one.
    pub fn spoil(&mut self, cells: CellSet, salt: u64) {
        cells.iter().for_each(|cell| self.cells[cell] = JUNK as u64 ^ (salt >> (cell % 4) & 0xff));
    }

    pub fn save(&self, cells: CellSet) -> Saved {
        cells.iter().map(|cell| (cell, self.cells[cell])).collect()
    }

    pub fn restore(&mut self, saved: &Saved) {
        saved.iter().for_each(|&(cell, contents)| self.cells[cell] = contents);
    }

    /// The first register that is not as it was saved.
    pub fn changed(&self, saved: &Saved) -> Option<Reg> {
        let &(cell, _) = saved.iter().find(|&&(cell, contents)| self.cells[cell] != contents)?;
        self.shapes.iter().find(|(_, (cells, _))| cells.contains(&(cell as u8))).map(|(reg, _)| reg)
    }
}
