//! Writes a module as GNU assembly, in AT&T syntax.

use super::lines::storable;
use super::listing::{CODE_ALIGNMENT, Fixup, ListedInstruction, Listing, Literal, MOST_LOOP_PADDING, Referent, Via};
use super::unwind::Rule;
use crate::Error;
use crate::ir::{Block, Function, Linkage, Location, Module};
use crate::panics::on_function;
use crate::targets::elf::sections::Section;
use crate::targets::elf::{Dialect, Text};
use cranelift_entity::{EntityRef, EntitySet};
use iced_x86::{Formatter, GasFormatter, NumberBase, OpKind};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use std::fmt::{self, Write};

const DIALECT: Dialect = Dialect { pointer_bytes: 8, can_quote: |_| true };

pub(super) fn module_text(module: &Module, listings: &[Listing]) -> Result<String, Error> {
    let mut formatter = GasFormatter::new();
    let options = formatter.options_mut();
    options.set_number_base(NumberBase::Decimal);
    options.set_signed_immediate_operands(true);
    // The formatter would drop the prefix of `rep bsf`.
    options.set_show_useless_prefixes(true);
    let (text, literals, files) = (Text::new(&module.symbols, DIALECT), Default::default(), Default::default());
    let mut writer = GasWriter { text, formatter, literals, files };
    writer.code(module, listings).expect("a string takes any text");
    writer.text.finish(module)
}

struct GasWriter<'a> {
    text: Text<'a>,
    formatter: GasFormatter,
    literals: IndexSet<Literal, FxBuildHasher>,
    files: IndexSet<String, FxBuildHasher>,
}

impl GasWriter<'_> {
    fn code(&mut self, module: &Module, listings: &[Listing]) -> fmt::Result {
        for (number, (function, listing)) in module.functions.iter().zip(listings).enumerate() {
            let prefix = format!("{}{number}", self.text.prefix);
            on_function("emit", module.symbols.name(function.symbol), || self.function(function, listing, &prefix))?;
        }
        for (number, literal) in std::mem::take(&mut self.literals).into_iter().enumerate() {
            self.text.section(Section::ReadOnly, literal.bytes.into())?;
            writeln!(self.text.out, "{}literal{number}:\n\t.quad {:#x}", self.text.prefix, literal.bits)?;
            self.text.zeros(u64::from(literal.bytes) - 8)?;
        }
        Ok(())
    }

    fn function(&mut self, function: &Function, listing: &Listing, prefix: &str) -> fmt::Result {
        let name = self.text.defined_name(function.symbol);
        writeln!(
            self.text,
            "\n\t.text\n\t.balign {CODE_ALIGNMENT}\n\t.type {name}, @function\n{name}:\n\t.cfi_startproc"
        )?;
        let entry = |block: Option<Block>| block.unwrap_or(function.entry());
        let mut targets = EntitySet::new();
        targets.extend(listing.tables.iter().flat_map(|(_, blocks)| blocks).copied().map(entry));
        targets.extend(listing.lines.iter().filter_map(|line| match line.link {
            Fixup::Block(block, _) => Some(block),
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
                let label = self.text.defined_name(label);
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
        let start = self.text.operand_name(function.symbol);
        writeln!(self.text, "\t.cfi_endproc\n\t.size {name}, . - {start}")?;
        for (table, blocks) in &listing.tables {
            self.text.section(Section::Relocated, 8)?;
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
            self.text.string(&format!(".file {}", index + 1), &storable(file))?;
        }
        writeln!(self.text, "\t.loc {} {}", index + 1, location.number())
    }

    fn line(&mut self, line: &ListedInstruction, prefix: &str) -> fmt::Result {
        if line.is_dropped() {
            return Ok(());
        }
        let instruction = &line.instruction;
        self.text.out.push('\t');
        self.formatter.format_mnemonic(instruction, &mut self.text.out);
        for operand in 0..self.formatter.operand_count(instruction) {
            self.text.out.push_str(if operand == 0 { " " } else { ", " });
            let index = self.formatter.get_instruction_operand(instruction, operand).map_err(|_| fmt::Error)?;
            match (line.link, index.map(|index| instruction.op_kind(index))) {
                (Fixup::Block(block, _), _) => write!(self.text, "{prefix}_{}", block.index())?,
                (Fixup::None, Some(OpKind::NearBranch64)) => {
                    write!(self.text, ".{:+}", instruction.near_branch64() as i64)?
                }
                (Fixup::Place(place, via), Some(OpKind::NearBranch64)) => self.place(place, via, prefix)?,
                (Fixup::Place(place, via), Some(OpKind::Memory)) => {
                    self.place(place, via, prefix)?;
                    self.text.out.push_str("(%rip)");
                }
                _ => self.formatter.format_operand(instruction, &mut self.text.out, operand).map_err(|_| fmt::Error)?,
            }
        }
        self.text.write_char('\n')
    }

    fn place(&mut self, place: Referent, via: Via, prefix: &str) -> fmt::Result {
        match place {
            Referent::Symbol(symbol, offset) => {
                let is_direct_call = via == Via::Plt && self.text.symbols[symbol].linkage == Linkage::Local;
                let address =
                    self.text.address(symbol, if is_direct_call { "" } else { via.spellings().1 }, offset.into());
                self.text.write_str(&address)
            }
            Referent::Table(table) => write!(self.text, "{prefix}_table{}", table.index()),
            Referent::Literal(literal) => {
                write!(self.text.out, "{}literal{}", self.text.prefix, self.literals.insert_full(literal).0)
            }
        }
    }
}
