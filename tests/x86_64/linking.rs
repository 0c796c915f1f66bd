//! Objects and assembly, linked by the system's `cc`.

use crate::support::{Folder, finish};
use object::{Object, ObjectSection};
use std::process::Command;

/// The two ways to a file for the linker, by `--emit`, and the file's name.
const ROUTES: [(&str, &str); 2] = [("obj", "ours.o"), ("asm", "ours.s")];
/// The constructor has counted once, and the destructors run in the order in which they were added.
const USER_PRINTS: &str = "41 42 ello lo relative 3122\n1 1 1 0 1\nfirst\nsecond\n";

/// Runs `cc`, which must have nothing to say, and then the program.
fn link_and_run(folder: &Folder, lines: &[&str]) -> String {
    for line in lines {
        let mut command = Command::new("cc");
        let linked = finish(command.args(line.split(' ')).arg("-Wl,-z,text").current_dir(folder.path("")));
        assert_eq!(linked.expect(0, &[]).stderr, "");
    }
    finish(Command::new(folder.path("a.out")).env("LD_LIBRARY_PATH", folder.path(""))).expect(0, &[]).stdout.clone()
}

fn for_each_route(program: &str, check: impl Fn(&Folder, &str)) {
    for (emit, file) in ROUTES {
        let folder = Folder::copy_of("tests/x86_64/programs");
        folder.output(&format!("compile {program} --target x86-64 --verify --emit {emit} -o {file}"));
        check(&folder, file);
    }
}

#[test]
fn an_executable_links_with_and_without_position_independence() {
    for_each_route("library.fsn", |folder, file| {
        for kind in ["-fPIE -pie", "-no-pie"] {
            assert_eq!(link_and_run(folder, &[&format!("{kind} -rdynamic user.c {file} -ldl")]), USER_PRINTS);
        }
    });
}

#[test]
fn a_shared_library_links_and_its_symbols_can_be_replaced() {
    for_each_route("library.fsn", |folder, file| {
        let lines = [&format!("-shared {file} -o libours.so"), "-fPIC -pie user.c -L. -lours -ldl"];
        assert_eq!(link_and_run(folder, &lines), USER_PRINTS);
    });
}

#[test]
fn an_unwinder_walks_through_our_frames() {
    for_each_route("frames.fsn", |folder, file| {
        let names = link_and_run(folder, &[&format!("-O0 -rdynamic unwinder.c {file} -ldl")]);
        assert_eq!(names, "innermost\nhesitant\ngrowing\nsaving\nmain\n");
    });
}

#[test]
fn the_assembler_puts_the_same_data_in_the_same_sections() {
    let folder = Folder::copy_of("tests/x86_64/golden");
    folder.output("compile sections.fsn --target x86-64 --emit obj -o ours.o");
    finish(Command::new("cc").args(["-c", "sections.s", "-o", "theirs.o"]).current_dir(folder.path(""))).expect(0, &[]);
    let [ours, theirs] = ["ours.o", "theirs.o"].map(|name| {
        let bytes = std::fs::read(folder.path(name)).unwrap();
        let file = object::File::parse(&bytes[..]).unwrap();
        let names = ".rodata .data.rel.ro .data .bss .tdata .tbss .init_array .fini_array .note.GNU-stack".split(' ');
        let sections = names.map(|name| file.section_by_name(name).unwrap());
        sections.map(|it| (it.flags(), it.size(), it.align(), it.data().unwrap().to_vec())).collect::<Vec<_>>()
    });
    assert_eq!(ours, theirs);
}

#[test]
fn the_command_runs_and_links_programs() {
    let folder = Folder::copy_of("examples");
    let prints = "dot product: 238\n";
    assert_eq!(folder.output("run --target x86-64 dot.fsn"), prints);
    for (emit, file) in ROUTES {
        folder.output(&format!("compile --target x86-64 dot.fsn --emit {emit} -o {file}"));
        assert_eq!(folder.output(&format!("run --target x86-64 {file}")), prints);
    }
    folder.output("link --target x86-64 dot.fsn -o dot");
    assert_eq!(finish(&mut Command::new(folder.path("dot"))).stdout, prints);
    assert_eq!(folder.output("run --target x86-64 dot"), prints);
}

#[test]
fn the_command_passes_on_arguments_statuses_and_failures() {
    let folder = Folder::copy_of("examples");
    let run = |body: &str, rest: &str| {
        folder.write("main.fsn", format!("fascine 1\nfunction @main(%count: i32) -> i32 {{\n{body}\n}}"));
        folder.fascine(&format!("run --target x86-64 main.fsn {rest}"))
    };
    run("return %count", "-- a b").expect(3, &[]);
    run("trap", "").expect(125, &["SIGILL"]);
    run("call @missing()\nreturn 0", "").expect(1, &["cc failed", "missing"]);
    run("return 0", "--machine v2").expect(1, &["--machine"]);
    run("return 0", "--interpret").expect(1, &["cannot run a program for x86-64"]);
    run("return 0", "--max-cycles 5").expect(1, &["--max-cycles"]);
}

#[test]
#[ignore = "needs clang"]
fn c_programs_print_what_they_do_when_gcc_builds_them() {
    let folder = Folder::copy_of("tests/c");
    for name in ["calls", "heap", "jumps", "lifetime", "memory", "wide"] {
        for level in ["-O0", "-O2"] {
            let printed = folder.output(&format!("run --target x86-64 --verify {level} {name}.c"));
            assert_eq!(printed, folder.read(&format!("{name}.out")), "{name} {level}");
        }
    }
}

#[test]
fn bisecting_names_the_pass_that_changes_a_program() {
    let folder = Folder::copy_of("examples");
    folder.fascine("run --target x86-64 --bisect dot.fsn").expect(0, &["no pass changes"]);
    let found = Folder::copy_of("tests/x86_64/programs").fascine("run --target x86-64 --bisect wild.fsn");
    found.expect(1, &["pass `promote-slots` changes function `main` of wild.fsn: it exits with 0 instead of 1"]);
}
