//! The assembler: one pass over the lines, with every use of a symbol left as a relocation.
//!
//! No size depends on an address, since an immediate that names a symbol is always long. The assembler checks each
//! operation against its row; whether a bundle suits the pipeline is for the simulator to say.

mod cursor;
mod directive;
mod operation;
mod source;
mod symbols;

pub(crate) use operation::Names;

use crate::Core;
use crate::object::{Field, IMAGE_LIMIT, Object, Relocation, SectionId};
use crate::source_map::Origin;
use cursor::Cursor;
use fascine_isa::vliw::encoding::Operation;
use indexmap::IndexSet;
use symbols::{SymbolId, Symbols};

/// Why assembly text was refused.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{file}:{line}: {message}")]
#[non_exhaustive]
pub struct AssemblyError {
    /// The name that the text was given.
    pub file: String,
    /// Counted from one.
    pub line: usize,
    /// The cause.
    pub message: String,
}

/// The error is about the present line.
type Parse<T> = Result<T, String>;

/// `plus - minus + number`.
#[derive(Clone, Copy, Default)]
struct Value {
    plus: Option<SymbolId>,
    minus: Option<SymbolId>,
    number: i128,
}

struct Assembler<'a> {
    core: &'a Core,
    object: Object,
    symbols: Symbols<'a>,
    section: SectionId,
    total_size: u64,
    line: usize,
    /// The operations since the last `;;`.
    bundle: Vec<Operation>,
    words: Vec<u32>,
    /// Where the next operation comes from.
    origin: Origin,
    files: IndexSet<String>,
}

impl Core {
    /// `name` is what messages call the file.
    pub fn assemble(&self, name: &str, text: &str) -> Result<Object, AssemblyError> {
        let mut assembler = Assembler {
            core: self,
            object: Object::new(name, &self.machine),
            symbols: Symbols::default(),
            section: SectionId::Text,
            total_size: 0,
            line: 0,
            bundle: Vec::new(),
            words: Vec::new(),
            origin: Origin::default(),
            files: IndexSet::new(),
        };
        let located = |(line, message)| AssemblyError { file: name.to_owned(), line, message };
        let mut lines = text.lines().zip(1..);
        let read = lines.try_for_each(|(text, line)| {
            assembler.line = line;
            assembler.statement(Cursor(text))
        });
        read.and_then(|()| assembler.between_bundles("the end of the file"))
            .map_err(|message| located((assembler.line, message)))?;
        assembler.symbols.finish(assembler.object).map_err(located)
    }
}

impl<'a> Assembler<'a> {
    fn statement(&mut self, mut cursor: Cursor<'a>) -> Parse<()> {
        loop {
            let mut ahead = cursor;
            let Some(label) = ahead.symbol()?.filter(|_| ahead.eat(":")) else { break };
            self.between_bundles("a label")?;
            let (symbol, place) = (self.symbols.named(label, self.line), self.here());
            self.symbols.define(symbol, place, self.line)?;
            cursor = ahead;
        }
        if cursor.at_end() {
            return Ok(());
        } else if cursor.eat(";;") {
            self.end_bundle()?;
        } else if cursor.0.starts_with('.') {
            self.directive(&mut cursor)?;
        } else {
            return self.operation(cursor);
        }
        if cursor.at_end() { Ok(()) } else { Err(cursor.expected("the end of the line")) }
    }

    fn between_bundles(&self, what: &str) -> Parse<()> {
        if self.bundle.is_empty() { Ok(()) } else { Err(format!("the bundle needs a `;;` before {what}")) }
    }

    /// Where the next datum goes, or where the present bundle starts.
    fn here(&self) -> (SectionId, u32) {
        (self.section, self.object.sections[self.section].size)
    }

    /// A sum of terms, if one starts here. It ends before a sign that no term follows, as in `8 + r1`.
    fn value(&mut self, cursor: &mut Cursor<'a>) -> Parse<Option<Value>> {
        let mut sum: Option<Value> = None;
        loop {
            let mut ahead = *cursor;
            let (plus, minus) = (ahead.eat("+"), ahead.eat("-"));
            // A value never starts with `+`, or `[r1 ++ 2]` would read as `[r1 + 2]`.
            if if sum.is_some() { !plus && !minus } else { plus } {
                return Ok(sum);
            }
            let mut value = sum.unwrap_or_default();
            if let Some(number) = ahead.number()?.map(i128::from) {
                value.number += if minus { -number } else { number };
            } else {
                let symbol = match ahead.symbol()? {
                    Some(name) => self.symbols.named(name, self.line),
                    None if ahead.here() => self.symbols.anonymous(self.here(), self.line),
                    None => return Ok(sum),
                };
                if if minus { &mut value.minus } else { &mut value.plus }.replace(symbol).is_some() {
                    return Err("a value adds at most one symbol, and subtracts at most one".to_owned());
                }
            }
            (sum, *cursor) = (Some(value), ahead);
        }
    }

    /// Has the linker put a value with symbols into a field that holds zero.
    fn relocate(&mut self, offset: u32, field: Field, value: Value) {
        let mut addend = value.number as i32;
        for (symbol, subtract) in [(value.plus, false), (value.minus, true)] {
            let Some(SymbolId(symbol)) = symbol else { continue };
            let number = std::mem::take(&mut addend);
            let addend = if subtract { number.wrapping_neg() } else { number };
            self.object.sections[self.section].relocations.push(Relocation { offset, field, subtract, symbol, addend });
        }
    }

    /// Adds zeros to the section.
    fn extend(&mut self, count: u64) -> Parse<()> {
        self.total_size = self.total_size.saturating_add(count);
        if self.total_size > IMAGE_LIMIT.into() {
            return Err(format!("the sections grow beyond {} MiB in all", IMAGE_LIMIT >> 20));
        }
        let section = &mut self.object.sections[self.section];
        section.size += count as u32;
        if self.section != SectionId::Bss {
            section.bytes.pad_to(section.size.into());
        }
        Ok(())
    }

    fn bytes(&mut self, bytes: &[u8]) -> Parse<()> {
        let (section, start) = self.here();
        if section == SectionId::Bss && bytes.iter().any(|&byte| byte != 0) {
            return Err("`.bss` holds only zeros".to_owned());
        }
        self.extend(bytes.len() as u64)?;
        if section != SectionId::Bss {
            self.object.sections[section].bytes.put(start.into(), bytes);
        }
        Ok(())
    }
}

impl Value {
    fn has_symbols(&self) -> bool {
        self.plus.is_some() || self.minus.is_some()
    }

    /// Whether the number fits a field of `bits` bits, read as signed or as unsigned.
    fn fits(&self, bits: u32) -> bool {
        (-(1 << (bits - 1))..1 << bits).contains(&self.number)
    }
}
