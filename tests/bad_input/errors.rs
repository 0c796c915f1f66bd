//! Whose fault a failure is, and what is said of it.

use crate::samples;
use crate::support::finish;

const TARGETS: [&str; 3] = ["vliw", "x86-64", "hexagon"];

#[test]
fn what_a_pass_refuses_is_shown_at_its_line() {
    let folder = samples();
    let lowered = "fascine 1
        function @f(i32) -> i32 [stage lowered] {
            %x: i32 in r0 = entry
            %wide: i64 = zext %x
            %square = divu %wide, %wide
            %low: i32 = trunc %square
            return %low in r0
        }";
    folder.write("lowered.fsn", lowered);
    let messages = ["lowered.fsn:5", "%square = divu", "in function `f`", "no instruction for `divu` of (i64, i64)"];
    let finished = folder.fascine("compile lowered.fsn");
    assert!(!finished.expect(1, &messages).stderr.contains("internal"));
    folder.write("tail.ll", "define void @f() {\n  musttail call void @f()\n  ret void\n}\n");
    folder.fascine("compile tail.ll").expect(1, &["tail.ll:2", "musttail call void @f()"]);
}

#[cfg(debug_assertions)]
#[test]
fn a_panic_is_a_fault_of_ours_with_its_pass_and_function() {
    let folder = samples();
    let functions = ["a", "b", "c"].map(|name| format!("function @{name}() {{\nreturn\n}}\n"));
    folder.write("three.fsn", format!("fascine 1\n{}", functions.concat()));
    folder.write("kept", "as it was");
    for (target, threads) in TARGETS.iter().flat_map(|target| [(target, 1), (target, 2)]) {
        for pass in ["points-to", "allocate", "emit"] {
            let mut command = folder.command(&format!("compile three.fsn -O3 --target {target} -j{threads} -o kept"));
            let finished = finish(command.env("FASCINE_PANIC", format!("{pass}:b")).env("RUST_BACKTRACE", "1"));
            let blame = format!("error: three.fsn: internal error in pass `{pass}` on function `b`: a planted fault");
            finished.expect(70, &[&blame, "a fault in Fascine"]);
            assert!(!finished.stderr.contains("panicked") && !finished.stderr.contains("backtrace"), "{finished:?}");
            assert_eq!(folder.read("kept"), "as it was");
        }
    }
}

#[test]
fn no_mistake_replaces_an_output() {
    let folder = samples();
    folder.write("kept", "as it was");
    folder.write("empty.s", "");
    for line in
        ["compile mix.fsn --stats absent/figures.json", "link empty.s", "cc absent.ll", "link mix.fsn --nothing"]
    {
        folder.fascine(&format!("{line} -o kept")).expect(1, &["error: "]);
        assert_eq!(folder.read("kept"), "as it was", "{line}");
    }
}

#[test]
fn bitcode_is_told_from_text_whatever_its_name() {
    let folder = samples();
    for (name, magic) in [("a.bc", b"BC\xc0\xde"), ("a.ll", b"BC\xc0\xde"), ("wrapped.bc", b"\xde\xc0\x17\x0b")] {
        folder.write(name, [magic, &b"\x35\x14\0\0"[..]].concat());
        for action in ["compile", "run", "cc -c", "cc --target x86-64"] {
            folder.fascine(&format!("{action} {name}")).expect(1, &[name, "LLVM bitcode", "llvm-dis"]);
        }
    }
}

#[test]
fn ir_for_other_pointers_gets_both_ways_out() {
    let folder = samples();
    folder.write("wide.ll", "\ntarget triple = \"x86_64-pc-linux-gnu\"\n");
    folder.write("narrow.ll", "\ntarget datalayout = \"e-p:32:32\"\n");
    folder.fascine("compile wide.ll").expect(1, &["wide.ll:2", "clang --target=armv7-none-eabi", "--target x86-64"]);
    let advice = ["narrow.ll:2", "clang --target=x86_64-linux-gnu", "--target vliw"];
    folder.fascine("compile narrow.ll --target x86-64").expect(1, &advice);
}

#[test]
fn a_mistyped_key_gets_the_nearest_one() {
    let folder = samples();
    for (right, wrong, line) in [("registers", "regsiters", 4), ("v2", "v22", 3), ("semantics", "semantic", 16)] {
        folder.write("typed.toml", folder.read("own.toml").replace(right, wrong));
        let messages = [&format!("typed.toml:{line}")[..], &format!("`{wrong}`"), &format!("did you mean `{right}`?")];
        folder.fascine("compile mix.fsn --machine typed.toml").expect(1, &messages);
    }
}
