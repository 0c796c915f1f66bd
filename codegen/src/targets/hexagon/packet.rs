//! Writes one packet.

use crate::analysis::schedule::{Packet, PacketMember, PacketPart};
use crate::ir::{Block, Function, Operand};
use crate::targets::elf::Text;
use cranelift_entity::{EntityRef, EntitySet};
use fascine_isa::hexagon::{Field, write_instruction, write_new_value_jump};
use fascine_isa::{Effect, Expr, Input, Isa, Piece};
use std::fmt::{self, Write};

pub(super) struct PacketWriter<'a> {
    pub function: &'a Function,
    pub isa: &'a Isa,
    /// What the labels of the function's blocks and tables start with.
    pub prefix: &'a str,
    /// The blocks that have begun. A branch back to one is expected to be taken.
    pub begun: EntitySet<Block>,
}

impl PacketWriter<'_> {
    pub fn write(&self, text: &mut Text, packet: &Packet, stall: u32) -> fmt::Result {
        for (position, member) in packet.members.iter().enumerate() {
            text.write_str(if position == 0 { "\t{ " } else { "\n\t  " })?;
            self.member(text, member);
        }
        text.write_str(" }")?;
        for (level, _) in packet.ends_loop.iter().enumerate().filter(|(_, ends)| **ends) {
            write!(text, " :endloop{level}")?;
        }
        if stall > 0 {
            write!(text, " // stall {stall}")?;
        }
        text.write_char('\n')
    }

    fn member(&self, text: &mut Text, member: &PacketMember) {
        let (registers, mut out) = (&self.isa.registers, std::mem::take(&mut text.out));
        let (start, PacketMember { part, test, .. }) = (out.len(), member);
        match test {
            Some(test) => {
                let (sense, label) = (matches!(part.row.effect, Effect::Branch(Expr::Input(..))), self.label(member));
                write_new_value_jump(&mut out, registers, test.row, sense, &label, |piece| {
                    self.field(text, member, test, piece)
                });
            }
            None => write_instruction(&mut out, registers, part.row, |piece| self.field(text, member, part, piece)),
        }
        if let Some(hint) = out[start..].find(" jump:nt ").map(|at| start + at + " jump:".len())
            && matches!(part.row.effect, Effect::Branch(_))
            && self.begun.contains(self.function[member.block].successors[0])
        {
            out.remove(hint);
        }
        text.out = out;
    }

    fn label(&self, member: &PacketMember) -> String {
        format!("{}_{}", self.prefix, self.function[member.block].successors[0].index())
    }

    fn field(&self, text: &mut Text, member: &PacketMember, part: &PacketPart, piece: &Piece) -> Field {
        let (operand, input) = match *piece {
            Piece::Output(index) => (self.function.results(part.op).get(usize::from(index)), None),
            Piece::Input(index) => (self.function.sources(part.op).get(usize::from(index)), Some(usize::from(index))),
            _ => unreachable!("the piece is an operand"),
        };
        let is_target = input.is_some_and(|index| matches!(part.row.inputs[index], Input::Target { .. }));
        match operand {
            None => Field::Label(self.label(member)),
            Some(&Operand::Reg(reg)) if input.is_some_and(|index| part.is_new(index)) => Field::New(reg),
            Some(&Operand::Reg(reg)) => Field::Register(reg),
            Some(&Operand::Imm(number)) => Field::Number(number),
            Some(&Operand::Symbol(symbol, offset)) if is_target => {
                Field::Label(text.address(symbol, "", offset.into()))
            }
            Some(&Operand::Symbol(symbol, offset)) => Field::Address(text.address(symbol, "", offset.into())),
            Some(&Operand::Table(table)) => Field::Address(format!("{}_table{}", self.prefix, table.index())),
            Some(other) => unreachable!("{other:?} in a bundled function"),
        }
    }
}
