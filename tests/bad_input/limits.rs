//! Each limit of `docs/limits.md`: what is at it is taken, where that is quick, and what is past it is refused.

use crate::samples;
use crate::support::Folder;

const GIB: u64 = 1 << 30;

#[track_caller]
fn check(folder: &Folder, line: &str, file: &str, text: impl Fn(u64) -> String, most: u64, messages: &[&str]) {
    folder.write(file, text(most));
    folder.output(&format!("{line} {file}"));
    folder.write(file, text(most + 1));
    folder.fascine(&format!("{line} {file}")).expect(1, messages);
}

fn function(body: &str) -> String {
    format!("fascine 1\nfunction @f(%p: ptr) {{\n{body}\nreturn\n}}\n")
}

#[test]
fn of_types() {
    let folder = samples();
    let nested =
        |depth| format!("@g = global {}i8{} undef", "[1 x ".repeat(depth as usize), "]".repeat(depth as usize));
    check(&folder, "compile", "a.ll", nested, 100, &["a.ll:1", "nested more than 100 deep"]);
    let copy = |ty: String| format!("define void @f(ptr %p) {{\n%x = load {ty}, ptr %p\nret void\n}}");
    check(&folder, "compile", "a.ll", |bits| copy(format!("i{bits}")), 4096, &["a.ll:2", "i4097"]);
    check(&folder, "compile", "a.ll", |count| copy(format!("[{count} x i8]")), 4096, &["a.ll:2", "4096 scalars"]);
    check(&folder, "compile", "a.fsn", |bits| function(&format!("%x: i{bits} = load %p")), 128, &["a.fsn:3", "128"]);
}

#[test]
fn of_frames_and_objects() {
    let folder = samples();
    let data = |size: u64, align: u64| format!("fascine 1\ndata @d [size {size}, align {align}]\n");
    for (target, largest) in [("vliw", GIB), ("hexagon", GIB), ("x86-64", 2 * GIB - 2)] {
        let line = format!("compile --target {target}");
        let slot = |size: u64, align: u64| function(&format!("slot $s [size {size}, align {align}]\nstore %p, $s"));
        check(&folder, &line, "a.fsn", |half| slot(half * GIB / 2 + GIB / 4, 4), 0, &["a.fsn:2", "536870912"]);
        check(&folder, &line, "a.fsn", |log| slot(4, 1 << log), 20, &["a.fsn:2", "1048576"]);
        check(&folder, &line, "a.fsn", |size| data(size, 1), largest, &["a.fsn", "`d`"]);
        check(&folder, &line, "a.fsn", |log| data(4, 1 << log), 28, &["a.fsn:2", "268435456"]);
    }
}

#[test]
fn of_assembly_and_programs() {
    let folder = samples();
    let zeros = |count| format!(".bss\n.zero {count}\n.data\n.zero 4\n");
    check(&folder, "cc -c", "a.s", zeros, GIB - 4, &["a.s:4", "1024 MiB"]);
    check(&folder, "cc -c", "a.s", |log| format!(".bss\n.align {}\n", 1_u64 << log), 28, &["a.s:2", "268435456"]);
    let zeros = |count| format!(".bss\n.zero {}\n", count * (GIB - 4));
    check(&folder, "link sum.s", "a.s", zeros, 0, &["a.s", "1024 MiB"]);
}

#[test]
fn of_machines() {
    let folder = samples();
    let line = "compile mix.fsn --machine";
    for (key, most) in [("issue_width", 8), ("registers", 64), ("units.mem", 8), ("latency.load", 64)] {
        check(&folder, line, "m.toml", |value| format!("{key} = {value}"), most, &["m.toml:1", &format!("to {most}")]);
    }
    let deep = |text: &str| folder.read("own.toml").replace("x * 3 ^ 1", &text.repeat(100_000));
    for text in
        [deep("("), deep("-"), deep("x+"), format!("a = {}", "[".repeat(100_000)), "a.".repeat(100_000) + "a = 1"]
    {
        folder.write("m.toml", text);
        folder.fascine(&format!("{line} m.toml")).expect(1, &["m.toml:"]);
    }
}

#[test]
fn of_files() {
    let folder = samples();
    // It is sparse, and is never read.
    std::fs::File::create(folder.path("huge.ll")).unwrap().set_len(2 * GIB + 1).unwrap();
    folder.fascine("compile huge.ll").expect(1, &["huge.ll", "more than 2 GiB"]);
    folder.write("itself", "@itself");
    folder.fascine("cc @itself").expect(1, &["includes itself"]);
}
