use crate::{instruction, intrinsic, run};

const SAMPLES: [f64; 14] = [
    f64::NAN,
    f64::NEG_INFINITY,
    -3e38,
    -2147483649.0,
    -128.5,
    -0.5,
    -0.0,
    0.0,
    1.5,
    127.9,
    256.0,
    2147483648.0,
    3e38,
    f64::INFINITY,
];

fn bits(value: f64) -> u128 {
    value.to_bits().into()
}

fn pairs() -> impl Iterator<Item = (f64, f64)> {
    SAMPLES.into_iter().flat_map(|a| SAMPLES.map(|b| (a, b)))
}

#[test]
fn all_sixteen_comparisons() {
    // In this order, a predicate's index has a bit for each outcome that it accepts.
    let predicates = "false oeq ogt oge olt ole one ord uno ueq ugt uge ult ule une true";
    for (accepted, predicate) in predicates.split(' ').enumerate() {
        let mut compare = instruction(&["double", "double"], "i1", &format!("fcmp {predicate} double %a, %b"));
        for (a, b) in pairs() {
            let outcome = a.partial_cmp(&b).map_or(3, |order| [2, 0, 1][(order as i32 + 1) as usize]);
            assert_eq!(compare(&[bits(a), bits(b)]), [accepted as u128 >> outcome & 1], "{predicate} {a} {b}");
        }
    }
}

#[test]
fn literals_keep_every_bit() {
    let text = "define { float, float, float, double, double } @f() {
        ret { float, float, float, double, double } { float -1.250000e+00, float 0x3FB99999A0000000,
            float 0xFFF4000020000000, double 0x7FF0000000000001, double 1.0e-1 }
    }";
    assert_eq!(run(text, &[]), [0xbfa0_0000, 0.1f32.to_bits().into(), 0xffa0_0001, 0x7ff0_0000_0000_0001, bits(0.1)]);
}

#[test]
fn arithmetic_and_conversions() {
    let text = "define i32 @f(i8 %a) {
        %minus3 = sitofp i8 %a to float
        %253 = uitofp i8 %a to double
        %wide = fpext float %minus3 to double
        %three = fneg fast double %wide
        %one = frem double %253, %three
        %ten = tail call nnan double @llvm.fmuladd.f64(double %three, double %three, double %one)
        %more = fmul reassoc nsz double %ten, 2.5
        %five = call double @llvm.sqrt.f64(double %more)
        %less = fsub double %one, %five
        %part = fdiv double %less, 1.6
        %narrow = fptrunc double %part to float
        %floor = call float @llvm.floor.f32(float %narrow)
        %r = fptosi float %floor to i32
        ret i32 %r
    }";
    assert_eq!(run(text, &[253]), [(-3i32 as u32).into()]);
}

#[test]
fn saturating_conversions_are_rust_casts() {
    type Cast = fn(f64) -> u128;
    let casts: [(&str, &str, Cast); 6] = [
        ("fptosi", "i8", |value| (value as i8 as u8).into()),
        ("fptoui", "i8", |value| (value as u8).into()),
        ("fptosi", "i32", |value| (value as i32 as u32).into()),
        ("fptoui", "i64", |value| (value as u64).into()),
        ("fptosi", "i128", |value| value as i128 as u128),
        ("fptoui", "i128", |value| value as u128),
    ];
    for (name, ty, expected) in casts {
        let mut double = intrinsic(&format!("{name}.sat.{ty}.f64"), &["double"], ty);
        let mut single = intrinsic(&format!("{name}.sat.{ty}.f32"), &["float"], ty);
        for value in SAMPLES {
            assert_eq!(double(&[bits(value)]), [expected(value)], "{name} {ty} {value}");
            let value = value as f32;
            assert_eq!(single(&[value.to_bits().into()]), [expected(value.into())], "{name} {ty} {value}");
        }
    }
}

#[test]
fn extremes_order_zeros_and_treat_nan_by_their_kind() {
    for (name, least, nan_wins) in
        [("minnum", true, false), ("maxnum", false, false), ("minimum", true, true), ("maximum", false, true)]
    {
        let mut extreme = intrinsic(&format!("{name}.f64"), &["double", "double"], "double");
        for (a, b) in pairs() {
            let first =
                if a.is_nan() || b.is_nan() { a.is_nan() == nan_wins } else { a.total_cmp(&b).is_lt() == least };
            assert_eq!(extreme(&[bits(a), bits(b)]), [bits(if first { a } else { b })], "{name} {a} {b}");
        }
    }
    let mut copy_sign = intrinsic("copysign.f64", &["double", "double"], "double");
    pairs().for_each(|(a, b)| assert_eq!(copy_sign(&[bits(a), bits(b)]), [bits(a.copysign(b))]));
}

#[test]
fn classes_match_their_mask() {
    // The first and last encodings of each class, in the order of the mask's bits.
    let classes: [[u32; 2]; 10] = [
        [0x7f80_0001, 0xffbf_ffff],
        [0x7fc0_0000, 0xffff_ffff],
        [0xff80_0000; 2],
        [0x8080_0000, 0xff7f_ffff],
        [0x8000_0001, 0x807f_ffff],
        [0x8000_0000; 2],
        [0; 2],
        [1, 0x007f_ffff],
        [0x0080_0000, 0x7f7f_ffff],
        [0x7f80_0000; 2],
    ];
    for mask in (0..1024).step_by(11).chain([3, 504, 516]) {
        let mut test = instruction(&["float"], "i1", &format!("call i1 @llvm.is.fpclass.f32(float %a, i32 {mask})"));
        for (class, encodings) in classes.iter().enumerate() {
            assert_eq!(encodings.map(|bits| test(&[bits.into()])[0]), [mask >> class & 1; 2], "{mask} {class}");
        }
    }
    let mut subnormal = instruction(&["double"], "i1", "call i1 @llvm.is.fpclass.f64(double %a, i32 144)");
    assert_eq!([0.0, -1e-310, f64::MIN_POSITIVE].map(|value| subnormal(&[bits(value)])[0]), [0, 1, 0]);
}

#[test]
fn library_calls_get_c_types() {
    assert_eq!(intrinsic("lround.i32.f64", &["double"], "i32")(&[bits(-2.5)]), [0xffff_fffd]);
    assert_eq!(intrinsic("ldexp.f64.i16", &["double", "i16"], "double")(&[bits(3.0), 0xffff]), [bits(1.5)]);
    assert_eq!(intrinsic("modf.f64", &["double"], "{ double, double }")(&[bits(3.25)]), [bits(0.25), bits(3.0)]);
    assert_eq!(intrinsic("powi.f32.i32", &["float", "i32"], "float")(&[0xc000_0000, 3]), [(-8f32).to_bits().into()]);
    for (exponent, expected) in [(0, 1.0), (1, 2.0), (6, 64.0), (-3, 0.125)] {
        let call = format!("call double @llvm.powi.f64.i32(double %a, i32 {exponent})");
        assert_eq!(instruction(&["double"], "double", &call)(&[bits(2.0)]), [bits(expected)]);
    }
}
