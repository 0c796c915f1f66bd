//! Calling conventions, against what other compilers make of them. The other side of a call is built by `cc` or clang.
#![cfg(all(target_arch = "x86_64", target_os = "linux"))]

#[path = "../random/dice.rs"]
#[allow(dead_code, reason = "these tests use a part")]
mod dice;
mod interpreter;
mod shapes;
mod signatures;
#[path = "../support/mod.rs"]
mod support;

use std::process::Command;
use support::{Folder, finish};

const LEVELS: [&str; 2] = ["-O0", "-O2"];

fn files() -> Folder {
    Folder::copy_of("tests/abi/files")
}

/// Runs the words of a line in a folder, and gives the output.
#[track_caller]
fn shell(folder: &Folder, line: &str) -> String {
    let (program, arguments) = line.split_once(' ').unwrap_or((line, ""));
    let program = if program.starts_with("./") { folder.path(program) } else { program.into() };
    let finished = finish(Command::new(program).args(arguments.split_whitespace()).current_dir(folder.path("")));
    assert_eq!(finished.status, 0, "{line}\n{}{}", finished.stdout, finished.stderr);
    finished.stdout
}

/// Compiles a file to `ours.o` at each level, then to `ours.s`, and calls `check` with that name each time.
fn each_build(folder: &Folder, file: &str, check: impl Fn(&str)) {
    for (level, emit, output) in [("-O0", "obj", "ours.o"), ("-O2", "obj", "ours.o"), ("-O2", "asm", "ours.s")] {
        folder.output(&format!("compile --target x86-64 --verify {level} {file} --emit {emit} -o {output}"));
        check(output);
    }
}

/// Links a file with the C program of the same stem, which must say `ok`.
fn check_with_driver(stem: &str, extension: &str) {
    let folder = files();
    shell(&folder, &format!("cc -O1 -c {stem}.c -o driver.o"));
    each_build(&folder, &format!("{stem}.{extension}"), |ours| {
        shell(&folder, &format!("cc driver.o {ours} -pthread -lm -o program"));
        assert_eq!(shell(&folder, "./program"), "ok\n");
    });
}

#[test]
fn arguments_frames_and_tail_calls() {
    check_with_driver("calls", "ll");
}

#[test]
fn long_double_arithmetic_is_the_c_compilers() {
    check_with_driver("extended", "ll");
}

#[test]
fn threads_share_atomics_and_not_thread_locals() {
    check_with_driver("threads", "fsn");
}

#[test]
fn thread_locals_work_in_a_shared_library() {
    let folder = files();
    folder.output("compile --target x86-64 threads.fsn --emit obj -o ours.o");
    shell(&folder, "cc -shared ours.o -o libours.so");
    shell(&folder, "cc threads.c -L. -lours -Wl,-rpath,$ORIGIN -pthread -o program");
    assert_eq!(shell(&folder, "./program"), "ok\n");
}

#[test]
fn a_no_std_rust_file_links_and_runs() {
    let folder = files();
    for level in ["1", "3"] {
        let flags =
            format!("--edition 2024 --crate-type lib -C panic=abort -C opt-level={level} -C debug-assertions=off");
        shell(&folder, &format!("rustc {flags} --emit=llvm-ir no_std.rs"));
        each_build(&folder, "no_std.ll", |ours| {
            shell(&folder, &format!("cc {ours} -o program"));
            assert_eq!(shell(&folder, "./program"), "168 primes, 30! ends in 7 zeros, area 18.5, 3 calls\n");
        });
    }
}

#[test]
fn what_cannot_be_done_is_an_error_with_its_place() {
    let folder = files();
    let eight = "i64 1, i64 2, i64 3, i64 4, i64 5, i64 6, i64 7, i64 8";
    let long_call = format!("call @g({eight}) [tail, line 7]");
    for (target, operation, cause) in [
        ("x86-64", &*long_call, "more stack than the caller's own"),
        ("vliw", "call @g() [tail, line 7]", "this target has none"),
        ("x86-64", "%x: i128 = load %p [sequential, line 7]", "atomic access of type i128"),
        ("vliw", "%x: f80 = load %p [line 7]", "no 80-bit floats"),
    ] {
        folder.write("bad.fsn", format!("fascine 1\nfunction @f(%p: ptr) {{\nb0:\n    {operation}\n    return\n}}\n"));
        folder.fascine(&format!("compile --target {target} bad.fsn")).expect(1, &["`f`", "line 7", cause]);
    }
}
