use crate::{instruction, intrinsic, run};

type Checked<T> = fn(T, T) -> Option<T>;
type Wrapping<T> = fn(T, T) -> T;
/// A name, and what it computes when signed, when unsigned and when it wraps.
type Operation = (&'static str, Checked<i128>, Checked<u128>, Wrapping<u128>);

const WIDTHS: [u32; 9] = [1, 2, 3, 8, 17, 32, 34, 64, 128];

fn low(value: u128, bits: u32) -> u128 {
    value & u128::MAX >> (128 - bits)
}

fn signed(value: u128, bits: u32) -> i128 {
    (value as i128) << (128 - bits) >> (128 - bits)
}

fn samples(bits: u32) -> Vec<u128> {
    let top = 1 << (bits - 1);
    let mixed = 0x9e37_79b9_7f4a_7c15_f39c_c060_5ced_c835;
    [0, 1, 2, 5, bits.into(), top - 1, top, top + 1, 1 << (bits / 2), mixed, !1, !0].map(|each| low(each, bits)).into()
}

fn pairs(bits: u32) -> impl Iterator<Item = (u128, u128)> {
    samples(bits).into_iter().flat_map(move |a| samples(bits).into_iter().map(move |b| (a, b)))
}

#[test]
fn each_keyword_is_its_own_operation() {
    let (a, b) = (-100i8, 3i8);
    let (unsigned_a, unsigned_b) = (a as u8, b as u8);
    for (keyword, expected) in [
        ("add nsw", (a + b) as u8),
        ("sub nuw nsw", (a - b) as u8),
        ("mul", a.wrapping_mul(b) as u8),
        ("sdiv", (a / b) as u8),
        ("udiv exact", unsigned_a / unsigned_b),
        ("srem", (a % b) as u8),
        ("urem", unsigned_a % unsigned_b),
        ("and", (a & b) as u8),
        ("or disjoint", (a | b) as u8),
        ("xor", (a ^ b) as u8),
        ("shl", (a << b) as u8),
        ("ashr", (a >> b) as u8),
        ("lshr", unsigned_a >> b),
    ] {
        let found = instruction(&["i8", "i8"], "i8", &format!("{keyword} i8 %a, %b"))(&[unsigned_a.into(), 3]);
        assert_eq!(found, [expected.into()], "{keyword}");
    }
    // The operands are (-1, 1), (1, 1) and (1, 2).
    for (predicate, expected) in [
        ("eq", [0, 1, 0]),
        ("ne", [1, 0, 1]),
        ("slt", [1, 0, 1]),
        ("sle", [1, 1, 1]),
        ("sgt", [0, 0, 0]),
        ("sge", [0, 1, 0]),
        ("ult", [0, 0, 1]),
        ("ule", [0, 1, 1]),
        ("ugt", [1, 0, 0]),
        ("uge", [1, 1, 0]),
    ] {
        let mut compare = instruction(&["i3", "i3"], "i1", &format!("icmp {predicate} i3 %a, %b"));
        assert_eq!([[7, 1], [1, 1], [1, 2]].map(|operands| compare(&operands)[0]), expected, "{predicate}");
    }
}

#[test]
fn odd_widths_wrap_at_their_own_width() {
    let text = "define { i3, i64, i128 } @f(i34 %a) {
        %small = trunc i34 %a to i3
        %wrapped = add i3 %small, 6
        %doubled = shl i34 %a, 1
        %long = sext i34 %doubled to i64
        %wide = zext nneg i34 %a to i128
        %sum = add i128 %wide, -170141183460469231731687303715884105728
        %1 = insertvalue { i3, i64, i128 } poison, i3 %wrapped, 0
        %2 = insertvalue { i3, i64, i128 } %1, i64 %long, 1
        %3 = insertvalue { i3, i64, i128 } %2, i128 %sum, 2
        ret { i3, i64, i128 } %3
    }";
    assert_eq!(run(text, &[0x3_0000_0003]), [1, 0xffff_fffe_0000_0006, 1 << 127 | 0x3_0000_0003]);
}

#[test]
fn undefined_values_are_zero_at_every_use() {
    let text = "define i32 @f() {
        %frozen = freeze i32 undef
        %same = xor i32 %frozen, %frozen
        %r = or i32 %same, poison
        ret i32 %r
    }";
    assert_eq!(run(text, &[]), [0]);
}

#[test]
fn overflow_is_reported_at_every_width() {
    let operations: [Operation; 3] = [
        ("add", i128::checked_add, u128::checked_add, u128::wrapping_add),
        ("sub", i128::checked_sub, u128::checked_sub, u128::wrapping_sub),
        ("mul", i128::checked_mul, u128::checked_mul, u128::wrapping_mul),
    ];
    for (bits, (name, as_signed, as_unsigned, wrapping)) in
        WIDTHS.into_iter().flat_map(|bits| operations.map(|operation| (bits, operation)))
    {
        let (ty, result) = (format!("i{bits}"), format!("{{ i{bits}, i1 }}"));
        let mut both =
            ["s", "u"].map(|sign| intrinsic(&format!("{sign}{name}.with.overflow.{ty}"), &[&ty, &ty], &result));
        for (a, b) in pairs(bits) {
            let wrapped = low(wrapping(a, b), bits);
            let signed_overflow = as_signed(signed(a, bits), signed(b, bits)) != Some(signed(wrapped, bits));
            assert_eq!(both[0](&[a, b]), [wrapped, signed_overflow.into()], "s{name} {ty} {a} {b}");
            assert_eq!(
                both[1](&[a, b]),
                [wrapped, (as_unsigned(a, b) != Some(wrapped)).into()],
                "u{name} {ty} {a} {b}"
            );
        }
    }
}

#[test]
fn funnel_shifts_take_their_amount_modulo_the_width() {
    for (bits, name) in WIDTHS.into_iter().flat_map(|bits| [(bits, "fshl"), (bits, "fshr")]) {
        let (ty, [high, low]) = (format!("i{bits}"), [9, 7].map(|index| samples(bits)[index]));
        for (second, low) in [("%b", low), ("%a", high)] {
            let call = |amount: &str| {
                let call = format!("call {ty} @llvm.{name}.{ty}({ty} %a, {ty} {second}, {ty} {amount})");
                instruction(&[&ty, &ty, &ty], &ty, &call)
            };
            let mut variable = call("%c");
            for amount in samples(bits) {
                let (digits, width) = (format!("{high:0n$b}{low:0n$b}", n = bits as usize), bits as usize);
                let moved = (amount % u128::from(bits)) as usize;
                let start = if name == "fshl" { moved } else { width - moved };
                let expected = [u128::from_str_radix(&digits[start..start + width], 2).unwrap()];
                assert_eq!(variable(&[high, low, amount]), expected, "{name} {ty} {second} by {amount}");
                assert_eq!(call(&amount.to_string())(&[high, low, 0]), expected, "{name} {ty} {second} {amount}");
            }
        }
    }
}

#[test]
fn bits_reverse_at_every_width() {
    for bits in WIDTHS {
        let ty = format!("i{bits}");
        let mut reverse = intrinsic(&format!("bitreverse.{ty}"), &[&ty], &ty);
        for value in samples(bits) {
            assert_eq!(reverse(&[value]), [value.reverse_bits() >> (128 - bits)], "{ty} {value}");
        }
    }
}

#[test]
fn intrinsics_of_two_bytes_agree_with_rust() {
    let operations: [(&str, Wrapping<u8>); 10] = [
        ("smin", |a, b| (a as i8).min(b as i8) as u8),
        ("smax", |a, b| (a as i8).max(b as i8) as u8),
        ("umin", u8::min),
        ("umax", u8::max),
        ("sadd.sat", |a, b| (a as i8).saturating_add(b as i8) as u8),
        ("ssub.sat", |a, b| (a as i8).saturating_sub(b as i8) as u8),
        ("uadd.sat", u8::saturating_add),
        ("usub.sat", u8::saturating_sub),
        ("scmp.i8", |a, b| (a as i8).cmp(&(b as i8)) as u8),
        ("ucmp.i8", |a, b| a.cmp(&b) as u8),
    ];
    for (name, expected) in operations {
        let mut call = intrinsic(&format!("{name}.i8"), &["i8", "i8"], "i8");
        pairs(8).for_each(|(a, b)| assert_eq!(call(&[a, b]), [expected(a as u8, b as u8).into()], "{name} {a} {b}"));
    }
    let mut shifts = ["sshl.sat.i8", "ushl.sat.i8"].map(|name| intrinsic(name, &["i8", "i8"], "i8"));
    for (a, b) in pairs(8).filter(|&(_, amount)| amount < 8) {
        assert_eq!(shifts[0](&[a, b]), [low((signed(a, 8) << b).clamp(-128, 127) as u128, 8)]);
        assert_eq!(shifts[1](&[a, b]), [(a << b).min(255)]);
    }
}

#[test]
fn counts_ignore_their_poison_flag() {
    for (call, expected) in [
        ("abs.i16(i16 %a, i1 true)", 0x7efc),
        ("ctlz.i16(i16 %a, i1 false)", 0),
        ("cttz.i16(i16 %a, i1 true)", 2),
        ("ctpop.i16(i16 %a)", 3),
        ("bswap.i16(i16 %a)", 0x0481),
    ] {
        assert_eq!(instruction(&["i16"], "i16", &format!("call i16 @llvm.{call}"))(&[0x8104]), [expected], "{call}");
    }
}
