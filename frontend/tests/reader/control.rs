use crate::{fallible, function, printed, run};
use fascine_codegen::interpret::Cause;

#[test]
fn a_phi_may_repeat_a_predecessor() {
    let mut choose = function(
        r#"@g = global [4 x i8] zeroinitializer
        define i32 @f(i8 %a) {
        "the entry":
            switch i8 %a, label %"other case" [
                i8 -1, label %join
                i8 2, label %join
            ]
        "other case":
            br i1 true, label %join, label %join
        join:
            %plain = phi i32 [ 10, %"the entry" ], [ 10, %"the entry" ], [ 20, %"other case" ], [ 20, %"other case" ]
            %computed = phi i32 [ ptrtoint (ptr getelementptr (i8, ptr @g, i32 1) to i32), %"the entry" ],
                [ ptrtoint (ptr getelementptr (i8, ptr @g, i32 1) to i32), %"the entry" ],
                [ ptrtoint (ptr @g to i32), %"other case" ], [ ptrtoint (ptr @g to i32), %"other case" ]
            %offset = sub i32 %computed, ptrtoint (ptr @g to i32)
            %r = add i32 %plain, %offset
            ret i32 %r
        }"#,
    );
    assert_eq!([255, 2, 3].map(|case| choose(&[case])[0]), [11, 11, 20]);
}

#[test]
fn unnamed_things_are_numbered_and_may_be_used_early() {
    let text = "define { i32, i32 } @f(i32) {
        br label %4
    2:                                                ; preds = %4
        ret { i32, i32 } %9
        unreachable
    4:
        %5 = phi { i32, i32 } [ { i32 0, i32 1 }, %1 ], [ %9, %4 ]
        extractvalue { i32, i32 } %5, 0
        extractvalue { i32, i32 } %5, 1
        %sum = add i32 %6, %7
        insertvalue { i32, i32 } undef, i32 %7, 0
        insertvalue { i32, i32 } %8, i32 %sum, 1
        %900000000 = icmp ugt i32 %sum, %0
        br i1 %900000000, label %2, label %4
    }";
    assert_eq!(run(text, &[50]), [34, 55]);
}

#[test]
fn labels_may_be_spelt_like_keywords() {
    let text = "define i32 @f() {
        br label %fast
    call:
        unreachable
    fast:
        call void @llvm.donothing() nounwind
        br label %ret
    ret:
        call void @llvm.donothing() ret i32 1
    }";
    assert_eq!(run(text, &[]), [1]);
}

#[test]
fn a_switch_may_be_wide() {
    let mut choose = function(
        "define i1 @f(i128 %a) {
            switch i128 %a, label %no [ i128 18446744073709551617, label %yes ]
        yes: ret i1 true
        no: ret i1 false
        }",
    );
    assert_eq!([1, 1 << 64 | 1].map(|case| choose(&[case])[0]), [0, 1]);
}

#[test]
fn block_addresses_may_come_before_or_after_their_function() {
    let mut jump = function(
        "@distance = constant i32 sub (i32 ptrtoint (ptr blockaddress(@jump, %two) to i32),
            i32 ptrtoint (ptr blockaddress(@jump, %1) to i32))
        define internal i32 @jump(ptr %base, i32 %offset) {
            %to = getelementptr i8, ptr %base, i32 %offset
            indirectbr ptr %to, [label %1, label %two, label %three]
        1: ret i32 1
        two: ret i32 2
        three: ret i32 3
        }
        define i32 @f(i1 %far) {
            %distance = load i32, ptr @distance
            %base = select i1 %far, ptr blockaddress(@jump, %three), ptr blockaddress(@jump, %1)
            %offset = select i1 %far, i32 0, i32 %distance
            %r = tail call i32 @jump(ptr %base, i32 %offset)
            ret i32 %r
        }",
    );
    assert_eq!([0, 1].map(|far| jump(&[far])[0]), [2, 3]);
}

#[test]
fn a_trap_may_be_in_the_middle_of_a_block() {
    let mut check = fallible(
        "define i32 @f(i1 %bad) {
            br i1 %bad, label %stop, label %end
        stop:
            call void @llvm.trap()
            %never = add i32 1, 2
            br label %end
        end:
            %r = phi i32 [ 7, %0 ], [ %never, %stop ]
            ret i32 %r
        }",
    );
    assert_eq!([check(&[0]), check(&[1])], [Ok(vec![7]), Err(Cause::Trap)]);
}

#[test]
fn a_dead_resume_is_no_exception() {
    assert_eq!(run("define i8 @f() {\n ret i8 1\ncleanup:\n resume { ptr, i32 } poison\n}", &[]), [1]);
}

#[test]
fn a_switch_keeps_its_weights() {
    let text = printed(
        "define void @f(i32 %a) {\n switch i32 %a, label %x [\n i32 1, label %y\n i32 2, label %z\n ], !prof !1
        x: ret void\ny: ret void\nz: ret void\n}
        !1 = !{!\"branch_weights\", !\"expected\", i32 1, i32 2000, i32 3}",
    );
    assert!(text.contains("[weight 1, weight 2000, weight 3"), "{text}");
}

#[test]
fn weights_and_expectations_become_likelihoods() {
    let branch = |before: &str, after: &str| {
        let text = printed(&format!(
            "define void @f(i32 %a, i1 %b) {{\n {before}\n br i1 %c, label %x, label %y{after}\nx: ret void\ny: ret void\n}}
            !1 = !{{!\"branch_weights\", !\"expected\", i32 2000, i32 1}}
            !2 = !{{!\"branch_weights\", i32 1000000000, i32 -1294967296}}"
        ));
        let (_, rest) = text.split_once("likelihood ")?;
        rest.split(|character: char| !character.is_ascii_digit()).next()?.parse::<u8>().ok()
    };
    let plain = "%c = freeze i1 %b";
    assert_eq!(branch(plain, ""), None);
    assert_eq!(branch(plain, ", !dbg !9, !prof !1"), Some(99));
    assert_eq!(branch(plain, ", !prof !2"), Some(25));
    assert_eq!(branch("%c = call i1 @llvm.expect.i1(i1 %b, i1 false)", ""), Some(1));
    let hinted = "%e = call i32 @llvm.expect.with.probability.i32(i32 %a, i32 1, double 0.8)\n";
    assert_eq!(branch(&format!("{hinted} %c = icmp ne i32 %e, 0"), ""), Some(80));
    assert_eq!(branch(&format!("{hinted} %c = icmp eq i32 %e, 0"), ""), Some(20));
}

#[test]
fn returns_twice_is_found_wherever_it_is_said() {
    let twice = |call: &str, declaration: &str| {
        let groups = "attributes #1 = { nounwind }\nattributes #2 = { nounwind returns_twice }";
        printed(&format!(
            "define void @f() {{\n call void @{call}\n ret void\n}}\ndeclare void @{declaration}\n{groups}"
        ))
        .contains("returns_twice")
    };
    assert!(twice("g() #2", "g()") && twice("g() returns_twice", "g()") && twice("setjmp()", "setjmp()"));
    assert!(twice("g()", "g() local_unnamed_addr #2") && twice("g()", "g() returns_twice"));
    assert!(!twice("g() #1", "g() #1"));
}

#[test]
fn operations_carry_their_line() {
    let text = "@s = constant [2 x i8] c\"\n\n\"\n; a comment\ndefine i32 @f(i32 %a) {\n\n  %r = udiv i32 1, %a\n ret i32 %r\n}";
    let module = crate::read(text);
    let mut interpreter = fascine_codegen::interpret::Interpreter::new([&module], &crate::TARGET).unwrap();
    assert_eq!(interpreter.call("f", &[0], &mut ()).unwrap_err().line, 7);
}

#[test]
fn debug_information_and_hints_change_nothing() {
    let text = r#"; ModuleID = 'a.c'
source_filename = "a.c"
$f = comdat any
define dso_local noundef range(i32 0, 9) i32 @f(i32 noundef "key"="value" %0) local_unnamed_addr #0 comdat personality ptr @p !dbg !3 {
  %2 = alloca i32, align 4, !DIAssignID !5
  call void @llvm.lifetime.start.p0(i64 4, ptr nonnull captures(none) %2) #1
    #dbg_value(!DIArgList(i32 %0, ptr %2), !4, !DIExpression(DW_OP_LLVM_arg, 0), !5)
  call void @llvm.dbg.declare(metadata ptr %2, metadata !4, metadata !DIExpression()), !dbg !5
  call void @llvm.assume(i1 true) [ "align"(ptr %2, i32 4) ]
  store i32 %0, ptr %2, align 4, !tbaa !6
  call void asm sideeffect "", "r,~{memory}"(ptr %2) #1, !srcloc !{i64 1}
  %3 = load i32, ptr %2, align 4, !range !{i32 0, i32 9}, !noundef !7
  %4 = tail call i32 asm "", "=r,0,~{cc}"(i32 %3)
  ret i32 %4
}
declare !dbg !3 i32 @p(...) memory(none)
declare x86_fp80 @unused(half, <vscale x 2 x i8>)
attributes #0 = { memory(argmem: read) "target-features"="+a,-b" }
!llvm.module.flags = !{!6,
  !7}
!3 = distinct !DISubprogram(name: "f;}", flags: DIFlagPrototyped | DIFlagArtificial) ; a comment
"#;
    assert_eq!(run(text, &[8]), [8]);
    assert_eq!(run(&text.replace('\n', "\r\n"), &[8]), [8]);
}
