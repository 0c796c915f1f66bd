//! A symbol's name stays a name in assembly. Hexagon's own tests do the same with its assembler.

use crate::samples;
use crate::support::Folder;
use std::fmt::Write;

const NAMES: &[&str] = &[
    "r0",
    "p1",
    "rax",
    "%rax",
    "$1",
    "1st",
    "a b",
    "a\"b",
    "a\\b",
    "a\tb",
    "a;;b",
    "a#b",
    "a//b/*",
    "é",
    ".Lx",
    ".L0_1",
    "a@plt",
    "-",
    "a,b",
    "a+4",
    "a:",
    "a'b",
    "[r1]",
    "\"; .zero 9; \"",
];
/// GNU assembly cannot give these to another file.
const NOT_FOR_GNU: &[&str] = &["a\nb", "\n\tret\n", ".", ".text"];

fn quoted(name: &str) -> String {
    format!("@\"{}\"", name.bytes().map(|byte| format!("\\x{byte:02x}")).collect::<String>())
}

/// `main.fsn` calls each function by name and through a pointer, and exits with the number that gave their own index.
fn write_program(folder: &Folder, names: &[&str], linkage: &str) {
    let (mut main, mut others) = ("function @main() -> i32 {\n%sum0 = add i32 0, 0\n".to_owned(), String::new());
    for (n, name) in names.iter().map(|name| quoted(name)).enumerate() {
        writeln!(others, "{linkage} function {name}() -> i32 {{\nreturn {n}\n}}").unwrap();
        writeln!(main, "%a{n}: i32 = call {name}()\nstore @callee, {name} [volatile]").unwrap();
        writeln!(main, "%f{n}: ptr = load @callee [volatile]\n%b{n}: i32 = call %f{n}()").unwrap();
        writeln!(main, "%c{n} = add %a{n}, %b{n}\n%d{n} = eq %c{n}, {}\n%e{n}: i32 = zext %d{n}", 2 * n).unwrap();
        writeln!(main, "%sum{} = add %sum{n}, %e{n}", n + 1).unwrap();
    }
    let (here, elsewhere) = if linkage == "local" { (&*others, "") } else { ("", &*others) };
    let data = "local data @callee [size 8, align 8]";
    folder.write("main.fsn", format!("fascine 1\n{data}\n{here}{main}return %sum{}\n}}\n", names.len()));
    folder.write("others.fsn", format!("fascine 1\n{elsewhere}"));
}

fn run_as_assembly(target: &str, names: &[&str], linkage: &str) {
    let folder = samples();
    write_program(&folder, names, linkage);
    for file in ["main", "others"] {
        folder.output(&format!("compile --target {target} {file}.fsn -o {file}.s"));
    }
    folder.fascine(&format!("run --target {target} main.s others.s")).expect(names.len() as i32, &[]);
}

#[test]
fn on_the_modelled_core() {
    for linkage in ["", "local"] {
        run_as_assembly("vliw", &[NAMES, NOT_FOR_GNU, &[""]].concat(), linkage);
    }
}

#[cfg(all(target_arch = "x86_64", target_os = "linux"))]
#[test]
fn on_x86_64() {
    run_as_assembly("x86-64", NAMES, "");
    run_as_assembly("x86-64", &[NAMES, NOT_FOR_GNU].concat(), "local");
}

#[test]
fn what_assembly_cannot_hold_is_refused() {
    let folder = samples();
    for target in ["x86-64", "hexagon"] {
        for name in NOT_FOR_GNU {
            write_program(&folder, &[name], "");
            folder.fascine(&format!("compile --target {target} others.fsn")).expect(1, &["symbol `"]);
        }
    }
    write_program(&folder, &["a\0b"], "");
    folder.fascine("compile others.fsn").expect(1, &["others.fsn:2", "zero byte"]);
}
