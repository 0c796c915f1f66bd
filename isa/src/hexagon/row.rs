//! The notation in which the rows are written: each gives its assembly text, from which its operands are read.
//!
//! | In the text | Is |
//! |---|---|
//! | `Rd`, `Rdd`, `Pd` | an output: a word, a pair, a predicate |
//! | `Rs`, `Rtt`, `Pu`, `Rv` | an input; `Rss.lo` and `Rss.hi` print one register of a pair |
//! | `Rx`, `Rxx` | an input, and an output in the same register; it may be named again |
//! | `Fd`, `Fss` | the same, holding a single or a double |
//! | `#s11`, `#u6` | a signed or an unsigned immediate of so many bits; `#S8` stands for a 64-bit number |
//! | `#p5` | an unsigned one that is not zero |
//! | `#s11:2` | one that counts in fours |
//! | `#s11:2x` | one that a constant extender can widen to any 32 bits; `#u0x` always has one |
//! | `@22` | a code address, at a distance of so many bits in words |
//!
//! Operands are numbered in the order of the text, and the inputs come back as leaves for the row's trees.

use super::packets::Kind;
use super::registers::{GENERAL, PAIR, PREDICATE};
use crate::{CellSet, Class, Effect, Expr, Holds, Immediate, Input, InstrId, Instruction, Naming, Output, Piece, Type};
use cranelift_entity::PrimaryMap;

#[derive(Default)]
pub(super) struct Table {
    pub rows: PrimaryMap<InstrId, Instruction>,
}

#[must_use]
pub(super) struct Row<'t> {
    table: &'t mut Table,
    pub row: Instruction,
    /// Of each output in the text.
    namings: Vec<Naming>,
}

impl Table {
    pub fn row<const N: usize>(&mut self, kind: Kind, name: &str, text: &str) -> (Row<'_>, [Expr; N]) {
        let (row, leaves) = self.row_of_any_arity(kind, name, text);
        (row, leaves.try_into().unwrap_or_else(|_| panic!("`{text}` does not have {N} inputs")))
    }

    pub fn row_of_any_arity(&mut self, kind: Kind, name: &str, mut text: &str) -> (Row<'_>, Vec<Expr>) {
        let row = kind.row(name.to_owned());
        let (mut row, mut leaves) = (Row { table: self, row, namings: Vec::new() }, Vec::new());
        while !text.is_empty() {
            let starts_operand = |at: &usize| match text.as_bytes()[*at..] {
                [b'#', next, ..] => next.is_ascii_alphabetic(),
                [first, ..] => b"RFP@".contains(&first),
                [] => true,
            };
            let literal;
            (literal, text) = text.split_at((0..).find(starts_operand).expect("the text ends"));
            row.row.syntax.extend((!literal.is_empty()).then(|| Piece::Text(literal.to_owned())));
            if !text.is_empty() {
                row.operand(&mut text, &mut leaves);
            }
        }
        (row, leaves)
    }

    /// Adds a row with one output.
    pub fn compute<const N: usize>(
        &mut self,
        kind: Kind,
        name: &str,
        text: &str,
        tree: impl FnOnce([Expr; N]) -> Expr,
    ) -> InstrId {
        let (row, inputs) = self.row(kind, name, text);
        row.output(tree(inputs)).add()
    }

    /// Adds the two guarded forms of a row. A guard takes its bits from the extendable field, which becomes `field`.
    pub fn guard(&mut self, plain: InstrId, field: Option<&str>) {
        let forms = [false, true].map(|sense| {
            let mut form = self.rows[plain].guarded(plain, sense, PREDICATE, Type::I1);
            let extendable =
                form.inputs.iter_mut().find(|input| matches!(input, Input::Immediate(it) if it.extendable));
            if let (Some(input), Some(mut field)) = (extendable, field) {
                *input = Input::Immediate(immediate(&mut field));
            }
            self.rows.push(form)
        });
        self.rows[plain].guarded_forms = Some(forms);
    }
}

impl Row<'_> {
    /// Gives the tree of the next output in the text.
    pub fn output(mut self, value: Expr) -> Self {
        let naming = self.namings[self.row.outputs.len()];
        self.row.outputs.push(Output { class: class_of(value.ty()), naming, value });
        self
    }

    /// Numbers the first two inputs the other way round than the text has them.
    pub fn with_inputs_exchanged(mut self) -> Self {
        self.row.inputs.swap(0, 1);
        for piece in &mut self.row.syntax {
            if let Piece::Input(input @ 0..2) = piece {
                *input = 1 - *input;
            }
        }
        self
    }

    pub fn effect(mut self, effect: Effect) -> Self {
        self.row.effect = effect;
        self
    }

    pub fn clobbers(mut self, cells: CellSet) -> Self {
        self.row.clobbers = cells;
        self
    }

    pub fn add(self) -> InstrId {
        debug_assert_eq!(self.namings.len(), self.row.outputs.len(), "the outputs of {}", self.row.name);
        self.table.rows.push(self.row)
    }

    /// Reads the operand that the text starts with.
    fn operand(&mut self, text: &mut &str, leaves: &mut Vec<Expr>) {
        let index = leaves.len() as u8;
        let (input, ty, piece) = if skip(text, "@") {
            (Input::Target { bits: digits(text) }, Type::I32, Piece::Input(index))
        } else if text.starts_with('#') {
            let ty = if text.starts_with("#S") { Type::I64 } else { Type::I32 };
            (Input::Immediate(immediate(text)), ty, Piece::Input(index))
        } else {
            let (kind, letter, is_pair) = (&text[..1], &text[1..2], text.get(2..3) == text.get(1..2));
            *text = &text[2 + usize::from(is_pair)..];
            let ty = match (kind, is_pair) {
                ("R", false) => Type::I32,
                ("R", true) => Type::I64,
                ("F", false) => Type::F32,
                ("F", true) => Type::F64,
                _ => Type::I1,
            };
            let (class, output) = (class_of(ty), Piece::Output(self.namings.len() as u8));
            match letter {
                "d" => {
                    self.namings.push(Naming::Free);
                    return self.row.syntax.push(output);
                }
                "x" if let Some(tied) = self.namings.iter().position(|&naming| naming != Naming::Free) => {
                    return self.row.syntax.push(Piece::Output(tied as u8));
                }
                "x" => {
                    self.namings.push(Naming::SameAs(index));
                    let accumulates = text.starts_with(" += ") || text.starts_with(" -= ");
                    (if accumulates { Input::Accumulator(class) } else { Input::Register(class) }, ty, output)
                }
                _ if skip(text, ".lo") => (Input::Register(class), ty, Piece::Half(index, 0)),
                _ if skip(text, ".hi") => (Input::Register(class), ty, Piece::Half(index, 1)),
                _ => (Input::Register(class), ty, Piece::Input(index)),
            }
        };
        self.row.inputs.push(input);
        self.row.syntax.push(piece);
        leaves.push(Expr::Input(index, ty));
    }
}

fn immediate(text: &mut &str) -> Immediate {
    let (signed, positive) = (!text.starts_with("#u"), text.starts_with("#p"));
    *text = &text[2..];
    let bits = digits(text);
    let scale = if skip(text, ":") { digits(text) } else { 0 };
    let extendable = skip(text, "x");
    let holds = match (extendable, signed) {
        _ if positive => Holds::Positive,
        (true, true) => Holds::Anything,
        (true, false) => Holds::AnythingUnsigned,
        (false, true) => Holds::Signed,
        (false, false) => Holds::Unsigned,
    };
    Immediate { bits, scale, extendable, holds }
}

fn skip(text: &mut &str, prefix: &str) -> bool {
    text.strip_prefix(prefix).map(|rest| *text = rest).is_some()
}

fn digits(text: &mut &str) -> u32 {
    let number;
    (number, *text) = text.split_at(text.bytes().take_while(u8::is_ascii_digit).count());
    number.parse().expect("the notation has a number here")
}

pub(super) fn class_of(ty: Type) -> Class {
    match ty.bits() {
        1 => PREDICATE,
        32 => GENERAL,
        _ => PAIR,
    }
}
