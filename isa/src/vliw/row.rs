//! The notation in which `instructions.rs` writes its rows.
//!
//! A row starts from its timing, name and inputs; the inputs come back as leaves for its trees. Unless the row says
//! otherwise its assembly lists the outputs, then the inputs that are not tied.

use super::registers::{CONDITION, GENERAL, OVERFLOW, PAIR, PREDICATE, STATUS};
use super::{ALU, BRANCH, MEM, MUL};
use crate::{CellSet, Class, Effect, Expr, Immediate, Input, InstrId, Instruction, Machine, Naming, Output, Piece};
use crate::{Predication, Reg, Type};
use cranelift_entity::PrimaryMap;

/// A unit together with a latency class.
#[derive(Clone, Copy)]
pub(super) enum Timing {
    Alu,
    Multiply,
    Float,
    Divide,
    Load,
    Store,
    Control,
}

/// An input and the type that the trees read it as.
pub(super) type Leaf = (Input, Type);

pub(super) fn register(ty: Type) -> Leaf {
    (Input::Register(class_of(ty)), ty)
}

pub(super) fn accumulator(ty: Type) -> Leaf {
    (Input::Accumulator(class_of(ty)), ty)
}

pub(super) fn dedicated(reg: Reg) -> Leaf {
    (Input::Dedicated(reg), Type::I32)
}

/// A signed field that a further word can extend.
pub(super) fn immediate(ty: Type, bits: u32) -> Leaf {
    (Input::Immediate(Immediate::extendable(bits)), ty)
}

/// An unsigned field that holds all it ever needs to.
pub(super) fn field(ty: Type, bits: u32) -> Leaf {
    (Input::Immediate(Immediate::unsigned(bits)), ty)
}

pub(super) fn target(bits: u32) -> Leaf {
    (Input::Target { bits }, Type::I32)
}

fn class_of(ty: Type) -> Class {
    match ty.bits() {
        1 => PREDICATE,
        32 => GENERAL,
        _ => PAIR,
    }
}

/// The guard takes its bits from the immediate, which keeps at most this many.
const GUARDED_IMMEDIATE_BITS: u32 = 7;

pub(super) struct Table<'a> {
    pub machine: &'a Machine,
    pub rows: PrimaryMap<InstrId, Instruction>,
}

#[must_use]
pub(super) struct Row<'t, 'a> {
    table: &'t mut Table<'a>,
    row: Instruction,
}

impl<'a> Table<'a> {
    /// Starts a row. A `/` in `name` parts the mnemonic from the suffix that makes the name unique.
    pub fn row<const N: usize>(&mut self, timing: Timing, name: &str, leaves: [Leaf; N]) -> (Row<'_, 'a>, [Expr; N]) {
        let latency = self.machine.latency;
        let (unit, latency_class, latency) = match timing {
            Timing::Alu => (ALU, "alu", latency.alu),
            Timing::Multiply => (MUL, "mul", latency.mul),
            Timing::Float => (MUL, "float", latency.float),
            Timing::Divide => (MUL, "divide", latency.divide),
            Timing::Load => (MEM, "load", latency.load),
            Timing::Store => (MEM, "", 1),
            Timing::Control => (BRANCH, "", 1),
        };
        let row = Instruction {
            inputs: leaves.iter().map(|&(input, _)| input).collect(),
            latency_class,
            holds_divider: matches!(timing, Timing::Divide),
            ..Instruction::new(name.to_owned(), unit, latency)
        };
        (self.start(row), std::array::from_fn(|index| Expr::Input(index as u8, leaves[index].1)))
    }

    pub fn start(&mut self, row: Instruction) -> Row<'_, 'a> {
        Row { table: self, row }
    }

    /// Adds a row with one free output, and its guarded forms unless that output is a predicate.
    pub fn compute<const N: usize>(
        &mut self,
        timing: Timing,
        name: &str,
        leaves: [Leaf; N],
        tree: impl FnOnce([Expr; N]) -> Expr,
    ) {
        let (row, inputs) = self.row(timing, name, leaves);
        let tree = tree(inputs);
        let guardable = tree.ty() != Type::I1;
        let row = row.output(Naming::Free, tree);
        let _ = if guardable { row.add_guardable() } else { row.add() };
    }
}

impl Row<'_, '_> {
    pub fn output(mut self, naming: Naming, value: Expr) -> Self {
        let class = if naming == Naming::Dedicated(OVERFLOW) { STATUS } else { class_of(value.ty()) };
        self.row.outputs.push(Output { class, naming, value });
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

    pub fn only_if(mut self, available: bool) -> Self {
        self.row.available = available;
        self
    }

    /// Sets the operand text, in which `$0` is the first output and `$a` the first input.
    pub fn syntax(mut self, template: &str) -> Self {
        for (index, part) in template.split('$').enumerate() {
            let (operand, text) = part.split_at(usize::from(index > 0));
            self.row.syntax.extend(operand.bytes().map(|letter| match letter {
                b'0'..=b'9' => Piece::Output(letter - b'0'),
                _ => Piece::Input(letter - b'a'),
            }));
            self.row.syntax.extend((!text.is_empty()).then(|| Piece::Text(text.to_owned())));
        }
        self
    }

    pub fn add(mut self) -> InstrId {
        self.finish_syntax();
        self.table.rows.push(self.row)
    }

    /// Adds the row, then its two guarded forms.
    pub fn add_guardable(mut self) -> InstrId {
        self.finish_syntax();
        let is_move = matches!(self.row.outputs.as_slice(), [Output { value: Expr::Input(..), .. }]);
        let (class, ty, available) = match self.table.machine.predication {
            Predication::Select => (PREDICATE, Type::I1, false),
            Predication::Full => (PREDICATE, Type::I1, true),
            Predication::Cmov => (CONDITION, Type::I32, is_move),
            Predication::Conditional => (CONDITION, Type::I32, true),
        };
        let rows = &mut self.table.rows;
        let plain = rows.push(self.row);
        let forms = [false, true].map(|sense| {
            let mut form = rows[plain].guarded(plain, sense, class, ty);
            form.available &= available;
            for input in &mut form.inputs {
                if let Input::Immediate(immediate) = input {
                    immediate.bits = immediate.bits.min(GUARDED_IMMEDIATE_BITS);
                }
            }
            rows.push(form)
        });
        rows[plain].guarded_forms = available.then_some(forms);
        plain
    }

    fn finish_syntax(&mut self) {
        let row = &self.row;
        if !row.syntax.is_empty() {
            return;
        }
        let explicit =
            |&index: &usize| row.tied_output(index).is_none() && !matches!(row.inputs[index], Input::Dedicated(_));
        let is_named = |&index: &usize| !matches!(row.outputs[index].naming, Naming::Dedicated(_));
        let outputs = (0..row.outputs.len()).filter(is_named).map(|index| Piece::Output(index as u8));
        let inputs = (0..row.inputs.len()).filter(explicit).map(|index| Piece::Input(index as u8));
        let pieces = outputs.chain(inputs).flat_map(|operand| [Piece::Text(", ".to_owned()), operand]);
        self.row.syntax = pieces.skip(1).collect();
    }
}
