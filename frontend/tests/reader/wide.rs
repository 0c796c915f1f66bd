//! Integers of more than 128 bits, against `num-bigint`. An `i200` is three limbs of 64 bits and one of 8.

use crate::{instruction, run};
use num_bigint::BigInt;

fn limbs(value: &BigInt) -> Vec<u128> {
    let limb = |low: u32| (value >> low) & BigInt::from(u64::MAX >> (low + 64).saturating_sub(200));
    [0, 64, 128, 192].map(|low| limb(low).try_into().unwrap()).into()
}

/// Signed values.
fn samples() -> Vec<BigInt> {
    let power = |exponent: u32| BigInt::from(1) << exponent;
    let mixed = BigInt::from(3).pow(125);
    vec![0.into(), 1.into(), (-1).into(), power(64) - 1, power(128), power(199) - 1, -power(199), -&mixed, mixed]
}

fn unsigned(value: &BigInt) -> BigInt {
    value & ((BigInt::from(1) << 200) - 1)
}

#[test]
fn arithmetic_carries_between_limbs() {
    let mut operations =
        ["add", "sub", "mul", "xor"].map(|word| instruction(&["i200"; 2], "i200", &format!("{word} i200 %a, %b")));
    let mut comparisons =
        ["eq", "ne", "slt", "uge"].map(|word| instruction(&["i200"; 2], "i1", &format!("icmp {word} i200 %a, %b")));
    for (a, b) in samples().iter().flat_map(|a| samples().into_iter().map(move |b| (a, b))) {
        let operands = [limbs(a), limbs(&b)].concat();
        let expected = [a + &b, a - &b, a * &b, a ^ &b].map(|result| limbs(&result));
        assert_eq!(operations.each_mut().map(|operation| operation(&operands)), expected, "{a} {b}");
        let expected = [*a == b, *a != b, *a < b, unsigned(a) >= unsigned(&b)];
        assert_eq!(comparisons.each_mut().map(|comparison| comparison(&operands) == [1]), expected, "{a} {b}");
    }
}

#[test]
fn shifts_by_constants_and_variables() {
    for amount in [0u32, 1, 63, 64, 70, 128, 191, 199] {
        for written in ["%b".to_owned(), amount.to_string()] {
            let mut shifts = ["shl", "ashr", "lshr"]
                .map(|word| instruction(&["i200"; 2], "i200", &format!("{word} i200 %a, {written}")));
            for a in samples() {
                let operands = [limbs(&a), limbs(&amount.into())].concat();
                let expected = [&a << amount, &a >> amount, unsigned(&a) >> amount].map(|result| limbs(&result));
                assert_eq!(shifts.each_mut().map(|shift| shift(&operands)), expected, "{a} by {amount}");
            }
        }
    }
}

#[test]
fn conversions_extend_and_truncate() {
    for bits in [7u32, 64, 100, 128, 136] {
        for extend in ["sext", "zext"] {
            let text = format!(
                "define i200 @f(i200 %a) {{
                    %narrow = trunc i200 %a to i{bits}
                    %r = {extend} i{bits} %narrow to i200
                    ret i200 %r
                }}"
            );
            for a in samples() {
                let mut expected: BigInt = &a & ((BigInt::from(1) << bits) - 1);
                if extend == "sext" && a.bit((bits - 1).into()) {
                    expected -= BigInt::from(1) << bits;
                }
                assert_eq!(run(&text, &limbs(&a)), limbs(&expected), "{extend} i{bits} {a}");
            }
        }
    }
}

#[test]
fn literals_and_memory_hold_just_their_bytes() {
    for a in samples() {
        let text = format!(
            "@g = global [26 x i8] c\"{}\"
            define {{ i200, i8 }} @f() {{
                store i200 {a}, ptr @g, align 1
                %back = load volatile i200, ptr @g, align 1
                %next = load i8, ptr getelementptr (i8, ptr @g, i32 25)
                %1 = insertvalue {{ i200, i8 }} zeroinitializer, i200 %back, 0
                %2 = insertvalue {{ i200, i8 }} %1, i8 %next, 1
                ret {{ i200, i8 }} %2
            }}",
            "*".repeat(26)
        );
        assert_eq!(run(&text, &[]), [limbs(&a), vec![42]].concat(), "{a}");
    }
}

#[test]
fn very_wide_products_of_several_widths_in_one_function() {
    let text = "define i4096 @f(i4096 %a, i4096 %b) {
        %x = trunc i4096 %a to i520
        %y = trunc i4096 %b to i520
        %narrow = mul i520 %x, %y
        %wide = mul i4096 %a, %b
        %square = mul i520 %narrow, %narrow
        %extended = zext i520 %square to i4096
        %r = xor i4096 %wide, %extended
        ret i4096 %r
    }";
    let ones = |bits: u32| (BigInt::from(1) << bits) - 1;
    let limbs =
        |value: &BigInt| Vec::from_iter((0..64).map(|limb| u128::try_from((value >> (64 * limb)) & ones(64)).unwrap()));
    let samples: [BigInt; 4] = [0.into(), ones(4096), BigInt::from(3).pow(2583), BigInt::from(7).pow(1458)];
    for (a, b) in samples.iter().flat_map(|a| samples.iter().map(move |b| (a, b))) {
        let expected = (a * b) ^ ((a * b).pow(2) & ones(520));
        assert_eq!(run(text, &[limbs(a), limbs(b)].concat()), limbs(&expected), "{a} {b}");
    }
}

#[test]
fn no_operation_grows_with_the_square_of_the_limbs() {
    for word in ["mul", "add", "sub", "xor", "shl", "ashr"] {
        let text = format!("define i4096 @f(i4096 %a, i4096 %b) {{\n%r = {word} i4096 %a, %b\nret i4096 %r\n}}");
        let operations: usize = crate::read(&text).function_sizes().map(|(_, operations)| operations).sum();
        assert!(operations <= 20 * 64, "`{word}` of 64 limbs takes {operations} operations");
    }
}
