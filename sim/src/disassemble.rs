//! The disassembler. What it prints for an object assembles to the same bytes.

use crate::Core;
use crate::object::{Binary, Binding, Field, Object, Relocation, SectionId, Symbol, SymbolKind};
use crate::source_map::{Origin, SourceMap};
use fascine_isa::assembly::{VERSION, write_quoted, write_symbol};
use fascine_isa::vliw::encoding::{Operand, Operation};
use fascine_isa::{Input, Piece};
use std::collections::BTreeMap;
use std::fmt::{self, Write};

const BYTES_IN_A_LINE: usize = 32;

impl Core {
    /// Assembly text, with each operation's address and words in a comment.
    pub fn disassemble(&self, binary: &Binary) -> String {
        let object = match binary {
            Binary::Object(object) => object,
            Binary::Program(program) => &program.image,
        };
        let mut text = format!(".version {VERSION}\n");
        let mut undefined = object.symbols.iter().filter(|symbol| symbol.place.is_none());
        let written = undefined.try_for_each(|symbol| attributes(&mut text, symbol));
        written
            .and_then(|()| SectionId::ALL.iter().try_for_each(|&id| Listing::new(self, object, id).write(&mut text)))
            .expect("writing to a string cannot fail");
        text
    }
}

/// One section, cut into what will be its lines.
struct Listing<'a> {
    core: &'a Core,
    object: &'a Object,
    id: SectionId,
    words: Vec<u32>,
    bundles: BTreeMap<u32, Vec<Operation>>,
    labels: BTreeMap<u32, Vec<Symbol>>,
}

impl<'a> Listing<'a> {
    fn new(core: &'a Core, object: &'a Object, id: SectionId) -> Listing<'a> {
        let section = &object.sections[id];
        let words = if id == SectionId::Text { section.words() } else { Vec::new() };
        let mut listing = Listing { core, object, id, words, bundles: BTreeMap::new(), labels: BTreeMap::new() };
        for symbol in &object.symbols {
            if let Some((_, offset)) = symbol.place.filter(|place| place.0 == id) {
                listing.labels.entry(offset).or_default().push(symbol.clone());
            }
        }
        let mut offset = 0;
        while (offset as usize) < 4 * listing.words.len() {
            offset += listing.decode(offset).unwrap_or(4);
        }
        listing
    }

    /// Records the bundle at an offset, with a label for each target, and gives its size. Data stays as it is.
    fn decode(&mut self, start: u32) -> Option<u32> {
        let mut bundle = Vec::new();
        self.core.encoding.decode(&self.words[start as usize / 4..], &mut bundle).ok()?;
        let size = 4 * bundle.iter().map(Operation::words).sum::<u32>();
        let is_data = match self.relocations(start, start + size) {
            // A word with no stop bit before a label is not part of the bundle there.
            [] => self.labels.range(start + 1..start + size).next().is_some(),
            relocations => relocations.iter().any(|relocation| relocation.field == Field::Word),
        };
        if is_data {
            return None;
        }
        for (offset, operation) in placed(start, &bundle) {
            let is_direct = matches!(self.core.isa()[operation.id].inputs.last(), Some(Input::Target { .. }));
            if let (true, Some(&Operand::Number(distance))) = (is_direct, operation.inputs.last())
                && !self.relocations(offset, offset + 1).iter().any(is_target)
            {
                let target = start.wrapping_add_signed(4 * distance);
                let name = format!(".L${:x}", self.object.sections[self.id].address.wrapping_add(target));
                self.labels.entry(target).or_insert_with(|| vec![Symbol { name, ..Symbol::default() }]);
            }
        }
        self.bundles.insert(start, bundle);
        Some(size)
    }

    fn relocations(&self, start: u32, end: u32) -> &'a [Relocation] {
        let all = &self.object.sections[self.id].relocations;
        let [start, end] = [start, end].map(|limit| all.partition_point(|relocation| relocation.offset < limit));
        &all[start..end]
    }

    fn write(&self, out: &mut String) -> fmt::Result {
        let section = &self.object.sections[self.id];
        if section.size == 0 && self.labels.is_empty() {
            return Ok(());
        }
        writeln!(out, "\n{}\n.align {}", self.id.name(), section.alignment)?;
        let mut origin = Origin::default();
        if self.id == SectionId::Text {
            declare_loops(out, &self.object.source_map, &mut origin)?;
        }
        let (mut labels, mut offset) = (self.labels.iter().peekable(), 0);
        loop {
            let is_end = offset >= section.size;
            while let Some((&place, symbols)) = labels.next_if(|&(&place, _)| place <= offset || is_end) {
                symbols.iter().try_for_each(|symbol| label(out, symbol, place.wrapping_sub(offset) as i32))?;
            }
            if is_end {
                return Ok(());
            }
            let limit = labels.peek().map_or(section.size, |&(&place, _)| place.min(section.size));
            offset += match self.bundles.get(&offset) {
                Some(bundle) => self.bundle(out, offset, bundle, &mut origin)?,
                None => self.data(out, offset, limit)?,
            };
        }
    }

    /// Writes a bundle, and gives its size.
    fn bundle(
        &self,
        out: &mut String,
        start: u32,
        bundle: &[Operation],
        origin: &mut Origin,
    ) -> Result<u32, fmt::Error> {
        let isa = self.core.isa();
        let (mut text, map) = (String::new(), &self.object.source_map);
        if std::mem::replace(&mut origin.within, map.at(start).within) != origin.within {
            writeln!(out, "    .within {}", origin.within)?;
        }
        for (offset, operation) in placed(start, bundle) {
            change_line(out, map, origin, map.at(offset))?;
            let row = &isa[operation.id];
            text.clear();
            row.write(&mut text, |out, piece| {
                let input = if let Piece::Input(index) = *piece { row.inputs.get(usize::from(index)) } else { None };
                let is_label = matches!(input, Some(Input::Target { .. }));
                let mut relocations = self.relocations(offset, offset + 1).to_vec();
                relocations.retain(|relocation| is_target(relocation) == is_label);
                match operation[piece] {
                    Operand::Register(reg) => out.write_str(&isa.registers[reg].name),
                    Operand::Number(_) if is_label && !relocations.is_empty() => {
                        self.sum(out, &relocations, -((offset - start) as i32))
                    }
                    Operand::Number(distance) if is_label => {
                        write_symbol(out, &self.labels[&start.wrapping_add_signed(4 * distance)][0].name)
                    }
                    Operand::Number(number) => self.sum(out, &relocations, number),
                }
            })?;
            write!(out, "    {text:<40} # {:08x}:", self.object.sections[self.id].address + offset)?;
            let words = &self.words[offset as usize / 4..][..operation.words() as usize];
            words.iter().try_for_each(|word| write!(out, " {word:08x}"))?;
            writeln!(out)?;
        }
        writeln!(out, "    ;;")?;
        Ok(4 * bundle.iter().map(Operation::words).sum::<u32>())
    }

    /// Writes one line of data, which ends no later than the next relocation or bundle, and gives its size.
    fn data(&self, out: &mut String, offset: u32, limit: u32) -> Result<u32, fmt::Error> {
        let bytes = &self.object.sections[self.id].bytes;
        if let relocations @ [_, ..] = self.relocations(offset, offset + 1) {
            let word = i32::from_le_bytes(bytes.get(offset.into()));
            out.write_str("    .word ")?;
            self.sum(out, relocations, word)?;
            return writeln!(out).map(|()| 4);
        }
        let limit = self.relocations(offset, limit).first().map_or(limit, |relocation| relocation.offset);
        let limit = self.bundles.range(offset..limit).next().map_or(limit, |(&start, _)| start);
        let zeros = bytes.first_nonzero(offset.into()..limit.into()).map_or(limit, |first| first as u32) - offset;
        if zeros >= 8 || zeros == limit - offset {
            return writeln!(out, "    .zero {zeros}").map(|()| zeros);
        }
        let bytes = &bytes.get::<BYTES_IN_A_LINE>(offset.into())[..BYTES_IN_A_LINE.min((limit - offset) as usize)];
        out.write_str("    .ascii ")?;
        write_quoted(out, bytes)?;
        writeln!(out).map(|()| bytes.len() as u32)
    }

    /// Writes what a field holds once its relocations are applied.
    fn sum(&self, out: &mut String, relocations: &[Relocation], mut number: i32) -> fmt::Result {
        for (index, relocation) in relocations.iter().enumerate() {
            let (sign, factor) = if relocation.subtract { ("-", -1) } else { (if index == 0 { "" } else { "+" }, 1) };
            out.write_str(sign)?;
            write_symbol(out, &self.object.symbols[relocation.symbol].name)?;
            number = number.wrapping_add(relocation.addend.wrapping_mul(factor));
        }
        match (relocations, number) {
            ([], _) => write!(out, "{number}"),
            (_, 0) => Ok(()),
            _ => write!(out, "{number:+}"),
        }
    }
}

fn declare_loops(out: &mut String, map: &SourceMap, origin: &mut Origin) -> fmt::Result {
    for (&start, number) in map.loops.iter().zip(1..) {
        change_line(out, map, origin, start)?;
        writeln!(out, "    .loop {number}, {}", start.within)?;
    }
    Ok(())
}

fn change_line(out: &mut String, map: &SourceMap, old: &mut Origin, new: Origin) -> fmt::Result {
    let line = map.line(new);
    if let Some(line) = line.as_ref().filter(|_| new.file != old.file) {
        old.file = new.file;
        out.write_str("    .source ")?;
        write_quoted(out, line.file.as_bytes())?;
        writeln!(out)?;
    }
    let number = line.map_or(0, |line| line.line);
    if std::mem::replace(&mut old.line, number) == number { Ok(()) } else { writeln!(out, "    .line {number}") }
}

fn is_target(relocation: &Relocation) -> bool {
    matches!(relocation.field, Field::Target { .. })
}

/// Each operation of a bundle with its offset.
fn placed(start: u32, bundle: &[Operation]) -> impl Iterator<Item = (u32, &Operation)> {
    bundle
        .iter()
        .scan(start, |next, operation| Some((std::mem::replace(next, *next + 4 * operation.words()), operation)))
}

/// Defines a symbol that lies `distance` bytes from here.
fn label(out: &mut String, symbol: &Symbol, distance: i32) -> fmt::Result {
    attributes(out, symbol)?;
    if distance != 0 {
        return directive(out, ".set", symbol, format_args!(", .{distance:+}"));
    }
    write_symbol(out, &symbol.name)?;
    writeln!(out, ":")
}

fn attributes(out: &mut String, symbol: &Symbol) -> fmt::Result {
    match symbol.binding {
        Binding::Local => {}
        Binding::Global => directive(out, ".global", symbol, "")?,
        Binding::Weak => directive(out, ".weak", symbol, "")?,
    }
    match symbol.kind {
        SymbolKind::Label => {}
        SymbolKind::Function => directive(out, ".type", symbol, ", function")?,
        SymbolKind::Data => directive(out, ".type", symbol, ", object")?,
    }
    if symbol.size == 0 { Ok(()) } else { directive(out, ".size", symbol, format_args!(", {}", symbol.size)) }
}

fn directive(out: &mut String, name: &str, symbol: &Symbol, rest: impl fmt::Display) -> fmt::Result {
    write!(out, "{name} ")?;
    write_symbol(out, &symbol.name)?;
    writeln!(out, "{rest}")
}
