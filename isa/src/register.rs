//! Registers and their classes.
//!
//! A register is a name for one or more storage *cells*. Two registers overlap when they share a cell, which is all
//! that the allocator, the schedulers and the simulator need to know about pairs.

use crate::Type;
use cranelift_entity::{PrimaryMap, entity_impl};
use std::ops;

/// An architectural register.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Reg(u32);
entity_impl!(Reg, "reg");

impl Reg {
    pub const fn numbered(index: u32) -> Reg {
        Reg(index)
    }
}

/// A set of registers that an operand may name. Classes may share registers, and their registers may overlap.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Class(u32);
entity_impl!(Class, "class");

impl Class {
    pub const fn numbered(index: u32) -> Class {
        Class(index)
    }
}

/// A set of storage cells.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct CellSet(u128);

impl CellSet {
    pub const EMPTY: CellSet = CellSet(0);
    /// Cells are numbered below this.
    pub const CAPACITY: usize = 128;

    pub const fn single(cell: usize) -> CellSet {
        CellSet(1 << cell)
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub fn len(self) -> usize {
        self.0.count_ones() as usize
    }

    pub fn overlaps(self, other: CellSet) -> bool {
        self.0 & other.0 != 0
    }

    pub fn contains_all(self, other: CellSet) -> bool {
        self.0 & other.0 == other.0
    }

    /// The cells, in rising order.
    pub fn iter(mut self) -> impl Iterator<Item = usize> {
        std::iter::from_fn(move || {
            let cell = (self.0 != 0).then(|| self.0.trailing_zeros() as usize)?;
            self.0 &= self.0 - 1;
            Some(cell)
        })
    }
}

impl ops::BitOr for CellSet {
    type Output = CellSet;

    fn bitor(self, other: CellSet) -> CellSet {
        CellSet(self.0 | other.0)
    }
}

impl ops::BitOrAssign for CellSet {
    fn bitor_assign(&mut self, other: CellSet) {
        self.0 |= other.0;
    }
}

impl ops::BitAnd for CellSet {
    type Output = CellSet;

    fn bitand(self, other: CellSet) -> CellSet {
        CellSet(self.0 & other.0)
    }
}

impl ops::Sub for CellSet {
    type Output = CellSet;

    fn sub(self, other: CellSet) -> CellSet {
        CellSet(self.0 & !other.0)
    }
}

impl FromIterator<CellSet> for CellSet {
    fn from_iter<I: IntoIterator<Item = CellSet>>(sets: I) -> CellSet {
        sets.into_iter().fold(CellSet::EMPTY, ops::BitOr::bitor)
    }
}

#[derive(Clone, Debug)]
pub struct RegInfo {
    pub name: String,
    /// The widest class that holds the register.
    pub class: Class,
    /// The lowest cell holds the lowest bits.
    pub cells: CellSet,
    /// A pair's low and high register.
    pub halves: Option<[Reg; 2]>,
}

#[derive(Clone, Debug)]
pub struct ClassInfo {
    pub name: &'static str,
    /// The integer type that fills a member.
    pub ty: Type,
    /// The members that this machine has. An operand field holds an index into this list.
    pub members: Vec<Reg>,
    /// The width of an operand field.
    pub field_bits: u32,
}

impl ClassInfo {
    /// Whether its values can wait in memory. No instruction stores or loads the flags.
    pub fn can_spill(&self) -> bool {
        self.ty != Type::Flags
    }
}

/// A target's registers: all of them, though a machine's classes may list only some.
#[derive(Clone, Debug)]
pub struct Registers {
    pub all: PrimaryMap<Reg, RegInfo>,
    pub classes: PrimaryMap<Class, ClassInfo>,
    /// The legal types, each with the class that holds its values. Integers come first, narrowest first.
    pub homes: Vec<(Type, Class)>,
}

impl Registers {
    /// Whether a class is only some of the registers of another.
    pub fn is_subclass(&self, class: Class) -> bool {
        self[class].members.first().is_some_and(|&member| self[member].class != class)
    }

    /// The class that holds values of a type, if the type is legal.
    #[inline]
    pub fn class_of(&self, ty: Type) -> Option<Class> {
        self.homes.iter().find(|(legal, _)| *legal == ty).map(|&(_, class)| class)
    }

    /// The register of this machine with a name.
    pub fn named(&self, name: &str) -> Option<Reg> {
        let (reg, info) = self.all.iter().find(|(_, info)| info.name == name)?;
        self.classes[info.class].members.contains(&reg).then_some(reg)
    }

    /// The register of `class` that is made of exactly these cells.
    pub fn with_cells(&self, class: Class, cells: CellSet) -> Option<Reg> {
        self.classes[class].members.iter().copied().find(|&reg| self.all[reg].cells == cells)
    }
}

impl ops::Index<Reg> for Registers {
    type Output = RegInfo;

    #[inline]
    fn index(&self, reg: Reg) -> &RegInfo {
        &self.all[reg]
    }
}

impl ops::Index<Class> for Registers {
    type Output = ClassInfo;

    #[inline]
    fn index(&self, class: Class) -> &ClassInfo {
        &self.classes[class]
    }
}
