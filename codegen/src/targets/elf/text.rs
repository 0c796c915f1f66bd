//! The part of a GNU assembly file that is the same on every processor: names, sections and data.
//!
//! Guarantees that no label of its own collides with a symbol of the module. Operands and expressions only ever hold
//! plain names: any other symbol has a label that stands for it.

use super::sections::Section;
use crate::Error;
use crate::ir::{Data, DataPiece, Linkage, Module, Symbol, Symbols, Visibility};
use cranelift_entity::{EntityRef, EntitySet};
use std::borrow::Cow;
use std::fmt::{self, Write};

const BYTES_IN_A_LINE: usize = 64;

/// How one target's assembler differs from another's.
#[derive(Clone, Copy)]
pub(crate) struct Dialect {
    pub pointer_bytes: u32,
    /// Whether it takes a name in quotes as that name, once `"` and `\` are escaped.
    pub can_quote: fn(&str) -> bool,
}

/// A file under way.
pub(crate) struct Text<'a> {
    pub out: String,
    pub symbols: &'a Symbols,
    /// What the writer's own labels start with.
    pub prefix: String,
    dialect: Dialect,
    /// The symbols that the text names.
    used: EntitySet<Symbol>,
}

fn is_plain(name: &str) -> bool {
    name.starts_with(|first: char| first.is_ascii_alphabetic() || first == '_')
        && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_.$".contains(&byte))
}

/// The assembler has symbols of its own for the current address and for sections.
fn is_reserved(name: &str) -> bool {
    name.contains('\n') || name == "." || Section::ALL.iter().any(|section| section.header().name == name)
}

impl Write for Text<'_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.out.write_str(text)
    }
}

impl<'a> Text<'a> {
    pub fn new(symbols: &'a Symbols, dialect: Dialect) -> Text<'a> {
        let mut prefix = ".L".to_owned();
        while symbols.iter().any(|(symbol, _)| symbols.name(symbol).starts_with(&prefix)) {
            prefix.push('_');
        }
        Text { out: String::new(), symbols, prefix, dialect, used: EntitySet::new() }
    }

    /// Adds all of a module but its functions, which come first.
    pub fn finish(mut self, module: &Module) -> Result<String, Error> {
        self.data(module).and_then(|()| self.linkages()).expect("a string takes any text");
        let is_unwritable = |&symbol: &Symbol| {
            let (name, is_seen) = (self.symbols.name(symbol), self.symbols[symbol].linkage != Linkage::Local);
            self.used.contains(symbol) && is_seen && (is_reserved(name) || !(self.dialect.can_quote)(name))
        };
        match self.used.keys().find(is_unwritable) {
            Some(symbol) => Err(Error::Symbol {
                symbol: self.symbols.name(symbol).to_owned(),
                cause: "has a name that an object can hold, but assembly cannot".to_owned(),
            }),
            None => Ok(self.out + "\t.section .note.GNU-stack, \"\", @progbits\n"),
        }
    }

    pub fn operand_name(&mut self, symbol: Symbol) -> Cow<'a, str> {
        self.used.insert(symbol);
        let name = self.symbols.name(symbol);
        if is_plain(name) { name.into() } else { format!("{}symbol{}", self.prefix, symbol.index()).into() }
    }

    /// The name in a definition or a declaration.
    pub fn defined_name(&mut self, symbol: Symbol) -> Cow<'a, str> {
        let (name, stand_in) = (self.symbols.name(symbol), self.operand_name(symbol));
        if is_plain(name) || self.symbols[symbol].linkage == Linkage::Local {
            return stand_in;
        }
        format!("\"{}\"", name.replace('\\', "\\\\").replace('"', "\\\"")).into()
    }

    pub fn address(&mut self, symbol: Symbol, suffix: &str, offset: i64) -> String {
        let name = self.operand_name(symbol);
        if offset == 0 { format!("{name}{suffix}") } else { format!("{name}{suffix}{offset:+}") }
    }

    pub fn section(&mut self, section: Section, align: u32) -> fmt::Result {
        let header = section.header();
        writeln!(self, "\n\t.section {}, {}\n\t.balign {align}", header.name, header.attributes)
    }

    pub fn string(&mut self, directive: &str, bytes: &[u8]) -> fmt::Result {
        write!(self, "\t{directive} \"")?;
        for &byte in bytes {
            match byte {
                b' '..=b'~' if byte != b'"' && byte != b'\\' => self.out.push(byte.into()),
                _ => write!(self, "\\{byte:03o}")?,
            }
        }
        self.write_str("\"\n")
    }

    pub fn zeros(&mut self, count: u64) -> fmt::Result {
        if count == 0 { Ok(()) } else { writeln!(self, "\t.zero {count}") }
    }

    fn data(&mut self, module: &Module) -> fmt::Result {
        module.data.iter().try_for_each(|(symbol, data)| self.object(*symbol, data))?;
        for &(alias, target, offset) in &module.aliases {
            let (alias, target) = (self.defined_name(alias), self.address(target, "", offset));
            writeln!(self, "\t.set {alias}, {target}")?;
        }
        // The second array runs from its end.
        let destructors = module.destructors.iter().rev().copied().collect();
        for (section, functions) in
            [(Section::Constructors, &module.constructors), (Section::Destructors, &destructors)]
        {
            for &function in functions {
                self.section(section, self.dialect.pointer_bytes)?;
                self.piece(&DataPiece::Address(function, 0))?;
            }
        }
        self.write_char('\n')
    }

    fn linkages(&mut self) -> fmt::Result {
        for (symbol, data) in self.symbols.iter() {
            if !self.used.contains(symbol) || data.linkage == Linkage::Local {
                continue;
            }
            let (name, stand_in) = (self.defined_name(symbol), self.operand_name(symbol));
            if name != stand_in {
                writeln!(self, "\t.weakref {stand_in}, {name}")?;
            }
            if data.linkage == Linkage::Weak {
                writeln!(self, "\t.weak {name}")?;
            } else if data.defined || name != stand_in {
                writeln!(self, "\t.globl {name}")?;
            }
            match data.visibility {
                Visibility::Hidden => writeln!(self, "\t.hidden {name}")?,
                Visibility::Protected => writeln!(self, "\t.protected {name}")?,
                Visibility::Default | Visibility::Executable => {}
            }
        }
        Ok(())
    }

    fn object(&mut self, symbol: Symbol, data: &Data) -> fmt::Result {
        self.section(Section::of(data), data.align)?;
        let name = self.defined_name(symbol);
        writeln!(self, "\t.type {name}, @object\n\t.size {name}, {}\n{name}:", data.size)?;
        let mut end = 0;
        for (offset, piece) in &data.pieces {
            self.zeros(offset - end)?;
            self.piece(piece)?;
            end = offset + piece.size(self.dialect.pointer_bytes);
        }
        self.zeros(data.size.max(1) - end)
    }

    fn piece(&mut self, piece: &DataPiece) -> fmt::Result {
        match *piece {
            DataPiece::Bytes(ref bytes) => {
                bytes.chunks(BYTES_IN_A_LINE).try_for_each(|line| self.string(".ascii", line))
            }
            DataPiece::Address(symbol, addend) => {
                let is_wide = self.dialect.pointer_bytes == 8;
                let (directive, addend) = if is_wide { (".quad", addend) } else { (".long", (addend as i32).into()) };
                let address = self.address(symbol, "", addend);
                writeln!(self, "\t{directive} {address}")
            }
            DataPiece::Distance(to, from, addend) => {
                let (to, from) = (self.address(to, "", (addend as i32).into()), self.operand_name(from));
                writeln!(self, "\t.long {to} - {from}")
            }
        }
    }
}
