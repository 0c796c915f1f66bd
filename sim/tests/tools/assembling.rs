//! The assembler's errors, and the disassembler.

use crate::{core, expand, object, program};
use fascine_sim::Binary;
use std::io::Write;

#[test]
fn errors_give_the_line_and_the_cause() {
    let cases = [
        ("nop | ad r1, r2, r3", "2: unknown operation `ad`; did you mean `add`?"),
        ("add r1, r2", "1: `add` is written `add rx, ra, rb` or `add rx, ra, b`"),
        ("add r1, r2, r3 r4", "1: `add` is written `add rx, ra, rb` or `add rx, ra, b`"),
        ("add r1, r2, r32", "1: expected a general register, `r0` to `r31`, not `r32`"),
        ("movd d1, d2", "1: expected a pair register, `d0` to `d30`, not `d1`"),
        ("(r4) mov r1, r2", "1: expected a predicate register, `p0` to `p7`, not `r4`"),
        ("(p0) ret", "1: `ret` takes no guard"),
        ("(p0 ret", "1: expected `)`, not `ret`"),
        ("ldw.d r1, [r2 + 0]", "1: this machine has no `ldw.d rx, [ra + b]`"),
        ("shl r1, r2, 32", "1: `shl` takes a number from 0 to 31"),
        ("shl r1, r2, x", "1: `shl` takes a number from 0 to 31"),
        ("mov r1, 0x100000000", "1: 4294967296 does not fit in 32 bits"),
        ("movd d0, 0x80000000", "1: 2147483648 does not fit in 32 bits with a sign"),
        ("mov r1, 12z", "1: `12z` is not a number of at most 64 bits"),
        ("mov r1, a + b", "1: a value adds at most one symbol, and subtracts at most one"),
        ("jump 8", "1: a target is a symbol, with an offset or none"),
        ("nop | x:", "2: the bundle needs a `;;` before a label"),
        ("nop | .data", "2: the bundle needs a `;;` before a directive"),
        ("nop", "1: the bundle needs a `;;` before the end of the file"),
        (&"nop|".repeat(17), "17: the bundle has over 16 words: a `;;` is missing"),
        (".data | nop", "2: code belongs in `.text`, not in `.data`"),
        (".byte 1 | nop", "2: code starts at a multiple of 4 bytes: add `.align 4`"),
        ("x: | | x:", "3: `x` is already defined on line 1"),
        ("| jump .L9 ;;", "2: the label `.L9` is not defined"),
        (".L1: .zero 600000 | dbnz r1, .L1 ;;", "1: a jump to `.L1` is too far away or misaligned"),
        (".globl x", "1: unknown directive `.globl`; did you mean `.global`?"),
        (".version 2", "1: this is assembly of version 2, and only version 1 is known"),
        (".byte 256", "1: 256 does not fit in 8 bits"),
        (".half -32769", "1: -32769 does not fit in 16 bits"),
        (".word 1 2", "1: expected the end of the line, not `2`"),
        (".word 1,", "1: expected a number or a symbol before the end of the line"),
        (".quad x", "1: only a `.word` outside `.bss` can hold an address"),
        (".bss | .byte 1", "2: `.bss` holds only zeros"),
        (".zero 0xffffffffffffffff", "1: the sections grow beyond 1024 MiB in all"),
        (".align 12", "1: an alignment is a power of two up to 268435456, not 12"),
        (r#".ascii "é"#, "1: the string has no closing quote"),
        (r#".ascii "\x4""#, r"1: `\x` takes two hexadecimal digits"),
        (r#""a\x00": nop"#, "1: a symbol's name must be UTF-8 with no zero byte"),
        (".type x, thing", "1: a symbol's type is `function` or `object`"),
        ("x: .data | .size x, . - x", "2: a size is a number, or a distance within a section"),
        (".set a, elsewhere", "1: `.set` needs `elsewhere` to have a place in this file"),
        (".set a, b | .set b, a", "2: `.set` needs `a` to have a place in this file"),
    ];
    let core = core("v4 registers=32 dismissible_loads=false");
    for (text, message) in cases {
        assert_eq!(core.assemble("bad.s", &expand(text)).unwrap_err().to_string(), format!("bad.s:{message}"));
    }
}

const SAMPLE: &str = r#"
    .version 1 | .file "sample.c" | .global main | .type main, function | .weak absent
    main: mov r2, .Ltable+4 | (!p1) ldw r3, [r2 + r4 << 2] ;;
    .L1: add r3, r3, -100000 | dbnz r5, .L1 ;;
    mov r0, .L1 - main | call "r2" ;;
    .size main, . - main | .set inside, .L1+400 | .word absent+1
    "r2": ret ;;
    .rodata | .align 8 | .Ltable: .word .L1, main - .Ltable - 8 | .ascii "a\"\\\xff" | .half -2 | .zero 30
    .bss | .type count, object | .size count, 4 | count: .zero 4"#;

#[test]
fn listings_are_as_recorded_and_assemble_again() {
    let core = core("v4");
    let listing = core.disassemble(&Binary::Object(object(&core, "sample.s", SAMPLE)));
    assert_eq!(core.disassemble(&Binary::Object(core.assemble("again.s", &listing).unwrap())), listing);
    let mut mint = goldenfile::Mint::new("tests/golden");
    mint.new_goldenfile("object.s").unwrap().write_all(listing.as_bytes()).unwrap();
    let listing = core.disassemble(&Binary::Program(program(&core, SAMPLE)));
    mint.new_goldenfile("program.s").unwrap().write_all(listing.as_bytes()).unwrap();
}

#[test]
fn text_cut_short_anywhere_gives_an_object_or_a_line_in_it() {
    let (core, text) = (core("v4"), expand(SAMPLE));
    for length in 0..text.len() {
        let lines = text[..length].lines().count();
        assert!(core.assemble("cut.s", &text[..length]).err().is_none_or(|error| (1..=lines).contains(&error.line)));
    }
}
