//! Writes a module of bundled functions as assembly for LLVM's assembler.

use super::packet::PacketWriter;
use crate::Error;
use crate::analysis::schedule;
use crate::analysis::schedule::packets;
use crate::ir::{Function, Module};
use crate::panics::on_function;
use crate::targets::elf::sections::Section;
use crate::targets::elf::{Dialect, Text};
use crate::targets::labels::{Labels, named_tables};
use cranelift_entity::{EntityRef, EntitySet};
use fascine_isa::Isa;
use std::fmt::{self, Write};

/// Instructions are fetched in rows of so many bytes.
const CODE_ALIGNMENT: u32 = 16;

/// The assembler keeps `.L` names to itself, and its versions do not agree on escapes in a name.
const DIALECT: Dialect =
    Dialect { pointer_bytes: 4, can_quote: |name| !name.starts_with(".L") && !name.contains(['"', '\\', '\r', '\0']) };

pub(super) fn module_text(module: &Module, isa: &Isa) -> Result<String, Error> {
    let mut text = Text::new(&module.symbols, DIALECT);
    for (number, function) in module.functions.iter().enumerate() {
        let prefix = format!("{}{number}", text.prefix);
        on_function("emit", module.symbols.name(function.symbol), || write_function(&mut text, function, isa, &prefix))
            .expect("a string takes any text");
    }
    text.finish(module)
}

fn write_function(text: &mut Text, function: &Function, isa: &Isa, prefix: &str) -> fmt::Result {
    let (name, labels) = (text.defined_name(function.symbol), Labels::of(function));
    writeln!(text, "\n\t.text\n\t.balign {CODE_ALIGNMENT}\n\t.type {name}, @function\n{name}:")?;
    let all: Vec<_> = packets(function, isa).collect();
    let mut packets = all.iter().zip(schedule::of_each(function, isa, &all)).peekable();
    let mut writer = PacketWriter { function, isa, prefix, begun: EntitySet::new() };
    for &block in &function.layout {
        if let Some(report) = &function[block].report {
            writeln!(text, "\t// {report}")?;
        }
        if labels.targets.contains(block) {
            writeln!(text, "{prefix}_{}:", block.index())?;
        }
        for symbol in labels.symbols_at(block) {
            let label = text.defined_name(symbol);
            writeln!(text, "{label}:")?;
        }
        writer.begun.insert(block);
        while let Some((packet, stall)) = packets.next_if(|(packet, _)| packet.block == block) {
            writer.write(text, packet, stall)?;
        }
    }
    let start = text.operand_name(function.symbol);
    writeln!(text, "\t.size {name}, . - {start}")?;
    for (table, has_jump) in named_tables(function) {
        text.section(Section::ReadOnly, 4)?;
        writeln!(text, "{prefix}_table{}:", table.index())?;
        for block in &function.tables[table] {
            if has_jump { writeln!(text, "\t.long {prefix}_{}", block.index()) } else { text.zeros(4) }?;
        }
    }
    Ok(())
}
