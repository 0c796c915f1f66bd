//! The command, as a user of Hexagon meets it.

use crate::support::{Folder, finish};
use std::fs::File;

fn programs() -> Folder {
    Folder::copy_of("tests/programs")
}

#[test]
fn assembly_and_the_interpreter_need_no_tool_and_an_object_names_its_package() {
    let folder = programs();
    let without_tools = |line: &str| finish(folder.command(line).env("PATH", "").env_remove("FASCINE_LLVM_MC"));
    assert!(without_tools("compile --target hexagon triple.ll").expect(0, &[]).stdout.contains("jumpr r31"));
    without_tools("run --target hexagon --interpret caller.ll triple.ll").expect(42, &[]);
    without_tools("run --target hexagon --stop-after bundle caller.ll triple.ll").expect(42, &[]);
    without_tools("compile --target hexagon --emit obj triple.ll").expect(1, &["`llvm-mc`", "package `llvm`"]);
    assert!(!folder.path("triple.o").exists());
    folder.fascine("compile --target hexagon --machine v2 triple.ll").expect(1, &["for the modelled core"]);
}

#[test]
#[ignore = "needs llvm-mc and lld"]
fn a_missing_linker_or_emulator_names_its_package() {
    for (variable, package) in [("FASCINE_LLD", "package `lld`"), ("FASCINE_QEMU", "package `qemu-user`")] {
        let folder = programs();
        let mut command = folder.command("run --target hexagon caller.ll triple.ll");
        finish(command.env(variable, "no-such-program")).expect(1, &[package, variable]);
    }
}

#[test]
#[ignore = "needs llvm-mc, lld and qemu-hexagon"]
fn a_program_gets_its_input_and_a_fault_ends_it() {
    let folder = programs();
    folder.write("input", "one\ntwo\n");
    let mut command = folder.command("run --target hexagon cat.ll");
    assert_eq!(finish(command.stdin(File::open(folder.path("input")).unwrap())).stdout, "one\ntwo\n");
    folder.write("trap.fsn", "fascine 1\nfunction @main() -> i32 {\ntrap\n}\n");
    for program in ["wild.ll", "trap.fsn"] {
        folder.fascine(&format!("run --target hexagon {program}")).expect(125, &["ended by signal"]);
    }
}

#[test]
#[ignore = "needs llvm-mc, lld and qemu-hexagon"]
fn objects_assembly_and_the_linkers_options_make_programs() {
    let folder = programs();
    folder.output("compile --target hexagon triple.ll -o triple.s");
    folder.output("compile --target hexagon --emit obj caller.ll");
    folder.output("cc --target hexagon caller.o triple.s -static -Wl,--gc-sections,-Map,map -Xlinker -s -o both");
    assert!(folder.read("map").contains("triple"));
    folder.fascine("run --target hexagon both").expect(42, &[]);
    folder.write("bare.s", ".globl _start\n_start: { r0 = #7; r6 = #93 }\n{ trap0(#1) }\n");
    folder.output("cc --target hexagon -nostdlib bare.s");
    folder.fascine("run --target hexagon a.out").expect(7, &[]);
    folder.write("bad.s", "\n{ r0 = nonsense(r1) }\n");
    for (line, message) in
        [("caller.o", "undefined symbol: triple"), ("-c bad.s", "bad.s:2"), ("-shared triple.s", "only static")]
    {
        folder.fascine(&format!("cc --target hexagon {line}")).expect(1, &[message]);
    }
}

#[test]
#[ignore = "needs llvm-mc, lld and qemu-hexagon"]
fn bisecting_finds_the_pass_that_a_false_promise_misleads() {
    let folder = programs();
    folder.fascine("run --target hexagon --bisect caller.ll triple.ll").expect(0, &["no pass changes"]);
    folder.fascine("run --target hexagon --bisect unsound.ll").expect(1, &["changes function `main` of unsound.ll"]);
}
