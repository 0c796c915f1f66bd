//! Integers of more than 128 bits, which clang uses for long runs of bit-fields and rustc for double-width products.
//!
//! Each operation extends the last limb to 64 bits, works on whole limbs, and truncates the last again.

use super::{FunctionReader, Operand};
use crate::emit::{Emit, Parts};
use crate::error::{Result, fail};
use crate::globals::Global;
use crate::intrinsics::integer::funnel_shift;
use crate::multiplier::{self, LIMB_BYTES, limb_at};
use crate::types::Ty;
use fascine_codegen::Operator::{self, *};
use fascine_codegen::{Access, Builder, Condition, Type, Value};

/// A wider product is a call, since straight code would grow with the square of the limbs.
const MOST_LIMBS_IN_LINE: usize = 8;

impl FunctionReader<'_, '_> {
    fn whole_limbs(&mut self, parts: &[Value], extend: Operator) -> Parts {
        parts.iter().map(|&part| self.builder.resize(part, Type::I64, extend)).collect()
    }

    /// The integer of a type that has the low bits of some limbs.
    fn truncated(&mut self, limbs: &[Value], ty: Ty) -> Result<Operand> {
        if let Ty::Scalar(scalar) = ty {
            return Ok(Operand { ty, parts: self.builder.repack(limbs, 1, scalar) });
        }
        let types = self.types.parts(ty)?;
        let parts =
            types.iter().zip(limbs).map(|(part, &limb)| self.builder.resize(limb, part.1, ZeroExtend)).collect();
        Ok(Operand { ty, parts })
    }

    pub(super) fn wide_binary(&mut self, word: &str, operator: Operator, a: &Operand, b: &[Value]) -> Result<Operand> {
        let (ty, extend) = (a.ty, if operator == Shr { SignExtend } else { ZeroExtend });
        let (a, b) = (self.whole_limbs(&a.parts, extend), self.whole_limbs(b, ZeroExtend));
        let builder = &mut self.builder;
        let limbs = match operator {
            And | Or | Xor => a.iter().zip(b).map(|(&a, b)| builder.binary(operator, a, b)).collect(),
            Add | Sub => add_limbs(builder, operator, &a, &b),
            Mul if a.len() <= MOST_LIMBS_IN_LINE => multiply(builder, &a, &b),
            Mul => self.call_multiplier(&a, &b)?,
            Shl | Shr | ShrU => shift(builder, operator, a, b[0]),
            _ => fail!("`{word}` of `{}` is not supported", self.types.describe(ty)),
        };
        self.truncated(&limbs, ty)
    }

    fn call_multiplier(&mut self, a: &[Value], b: &[Value]) -> Result<Parts> {
        let symbol = self.globals.symbol(self.builder.module(), Global::Multiplier, self.text.offset())?;
        let (builder, word, count) = (&mut self.builder, self.types.target.word(), a.len());
        let roomy = self.product_slot.filter(|&(_, limbs)| limbs >= count);
        let new_slot = || (builder.stack_slot(3 * count as u32 * LIMB_BYTES, LIMB_BYTES), count);
        let (slot, _) = *self.product_slot.insert(roomy.unwrap_or_else(new_slot));
        // The product comes first, so it ends where the first factor starts.
        let places: Vec<_> = (0..3 * count as isize).map(|limb| limb_at(builder, slot, limb, word)).collect();
        let access = Access::aligned(LIMB_BYTES);
        places[count..].iter().zip(a.iter().chain(b)).for_each(|(&place, &limb)| builder.store(place, limb, access));
        let callee = builder.address(symbol, 0);
        builder.call(callee, &multiplier::signature(), &[places[0], places[count], places[count], places[2 * count]]);
        Ok(places[..count].iter().map(|&place| builder.load(Type::I64, place, access)).collect())
    }

    /// The highest limbs that differ decide, and only the last has a sign.
    pub(super) fn wide_compare(&mut self, condition: Condition, a: &[Value], b: &[Value]) -> Value {
        let unsigned = match condition {
            Condition::Lt => Condition::LtU,
            Condition::Le => Condition::LeU,
            Condition::Gt => Condition::GtU,
            Condition::Ge => Condition::GeU,
            _ => condition,
        };
        let builder = &mut self.builder;
        (1..a.len()).fold(builder.compare(unsigned, a[0], b[0]), |below, limb| {
            let here = builder.compare(if limb + 1 == a.len() { condition } else { unsigned }, a[limb], b[limb]);
            let same = builder.compare(Condition::Eq, a[limb], b[limb]);
            builder.select(same, below, here)
        })
    }

    pub(super) fn wide_convert(&mut self, word: &str, operator: Operator, from: &Operand, ty: Ty) -> Result<Operand> {
        let bits = |ty| if let Ty::Scalar(Type::Int(bits)) = ty { Some(bits.into()) } else { self.types.wide_bits(ty) };
        let (narrows, bits) = match (operator, bits(from.ty), bits(ty)) {
            (Truncate, Some(from), Some(to)) if from > to => (true, to),
            (ZeroExtend | SignExtend, Some(from), Some(to)) if from < to => (false, to),
            _ => fail!(
                "`{word}` of `{}` to `{}` is not supported",
                self.types.describe(from.ty),
                self.types.describe(ty)
            ),
        };
        let extend = if narrows { ZeroExtend } else { operator };
        let mut limbs = match from.ty {
            Ty::Scalar(scalar) if scalar.bits() > 64 => {
                let whole = self.builder.resize(from.parts[0], Type::I128, extend);
                self.builder.repack(&[whole], 2, Type::I64)
            }
            _ => self.whole_limbs(&from.parts, extend),
        };
        let fill = beyond(&mut self.builder, &limbs, extend == SignExtend);
        limbs.resize(bits.div_ceil(64) as usize, fill);
        self.truncated(&limbs, ty)
    }
}

/// The limb that repeats above the last.
fn beyond(builder: &mut Builder, limbs: &[Value], signed: bool) -> Value {
    if signed { builder.immediate(Shr, limbs[limbs.len() - 1], 63) } else { builder.constant(Type::I64, 0) }
}

/// Adds or subtracts.
pub(crate) fn add_limbs(builder: &mut Builder, operator: Operator, a: &[Value], b: &[Value]) -> Parts {
    let wrapped = if operator == Add { Condition::LtU } else { Condition::GtU };
    let mut carry = builder.constant(Type::I64, 0);
    let limb = |(&a, &b)| {
        let partial = builder.binary(operator, a, b);
        let whole = builder.binary(operator, partial, carry);
        let (first, second) = (builder.compare(wrapped, partial, a), builder.compare(wrapped, whole, partial));
        let either = builder.binary(Or, first, second);
        carry = builder.convert(ZeroExtend, Type::I64, either);
        whole
    };
    a.iter().zip(b).map(limb).collect()
}

/// Sums the low and the high halves of each row of the schoolbook product.
fn multiply(builder: &mut Builder, a: &[Value], b: &[Value]) -> Parts {
    let mut product = Parts::from_elem(builder.constant(Type::I64, 0), a.len());
    for (row, &factor) in b.iter().enumerate() {
        for (half, start) in [(Mul, row), (MulHighU, row + 1)] {
            let terms: Parts = a[..a.len() - start].iter().map(|&limb| builder.binary(half, limb, factor)).collect();
            let sum = add_limbs(builder, Add, &product[start..], &terms);
            product[start..].copy_from_slice(&sum);
        }
    }
    product
}

/// Moves whole limbs by each higher bit of the amount in turn, and then bits between neighbours.
fn shift(builder: &mut Builder, operator: Operator, mut limbs: Parts, amount: Value) -> Parts {
    let fill = beyond(builder, &limbs, operator == Shr);
    let source = |limbs: &[Value], limb: usize, distance: usize| {
        let index = if operator == Shl { limb.wrapping_sub(distance) } else { limb + distance };
        limbs.get(index).copied().unwrap_or(fill)
    };
    let count = limbs.len();
    for distance in (0..count.next_power_of_two().ilog2()).map(|stage| 1 << stage) {
        let (bit, moved) = (64 * distance as i128, (0..count).map(|limb| source(&limbs, limb, distance)));
        limbs = match builder.as_integer(amount) {
            Some(known) if known & bit == 0 => continue,
            Some(_) => moved.collect(),
            None => {
                let masked = builder.immediate(And, amount, bit);
                let moves = builder.immediate(Compare(Condition::Ne), masked, 0);
                moved.zip(&limbs).map(|(moved, &kept)| builder.select(moves, moved, kept)).collect()
            }
        };
    }
    let shifted = |limb: usize| match operator {
        Shl => funnel_shift::<true>(builder, &[limbs[limb], source(&limbs, limb, 1), amount], Type::I64),
        _ => funnel_shift::<false>(builder, &[source(&limbs, limb, 1), limbs[limb], amount], Type::I64),
    };
    (0..count).filter_map(shifted).collect()
}
