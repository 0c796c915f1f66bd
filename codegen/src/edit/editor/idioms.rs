//! Recognises minima, maxima, magnitudes and saturation, however the source spelt them.
//!
//! Guarantees one spelling for a clamp, `min(max(x, least), greatest)`, which is the one in the rows' trees. Makes no
//! operator that the machine lacks, since its expansion would be recognised again.

use super::{Editor, ones};
use crate::ir::Value;
use fascine_isa::Operator::{self, *};
use fascine_isa::{Condition, Type, sign_extend};

/// How many definitions back a value that depends only on a sign is followed.
const SIGN_DEPTH: u32 = 3;

impl Editor<'_> {
    fn signed_number(&self, value: Value) -> Option<i128> {
        self.function.as_number(value).map(|bits| sign_extend(bits, self.ty(value).bits()))
    }

    fn has(&self, operator: Operator, like: Value) -> bool {
        self.target.patterns().has(operator, self.ty(like), self.ty(like))
    }

    /// The first operand and the constant second one, of a value that `operator` defines.
    pub(super) fn with_number(&mut self, operator: Operator, value: Value) -> Option<(Value, i128)> {
        let (_, first, last) = self.view(value).filter(|&(found, ..)| found == operator)?;
        Some((first, self.signed_number(last)?))
    }

    /// Simplifies `operator(value, bound)`, where that is the outer half of a clamp.
    pub(super) fn canonical_clamp(&mut self, operator: Operator, value: Value, bound: i128) -> Option<Value> {
        if operator == MinU {
            let (_, least) = self.with_number(Max, value)?;
            return (least >= 0 && bound >= 0).then(|| self.with(Min, value, bound));
        }
        let (inner, greatest) = self.with_number(Min, value).filter(|&(_, greatest)| bound <= greatest)?;
        let raised = self.with(Max, inner, bound);
        Some(self.with(Min, raised, greatest))
    }

    /// A scaled product can only be too large, so front ends drop the lower bound of its saturation. This puts it back.
    pub(super) fn complete_saturation(&mut self, value: Value, greatest: i128) -> Option<Value> {
        let bits = self.ty(value).bits();
        let saturates = self.target.patterns().has(AddSat, Type::I32, Type::I32) && self.has(Max, value);
        let (sum, shift) = self.with_number(Shr, value).filter(|_| saturates && greatest == ones(bits / 2 - 1))?;
        let rounded = self.with_number(Add, sum).filter(|&(_, rounding)| (0..=greatest).contains(&rounding));
        let (Mul, a, b) = self.view(rounded.map_or(sum, |(product, _)| product))? else { return None };
        let width = self.widths_of(a).signed + self.widths_of(b).signed;
        (width <= bits && i128::from(width) - shift <= i128::from(bits / 2 + 1)).then(|| {
            let raised = self.with(Max, value, !greatest);
            self.with(Min, raised, greatest)
        })
    }

    /// Simplifies a select between two integers.
    pub(super) fn select_idiom(&mut self, condition: Value, a: Value, b: Value) -> Option<Value> {
        let (Compare(relation), x, y) = self.view(condition)? else { return None };
        if self.ty(x) != self.ty(a) || !self.has(Min, a) || !self.has(Max, a) {
            return None;
        }
        [(relation, a, b), (relation.negated(), b, a)].into_iter().find_map(|(relation, chosen, other)| {
            self.extreme(relation, [x, y], chosen, other)
                .or_else(|| self.magnitude(relation, [x, y], chosen, other))
                .or_else(|| self.range_test(relation, [x, y], chosen, other))
        })
    }

    /// `x > y ? y : x` and its like. With a constant `y`, the other arm may have the opposite bound already.
    fn extreme(&mut self, relation: Condition, [x, y]: [Value; 2], chosen: Value, other: Value) -> Option<Value> {
        use Condition::*;
        let (operator, opposite, beyond) = match relation {
            Gt => (Min, Max, 1),
            Ge => (Min, Max, -1),
            Lt => (Max, Min, -1),
            Le => (Max, Min, 1),
            GtU | GeU if self.has(MinU, x) && [chosen, other] == [y, x] => return Some(self.apply(MinU, x, y)),
            LtU | LeU if self.has(MaxU, x) && [chosen, other] == [y, x] => return Some(self.apply(MaxU, x, y)),
            _ => return None,
        };
        if [chosen, other] == [y, x] {
            return Some(self.apply(operator, x, y));
        }
        let (bound, tested) = (self.signed_number(chosen)?, self.signed_number(y)?);
        let is_within = |limit| if operator == Min { limit <= bound } else { limit >= bound };
        let follows = other == x || self.with_number(opposite, other).is_some_and(|(of, at)| of == x && is_within(at));
        (follows && (bound == tested || bound == tested + beyond)).then(|| self.apply(operator, other, chosen))
    }

    /// `x < 0 ? -x : x`
    fn magnitude(&mut self, relation: Condition, [x, y]: [Value; 2], chosen: Value, other: Value) -> Option<Value> {
        let (Sub, zero, negated) = self.view(chosen)? else { return None };
        let is_negative =
            matches!((relation, self.signed_number(y)?), (Condition::Lt, 0 | 1) | (Condition::Le, 0 | -1));
        (is_negative && self.signed_number(zero) == Some(0) && [negated, other] == [x, x] && self.has(Abs, x))
            .then(|| self.compute(Abs, self.ty(x), &[x]))
    }

    /// One unsigned test for both bounds, and the sign to tell which: `x + 128u < 256 ? x : (x >> 31) ^ 127`.
    fn range_test(&mut self, relation: Condition, [x, y]: [Value; 2], chosen: Value, other: Value) -> Option<Value> {
        let offset = if x == chosen { 0 } else { self.with_number(Add, x).filter(|&(of, _)| of == chosen)?.1 };
        let span = match relation {
            Condition::LtU => self.function.as_number(y)?.checked_sub(1)?,
            Condition::LeU => self.function.as_number(y)?,
            _ => return None,
        };
        let [least, greatest] = self.by_sign(other, chosen, SIGN_DEPTH)?;
        (least == -offset && least <= 0 && greatest >= 0 && span == (greatest - least) as u128).then(|| {
            let raised = self.with(Max, chosen, least);
            self.with(Min, raised, greatest)
        })
    }

    /// What a value is when `x` is negative and when it is not, if nothing else decides that.
    fn by_sign(&mut self, value: Value, x: Value, depth: u32) -> Option<[i128; 2]> {
        let (operator, first, last) = self.view(value).filter(|_| depth > 0)?;
        let (number, ty) = (self.signed_number(last)?, self.ty(value));
        let cases = match operator {
            Shr if first == x && number == i128::from(ty.bits() - 1) => [-1, 0],
            Compare(Condition::Lt) if first == x && number == 0 => [1, 0],
            Compare(Condition::Gt) if first == x && number == -1 => [0, 1],
            Select => {
                let op = self.function.definition(value)?;
                let when_set = self.signed_number(self.function.source(op, 1))?;
                self.by_sign(first, x, depth - 1)?.map(|set| if set != 0 { when_set } else { number })
            }
            Xor => self.by_sign(first, x, depth - 1)?.map(|case| case ^ number),
            And => self.by_sign(first, x, depth - 1)?.map(|case| case & number),
            _ => return None,
        };
        Some(cases)
    }
}
