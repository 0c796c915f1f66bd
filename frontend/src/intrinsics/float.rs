//! Floating-point intrinsics that are neither one operator nor just a call of the C library.

use crate::emit::Emit;
use fascine_codegen::Operator::*;
use fascine_codegen::{Access, Builder, Condition, FloatCondition, Type, Value};

/// The arguments, if there are `N` and the first is a float.
fn floats<const N: usize>(builder: &mut Builder, arguments: &[Value]) -> Option<[Value; N]> {
    arguments.try_into().ok().filter(|_| builder.type_of(arguments[0]).is_float())
}

fn is_nan(builder: &mut Builder, value: Value) -> Value {
    builder.compare_floats(FloatCondition::Unordered, value, value)
}

/// Rounds twice, which `llvm.fmuladd` permits, so that results are the same on every target.
pub fn multiply_add(builder: &mut Builder, arguments: &[Value], _: Type) -> Option<Value> {
    let [a, b, c] = floats(builder, arguments)?;
    let product = builder.binary(FMul, a, b);
    Some(builder.binary(FAdd, product, c))
}

pub fn copy_sign(builder: &mut Builder, arguments: &[Value], ty: Type) -> Option<Value> {
    let [magnitude, sign] = floats(builder, arguments)?.map(|float| builder.as_bits(float));
    let sign_bit = 1 << (ty.bits() - 1);
    let (magnitude, sign) = (builder.immediate(And, magnitude, !sign_bit), builder.immediate(And, sign, sign_bit));
    let bits = builder.binary(Or, magnitude, sign);
    Some(builder.reinterpret(bits, ty))
}

pub fn canonicalise(builder: &mut Builder, arguments: &[Value], _: Type) -> Option<Value> {
    let [value] = floats(builder, arguments)?;
    let one = builder.float_like(value, 1.0);
    Some(builder.binary(FMul, value, one))
}

/// The lesser or the greater, with -0 below +0. Of a NaN and a number it gives the NaN only if `NAN_WINS`.
pub fn extreme<const LEAST: bool, const NAN_WINS: bool>(
    builder: &mut Builder,
    arguments: &[Value],
    ty: Type,
) -> Option<Value> {
    let [a, b] = floats(builder, arguments)?;
    let beyond = builder.compare_floats(if LEAST { FloatCondition::Lt } else { FloatCondition::Gt }, a, b);
    let nan = is_nan(builder, if NAN_WINS { a } else { b });
    let first = builder.binary(Or, beyond, nan);
    let unequal = builder.select(first, a, b);
    // Equal floats differ at most in the sign of zero.
    let (equal, a, b) = (builder.compare_floats(FloatCondition::Eq, a, b), builder.as_bits(a), builder.as_bits(b));
    let merged = builder.binary(if LEAST { Or } else { And }, a, b);
    let merged = builder.reinterpret(merged, ty);
    Some(builder.select(equal, merged, unequal))
}

/// The integer towards zero, clamped to its type's range, and zero for a NaN.
pub fn saturating_to_int<const SIGNED: bool>(builder: &mut Builder, arguments: &[Value], ty: Type) -> Option<Value> {
    let [value] = floats(builder, arguments)?;
    let least = if SIGNED { i128::MIN >> (128 - ty.bits()) } else { 0 };
    // Powers of two are exact, or else infinite in a single, which is then the only value out of range.
    let beyond = 2f64.powi(ty.bits() as i32 - i32::from(SIGNED));
    let mut result = builder.convert(if SIGNED { FloatToInt } else { FloatToIntU }, ty, value);
    for (condition, bound, clamped) in [(FloatCondition::Lt, least as f64, least), (FloatCondition::Ge, beyond, !least)]
    {
        let (bound, clamped) = (builder.float_like(value, bound), builder.constant(ty, clamped));
        let outside = builder.compare_floats(condition, value, bound);
        result = builder.select(outside, clamped, result);
    }
    let (nan, zero) = (is_nan(builder, value), builder.constant(ty, 0));
    Some(builder.select(nan, zero, result))
}

/// Each class of one sign is a range of encodings, and neighbouring ranges are tested as one.
pub fn is_class(builder: &mut Builder, arguments: &[Value], _: Type) -> Option<Value> {
    let [value, mask] = floats(builder, arguments)?;
    let (mask, bits) = (builder.as_integer(mask)?, builder.as_bits(value));
    // An 80-bit float stores the leading bit of its significand.
    let (sign, normal, leading) = match builder.bits_of(bits) {
        32 => (1i128 << 31, 1 << 23, 0),
        64 => (1 << 63, 1 << 52, 0),
        _ => (1 << 79, 1 << 64, 1 << 63),
    };
    let infinite = sign - normal + leading;
    // Where zero, subnormal, normal, infinite, signalling and quiet start, and each one's bit in the mask.
    let starts = [0, 1, normal, infinite, infinite + 1, infinite + (normal - leading) / 2, sign];
    let [positive, negative] =
        [[6, 7, 8, 9, 0, 1], [5, 4, 3, 2, 0, 1]].map(|bits| bits.map(|bit| mask >> bit & 1 == 1));
    let (tested, halves) = if positive == negative {
        (builder.immediate(And, bits, sign - 1), &[(0, positive)][..])
    } else {
        (bits, &[(0, positive), (sign, negative)][..])
    };
    let mut result = None;
    for (base, wanted) in halves {
        let mut class = 0;
        for run in wanted.chunk_by(|a, b| a == b) {
            let (start, end) = (starts[class], starts[class + run.len()]);
            class += run.len();
            if run[0] {
                let within = builder.immediate(Sub, tested, base + start);
                let inside = builder.immediate(Compare(Condition::LtU), within, end - start);
                result = Some(result.map_or(inside, |earlier| builder.binary(Or, earlier, inside)));
            }
        }
    }
    Some(result.unwrap_or_else(|| builder.constant(Type::I1, 0)))
}

/// Rounds by a library function that gives a `long long`.
pub fn to_long(name: &str, builder: &mut Builder, arguments: &[Value], ty: Type) -> Option<Value> {
    let [value] = floats(builder, arguments)?;
    let rounded = builder.call_math(name, Type::I64, &[value]);
    Some(builder.resize(rounded, ty, SignExtend))
}

/// Squares and multiplies for a constant exponent. Any other goes to `pow` as at least a double, which holds it exactly.
pub fn integer_power(builder: &mut Builder, arguments: &[Value], ty: Type) -> Option<Value> {
    let [base, exponent] = floats(builder, arguments)?;
    let Some(known) = builder.as_integer(exponent) else {
        let resized = |builder: &mut Builder, value, to| {
            if ty == Type::F32 { builder.convert(FloatResize, to, value) } else { value }
        };
        let wide = if ty == Type::F32 { Type::F64 } else { ty };
        let (base, exponent) = (resized(builder, base, wide), builder.convert(IntToFloat, wide, exponent));
        let power = builder.call_math("pow", wide, &[base, exponent]);
        return Some(resized(builder, power, ty));
    };
    let (mut square, mut product, mut rest) = (base, None, known.unsigned_abs());
    while rest != 0 {
        if rest & 1 == 1 {
            product = Some(product.map_or(square, |product| builder.binary(FMul, product, square)));
        }
        rest >>= 1;
        if rest != 0 {
            square = builder.binary(FMul, square, square);
        }
    }
    let one = builder.float_like(base, 1.0);
    let product = product.unwrap_or(one);
    Some(if known < 0 { builder.binary(FDiv, one, product) } else { product })
}

pub fn scale(builder: &mut Builder, arguments: &[Value], ty: Type) -> Option<Value> {
    let [value, mut exponent] = floats(builder, arguments)?;
    if builder.bits_of(exponent) > 32 {
        exponent = builder.immediate(Min, exponent, i32::MAX.into());
        exponent = builder.immediate(Max, exponent, i32::MIN.into());
    }
    let exponent = builder.resize(exponent, Type::I32, SignExtend);
    Some(builder.call_math("ldexp", ty, &[value, exponent]))
}

/// Calls a library function that returns one result and stores a `second`.
pub fn split(name: &str, second: Type, builder: &mut Builder, arguments: &[Value]) -> Option<[Value; 2]> {
    let [value] = floats(builder, arguments)?;
    let (ty, slot) = (builder.type_of(value), builder.stack_slot(16, 16));
    Some([builder.call_math(name, ty, &[value, slot]), builder.load(second, slot, Access::aligned(8))])
}

pub fn sine_and_cosine(builder: &mut Builder, arguments: &[Value], ty: Type) -> Option<[Value; 2]> {
    let [angle] = floats(builder, arguments)?;
    Some(["sin", "cos"].map(|name| builder.call_math(name, ty, &[angle])))
}
