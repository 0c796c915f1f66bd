//! Writes one packet. Its operations are in an order in which they could run one by one, so an operation that reads
//! what an earlier one writes reads it as `.new`.

use crate::ir::{Block, Function, Op, Opcode, Operand};
use crate::target::elf::Text;
use cranelift_entity::EntityRef;
use fascine_isa::hexagon::{Field, write_instruction};
use fascine_isa::{CellSet, Input, Instruction, Isa, Piece};
use std::fmt::{self, Write};

pub(super) struct Packet<'a> {
    pub function: &'a Function,
    pub block: Block,
    pub ops: &'a [Op],
    pub isa: &'a Isa,
    /// What the labels of the function's blocks and tables start with.
    pub prefix: &'a str,
}

impl Packet<'_> {
    pub fn write(&self, text: &mut Text) -> fmt::Result {
        let (mut written, mut opening) = (CellSet::EMPTY, "\t{ ");
        for &op in self.ops {
            let Opcode::Machine(row) = self.function[op].opcode else { continue };
            text.write_str(std::mem::replace(&mut opening, "\n\t  "))?;
            let (row, mut out) = (&self.isa[row], std::mem::take(&mut text.out));
            write_instruction(&mut out, &self.isa.registers, row, |piece| self.field(text, op, row, piece, written));
            text.out = out;
            for result in self.function.results(op) {
                if let &Operand::Reg(reg) = result {
                    written |= self.isa.registers[reg].cells;
                }
            }
        }
        text.write_str(" }\n")
    }

    /// `written` is what the packet's earlier operations write.
    fn field(&self, text: &mut Text, op: Op, row: &Instruction, piece: &Piece, written: CellSet) -> Field {
        let (function, prefix) = (self.function, self.prefix);
        let (operand, input) = match *piece {
            Piece::Output(index) => (function.results(op).get(usize::from(index)), None),
            Piece::Input(index) => (function.sources(op).get(usize::from(index)), Some(index)),
            _ => unreachable!("the piece is an operand"),
        };
        let is_forwarded = row.packing.forwarded.iter().any(|forwarded| Some(forwarded.input) == input);
        let is_target = input.is_some_and(|index| matches!(row.inputs[usize::from(index)], Input::Target { .. }));
        match operand {
            None => Field::Label(format!("{prefix}_{}", function[self.block].successors[0].index())),
            Some(&Operand::Reg(reg)) if is_forwarded && written.overlaps(self.isa.registers[reg].cells) => {
                Field::New(reg)
            }
            Some(&Operand::Reg(reg)) => Field::Register(reg),
            Some(&Operand::Imm(number)) => Field::Number(number),
            Some(&Operand::Symbol(symbol, offset)) if is_target => {
                Field::Label(text.address(symbol, "", offset.into()))
            }
            Some(&Operand::Symbol(symbol, offset)) => Field::Address(text.address(symbol, "", offset.into())),
            Some(&Operand::Table(table)) => Field::Address(format!("{prefix}_table{}", table.index())),
            Some(other) => unreachable!("{other:?} in a bundled function"),
        }
    }
}
