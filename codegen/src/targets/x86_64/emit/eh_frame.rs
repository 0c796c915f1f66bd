//! The `.eh_frame` section, which holds the rules for unwinding.

use super::dwarf::{DwarfWriter, code_address};
use super::encode::Encoded;
use super::image::Contents;
use super::unwind::{RETURN_ADDRESS, Rule, STACK_POINTER};
use gimli::write::{self, CallFrameInstruction, CieId, EhFrame};
use gimli::{DW_EH_PE_pcrel, DW_EH_PE_sdata4, Encoding, Format, Register};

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
        let mut entry = write::FrameDescriptionEntry::new(code_address(start), code.bytes.len() as u32);
        code.rules.iter().for_each(|&(offset, rule)| entry.add_instruction(offset, instruction(rule)));
        self.table.add_fde(self.common, entry);
    }

    pub fn into_contents(self) -> Contents {
        let mut section = EhFrame(DwarfWriter::new());
        self.table.write_eh_frame(&mut section).expect("registers are saved at multiples of eight");
        section.0.into_contents(8)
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
