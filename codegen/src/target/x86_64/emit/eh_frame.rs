//! The `.eh_frame` section, which holds the rules for unwinding.

use super::encode::Encoded;
use super::image::{Base, Contents, Relocation};
use super::sections::Section;
use super::unwind::{RETURN_ADDRESS, Rule, STACK_POINTER};
use gimli::write::{self, Address, CallFrameInstruction, CieId, EhFrame, EndianVec, RelocateWriter};
use gimli::{DW_EH_PE_pcrel, DW_EH_PE_sdata4, Encoding, Format, LittleEndian, Register};

pub(super) struct FrameTable {
    table: write::FrameTable,
    common: CieId,
}

impl FrameTable {
    pub fn new() -> FrameTable {
        let encoding = Encoding { address_size: 8, format: Format::Dwarf32, version: 1 };
        let mut common = write::CommonInformationEntry::new(encoding, 1, -8, Register(RETURN_ADDRESS));
        common.fde_address_encoding = DW_EH_PE_pcrel | DW_EH_PE_sdata4;
        common.add_instruction(instruction(Rule::Cfa(STACK_POINTER, 8)));
        common.add_instruction(instruction(Rule::Saved(RETURN_ADDRESS, -8)));
        let mut table = write::FrameTable::default();
        FrameTable { common: table.add_cie(common), table }
    }

    /// Adds the function at an offset of `.text`.
    pub fn add(&mut self, start: u64, code: &Encoded) {
        let address = Address::Symbol { symbol: 0, addend: start as i64 };
        let mut entry = write::FrameDescriptionEntry::new(address, code.bytes.len() as u32);
        code.rules.iter().for_each(|&(offset, rule)| entry.add_instruction(offset, instruction(rule)));
        self.table.add_fde(self.common, entry);
    }

    pub fn into_contents(self) -> Contents {
        let mut section = EhFrame(Writer { bytes: EndianVec::new(LittleEndian), relocations: Vec::new() });
        self.table.write_eh_frame(&mut section).expect("registers are saved at multiples of eight");
        let (bytes, relocations) = (section.0.bytes.into_vec(), section.0.relocations);
        Contents { size: bytes.len() as u64, bytes, align: 8, relocations }
    }
}

fn instruction(rule: Rule) -> CallFrameInstruction {
    match rule {
        Rule::Cfa(column, offset) => CallFrameInstruction::Cfa(Register(column), offset),
        Rule::CfaOffset(offset) => CallFrameInstruction::CfaOffset(offset),
        Rule::Saved(column, offset) => CallFrameInstruction::Offset(Register(column), offset),
        Rule::Restored(column) => CallFrameInstruction::Restore(Register(column)),
        Rule::Undefined(column) => CallFrameInstruction::Undefined(Register(column)),
    }
}

struct Writer {
    bytes: EndianVec<LittleEndian>,
    relocations: Vec<Relocation>,
}

impl RelocateWriter for Writer {
    type Writer = EndianVec<LittleEndian>;

    fn writer(&self) -> &Self::Writer {
        &self.bytes
    }

    fn writer_mut(&mut self) -> &mut Self::Writer {
        &mut self.bytes
    }

    /// The only addresses in the section are those of functions.
    fn relocate(&mut self, write::Relocation { offset, addend, .. }: write::Relocation) {
        let (ty, base) = (object::elf::R_X86_64_PC32, Base::Section(Section::Text));
        self.relocations.push(Relocation { offset: offset as u64, ty, base, addend });
    }
}
