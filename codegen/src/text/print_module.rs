//! Prints a module: its declarations, data, functions and aliases, in that order.

use super::VERSION;
use super::print::print_function;
use super::vocabulary::{LINKAGES, VISIBILITIES};
use crate::ir::{Data, DataPiece, Linkage, Module, Symbol, Symbols, Visibility};
use cranelift_entity::EntityRef;
use fascine_isa::Isa;
use fascine_isa::assembly::is_name_byte;
use std::fmt::{self, Display, Write};

/// The contents of a data object go on in a new line after this column.
const WRAP_COLUMN: usize = 80;
const BYTES_IN_A_STRING: usize = 64;

pub(super) fn print_module(module: &Module, isa: &Isa) -> String {
    let mut out = String::new();
    write_module(&mut out, module, isa).expect("a string takes any text");
    out
}

fn write_module(out: &mut String, module: &Module, isa: &Isa) -> fmt::Result {
    let symbols = &module.symbols;
    write!(out, "fascine {VERSION}\n\n")?;
    let thread_local = |symbol: Symbol| if symbols[symbol].thread_local { " [thread_local]" } else { "" };
    for (symbol, data) in symbols.iter().filter(|(_, data)| !data.defined) {
        if data.linkage != Linkage::Global || data.visibility != Visibility::Default || data.thread_local {
            write_head(out, symbols, "extern", symbol)?;
            writeln!(out, "{}", thread_local(symbol))?;
        }
    }
    for (symbol, data) in &module.data {
        write_head(out, symbols, if data.writable { "data" } else { "constant" }, *symbol)?;
        write_data(out, symbols, data, isa.abi.pointer.bytes())?;
    }
    for function in &module.functions {
        out.push_str(if out.ends_with("\n\n") { "" } else { "\n" });
        out.push_str(&print_function(function, symbols, Some(isa)));
    }
    for &(symbol, target, offset) in &module.aliases {
        write_head(out, symbols, "alias", symbol)?;
        write!(out, "{} = ", thread_local(symbol))?;
        write_address(out, symbols, target, offset)?;
        out.push('\n');
    }
    for (keyword, list) in [("constructor ", &module.constructors), ("destructor ", &module.destructors)] {
        for &symbol in list {
            out.push_str(keyword);
            write_symbol(out, symbols, symbol)?;
            out.push('\n');
        }
    }
    Ok(())
}

fn write_head(out: &mut String, symbols: &Symbols, keyword: &str, symbol: Symbol) -> fmt::Result {
    write_linkage(out, symbols, symbol)?;
    write!(out, "{keyword} ")?;
    write_symbol(out, symbols, symbol)
}

fn write_data(out: &mut String, symbols: &Symbols, data: &Data, pointer_bytes: u32) -> fmt::Result {
    let mut line_start = out.rfind('\n').map_or(0, |newline| newline + 1);
    let mut attributes = Attributes::new(out);
    attributes.put(format_args!("size {}", data.size))?;
    attributes.put_if(data.align != 1, format_args!("align {}", data.align))?;
    attributes.put_if(data.thread_local, "thread_local")?;
    attributes.finish()?;
    let mut separator = " =";
    let mut start_item = |out: &mut String| {
        out.push_str(std::mem::replace(&mut separator, ","));
        if out.len() - line_start > WRAP_COLUMN {
            line_start = out.len() + 1;
            out.push_str("\n   ");
        }
        out.push(' ');
    };
    let mut end = 0;
    for (offset, piece) in &data.pieces {
        start_item(out);
        if *offset != end {
            write!(out, "{offset}: ")?;
        }
        end = offset.saturating_add(piece.size(pointer_bytes));
        match *piece {
            DataPiece::Bytes(ref bytes) => {
                for (index, chunk) in bytes.chunks(BYTES_IN_A_STRING).enumerate() {
                    if index > 0 {
                        start_item(out);
                    }
                    write_string(out, chunk)?;
                }
            }
            DataPiece::Address(symbol, addend) => write_address(out, symbols, symbol, addend)?,
            DataPiece::Distance(to, from, addend) => {
                write_address(out, symbols, to, addend)?;
                out.push_str(" from ");
                write_symbol(out, symbols, from)?;
            }
        }
    }
    out.write_char('\n')
}

pub(super) fn write_linkage(out: &mut String, symbols: &Symbols, symbol: Symbol) -> fmt::Result {
    let data = if symbol.index() < symbols.len() { symbols[symbol] } else { Default::default() };
    let words = [LINKAGES.word(data.linkage), VISIBILITIES.word(data.visibility)];
    words.into_iter().flatten().try_for_each(|word| write!(out, "{word} "))
}

pub(super) fn write_symbol(out: &mut String, symbols: &Symbols, symbol: Symbol) -> fmt::Result {
    let name = symbols.name(symbol);
    out.push('@');
    if !name.is_empty() && name.bytes().all(is_name_byte) {
        out.write_str(name)
    } else {
        write_string(out, name.as_bytes())
    }
}

pub(super) fn write_address(out: &mut String, symbols: &Symbols, symbol: Symbol, offset: i64) -> fmt::Result {
    write_symbol(out, symbols, symbol)?;
    if offset == 0 { Ok(()) } else { write!(out, "{offset:+}") }
}

pub(super) fn write_string(out: &mut String, bytes: &[u8]) -> fmt::Result {
    out.push('"');
    for &byte in bytes {
        match byte {
            b'"' | b'\\' => out.extend(['\\', byte.into()]),
            b' '..=b'~' => out.push(byte.into()),
            b'\n' => out.push_str("\\n"),
            b'\t' => out.push_str("\\t"),
            0 => out.push_str("\\0"),
            _ => write!(out, "\\x{byte:02x}")?,
        }
    }
    out.write_char('"')
}

/// A list in square brackets, which is left out if it is empty.
pub(super) struct Attributes<'o> {
    out: &'o mut String,
    open: bool,
}

impl<'o> Attributes<'o> {
    pub fn new(out: &'o mut String) -> Self {
        Attributes { out, open: false }
    }

    pub fn put(&mut self, attribute: impl Display) -> fmt::Result {
        write!(self.out, "{}{attribute}", if std::mem::replace(&mut self.open, true) { ", " } else { " [" })
    }

    pub fn put_if(&mut self, present: bool, attribute: impl Display) -> fmt::Result {
        if present { self.put(attribute) } else { Ok(()) }
    }

    pub fn finish(self) -> fmt::Result {
        self.out.write_str(if self.open { "]" } else { "" })
    }
}
