//! `fascine cc` under the programs that call it: make, ar, CMake and CTest.
#![cfg(unix)]

mod support;

use std::path::Path;
use std::process::Command;
use std::{env, fs};
use support::{Finished, Folder, finish, source};

/// Each target that can run here, and what starts its programs.
const TARGETS: &[(&str, &str)] = &[
    ("vliw", "fascine run --"),
    ("hexagon", "fascine run --target hexagon --"),
    #[cfg(all(target_arch = "x86_64", target_os = "linux"))]
    ("x86-64", ""),
];

const MAKEFILE: &str = "\
CFLAGS = -Os -Wall -MMD -MP
smooth: smooth.o libaverage.a
\t$(CC) $(LDFLAGS) -o $@ smooth.o -L. -laverage -lm
libaverage.a: average.o
\t$(AR) rcs $@ $^
-include smooth.d average.d
";

/// Runs a line of shell with `fascine` on the search path.
fn shell(folder: &Folder, line: &str) -> Finished {
    let own = Path::new(env!("CARGO_BIN_EXE_fascine")).parent().unwrap().to_owned();
    let path = env::join_paths([own].into_iter().chain(env::split_paths(&env::var_os("PATH").unwrap()))).unwrap();
    let mut command = Command::new("sh");
    command.args(["-ec", line]).current_dir(folder.path("")).env("PATH", path).env_remove("MAKEFLAGS");
    finish(command.env("FASCINE_CACHE", Path::new(env!("CARGO_TARGET_TMPDIR")).join("cache")))
}

#[test]
fn it_answers_questions_and_refuses_what_it_cannot_do() {
    let folder = Folder::copy_of("tests/programs");
    assert_eq!(folder.output("cc --version"), format!("fascine {}\n", env!("CARGO_PKG_VERSION")));
    assert_eq!(folder.output("cc --print-cmake-toolchain"), fs::read_to_string(source("cmake/fascine.cmake")).unwrap());
    folder.write("again", "@again");
    for (line, message) in [
        ("-O2", "no input files"),
        ("triple.ll -o", "-o needs a value"),
        ("-c triple.ll caller.ll -o both.o", "one for each source"),
        ("-S triple.ll -o triple.ll", "would replace an input"),
        ("caller.ll -L. -lnone", "libnone.a"),
        ("-shared triple.ll", "only whole programs"),
        ("-x c++ triple.ll", "the languages are"),
        ("@again", "includes itself"),
    ] {
        folder.fascine(&format!("cc {line}")).expect(1, &[message]);
    }
}

#[test]
fn outputs_are_named_after_their_sources_and_a_response_file_lists_them() {
    let folder = Folder::copy_of("tests/programs");
    folder.output("cc -S triple.ll");
    folder.output("cc -c triple.s caller.ll");
    fs::rename(folder.path("triple.o"), folder.path("three times.o")).unwrap();
    folder.write("objects", "caller.o\r\n\"three times.o\"");
    folder.output("cc @objects");
    folder.fascine("run -- a.out").expect(42, &[]);
}

#[test]
#[ignore = "needs ar"]
fn only_the_members_that_a_program_lacks_come_from_an_archive() {
    let folder = Folder::copy_of("tests/programs");
    // `wild.o` has a second `main`.
    let line = "fascine cc -c triple.ll wild.ll; ar rcs libboth.a wild.o triple.o; fascine cc caller.ll -L . -lboth";
    shell(&folder, line).expect(0, &[]);
    folder.fascine("run a.out").expect(42, &[]);
    folder.fascine("run caller.ll libboth.a").expect(42, &[]);
    let archive = fs::read(folder.path("libboth.a")).unwrap();
    folder.write("cut.a", &archive[..archive.len() - 20]);
    folder.fascine("run caller.ll cut.a").expect(1, &["cut.a: this archive is damaged"]);
}

#[test]
#[ignore = "needs clang"]
fn it_preprocesses_and_reads_standard_input() {
    let folder = Folder::copy_of("examples/cmake");
    assert_eq!(shell(&folder, "echo 'N __fascine__' | fascine cc -E -P -DN=7 -").expect(0, &[]).stdout.trim(), "7 1");
    assert_eq!(folder.output("cc -MM average.c"), "average.o: average.c average.h\n");
    shell(&folder, "echo 'int main(void) { return 9; }' | fascine cc -x c - -o nine; fascine run nine").expect(9, &[]);
    shell(&folder, "mkdir out; fascine cc -MMD -c average.c -o out/a.o").expect(0, &[]);
    assert_eq!(folder.read("out/a.d"), "out/a.o: average.c average.h\n");
    folder.fascine("cc -c average.c -Wno-such -nonsense").expect(1, &["-nonsense"]);
}

#[test]
#[ignore = "needs clang, make, ar and the tools for Hexagon"]
fn make_builds_a_project_and_rebuilds_it_after_a_header_changes() {
    for (target, start) in TARGETS {
        let folder = Folder::copy_of("examples/cmake");
        folder.write("Makefile", MAKEFILE);
        let line = format!("make -s -j2 CC='fascine cc --target {target}'; {start} ./smooth 0 4 8 12");
        assert_eq!(shell(&folder, &line).expect(0, &[]).stdout, "6\n", "{target}");
        shell(&folder, "touch -t 200001010000 *").expect(0, &[]);
        folder.write("average.h", folder.read("average.h").replace("= 4", "= 2"));
        assert_eq!(shell(&folder, &line).expect(0, &[]).stdout, "2 6 10\n", "{target}");
    }
}

#[test]
#[ignore = "needs clang, cmake and the tools for Hexagon"]
fn the_manuals_commands_build_the_cmake_example_and_ctest_runs_it() {
    let manual = fs::read_to_string(source("docs/cc.md")).unwrap();
    let commands =
        manual.split("```sh\n").find(|block| block.contains("\nctest")).unwrap().split("```").next().unwrap();
    for (target, _) in TARGETS {
        let commands = commands.replace("=vliw", &format!("={target}"));
        let finished = shell(&Folder::copy_of("examples/cmake"), &commands);
        assert!(finished.expect(0, &[]).stdout.contains("0 tests failed out of 3"), "{}", finished.stdout);
    }
}
