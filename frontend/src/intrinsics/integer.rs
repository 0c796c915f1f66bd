//! Integer intrinsics that are not one operator. Each is right at every width from 1 to 128 bits.

use crate::emit::Emit;
use fascine_codegen::Operator::*;
use fascine_codegen::{Builder, Condition, Type, Value};

fn is_negative(builder: &mut Builder, value: Value) -> Value {
    builder.immediate(Compare(Condition::Lt), value, 0)
}

/// Whether the signs of `a` and `b` differ, and those of `c` and `d` too.
fn signs_differ(builder: &mut Builder, [a, b]: [Value; 2], [c, d]: [Value; 2]) -> Value {
    let (first, second) = (builder.binary(Xor, a, b), builder.binary(Xor, c, d));
    let both = builder.binary(And, first, second);
    is_negative(builder, both)
}

pub fn checked_add<const SIGNED: bool>(builder: &mut Builder, arguments: &[Value], _: Type) -> Option<[Value; 2]> {
    let &[a, b] = arguments else { return None };
    let sum = builder.binary(Add, a, b);
    Some([
        sum,
        if SIGNED { signs_differ(builder, [sum, a], [sum, b]) } else { builder.compare(Condition::LtU, sum, a) },
    ])
}

pub fn checked_subtract<const SIGNED: bool>(builder: &mut Builder, arguments: &[Value], _: Type) -> Option<[Value; 2]> {
    let &[a, b] = arguments else { return None };
    let rest = builder.binary(Sub, a, b);
    Some([rest, if SIGNED { signs_differ(builder, [a, b], [rest, a]) } else { builder.compare(Condition::LtU, a, b) }])
}

pub fn checked_multiply<const SIGNED: bool>(builder: &mut Builder, arguments: &[Value], _: Type) -> Option<[Value; 2]> {
    let &[a, b] = arguments else { return None };
    let (low, high) = (builder.binary(Mul, a, b), builder.binary(if SIGNED { MulHigh } else { MulHighU }, a, b));
    let sign = builder.bits_of(a) - 1;
    let extension = if SIGNED { builder.immediate(Shr, low, sign.into()) } else { builder.like(a, 0) };
    Some([low, builder.compare(Condition::Ne, high, extension)])
}

/// Shifts the concatenation of two values by an amount modulo their width, and keeps the half that it moved towards.
pub fn funnel_shift<const LEFT: bool>(builder: &mut Builder, arguments: &[Value], ty: Type) -> Option<Value> {
    let &[high, low, amount] = arguments else { return None };
    let (bits, unshifted) = (ty.bits(), if LEFT { high } else { low });
    let known = builder.as_integer(amount).map(|known| (known as u128 & u128::MAX >> (128 - bits)) % u128::from(bits));
    if bits == 1 || known == Some(0) {
        return Some(unshifted);
    }
    let width = i128::from(bits);
    if let Some(known) = known {
        let left = if LEFT { known as i128 } else { width - known as i128 };
        if high == low {
            return Some(builder.immediate(RotateLeft, high, left));
        }
        let (high, low) = (builder.immediate(Shl, high, left), builder.immediate(ShrU, low, width - left));
        return Some(builder.binary(Or, high, low));
    }
    if high == low && bits.is_power_of_two() {
        let zero = builder.like(amount, 0);
        let left = if LEFT { amount } else { builder.binary(Sub, zero, amount) };
        return Some(builder.binary(RotateLeft, high, left));
    }
    let (reduce, by) = if bits.is_power_of_two() { (And, width - 1) } else { (RemU, width) };
    let (amount, most) = (builder.immediate(reduce, amount, by), builder.like(amount, width - 1));
    // The other half moves by `width - amount` in two steps, since one shift by the whole width is unspecified.
    let rest = builder.binary(Sub, most, amount);
    let (towards, away, other) = if LEFT { (Shl, ShrU, low) } else { (ShrU, Shl, high) };
    let other = builder.immediate(away, other, 1);
    let (kept, entering) = (builder.binary(towards, unshifted, amount), builder.binary(away, other, rest));
    Some(builder.binary(Or, kept, entering))
}

pub fn saturating_shift<const SIGNED: bool>(builder: &mut Builder, arguments: &[Value], ty: Type) -> Option<Value> {
    let &[value, amount] = arguments else { return None };
    let shifted = builder.binary(Shl, value, amount);
    let back = builder.binary(if SIGNED { Shr } else { ShrU }, shifted, amount);
    let exact = builder.compare(Condition::Eq, back, value);
    let limit = if SIGNED {
        let sign = builder.immediate(Shr, value, (ty.bits() - 1).into());
        builder.immediate(Xor, sign, i128::MAX >> (128 - ty.bits()))
    } else {
        builder.like(value, -1)
    };
    Some(builder.select(exact, shifted, limit))
}

pub fn three_way<const SIGNED: bool>(builder: &mut Builder, arguments: &[Value], ty: Type) -> Option<Value> {
    let &[a, b] = arguments else { return None };
    let less = if SIGNED { Condition::Lt } else { Condition::LtU };
    let [above, below] = [less.swapped(), less].map(|condition| {
        let holds = builder.compare(condition, a, b);
        builder.resize(holds, ty, ZeroExtend)
    });
    Some(builder.binary(Sub, above, below))
}

/// Reverses the bytes of a wide enough integer, then the halves, quarters and eighths of each.
pub fn reverse_bits(builder: &mut Builder, arguments: &[Value], ty: Type) -> Option<Value> {
    let &[value] = arguments else { return None };
    let wide = Type::int(ty.bits().next_power_of_two().max(32))?;
    let value = builder.resize(value, wide, ZeroExtend);
    let mut value = builder.compute(ByteSwap, &[value]);
    for (distance, byte) in [(4, 0x0f), (2, 0x33), (1, 0x55)] {
        let mask = i128::from_le_bytes([byte; 16]);
        let (low, high) = (builder.immediate(And, value, mask), builder.immediate(ShrU, value, distance));
        let (raised, lowered) = (builder.immediate(Shl, low, distance), builder.immediate(And, high, mask));
        value = builder.binary(Or, raised, lowered);
    }
    let value = builder.immediate(ShrU, value, (wide.bits() - ty.bits()).into());
    Some(builder.resize(value, ty, ZeroExtend))
}
