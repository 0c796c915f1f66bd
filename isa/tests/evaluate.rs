//! The operators against Rust's own integers and floats, and against values worked out by hand.

use fascine_isa::{Condition, FloatCondition, Operator, Operator::*, Type};
use proptest::{prelude::*, test_runner::RngSeed};

fn seeded() -> ProptestConfig {
    ProptestConfig { cases: 2000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() }
}

fn unary(operator: Operator, ty: Type, from: Type, a: u128) -> u128 {
    operator.evaluate(ty, from, [a, 0, 0]).unwrap()
}

fn binary(operator: Operator, ty: Type, a: u128, b: u128) -> Option<u128> {
    operator.evaluate(operator.implied_type(&[ty, ty]).unwrap(), ty, [a, b, 0])
}

macro_rules! against_native_integers {
    ($($name:ident: $unsigned:ty, $signed:ty;)+) => {$(
        #[test]
        fn $name() {
            let (bits, top) = (<$unsigned>::BITS, <$signed>::MIN as $unsigned);
            let edges = || prop::sample::select(vec![0, 1, 2, top - 1, top, top + 1, <$unsigned>::MAX]);
            let value = || prop_oneof![any::<$unsigned>(), edges()];
            proptest!(seeded(), |(a in value(), b in value())| {
                let (ty, x, y) = (Type::Int(bits as u8), a as $signed, b as $signed);
                let unsigned = [
                    (Add, a.wrapping_add(b)), (Sub, a.wrapping_sub(b)), (Mul, a.wrapping_mul(b)),
                    (And, a & b), (Or, a | b), (Xor, a ^ b), (MinU, a.min(b)), (MaxU, a.max(b)),
                    (AddSatU, a.saturating_add(b)), (SubSatU, a.saturating_sub(b)), (MulHighU, a.carrying_mul(b, 0).1),
                    (RotateLeft, a.rotate_left(b as u32)), (ByteSwap, a.swap_bytes()),
                ];
                let signed = [
                    (Min, x.min(y)), (Max, x.max(y)), (AddSat, x.saturating_add(y)), (SubSat, x.saturating_sub(y)),
                    (Abs, x.wrapping_abs()), (ExtendFrom(7), x << (bits - 7) >> (bits - 7)),
                ];
                let counts = [
                    (LeadingZeros, a.leading_zeros()), (TrailingZeros, a.trailing_zeros()), (CountOnes, a.count_ones()),
                ];
                let relations = {
                    use Condition::*;
                    [(Eq, a == b), (Ne, a != b), (Lt, x < y), (Le, x <= y), (Gt, x > y), (Ge, x >= y),
                        (LtU, a < b), (LeU, a <= b), (GtU, a > b), (GeU, a >= b)]
                };
                let divisions = [
                    (DivU, a.checked_div(b)), (RemU, a.checked_rem(b)),
                    (Div, (y != 0).then(|| x.wrapping_div(y) as $unsigned)),
                    (Rem, (y != 0).then(|| x.wrapping_rem(y) as $unsigned)),
                ];
                let total = unsigned.into_iter()
                    .chain(signed.map(|(operator, value)| (operator, value as $unsigned)))
                    .chain(counts.map(|(operator, count)| (operator, count as $unsigned)))
                    .chain(relations.map(|(condition, holds)| (Compare(condition), holds.into())));
                for (operator, expected) in total.map(|(operator, value)| (operator, Some(value))).chain(divisions) {
                    prop_assert_eq!(binary(operator, ty, a.into(), b.into()), expected.map(u128::from), "{}", operator);
                }
                let amount = b as u32 % bits;
                for (shift, expected) in [(Shl, a << amount), (ShrU, a >> amount), (Shr, (x >> amount) as $unsigned)] {
                    prop_assert_eq!(binary(shift, ty, a.into(), amount.into()), Some(expected.into()), "{}", shift);
                }
                if bits < 128 {
                    prop_assert_eq!(unary(SignExtend, Type::I128, ty, a.into()), x as i128 as u128);
                    let high = (x as i128).wrapping_mul(y as i128).wrapping_shr(bits) as $unsigned;
                    prop_assert_eq!(binary(MulHigh, ty, a.into(), b.into()), Some(high.into()));
                }
                prop_assert_eq!(unary(IntToFloat, Type::F32, ty, a.into()), (x as f32).to_bits().into());
                prop_assert_eq!(unary(IntToFloat, Type::F64, ty, a.into()), (x as f64).to_bits().into());
                prop_assert_eq!(unary(IntToFloatU, Type::F32, ty, a.into()), (a as f32).to_bits().into());
                prop_assert_eq!(unary(IntToFloatU, Type::F64, ty, a.into()), (a as f64).to_bits().into());
            });
        }
    )+};
}

against_native_integers! {
    bytes_are_as_in_rust: u8, i8;
    halves_are_as_in_rust: u16, i16;
    words_are_as_in_rust: u32, i32;
    pairs_are_as_in_rust: u64, i64;
    the_widest_integers_are_as_in_rust: u128, i128;
}

macro_rules! against_native_floats {
    ($($name:ident: $float:ty, $ty:expr, $quiet:expr;)+) => {$(
        #[test]
        fn $name() {
            let edges = [0.0, -0.0, 1.0, -2.5, 3e9, <$float>::INFINITY, <$float>::NAN, <$float>::MAX];
            let value = || prop_oneof![any::<$float>(), prop::sample::select(edges.to_vec()), -1e4..1e4 as $float];
            proptest!(seeded(), |(x in value(), y in value())| {
                let (a, b) = (x.to_bits().into(), y.to_bits().into());
                let results = [(FAdd, x + y), (FSub, x - y), (FMul, x * y), (FDiv, x / y), (FSqrt, x.sqrt())];
                for (operator, expected) in results {
                    let expected = if expected.is_nan() { $quiet } else { expected.to_bits() };
                    prop_assert_eq!(binary(operator, $ty, a, b), Some(expected.into()), "{}", operator);
                }
                prop_assert_eq!(unary(FNeg, $ty, $ty, a), (-x).to_bits().into());
                prop_assert_eq!(unary(FAbs, $ty, $ty, a), x.abs().to_bits().into());
                use FloatCondition::*;
                let unordered = x.partial_cmp(&y).is_none();
                let relations = [(Eq, x == y), (Ne, x != y), (Lt, x < y), (Le, x <= y), (Gt, x > y), (Ge, x >= y)];
                for (condition, holds) in relations.into_iter().chain([(Unordered, unordered)]) {
                    prop_assert_eq!(binary(FCompare(condition), $ty, a, b), Some(holds.into()), "{:?}", condition);
                }
                prop_assert_eq!(unary(FloatToInt, Type::I32, $ty, a), (x as i32 as u32).into());
                prop_assert_eq!(unary(FloatToInt, Type::I64, $ty, a), (x as i64 as u64).into());
                prop_assert_eq!(unary(FloatToIntU, Type::I32, $ty, a), (x as u32).into());
                prop_assert_eq!(unary(FloatToIntU, Type::I64, $ty, a), (x as u64).into());
            });
        }
    )+};
}

against_native_floats! {
    singles_are_as_in_rust: f32, Type::F32, 0x7fc0_0000;
    doubles_are_as_in_rust: f64, Type::F64, 0x7ff8_0000_0000_0000;
}

#[test]
fn odd_widths_wrap_at_their_own_width() {
    let cases = [
        (Add, 1, 1, 1, 0),
        (Compare(Condition::Lt), 1, 1, 0, 1),
        (Div, 1, 1, 1, 1),
        (Add, 3, 6, 5, 3),
        (Mul, 3, 3, 3, 1),
        (MulHigh, 3, 4, 3, 6),
        (MulHighU, 3, 7, 7, 6),
        (Div, 3, 4, 7, 4),
        (Rem, 3, 5, 2, 7),
        (Shr, 3, 4, 1, 6),
        (RotateLeft, 3, 6, 4, 5),
        (AddSat, 3, 3, 1, 3),
        (SubSat, 3, 4, 1, 4),
        (AddSatU, 3, 6, 5, 7),
        (LeadingZeros, 34, 1, 0, 33),
        (TrailingZeros, 34, 0, 0, 34),
        (Sub, 34, 0, 1, (1 << 34) - 1),
        (Shl, 34, 3, 33, 1 << 33),
        (ByteSwap, 24, 0x12_3456, 0, 0x56_3412),
        (MulHighU, 96, 1 << 95, 1 << 94, 1 << 93),
        (MulHigh, 96, 1 << 95, 1 << 94, 7 << 93),
        (MulHigh, 128, u128::MAX, 1, u128::MAX),
        (MulHigh, 128, 1 << 127, 1 << 127, 1 << 126),
    ];
    for (operator, bits, a, b, expected) in cases {
        assert_eq!(binary(operator, Type::Int(bits), a, b), Some(expected), "{operator}.i{bits} of {a} and {b}");
    }
}

#[test]
fn the_core_takes_a_shift_amount_modulo_the_width() {
    assert_eq!(binary(Shl, Type::I32, 1, 33), Some(2));
    assert_eq!(binary(ShrU, Type::I64, 1 << 40, 64 + 39), Some(2));
}

#[test]
fn conversions_keep_the_bits_that_they_should() {
    assert_eq!(unary(SignExtend, Type::I8, Type::Int(3), 5), 0xfd);
    assert_eq!(unary(ZeroExtend, Type::I8, Type::Int(3), 5), 5);
    assert_eq!(unary(Truncate, Type::Int(3), Type::I8, 0xfd), 5);
    assert_eq!(unary(HighHalf, Type::I16, Type::I32, 0x1234_5678), 0x1234);
    assert_eq!(binary(Compose, Type::I16, 0x5678, 0x1234), Some(0x1234_5678));
    assert_eq!(Offset.evaluate(Type::I32, Type::I8, [0x100, 0xff, 0]), Some(0xff));
    assert_eq!([0, 1].map(|choice| Select.evaluate(Type::I8, Type::I8, [choice, 5, 6])), [Some(6), Some(5)]);
    // 1.5, then 1 + 2^-24, which lies halfway between two singles and goes to the even one.
    assert_eq!(unary(FloatResize, Type::F64, Type::F32, 0x3fc0_0000), 0x3ff8_0000_0000_0000);
    assert_eq!(unary(FloatResize, Type::F32, Type::F64, 0x3ff0_0000_1000_0000), 0x3f80_0000);
}
