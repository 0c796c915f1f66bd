//! Objects and linked programs in memory.
//!
//! A relocation says where its field is, so the linker needs no instruction table.

use crate::source_map::SourceMap;
use fascine_isa::vliw::encoding;
use fascine_isa::{Machine, Predication, SparseBytes};
use std::ops;

/// Where a program's code starts. Nothing lies below, so that a null pointer faults.
pub(crate) const IMAGE_START: u32 = 0x1_0000;
/// A program and its heap end here at the latest.
pub(crate) const IMAGE_LIMIT: u32 = 0x4000_0000;
pub(crate) const MOST_ALIGNMENT: u32 = 1 << 28;

/// What an ELF file holds.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Binary {
    /// One that is not linked yet.
    Object(Object),
    /// One that can run.
    Program(Program),
}

/// One assembled file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Object {
    /// What messages call it.
    pub(crate) name: String,
    pub(crate) machine: Machine,
    pub(crate) sections: PerSection<Section>,
    /// The local ones come first.
    pub(crate) symbols: Vec<Symbol>,
    pub(crate) source_map: SourceMap,
}

/// A linked program.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Program {
    /// Its sections have rising addresses and no relocations.
    pub(crate) image: Object,
    pub(crate) entry: u32,
}

/// In the order of their addresses: first what a program may only read, then from `Data` on what it may write.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum SectionId {
    Text,
    Rodata,
    InitArray,
    FiniArray,
    Data,
    Bss,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct PerSection<T>([T; SectionId::ALL.len()]);

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Section {
    /// Zero in an object.
    pub address: u32,
    pub alignment: u32,
    pub size: u32,
    /// All `size` of them, but none in `.bss`.
    pub bytes: SparseBytes,
    /// By rising offset.
    pub relocations: Vec<Relocation>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Symbol {
    pub name: String,
    pub binding: Binding,
    pub kind: SymbolKind,
    /// A section and an offset in it, if this file defines the symbol.
    pub place: Option<(SectionId, u32)>,
    pub size: u32,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Binding {
    #[default]
    Local,
    Global,
    Weak,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum SymbolKind {
    #[default]
    Label,
    Function,
    Data,
}

/// Adds `symbol + addend` to a field, or subtracts it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Relocation {
    pub offset: u32,
    pub field: Field,
    pub subtract: bool,
    pub symbol: usize,
    pub addend: i32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Field {
    Word,
    /// An operation's immediate at bit `shift`, and the long immediate after it.
    Long {
        shift: u32,
    },
    /// An operation's lowest bits, which get the distance in words from the operation. The addend makes up for the
    /// operation's place in its bundle.
    Target {
        bits: u32,
    },
}

impl SectionId {
    pub const ALL: [SectionId; 6] = {
        use SectionId::*;
        [Text, Rodata, InitArray, FiniArray, Data, Bss]
    };

    pub fn name(self) -> &'static str {
        [".text", ".rodata", ".init_array", ".fini_array", ".data", ".bss"][self as usize]
    }

    pub fn named(name: &str) -> Option<SectionId> {
        SectionId::ALL.into_iter().find(|id| id.name() == name)
    }
}

impl<T> ops::Index<SectionId> for PerSection<T> {
    type Output = T;

    fn index(&self, id: SectionId) -> &T {
        &self.0[id as usize]
    }
}

impl<T> ops::IndexMut<SectionId> for PerSection<T> {
    fn index_mut(&mut self, id: SectionId) -> &mut T {
        &mut self.0[id as usize]
    }
}

impl Default for Section {
    fn default() -> Section {
        Section { address: 0, alignment: 4, size: 0, bytes: SparseBytes::default(), relocations: Vec::new() }
    }
}

impl Section {
    pub fn end(&self) -> u32 {
        self.address + self.size
    }

    pub fn words(&self) -> Vec<u32> {
        self.bytes.to_vec().as_chunks().0.iter().map(|&word| u32::from_le_bytes(word)).collect()
    }
}

impl Symbol {
    /// Whether this is a `.L` label, which is kept only while a relocation needs it.
    pub fn is_temporary(&self) -> bool {
        self.binding == Binding::Local && self.kind == SymbolKind::Label && self.name.starts_with(".L")
    }
}

impl Field {
    pub fn bytes(self) -> usize {
        if matches!(self, Field::Long { .. }) { 8 } else { 4 }
    }
}

impl Relocation {
    /// Patches a section whose object's part starts at the offset `start`, unless a target is misaligned or out of reach.
    pub fn apply(&self, section: &mut Section, start: u32, symbol: u32) -> Option<()> {
        let value = symbol.wrapping_add_signed(self.addend);
        let value = if self.subtract { value.wrapping_neg() } else { value };
        let offset = start + self.offset;
        let mut words = [0, 4].map(|at| u32::from_le_bytes(section.bytes.get((offset + at).into())));
        match self.field {
            Field::Word => words[0] = words[0].wrapping_add(value),
            Field::Long { shift } => {
                let sum = encoding::long_value(words, shift).wrapping_add(value);
                encoding::set_long(&mut words, shift, sum)
            }
            Field::Target { bits } => {
                let distance = value.wrapping_sub(section.address + offset) as i32;
                words[0] |= encoding::target_field(distance.into(), bits)?
            }
        }
        section.bytes.put(offset.into(), &words.map(u32::to_le_bytes).as_flattened()[..self.field.bytes()]);
        Some(())
    }
}

impl Object {
    /// The name of each symbol that is not local, and whether this object defines it.
    pub fn globals(&self) -> impl Iterator<Item = (&str, bool)> {
        let globals = self.symbols.iter().filter(|symbol| symbol.binding != Binding::Local);
        globals.map(|symbol| (&*symbol.name, symbol.place.is_some()))
    }

    /// The machine that it was built for.
    pub fn machine(&self) -> &Machine {
        &self.machine
    }

    /// The bytes of its code.
    pub fn code_size(&self) -> u32 {
        self.sections[SectionId::Text].size
    }

    pub(crate) fn new(name: &str, machine: &Machine) -> Object {
        let (sections, symbols, source_map) = Default::default();
        Object { name: name.to_owned(), machine: machine.clone(), sections, symbols, source_map }
    }

    /// The function or variable that holds an offset: the last that starts no later, and does not end before.
    pub(crate) fn symbol_at(&self, section: SectionId, offset: u32) -> Option<&Symbol> {
        let holders = self.symbols.iter().filter(|symbol| !symbol.is_temporary()).filter_map(|symbol| {
            let (_, start) = symbol.place.filter(|&(id, start)| id == section && start <= offset)?;
            (symbol.size == 0 || offset - start < symbol.size).then_some(((symbol.size != 0, start), symbol))
        });
        holders.max_by_key(|&(rank, _)| rank).map(|(_, symbol)| symbol)
    }
}

impl Program {
    /// The machine that it was built for.
    pub fn machine(&self) -> &Machine {
        &self.image.machine
    }

    /// The bytes of its code, with that of the C library.
    pub fn code_size(&self) -> u32 {
        self.image.sections[SectionId::Text].size
    }
}

/// What a guard field names. Only in this do the same bits mean different things on two machines.
pub(crate) fn guards(machine: &Machine) -> &'static str {
    match machine.predication {
        Predication::Select | Predication::Full => "predicates",
        Predication::Cmov | Predication::Conditional => "general registers",
    }
}
