//! Line tables, as gdb reads them.

use crate::support::{Folder, finish};
use object::{Object, ObjectSection};
use std::process::Command;

const PROGRAM: &str = r#"#include "twice.h"
volatile int seen;
__attribute__((noinline)) int inner(int n) {
    seen = n;
    seen = twice(seen);
    return seen;
}
__attribute__((noinline)) int outer(int n) {
    int result = inner(n + 1);
    seen = 0;
    return result;
}
int main(int count, char **words) {
    seen = 1;
    return outer(count) - 4;
}
"#;
const HEADER: &str = "static inline __attribute__((always_inline)) int twice(int n) {\n    return n * 2;\n}\n";

fn folder() -> Folder {
    let folder = Folder::copy_of("tests/x86_64/golden");
    folder.write("naïve.c", PROGRAM);
    folder.write("twice.h", HEADER);
    folder
}

#[test]
#[ignore = "needs clang and gdb"]
fn gdb_stops_on_a_line_and_shows_the_callers() {
    let folder = folder();
    for (level, route, file) in [("-O0", "-c", "ours.o"), ("-O2", "-c", "ours.o"), ("-O2", "-S", "ours.s")] {
        folder.output(&format!("cc --target x86-64 -g {level} {route} naïve.c -o {file}"));
        folder.output(&format!("cc --target x86-64 {file} -o program"));
        let steps = ["break naïve.c:4", "break twice.h:2", "run", "backtrace", "continue", "continue"];
        let mut gdb = Command::new("gdb");
        gdb.args(["-nx", "-batch", "program"]).args(steps.iter().flat_map(|step| ["-ex", step]));
        let shown = finish(gdb.env("LC_ALL", "C.UTF-8").env_remove("DEBUGINFOD_URLS").current_dir(folder.path("")));
        let frames = shown.stdout.lines().filter(|line| line.starts_with('#'));
        let expected = [("inner ()", "naïve.c:4"), ("outer ()", "naïve.c:9"), ("main ()", "naïve.c:15")];
        let right = frames.zip(expected).filter(|(frame, (name, at))| frame.contains(name) && frame.ends_with(at));
        assert_eq!(right.count(), 3, "{level} {route}: {shown:?}");
        for text in ["4\t    seen = n;", "2\t    return n * 2;", "exited normally"] {
            assert!(shown.stdout.contains(text), "{level} {route}: no `{text}` in {shown:?}");
        }
    }
}

#[test]
#[ignore = "needs clang"]
fn line_tables_do_not_change_the_code() {
    let folder = Folder::copy_of("tests/c");
    let [with, without] = ["-g", ""].map(|flag| {
        folder.output(&format!("compile --target x86-64 --emit obj {flag} printf.c"));
        let bytes = std::fs::read(folder.path("printf.o")).unwrap();
        let file = object::File::parse(&bytes[..]).unwrap();
        assert_eq!(file.section_by_name(".debug_line").is_some(), flag == "-g");
        file.section_by_name(".text").unwrap().data().unwrap().to_vec()
    });
    assert_eq!(with, without);
}
