//! The notation in which the x86-64 rows are written.
//!
//! A row gains its inputs one at a time, and each comes back as an [`Operand`]: the leaf for the row's trees together
//! with the field for its steps. So one template covers an operation's register, immediate and memory forms.

use super::encoding::{Address, Encodings, Field, Prefix, Scale, Step};
use super::registers::{FLAGS, FLOAT, GENERAL, STATUS, cells};
use crate::expr::{Expr, apply};
use crate::{Class, Effect, Holds, Immediate, Input, InstrId, Instruction, Naming, Operator, Output, Reg, Type, Unit};
use cranelift_entity::PrimaryMap;

pub(super) const INTEGERS: [Type; 2] = [Type::I32, Type::I64];
pub(super) const RESULT: Field = Field::Output(0);

#[derive(Default)]
pub(super) struct Table {
    pub rows: PrimaryMap<InstrId, Instruction>,
    pub encodings: Encodings,
}

#[derive(Clone)]
pub(super) struct Operand {
    pub tree: Expr,
    pub field: Field,
}

/// Where an operand comes from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Form {
    Register,
    Immediate,
    Memory(Mode),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Mode {
    Based,
    Indexed,
    Near,
}

pub(super) const MODES: [Mode; 3] = [Mode::Based, Mode::Indexed, Mode::Near];
pub(super) const REGISTER_OR_MEMORY: [Form; 4] =
    [Form::Register, Form::Memory(Mode::Based), Form::Memory(Mode::Indexed), Form::Memory(Mode::Near)];

impl Form {
    pub fn suffix(self) -> &'static str {
        match self {
            Form::Register => "",
            Form::Immediate => ".i",
            Form::Memory(Mode::Based) => ".m",
            Form::Memory(Mode::Indexed) => ".mx",
            Form::Memory(Mode::Near) => ".ms",
        }
    }
}

/// What memory holds: the type in a register, the bytes, and whether they are sign-extended.
pub(super) type Datum = (Type, u8, bool);

pub(super) fn whole(ty: Type) -> Datum {
    (ty, ty.bytes() as u8, false)
}

#[must_use]
pub(super) struct Row<'t> {
    table: &'t mut Table,
    row: Instruction,
    steps: Vec<Step>,
}

impl Table {
    /// Starts a row. Its name gains a suffix for each immediate or memory operand.
    pub fn row(&mut self, name: impl Into<String>) -> Row<'_> {
        Row { table: self, row: Instruction::new(name.into(), Unit::numbered(0), 1), steps: Vec::new() }
    }

    /// A row of one step from one source, which leaves the flags alone.
    pub fn unary(&mut self, name: &str, code: &str, form: Form, from: Datum, tree: impl FnOnce(Expr) -> Expr) {
        let mut row = self.row(name);
        let source = row.operand(form, from);
        row.output(Naming::Free, tree(source.tree)).step(code, [RESULT, source.field]).add();
    }
}

impl Row<'_> {
    pub fn input(&mut self, input: Input, ty: Type) -> Operand {
        let index = self.row.inputs.len() as u8;
        self.row.inputs.push(input);
        Operand { tree: Expr::Input(index, ty), field: Field::Input(index) }
    }

    pub fn register(&mut self, ty: Type) -> Operand {
        self.input(Input::Register(class_of(ty)), ty)
    }

    pub fn dedicated(&mut self, reg: Reg, ty: Type) -> Operand {
        self.input(Input::Dedicated(reg), ty)
    }

    pub fn immediate(&mut self, holds: Holds, bits: u32, ty: Type) -> Operand {
        self.input(Input::Immediate(Immediate { bits, scale: 0, extendable: false, holds }), ty)
    }

    pub fn operand(&mut self, form: Form, (ty, bytes, signed): Datum) -> Operand {
        self.row.name += form.suffix();
        match form {
            Form::Register => self.register(ty),
            Form::Immediate => self.immediate(Holds::Signed, 32, ty),
            Form::Memory(mode) => {
                let Operand { tree, field } = self.address(mode, Type::I64);
                self.row.latency += 4;
                Operand { tree: Expr::Load { ty, bytes, signed, dismissible: false, address: Box::new(tree) }, field }
            }
        }
    }

    pub fn address(&mut self, mode: Mode, ty: Type) -> Operand {
        let first = self.row.inputs.len() as u8;
        if mode == Mode::Near {
            return Operand { field: Field::Near(first), ..self.immediate(Holds::NearSymbol, 32, ty) };
        }
        let mut tree = self.register(ty).tree;
        if mode == Mode::Indexed {
            tree = tree
                + apply(Operator::Shl, [self.register(ty).tree, self.immediate(Holds::Unsigned, 2, Type::I32).tree]);
        }
        let index = (mode == Mode::Indexed).then_some((first + 1, Scale::Input(first + 2)));
        let field = Field::Memory(Address { base: first, index, displacement: Some(self.row.inputs.len() as u8) });
        Operand { tree: tree + self.immediate(Holds::Displacement, 32, ty).tree, field }
    }

    pub fn output(mut self, naming: Naming, value: Expr) -> Self {
        self.row.outputs.push(Output { class: class_of(value.ty()), naming, value });
        self
    }

    pub fn effect(mut self, effect: Effect) -> Self {
        self.row.effect = effect;
        self
    }

    /// Adds cycles to the one that every row takes.
    pub fn slower(mut self, cycles: u32) -> Self {
        self.row.latency += cycles;
        self
    }

    pub fn clobbers(mut self, registers: &[Reg]) -> Self {
        self.row.clobbers |= cells(registers);
        self
    }

    pub fn spoils_flags(self) -> Self {
        self.clobbers(&[FLAGS])
    }

    pub fn step<const N: usize>(mut self, code: impl Into<String>, fields: [Field; N]) -> Self {
        self.steps.push(Step { code: code.into(), prefix: None, fields: fields.into() });
        self
    }

    /// Puts a prefix on the last step.
    pub fn prefixed(mut self, prefix: Prefix) -> Self {
        self.steps.last_mut().into_iter().for_each(|step| step.prefix = Some(prefix));
        self
    }

    pub fn add(self) -> InstrId {
        let id = self.table.rows.push(self.row);
        self.table.encodings[id] = self.steps;
        id
    }
}

fn class_of(ty: Type) -> Class {
    match ty {
        Type::Flags => STATUS,
        _ if ty.is_float() => FLOAT,
        _ => GENERAL,
    }
}
