//! Matches one row's tree against the operations that compute a value.

use super::Usage;
use crate::ir::{Block, Constant, Function, Op, Opcode, Operand, SlotKind, Value};
use crate::target::base_and_offset;
use fascine_isa::{Condition, Expr, Immediate, Input, Instruction, Isa, Operator, Type, sign_extend};

/// The most inputs that a row can have.
const INPUTS: usize = 8;

/// What a match found for an input.
#[derive(Clone, Copy)]
pub(super) enum Binding {
    /// A value here may be a constant, which has yet to be put in a register.
    Operand(Operand),
    /// The address of a symbol, in a register.
    Symbol(crate::ir::Symbol),
    /// An `i1`, as an integer of a type.
    Widened(Value, Type),
}

pub(super) struct Matcher<'a> {
    function: &'a Function,
    isa: &'a Isa,
    row: &'a Instruction,
    usage: &'a Usage,
    block: Block,
    /// Set once nothing else has matched: any operation may be covered, an address may have no offset, and a condition
    /// may be widened.
    last_resort: bool,
    in_address: bool,
    pub bindings: [Option<Binding>; INPUTS],
}

impl<'a> Matcher<'a> {
    pub fn new(
        function: &'a Function,
        isa: &'a Isa,
        row: &'a Instruction,
        usage: &'a Usage,
        block: Block,
        last_resort: bool,
    ) -> Matcher<'a> {
        Matcher { function, isa, row, usage, block, last_resort, in_address: false, bindings: [None; INPUTS] }
    }

    /// Whether the row does what `op` does, with the tree of one output standing for its result.
    pub fn operation(&mut self, op: Op, output: usize) -> bool {
        let function = self.function;
        match (&self.row.effect, self.row.outputs.get(output).map(|output| &output.value)) {
            (fascine_isa::Effect::Store { address, value, .. }, _) => {
                self.value(value, function.source(op, 1)) && self.address(address, function.source(op, 0))
            }
            (fascine_isa::Effect::Branch(condition), _) => self.value(condition, function.source(op, 0)),
            (_, Some(Expr::Load { ty, address, .. })) => {
                self.are_alike(*ty, function.ty(function.result(op))) && self.address(address, function.source(op, 0))
            }
            (_, Some(tree @ Expr::Apply(..))) => self.computation(tree, op),
            _ => true,
        }
    }

    pub fn value(&mut self, tree: &Expr, value: Value) -> bool {
        let constant = self.function.as_constant(value);
        match *tree {
            Expr::Input(index, ty) => self.are_alike(ty, self.function.ty(value)) && self.input(index.into(), value),
            Expr::Const(bits, _) => constant == Some(Constant::Bits(bits.into())),
            Expr::Apply(..) if matches!(constant, Some(Constant::Slot(..))) => self.split_address(tree, value),
            Expr::Apply(..) => {
                let covered = self.function.definition(value).filter(|&op| self.may_cover(op, value));
                covered.is_some_and(|op| self.computation(tree, op)) || (self.last_resort && self.widened(tree, value))
            }
            Expr::Load { .. } | Expr::Cycles => false,
        }
    }

    fn computation(&mut self, tree: &Expr, op: Op) -> bool {
        let (Expr::Apply(wanted, ty, children), Opcode::Compute(operator)) = (tree, self.function[op].opcode) else {
            return false;
        };
        let function = self.function;
        let mut in_order = |sources: &mut dyn Iterator<Item = usize>| {
            children.iter().zip(sources).all(|(child, index)| self.value(child, function.source(op, index)))
        };
        ty.bits() == function.ty(function.result(op)).bits()
            && ((*wanted == operator && in_order(&mut (0..3)))
                || (Some(*wanted) == operator.swapped() && in_order(&mut (0..2).rev())))
    }

    /// Whether it pays to repeat an operation inside another. It must not make two values live where one was, and must
    /// not keep a counter's old value alive beside its new one.
    fn may_cover(&self, op: Op, value: Value) -> bool {
        let Opcode::Compute(operator) = self.function[op].opcode else { return false };
        if self.last_resort {
            return true;
        }
        let variables =
            self.function.source_values(op).filter(|&source| self.function.as_constant(source).is_none()).count();
        let is_near = self.usage.homes[value] == Some(self.block) && (self.usage.counts[value] == 1 || self.in_address);
        !self.usage.feeds_phi.contains(value) && (is_near || (variables <= 1 && operator != Operator::Mul))
    }

    fn input(&mut self, index: usize, value: Value) -> bool {
        let operand = match self.row.inputs[index] {
            Input::Immediate(field) => self
                .function
                .as_constant(value)
                .and_then(|constant| immediate(constant, self.function.ty(value), field)),
            Input::Dedicated(reg) => Some(Operand::Pinned(value, reg)),
            _ => Some(Operand::Value(value)),
        };
        self.bindings[index] = operand.map(Binding::Operand);
        operand.is_some()
    }

    fn address(&mut self, tree: &Expr, address: Value) -> bool {
        self.in_address = true;
        self.value(tree, address) || (self.last_resort && self.split_address(tree, address))
    }

    /// Matches a register plus an immediate against an address that is no sum.
    fn split_address(&mut self, tree: &Expr, address: Value) -> bool {
        let Some([base, offset]) = base_and_offset(self.row, tree) else { return false };
        let Input::Immediate(field) = self.row.inputs[offset] else { return false };
        let (register, distance) = match self.function.as_constant(address) {
            Some(Constant::Slot(slot, bytes)) if self.function.slots[slot].kind == SlotKind::Outgoing => {
                (Binding::Operand(Operand::Reg(self.isa.abi.stack_pointer)), Operand::Imm(bytes.into()))
            }
            Some(Constant::Slot(slot, bytes)) => (Binding::Operand(Operand::Frame), Operand::Slot(slot, bytes)),
            // The fields of one object then share a base.
            Some(Constant::Symbol(symbol, bytes)) if field.fits_short(bytes.into()) => {
                (Binding::Symbol(symbol), Operand::Imm(bytes.into()))
            }
            _ => (Binding::Operand(address.into()), Operand::Imm(0)),
        };
        (self.bindings[base], self.bindings[offset]) = (Some(register), Some(Binding::Operand(distance)));
        true
    }

    /// Matches the test of a guard in a general register against an `i1`.
    fn widened(&mut self, tree: &Expr, value: Value) -> bool {
        let (Expr::Apply(Operator::Compare(Condition::Ne), ..), &[Expr::Input(index, ty), Expr::Const(0, _)]) =
            (tree, tree.children())
        else {
            return false;
        };
        self.bindings[usize::from(index)] = Some(Binding::Widened(value, ty));
        true
    }

    /// A move or a load does not care whether its bits are a float's.
    fn are_alike(&self, a: Type, b: Type) -> bool {
        a == b || (a.bits() == b.bits() && self.isa.registers.class_of(a) == self.isa.registers.class_of(b))
    }
}

/// A constant of a type as the operand for a field, if it fits.
pub(crate) fn immediate(constant: Constant, ty: Type, field: Immediate) -> Option<Operand> {
    match constant {
        Constant::Bits(bits) => {
            let number = if ty == Type::I1 { bits as i64 } else { sign_extend(bits, ty.bits()) as i64 };
            field.fits(number).then_some(Operand::Imm(number))
        }
        Constant::Symbol(symbol, offset) => field.extendable.then_some(Operand::Symbol(symbol, offset)),
        Constant::Table(table) => field.extendable.then_some(Operand::Table(table)),
        Constant::Slot(..) => None,
    }
}
