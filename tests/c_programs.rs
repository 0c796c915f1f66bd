//! The programs in `tests/c`, each beside what a native build with gcc and glibc printed, and the kernels.

mod support;

use support::{Folder, MACHINES, source};

/// Runs a program at every level, on every machine, and in the interpreter.
fn check(name: &str) {
    let folder = Folder::copy_of("tests/c");
    let expected = folder.read(&format!("{name}.out"));
    for flags in ["-O0", "-O1", "-O3", "--interpret", "-O3 --check-regions"].iter().chain(MACHINES) {
        let line = format!("run {name}.c --verify --dir . --max-cycles 200000000 -fforce-enable-int128 {flags}");
        assert_eq!(folder.output(&line), expected, "{flags}");
    }
}

macro_rules! programs {
    ($($name:ident)*) => {$(
        #[test]
        #[ignore = "needs clang"]
        fn $name() {
            check(stringify!($name));
        }
    )*};
}

programs!(calls dates files fixed_point heap intrinsics jumps lifetime loops math memory packed printf rounding stencils strings wide);

#[test]
#[ignore = "needs clang"]
fn dsp_idioms_become_the_instructions_that_their_comments_name() {
    let folder = Folder::copy_of("tests/c");
    for file in ["fixed_point.c", "loops.c", "packed.c"] {
        let (source, assembly) = (folder.read(file), folder.output(&format!("compile {file}")));
        let claims: Vec<&str> = source.lines().filter_map(|line| line.strip_prefix("/* uses ")).collect();
        assert!(claims.len() >= 5);
        for claim in claims {
            let words: Vec<&str> = claim.split([' ', '(', ',']).collect();
            let (instruction, function) = (words[0], words[3]);
            let body = assembly.split_once(&format!("\n{function}:")).unwrap().1.split_once(".size").unwrap().0;
            // A load that runs ahead of its iteration takes its dismissible form.
            let is_claimed = |word: &str| word == instruction || word.replace(".d.", ".") == instruction;
            assert!(body.split_whitespace().any(is_claimed), "no `{instruction}` in {function}:{body}");
        }
    }
}

#[test]
#[ignore = "needs clang"]
fn an_intrinsic_refuses_what_its_instruction_cannot_take() {
    let folder = Folder::copy_of("tests/programs");
    for shift in ["n", "32"] {
        let program = format!("#include <fascine_dsp.h>\nint f(int n) {{ return fascine_pack_h2(n, n, {shift}); }}");
        folder.write("shift.c", program);
        folder.fascine("compile shift.c").expect(1, &["`__fascine_pack_h2`", "pack.h2 rx, ra, rb, c"]);
    }
}

#[test]
#[ignore = "needs clang"]
fn kernels_give_the_checksums_of_a_native_build() {
    let folder = Folder::copy_of("benches/kernels");
    let harness = source("benches/kernels/harness");
    for (kernel, checksum) in folder.read("checksums.txt").lines().map(|line| line.split_once(' ').unwrap()) {
        for flags in ["-O2", "-O3", "-O3 --check-regions"] {
            let mut command = folder.command(&format!("run --verify -ffp-contract=off {kernel}.c {flags}"));
            command.args([harness.join("main.c"), harness.join("data.c")]).arg("-I").arg(&harness);
            let finished = support::finish(&mut command);
            assert_eq!(finished.expect(0, &[]).stdout.split(' ').next(), Some(checksum), "{kernel} {flags}");
        }
    }
}

#[test]
#[ignore = "needs clang"]
fn clang_gets_its_options_and_sees_the_core_and_not_arm() {
    let folder = Folder::copy_of("tests/programs");
    std::fs::create_dir(folder.path("headers")).unwrap();
    folder.write("headers/base.h", "#define BASE 30\n");
    let program = "#include <base.h>
        #if !defined __fascine__ || defined __arm__ || defined __ARM_ARCH || defined GONE
        #error
        #endif
        int triple(int);
        int main(void) {
            int unused;
            unsigned long long start = __builtin_readcyclecounter();
            return BASE + triple(MORE) + ((char)-1 < 0) + (__builtin_readcyclecounter() > start);
        }";
    folder.write("options.c", program);
    folder.fascine("run options.c triple.ll -I headers -DMORE=4 -D GONE -UGONE -Wall -g").expect(44, &["unused"]);
}

#[test]
#[ignore = "needs clang"]
fn errors_in_c_are_located_in_the_c() {
    let folder = Folder::copy_of("tests/programs");
    folder.write("typo.c", "int main(void) {\n    return 1 +;\n}\n");
    folder.fascine("compile typo.c -o typo.s").expect(1, &["typo.c:2:15", "expected expression"]);
    assert!(!folder.path("typo.s").exists());
    folder.write("foreign.c", "int main(void) {\n\n    __asm__(\"wfi\");\n}\n");
    folder.fascine("compile foreign.c").expect(1, &["foreign.c:3", "inline assembly", "__asm__(\"wfi\");"]);
}

#[test]
#[ignore = "needs clang"]
fn a_failed_assertion_names_itself_and_aborts() {
    let folder = Folder::copy_of("tests/programs");
    folder.write("wrong.c", "#include <assert.h>\nint main(int count, char **words) { assert(count == 2); }\n");
    folder.fascine("run wrong.c").expect(134, &["wrong.c:2: main: assertion failed: count == 2"]);
}

#[test]
#[ignore = "needs clang"]
fn a_program_may_define_a_function_of_the_library() {
    let folder = Folder::copy_of("tests/programs");
    let program = "int strcmp(const char *, const char *);
        int strdup(int x) { return x + 1; }
        int main(int count, char **words) { return strdup(count) + !strcmp(words[1], \"x\"); }";
    folder.write("own.c", program);
    for flags in ["", "--interpret"] {
        folder.fascine(&format!("run own.c -O0 -fno-builtin {flags} -- x")).expect(4, &[]);
    }
}
