//! Objects and programs as ELF32 files.
//!
//! `e_flags` holds the encoding's version, the section `.machine` the machine file, and `.lines` the source map. The
//! reader checks every offset and index, so that the linker and the simulator need not.

use crate::object::{Binary, Binding, Field, Object, Program, Relocation, Section, SectionId, Symbol, SymbolKind};
use crate::object::{IMAGE_LIMIT, IMAGE_START, MOST_ALIGNMENT};
use crate::source_map::SourceMap;
use fascine_isa::vliw::encoding::{LOW_BITS, VERSION};
use fascine_isa::{Machine, SparseBytes};
use object::read::elf::{FileHeader as _, SectionHeader as _, Sym as _};
use object::write::elf::{FileHeader, ProgramHeader, Rel, SectionHeader, SectionIndex, SinglePhaseWriter, Sym};
use object::{Endianness, LittleEndian as LE, elf};

/// No registry has assigned this number.
const EM_FASCINE: elf::Machine = elf::Machine(0xfa5c);
const MACHINE_SECTION: &str = ".machine";
const LINES_SECTION: &str = ".lines";
/// Names may share their bytes in the file, so its size does not bound theirs.
const MOST_NAME_BYTES: usize = 256 << 20;
const BINDINGS: [(Binding, elf::SymbolBind); 3] =
    [(Binding::Local, elf::STB_LOCAL), (Binding::Global, elf::STB_GLOBAL), (Binding::Weak, elf::STB_WEAK)];
const KINDS: [(SymbolKind, elf::SymbolType); 3] =
    [(SymbolKind::Label, elf::STT_NOTYPE), (SymbolKind::Function, elf::STT_FUNC), (SymbolKind::Data, elf::STT_OBJECT)];

// Relocation types. The low five bits of the middle two hold the field's position or width.
const WORD: u32 = 1;
const LONG: u32 = 32;
const TARGET: u32 = 64;
const SUBTRACT: u32 = 128;

/// Why a file is not an object or a program of the modelled core.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{file}: {message}")]
#[non_exhaustive]
pub struct ElfError {
    /// The name that the bytes were given.
    pub file: String,
    /// The cause.
    pub message: String,
}

impl Object {
    /// The bytes of its ELF file, which [`Binary::from_elf`] reads back.
    pub fn to_elf(&self) -> Vec<u8> {
        self.to_sparse_elf().to_vec()
    }

    /// The same, with its runs of zeros as runs.
    #[doc(hidden)]
    pub fn to_sparse_elf(&self) -> SparseBytes {
        write(self, None).expect("an object is far smaller than 4 GiB")
    }
}

impl Program {
    /// The bytes of its ELF file, which [`Binary::from_elf`] reads back.
    pub fn to_elf(&self) -> Vec<u8> {
        self.to_sparse_elf().to_vec()
    }

    /// The same, with its runs of zeros as runs.
    #[doc(hidden)]
    pub fn to_sparse_elf(&self) -> SparseBytes {
        write(&self.image, Some(self.entry)).expect("a program is far smaller than 4 GiB")
    }
}

impl Binary {
    /// Reads a file. `name` is what messages call it.
    pub fn from_elf(name: &str, bytes: &[u8]) -> Result<Binary, ElfError> {
        read(name, bytes).map_err(|error| ElfError { file: name.to_owned(), message: error.to_string() })
    }
}

/// Ours come right after the null section.
fn section_index(id: SectionId) -> u32 {
    id as u32 + 1
}

fn write(object: &Object, entry: Option<u32>) -> object::write::Result<SparseBytes> {
    let relocation_names = SectionId::ALL.map(|id| format!(".rela{}", id.name()));
    let (mut file, mut headers) = (SparseBytes::default(), Vec::new());
    let mut writer = SinglePhaseWriter::new_single_phase(Endianness::Little, false, &mut file);
    writer.write_file_header(&FileHeader {
        os_abi: elf::ELFOSABI_NONE,
        abi_version: 0,
        e_type: if entry.is_some() { elf::ET_EXEC } else { elf::ET_REL },
        e_machine: EM_FASCINE,
        e_entry: entry.unwrap_or(0).into(),
        e_flags: elf::FileFlags(VERSION),
    })?;
    let is_loaded = |id: &SectionId| entry.is_some() && object.sections[*id].size > 0;
    let loaded: Vec<_> = SectionId::ALL.into_iter().filter(is_loaded).collect();
    writer.write_program_headers_placeholder(loaded.len() as u32);

    let mut sections = Vec::from(SectionId::ALL.map(|id| write_section(&mut writer, id, &object.sections[id])));
    let lines = (!object.source_map.is_empty()).then(|| (LINES_SECTION, object.source_map.to_bytes()));
    for (name, bytes) in [(MACHINE_SECTION, object.machine.to_toml().into_bytes())].into_iter().chain(lines) {
        let name = writer.add_section_name(name.as_bytes());
        sections.push(SectionHeader {
            sh_name: writer.section_name_offset(Some(name)),
            sh_type: elf::SHT_PROGBITS,
            sh_offset: writer.offset(),
            sh_size: bytes.len() as u64,
            sh_addralign: 1,
            ..SectionHeader::default()
        });
        writer.write(&bytes);
    }
    writer.write_null_symbol();
    object.symbols.iter().for_each(|symbol| write_symbol(&mut writer, object, symbol));
    let mut tables = Vec::new();
    for id in SectionId::ALL.into_iter().filter(|&id| !object.sections[id].relocations.is_empty()) {
        let name = writer.add_section_name(relocation_names[id as usize].as_bytes());
        tables.push((id, name, writer.write_align_relocation()));
        for relocation in &object.sections[id].relocations {
            writer.write_relocation(true, &relocation_entry(relocation));
        }
    }
    writer.write_strtab()?;
    writer.write_shstrtab()?;

    writer.write_null_section_header();
    for section in &sections {
        writer.write_section_header(section);
    }
    writer.write_strtab_section_header();
    let locals = object.symbols.partition_point(|symbol| symbol.binding == Binding::Local);
    writer.write_symtab_section_header(locals as u32 + 1);
    let symbol_table = SectionIndex(sections.len() as u32 + 2);
    for (id, name, offset) in tables {
        let (section, count) = (SectionIndex(section_index(id)), object.sections[id].relocations.len());
        writer.write_relocation_section_header(name, section, symbol_table, offset, count, true);
    }
    writer.write_shstrtab_section_header();
    let segments: Vec<_> = loaded.iter().map(|&id| segment(id, &sections[id as usize])).collect();
    writer.write_headers_to(&mut headers, &segments)?;
    drop(writer);
    file.put(0, &headers);
    Ok(file)
}

fn write_section(writer: &mut SinglePhaseWriter, id: SectionId, section: &Section) -> SectionHeader {
    let (sh_type, sh_flags) = match id {
        SectionId::Text => (elf::SHT_PROGBITS, elf::SHF_ALLOC | elf::SHF_EXECINSTR),
        SectionId::Rodata => (elf::SHT_PROGBITS, elf::SHF_ALLOC),
        SectionId::InitArray => (elf::SHT_INIT_ARRAY, elf::SHF_ALLOC),
        SectionId::FiniArray => (elf::SHT_FINI_ARRAY, elf::SHF_ALLOC),
        SectionId::Data => (elf::SHT_PROGBITS, elf::SHF_ALLOC | elf::SHF_WRITE),
        SectionId::Bss => (elf::SHT_NOBITS, elf::SHF_ALLOC | elf::SHF_WRITE),
    };
    let name = writer.add_section_name(id.name().as_bytes());
    let sh_offset = writer.write_align(4);
    section.bytes.write_to_elf(writer);
    SectionHeader {
        sh_name: writer.section_name_offset(Some(name)),
        sh_type,
        sh_flags,
        sh_addr: section.address.into(),
        sh_offset,
        sh_size: section.size.into(),
        sh_addralign: section.alignment.into(),
        ..SectionHeader::default()
    }
}

fn segment(id: SectionId, section: &SectionHeader) -> ProgramHeader {
    ProgramHeader {
        p_type: elf::PT_LOAD,
        p_flags: match id {
            SectionId::Text => elf::PF_R | elf::PF_X,
            SectionId::Data | SectionId::Bss => elf::PF_R | elf::PF_W,
            _ => elf::PF_R,
        },
        p_offset: section.sh_offset,
        p_vaddr: section.sh_addr,
        p_paddr: section.sh_addr,
        p_filesz: if id == SectionId::Bss { 0 } else { section.sh_size },
        p_memsz: section.sh_size,
        p_align: 4,
    }
}

fn write_symbol<'a>(writer: &mut SinglePhaseWriter<'a>, object: &Object, symbol: &'a Symbol) {
    let name = (!symbol.name.is_empty()).then(|| writer.add_string(symbol.name.as_bytes()));
    let address = symbol.place.map_or(0, |(id, offset)| object.sections[id].address.wrapping_add(offset));
    writer.write_symbol(&Sym {
        section: symbol.place.map(|(id, _)| section_index(id)),
        st_name: writer.string_offset(name),
        st_info: BINDINGS[symbol.binding as usize].1 | KINDS[symbol.kind as usize].1,
        st_other: elf::SymbolOther(0),
        st_shndx: elf::SHN_UNDEF,
        st_value: address.into(),
        st_size: symbol.size.into(),
    });
}

fn relocation_entry(relocation: &Relocation) -> Rel {
    let field = match relocation.field {
        Field::Word => WORD,
        Field::Long { shift } => LONG + shift,
        Field::Target { bits } => TARGET + bits,
    };
    Rel {
        r_offset: relocation.offset.into(),
        r_sym: relocation.symbol as u32 + 1,
        r_type: elf::RelocationType(if relocation.subtract { field + SUBTRACT } else { field }),
        r_addend: relocation.addend.into(),
    }
}

type Reading<T> = Result<T, Box<dyn std::error::Error>>;

fn read(name: &str, file: &[u8]) -> Reading<Binary> {
    let header = elf::FileHeader32::<LE>::parse(file).ok().filter(|header| header.e_machine(LE) == EM_FASCINE);
    let header = header.ok_or("this is not an ELF file for the modelled core")?;
    let version = header.e_flags(LE).0;
    if version != VERSION {
        Err(format!("its code is of version {version}, and only version {VERSION} is known: compile it again"))?
    }
    let table = header.sections(LE, file)?;
    let (_, machine) = table.section_by_name(LE, MACHINE_SECTION.as_bytes()).ok_or("it names no machine")?;
    let mut object = Object::new(name, &Machine::from_toml(str::from_utf8(machine.data(LE, file)?)?)?);
    if let Some((_, lines)) = table.section_by_name(LE, LINES_SECTION.as_bytes()) {
        let refusal = "its section `.lines` is damaged, or of another version";
        object.source_map = SourceMap::from_bytes(lines.data(LE, file)?).ok_or(refusal)?;
    }

    for id in SectionId::ALL {
        let section = table.section(object::SectionIndex(section_index(id) as usize))?;
        let (address, size, alignment) = (section.sh_addr(LE), section.sh_size(LE), section.sh_addralign(LE));
        let bytes = SparseBytes::from(section.data(LE, file)?);
        let is_sound = table.section_name(LE, section)? == id.name().as_bytes()
            && bytes.len() as u32 == if id == SectionId::Bss { 0 } else { size }
            && alignment.is_power_of_two()
            && (4..=MOST_ALIGNMENT).contains(&alignment)
            && address.is_multiple_of(alignment)
            && address.saturating_add(size) <= IMAGE_LIMIT;
        if !is_sound {
            Err(format!("its section `{}` is damaged", id.name()))?
        }
        object.sections[id] = Section { address, alignment, size, bytes, relocations: Vec::new() };
    }
    let symbols = table.symbols(LE, file, elf::SHT_SYMTAB)?;
    let mut name_bytes = 0;
    for symbol in symbols.iter().skip(1) {
        let name = str::from_utf8(symbols.symbol_name(LE, symbol)?)?;
        name_bytes += name.len();
        if name_bytes > MOST_NAME_BYTES {
            Err(format!("its symbols' names take more than {} MiB", MOST_NAME_BYTES >> 20))?
        }
        let symbol = read_symbol(&object, name, symbol).ok_or_else(|| format!("its symbol `{name}` is damaged"))?;
        object.symbols.push(symbol);
    }
    for section in table.iter() {
        let Some((entries, _)) = section.rela(LE, file)? else { continue };
        let damaged = "a relocation in it is damaged";
        let id =
            section_at(section.sh_info(LE)).filter(|&id| object.sections[id].relocations.is_empty()).ok_or(damaged)?;
        for entry in entries {
            let relocation = read_relocation(&object, id, entry).ok_or(damaged)?;
            object.sections[id].relocations.push(relocation);
        }
    }

    let sections = SectionId::ALL.map(|id| &object.sections[id]);
    match header.e_type(LE) {
        elf::ET_REL if sections.iter().all(|section| section.address == 0) => Ok(Binary::Object(object)),
        elf::ET_EXEC
            if sections[0].address >= IMAGE_START && sections.is_sorted_by(|low, high| low.end() <= high.address) =>
        {
            Ok(Binary::Program(Program { image: object, entry: header.e_entry(LE) }))
        }
        _ => Err("it is laid out neither as an object nor as a program")?,
    }
}

fn section_at(index: u32) -> Option<SectionId> {
    SectionId::ALL.into_iter().find(|&id| section_index(id) == index)
}

fn read_symbol(object: &Object, name: &str, symbol: &elf::Sym32<LE>) -> Option<Symbol> {
    let binding = BINDINGS.iter().find(|(_, known)| *known == symbol.st_bind())?.0;
    let kind = KINDS.iter().find(|(_, known)| *known == symbol.st_type())?.0;
    let place = match symbol.st_shndx(LE) {
        elf::SHN_UNDEF if binding != Binding::Local => None,
        index => {
            let id = section_at(index.0.into())?;
            Some((id, symbol.st_value(LE).wrapping_sub(object.sections[id].address)))
        }
    };
    Some(Symbol { name: name.to_owned(), binding, kind, place, size: symbol.st_size(LE) })
}

fn read_relocation(object: &Object, id: SectionId, entry: &elf::Rela32<LE>) -> Option<Relocation> {
    let (offset, kind, section) = (entry.r_offset.get(LE), entry.r_type(LE).0, &object.sections[id]);
    let field = match (kind & (LONG | TARGET), kind % 32) {
        (0, WORD) => Field::Word,
        (LONG, shift) if shift + LOW_BITS < 32 => Field::Long { shift },
        (TARGET, bits @ 1..) => Field::Target { bits },
        _ => return None,
    };
    let symbol = (entry.r_sym(LE) as usize).checked_sub(1).filter(|&symbol| symbol < object.symbols.len())?;
    section.bytes.len().checked_sub(u64::from(offset) + field.bytes() as u64)?;
    let relocation =
        Relocation { offset, field, subtract: kind & SUBTRACT != 0, symbol, addend: entry.r_addend.get(LE) };
    section.relocations.last().is_none_or(|last| last.offset <= offset).then_some(relocation)
}
