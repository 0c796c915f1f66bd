//! Writes an image as a relocatable ELF file.

use super::image::{Base, Definition, Image, Relocation};
use super::refuse;
use super::sections::Section;
use crate::Error;
use crate::ir::{Linkage, Symbol, Symbols, Visibility};
use cranelift_entity::SecondaryMap;
use object::elf::{self, R_X86_64_PC32, R_X86_64_PLT32};
use object::write::{self, Object, SectionId, SymbolId, SymbolSection};
use object::{Architecture, BinaryFormat, Endianness, RelocationFlags, SectionFlags, SectionKind};
use object::{SymbolFlags, SymbolKind, SymbolScope};

struct Writer<'a> {
    file: Object<'static>,
    symbols: &'a Symbols,
    definitions: SecondaryMap<Symbol, Option<Definition>>,
    section_ids: [Option<SectionId>; Section::ALL.len()],
    symbol_ids: SecondaryMap<Symbol, Option<SymbolId>>,
}

pub(super) fn write(image: Image, symbols: &Symbols) -> Result<Vec<u8>, Error> {
    let file = Object::new(BinaryFormat::Elf, Architecture::X86_64, Endianness::Little);
    let (section_ids, symbol_ids) = Default::default();
    let mut writer = Writer { file, symbols, definitions: image.definitions, section_ids, symbol_ids };
    for (section, contents) in Section::ALL.into_iter().zip(&image.sections) {
        if contents.size > 0 {
            writer.section(section);
        }
    }
    for (symbol, data) in symbols.iter() {
        // A profiler would take a label for the start of another function.
        if writer.definitions[symbol].is_some_and(|it| !it.is_label || data.linkage != Linkage::Local) {
            writer.symbol(symbol)?;
        }
    }
    for (section, mut contents) in Section::ALL.into_iter().zip(image.sections).filter(|(_, it)| it.size > 0) {
        for relocation in contents.relocations {
            writer.relocate(section, &mut contents.bytes, relocation)?;
        }
        let id = writer.section(section);
        match section.has_bytes() {
            true => writer.file.set_section_data(id, contents.bytes, contents.align),
            false => _ = writer.file.append_section_bss(id, contents.size, contents.align),
        }
    }
    // Without this section, the linker makes the stack executable.
    writer.file.add_section(Vec::new(), b".note.GNU-stack".into(), SectionKind::Other);
    Ok(writer.file.write().expect("ELF can hold every section and symbol"))
}

impl Writer<'_> {
    fn section(&mut self, section: Section) -> SectionId {
        *self.section_ids[section as usize].get_or_insert_with(|| {
            let header = section.header();
            let id = self.file.add_section(Vec::new(), header.name.into(), header.kind);
            if let SectionFlags::Elf { sh_type, .. } = self.file.section_flags_mut(id) {
                *sh_type = header.ty;
            }
            id
        })
    }

    /// Only what is defined or used gets into the file.
    fn symbol(&mut self, symbol: Symbol) -> Result<SymbolId, Error> {
        if let Some(id) = self.symbol_ids[symbol] {
            return Ok(id);
        }
        let (name, data, definition) = (self.symbols.name(symbol), self.symbols[symbol], self.definitions[symbol]);
        if name.is_empty() {
            return Err(refuse(self.symbols, symbol, "has an empty name"));
        }
        let ty = match definition {
            None if data.thread_local => elf::STT_TLS,
            None | Some(Definition { is_label: true, .. }) => elf::STT_NOTYPE,
            Some(Definition { section: Section::Text, .. }) => elf::STT_FUNC,
            Some(Definition { section, .. }) if section.is_thread_local() => elf::STT_TLS,
            Some(_) => elf::STT_OBJECT,
        };
        let (binding, scope) = match data.linkage {
            Linkage::Local => (elf::STB_LOCAL, SymbolScope::Compilation),
            Linkage::Global => (elf::STB_GLOBAL, SymbolScope::Dynamic),
            Linkage::Weak => (elf::STB_WEAK, SymbolScope::Dynamic),
        };
        let visibility = match data.visibility {
            Visibility::Hidden => elf::STV_HIDDEN,
            Visibility::Protected => elf::STV_PROTECTED,
            Visibility::Default | Visibility::Executable => elf::STV_DEFAULT,
        };
        let entry = write::Symbol {
            name: name.into(),
            value: definition.map_or(0, |it| it.offset),
            size: definition.map_or(0, |it| it.size),
            kind: SymbolKind::Unknown,
            scope,
            weak: data.linkage == Linkage::Weak,
            section: definition.map_or(SymbolSection::Undefined, |it| SymbolSection::Section(self.section(it.section))),
            flags: SymbolFlags::Elf { st_info: binding | ty, st_other: visibility.into() },
        };
        Ok(*self.symbol_ids[symbol].insert(self.file.add_symbol(entry)))
    }

    fn relocate(&mut self, section: Section, bytes: &mut [u8], relocation: Relocation) -> Result<(), Error> {
        let Relocation { offset, ty, mut base, mut addend } = relocation;
        if let Base::Symbol(symbol) = base
            && self.symbols[symbol].linkage == Linkage::Local
            && let Some(target) = self.definitions[symbol].filter(|target| !target.section.is_thread_local())
        {
            (base, addend) = (Base::Section(target.section), addend.wrapping_add_unsigned(target.offset));
        }
        let symbol = match base {
            Base::Section(target) if target == section && [R_X86_64_PC32, R_X86_64_PLT32].contains(&ty) => {
                let distance = addend.wrapping_sub_unsigned(offset) as i32;
                bytes[offset as usize..][..4].copy_from_slice(&distance.to_le_bytes());
                return Ok(());
            }
            Base::Section(target) => {
                let id = self.section(target);
                self.file.section_symbol(id)
            }
            Base::Symbol(symbol) => self.symbol(symbol)?,
        };
        let (id, flags) = (self.section(section), RelocationFlags::Elf { r_type: ty });
        let added = self.file.add_relocation(id, write::Relocation { offset, symbol, addend, flags });
        added.expect("ELF takes its own relocations");
        Ok(())
    }
}
