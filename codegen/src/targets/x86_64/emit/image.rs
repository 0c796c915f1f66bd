//! Lays out a module's code and data in sections, and lists what the linker must fill in.

use super::eh_frame::FrameTable;
use super::encode::Encoded;
use super::lines::LineTable;
use super::listing::{CODE_ALIGNMENT, Literal, Referent};
use super::refuse;
use crate::Error;
use crate::ir::{Data, DataPiece, Function, Module, Symbol, Table};
use crate::targets::elf::sections::Section;
use cranelift_entity::SecondaryMap;
use fascine_isa::SparseBytes;
use object::elf::{R_X86_64_64, R_X86_64_PC32, RelocationType};
use rustc_hash::FxHashMap;

/// `int3`, between functions.
const TRAP: u8 = 0xcc;

#[derive(Default)]
pub(super) struct ObjectImage {
    pub sections: [Contents; Section::ALL.len()],
    pub definitions: SecondaryMap<Symbol, Option<PlacedSymbol>>,
}

#[derive(Default)]
pub(super) struct Contents {
    pub bytes: SparseBytes,
    pub align: u64,
    pub relocations: Vec<Relocation>,
}

#[derive(Clone, Copy)]
pub(super) struct PlacedSymbol {
    pub section: Section,
    pub offset: u64,
    pub size: u64,
    /// Whether it names a block.
    pub is_label: bool,
}

#[derive(Clone)]
pub(super) struct Relocation {
    pub offset: u64,
    pub ty: RelocationType,
    pub base: RelocationBase,
    pub addend: i64,
}

#[derive(Clone, Copy)]
pub(super) enum RelocationBase {
    Symbol(Symbol),
    Section(Section),
}

pub(super) fn build(module: &Module, code: Vec<Encoded>) -> Result<ObjectImage, Error> {
    let (mut image, mut literals) = (ObjectImage::default(), FxHashMap::default());
    let (mut frames, mut lines) = (FrameTable::new(), LineTable::default());
    for (function, code) in module.functions.iter().zip(code) {
        let start = image.add_function(function, &code, &mut literals);
        frames.add(start, &code);
        lines.add(function, &module.symbols, start, &code);
    }
    image[Section::Unwind] = frames.into_contents();
    for (section, contents) in lines.into_sections(image[Section::Text].bytes.len()) {
        image[section] = contents;
    }
    for (symbol, data) in &module.data {
        let section = Section::of(data);
        // An empty object still has an address of its own.
        let offset = image.reserve(section, data.size.max(1), data.align.into());
        image.definitions[*symbol] = Some(PlacedSymbol { section, offset, size: data.size, is_label: false });
    }
    image.add_aliases(module);
    for (symbol, data) in &module.data {
        image.fill(*symbol, data).map_err(|cause| refuse(&module.symbols, *symbol, cause))?;
    }
    // The second array runs from its end.
    let constructors = module.constructors.iter().map(|function| (Section::Constructors, function));
    for (section, &function) in constructors.chain(module.destructors.iter().rev().map(|f| (Section::Destructors, f))) {
        let offset = image.reserve(section, 8, 8);
        image[section].relocations.push(Relocation {
            offset,
            ty: R_X86_64_64,
            base: RelocationBase::Symbol(function),
            addend: 0,
        });
    }
    Ok(image)
}

impl ObjectImage {
    /// Adds zeros to a section, and gives their offset.
    fn reserve(&mut self, section: Section, size: u64, align: u64) -> u64 {
        let contents = &mut self[section];
        let offset = contents.bytes.len().next_multiple_of(align);
        if section == Section::Text {
            contents.bytes.push(&vec![TRAP; (offset - contents.bytes.len()) as usize]);
        }
        contents.bytes.pad_to(offset + size);
        contents.align = contents.align.max(align);
        offset
    }

    fn put(&mut self, section: Section, offset: u64, bytes: &[u8]) {
        self[section].bytes.put(offset, bytes);
    }

    /// Gives the offset of the code.
    fn add_function(&mut self, function: &Function, code: &Encoded, literals: &mut FxHashMap<Literal, u64>) -> u64 {
        let (section, size) = (Section::Text, code.bytes.len() as u64);
        let start = self.reserve(section, size, CODE_ALIGNMENT.into());
        self.put(section, start, &code.bytes);
        self.definitions[function.symbol] = Some(PlacedSymbol { section, offset: start, size, is_label: false });
        // The address of a block that cannot be reached is only ever compared, so any will do.
        let address = |block: Option<_>| start + block.map_or(0, |block| u64::from(code.blocks[block]));
        for &(label, block) in &function.labels {
            self.definitions[label] = Some(PlacedSymbol { section, offset: address(block), size: 0, is_label: true });
        }
        let mut tables = SecondaryMap::<Table, u64>::new();
        for (table, blocks) in &code.tables {
            tables[*table] = self.reserve(Section::Relocated, 8 * blocks.len() as u64, 8);
            let entry = |(offset, &block)| Relocation {
                offset,
                ty: R_X86_64_64,
                base: RelocationBase::Section(section),
                addend: address(block) as i64,
            };
            self[Section::Relocated].relocations.extend((tables[*table]..).step_by(8).zip(blocks).map(entry));
        }
        for reference in &code.references {
            let (base, addend) = match reference.place {
                Referent::Symbol(symbol, offset) => (RelocationBase::Symbol(symbol), offset.into()),
                Referent::Table(table) => (RelocationBase::Section(Section::Relocated), tables[table] as i64),
                Referent::Literal(literal) => {
                    let offset = *literals.entry(literal).or_insert_with(|| self.add_literal(literal));
                    (RelocationBase::Section(Section::ReadOnly), offset as i64)
                }
            };
            let (offset, ty) = (start + u64::from(reference.offset), reference.via.spellings().0);
            self[section].relocations.push(Relocation {
                offset,
                ty,
                base,
                addend: addend + i64::from(reference.addend),
            });
        }
        start
    }

    fn add_literal(&mut self, literal: Literal) -> u64 {
        let offset = self.reserve(Section::ReadOnly, literal.bytes.into(), literal.bytes.into());
        self.put(Section::ReadOnly, offset, &literal.bits.to_le_bytes());
        offset
    }

    /// An alias may stand for another. The verifier has seen that each chain ends at a definition.
    fn add_aliases(&mut self, module: &Module) {
        let mut targets = SecondaryMap::new();
        module.aliases.iter().for_each(|&(alias, target, offset)| targets[alias] = Some((target, offset)));
        let mut chain = Vec::new();
        for &(mut symbol, ..) in &module.aliases {
            while let Some((target, offset)) = targets[symbol].take() {
                chain.push((symbol, target, offset));
                symbol = target;
            }
            for (alias, target, offset) in chain.drain(..).rev() {
                self.definitions[alias] = self.definitions[target].map(|target| PlacedSymbol {
                    offset: target.offset.wrapping_add_signed(offset),
                    size: target.size.saturating_sub(offset as u64),
                    ..target
                });
            }
        }
    }

    fn fill(&mut self, symbol: Symbol, data: &Data) -> Result<(), &'static str> {
        let PlacedSymbol { section, offset: start, .. } = self.definitions[symbol].expect("the data has its place");
        for (offset, piece) in &data.pieces {
            let offset = start + offset;
            let (ty, symbol, addend) = match *piece {
                DataPiece::Bytes(ref bytes) => {
                    self.put(section, offset, bytes);
                    continue;
                }
                DataPiece::Address(symbol, addend) => (R_X86_64_64, symbol, addend),
                DataPiece::Distance(to, from, addend) => match (self.definitions[to], self.definitions[from]) {
                    (Some(to), Some(from)) if to.section == from.section => {
                        let distance = to.offset.wrapping_sub(from.offset).wrapping_add_signed(addend);
                        self.put(section, offset, &(distance as u32).to_le_bytes());
                        continue;
                    }
                    (_, Some(from)) if from.section == section => {
                        (R_X86_64_PC32, to, addend.wrapping_add(offset.wrapping_sub(from.offset) as i64))
                    }
                    _ => {
                        return Err(
                            "holds a distance from a symbol that is neither in its section nor in that of the other",
                        );
                    }
                },
            };
            self[section].relocations.push(Relocation { offset, ty, base: RelocationBase::Symbol(symbol), addend });
        }
        Ok(())
    }
}

impl std::ops::Index<Section> for ObjectImage {
    type Output = Contents;

    fn index(&self, section: Section) -> &Contents {
        &self.sections[section as usize]
    }
}

impl std::ops::IndexMut<Section> for ObjectImage {
    fn index_mut(&mut self, section: Section) -> &mut Contents {
        &mut self.sections[section as usize]
    }
}
