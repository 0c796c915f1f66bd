//! Links Fascine's own objects into one piece of memory: the code, then the constants, then the data.
//!
//! What is outside may be any distance away, so each symbol that is not local gets a slot that holds its address,
//! and a stub that jumps there.

use super::JitError;
use super::process::PAGE;
use object::elf::{R_X86_64_64, R_X86_64_PC32, R_X86_64_PLT32, R_X86_64_REX_GOTPCRELX};
use object::read::elf::{ElfFile64, ElfSection64, ElfSymbol64};
use object::{LittleEndian, Object as _, ObjectSection as _, ObjectSymbol as _};
use object::{RelocationFlags, RelocationTarget, SectionKind, SymbolKind};
use std::collections::HashMap;
use std::ops::Range;

const WELL_FORMED: &str = "Fascine's own objects are well formed";
/// `jmp *0(%rip)`, after which comes the slot.
const STUB: [u8; 6] = [0xff, 0x25, 0, 0, 0, 0];
const STUB_AND_SLOT: usize = 16;

type File<'a> = ElfFile64<'a, LittleEndian>;
type Section<'a> = ElfSection64<'a, 'a, LittleEndian>;
type Symbol<'a> = ElfSymbol64<'a, 'a, LittleEndian>;

/// Pages that get the same protection.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Segment {
    Code,
    Constants,
    Data,
}

/// Where everything goes, as offsets.
pub(super) struct Plan<'a> {
    units: Vec<Unit<'a>>,
    segments: [Range<usize>; 3],
    align: usize,
}

struct Unit<'a> {
    file: File<'a>,
    /// By the index of the section.
    offsets: Vec<usize>,
    /// Where the stub of the first symbol would be. Local symbols come first, and have none.
    stubs: usize,
    locals: usize,
}

/// The addresses that the linked modules offer.
#[derive(Default)]
pub(super) struct Linked {
    pub globals: HashMap<String, Global>,
    pub constructors: Vec<usize>,
    /// To be run from the end.
    pub destructors: Vec<usize>,
    pub unwind_tables: Vec<usize>,
}

pub(super) struct Global {
    pub address: usize,
    is_weak: bool,
}

fn segment_of(section: &Section) -> Option<Segment> {
    match (section.name().expect(WELL_FORMED), section.kind()) {
        (".data.rel.ro" | ".init_array" | ".fini_array" | ".eh_frame", _) => Some(Segment::Constants),
        (_, SectionKind::ReadOnlyData) => Some(Segment::Constants),
        (_, SectionKind::Text) => Some(Segment::Code),
        (_, SectionKind::Data | SectionKind::UninitializedData) => Some(Segment::Data),
        _ => None,
    }
}

fn name_of(symbol: &Symbol) -> String {
    symbol.name().expect(WELL_FORMED).to_owned()
}

impl<'a> Plan<'a> {
    pub fn new(objects: &'a [Vec<u8>]) -> Plan<'a> {
        let (mut end, mut align) = (0, PAGE);
        let unit = |bytes: &'a Vec<u8>| {
            let file = File::parse(&bytes[..]).expect(WELL_FORMED);
            let locals = 1 + file.symbols().filter(Symbol::is_local).count();
            let stubs = end;
            end += STUB_AND_SLOT * file.elf_symbol_table().len().saturating_sub(locals);
            Unit { offsets: vec![0; file.elf_section_table().len()], stubs, locals, file }
        };
        let mut units: Vec<Unit> = objects.iter().map(unit).collect();
        let mut start = 0;
        let segments = [Segment::Code, Segment::Constants, Segment::Data].map(|segment| {
            for Unit { file, offsets, .. } in &mut units {
                for section in file.sections().filter(|section| segment_of(section) == Some(segment)) {
                    let section_align = section.align().max(1) as usize;
                    offsets[section.index().0] = end.next_multiple_of(section_align);
                    // An unwinder looks for four zeros after its table.
                    (end, align) = (offsets[section.index().0] + section.size() as usize + 4, align.max(section_align));
                }
            }
            end = end.next_multiple_of(PAGE);
            std::mem::replace(&mut start, end)..end
        });
        Plan { units, segments, align }
    }

    pub fn range(&self, segment: Segment) -> Range<usize> {
        self.segments[segment as usize].clone()
    }

    pub fn size(&self) -> usize {
        self.range(Segment::Data).end
    }

    pub fn align(&self) -> usize {
        self.align
    }

    /// Fills zeroed memory that stays where it is.
    pub fn link(&self, memory: &mut [u8], mut outside: impl FnMut(&str) -> Option<usize>) -> Result<Linked, JitError> {
        let (base, mut linked) = (memory.as_ptr() as usize, Linked::default());
        for unit in &self.units {
            unit.define_globals(base, &mut linked.globals)?;
        }
        for unit in &self.units {
            let mut addresses = vec![0; unit.file.elf_symbol_table().len()];
            for symbol in unit.file.symbols() {
                let name = symbol.name().expect(WELL_FORMED);
                let address = match symbol.is_local() {
                    true => unit.definition(base, &symbol),
                    false => linked.globals.get(name).map(|global| global.address).or_else(|| outside(name)),
                };
                let absent = || symbol.is_weak().then_some(0).ok_or_else(|| JitError::Undefined(name.to_owned()));
                addresses[symbol.index().0] = address.map_or_else(absent, Ok)?;
            }
            for (index, address) in addresses.iter().enumerate().skip(unit.locals) {
                let entry = &mut memory[unit.stub(index)..];
                entry[..STUB.len()].copy_from_slice(&STUB);
                entry[STUB.len()..][..8].copy_from_slice(&address.to_le_bytes());
            }
            for section in unit.file.sections().filter(|section| segment_of(section).is_some()) {
                let bytes = unit.load(&section, &addresses, memory)?;
                let functions = bytes.as_chunks().0.iter().map(|&address| usize::from_le_bytes(address));
                match section.name().expect(WELL_FORMED) {
                    ".init_array" => linked.constructors.extend(functions),
                    ".fini_array" => linked.destructors.extend(functions),
                    ".eh_frame" => linked.unwind_tables.push(bytes.as_ptr() as usize),
                    _ => {}
                }
            }
        }
        Ok(linked)
    }
}

impl Unit<'_> {
    fn stub(&self, symbol: usize) -> usize {
        self.stubs + STUB_AND_SLOT * (symbol - self.locals)
    }

    fn definition(&self, base: usize, symbol: &Symbol) -> Option<usize> {
        symbol.section_index().map(|section| (base + self.offsets[section.0]).wrapping_add(symbol.address() as usize))
    }

    fn define_globals(&self, base: usize, globals: &mut HashMap<String, Global>) -> Result<(), JitError> {
        for symbol in self.file.symbols() {
            if symbol.kind() == SymbolKind::Tls {
                return Err(JitError::ThreadLocal(name_of(&symbol)));
            }
            let Some(address) = self.definition(base, &symbol).filter(|_| !symbol.is_local()) else { continue };
            let (name, is_weak) = (name_of(&symbol), symbol.is_weak());
            match globals.get(&name) {
                Some(_) if is_weak => {}
                Some(Global { is_weak: false, .. }) => return Err(JitError::DefinedTwice(name)),
                _ => _ = globals.insert(name, Global { address, is_weak }),
            }
        }
        Ok(())
    }

    /// Copies a section to its place and relocates it there.
    fn load<'m>(&self, section: &Section, addresses: &[usize], memory: &'m mut [u8]) -> Result<&'m [u8], JitError> {
        let (base, contents) = (memory.as_ptr() as usize, section.data().expect(WELL_FORMED));
        let bytes = &mut memory[self.offsets[section.index().0]..][..contents.len()];
        bytes.copy_from_slice(contents);
        for (offset, relocation) in section.relocations() {
            let (RelocationTarget::Symbol(symbol), RelocationFlags::Elf { r_type }) =
                (relocation.target(), relocation.flags())
            else {
                unreachable!("{WELL_FORMED}");
            };
            let field = &mut bytes[offset as usize..];
            let plus_addend = |address: usize| address.wrapping_add_signed(relocation.addend() as isize);
            let distance =
                |address| i32::try_from(plus_addend(address).wrapping_sub(field.as_ptr() as usize) as isize).ok();
            let (address, stub) = (addresses[symbol.0], (symbol.0 >= self.locals).then(|| base + self.stub(symbol.0)));
            let distance = match r_type {
                R_X86_64_64 => {
                    field[..8].copy_from_slice(&plus_addend(address).to_le_bytes());
                    continue;
                }
                R_X86_64_PC32 => distance(address),
                R_X86_64_PLT32 => distance(address).or_else(|| distance(stub?)),
                R_X86_64_REX_GOTPCRELX => stub.and_then(|stub| distance(stub + STUB.len())),
                _ => unreachable!("only thread-local symbols have other relocations"),
            };
            let out_of_reach = || JitError::OutOfReach(name_of(&self.file.symbol_by_index(symbol).expect(WELL_FORMED)));
            field[..4].copy_from_slice(&distance.ok_or_else(out_of_reach)?.to_le_bytes());
        }
        Ok(bytes)
    }
}
