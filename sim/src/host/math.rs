//! The math functions that the host computes. `libm` gives the same bits on every computer.

use super::HostError;

type Function = fn([f64; 3]) -> f64;

macro_rules! functions {
    ($($name:ident($($argument:ident),+)),+ ; $($other:expr),+) => {
        &[$((stringify!($name), |[$($argument),+, ..]| libm::$name($($argument),+)),)+ $($other),+]
    };
}

/// A function's number is its place here, so a new one goes at the end.
pub(super) const FUNCTIONS: &[(&str, Function)] = functions![
    sin(x), cos(x), tan(x), asin(x), acos(x), atan(x), atan2(y, x),
    sinh(x), cosh(x), tanh(x), asinh(x), acosh(x), atanh(x),
    exp(x), exp2(x), exp10(x), expm1(x), log(x), log2(x), log10(x), log1p(x),
    pow(x, y), cbrt(x), hypot(x, y), erf(x), erfc(x), tgamma(x), lgamma(x),
    fmod(x, y), remainder(x, y), fma(x, y, z);
    // Rounding the double's result again would be wrong in the last place.
    ("fmaf", |[x, y, z]| libm::fmaf(x as f32, y as f32, z as f32).into())
];

pub(super) fn evaluate(function: u32, arguments: [f64; 3]) -> Result<f64, HostError> {
    let (_, compute) = FUNCTIONS.get(function as usize).ok_or(HostError::InvalidArgument("math function", function))?;
    let result = compute(arguments);
    // Processors differ in which NaN they make.
    Ok(if result.is_nan() { f64::from_bits(0x7ff8 << 48) } else { result })
}
