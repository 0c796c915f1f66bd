//! The floating-point operators on [`Type::F80`], which the host has no arithmetic for.

use crate::evaluate::compare_floats;
use crate::{Operator, Type, sign_extend};
use rustc_apfloat::ieee::{Double, Single, X87DoubleExtended as Extended};
use rustc_apfloat::{Float, FloatConvert};

/// Like [`Operator::evaluate`], where `ty` or `from` is [`Type::F80`].
#[cold]
pub(crate) fn evaluate(operator: Operator, ty: Type, from: Type, a: u128, b: u128) -> u128 {
    use Operator::*;
    let (x, y, inexact) = (Extended::from_bits(a), Extended::from_bits(b), &mut false);
    let result = match (operator, from) {
        (FCompare(condition), _) => return compare_floats(condition, x, y).into(),
        (FloatToInt, _) => return x.to_i128(ty.bits() as usize).value as u128,
        (FloatToIntU, _) => return x.to_u128(ty.bits() as usize).value,
        (FAdd, _) => (x + y).value,
        (FSub, _) => (x - y).value,
        (FMul, _) => (x * y).value,
        (FDiv, _) => (x / y).value,
        (FSqrt, _) => square_root(x),
        (IntToFloat, _) => Extended::from_i128(sign_extend(a, from.bits())).value,
        (IntToFloatU, _) => Extended::from_u128(a).value,
        (_, Type::F32) => Single::from_bits(a).convert(inexact).value,
        (_, Type::F64) => Double::from_bits(a).convert(inexact).value,
        _ => x,
    };
    match ty {
        Type::F32 => encoded::<Single>(result.convert(inexact).value),
        Type::F64 => encoded::<Double>(result.convert(inexact).value),
        _ => encoded(result),
    }
}

fn encoded<F: Float>(value: F) -> u128 {
    if value.is_nan() { F::NAN } else { value }.to_bits()
}

/// Scales by an even power of two to an integer of 127 or 128 bits, whose root has the 64 that are needed.
fn square_root(value: Extended) -> Extended {
    if value.is_negative() && !value.is_zero() {
        return Extended::NAN;
    } else if !value.is_finite_non_zero() {
        return value;
    }
    let scale = 126 - (value.ilogb() & !1);
    let square = value.scalbn(scale).to_u128(128).value;
    let root = square.isqrt();
    Extended::from_u128(root + u128::from(square - root * root > root)).value.scalbn(-scale / 2)
}
