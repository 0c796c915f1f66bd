//! Alias facts, loop hints, assumptions and debug locations.

use crate::printed;

#[test]
fn types_below_char_get_classes_and_their_subtypes_share_them() {
    let loads: String = (10..16).map(|tag| format!("load i8, ptr %p, !tbaa !{tag}\n")).collect();
    let text = printed(&format!(
        r#"define void @f(ptr noalias %p) {{
{loads} ret void
}}
!0 = !{{!"root"}}
!1 = !{{!"omnipotent char", !0, i64 0}}
!2 = !{{!"int", !1, i64 0}}
!3 = !{{!"any pointer", !1, i64 0}}
!4 = !{{!"p1 int", !3, i64 0}}
!5 = !{{!"cycle", !5, i64 0}}
!10 = !{{!2, !2, i64 0}}
!11 = !{{!1, !1, i64 0}}
!12 = !{{!3, !3, i64 0}}
!13 = !{{!4, !4, i64 0}}
!14 = !{{!5, !5, i64 0}}
"#
    ));
    let loads = text.lines().filter(|line| line.contains("load"));
    let classes: Vec<_> = loads.map(|line| line.split_once("class ").map_or("0", |(_, rest)| &rest[..1])).collect();
    assert_eq!(classes, ["1", "0", "2", "2", "0", "0"]);
    assert!(text.contains("ptr restrict"), "{text}");
}

#[test]
fn loop_hints_go_to_the_header() {
    let text = printed(
        r#"define void @f(i1 %c) {
  call void @llvm.assume(i1 %c)
  br label %header
exit:
  ret void
header:
  br label %latch
latch:
  br i1 %c, label %exit, label %header, !llvm.loop !0
}
declare void @llvm.assume(i1)
!0 = distinct !{!0, !1, !2, !3}
!1 = !{!"llvm.loop.unroll.count", i32 3}
!2 = !{!"llvm.loop.vectorize.width", i32 1}
!3 = !{!"llvm.loop.vectorize.followup_all", !4}
!4 = distinct !{!4, !5, !6}
!5 = !{!"llvm.loop.pipeline.initiationinterval", i32 5}
!6 = !{!"llvm.loop.pipeline.disable", i1 true}
"#,
    );
    assert!(text.contains("goto b2 [no_pipeline, no_simd, unroll 3, interval 5"), "{text}");
    assert!(text.contains("assume %0"), "{text}");
}

const WITH_LOCATIONS: &str = r#"define i32 @f(i32 %a) !dbg !3 {
  %b = mul i32 %a, %a, !dbg !6
  %c = sub i32 %b, %a
  switch i32 %c, label %out [
    i32 1, label %out
  ], !dbg !7
out:
  ret i32 %c, !dbg !8
}
!1 = !DIFile(filename: "./a \22b\22.c", directory: "/src")
!2 = !DIFile(filename: "/include/square.h", directory: "/src")
!3 = distinct !DISubprogram(name: "f", scope: !1, file: !1, line: 10, scopeLine: 11)
!4 = distinct !DISubprogram(name: "square", scope: !2, file: !2, line: 2)
!5 = distinct !DILexicalBlock(scope: !3, file: !1, line: 12, column: 3)
!6 = !DILocation(line: 3, column: 5, scope: !4, inlinedAt: !7)
!7 = !DILocation(line: 13, column: 5, scope: !5)
!8 = !DILocation(line: 0, scope: !3)
"#;

#[test]
fn debug_locations_give_files_and_lines_which_the_text_form_keeps() {
    let text = printed(WITH_LOCATIONS);
    for expected in [
        r#"-> i32 [line 10 in "/src/a \"b\".c"] {"#,
        r#"mul %0, %0 [line 3 in "/include/square.h"]"#,
        "sub %1, %0\n",
        r#"1: b1 [line 13 in "/src/a \"b\".c"]"#,
        "return %2\n",
    ] {
        assert!(text.contains(expected), "{expected} in {text}");
    }
    assert_eq!(fascine_codegen::Module::parse(&text, &crate::TARGET).unwrap().print(&crate::TARGET), text);
}

#[test]
fn an_error_names_the_line_of_the_text_and_not_of_the_source() {
    let error = fascine_frontend::read(&WITH_LOCATIONS.replace("mul i32 %a", "mul i32 %c"), 32).unwrap_err();
    assert_eq!(error.line, 2, "{error}");
}
