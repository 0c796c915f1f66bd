//! The assembly text of one instruction.

use crate::{Condition, Expr, Input, Instruction, Operator, Piece, Reg, Registers};
use std::fmt::Write;

/// What stands for an operand.
#[derive(Clone, Debug)]
pub enum Field {
    Register(Reg),
    /// A register that the same packet writes.
    New(Reg),
    Number(i64),
    /// A number that the linker fills in, which always takes an extender.
    Address(String),
    Label(String),
}

/// Writes a row with its guard, with no indentation and no line end. `field` never sees text or a half.
pub fn write_instruction(
    out: &mut String,
    registers: &Registers,
    row: &Instruction,
    mut field: impl FnMut(&Piece) -> Field,
) {
    let mut printer = Printer { out, registers, row };
    if let Some(guard) = row.guard {
        printer.guard(guard.sense, field(&Piece::Input(guard.input)));
    } else if let [output] = &row.outputs[..]
        && let Expr::Apply(Operator::Select, ..) = output.value
        && let guard @ Field::New(_) = field(&Piece::Input(0))
    {
        // `mux` has no `.new` form.
        for (arm, separator) in [(1, "; "), (2, "")] {
            printer.guard(arm == 1, guard.clone());
            printer.pieces(&[Piece::Output(0), Piece::Text(" = ".to_owned()), Piece::Input(arm)], &mut field);
            printer.out.push_str(separator);
        }
        return;
    }
    printer.pieces(&row.syntax, &mut field);
}

/// Writes a jump that makes a comparison itself, and is taken if that gives `sense`. One operand is [`Field::New`].
pub fn write_new_value_jump(
    out: &mut String,
    registers: &Registers,
    comparison: &Instruction,
    sense: bool,
    label: &str,
    mut field: impl FnMut(&Piece) -> Field,
) {
    let Expr::Apply(Operator::Compare(condition), ..) = comparison.outputs[0].value else {
        unreachable!("the row has a jump test")
    };
    let mut operands = [0, 1].map(|input| field(&Piece::Input(input)));
    let (name, holds) = match condition {
        Condition::Eq | Condition::Ne => ("eq", condition == Condition::Eq),
        Condition::Gt | Condition::Le => ("gt", condition == Condition::Gt),
        _ => ("gtu", condition == Condition::GtU),
    };
    if name == "eq" && matches!(operands[1], Field::New(_)) {
        operands.reverse();
    }
    let mut printer = Printer { out, registers, row: comparison };
    printer.out.extend([if holds == sense { "if (" } else { "if (!" }, "cmp.", name]);
    for (before, operand) in ["(", ","].into_iter().zip(operands) {
        printer.out.push_str(before);
        printer.field(operand, None);
    }
    printer.out.extend([")) jump:nt ", label]);
}

struct Printer<'a> {
    out: &'a mut String,
    registers: &'a Registers,
    row: &'a Instruction,
}

impl Printer<'_> {
    fn guard(&mut self, sense: bool, predicate: Field) {
        self.out.push_str(if sense { "if (" } else { "if (!" });
        self.field(predicate, None);
        self.out.push_str(") ");
    }

    fn pieces(&mut self, pieces: &[Piece], field: &mut impl FnMut(&Piece) -> Field) {
        for piece in pieces {
            match *piece {
                Piece::Text(ref text) => self.out.push_str(text),
                Piece::Output(_) => self.field(field(piece), None),
                Piece::Input(index) => self.field(field(piece), Some(self.row.inputs[usize::from(index)])),
                Piece::Half(index, half) => {
                    let Field::Register(pair) = field(&Piece::Input(index)) else {
                        unreachable!("a pair is never new")
                    };
                    let halves = self.registers[pair].halves.expect("the input is a pair");
                    self.field(Field::Register(halves[usize::from(half)]), None);
                }
            }
        }
    }

    fn field(&mut self, field: Field, input: Option<Input>) {
        let is_long = |number| matches!(input, Some(Input::Immediate(it)) if !it.fits_short(number));
        let written = match field {
            Field::Register(reg) => {
                match self.registers[reg].halves.map(|halves| halves.map(|half| &self.registers[half].name)) {
                    Some([low, high]) => write!(self.out, "{high}:{}", &low[1..]),
                    None => self.out.write_str(&self.registers[reg].name),
                }
            }
            Field::New(reg) => write!(self.out, "{}.new", self.registers[reg].name),
            Field::Number(number) => write!(self.out, "{}{number}", if is_long(number) { "##" } else { "#" }),
            Field::Address(address) => write!(self.out, "##{address}"),
            Field::Label(label) => self.out.write_str(&label),
        };
        written.expect("writing to a string cannot fail");
    }
}
