//! Recognises a long multiplication that was written out in halves, for compilers without 64-bit products:
//!
//! ```text
//! (a >> 16) * b + ((a & 0xffff) * b >> 16)      =>      (int64_t)a * b >> 16
//! ```
//!
//! That holds whenever the low product cannot overflow. The two halves may be anywhere among a few terms of a sum.

use super::Editor;
use crate::ir::{Extension, Value};
use fascine_isa::Operator::*;
use fascine_isa::Type;
use smallvec::SmallVec;

/// How many additions back the other half is looked for.
const MOST_STEPS_BACK: usize = 4;

/// `(whole & (1 << split) - 1) * factor >> shift`
#[derive(Clone, Copy)]
struct LowHalf {
    whole: Value,
    factor: Value,
    split: u32,
    shift: u32,
}

impl Editor<'_> {
    /// Simplifies `a + b`, where one of the two is a half and the other is a sum that has the other half.
    pub(super) fn long_multiply(&mut self, a: Value, b: Value) -> Option<Value> {
        if self.ty(a) != Type::I32 || !self.target.patterns().has_widening_multiply(SignExtend, Type::I64) {
            return None;
        }
        self.join_halves(a, b).or_else(|| self.join_halves(b, a))
    }

    /// Simplifies the low word of `product >> amount`, on a machine that would have to shift the whole pair. If one
    /// factor has room to move up, the result is the product's high word, or is but for one bit.
    pub(super) fn scaled_product(&mut self, ty: Type, product: Value, amount: Value) -> Option<Value> {
        let (patterns, amount) = (self.target.patterns(), self.function.as_number(amount)?);
        let shift = u32::try_from(amount)
            .ok()
            .filter(|&shift| shift < 31 && ty == Type::I32 && patterns.doubles_high_product())?;
        let (Mul, a, b) = self.view(product).filter(|_| self.ty(product) == Type::I64)? else { return None };
        let is_word = |factor| self.widths_of(factor).signed <= 32;
        let narrow_last = if self.widths_of(a).signed < self.widths_of(b).signed { [b, a] } else { [a, b] };
        let room = 32 - self.widths_of(narrow_last[1]).signed.min(32);
        let end = [32, 31].into_iter().find(|end| end - shift <= room && is_word(a) && is_word(b))?;
        let [whole, narrow] = narrow_last.map(|factor| self.resize(factor, ty, Extension::Any));
        let raised = self.with(Shl, narrow, end - shift);
        if end == 32 {
            return Some(self.apply(MulHigh, whole, raised));
        }
        let [whole, raised] = [whole, raised].map(|word| self.resize(word, Type::I64, Extension::Sign));
        let product = self.apply(Mul, whole, raised);
        let scaled = self.with(ShrU, product, end);
        Some(self.resize(scaled, ty, Extension::Any))
    }

    fn join_halves(&mut self, half: Value, sum: Value) -> Option<Value> {
        self.view(half).filter(|(operator, ..)| matches!(operator, Mul | Shr | ShrU))?;
        let mut terms: SmallVec<[Value; MOST_STEPS_BACK + 1]> = [sum].into_iter().collect();
        let mut index = 0;
        let low = loop {
            let term = *terms.get(index)?;
            if let Some(low) = self.halves_of_product(half, term).or_else(|| self.halves_of_product(term, half)) {
                break low;
            }
            match self.view(term) {
                Some((Add, first, last)) if terms.len() <= MOST_STEPS_BACK => {
                    terms[index] = first;
                    terms.push(last);
                }
                _ => index += 1,
            }
        };
        terms.remove(index);
        let [whole, factor] = [low.whole, low.factor].map(|word| self.resize(word, Type::I64, Extension::Sign));
        let product = self.apply(Mul, whole, factor);
        let scaled = self.with(ShrU, product, low.shift);
        terms.push(self.resize(scaled, Type::I32, Extension::Any));
        terms.into_iter().reduce(|total, term| self.apply(Add, total, term))
    }

    fn halves_of_product(&mut self, low: Value, high: Value) -> Option<LowHalf> {
        let (Mul, a, b) = self.view(high)? else { return None };
        let (direction @ (Shr | ShrU), product, shift) = self.view(low)? else { return None };
        let ((Mul, c, d), shift) = (self.view(product)?, self.function.as_number(shift)? as u32) else { return None };
        [[a, b, c, d], [a, b, d, c], [b, a, c, d], [b, a, d, c]].into_iter().find_map(|[upper, factor, lower, same]| {
            let (whole, mask) = self.with_number(And, lower).filter(|_| factor == same)?;
            let (split, widths) = (mask.trailing_ones(), self.widths_of(factor));
            let is_exact = split + widths.signed <= 32 && (direction == Shr || widths.unsigned < 32);
            let low = LowHalf { whole, factor, split, shift };
            (is_exact && mask >> split == 0 && shift <= split && self.is_high_half(upper, low)).then_some(low)
        })
    }

    /// Whether a value is `whole >> split << (split - shift)`.
    fn is_high_half(&mut self, value: Value, LowHalf { whole, split, shift, .. }: LowHalf) -> bool {
        let (shifted, amount) = match (self.with_number(Shl, value), self.with_number(And, value)) {
            _ if shift == split => (value, split),
            (Some((shifted, up)), _) if up == (split - shift).into() => (shifted, split),
            (_, Some((shifted, mask))) if mask == -1 << (split - shift) => (shifted, shift),
            _ => return false,
        };
        self.with_number(Shr, shifted) == Some((whole, amount.into()))
    }
}
