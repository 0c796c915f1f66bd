//! What each operator computes: the one definition behind constant folding, the interpreter and the simulator.
//!
//! Needs operands that are zero above their type's width, and guarantees the same of results. Pointers must have been
//! resolved to integers. Where the IR leaves a value unspecified, this file gives the modelled core's answer.

use crate::{Condition, FloatCondition, Operator, Type};

/// The low `bits` bits (1 to 128) of a value.
#[inline]
pub fn truncate(value: u128, bits: u32) -> u128 {
    value & (u128::MAX >> (128 - bits))
}

/// The low `bits` bits (1 to 128) of a value, read as signed.
#[inline]
pub fn sign_extend(value: u128, bits: u32) -> i128 {
    ((value << (128 - bits)) as i128) >> (128 - bits)
}

impl Operator {
    /// The result of type `ty`, or `None` for a division by zero. `from` is the type of the *last* operand, which
    /// together with `ty` fixes all the others. Operands that the operator does not have are ignored.
    ///
    /// With constant `self`, `ty` and `from` this reduces to a few host instructions.
    #[doc(hidden)]
    #[inline(always)]
    pub fn evaluate(self, ty: Type, from: Type, [a, b, c]: [u128; 3]) -> Option<u128> {
        use Operator::*;
        let bits = ty.bits();
        let signed = |value| sign_extend(value, bits);
        let (least, greatest) = (i128::MIN >> (128 - bits), i128::MAX >> (128 - bits));
        let amount = b as u32 & (bits.next_power_of_two().max(32) - 1);
        let value = match self {
            Add => a.wrapping_add(b),
            Offset => a.wrapping_add(sign_extend(b, from.bits()) as u128),
            Sub => a.wrapping_sub(b),
            Mul => a.wrapping_mul(b),
            MulHighU => high_product(a, b, bits),
            MulHigh => {
                let correction = |sign, other| if signed(sign) < 0 { other } else { 0 };
                high_product(a, b, bits).wrapping_sub(correction(a, b)).wrapping_sub(correction(b, a))
            }
            Div | DivU | Rem | RemU if b == 0 => return None,
            Div => signed(a).wrapping_div(signed(b)) as u128,
            DivU => a / b,
            Rem => signed(a).wrapping_rem(signed(b)) as u128,
            RemU => a % b,
            And => a & b,
            Or => a | b,
            Xor => a ^ b,
            Shl => a << amount,
            Shr => (signed(a) >> amount) as u128,
            ShrU => a >> amount,
            RotateLeft => {
                let amount = (b % u128::from(bits)) as u32;
                a << amount | a >> ((bits - amount) % bits)
            }
            Min => signed(a).min(signed(b)) as u128,
            Max => signed(a).max(signed(b)) as u128,
            MinU => a.min(b),
            MaxU => a.max(b),
            AddSat => signed(a).saturating_add(signed(b)).clamp(least, greatest) as u128,
            SubSat => signed(a).saturating_sub(signed(b)).clamp(least, greatest) as u128,
            AddSatU => a.saturating_add(b).min(truncate(u128::MAX, bits)),
            SubSatU => a.saturating_sub(b),
            Abs => signed(a).unsigned_abs(),
            LeadingZeros => (a.leading_zeros() - (128 - bits)).into(),
            TrailingZeros => a.trailing_zeros().min(bits).into(),
            CountOnes => a.count_ones().into(),
            ByteSwap => a.swap_bytes() >> (128 - bits),
            Compare(condition) => compare(condition, a, b, from.bits()).into(),
            Select if a != 0 => b,
            Select => c,
            ZeroExtend | Truncate | Bitcast | PtrToInt | IntToPtr => a,
            SignExtend => sign_extend(a, from.bits()) as u128,
            ExtendFrom(low) => sign_extend(a, low.into()) as u128,
            Compose => a | b << from.bits(),
            HighHalf => a >> bits,
            FAdd | FSub | FMul | FDiv | FSqrt | FloatResize | FCompare(_) | FloatToInt | FloatToIntU | IntToFloat
            | IntToFloatU
                if ty == Type::F80 || from == Type::F80 =>
            {
                crate::extended::evaluate(self, ty, from, a, b)
            }
            // A double holds the exact result of these on singles closely enough that rounding twice is harmless.
            FAdd => rounded(float(a, ty) + float(b, ty), ty),
            FSub => rounded(float(a, ty) - float(b, ty), ty),
            FMul => rounded(float(a, ty) * float(b, ty), ty),
            FDiv => rounded(float(a, ty) / float(b, ty), ty),
            FSqrt => rounded(float(a, ty).sqrt(), ty),
            FloatResize => rounded(float(a, from), ty),
            FNeg => a ^ 1 << (bits - 1),
            FAbs => truncate(a, bits - 1),
            FCompare(condition) => compare_floats(condition, float(a, from), float(b, from)).into(),
            FloatToInt => (float(a, from) as i128).clamp(least, greatest) as u128,
            FloatToIntU => (float(a, from) as u128).min(truncate(u128::MAX, bits)),
            IntToFloat if ty == Type::F32 => (sign_extend(a, from.bits()) as f32).to_bits().into(),
            IntToFloat => (sign_extend(a, from.bits()) as f64).to_bits().into(),
            IntToFloatU if ty == Type::F32 => (a as f32).to_bits().into(),
            IntToFloatU => (a as f64).to_bits().into(),
        };
        Some(truncate(value, bits))
    }
}

#[inline(always)]
fn high_product(a: u128, b: u128, bits: u32) -> u128 {
    if bits <= 64 {
        return (a * b) >> bits;
    }
    let (low, high) = a.carrying_mul(b, 0);
    high << (128 - bits) | low.unbounded_shr(bits)
}

#[inline(always)]
fn compare(condition: Condition, a: u128, b: u128, bits: u32) -> bool {
    let (signed_a, signed_b) = (sign_extend(a, bits), sign_extend(b, bits));
    match condition {
        Condition::Eq => a == b,
        Condition::Ne => a != b,
        Condition::Lt => signed_a < signed_b,
        Condition::Le => signed_a <= signed_b,
        Condition::Gt => signed_a > signed_b,
        Condition::Ge => signed_a >= signed_b,
        Condition::LtU => a < b,
        Condition::LeU => a <= b,
        Condition::GtU => a > b,
        Condition::GeU => a >= b,
    }
}

#[inline(always)]
pub(crate) fn compare_floats<F: PartialOrd>(condition: FloatCondition, a: F, b: F) -> bool {
    match condition {
        FloatCondition::Eq => a == b,
        FloatCondition::Ne => a != b,
        FloatCondition::Lt => a < b,
        FloatCondition::Le => a <= b,
        FloatCondition::Gt => a > b,
        FloatCondition::Ge => a >= b,
        FloatCondition::Unordered => a.partial_cmp(&b).is_none(),
    }
}

#[inline(always)]
fn float(bits: u128, ty: Type) -> f64 {
    if ty == Type::F32 { f32::from_bits(bits as u32).into() } else { f64::from_bits(bits as u64) }
}

/// Every NaN that arithmetic produces is the positive quiet one, so that results do not depend on the host.
#[inline(always)]
fn rounded(value: f64, ty: Type) -> u128 {
    match (ty, value.is_nan()) {
        (Type::F32, false) => (value as f32).to_bits().into(),
        (Type::F32, true) => 0x7fc0_0000,
        (_, false) => value.to_bits().into(),
        (_, true) => 0x7ff8_0000_0000_0000,
    }
}
