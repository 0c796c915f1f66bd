//! Constant folding and algebraic identities on portable operations of any type.
//!
//! Leaves a constant on the right wherever the operator allows. Each rule looks at most one definition back and makes
//! the code smaller or more canonical, so the editor's work stays linear.

use super::{Editor, ones};
use crate::ir::{Constant, Extension, Op, Opcode, Value};
use fascine_isa::Operator::{self, *};
use fascine_isa::{Condition, Type, sign_extend, truncate};

impl Editor<'_> {
    /// Whether the operation is gone, its results replaced.
    pub(super) fn simplify(&mut self, op: Op) -> bool {
        match self.function[op].opcode {
            Opcode::Compute(operator) => self.simpler(op, operator).map(|value| self.replace(op, value)).is_some(),
            Opcode::Copy => {
                let results: Vec<Value> = self.function.result_values(op).collect();
                results.into_iter().zip(self.operands(op)).for_each(|(old, new)| self.function.replace(old, new));
                true
            }
            _ => false,
        }
    }

    fn simpler(&mut self, op: Op, mut operator: Operator) -> Option<Value> {
        let function = &mut *self.function;
        let (ty, count) = (function.ty(function.result(op)), function.sources(op).len());
        let (mut a, mut b) = (function.source(op, 0), function.source(op, count - 1));
        let number = |index: usize| function.as_number(function.source(op, index.min(count - 1)));
        if let Some(numbers) = (|| Some([number(0)?, number(1)?, number(2)?]))() {
            let folded = operator.evaluate(ty, function.ty(b), numbers)?;
            return Some(self.number(ty, folded as i128));
        }
        let rank = |value| function.as_constant(value).map(|constant| matches!(constant, Constant::Bits(_)));
        if let Some(swapped) = operator.swapped().filter(|_| rank(a) > rank(b)) {
            (operator, a, b) = (swapped, b, a);
            function[op].opcode = Opcode::Compute(operator);
            function.sources_mut(op).reverse();
        }
        match operator {
            Offset => {
                let distance = self.resize(b, ty, Extension::Sign);
                Some(self.apply(Add, a, distance))
            }
            PtrToInt | IntToPtr => Some(self.resize(a, ty, Extension::Zero)),
            Select => self.simpler_select(a, self.function.source(op, 1), b),
            _ if count == 1 => self.simpler_unary(operator, ty, a),
            And | Or | Min | Max | MinU | MaxU if a == b => Some(a),
            Sub | Xor if a == b => Some(self.number(ty, 0)),
            Shl | Shr | ShrU if self.function.as_number(a) == Some(0) => Some(a),
            Add if self.function.as_constant(b).is_none() => self.long_multiply(a, b),
            _ => self.simpler_with_number(operator, a, self.function.as_number(b)?),
        }
    }

    fn simpler_select(&mut self, condition: Value, a: Value, b: Value) -> Option<Value> {
        if let Some(condition) = self.function.as_number(condition) {
            return Some(if condition != 0 { a } else { b });
        }
        match self.view(condition) {
            _ if a == b => Some(a),
            _ if self.ty(a) == Type::I1 && self.function.as_number(a) == Some(1) => Some(self.apply(Or, condition, b)),
            _ if self.ty(a) == Type::I1 && self.function.as_number(b) == Some(0) => Some(self.apply(And, condition, a)),
            Some((Xor, opposite, one)) if self.function.as_number(one) == Some(1) => Some(self.select(opposite, b, a)),
            _ => self.select_idiom(condition, a, b),
        }
    }

    fn simpler_unary(&mut self, operator: Operator, ty: Type, a: Value) -> Option<Value> {
        let (bits, widths) = (ty.bits(), self.widths_of(a));
        match (operator, self.view(a)) {
            (Bitcast, _) if self.ty(a) == ty => Some(a),
            (Bitcast, Some((Bitcast, original, _))) if self.ty(original) == ty => Some(original),
            (ExtendFrom(low), _) if widths.signed <= low.into() => Some(a),
            (ExtendFrom(1), _) if widths.unsigned == 1 => Some(self.negate(a)),
            (ExtendFrom(low), Some((And, whole, mask)))
                if self.function.as_number(mask) == Some(ones(low.into()) as u128) =>
            {
                Some(self.compute(operator, ty, &[whole]))
            }
            (Truncate, Some((ZeroExtend, narrow, _))) => Some(self.resize(narrow, ty, Extension::Zero)),
            (Truncate, Some((SignExtend, narrow, _))) => Some(self.resize(narrow, ty, Extension::Sign)),
            (Truncate, Some((Compose, low, _))) if bits <= self.ty(low).bits() => {
                Some(self.resize(low, ty, Extension::Any))
            }
            (Truncate, Some((Shr | ShrU, whole, amount)))
                if let Some(high) = self.scaled_product(ty, whole, amount) =>
            {
                Some(high)
            }
            (Truncate, Some((Shr | ShrU, whole, amount)))
                if self.function.as_number(amount) == Some(bits.into())
                    && self.target.patterns().has(HighHalf, ty, self.ty(whole)) =>
            {
                Some(self.compute(HighHalf, ty, &[whole]))
            }
            (HighHalf, Some((Compose, _, high))) => Some(high),
            (HighHalf, _) if widths.unsigned <= bits => Some(self.number(ty, 0)),
            _ => None,
        }
    }

    fn simpler_with_number(&mut self, operator: Operator, a: Value, number: u128) -> Option<Value> {
        let ty = self.ty(a);
        let (bits, signed) = (ty.bits(), sign_extend(number, ty.bits()));
        match operator {
            Add | Sub | Or | Xor | Shl | Shr | ShrU | RotateLeft if number == 0 => Some(a),
            Mul | And if number == 0 => Some(self.number(ty, 0)),
            Or if signed == -1 => Some(self.number(ty, -1)),
            And if number.trailing_ones() >= self.widths_of(a).unsigned => Some(a),
            ShrU if number >= self.widths_of(a).unsigned.into() => Some(self.number(ty, 0)),
            Sub => Some(self.with(Add, a, signed.wrapping_neg())),
            Mul if number.is_power_of_two() => Some(self.with(Shl, a, number.ilog2())),
            Div | DivU | Rem | RemU => self.divide_by_constant(operator, a, number),
            Min => self.complete_saturation(a, signed),
            Max | MinU => self.canonical_clamp(operator, a, signed),
            Add if self.function.as_constant(a).is_some() => self.moved_address(a, signed),
            _ => {
                let (inner, first, last) = self.view(a)?;
                self.merge_with_definition(operator, number, bits, inner, first, last)
            }
        }
    }

    /// Simplifies `operator(inner(first, last), number)`, whose operands have `bits` bits.
    fn merge_with_definition(
        &mut self,
        operator: Operator,
        number: u128,
        bits: u32,
        inner: Operator,
        first: Value,
        last: Value,
    ) -> Option<Value> {
        let is_phi = self.function.definition(first).is_some_and(|op| self.function[op].opcode == Opcode::Phi);
        match (operator, inner, self.function.as_number(last)) {
            (Xor, Compare(condition), _) => Some(self.compare(condition.negated(), first, last)),
            (Compare(condition @ (Condition::Eq | Condition::Ne)), ZeroExtend, _)
                if number == 0 && self.ty(first) == Type::I1 =>
            {
                Some(self.with(Xor, first, condition == Condition::Eq))
            }
            // Reaching past a counter's step would keep its old value alive beside the new one.
            (Add, Add, _) if is_phi => None,
            (Add, Add, None) => {
                let address = self.moved_address(last, sign_extend(number, bits))?;
                Some(self.apply(Add, first, address))
            }
            (Add, Add, Some(other)) => Some(self.with(Add, first, number.wrapping_add(other) as i128)),
            (And, And, Some(other)) => Some(self.with(And, first, (number & other) as i128)),
            (Xor, Xor, Some(other)) => Some(self.with(Xor, first, (number ^ other) as i128)),
            (And, ExtendFrom(low), _) if truncate(number, low.into()) == number => {
                Some(self.with(And, first, number as i128))
            }
            (Shl, ExtendFrom(low), _) if number.saturating_add(low.into()) >= bits.into() => {
                Some(self.with(Shl, first, number as i128))
            }
            (Shr, Shl, Some(other)) if other == number && (1..bits.into()).contains(&number) => {
                let (ty, extension) = (self.ty(first), ExtendFrom((u128::from(bits) - number) as u8));
                self.target.patterns().has(extension, ty, ty).then(|| self.compute(extension, ty, &[first]))
            }
            (Shl, Shl, Some(other)) | (ShrU, ShrU, Some(other)) => Some(match number.saturating_add(other) {
                sum if sum < bits.into() => self.with(operator, first, sum as i128),
                _ => self.number(self.ty(first), 0),
            }),
            _ => None,
        }
    }

    fn moved_address(&mut self, address: Value, bytes: i128) -> Option<Value> {
        let moved = self.function.as_constant(address)?.moved(bytes.try_into().ok()?)?;
        Some(self.function.constant(self.ty(address), moved))
    }
}
