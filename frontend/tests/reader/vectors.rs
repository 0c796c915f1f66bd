use crate::{function, instruction, intrinsic, run};

#[test]
fn operations_apply_to_each_lane() {
    let text = "define <3 x i16> @f(<3 x i8> %a) {
        %wide = sext <3 x i8> %a to <3 x i16>
        %sum = add <3 x i16> %wide, splat (i16 10)
        %low = icmp slt <3 x i16> %sum, <i16 10, i16 10, i16 poison>
        %size = call <3 x i16> @llvm.abs.v3i16(<3 x i16> %wide, i1 false)
        %r = select <3 x i1> %low, <3 x i16> %size, <3 x i16> %sum
        ret <3 x i16> %r
    }";
    assert_eq!(run(text, &[0xfe, 2, 0x80]), [2, 12, 128]);
    let mut add = intrinsic("uadd.with.overflow.v2i8", &["<2 x i8>"; 2], "{ <2 x i8>, <2 x i1> }");
    assert_eq!(add(&[200, 1, 100, 2]), [44, 3, 1, 0]);
}

#[test]
fn lanes_move_by_constant_and_variable_indices() {
    let mut move_lanes = function(
        "define <4 x i8> @f(<3 x i8> %a, i64 %from, i1 %to) {
            %taken = extractelement <3 x i8> %a, i64 %from
            %put = insertelement <3 x i8> <i8 7, i8 8, i8 9>, i8 %taken, i1 %to
            %last = insertelement <3 x i8> %a, i8 0, i2 -2
            %r = shufflevector <3 x i8> %put, <3 x i8> %last, <4 x i32> <i32 0, i32 1, i32 4, i32 5>
            ret <4 x i8> %r
        }",
    );
    assert_eq!(move_lanes(&[1, 2, 3, 2, 0]), [3, 8, 2, 0]);
    assert_eq!(move_lanes(&[1, 2, 3, 0, 1]), [7, 1, 2, 0]);
}

#[test]
fn bitcasts_put_the_first_lane_lowest() {
    let cast =
        |from: &str, to: &str, lanes: &[u128]| instruction(&[from], to, &format!("bitcast {from} %a to {to}"))(lanes);
    assert_eq!(cast("<4 x i1>", "i4", &[1, 1, 0, 1]), [0b1011]);
    assert_eq!(cast("i32", "<4 x i8>", &[0x0403_0201]), [1, 2, 3, 4]);
    assert_eq!(cast("<3 x i16>", "<2 x i24>", &[0x2211, 0x4433, 0x6655]), [0x33_2211, 0x66_5544]);
    assert_eq!(cast("<2 x float>", "double", &[1, 0x4000_0000]), [0x4000_0000_0000_0001]);
    assert_eq!(cast("<1 x i32>", "float", &[5]), [5]);
}

#[test]
fn constant_bitcasts_regroup_bits_too() {
    let text = "define { i4, <2 x i16> } @f() {
        ret { i4, <2 x i16> } { i4 bitcast (<4 x i1> <i1 true, i1 true, i1 false, i1 true> to i4),
            <2 x i16> bitcast (<1 x float> <float 1.0> to <2 x i16>) }
    }";
    assert_eq!(run(text, &[]), [0b1011, 0, 0x3f80]);
}

#[test]
fn reductions_go_in_order() {
    for (name, expected) in [("add", 7), ("mul", 0xdc), ("and", 2), ("xor", 0xfb), ("smin", 0xfe), ("umin", 3)] {
        let mut reduce = intrinsic(&format!("vector.reduce.{name}.v3i8"), &["<3 x i8>"], "i8");
        assert_eq!(reduce(&[3, 0xfe, 6]), [expected], "{name}");
    }
    let floats = [1.0, 1e30, -1e30f32].map(|value| value.to_bits().into());
    assert_eq!(intrinsic("vector.reduce.fadd.v2f32", &["float", "<2 x float>"], "float")(&floats), [0]);
    assert_eq!(intrinsic("vector.reduce.fmax.v3f32", &["<3 x float>"], "float")(&floats), [floats[1]]);
}

#[test]
fn lanes_of_one_bit_share_bytes_in_memory() {
    let text = "define <4 x i1> @f(<8 x i1> %a) {
        %p = alloca i8
        store <8 x i1> %a, ptr %p
        %byte = load i8, ptr %p
        %high = lshr i8 %byte, 4
        store i8 %high, ptr %p
        %r = load <4 x i1>, ptr %p
        ret <4 x i1> %r
    }";
    assert_eq!(run(text, &[1, 0, 0, 0, 0, 1, 1, 0]), [0, 1, 1, 0]);
}

#[test]
fn masked_lanes_touch_no_memory() {
    let text = "@table = global [3 x i16] [i16 10, i16 20, i16 30]
    define <3 x i16> @f(<2 x i32> %indices, <2 x i1> %mask) {
        %places = getelementptr [3 x i16], ptr @table, <2 x i32> zeroinitializer, <2 x i32> %indices
        %got = call <2 x i16> @llvm.masked.gather.v2i16.v2p0(<2 x ptr> %places, i32 2, <2 x i1> %mask, <2 x i16> splat (i16 5))
        call void @llvm.masked.store.v2i16.p0(<2 x i16> %got, ptr align 2 @table, <2 x i1> %mask)
        %r = load <3 x i16>, ptr @table, align 2
        ret <3 x i16> %r
    }";
    assert_eq!(run(text, &[0x3000_0000, 2, 0, 1]), [10, 30, 30]);
}
