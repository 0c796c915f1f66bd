//! Writes a module as the modelled core's assembly text.
//!
//! Needs bundled functions. Guarantees that no label of its own collides with a symbol of the module.

use super::source_map::SourceMap;
use crate::Error;
use crate::ir::{Block, Data, DataPiece, Function, Linkage, Module, Op, Opcode, Operand, Symbol, Symbols};
use crate::panics::on_function;
use crate::targets::labels::{Labels, named_tables};
use cranelift_entity::EntityRef;
use fascine_isa::assembly::{VERSION, write_address, write_quoted, write_symbol};
use fascine_isa::{Isa, Piece};
use std::fmt::{self, Write};

const BYTES_IN_A_LINE: usize = 64;

pub(super) fn module_text(module: &Module, isa: &Isa) -> Result<String, Error> {
    let symbols = &module.symbols;
    let mut prefix = ".L".to_owned();
    while symbols.iter().any(|(symbol, _)| reads_as_label(symbols.name(symbol), &prefix)) {
        prefix.push('_');
    }
    let mut writer = BundleWriter { text: String::new(), isa, symbols, prefix, source_map: SourceMap::default() };
    writer.module(module).expect("a string takes any text");
    Ok(writer.text)
}

fn reads_as_label(name: &str, prefix: &str) -> bool {
    name.strip_prefix(prefix).is_some_and(|rest| rest.starts_with(|first: char| first.is_ascii_digit()))
}

struct BundleWriter<'a> {
    text: String,
    isa: &'a Isa,
    symbols: &'a Symbols,
    /// What the labels of blocks and tables start with. The function's number follows.
    prefix: String,
    source_map: SourceMap,
}

impl BundleWriter<'_> {
    fn module(&mut self, module: &Module) -> fmt::Result {
        writeln!(self.text, "\t.version {VERSION}")?;
        for (number, function) in module.functions.iter().enumerate() {
            let prefix = format!("{}{number}", self.prefix);
            on_function("emit", self.symbols.name(function.symbol), || self.function(function, &prefix))?;
        }
        for (symbol, data) in &module.data {
            self.object(*symbol, data)?;
        }
        for &(alias, target, offset) in &module.aliases {
            self.linkage(alias)?;
            self.directive(".set", alias, ", ")?;
            write_address(&mut self.text, self.symbols.name(target), offset)?;
            self.text.push('\n');
        }
        for (symbol, data) in self.symbols.iter().filter(|(_, data)| !data.defined) {
            // The assembler takes any other undefined name to be global.
            if data.linkage == Linkage::Weak || self.symbols.name(symbol).starts_with(".L") {
                self.linkage(symbol)?;
            }
        }
        // As everywhere in ELF, the second array runs from its end.
        let destructors = module.destructors.iter().rev().copied().collect();
        for (section, functions) in [(".init_array", &module.constructors), (".fini_array", &destructors)] {
            if !functions.is_empty() {
                writeln!(self.text, "\n\t{section}\n\t.align 4")?;
                functions.iter().try_for_each(|&function| self.directive(".word", function, "\n"))?;
            }
        }
        Ok(())
    }

    fn directive(&mut self, directive: &str, symbol: Symbol, rest: &str) -> fmt::Result {
        write!(self.text, "\t{directive} ")?;
        write_symbol(&mut self.text, self.symbols.name(symbol))?;
        self.text.write_str(rest)
    }

    fn linkage(&mut self, symbol: Symbol) -> fmt::Result {
        match self.symbols[symbol].linkage {
            Linkage::Global => self.directive(".global", symbol, "\n"),
            Linkage::Weak => self.directive(".weak", symbol, "\n"),
            Linkage::Local => Ok(()),
        }
    }

    fn label(&mut self, symbol: Symbol) -> fmt::Result {
        write_symbol(&mut self.text, self.symbols.name(symbol))?;
        self.text.write_str(":\n")
    }

    fn function(&mut self, function: &Function, prefix: &str) -> fmt::Result {
        self.text.push_str("\n\t.text\n");
        self.linkage(function.symbol)?;
        self.directive(".type", function.symbol, ", function\n")?;
        self.label(function.symbol)?;
        self.source_map.function(&mut self.text, function)?;
        let labels = Labels::of(function);
        for &block in &function.layout {
            if let Some(report) = &function[block].report {
                writeln!(self.text, "\t# {report}")?;
            }
            if labels.targets.contains(block) {
                writeln!(self.text, "{prefix}_{}:", block.index())?;
            }
            labels.symbols_at(block).try_for_each(|symbol| self.label(symbol))?;
            self.source_map.block(&mut self.text, function, block)?;
            for bundle in function[block].ops.chunk_by(|_, &next| function[next].joins_bundle) {
                let start = self.text.len();
                bundle.iter().try_for_each(|&op| self.instruction(function, block, op, prefix))?;
                if self.text.len() > start {
                    self.text.push_str("\t;;\n");
                }
            }
            if let Opcode::LoopEnd(_) = function[function.terminator(block)].opcode {
                writeln!(self.text, "{prefix}_{}_end:", function[block].successors[0].index())?;
            }
        }
        self.directive(".size", function.symbol, ", . - ")?;
        write_symbol(&mut self.text, self.symbols.name(function.symbol))?;
        self.text.push('\n');
        self.jump_tables(function, prefix)
    }

    fn instruction(&mut self, function: &Function, block: Block, op: Op, prefix: &str) -> fmt::Result {
        let Opcode::Machine(row) = function[op].opcode else { return Ok(()) };
        let (isa, symbols) = (self.isa, self.symbols);
        self.source_map.operation(&mut self.text, function, op)?;
        self.text.push('\t');
        isa[row].write(&mut self.text, |text, piece| {
            let operand = match *piece {
                Piece::Output(index) => function.results(op).get(usize::from(index)),
                Piece::Input(index) => function.sources(op).get(usize::from(index)),
                Piece::Text(_) | Piece::Half(..) => unreachable!("the core has no such operand"),
            };
            match operand {
                None => {
                    let end = if isa[row].effect.loop_level().is_some() { "_end" } else { "" };
                    write!(text, "{prefix}_{}{end}", function[block].successors[0].index())
                }
                Some(&Operand::Reg(reg)) => text.write_str(&isa.registers[reg].name),
                Some(&Operand::Imm(value)) => write!(text, "{value}"),
                Some(&Operand::Symbol(symbol, offset)) => write_address(text, symbols.name(symbol), offset.into()),
                Some(&Operand::Table(table)) => write!(text, "{prefix}_table{}", table.index()),
                Some(other) => unreachable!("{other:?} in a bundled function"),
            }
        })?;
        self.text.write_char('\n')
    }

    fn jump_tables(&mut self, function: &Function, prefix: &str) -> fmt::Result {
        for (table, has_jump) in named_tables(function) {
            let blocks = &function.tables[table];
            writeln!(self.text, "\t.rodata\n\t.align 4\n{prefix}_table{}:", table.index())?;
            if has_jump {
                blocks.iter().try_for_each(|block| writeln!(self.text, "\t.word {prefix}_{}", block.index()))?;
            } else {
                self.zeros(4 * blocks.len() as u64)?;
            }
        }
        Ok(())
    }

    /// The core has one thread, so a thread's own object is an ordinary one.
    fn object(&mut self, symbol: Symbol, data: &Data) -> fmt::Result {
        let section = match (data.writable, data.pieces.is_empty()) {
            (false, _) => ".rodata",
            (true, false) => ".data",
            (true, true) => ".bss",
        };
        writeln!(self.text, "\n\t{section}\n\t.align {}", data.align)?;
        self.linkage(symbol)?;
        self.directive(".type", symbol, ", object\n")?;
        self.directive(".size", symbol, &format!(", {}\n", data.size))?;
        self.label(symbol)?;
        let mut end = 0;
        for (offset, piece) in &data.pieces {
            self.zeros(offset - end)?;
            self.piece(piece)?;
            end = offset + piece.size(self.isa.abi.pointer.bytes());
        }
        // An empty object still has an address of its own.
        self.zeros(data.size.max(1) - end)
    }

    fn piece(&mut self, piece: &DataPiece) -> fmt::Result {
        let (symbol, addend) = match *piece {
            DataPiece::Bytes(ref bytes) => {
                return bytes.chunks(BYTES_IN_A_LINE).try_for_each(|line| {
                    self.text.push_str("\t.ascii ");
                    write_quoted(&mut self.text, line)?;
                    self.text.write_char('\n')
                });
            }
            DataPiece::Address(symbol, addend) => {
                self.text.push_str("\t.word ");
                (symbol, addend)
            }
            DataPiece::Distance(to, from, addend) => {
                self.directive(".word", to, " - ")?;
                (from, addend)
            }
        };
        write_address(&mut self.text, self.symbols.name(symbol), (addend as i32).into())?;
        self.text.write_char('\n')
    }

    fn zeros(&mut self, count: u64) -> fmt::Result {
        if count == 0 { Ok(()) } else { writeln!(self.text, "\t.zero {count}") }
    }
}
