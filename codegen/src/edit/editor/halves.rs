//! Operators on an integer, in terms of its two halves.
//!
//! Serves both an `i128`, which no register holds, and a register pair on which the machine lacks an operator.

use super::Editor;
use crate::ir::{Extension, Opcode, Value};
use fascine_isa::Operator::{self, *};
use fascine_isa::{Condition, Type};

/// The low half, then the high one.
type Halves = [Value; 2];

impl Editor<'_> {
    pub fn halves(&mut self, value: Value) -> Halves {
        let half = half_of(self.ty(value));
        [Truncate, HighHalf].map(|operator| self.compute(operator, half, &[value]))
    }

    pub(super) fn by_halves(&mut self, operator: Operator, ty: Type, operands: &[Value]) -> Value {
        let (a, b) = (operands[0], operands[operands.len() - 1]);
        let halves = match operator {
            Compare(condition) => return self.compare_halves(condition, a, b),
            Mul => return self.multiply_halves(a, b),
            ZeroExtend => [self.resize(a, half_of(ty), Extension::Zero), self.number(half_of(ty), 0)],
            SignExtend => {
                let low = self.resize(a, half_of(ty), Extension::Sign);
                [low, self.with(Shr, low, ty.bits() / 2 - 1)]
            }
            Select => {
                let (when_set, when_clear) = (self.halves(operands[1]), self.halves(b));
                self.select_halves(a, when_set, when_clear)
            }
            And | Or | Xor | Add | Sub => self.combine_halves(operator, a, b),
            Shl | Shr | ShrU => self.shift_halves(operator, a, b),
            LeadingZeros | TrailingZeros | CountOnes => [self.count_halves(operator, a), self.number(half_of(ty), 0)],
            ByteSwap => {
                let [low, high] = self.halves(a);
                [high, low].map(|half| self.compute(ByteSwap, half_of(ty), &[half]))
            }
            _ => unreachable!("every target has `{operator}` on {ty}, or a helper for it"),
        };
        self.compute(Compose, ty, &halves)
    }

    fn select_halves(&mut self, condition: Value, a: Halves, b: Halves) -> Halves {
        [0, 1].map(|index| self.select(condition, a[index], b[index]))
    }

    fn combine_halves(&mut self, operator: Operator, a: Value, b: Value) -> Halves {
        let (a, b) = (self.halves(a), self.halves(b));
        let [low, high] = [0, 1].map(|index| self.apply(operator, a[index], b[index]));
        let carry = match operator {
            Add => self.compare(Condition::LtU, low, a[0]),
            Sub => self.compare(Condition::LtU, a[0], b[0]),
            _ => return [low, high],
        };
        let carry = self.resize(carry, self.ty(high), Extension::Zero);
        [low, self.apply(operator, high, carry)]
    }

    fn compare_halves(&mut self, condition: Condition, a: Value, b: Value) -> Value {
        use Condition::*;
        let (a, b) = (self.halves(a), self.halves(b));
        let unsigned = match condition {
            Eq | Ne => {
                let [low, high] = [0, 1].map(|index| self.apply(Xor, a[index], b[index]));
                let difference = self.apply(Or, low, high);
                return self.compare_with_zero(condition, difference);
            }
            Lt => LtU,
            Le => LeU,
            Gt => GtU,
            Ge => GeU,
            _ => condition,
        };
        let tied = self.compare(Eq, a[1], b[1]);
        let (by_low, by_high) = (self.compare(unsigned, a[0], b[0]), self.compare(condition, a[1], b[1]));
        self.select(tied, by_low, by_high)
    }

    /// Bits flow from the `near` half into the `far` one.
    fn shift_halves(&mut self, operator: Operator, value: Value, amount: Value) -> Halves {
        let [low, high] = self.halves(value);
        let (half, bits) = (self.ty(low), self.ty(low).bits());
        let (near, far, forwards, backwards) =
            if operator == Shl { (low, high, Shl, ShrU) } else { (high, low, ShrU, Shl) };
        let within = self.with(And, amount, bits - 1);
        // Two steps, because one of the full width would be unspecified.
        let (first_step, rest) = (self.with(backwards, near, 1), self.with(Xor, within, bits - 1));
        let (crossing, staying) = (self.apply(backwards, first_step, rest), self.apply(forwards, far, within));
        let (new_near, new_far) = (self.apply(operator, near, within), self.apply(Or, staying, crossing));
        let fill = if operator == Shr { self.with(Shr, high, bits - 1) } else { self.number(half, 0) };
        let whole_half = self.with(And, amount, bits);
        let is_long = self.compare_with_zero(Condition::Ne, whole_half);
        let [near, far] = self.select_halves(is_long, [fill, new_near], [new_near, new_far]);
        if operator == Shl { [near, far] } else { [far, near] }
    }

    fn count_halves(&mut self, operator: Operator, value: Value) -> Value {
        let [low, high] = self.halves(value);
        let (first, second) = if operator == LeadingZeros { (high, low) } else { (low, high) };
        let [in_first, in_second] = [first, second].map(|half| self.compute(operator, self.ty(half), &[half]));
        let total = self.apply(Add, in_first, in_second);
        if operator == CountOnes {
            return total;
        }
        let goes_on = self.compare_with_zero(Condition::Eq, first);
        self.select(goes_on, total, in_first)
    }

    fn multiply_halves(&mut self, a: Value, b: Value) -> Value {
        let (ty, widths) = (self.ty(a), [a, b].map(|factor| self.widths_of(factor)));
        let ([a_low, a_high], [b_low, b_high]) = (self.halves(a), self.halves(b));
        if widths.iter().all(|widths| widths.unsigned <= ty.bits() / 2) {
            return self.widening_product(ZeroExtend, ty, a_low, b_low);
        }
        if widths.iter().all(|widths| widths.signed <= ty.bits() / 2) {
            return self.widening_product(SignExtend, ty, a_low, b_low);
        }
        let lows = self.widening_product(ZeroExtend, ty, a_low, b_low);
        let [low, mut high] = self.halves(lows);
        for (x, y) in [(a_low, b_high), (a_high, b_low)] {
            let cross = self.apply(Mul, x, y);
            high = self.apply(Add, high, cross);
        }
        self.compute(Compose, ty, &[low, high])
    }

    fn widening_product(&mut self, extend: Operator, ty: Type, a: Value, b: Value) -> Value {
        if !self.target.patterns().has_widening_multiply(extend, ty) {
            let high = if extend == SignExtend { MulHigh } else { MulHighU };
            let halves = [Mul, high].map(|operator| self.apply(operator, a, b));
            return self.compute(Compose, ty, &halves);
        }
        // The selector needs this very tree, so no rule may touch it.
        let mut kept = |operator, operands: &[Value]| {
            let op = self.create(Opcode::Compute(operator), Some(ty), operands);
            self.keep(op);
            self.function.result(op)
        };
        let factors = [a, b].map(|factor| kept(extend, &[factor]));
        kept(Mul, &factors)
    }
}

fn half_of(ty: Type) -> Type {
    Type::Int((ty.bits() / 2) as u8)
}
