//! Writes an image as a relocatable ELF file. Runs of zeros stay runs.

use super::image::{ObjectImage, PlacedSymbol, Relocation, RelocationBase};
use super::refuse;
use crate::Error;
use crate::ir::{Linkage, Symbol, SymbolData, Symbols, Visibility};
use crate::targets::elf::sections::Section;
use cranelift_entity::{EntitySet, SecondaryMap};
use fascine_isa::SparseBytes;
use object::Endianness;
use object::elf::{self, R_X86_64_PC32, R_X86_64_PLT32};
use object::write::elf::{FileHeader, Rel, SectionHeader, SectionIndex, SinglePhaseWriter, Sym};

/// Without this section, the linker makes the stack executable.
const STACK_NOTE: &str = ".note.GNU-stack";

/// What gets into the file, and under which numbers. Each section has a symbol with its own number.
struct ElfTables {
    sections: Vec<Section>,
    /// The local ones come first.
    symbols: Vec<Symbol>,
    symbol_numbers: SecondaryMap<Symbol, u32>,
}

pub(super) fn write(mut image: ObjectImage, symbols: &Symbols) -> Result<SparseBytes, Error> {
    Section::ALL.into_iter().for_each(|section| resolve_locals(&mut image, section, symbols));
    let tables = ElfTables::of(&image, symbols);
    if let Some(&symbol) = tables.symbols.iter().find(|&&symbol| symbols.name(symbol).is_empty()) {
        return Err(refuse(symbols, symbol, "has an empty name"));
    }
    Ok(write_file(&image, symbols, &tables).expect("ELF can hold every section and symbol"))
}

/// Refers to local symbols by way of their sections, and fills in the distances within this one.
fn resolve_locals(image: &mut ObjectImage, section: Section, symbols: &Symbols) {
    let contents = &mut image.sections[section as usize];
    contents.relocations.retain_mut(|Relocation { offset, ty, base, addend }| {
        if let RelocationBase::Symbol(symbol) = *base
            && symbols[symbol].linkage == Linkage::Local
            && let Some(target) = image.definitions[symbol].filter(|target| !target.section.is_thread_local())
        {
            (*base, *addend) = (RelocationBase::Section(target.section), addend.wrapping_add_unsigned(target.offset));
        }
        let is_within = matches!(*base, RelocationBase::Section(target) if target == section);
        let is_known = is_within && [R_X86_64_PC32, R_X86_64_PLT32].contains(ty);
        if is_known {
            contents.bytes.put(*offset, &(addend.wrapping_sub_unsigned(*offset) as i32).to_le_bytes());
        }
        !is_known
    });
}

impl ElfTables {
    /// Only what is defined or used gets into the file.
    fn of(image: &ObjectImage, symbols: &Symbols) -> ElfTables {
        let (mut has_section, mut used) = (Section::ALL.map(|it| !image[it].bytes.is_empty()), EntitySet::new());
        image.definitions.values().flatten().for_each(|definition| has_section[definition.section as usize] = true);
        for relocation in image.sections.iter().flat_map(|contents| &contents.relocations) {
            match relocation.base {
                RelocationBase::Symbol(symbol) => _ = used.insert(symbol),
                RelocationBase::Section(section) => has_section[section as usize] = true,
            }
        }
        let sections: Vec<_> = Section::ALL.into_iter().filter(|&section| has_section[section as usize]).collect();
        // A profiler would take a label for the start of another function.
        let is_listed = |&(symbol, data): &(Symbol, SymbolData)| {
            used.contains(symbol)
                || image.definitions[symbol].is_some_and(|it| !it.is_label || data.linkage != Linkage::Local)
        };
        let mut listed: Vec<_> = symbols.iter().filter(is_listed).map(|(symbol, _)| symbol).collect();
        listed.sort_by_key(|&symbol| symbols[symbol].linkage != Linkage::Local);
        let mut symbol_numbers = SecondaryMap::new();
        listed.iter().zip(1 + sections.len() as u32..).for_each(|(&symbol, number)| symbol_numbers[symbol] = number);
        ElfTables { sections, symbols: listed, symbol_numbers }
    }

    fn section_number(&self, section: Section) -> u32 {
        1 + self.sections.iter().position(|&listed| listed == section).expect("what is used is listed") as u32
    }

    fn relocation(&self, &Relocation { offset, ty, base, addend }: &Relocation) -> Rel {
        let r_sym = match base {
            RelocationBase::Symbol(symbol) => self.symbol_numbers[symbol],
            RelocationBase::Section(section) => self.section_number(section),
        };
        Rel { r_offset: offset, r_sym, r_type: ty, r_addend: addend }
    }

    fn symbol(&self, st_name: u32, data: SymbolData, definition: Option<PlacedSymbol>) -> Sym {
        let ty = match definition {
            None if data.thread_local => elf::STT_TLS,
            None | Some(PlacedSymbol { is_label: true, .. }) => elf::STT_NOTYPE,
            Some(PlacedSymbol { section: Section::Text, .. }) => elf::STT_FUNC,
            Some(PlacedSymbol { section, .. }) if section.is_thread_local() => elf::STT_TLS,
            Some(_) => elf::STT_OBJECT,
        };
        let binding = match data.linkage {
            Linkage::Local => elf::STB_LOCAL,
            Linkage::Global => elf::STB_GLOBAL,
            Linkage::Weak => elf::STB_WEAK,
        };
        let visibility = match data.visibility {
            Visibility::Hidden => elf::STV_HIDDEN,
            Visibility::Protected => elf::STV_PROTECTED,
            Visibility::Default | Visibility::Executable => elf::STV_DEFAULT,
        };
        Sym {
            section: definition.map(|it| self.section_number(it.section)),
            st_name,
            st_info: binding | ty,
            st_other: visibility.into(),
            st_shndx: elf::SHN_UNDEF,
            st_value: definition.map_or(0, |it| it.offset),
            st_size: definition.map_or(0, |it| it.size),
        }
    }
}

fn write_file(image: &ObjectImage, symbols: &Symbols, tables: &ElfTables) -> object::write::Result<SparseBytes> {
    let relocation_names = Section::ALL.map(|section| format!(".rela{}", section.header().name));
    let (mut file, mut file_header) = (SparseBytes::default(), Vec::new());
    let mut writer = SinglePhaseWriter::new_single_phase(Endianness::Little, true, &mut file);
    writer.write_file_header(&FileHeader {
        os_abi: elf::ELFOSABI_NONE,
        abi_version: 0,
        e_type: elf::ET_REL,
        e_machine: elf::EM_X86_64,
        e_entry: 0,
        e_flags: elf::FileFlags(0),
    })?;
    let mut headers: Vec<_> = tables.sections.iter().map(|&it| write_section(&mut writer, image, it)).collect();
    headers.push(start_section(&mut writer, STACK_NOTE, 1));
    write_symbols(&mut writer, image, symbols, tables);
    let mut relocated = Vec::new();
    for &section in tables.sections.iter().filter(|&&section| !image[section].relocations.is_empty()) {
        let name = writer.add_section_name(relocation_names[section as usize].as_bytes());
        relocated.push((section, name, writer.write_align_relocation()));
        for relocation in &image[section].relocations {
            writer.write_relocation(true, &tables.relocation(relocation));
        }
    }
    writer.write_strtab()?;
    writer.write_shstrtab()?;

    writer.write_null_section_header();
    for header in &headers {
        writer.write_section_header(header);
    }
    let locals = tables.symbols.partition_point(|&symbol| symbols[symbol].linkage == Linkage::Local);
    writer.write_strtab_section_header();
    writer.write_symtab_section_header((1 + tables.sections.len() + locals) as u32);
    let symbol_table = SectionIndex(headers.len() as u32 + 2);
    for (section, name, offset) in relocated {
        let (number, count) = (SectionIndex(tables.section_number(section)), image[section].relocations.len());
        writer.write_relocation_section_header(name, number, symbol_table, offset, count, true);
    }
    writer.write_shstrtab_section_header();
    writer.write_headers_to(&mut file_header, &[])?;
    drop(writer);
    file.put(0, &file_header);
    Ok(file)
}

/// Gives the header of an empty section that starts here.
fn start_section(writer: &mut SinglePhaseWriter, name: &'static str, align: u64) -> SectionHeader {
    let name = writer.add_section_name(name.as_bytes());
    SectionHeader {
        sh_name: writer.section_name_offset(Some(name)),
        sh_type: elf::SHT_PROGBITS,
        sh_offset: writer.write_align(align),
        sh_addralign: align,
        ..SectionHeader::default()
    }
}

fn write_section(writer: &mut SinglePhaseWriter, image: &ObjectImage, section: Section) -> SectionHeader {
    let (header, contents) = (section.header(), &image[section]);
    let empty = start_section(writer, header.name, contents.align.max(1));
    if section.has_bytes() {
        contents.bytes.write_to_elf(writer);
    }
    SectionHeader { sh_type: header.ty, sh_flags: header.flags, sh_size: contents.bytes.len(), ..empty }
}

fn write_symbols<'a>(
    writer: &mut SinglePhaseWriter<'a>,
    image: &ObjectImage,
    symbols: &'a Symbols,
    tables: &ElfTables,
) {
    writer.write_null_symbol();
    for &section in &tables.sections {
        writer.write_symbol(&Sym {
            section: Some(tables.section_number(section)),
            st_name: 0,
            st_info: elf::STB_LOCAL | elf::STT_SECTION,
            st_other: elf::SymbolOther(0),
            st_shndx: elf::SHN_UNDEF,
            st_value: 0,
            st_size: 0,
        });
    }
    for &symbol in &tables.symbols {
        let name = writer.add_string(symbols.name(symbol).as_bytes());
        let name = writer.string_offset(Some(name));
        writer.write_symbol(&tables.symbol(name, symbols[symbol], image.definitions[symbol]));
    }
}
