//! The contents of a section that `gimli` writes, with what the linker must fill in.

use super::image::{Contents, Relocation, RelocationBase};
use crate::targets::elf::sections::Section;
use gimli::write::{self, Address, EndianVec, RelocateWriter, RelocationTarget};
use gimli::{LittleEndian, SectionId};
use object::elf::{R_X86_64_32, R_X86_64_64, R_X86_64_PC32};

/// An offset of `.text`, which holds all that DWARF gives addresses of.
pub(super) fn code_address(offset: u64) -> Address {
    Address::Symbol { symbol: 0, addend: offset as i64 }
}

#[derive(Clone)]
pub(super) struct DwarfWriter {
    bytes: EndianVec<LittleEndian>,
    relocations: Vec<Relocation>,
}

impl DwarfWriter {
    pub fn new() -> DwarfWriter {
        DwarfWriter { bytes: EndianVec::new(LittleEndian), relocations: Vec::new() }
    }

    pub fn into_contents(self, align: u64) -> Contents {
        Contents { bytes: self.bytes.slice().into(), align, relocations: self.relocations }
    }
}

impl RelocateWriter for DwarfWriter {
    type Writer = EndianVec<LittleEndian>;

    fn writer(&self) -> &Self::Writer {
        &self.bytes
    }

    fn writer_mut(&mut self) -> &mut Self::Writer {
        &mut self.bytes
    }

    fn relocate(&mut self, write::Relocation { offset, target, addend, eh_pe, .. }: write::Relocation) {
        let (ty, section) = match target {
            RelocationTarget::Symbol(_) if eh_pe.is_some() => (R_X86_64_PC32, Section::Text),
            RelocationTarget::Symbol(_) => (R_X86_64_64, Section::Text),
            RelocationTarget::Section(SectionId::DebugAbbrev) => (R_X86_64_32, Section::DebugForms),
            RelocationTarget::Section(SectionId::DebugLine) => (R_X86_64_32, Section::DebugLines),
            RelocationTarget::Section(other) => unreachable!("{other:?} is not written"),
        };
        self.relocations.push(Relocation { offset: offset as u64, ty, base: RelocationBase::Section(section), addend });
    }
}
