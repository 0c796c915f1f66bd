//! Runs of zeros in data cost no memory, and what is too large is refused before it is compiled.

use crate::samples;
use crate::support::{Folder, finish};
use std::fs::File;
use std::io::{Read, Seek, SeekFrom};

/// A word, some zeros and another word. `main` gives the sum of both and of a word between them.
fn module(zeros: u64) -> String {
    let ty = format!("{{i32, [{zeros} x i8], i32}}");
    format!(
        "@g = global {ty} {{i32 40, [{zeros} x i8] zeroinitializer, i32 2}}
        define i32 @main() {{
            %first = load volatile i32, ptr @g
            %middle = load volatile i32, ptr getelementptr (i8, ptr @g, i32 4096)
            %last = load volatile i32, ptr getelementptr ({ty}, ptr @g, i32 0, i32 2)
            %ends = add i32 %first, %last
            %sum = add i32 %ends, %middle
            ret i32 %sum
        }}"
    )
}

/// Has the command write a gigabyte of data with less room than that, and finds both words in the file.
fn fits_in_little_memory(folder: &Folder, line: &str) {
    const ZEROS: u64 = 1_000_000_000;
    folder.write("large.ll", module(ZEROS));
    let script = format!("ulimit -d 700000 && exec \"$0\" {line} large.ll -j1 -o large");
    let mut shell = std::process::Command::new("sh");
    shell.args(["-c", &script, env!("CARGO_BIN_EXE_fascine")]).current_dir(folder.path(""));
    finish(shell.env("FASCINE_CACHE", folder.path("cache"))).expect(0, &[]);
    let (mut file, mut head, mut last) = (File::open(folder.path("large")).unwrap(), vec![0; 1 << 16], [0; 4]);
    file.read_exact(&mut head).unwrap();
    let start = head.windows(1000).rposition(|bytes| bytes[0] == 40 && bytes[1..] == [0; 999]).unwrap();
    file.seek(SeekFrom::Start(start as u64 + 4 + ZEROS)).and_then(|_| file.read_exact(&mut last)).unwrap();
    assert_eq!(last, [2, 0, 0, 0], "{line}");
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "needs Linux's limit on memory")]
fn objects_and_programs_are_written_without_spelling_out_their_zeros() {
    for line in ["compile --emit obj", "link", "compile --emit obj --target x86-64"] {
        fits_in_little_memory(&samples(), line);
    }
}

#[test]
fn data_with_a_long_run_is_right_when_it_runs() {
    let folder = samples();
    folder.write("a.ll", module(3_000_000));
    folder.output("compile a.ll --emit obj");
    folder.output("link a.o");
    folder.write("again.s", folder.output("disassemble a.o"));
    let native = cfg!(all(target_arch = "x86_64", target_os = "linux")).then_some("a.ll --target x86-64");
    for words in ["a.ll", "a.ll --interpret", "a.out", "again.s"].into_iter().chain(native) {
        folder.fascine(&format!("run {words}")).expect(42, &[]);
    }
}

#[test]
fn zeros_that_the_source_spells_out_become_a_run() {
    let folder = samples();
    folder.write("a.ll", format!("@g = global [5002 x i8] c\"a{}b\"", "\\00".repeat(5000)));
    folder.write("a.fsn", format!("fascine 1\ndata @g = i8 97, {}98", "0, ".repeat(5000)));
    for file in ["a.ll", "a.fsn"] {
        assert!(folder.output(&format!("compile {file} --emit ir")).contains("= \"a\", 5001: \"b\"\n"), "{file}");
        for target in ["vliw", "x86-64", "hexagon"] {
            let assembly = folder.output(&format!("compile {file} --target {target}"));
            assert!(assembly.contains("\t.ascii \"a\"\n\t.zero 5000\n\t.ascii \"b\"\n"), "{assembly}");
        }
    }
}

#[test]
fn too_much_data_is_refused_before_the_first_pass() {
    let folder = samples();
    let data = "data @a [size 1000000000] = i8 1\ndata @b [size 1000000000] = i8 1\ndata @c [size 1000000000] = i8 1\n";
    folder.write("a.fsn", format!("{}\n{data}", folder.read("mix.fsn")));
    for target in ["vliw", "x86-64", "hexagon"] {
        let line = format!("compile a.fsn --target {target} --stop-after promote-slots");
        folder.fascine(&line).expect(1, &["a.fsn", "`c`", "2 GiB"]);
    }
}
