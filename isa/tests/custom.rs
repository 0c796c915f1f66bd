//! Instructions in machine files: their expressions, their mistakes and their place in the encoding.

use fascine_isa::vliw::{self, encoding::Encoding};
use fascine_isa::{Instruction, Machine};

fn file(operands: &str, semantics: &str) -> String {
    format!(
        "[[instruction]]\nname = 'own'\noperands = [{operands}]\nunit = 'alu'\nlatency = 1\nsemantics = '{semantics}'"
    )
}

fn row(operands: &str, semantics: &str) -> Instruction {
    let machine = Machine::from_toml(&file(operands, semantics)).unwrap();
    assert_eq!(Machine::from_toml(&machine.to_toml()).as_ref(), Ok(&machine));
    vliw::isa(&machine).instructions.last().unwrap().1.clone()
}

#[test]
fn an_expression_and_all_its_spellings_mean_what_rust_means() {
    type Case = (&'static str, fn(u32, u32) -> u32);
    let cases: [Case; 7] = [
        ("a - b - 3 + (a ^ b) * 4", |a, b| a.wrapping_sub(b).wrapping_sub(3).wrapping_add((a ^ b).wrapping_mul(4))),
        ("a | b & 0xf0 ^ ~a >> 1 + 2", |a, b| a | ((b & 0xf0) ^ (!a as i32 >> 3) as u32)),
        ("a << 16 | b & (1 << 16) - 1", |a, b| a << 16 | b & 0xffff),
        ("-a - (b >>> 4) - 1", |a, b| a.wrapping_neg().wrapping_sub(b >> 4).wrapping_sub(1)),
        (
            "select(ltu(7, a), min(min(a, 5), b), -2)",
            |a, b| if a > 7 { (a as i32).min(5).min(b as i32) } else { -2 } as u32,
        ),
        ("high(zext.i64(a) * zext.i64(b) + 0x80000000)", |a, b| {
            ((u64::from(a) * u64::from(b) + (1 << 31)) >> 32) as u32
        }),
        ("ftoi.i32(itof.f64(a) * -0.5) ^ b", |a, b| (a as i32 / -2) as u32 ^ b),
    ];
    let samples = [0, 1, 7, 8, 0x1234_5678, 0x8000_0000, 0xfedc_ba98, u32::MAX];
    for (text, meaning) in cases {
        let row = row("'a', 'b'", text);
        for tree in row.spellings.iter().chain([&row.outputs[0].value]) {
            for pair in samples.iter().flat_map(|&a| samples.map(|b| [a, b])) {
                let found = tree.evaluate(&mut |index: usize| Some(pair[index].into()));
                assert_eq!(found, Some(meaning(pair[0], pair[1]).into()), "{text} as {tree} of {pair:?}");
            }
        }
    }
}

#[test]
fn a_mistake_has_its_line_and_cause() {
    let deep = format!("{}a", "(".repeat(100_000));
    let mistakes = [
        (file("'a'", "a +"), 6, "expected an operand, found the end"),
        (file("'a'", "a < 1"), 6, "write a function"),
        (file("'a'", "rotate(a, 1)"), 6, "did you mean `rotl`"),
        (file("'a'", "a + c"), 6, "`c` is not one of the operands"),
        (file("'a', 'b'", "a + 1"), 6, "`b` is not used"),
        (file("'a', 'b: i64'", "a + b"), 6, "`add` cannot take (i32, i64)"),
        (file("'a'", "a + 0x100000000"), 6, "does not fit i32"),
        (file("'a'", "sext(a)"), 6, "needs its result's type"),
        (file("'a'", "eq(a, 1)"), 6, "the result is i1"),
        (file("'a'", "a"), 6, "must compute something"),
        (file("'a'", &deep), 6, "at most 400"),
        (file("'a: i8'", "a + 1"), 3, "not `i8`"),
        (file("'a'", "a + 1").replace("'own'", "'mac'"), 2, "has a `mac` already"),
        (file("'a'", "a + 1").replace("latency", "latancy"), 5, "did you mean `latency`"),
        (file("'a'", "a + 1").replace("latency = 1\n", ""), 1, "has no `latency`"),
        ("[instruction]\nname = 'own'".to_owned(), 1, "`[[instruction]]`"),
    ];
    for (text, line, cause) in mistakes {
        let error = Machine::from_toml(&text).unwrap_err();
        assert!(error.line == Some(line) && error.message.contains(cause), "{error}, and not {line}: {cause}");
    }
}

#[test]
fn its_words_are_apart_from_those_of_built_in_rows() {
    let encode =
        |operands, semantics| Encoding::new(vliw::isa(&Machine::from_toml(&file(operands, semantics)).unwrap()));
    assert_eq!(encode("'a'", "a + 1").unwrap().formats.last().unwrap().1.opcode, 0x6000_0000);
    let error = encode("'a', 'b', 'c', 'd'", "a + b + c + d").unwrap_err();
    assert!(error.to_string().contains("more bits than are left"), "{error}");
}
