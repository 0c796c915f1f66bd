//! Matches one row's tree against the operations that compute a value.

use super::usage::Usage;
use crate::ir::{Block, Constant, Function, Op, Opcode, Operand, Value};
use crate::machine::{Pattern, immediate};
use fascine_isa::{Condition, Effect, Expr, Holds, Immediate, Input, Instruction, Isa, Operator, Type, truncate};

/// The most inputs that a row can have.
pub(super) const INPUTS: usize = 8;

/// What a match found for an input.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Binding {
    /// A value here may be a constant, which has yet to be put in a register.
    Operand(Operand),
    /// An address that is no value yet, in a register.
    Address(Constant),
    /// An `i1`, as an integer of a type.
    Widened(Value, Type),
}

pub(super) struct TreeMatcher<'a> {
    pub function: &'a Function,
    pub isa: &'a Isa,
    pub usage: &'a Usage<'a>,
    pub block: Block,
    /// The operation that the instruction is to replace.
    pub root: Op,
    pub pattern: &'a Pattern,
    pub row: &'a Instruction,
    /// Set once nothing else has matched: any operation may be covered, any constant may take a register, and a
    /// condition may be widened.
    pub last_resort: bool,
    pub in_address: bool,
    pub bindings: [Option<Binding>; INPUTS],
    /// The load that the match has folded in.
    pub folded: Option<Op>,
}

impl TreeMatcher<'_> {
    /// Whether the row does what the root does, with the pattern's output standing for its result.
    pub fn operation(&mut self) -> bool {
        let (function, op) = (self.function, self.root);
        if self.pattern.repeats_input {
            self.bindings = [None; INPUTS];
        }
        if let Some(spelling) = self.pattern.spelling {
            return self.computation(&self.row.spellings[usize::from(spelling)], op);
        }
        match (&self.row.effect, self.row.outputs.get(self.pattern.output).map(|output| &output.value)) {
            (Effect::Store { address, value, .. }, _) => {
                self.value(value, function.source(op, 1)) && self.accessed(address, op)
            }
            (Effect::Branch(condition), _) => self.value(condition, function.source(op, 0)),
            (_, Some(Expr::Load { ty, address, .. })) => {
                self.are_alike(*ty, function.ty(function.result(op))) && self.accessed(address, op)
            }
            (_, Some(tree @ Expr::Apply(..))) => match self.pattern.mode.filter(|_| !self.pattern.folds_load) {
                Some(mode) => self.sum(mode, op),
                None => self.computation(tree, op),
            },
            _ => true,
        }
    }

    /// Whether the row makes a constant.
    pub fn constant(&mut self, constant: Value) -> bool {
        match self.pattern.mode {
            Some(mode) => !self.pattern.folds_load && self.address(mode, constant),
            None => self.value(&self.row.outputs[self.pattern.output].value, constant),
        }
    }

    fn value(&mut self, tree: &Expr, value: Value) -> bool {
        match *tree {
            Expr::Input(index, ty) => self.are_alike(ty, self.function.ty(value)) && self.input(index.into(), value),
            Expr::Const(bits, ty) => {
                self.function.as_number(value) == Some(bits.into()) && self.are_alike(ty, self.function.ty(value))
            }
            Expr::Apply(_, ty, _) if let Some(bits) = self.function.as_number(value).filter(|_| ty != Type::I1) => {
                ty == self.function.ty(value) && self.solve(tree, bits)
            }
            Expr::Apply(..) => {
                self.covered(value).is_some_and(|op| self.computation(tree, op))
                    || (self.last_resort && self.widened(tree, value))
            }
            Expr::Load { .. } => {
                self.usage.foldable_load(self.function, value, self.root).is_some_and(|load| self.load(tree, load))
            }
            Expr::Cycles => false,
        }
    }

    /// Finds the immediate for which a tree gives a number, such as the place of a mask's only bit.
    fn solve(&mut self, tree: &Expr, wanted: u128) -> bool {
        let bits = tree.ty().bits();
        let (unknown, number) = match (tree, tree.children()) {
            (&Expr::Input(index, _), _) => {
                let Input::Immediate(field) = self.row.inputs[usize::from(index)] else { return false };
                let operand = immediate(Constant::Bits(wanted), tree.ty(), field);
                self.bindings[usize::from(index)] = operand.map(Binding::Operand);
                return operand.is_some();
            }
            (Expr::Apply(Operator::Shl, ..), [Expr::Const(1, _), place]) if wanted.is_power_of_two() => {
                (place, wanted.ilog2().into())
            }
            (Expr::Apply(Operator::Add, ..), [term, Expr::Const(other, _)]) => {
                (term, wanted.wrapping_sub((*other).into()))
            }
            (Expr::Apply(Operator::Xor, ..), [term, Expr::Const(other, _)]) => (term, wanted ^ u128::from(*other)),
            (Expr::Apply(Operator::Sub, ..), [Expr::Const(0, _), term]) => (term, wanted.wrapping_neg()),
            _ => return false,
        };
        self.solve(unknown, truncate(number, bits))
    }

    /// Whether the match has an immediate that takes a further word.
    pub fn is_long(&self) -> bool {
        self.row.inputs.iter().zip(self.bindings).any(|pair| {
            matches!(pair, (Input::Immediate(field), Some(Binding::Operand(Operand::Imm(number)))) if !field.fits_short(number))
        })
    }

    fn computation(&mut self, tree: &Expr, op: Op) -> bool {
        let function = self.function;
        let (Expr::Apply(wanted, ty, children), Opcode::Compute(operator)) = (tree, function[op].opcode) else {
            return false;
        };
        let mut matches = |order: [usize; 3]| {
            let before = self.pattern.repeats_input.then_some(self.bindings);
            let matched =
                children.iter().zip(order).all(|(child, index)| self.value(child, function.source(op, index)));
            before.into_iter().filter(|_| !matched).for_each(|before| self.bindings = before);
            matched
        };
        ty.bits() == function.ty(function.result(op)).bits()
            && ((*wanted == operator && matches([0, 1, 2]))
                || (Some(*wanted) == operator.swapped() && matches([1, 0, 2])))
    }

    /// A load inside a tree. Inside a store's, it reads what the store overwrites.
    fn load(&mut self, tree: &Expr, load: Op) -> bool {
        let &Expr::Load { ty, bytes, signed, ref address, .. } = tree else { return false };
        let (function, access) = (self.function, self.function[load].access);
        let loaded = function.ty(function.result(load));
        self.folded = Some(load);
        self.are_alike(ty, loaded)
            && u32::from(bytes) == if access.narrow > 0 { access.narrow.into() } else { loaded.bytes() }
            && match self.row.effect {
                Effect::Store { .. } => function.source(load, 0) == function.source(self.root, 0),
                _ => signed == access.signed && self.accessed(address, load),
            }
    }

    /// The address of a load or a store.
    fn accessed(&mut self, tree: &Expr, access: Op) -> bool {
        let address = self.function.source(access, 0);
        self.in_address = true;
        let matches = match self.pattern.mode {
            Some(mode) => self.address(mode, address),
            None => self.value(tree, address),
        };
        self.in_address = false;
        matches
    }

    /// The computation that gives a value, if it pays to repeat that inside the root. It must not make two values live
    /// where one was, and must not keep a counter's old value alive beside its new one.
    pub(super) fn covered(&self, value: Value) -> Option<Op> {
        let op = self.function.definition(value)?;
        let Opcode::Compute(operator) = self.function[op].opcode else { return None };
        let is_cheap = || {
            operator != Operator::Mul
                && self.function.source_values(op).filter(|&source| self.function.as_constant(source).is_none()).count()
                    <= 1
        };
        let is_near = self.usage.homes[value] == Some(self.block) && (self.usage.counts[value] == 1 || self.in_address);
        (self.last_resort || (!self.usage.feeds_phi.contains(value) && (is_near || is_cheap()))).then_some(op)
    }

    fn input(&mut self, index: usize, value: Value) -> bool {
        let operand = match self.row.inputs[index] {
            Input::Immediate(_) => self.immediate(index, value),
            Input::Dedicated(reg) => Some(Operand::Pinned(value, reg)),
            // A load and an immediate are better than a constant in a register and a folded load.
            _ if self.pattern.folds_load
                && self.function.ty(value).is_int()
                && self.function.as_number(value).is_some() =>
            {
                None
            }
            _ => Some(Operand::Value(value)),
        };
        let earlier = std::mem::replace(&mut self.bindings[index], operand.map(Binding::Operand));
        operand.is_some()
            && !(self.pattern.repeats_input && earlier.is_some_and(|earlier| Some(earlier) != self.bindings[index]))
    }

    pub(super) fn field(&self, input: usize) -> Immediate {
        let Input::Immediate(field) = self.row.inputs[input] else { unreachable!("the input is an immediate") };
        field
    }

    /// A value as the operand for an immediate input, if it is a constant that fits.
    pub(super) fn immediate(&self, input: usize, value: Value) -> Option<Operand> {
        let (constant, field) = (self.function.as_constant(value)?, self.field(input));
        let is_far = |symbol| !self.usage.symbols.is_some_and(|symbols| symbols[symbol].is_near());
        if field.holds == Holds::NearSymbol && matches!(constant, Constant::Symbol(symbol, _) if is_far(symbol)) {
            return None;
        }
        immediate(constant, self.function.ty(value), field)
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
    #[inline]
    fn are_alike(&self, a: Type, b: Type) -> bool {
        a == b || (a.bits() == b.bits() && self.isa.registers.class_of(a) == self.isa.registers.class_of(b))
    }
}
