//! Writes a module as GNU assembly, in AT&T syntax.
//!
//! Guarantees that no label of its own collides with a symbol of the module. Operands and expressions only ever hold
//! plain names: any other symbol has a label that stands for it.

use super::lines::storable;
use super::listing::{CODE_ALIGNMENT, Line, Link, Listing, Literal, MOST_LOOP_PADDING, Place, Via};
use super::refuse;
use super::sections::Section;
use super::unwind::Rule;
use crate::Error;
use crate::ir::{Block, Data, DataPiece, Function, Linkage, Location, Module, Symbol, Symbols, Visibility};
use cranelift_entity::{EntityRef, EntitySet};
use iced_x86::{Formatter, GasFormatter, NumberBase, OpKind};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use std::borrow::Cow;
use std::fmt::{self, Write};

const BYTES_IN_A_LINE: usize = 64;

pub(super) fn module_text(module: &Module, listings: &[Listing]) -> Result<String, Error> {
    let symbols = &module.symbols;
    let mut prefix = ".L".to_owned();
    while symbols.iter().any(|(symbol, _)| symbols.name(symbol).starts_with(&prefix)) {
        prefix.push('_');
    }
    let mut formatter = GasFormatter::new();
    let options = formatter.options_mut();
    options.set_number_base(NumberBase::Decimal);
    options.set_signed_immediate_operands(true);
    // The formatter would drop the prefix of `rep bsf`.
    options.set_show_useless_prefixes(true);
    let (text, used, literals, files) = Default::default();
    let mut writer = Writer { text, symbols, prefix, formatter, used, literals, files };
    writer.module(module, listings).expect("a string takes any text");
    let is_unwritable = |symbol| symbols[symbol].linkage != Linkage::Local && !can_be_quoted(symbols.name(symbol));
    match writer.used.keys().find(|&symbol| writer.used.contains(symbol) && is_unwritable(symbol)) {
        Some(symbol) => Err(refuse(symbols, symbol, "has a name that an object can hold, but assembly cannot")),
        None => Ok(writer.text),
    }
}

fn is_plain(name: &str) -> bool {
    name.starts_with(|first: char| first.is_ascii_alphabetic() || first == '_')
        && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_.$".contains(&byte))
}

/// The assembler has symbols of its own for the current address and for sections.
fn can_be_quoted(name: &str) -> bool {
    !name.contains('\n') && name != "." && Section::ALL.iter().all(|section| section.header().name != name)
}

struct Writer<'a> {
    text: String,
    symbols: &'a Symbols,
    /// What the writer's own labels start with.
    prefix: String,
    formatter: GasFormatter,
    /// The symbols that the text names.
    used: EntitySet<Symbol>,
    literals: IndexSet<Literal, FxBuildHasher>,
    files: IndexSet<String, FxBuildHasher>,
}

impl<'a> Writer<'a> {
    fn module(&mut self, module: &Module, listings: &[Listing]) -> fmt::Result {
        for (number, (function, listing)) in module.functions.iter().zip(listings).enumerate() {
            self.function(function, listing, &format!("{}{number}", self.prefix))?;
        }
        for (number, literal) in std::mem::take(&mut self.literals).into_iter().enumerate() {
            self.section(Section::ReadOnly, literal.bytes.into())?;
            writeln!(self.text, "{}literal{number}:\n\t.quad {:#x}", self.prefix, literal.bits)?;
            self.zeros(u64::from(literal.bytes) - 8)?;
        }
        module.data.iter().try_for_each(|(symbol, data)| self.object(*symbol, data))?;
        for &(alias, target, offset) in &module.aliases {
            let (alias, target) = (self.defined_name(alias), self.address(target, "", offset));
            writeln!(self.text, "\t.set {alias}, {target}")?;
        }
        // The second array runs from its end.
        let destructors = module.destructors.iter().rev().copied().collect();
        for (section, functions) in
            [(Section::Constructors, &module.constructors), (Section::Destructors, &destructors)]
        {
            for &function in functions {
                self.section(section, 8)?;
                self.piece(&DataPiece::Address(function, 0))?;
            }
        }
        self.text.push('\n');
        self.linkages()?;
        writeln!(self.text, "\t.section .note.GNU-stack, \"\", @progbits")
    }

    fn linkages(&mut self) -> fmt::Result {
        for (symbol, data) in self.symbols.iter() {
            if !self.used.contains(symbol) || data.linkage == Linkage::Local {
                continue;
            }
            let (name, stand_in) = (self.defined_name(symbol), self.operand_name(symbol));
            if name != stand_in {
                writeln!(self.text, "\t.weakref {stand_in}, {name}")?;
            }
            if data.linkage == Linkage::Weak {
                writeln!(self.text, "\t.weak {name}")?;
            } else if data.defined || name != stand_in {
                writeln!(self.text, "\t.globl {name}")?;
            }
            match data.visibility {
                Visibility::Hidden => writeln!(self.text, "\t.hidden {name}")?,
                Visibility::Protected => writeln!(self.text, "\t.protected {name}")?,
                Visibility::Default | Visibility::Executable => {}
            }
        }
        Ok(())
    }

    fn operand_name(&mut self, symbol: Symbol) -> Cow<'a, str> {
        self.used.insert(symbol);
        let name = self.symbols.name(symbol);
        if is_plain(name) { name.into() } else { format!("{}symbol{}", self.prefix, symbol.index()).into() }
    }

    /// The name in a definition or a declaration.
    fn defined_name(&mut self, symbol: Symbol) -> Cow<'a, str> {
        let (name, stand_in) = (self.symbols.name(symbol), self.operand_name(symbol));
        if is_plain(name) || self.symbols[symbol].linkage == Linkage::Local {
            return stand_in;
        }
        format!("\"{}\"", name.replace('\\', "\\\\").replace('"', "\\\"")).into()
    }

    fn address(&mut self, symbol: Symbol, suffix: &str, offset: i64) -> String {
        let name = self.operand_name(symbol);
        if offset == 0 { format!("{name}{suffix}") } else { format!("{name}{suffix}{offset:+}") }
    }

    fn section(&mut self, section: Section, align: u32) -> fmt::Result {
        let header = section.header();
        writeln!(self.text, "\n\t.section {}, {}\n\t.balign {align}", header.name, header.attributes)
    }

    fn function(&mut self, function: &Function, listing: &Listing, prefix: &str) -> fmt::Result {
        let name = self.defined_name(function.symbol);
        writeln!(
            self.text,
            "\n\t.text\n\t.balign {CODE_ALIGNMENT}\n\t.type {name}, @function\n{name}:\n\t.cfi_startproc"
        )?;
        let entry = |block: Option<Block>| block.unwrap_or(function.entry());
        let mut targets = EntitySet::new();
        targets.extend(listing.tables.iter().flat_map(|(_, blocks)| blocks).copied().map(entry));
        targets.extend(listing.lines.iter().filter_map(|line| match line.link {
            Link::Block(block, _) => Some(block),
            _ => None,
        }));
        let mut labels: Vec<_> = function.labels.iter().map(|&(symbol, block)| (entry(block), symbol)).collect();
        labels.sort_unstable();
        let (mut rules, mut rows) = (listing.rules.iter().peekable(), listing.rows.iter().peekable());
        for run in &listing.runs {
            if run.is_aligned {
                writeln!(self.text, "\t.balign {CODE_ALIGNMENT},, {MOST_LOOP_PADDING}")?;
            }
            if targets.contains(run.block) {
                writeln!(self.text, "{prefix}_{}:", run.block.index())?;
            }
            let from_here = &labels[labels.partition_point(|&(labelled, _)| labelled < run.block)..];
            for &(_, label) in from_here.iter().take_while(|label| label.0 == run.block) {
                let label = self.defined_name(label);
                writeln!(self.text, "{label}:")?;
            }
            for index in run.lines.clone() {
                while let Some(&(_, rule)) = rules.next_if(|&&(line, _)| line == index) {
                    self.rule(rule)?;
                }
                while let Some(&(_, location)) = rows.next_if(|&&(line, _)| line == index) {
                    self.location(function, location)?;
                }
                self.line(&listing.lines[index], prefix)?;
            }
        }
        let start = self.operand_name(function.symbol);
        writeln!(self.text, "\t.cfi_endproc\n\t.size {name}, . - {start}")?;
        for (table, blocks) in &listing.tables {
            self.section(Section::Relocated, 8)?;
            writeln!(self.text, "{prefix}_table{}:", table.index())?;
            blocks.iter().try_for_each(|&block| writeln!(self.text, "\t.quad {prefix}_{}", entry(block).index()))?;
        }
        Ok(())
    }

    fn rule(&mut self, rule: Rule) -> fmt::Result {
        match rule {
            Rule::Cfa(column, offset) => writeln!(self.text, "\t.cfi_def_cfa {column}, {offset}"),
            Rule::CfaOffset(offset) => writeln!(self.text, "\t.cfi_def_cfa_offset {offset}"),
            Rule::Saved(column, offset) => writeln!(self.text, "\t.cfi_offset {column}, {offset}"),
            Rule::Restored(column) => writeln!(self.text, "\t.cfi_restore {column}"),
            Rule::Undefined(column) => writeln!(self.text, "\t.cfi_undefined {column}"),
        }
    }

    /// The assembler makes the line table.
    fn location(&mut self, function: &Function, location: Location) -> fmt::Result {
        let file = function.file_name(location).unwrap_or_default();
        let (index, is_new) = self.files.insert_full(file.to_owned());
        if is_new {
            self.string(&format!(".file {}", index + 1), &storable(file))?;
        }
        writeln!(self.text, "\t.loc {} {}", index + 1, location.number())
    }

    fn line(&mut self, line: &Line, prefix: &str) -> fmt::Result {
        if line.is_dropped() {
            return Ok(());
        }
        let instruction = &line.instruction;
        self.text.push('\t');
        self.formatter.format_mnemonic(instruction, &mut self.text);
        for operand in 0..self.formatter.operand_count(instruction) {
            self.text.push_str(if operand == 0 { " " } else { ", " });
            let index = self.formatter.get_instruction_operand(instruction, operand).map_err(|_| fmt::Error)?;
            match (line.link, index.map(|index| instruction.op_kind(index))) {
                (Link::Block(block, _), _) => write!(self.text, "{prefix}_{}", block.index())?,
                (Link::None, Some(OpKind::NearBranch64)) => {
                    write!(self.text, ".{:+}", instruction.near_branch64() as i64)?
                }
                (Link::Place(place, via), Some(OpKind::NearBranch64)) => self.place(place, via, prefix)?,
                (Link::Place(place, via), Some(OpKind::Memory)) => {
                    self.place(place, via, prefix)?;
                    self.text.push_str("(%rip)");
                }
                _ => self.formatter.format_operand(instruction, &mut self.text, operand).map_err(|_| fmt::Error)?,
            }
        }
        self.text.write_char('\n')
    }

    fn place(&mut self, place: Place, via: Via, prefix: &str) -> fmt::Result {
        match place {
            Place::Symbol(symbol, offset) => {
                let is_direct_call = via == Via::Plt && self.symbols[symbol].linkage == Linkage::Local;
                let address = self.address(symbol, if is_direct_call { "" } else { via.spellings().1 }, offset.into());
                self.text.write_str(&address)
            }
            Place::Table(table) => write!(self.text, "{prefix}_table{}", table.index()),
            Place::Literal(literal) => {
                write!(self.text, "{}literal{}", self.prefix, self.literals.insert_full(literal).0)
            }
        }
    }

    fn object(&mut self, symbol: Symbol, data: &Data) -> fmt::Result {
        self.section(Section::of(data), data.align)?;
        let name = self.defined_name(symbol);
        writeln!(self.text, "\t.type {name}, @object\n\t.size {name}, {}\n{name}:", data.size)?;
        let mut end = 0;
        for (offset, piece) in &data.pieces {
            self.zeros(offset - end)?;
            self.piece(piece)?;
            end = offset + piece.size(8);
        }
        self.zeros(data.size.max(1) - end)
    }

    fn piece(&mut self, piece: &DataPiece) -> fmt::Result {
        match *piece {
            DataPiece::Bytes(ref bytes) => {
                bytes.chunks(BYTES_IN_A_LINE).try_for_each(|line| self.string(".ascii", line))
            }
            DataPiece::Address(symbol, addend) => {
                let address = self.address(symbol, "", addend);
                writeln!(self.text, "\t.quad {address}")
            }
            DataPiece::Distance(to, from, addend) => {
                let (to, from) = (self.address(to, "", (addend as i32).into()), self.operand_name(from));
                writeln!(self.text, "\t.long {to} - {from}")
            }
        }
    }

    fn string(&mut self, directive: &str, bytes: &[u8]) -> fmt::Result {
        write!(self.text, "\t{directive} \"")?;
        for &byte in bytes {
            match byte {
                b' '..=b'~' if byte != b'"' && byte != b'\\' => self.text.push(byte.into()),
                _ => write!(self.text, "\\{byte:03o}")?,
            }
        }
        self.text.write_str("\"\n")
    }

    fn zeros(&mut self, count: u64) -> fmt::Result {
        if count == 0 { Ok(()) } else { writeln!(self.text, "\t.zero {count}") }
    }
}
