//! A simulated program gets no file outside its folders, and only so much of the host's memory.

use crate::samples;
use crate::support::Folder;
use std::fs;

const GROW_HEAP: u32 = 2;
const OPEN: u32 = 3;
const WRITE: u32 = 6;
const REMOVE: u32 = 8;
const RENAME: u32 = 9;
const DENIED: i32 = 13;

/// Lines that ask the host for a service, and leave its answer in `%answer`.
fn ask(service: u32, arguments: &[&str]) -> String {
    let arguments: Vec<_> = arguments.iter().copied().chain(["i32 0"; 7]).take(7).collect();
    format!("%wide: i64 = call @__host(i32 {service}, {})\n%answer: i32 = trunc %wide", arguments.join(", "))
}

fn write_program(folder: &Folder, data: &str, body: &str) {
    folder.write("program.fsn", format!("fascine 1\n{data}\nfunction @main() -> i32 {{\n{body}\n}}\n"));
}

/// The `errno` of a service on two paths, or on one and a mode.
fn errno(folder: &Folder, service: u32, path: &str, other: Result<&str, u32>) -> i32 {
    let data = format!("constant @path = \"{path}\"\nconstant @other = \"{} \"", other.unwrap_or_default());
    let rest = match other {
        Ok(other) => ["@other".to_owned(), format!("i32 {}", other.len())],
        Err(mode) => [format!("i32 {mode}"), "i32 0".to_owned()],
    };
    let call = ask(service, &["@path", &format!("i32 {}", path.len()), &rest[0], &rest[1]]);
    write_program(folder, &data, &format!("{call}\n%failed = min %answer, 0\n%errno = sub 0, %failed\nreturn %errno"));
    folder.fascine("run program.fsn --dir in").status
}

#[cfg(unix)]
#[test]
fn no_path_leads_out_of_the_folders() {
    let folder = samples();
    ["in", "in/deep", "inner"].iter().for_each(|name| fs::create_dir(folder.path(name)).unwrap());
    ["in/own", "secret", "inner/secret"].iter().for_each(|name| folder.write(name, "as it was"));
    let links = [("in/up", ".."), ("in/file", "../secret"), ("in/dangling", "../new"), ("in/deep/back", "../secret")];
    for (link, target) in links.into_iter().chain([("in/near", "own"), ("in/loop", "loop")]) {
        std::os::unix::fs::symlink(target, folder.path(link)).unwrap();
    }
    let (read, create) = (Err(1), Err(2 | 8 | 16));
    let absolute = |name| folder.path(name).display().to_string();
    for path in ["in/own", "in/near", "in/deep/../own", &absolute("in/own")] {
        assert_eq!(errno(&folder, OPEN, path, read), 0, "{path}");
    }
    for path in ["secret", "in/../secret", "inner/secret", "in/up/secret", "in/up/new", &absolute("secret")] {
        let asked = [(OPEN, read), (OPEN, create), (REMOVE, read), (RENAME, Ok("in/taken"))];
        assert_eq!(asked.map(|(service, other)| errno(&folder, service, path, other)), [DENIED; 4], "{path}");
        assert_eq!(errno(&folder, RENAME, "in/own", Ok(path)), DENIED, "{path}");
    }
    // One level up, this link points out of the folder.
    assert_eq!(errno(&folder, RENAME, "in/deep/back", Ok("in/moved")), 0);
    for path in ["in/file", "in/dangling", "in/moved", "in/loop"] {
        assert_eq!([read, create].map(|mode| errno(&folder, OPEN, path, mode)), [DENIED; 2], "{path}");
    }
    assert_eq!(errno(&folder, OPEN, &format!("in/{}own", "./".repeat(2048)), read), 22);
    assert_eq!(["secret", "inner/secret"].map(|name| folder.read(name)), ["as it was"; 2]);
    assert!(!folder.path("new").exists());
}

#[cfg(unix)]
#[test]
fn no_answer_tells_what_is_outside_the_folders() {
    let folder = samples();
    ["a", "a/real", "a/in"].iter().for_each(|name| fs::create_dir(folder.path(name)).unwrap());
    ["a/in/own", "a/file"].iter().for_each(|name| folder.write(name, "as it was"));
    // The folder is given by the name of the first link.
    for (link, target) in [("in", "a/in"), ("a/link", "in"), ("a/in/around", "../real/../in/own")] {
        std::os::unix::fs::symlink(target, folder.path(link)).unwrap();
    }
    for path in ["in/own", "a/in/own", "a/../a/in/own", "in/../in/own"] {
        assert_eq!(errno(&folder, OPEN, path, Err(1)), 0, "{path}");
    }
    for outside in ["real", "none", "file", "link"] {
        for path in [format!("a/{outside}/../../in/own"), format!("in/../{outside}/own")] {
            let asked = [(OPEN, Err(1)), (REMOVE, Err(0)), (RENAME, Ok("in/taken"))];
            assert_eq!(asked.map(|(service, other)| errno(&folder, service, &path, other)), [DENIED; 3], "{path}");
        }
    }
    assert_eq!(errno(&folder, OPEN, "in/around", Err(1)), DENIED);
    assert_eq!(["in/none/../own", "in/own/../own"].map(|path| errno(&folder, OPEN, path, Err(1))), [2, 20]);
}

#[test]
fn open_files_and_the_heap_run_out() {
    let folder = samples();
    let open = ask(OPEN, &["@path", "i32 5", "i32 1"]);
    let body = format!(
        "goto more\nmore:\n%last: i32 = phi entry: 0, more: %answer\n{open}
        %opened = ge %answer, 0\nbranch %opened, more, done\ndone:\nreturn %last"
    );
    for flags in ["", "--interpret"] {
        write_program(&folder, "constant @path = \"sum.s\"", &body);
        folder.fascine(&format!("run program.fsn --dir . {flags}")).expect(255, &[]);
    }
    for (flags, bytes, is_given) in [("", 1 << 20, 1), ("", 1 << 30, 0), ("--interpret", 3 << 29, 0)] {
        let grow = ask(GROW_HEAP, &[&format!("i32 {bytes}")]);
        write_program(&folder, "", &format!("{grow}\n%given = minu %answer, 1\nreturn %given"));
        folder.fascine(&format!("run program.fsn {flags}")).expect(is_given, &["operations"]);
    }
}

#[test]
fn endless_recursion_and_endless_output_are_stopped() {
    let folder = samples();
    write_program(&folder, "", "%inner: i32 = call @main()\n%more = add %inner, 1\nreturn %more");
    for flags in ["", "--interpret"] {
        folder.fascine(&format!("run program.fsn {flags}")).expect(125, &["stack"]);
    }
    let print = ask(WRITE, &["i32 1", "@text", "i32 1000000"]);
    write_program(&folder, "data @text [size 1000000]", &format!("goto more\nmore:\n{print}\ngoto more"));
    folder.fascine("run program.fsn --bisect").expect(125, &["prints more than 64 MiB"]);
    let explored = folder.fascine("explore program.fsn --vary registers=32");
    assert!((explored.stdout + &explored.stderr).contains("prints more than 64 MiB"));
}

/// Each call enters a run of idle bundles one word further on, and so makes a new block.
#[test]
fn translated_code_runs_out() {
    let folder = samples();
    let start = ".global main\nmain: mov r9, .Lruns\n;;\n.Lnext: call r9\n;;\nadd r9, r9, 4\njump .Lnext\n;;\n";
    let run = "nop\n;;\n".repeat(63) + "ret\n;;\n";
    folder.write("runs.s", format!("{start}.Lruns:\n{}", run.repeat(1050)));
    folder.fascine("run runs.s").expect(125, &["more code than the simulator translates"]);
}
