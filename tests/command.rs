//! The command as a user meets it, with no clang. The programs are in `tests/programs`.

mod support;

use fascine::Options;
use std::fs;
use std::process::Stdio;
use support::{Folder, MACHINES, finish};

const GREETING: &str = "rod -333333333333\n";

fn programs() -> Folder {
    Folder::copy_of("tests/programs")
}

#[test]
fn a_program_prints_copies_and_divides_on_every_machine_with_no_clang() {
    let folder = programs();
    for flags in MACHINES.iter().chain(&["-O0", "-O1", "-O3", "--interpret"]) {
        let mut command = folder.command(&format!("run greet.ll --verify {flags} -- rod -w"));
        assert_eq!(finish(command.env("PATH", "")).expect(3, &["operations"]).stdout, GREETING, "{flags}");
        folder.fascine(&format!("run jump.ll --verify {flags}")).expect(41, &[]);
    }
}

#[test]
fn the_aligned_words_around_the_first_constant_can_be_read() {
    let folder = programs();
    let program = "@text = constant [4 x i8] c\"rod\\00\"
        declare i32 @strlen(ptr)
        define i32 @main() {
          %length = call i32 @strlen(ptr @text)
          ret i32 %length
        }\n";
    // Each symbol moves the start of the interpreter's data by a word.
    for more in ["", "@more = global i8 0\n"] {
        folder.write("first.ll", [program, more].concat());
        folder.fascine("run first.ll --interpret").expect(3, &[]);
    }
}

#[test]
fn every_kind_of_file_runs() {
    let folder = programs();
    folder.output("compile triple.ll --emit ir -o triple.fsn");
    folder.output("compile triple.fsn -o triple.s");
    folder.output("compile triple.ll --emit obj");
    assert_eq!(folder.output("compile triple.ll"), folder.read("triple.s"));
    for file in ["triple.ll", "triple.fsn", "triple.s", "triple.o"] {
        folder.fascine(&format!("run caller.ll {file}")).expect(42, &["cycles"]);
    }
    folder.fascine("run triple.s --interpret").expect(1, &["triple.s: this is machine code"]);
}

#[test]
fn a_linked_program_runs_on_the_machine_that_it_was_built_for() {
    let folder = programs();
    folder.output("link caller.ll triple.ll --machine v8 -o linked");
    let direct = folder.fascine("run caller.ll triple.ll --machine v8");
    // The program's name is an argument, which the start-up code copies: these two are as long as each other.
    fs::rename(folder.path("linked"), folder.path("nine_long")).unwrap();
    assert_eq!(folder.fascine("run nine_long").expect(42, &[]).stderr, direct.stderr);
    folder.fascine("run nine_long triple.ll").expect(1, &["cannot be linked again"]);
    let listing = folder.output("disassemble nine_long");
    assert!(["triple", "_start", "host"].iter().all(|word| listing.contains(word)), "{listing}");
    assert!(!listing.contains("printf"), "members that are not needed stay out");
}

#[test]
fn an_object_is_disassembled() {
    let folder = programs();
    folder.output("compile triple.ll --emit obj --machine lx");
    let listing = folder.output("disassemble triple.o");
    assert!(listing.contains("triple") && listing.contains("ret"), "{listing}");
    folder.fascine("disassemble triple.ll").expect(1, &["triple.ll"]);
}

#[test]
fn a_compilation_can_stop_after_any_pass_and_go_on_from_the_text() {
    let folder = programs();
    for pass in Options::passes() {
        folder.output(&format!("compile triple.ll --stop-after {pass} -o stopped.fsn"));
        folder.fascine("run caller.ll stopped.fsn --verify").expect(42, &[]);
        folder.fascine(&format!("run caller.ll triple.ll --stop-after {pass}")).expect(42, &["interpreted"]);
    }
    let first = Options::passes().next().unwrap();
    folder.fascine(&format!("compile triple.ll --print-after {first}")).expect(0, &[first, "@triple"]);
}

#[test]
fn a_disabled_pass_does_not_run() {
    let folder = programs();
    let stores = |flags: &str| {
        folder.output(&format!("compile unsound.ll --stop-after legalize {flags}")).matches("store").count()
    };
    assert_eq!((stores(""), stores("--disable memory,promote-slots")), (1, 2));
    folder.fascine("compile unsound.ll --disable select").expect(1, &["`select` is required"]);
}

#[test]
fn bisecting_blames_the_pass_that_changes_a_program_and_no_other() {
    let folder = programs();
    folder.fascine("run greet.ll --bisect -- rod").expect(0, &["no pass changes"]);
    folder
        .fascine("run unsound.ll --bisect")
        .expect(1, &["`promote-slots`", "function `main`", "exits with 1 instead of 2"]);
    folder.fascine("run wild.ll --bisect").expect(125, &["before any pass"]);
}

#[test]
fn a_program_gets_its_input_and_only_the_folders_that_it_is_given() {
    let folder = programs();
    fs::create_dir(folder.path("open")).unwrap();
    folder.write("open/inside", "within\n");
    folder.write("outside", "without\n");
    let piped = finish(folder.command("run cat.ll").stdin(fs::File::open(folder.path("outside")).unwrap()));
    assert_eq!(piped.expect(0, &[]).stdout, "without\n");
    assert_eq!(folder.output("run cat.ll --dir open -- open/inside"), "within\n");
    for rest in ["-- open/inside", "--dir open -- outside", "--dir open -- open/../outside"] {
        folder.fascine(&format!("run cat.ll {rest}")).expect(3, &[]);
    }
    folder.fascine("run cat.ll --dir absent").expect(1, &["--dir absent"]);
}

#[test]
fn a_fault_or_a_runaway_is_named() {
    let folder = programs();
    for flags in ["", "--interpret"] {
        folder.fascine(&format!("run endless.ll --max-cycles 5000 {flags}")).expect(125, &["5000", "main"]);
        folder.fascine(&format!("run wild.ll {flags}")).expect(125, &["main"]);
    }
    folder.fascine("run caller.ll").expect(1, &["triple"]);
    folder.fascine("run caller.ll --interpret").expect(125, &["`triple` is not defined"]);
}

#[test]
fn statistics_agree_with_the_summary() {
    let folder = programs();
    let finished = folder.fascine("run greet.ll --stats figures.json -- rod");
    let figures: serde_json::Value = serde_json::from_str(&folder.read("figures.json")).unwrap();
    finished.expect(2, &[&format!("{} cycles, {} operations", figures["cycles"], figures["operations"])]);
    assert!(Options::passes().all(|pass| figures["passes"][pass].is_f64()), "{figures}");
    let counts = [&figures["copies"]["inserted"], &figures["copies"]["remaining"], &figures["spills"]];
    assert!(counts.iter().all(|count| count.is_u64()), "{figures}");
}

#[test]
fn the_last_of_a_repeated_option_counts_and_a_machine_file_equals_its_settings() {
    let folder = programs();
    folder.write("slow.toml", "base = 'v1'\nlatency.load = 9\n");
    let cycles = |flags: &str| folder.fascine(&format!("run greet.ll {flags} -- rod")).expect(2, &[]).stderr.clone();
    let slow = cycles("--machine slow.toml");
    assert_eq!(cycles("-O0 -O2 --machine v8 --machine v1 --set latency.load=2 --set latency.load=9 -j1"), slow);
    assert_ne!(cycles("--machine v1"), slow);
}

#[test]
fn an_error_shows_its_file_line_and_text_and_leaves_the_output_alone() {
    let folder = programs();
    folder.write("kept", "as it was");
    let cases = [
        ("bad.ll", "define i32 @f() {\n  ret i32 %nothing\n}\n", "compile bad.ll -o kept"),
        ("bad.fsn", "fascine 1\nnonsense here\n", "compile bad.fsn -o kept"),
        ("bad.s", ".version 1\n  frobnicate r1\n", "link bad.s -o kept"),
        ("bad.toml", "base = 'v2'\nissue_width = 99\n", "compile triple.ll --machine bad.toml -o kept"),
    ];
    for (file, text, line) in cases {
        folder.write(file, text);
        folder.fascine(line).expect(1, &[&format!("{file}:2"), text.lines().nth(1).unwrap().trim()]);
        assert_eq!(folder.read("kept"), "as it was");
    }
}

#[cfg(unix)]
#[test]
fn an_output_that_is_a_link_or_an_open_stream_stays_one() {
    let folder = programs();
    let text = folder.output("compile triple.ll --emit ir");
    folder.write("log", "earlier\n");
    let log = fs::File::options().append(true).open(folder.path("log")).unwrap();
    finish(folder.command("compile triple.ll --emit ir -o /dev/stdout").stdout(log)).expect(0, &[]);
    assert_eq!(folder.read("log"), format!("earlier\n{text}"));
    std::os::unix::fs::symlink("log", folder.path("link")).unwrap();
    folder.output("compile triple.ll --emit ir -o link");
    assert_eq!(folder.read("log"), text);
}

#[test]
fn a_mistaken_command_line_is_explained() {
    let folder = programs();
    folder.write("binary.ll", b"\n\xff");
    folder.write("notes.txt", "words");
    folder.write("main.c", "int main(void) {}");
    let cases = [
        ("compile absent.ll", 1, "cannot read absent.ll"),
        ("compile binary.ll", 1, "binary.ll:2"),
        ("run notes.txt", 1, "notes.txt: not a .fsn"),
        ("compile triple.ll -o triple.ll", 1, "would replace an input"),
        ("compile triple.ll -o absent/triple.s", 1, "cannot write absent/triple.s"),
        ("compile triple.ll --machine v5", 1, "unknown machine `v5`"),
        ("compile triple.ll --set regsters=32", 1, "`registers`"),
        ("compile triple.ll --disable nothing", 1, "`nothing` does not exist"),
        ("compile triple.ll --stop-after if-covert", 1, "did you mean `if-convert`?"),
        ("compile triple.ll --machine v44", 1, "did you mean `v4`?"),
        ("compile triple.ll --verfy", 1, "--verify"),
        ("compile --help", 0, ""),
        ("compile triple.ll -O7", 1, "-O0 to -O3"),
        ("compile main.c", 1, "C needs clang"),
    ];
    for (line, status, message) in cases {
        finish(folder.command(line).env("PATH", "").env_remove("FASCINE_CLANG")).expect(status, &[message]);
    }
}

#[test]
fn runs_share_a_cache_and_do_without_one() {
    let folder = programs();
    let start = |cache: &str| {
        let mut command = folder.command("run greet.ll -- rod");
        command.env("FASCINE_CACHE", folder.path(cache)).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap()
    };
    // No folder can be made under a file.
    for run in ["cache", "cache", "cache", "greet.ll/cache"].map(start) {
        assert_eq!(run.wait_with_output().unwrap().stdout, GREETING.as_bytes());
    }
    let machine = fs::read_dir(folder.path("cache")).unwrap().next().unwrap().unwrap().path();
    let written = || fs::metadata(machine.join("printf")).unwrap().modified().unwrap();
    let before = written();
    fs::write(machine.join("start"), "damaged").unwrap();
    assert_eq!(start("cache").wait_with_output().unwrap().stdout, GREETING.as_bytes());
    assert_eq!(written(), before);
    assert_ne!(fs::read(machine.join("start")).unwrap(), b"damaged");
}
