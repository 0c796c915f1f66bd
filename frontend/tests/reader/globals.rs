use crate::{function, printed, run};

#[test]
fn initialisers_fill_their_bytes_and_leave_padding_zero() {
    let text = r#"@0 = private unnamed_addr constant <{ { i8, i16 }, [3 x i8], i24, [1 x i8], <2 x i8> }>
            <{ { i8, i16 } { i8 -1, i16 258 }, [3 x i8] c"a\\\0A", i24 -2, [1 x i8] undef, <2 x i8> splat (i8 7) }>, align 16
        define { [14 x i8], i4 } @f() {
            %bytes = load [14 x i8], ptr @0
            %r = insertvalue { [14 x i8], i4 } { [14 x i8] poison, i4 ptrtoint (ptr @0 to i4) }, [14 x i8] %bytes, 0
            ret { [14 x i8], i4 } %r
        }"#;
    assert_eq!(run(text, &[]), [255, 0, 2, 1, 97, 92, 10, 254, 255, 255, 0, 0, 7, 7, 0]);
}

#[test]
fn aliases_and_addresses_may_name_later_definitions() {
    let text = r#"@f = alias i32 (), ptr @"\01later one"
        @second = internal alias i32, getelementptr inbounds ([3 x i32], ptr @numbers, i32 0, i32 1)
        @pointer = global i32 add (i32 ptrtoint (ptr @second to i32), i32 4), section "mine", align 4
        @numbers = weak_odr hidden thread_local(localexec) global [3 x i32] [i32 1, i32 2, i32 3], comdat
        @llvm.used = appending global [1 x ptr] [ptr @pointer], section "llvm.metadata"
        define private i32 @"\01later one"() {
            %p = load ptr, ptr @pointer
            %q = call ptr @llvm.threadlocal.address.p0(ptr %p)
            %r = load i32, ptr %q
            ret i32 %r
        }"#;
    assert_eq!(run(text, &[]), [3]);
}

#[test]
fn relative_tables_lead_back_to_their_targets() {
    let entry =
        |to| format!("i32 trunc (i64 sub (i64 ptrtoint (ptr {to} to i64), i64 ptrtoint (ptr @table to i64)) to i32)");
    let mut look_up = function(&format!(
        "@a = constant i8 11
        @table = constant [2 x i32] [{}, {}]
        @b = constant [2 x i8] [i8 0, i8 22]
        define i8 @f(i32 %offset) {{
            %p = call ptr @llvm.load.relative.i32(ptr @table, i32 %offset)
            %r = load i8, ptr %p
            ret i8 %r
        }}",
        entry("@a"),
        entry("getelementptr (i8, ptr @b, i32 1)")
    ));
    assert_eq!([0, 4].map(|offset| look_up(&[offset])[0]), [11, 22]);
}

#[test]
fn expressions_that_only_the_program_can_compute() {
    let text = "@absent = extern_weak global i8
        @present = common global i8 0, align 8
        define i32 @f() {
            ret i32 select (i1 icmp eq (i8* @absent, i8* null),
                i32 or (i32 and (i32 ptrtoint (i8* @present to i32), i32 7), i32 40), i32 1)
        }";
    assert_eq!(run(text, &[]), [40]);
}

#[test]
fn constructors_rise_and_destructors_fall_in_priority() {
    let table = "appending global [3 x { i32, ptr, ptr }] [{ i32, ptr, ptr } { i32 65535, ptr @b, ptr null },
        { i32, ptr, ptr } { i32 101, ptr @a, ptr null }, { i32, ptr, ptr } { i32 65535, ptr @c, ptr null }]";
    let order = |name: &str| {
        let text = printed(&format!("@llvm.{name} = {table}\ndeclare void @a()\ndeclare void @b()\ndeclare void @c()"));
        let listed = text.lines().filter(|line| line.contains("structor"));
        listed.flat_map(|line| line.split('@').skip(1).map(|rest| &rest[..1])).collect::<String>()
    };
    assert_eq!([order("global_ctors"), order("global_dtors")], ["abc", "cba"]);
}

#[test]
fn a_definition_that_is_available_externally_is_only_a_declaration() {
    let text = printed("define available_externally i32 @g() { ret i32 123 }\n@v = available_externally global i8 45");
    assert!(!text.contains("@g") && !text.contains("@v"), "{text}");
}
