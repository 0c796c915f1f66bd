//! The linker, and ELF files.

use crate::{core, object, simulate};
use fascine_sim::{Binary, Object, Program, link};

const START: &str = ".global _start | _start: call main ;; mov r1, r0 | mov r0, 0 ;; host ;;";

/// Links objects named `a.s`, `b.s` and so on with a library that has `_start`. All go through ELF files.
fn linked(objects: &[&str], library: &[&str]) -> Result<Program, String> {
    let core = core("v4");
    let stored = |(letter, text): (char, &&str)| -> Object {
        let name = format!("{letter}.s");
        let built = object(&core, &name, text);
        assert_eq!(Binary::from_elf(&name, &built.to_elf()), Ok(Binary::Object(built.clone())));
        built
    };
    let objects: Vec<_> = ('a'..).zip(objects).map(stored).collect();
    let library: Vec<_> = ('l'..).zip(library.iter().chain([&START])).map(stored).collect();
    let program = link(&objects, &library).map_err(|error| error.to_string())?;
    assert_eq!(Binary::from_elf("a.s", &program.to_elf()), Ok(Binary::Program(program.clone())));
    Ok(program)
}

fn status(objects: &[&str], library: &[&str]) -> i32 {
    simulate(&core("v4"), &linked(objects, library).unwrap()).outcome.unwrap()
}

fn function(binding: &str, name: &str, value: i32) -> String {
    format!("{binding} {name} | {name}: mov r0, {value} | ret ;;")
}

#[test]
fn the_strongest_definition_wins() {
    let main = ".global main | main: nop | jump f ;;";
    let [weak, other_weak] = [1, 2].map(|value| function(".weak", "f", value));
    let (strong, local) = (function(".global", "f", 3), "f: trap ;;");
    assert_eq!(status(&[main, local, &weak, &other_weak], &[]), 1);
    assert_eq!(status(&[main, &weak, &strong, &other_weak], &[]), 3);
    assert_eq!(status(&[&format!("{main} {weak}"), &strong], &[]), 3);
    assert_eq!(status(&[&weak], &[&format!("{main} {strong}")]), 1);
    assert_eq!(status(&[&function(".global", "f", 4)], &[&format!("{main} {strong}")]), 4);
}

#[test]
fn library_members_come_in_only_when_needed() {
    let main = ".global main | .weak optional | main: mov r2, optional | jump first ;;";
    let library = [
        ".global second | second: add r0, r2, 5 | ret ;;",
        ".global optional | optional: call missing ;;",
        ".global first | first: jump second ;;",
    ];
    assert_eq!(status(&[main], &library), 5);
}

#[test]
fn addresses_differences_and_aliases_are_filled_in() {
    let data = r#".data | .byte 1 | .align 64 | .global "r1" | .set "r1", next+4 | .set next, table+4
        table: .word 10, 20, 30, 40"#;
    let cases = [
        (r#"ldw r0, [r9 + "r1"+4] ;; ret ;;"#, 40),
        (r#"mov r0, "r1" ;; and r0, r0, 63 | ret ;;"#, 8),
        (r#"ldw r0, [r9 + .Lp] ;; ldw r0, [r0 + 0] | ret ;; .rodata | .Lp: .word "r1"-4"#, 20),
        (r#"ldw r0, [r9 + .Lp] ;; ldw r0, [r0 + .Lp] | ret ;; .rodata | .Lp: .word "r1" - .Lp + 4"#, 40),
        ("mov r0, .La - .Lb + 1 | ret ;; .bss | .La: .zero 100 | .Lb:", -99),
        ("ldw r0, [r9 + .La+96] | ret ;; .bss | .La: .zero 100", 0),
        ("nop ;; .align 32 | mov r0, . ;; and r0, r0, 31 | ret ;;", 0),
    ];
    for (main, expected) in cases {
        assert_eq!(
            status(&[".data | .byte 9", &format!(".global main | main: {main}"), data], &[]),
            expected,
            "{main}"
        );
    }
}

#[test]
fn constructors_are_gathered_in_order() {
    for array in ["init_array", "fini_array"] {
        let main = format!(
            ".global main | main: ldw r0, [r9 + __{array}_start+4] ;;
            add r0, r0, __{array}_end - __{array}_start | ret ;;
            .{array} | .word 100"
        );
        assert_eq!(status(&[&main, &format!(".{array} | .word 200, 300")], &[]), 212);
    }
}

#[test]
fn link_errors_name_the_symbol_and_the_files() {
    let main = function(".global", "main", 0);
    let far = ".global main | main: dbnz r1, far ;; .zero 600000 | far: ret ;;";
    let cases: [(&[&str], &str); 5] = [
        (&[&main, "", &main], "`main` is defined in both a.s and c.s"),
        (&[], "`main` is undefined, and `_start` in l.s uses it"),
        (
            &[&main, "f: call g ;; call g ;; .data | .word h"],
            "`g` is undefined, and `f` in b.s uses it\n`h` is undefined, and b.s uses it",
        ),
        (&[far], "`main` in a.s cannot jump to `far`: it is too far away or misaligned"),
        (&[&main, ".bss | .zero 600000000", ".bss | .zero 600000000"], "`.bss` of c.s ends beyond 1024 MiB"),
    ];
    for (objects, message) in cases {
        assert_eq!(linked(objects, &[]).unwrap_err(), message);
    }
    assert_eq!(link(&[], &[]).unwrap_err().to_string(), "nothing defines `_start`, where a program starts");
    let mixed = [object(&core("v4"), "a.s", START), object(&core("v4 predication=cmov"), "b.s", &main)];
    assert!(
        link(&mixed, &[]).unwrap_err().to_string().starts_with("a.s has predicates as guards, but b.s has general")
    );
}

#[test]
fn a_damaged_file_is_refused_or_harmless() {
    let core = core("v4");
    let text = format!("{START} main: mov r0, x | jump .L1 ;; .L1: ret ;; .data | x: .word main - x | .bss | .zero 4");
    let built = object(&core, "a.s", &text);
    let program = link(std::slice::from_ref(&built), &[]).unwrap();
    let error = |bytes: &[u8]| Binary::from_elf("a.o", bytes).unwrap_err().to_string();
    assert_eq!(error(b"hello"), "a.o: this is not an ELF file for the modelled core");
    for mut file in [built.to_elf(), program.to_elf()] {
        // The flags of an ELF32 header are at byte 36.
        assert!(error(&[&file[..36], &[9], &file[37..]].concat()).starts_with("a.o: its code is of version 9"));
        (0..file.len()).for_each(|length| assert!(Binary::from_elf("a.o", &file[..length]).is_err()));
        for (at, change) in (0..file.len()).flat_map(|at| [(at, 0x01), (at, 0x80)]) {
            file[at] ^= change;
            let binary = Binary::from_elf("a.o", &file);
            file[at] ^= change;
            let Ok(binary) = binary else { continue };
            assert!(core.disassemble(&binary).starts_with(".version 1"));
            let program = match binary {
                Binary::Object(object) => link(&[object], &[]).ok(),
                Binary::Program(program) => Some(program),
            };
            // With no cycles to spend, the program loads and starts but never reaches the host.
            let run = program.map(|program| core.simulate(&program, &mut Default::default(), Some(0)));
            assert!(run.is_none_or(|run| run.outcome.is_err()));
        }
    }
}

#[test]
fn the_manuals_example_runs() {
    let page = std::fs::read_to_string("../docs/assembly.md").unwrap();
    let example = page.split("```").nth(1).unwrap().strip_prefix("text").unwrap();
    assert_eq!(status(&[example], &[]), 60);
}
