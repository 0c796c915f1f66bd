//! Operators in terms of simpler ones, for a machine or a type that lacks them.
//!
//! Most of the identities are in Warren, "Hacker's Delight", chapters 2 and 8.

use super::{Editor, ones};
use crate::ir::{Extension, Value};
use fascine_isa::Operator::{self, *};
use fascine_isa::{Condition, Type};

impl Editor<'_> {
    pub(super) fn expand(&mut self, operator: Operator, ty: Type, operands: &[Value]) -> Value {
        let (a, b, bits) = (operands[0], operands[operands.len() - 1], ty.bits());
        if let Some(result) =
            self.call_helper_for(operator, ty, operands).or_else(|| self.expand_float(operator, ty, operands))
        {
            return result;
        }
        match operator {
            Truncate if ty == Type::I1 => {
                let word = self.resize(a, Type::I32, Extension::Any);
                let bit = self.with(And, word, 1);
                self.compare_with_zero(Condition::Ne, bit)
            }
            Min | Max | MinU | MaxU => {
                let less =
                    self.compare(if matches!(operator, Min | Max) { Condition::Lt } else { Condition::LtU }, a, b);
                if matches!(operator, Min | MinU) { self.select(less, a, b) } else { self.select(less, b, a) }
            }
            Abs => {
                let sign = self.with(Shr, a, bits - 1);
                let flipped = self.apply(Xor, a, sign);
                self.apply(Sub, flipped, sign)
            }
            ExtendFrom(low) => {
                let at_top = self.with(Shl, a, bits - u32::from(low));
                self.with(Shr, at_top, bits - u32::from(low))
            }
            Compose => {
                let [low, high] = [a, b].map(|half| self.resize(half, ty, Extension::Zero));
                let high = self.with(Shl, high, bits / 2);
                self.apply(Or, low, high)
            }
            HighHalf => {
                let shifted = self.with(ShrU, a, bits);
                self.resize(shifted, ty, Extension::Any)
            }
            CountOnes if bits <= 64 && !self.target.patterns().has(CountOnes, Type::I32, Type::I32) => {
                self.count_ones(a)
            }
            RotateLeft => self.rotate(a, b),
            AddSat | AddSatU | SubSat | SubSatU => self.saturate(operator, a, b),
            MulHigh => self.signed_high_product(a, b),
            MulHighU => self.unsigned_high_product(a, b),
            _ => self.by_halves(operator, ty, operands),
        }
    }

    /// Adds neighbouring fields of one, two and four bits, then all the bytes with one multiplication.
    fn count_ones(&mut self, mut value: Value) -> Value {
        for (width, pattern) in [(1, 0x55), (2, 0x33), (4, 0x0f)] {
            let (mask, shifted) = (u64::from_ne_bytes([pattern; 8]), self.with(ShrU, value, width));
            let [even, odd] = [value, shifted].map(|fields| self.with(And, fields, mask));
            value = self.apply(Add, even, odd);
        }
        let sums = self.with(Mul, value, u64::from_ne_bytes([1; 8]));
        self.with(ShrU, sums, self.ty(value).bits() - 8)
    }

    fn rotate(&mut self, value: Value, amount: Value) -> Value {
        let bits = self.ty(value).bits();
        let left = self.with(RemU, amount, bits);
        let width = self.number(Type::I32, bits.into());
        let rest = self.apply(Sub, width, left);
        let right = self.with(RemU, rest, bits);
        let (high, low) = (self.apply(Shl, value, left), self.apply(ShrU, value, right));
        self.apply(Or, high, low)
    }

    fn saturate(&mut self, operator: Operator, a: Value, b: Value) -> Value {
        match operator {
            AddSatU => {
                let room = self.with(Xor, b, -1);
                let fitting = self.apply(MinU, a, room);
                self.apply(Add, fitting, b)
            }
            SubSatU => {
                let larger = self.apply(MaxU, a, b);
                self.apply(Sub, larger, b)
            }
            _ => {
                let wrapped = self.apply(if operator == AddSat { Add } else { Sub }, a, b);
                let changed_sign = self.apply(Xor, wrapped, a);
                let could_overflow = self.apply(Xor, if operator == AddSat { wrapped } else { a }, b);
                let both = self.apply(And, changed_sign, could_overflow);
                let overflowed = self.compare_with_zero(Condition::Lt, both);
                let top = self.ty(a).bits() - 1;
                let sign = self.with(Shr, a, top);
                let limit = self.with(Xor, sign, ones(top));
                self.select(overflowed, limit, wrapped)
            }
        }
    }

    /// Reading a negative factor as unsigned adds the other factor to the high half.
    fn signed_high_product(&mut self, a: Value, b: Value) -> Value {
        let mut high = self.apply(MulHighU, a, b);
        for (factor, other) in [(a, b), (b, a)] {
            let sign = self.with(Shr, factor, self.ty(a).bits() - 1);
            let excess = self.apply(And, sign, other);
            high = self.apply(Sub, high, excess);
        }
        high
    }

    /// Long multiplication with digits of half the width, in which no partial sum overflows.
    fn unsigned_high_product(&mut self, a: Value, b: Value) -> Value {
        let ty = self.ty(a);
        let digits =
            |editor: &mut Editor, value| editor.halves(value).map(|half| editor.resize(half, ty, Extension::Zero));
        let ([a0, a1], [b0, b1]) = (digits(self, a), digits(self, b));
        let multiply_add = |editor: &mut Editor, x, y, carry| {
            let product = editor.apply(Mul, x, y);
            editor.apply(Add, product, carry)
        };
        let lowest = self.apply(Mul, a0, b0);
        let [_, carry] = digits(self, lowest);
        let first = multiply_add(self, a1, b0, carry);
        let [middle, first_carry] = digits(self, first);
        let second = multiply_add(self, a0, b1, middle);
        let [_, second_carry] = digits(self, second);
        let highest = multiply_add(self, a1, b1, first_carry);
        self.apply(Add, highest, second_carry)
    }
}
