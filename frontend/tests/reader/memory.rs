use crate::{instruction, printed, run};

/// The offset of the last field of a structure, and its size.
fn layout(header: &str, ty: &str, last: u32) -> Vec<u128> {
    let offset = |indices: String| format!("i32 ptrtoint (ptr getelementptr ({ty}, ptr null, {indices}) to i32)");
    let (field, size) = (offset(format!("i32 0, i32 {last}")), offset("i32 1".to_owned()));
    run(&format!("{header}\ndefine [2 x i32] @f() {{ ret [2 x i32] [{field}, {size}] }}"), &[])
}

#[test]
fn the_data_layout_places_fields() {
    let arm = r#"target datalayout = "e-m:e-p:32:32-Fi8-i64:64-v128:64:128-a:0:32-n32-S64""#;
    let i386 = r#"target datalayout = "e-m:e-p:32:32-p270:32:32-p272:64:64-i128:128-f64:32:64-f80:32-n8:16:32-S128""#;
    assert_eq!(layout(arm, "{ i8, i64 }", 1), [8, 16]);
    assert_eq!(layout("", "{ i8, i64 }", 1), [8, 16]);
    assert_eq!(layout(i386, "{ i8, i64 }", 1), [4, 12]);
    assert_eq!(layout(r#"target triple = "i686-unknown-linux-gnu""#, "{ i8, double }", 1), [4, 12]);
    assert_eq!(layout(i386, "{ i8, x86_fp80, i8 }", 2), [16, 20]);
    assert_eq!(layout(arm, "<{ i8, i64 }>", 1), [1, 9]);
    assert_eq!(layout(arm, "{ i8, i24, i8 }", 2), [8, 12]);
    assert_eq!(layout(arm, "{ i8, i128 }", 1), [8, 24]);
    assert_eq!(layout(arm, "{ i8, <4 x i32> }", 1), [8, 24]);
    assert_eq!(layout(i386, "{ i8, <3 x i32> }", 1), [16, 32]);
}

#[test]
fn sixty_four_bit_modules_have_their_own_layout() {
    let text = r#"target datalayout = "e-m:e-p270:32:32-i64:64-i128:128-f80:128-n8:16:32:64-S128"
        define ptr @f(ptr %p) {
            %r = getelementptr { i8, ptr, i128, i8 }, ptr %p, i32 100000000, i32 3
            ret ptr %r
        }"#;
    let module = fascine_frontend::read(text, 64).unwrap().print(&crate::TARGET);
    assert!(module.contains(&(100_000_000u64 * 48 + 32).to_string()), "{module}");
}

#[test]
fn constant_indices_become_one_offset_that_comes_last() {
    let address = "getelementptr inbounds nuw { i32, [9 x { i16, i16, i16 }] }, ptr %a, i32 2, i32 1, i8 %b, i32 2";
    assert_eq!(instruction(&["ptr", "i8"], "ptr", address)(&[1000, 0xff]), [1000 + 120 + 4 - 6 + 4]);
    let text = printed(&format!("define ptr @f(ptr %a, i8 %b) {{ %r = {address}\n ret ptr %r }}"));
    let offsets: Vec<_> = text.lines().filter(|line| line.contains("offset")).collect();
    assert!(offsets.len() == 2 && offsets[1].contains("128"), "{text}");
}

#[test]
fn typed_pointers_and_recursive_types() {
    let text = "%node = type { %node*, void (%pair)*, [2 x %pair]*, %hidden*, i16 }
        %pair = type { %node, i8 }
        %hidden = type opaque
        @pair = internal global %pair { %node { %node* getelementptr inbounds (%pair, %pair* @pair, i32 0, i32 0),
            void (%pair)* null, [2 x %pair]* undef, %hidden* bitcast (i8 (i8*, ...)* @byte to %hidden*), i16 300 }, i8 9 }
        define i8 @byte(i8* %p, ...) {
            %r = load i8, i8* %p
            ret i8 %r
        }
        define i8 @f() {
            %self = load %node*, %node** bitcast (%pair* @pair to %node**)
            %after = getelementptr %node, %node* %self, i64 1
            %p = bitcast %node* %after to i8*
            %r = call zeroext i8 (i8*, ...) bitcast (i8 (i8*, ...)* @byte to i8 (i8*, ...)*)(i8* nocapture %p)
            ret i8 %r
        }";
    assert_eq!(run(text, &[]), [9]);
}

#[test]
fn aggregates_move_by_their_fields() {
    let text = "%t = type { i8, {}, [2 x { i16, i32 }] }
        define { i16, i32 } @f(%t %a) {
            %p = alloca %t, i32 2
            store %t %a, ptr %p
            %field = getelementptr i8, ptr %p, i32 16
            store i32 77, ptr %field
            %copy = getelementptr %t, ptr %p, i32 1
            call void @llvm.memcpy.p0.p0.i32(ptr align 4 %copy, ptr align 4 %p, i32 20, i1 false)
            call void @llvm.memset.p0.i64(ptr %p, i8 0, i64 20, i1 true)
            %whole = load volatile %t, ptr %copy, align 4
            %r = extractvalue %t %whole, 2, 1
            ret { i16, i32 } %r
        }";
    assert_eq!(run(text, &[1, 2, 3, 4, 5]), [4, 77]);
}

#[test]
fn a_part_has_only_the_alignment_that_its_offset_leaves() {
    let text = printed("define void @f(ptr %p) { store <3 x i16> zeroinitializer, ptr %p, align 8\n ret void }");
    let alignments: Vec<_> = text.split("align ").skip(1).map(|rest| &rest[..1]).collect();
    assert_eq!(alignments, ["8", "2", "4"], "{text}");
}

#[test]
fn a_callee_gets_its_own_copy_by_value() {
    let text = "define void @change(ptr noalias sret(i32) %out, ptr byval([3 x i32]) align 4 %copy) {
            %last = getelementptr i32, ptr %copy, i32 2
            %seen = load i32, ptr %last
            store i32 %seen, ptr %out
            store i32 0, ptr %last
            ret void
        }
        define [3 x i32] @f() {
            %p = alloca [3 x i32]
            store [3 x i32] [i32 1, i32 2, i32 3], ptr %p
            call void @change(ptr sret(i32) %p, ptr byval([3 x i32]) align 4 %p)
            %r = load [3 x i32], ptr %p
            ret [3 x i32] %r
        }";
    assert_eq!(run(text, &[]), [3, 2, 3]);
}

#[test]
fn unnamed_arguments_lie_where_clang_looks_for_them() {
    let text = r#"target triple = "armv7-none-unknown-eabi"
        define <4 x i16> @pick(i32 %named, ...) {
            %list = alloca ptr
            %copy = alloca ptr
            call void @llvm.va_start.p0(ptr %list)
            %first = va_arg ptr %list, i32
            call void @llvm.va_copy(ptr %copy, ptr %list)
            %next = load ptr, ptr %copy
            %beyond = getelementptr i8, ptr %next, i32 7
            %aligned = call ptr @llvm.ptrmask.p0.i32(ptr %beyond, i32 -8)
            %r = load <4 x i16>, ptr %aligned
            call void @llvm.va_end.p0(ptr %list)
            ret <4 x i16> %r
        }
        define <4 x i16> @f() {
            %r = call <4 x i16> (i32, ...) @pick(i32 0, i32 9, <4 x i16> <i16 1, i16 2, i16 3, i16 4>)
            ret <4 x i16> %r
        }"#;
    assert_eq!(run(text, &[]), [1, 2, 3, 4]);
}

#[test]
fn an_alloca_outside_the_entry_is_new_each_time_until_restored() {
    let distinct = |restore: &str| {
        let text = format!(
            "define i1 @f() {{
                %mark = call ptr @llvm.stacksave.p0()
                br label %loop
            loop:
                %earlier = phi ptr [ null, %0 ], [ %p, %loop ]
                %p = alloca i32
                {restore}
                %first = icmp eq ptr %earlier, null
                br i1 %first, label %loop, label %end
            end:
                %r = icmp ne ptr %earlier, %p
                ret i1 %r
            }}"
        );
        run(&text, &[])
    };
    assert_eq!([distinct(""), distinct("call void @llvm.stackrestore.p0(ptr %mark)")], [[1], [0]]);
}

#[test]
fn atomics_give_the_old_value() {
    let update = |operation: &str, ty: &str| {
        let text = format!(
            "@g = global i8 -6
            define {{ {ty}, i8 }} @f() {{
                %old = {operation}
                fence syncscope(\"singlethread\") seq_cst
                %new = load atomic volatile i8, ptr @g acquire, align 1
                %1 = insertvalue {{ {ty}, i8 }} undef, {ty} %old, 0
                %2 = insertvalue {{ {ty}, i8 }} %1, i8 %new, 1
                ret {{ {ty}, i8 }} %2
            }}"
        );
        run(&text, &[])
    };
    for (name, new) in [("xchg", 3), ("sub", 247), ("nand", 253), ("max", 3), ("min", 250), ("umax", 250), ("umin", 3)]
    {
        assert_eq!(update(&format!("atomicrmw {name} ptr @g, i8 3 monotonic, align 1"), "i8"), [250, new], "{name}");
    }
    assert_eq!(update("cmpxchg weak ptr @g, i8 -6, i8 1 acq_rel monotonic", "{ i8, i1 }"), [250, 1, 1]);
    assert_eq!(update("cmpxchg ptr @g, i8 5, i8 1 seq_cst seq_cst, align 1", "{ i8, i1 }"), [250, 0, 250]);
}
