use fascine_frontend::read;

#[track_caller]
fn refused(text: &str, line: u32, words: &str) {
    let error = read(text, 32).map(drop).expect_err(text);
    assert!(error.line == line && error.cause.contains(words), "{error}\n{text}");
}

/// The statement is on line 2.
#[track_caller]
fn refused_in_function(statement: &str, words: &str) {
    refused(&format!("define void @f(i32 %a, ptr %p) {{\n{statement}\nret void\n}}"), 2, words);
}

#[test]
fn an_error_has_its_line_and_column() {
    let error = read("define i32 @\"é\"() {\n  ret i32 0 }  @\"é2\" = global i32 1.5", 32).unwrap_err();
    assert_eq!(error.to_string(), "2:35: expected an integer, found `1.5`");
}

#[test]
fn what_is_not_supported_is_named() {
    for (statement, name) in [
        ("invoke void @f() to label %x unwind label %y", "exceptions (`invoke`)"),
        ("%x = landingpad { ptr, i32 } cleanup", "exceptions (`landingpad`)"),
        ("call void asm sideeffect \"nop\", \"\"()", "inline assembly"),
        ("%x = call i32 asm \"\", \"={sp}\"()", "inline assembly"),
        ("callbr void asm \"\", \"!i\"() to label %x [label %y]", "`callbr`"),
        ("%x = load half, ptr %p", "`half`"),
        ("%x = load { i8, x86_fp80 }, ptr %p", "`x86_fp80`"),
        ("%x = zext i32 %a to i5000", "`i5000`"),
        ("%x = udiv i129 1, 2", "`udiv` of `i129`"),
        ("%x = call i8 @llvm.ucmp.i8.i129(i129 1, i129 2)", "`i129`"),
        ("%x = load <vscale x 2 x i8>, ptr %p", "`vscale`"),
        ("%x = load i8, ptr addrspace(1) null", "addrspace"),
        ("%x = load [5000 x i8], ptr %p", "more than 4096"),
        ("%x = call ptr @llvm.returnaddress(i32 0)", "`llvm.returnaddress`"),
        ("call void @llvm.memcpy.element.unordered.atomic.p0.p0.i32(ptr %p)", "`llvm.memcpy.element"),
        ("call win64cc void %p()", "`win64cc`"),
        ("call void %p(ptr inalloca(i8) %p)", "`inalloca`"),
        ("call void %p() [ \"funclet\"(i32 0) ]", "`funclet`"),
        ("%x = atomicrmw uinc_wrap ptr %p, i32 1 seq_cst", "`atomicrmw uinc_wrap`"),
    ] {
        refused_in_function(statement, name);
    }
    for (entity, name) in [
        ("module asm \".text\"", "`module asm`"),
        ("@i = ifunc void (), ptr @g", "`ifunc`"),
        ("@h = global ptr @g, section \".init_array.00100\"", "`.init_array.00100`"),
        ("@h = global i16 ptrtoint (ptr @g to i16)", "initialiser"),
        ("@h = global i32 zext (i16 ptrtoint (ptr @g to i16) to i32)", "initialiser"),
        ("@h = global i32 mul (i32 ptrtoint (ptr @g to i32), i32 2)", "initialiser"),
        ("@h = global <2 x i1> <i1 true, i1 true>", "whole bytes"),
        ("@h = global fp128 0xL00000000000000003FFF000000000000", "`fp128`"),
        ("define void @f() prefix i32 1 { ret void }", "`prefix`"),
    ] {
        refused(&format!("@g = global i8 0\n{entity}"), 2, name);
    }
}

#[test]
fn a_module_for_another_kind_of_target_is_refused() {
    refused("\ntarget datalayout = \"E-p:32:32\"", 2, "big-endian");
    refused("target datalayout = \"e-m:e-p270:32:32-i64:64\"", 1, "64-bit pointers");
    refused("target triple = \"x86_64-unknown-linux-gnu\"", 1, "64-bit pointers");
    refused("target triple = \"mips-unknown-linux-gnu\"", 1, "big-endian");
    refused("@g = global i8 0\ntarget datalayout = \"E\"", 2, "must come before");
    let variadic = "define void @f(ptr %p, ...) {\n call void @llvm.va_start(ptr %p)\n ret void }";
    refused(&format!("target triple = \"i386-pc-linux-gnu\"\n{variadic}"), 3, "`va_list`");
    // With musl, Hexagon's list has three pointers.
    refused(&format!("target triple = \"hexagon-unknown-linux-musl\"\n{variadic}"), 3, "`va_list`");
    assert!(read("target datalayout = \"e-p:32:32\"", 64).is_err());
    assert!(read(&format!("target triple = \"x86_64-pc-linux-gnu\"\n{variadic}"), 64).is_ok());
}

#[test]
fn mistakes_are_located() {
    for (statement, words) in [
        ("%x = add i32 %a, %nothing", "`%nothing` is not defined"),
        ("call void @nothing()", "`@nothing` is not declared"),
        ("%a = add i32 1, 2", "defined twice"),
        ("%x = add i64 %a, 1", "has the type `i32`"),
        ("%x = fadd i32 %a, 1", "does not apply"),
        ("%x = zext i32 %a to i8", "does not convert"),
        ("%x = getelementptr { i8 }, ptr %p, i32 0, i32 1", "no member 1"),
        ("%x = call i64 @llvm.ctpop.i32(i32 %a)", "`llvm.ctpop.i32`"),
        ("%x = add i32 %x, 1", "in function `f`"),
        ("store i32 udiv (i32 1, i32 0), ptr %p", "divides by zero"),
        ("switch i32 %a, label %x [ i32 1, label %x i32 1, label %x ] x:", "case 1 twice"),
        ("br i1 true, label %x, label %x x: %y = phi i32 [ 1, %0 ], [ 2, %0 ]", "two different values"),
        ("br label %x x: %y = phi i32 [ 1, %x ]", "no value for predecessor"),
        ("fence seq_cst next:", "terminator"),
    ] {
        refused_in_function(statement, words);
    }
    refused("@g = global [2 x i8] c\"abc\"", 1, "3 bytes");
    refused("@g = global [2 x i8] [i8 1]", 1, "too few");
    refused("@g = global ptr blockaddress(@f, %x)\ndefine void @f() { ret void }", 1, "blockaddress(@f, %x)");
    refused("%t = type { %t }\n@g = global %t undef", 2, "contains itself");
    refused("@g = global [4000000000 x [4000000000 x i64]] undef", 1, "too large");
}

#[test]
fn deep_nesting_is_an_error_and_not_a_stack_overflow() {
    refused(&format!("@g = global {}", "{ ".repeat(100_000)), 1, "nested");
    refused(&format!("@g = global i32 {}", "add (i32 ".repeat(100_000)), 1, "nested");
    let chain: String = (0..10_000).map(|level| format!("%t{level} = type {{ %t{} }} ", level + 1)).collect();
    refused(&format!("{chain}\n@g = global %t0 undef"), 2, "nested");
}

/// Cutting a module short, or dropping or swapping its tokens, gives a module or an error in the text.
#[test]
fn damaged_text_never_panics() {
    let text = include_str!("sample.ll");
    read(text, 32).unwrap();
    let check = |damaged: &str| {
        if let Err(error) = read(damaged, 32) {
            assert!((1..=damaged.split('\n').count()).contains(&(error.line as usize)), "{error}");
        }
    };
    text.char_indices().for_each(|(end, _)| check(&text[..end]));
    let tokens: Vec<&str> = text.split_inclusive([' ', '\n', ',', '(']).collect();
    for index in 0..tokens.len() {
        let others = [7, 31, 101].map(|stride| tokens[index * stride % tokens.len()]);
        for replacement in ["", "void ", "{} ", "<2 x ptr> ", "-1 ", "é"].into_iter().chain(others) {
            check(&[&tokens[..index], &[replacement], &tokens[index + 1..]].concat().concat());
        }
    }
}
