//! No output replaces a file that was read, or another output.

use crate::samples;
use crate::support::Folder;
use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs;

const INPUT: &str = "would replace an input";
const OUTPUT: &str = "would replace another output";

fn snapshot(folder: &Folder) -> BTreeMap<OsString, Option<Vec<u8>>> {
    let entries = fs::read_dir(folder.path("")).unwrap().map(Result::unwrap);
    entries.map(|entry| (entry.file_name(), fs::read(entry.path()).ok())).collect()
}

#[track_caller]
fn all_refused(folder: &Folder, cause: &str, lines: &[&str]) {
    let before = snapshot(folder);
    for line in lines {
        let finished = folder.fascine(line);
        assert!(finished.status == 1 && finished.stderr.contains(cause), "{line}\n{}", finished.stderr);
        assert!(snapshot(folder) == before, "`{line}` changed a file");
    }
}

#[test]
fn every_kind_of_input_is_kept() {
    let folder = samples();
    folder.write("words", "mix.fsn");
    folder.write("libours.a", "!<arch>\n");
    folder.write("core.txt", "base = \"v1\"");
    folder.write("mix.s", "");
    let lines = [
        "compile mix.fsn --stats mix.fsn",
        "run mix.fsn --stats ./mix.fsn",
        "link mix.fsn sum.s --stats sum.s",
        "compile mix.fsn --machine own.toml -o own.toml",
        "run mix.fsn --machine own.toml --stats own.toml",
        "report mix.fsn --machine own.toml -o own.toml",
        "explore mix.fsn --vary machine=v1,core.txt -o core.txt",
        "cc @words -o words",
        "cc @words --stats words",
        "cc mix.fsn -L. -lours -o libours.a",
        "cc --target x86-64 mix.fsn -Wl,--version-script=words -o words",
        "cc --target x86-64 mix.fsn -Wl,-Map,mix.fsn",
        "cc -S length.ll mix.fsn mix.s",
    ];
    all_refused(&folder, INPUT, &lines);
}

#[test]
fn two_outputs_cannot_be_one_file() {
    let folder = samples();
    folder.write("mix.ll", "");
    let lines = [
        "compile mix.fsn -o new --stats ./new",
        "link mix.fsn --stats a.out",
        "report mix.fsn -o sum.s --stats sum.s",
        "explore mix.fsn --vary registers=32 -o a.csv -o a.csv",
        "cc -c mix.fsn mix.ll",
    ];
    all_refused(&folder, OUTPUT, &lines);
}

#[cfg(unix)]
#[test]
fn links_are_seen_through_and_streams_can_be_shared() {
    let folder = samples();
    std::os::unix::fs::symlink("mix.fsn", folder.path("soft.fsn")).unwrap();
    std::os::unix::fs::symlink(".", folder.path("here")).unwrap();
    fs::hard_link(folder.path("mix.fsn"), folder.path("hard")).unwrap();
    let lines = ["compile mix.fsn -o soft.fsn", "compile soft.fsn -o here/mix.fsn", "run mix.fsn --stats hard"];
    all_refused(&folder, INPUT, &lines);
    all_refused(&folder, OUTPUT, &["compile mix.fsn -o new --stats here/new"]);
    folder.output("compile mix.fsn -o /dev/null --stats /dev/null");
    folder.output("compile mix.fsn -o - --stats -");
}

#[test]
#[ignore = "needs clang"]
fn headers_are_inputs_and_dependency_files_are_outputs() {
    let folder = samples();
    folder.write("a.h", "#define STATUS 7\n");
    folder.write("a.c", "#include \"a.h\"\nint main(void) { return STATUS; }\n");
    folder.write("b.c", "#include <a.h>\n");
    folder.write("c.S", "#include \"a.h\"\n");
    let lines = [
        "compile a.c -o a.h",
        "run a.c --stats a.h",
        "compile b.c -isystem . -o a.h",
        "cc -E a.c -o a.h",
        "cc -c c.S -o a.h",
        "cc -c a.c -MD -MF a.h",
        "cc -c a.c -MMD -MFa.c",
        "cc -c a.c -Wp,-MD,a.h",
        "cc -M a.c -MF a.h",
    ];
    all_refused(&folder, INPUT, &lines);
    all_refused(&folder, OUTPUT, &["cc -c a.c -MD -o a.d"]);
    // The second time, the outputs exist.
    for line in ["cc -c a.c -MMD", "cc -c a.c -MMD", "cc -c a.c -Wp,-MMD,a.d", "cc -MM a.c -MF a.d"] {
        folder.output(line);
        assert_eq!(folder.read("a.d"), "a.o: a.c a.h\n", "{line}");
    }
}
