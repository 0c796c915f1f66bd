//! Line tables, which lead a debugger from an address to its function, file and line (DWARF 4, section 6.2).
//!
//! Only a function that is defined in a named file has them, and they never change its code.

use super::dwarf::{DwarfWriter, code_address};
use super::encode::Encoded;
use super::image::Contents;
use super::listing::Listing;
use crate::ir::{Function, Linkage, Location, Symbols};
use crate::targets::elf::sections::Section;
use gimli::write::{AttributeValue, DwarfUnit, FileId, LineProgram, LineString, Sections};
use gimli::{Encoding, Format, LineEncoding};

const ENCODING: Encoding = Encoding { address_size: 8, format: Format::Dwarf32, version: 4 };

/// Each location, with the index of the listing's line from which it holds.
///
/// The function's own comes first and covers the prologue, so a breakpoint on its name stops after that. Code of no
/// known place, such as a reload, takes that of its block's next statement rather than of the block laid out before.
pub(super) fn rows(function: &Function, listing: &Listing) -> Vec<(usize, Location)> {
    if function.line.file().is_none() {
        return Vec::new();
    }
    let mut rows = vec![(0, function.line)];
    for run in &listing.runs {
        let mut start = (run.block != function.entry()).then_some(run.lines.start);
        for (index, line) in run.lines.clone().zip(&listing.lines[run.lines.clone()]) {
            if !line.is_dropped() && line.location.file().is_some() {
                let from = start.take().unwrap_or(index);
                if rows.len() == 1 || rows[rows.len() - 1].1 != line.location {
                    rows.push((from, line.location));
                }
            }
        }
    }
    rows
}

/// A name as DWARF can hold it: not empty, and with no zero.
pub(super) fn storable(name: &str) -> Vec<u8> {
    if name.is_empty() { b"?".into() } else { name.replace('\0', "?").into() }
}

/// One unit for the whole module, which is named after its first function's file.
#[derive(Default)]
pub(super) struct LineTable(Option<DwarfUnit>);

impl LineTable {
    /// Adds the function at an offset of `.text`.
    pub fn add(&mut self, function: &Function, symbols: &Symbols, start: u64, code: &Encoded) {
        let Some(own_file) = function.line.file() else { return };
        let unit = &mut self.0.get_or_insert_with(|| new_unit(&function.files[own_file])).unit;
        let (program, size) = (&mut unit.line_program, code.bytes.len() as u64);
        let folder = program.default_directory();
        let add_file = |name| program.add_file(LineString::String(storable(name)), folder, None);
        let files: Vec<FileId> = function.files.iter().map(|name| &**name).map(add_file).collect();
        program.begin_sequence(Some(code_address(start)));
        for &(offset, location) in &code.rows {
            let row = program.row();
            (row.address_offset, row.line) = (offset.into(), location.number().into());
            row.file = files[location.file().unwrap_or(own_file)];
            program.generate_row();
        }
        program.end_sequence(size);

        let entry = unit.add(unit.root(), gimli::DW_TAG_subprogram);
        let entry = unit.get_mut(entry);
        entry.set(gimli::DW_AT_name, AttributeValue::String(storable(symbols.name(function.symbol))));
        entry.set(gimli::DW_AT_external, AttributeValue::Flag(symbols[function.symbol].linkage != Linkage::Local));
        entry.set(gimli::DW_AT_decl_file, AttributeValue::FileIndex(Some(files[own_file])));
        entry.set(gimli::DW_AT_decl_line, AttributeValue::Udata(function.line.number().into()));
        entry.set(gimli::DW_AT_low_pc, AttributeValue::Address(code_address(start)));
        entry.set(gimli::DW_AT_high_pc, AttributeValue::Udata(size));
    }

    /// No sections, if no function has a file.
    pub fn into_sections(self, text_size: u64) -> Vec<(Section, Contents)> {
        let Some(mut dwarf) = self.0 else { return Vec::new() };
        let root = dwarf.unit.get_mut(dwarf.unit.root());
        root.set(gimli::DW_AT_low_pc, AttributeValue::Address(code_address(0)));
        root.set(gimli::DW_AT_high_pc, AttributeValue::Udata(text_size));
        let mut sections = Sections::new(DwarfWriter::new());
        dwarf.write(&mut sections).expect("the unit has only forms of its version");
        vec![
            (Section::DebugInfo, sections.debug_info.0.into_contents(1)),
            (Section::DebugForms, sections.debug_abbrev.0.into_contents(1)),
            (Section::DebugLines, sections.debug_line.0.into_contents(1)),
        ]
    }
}

fn new_unit(file: &str) -> DwarfUnit {
    let mut dwarf = DwarfUnit::new(ENCODING);
    let [folder, name] = [".", file].map(|text| LineString::String(storable(text)));
    dwarf.unit.line_program = LineProgram::new(ENCODING, LineEncoding::default(), folder, None, name, None);
    let root = dwarf.unit.get_mut(dwarf.unit.root());
    root.set(gimli::DW_AT_producer, AttributeValue::String(concat!("Fascine ", env!("CARGO_PKG_VERSION")).into()));
    // It only chooses the syntax of the debugger's expressions.
    root.set(gimli::DW_AT_language, AttributeValue::Language(gimli::DW_LANG_C99));
    root.set(gimli::DW_AT_name, AttributeValue::String(storable(file)));
    dwarf
}
