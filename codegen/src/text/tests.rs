use super::vocabulary::STRUCTURAL_OPCODES;
use crate::ir::Module;
use crate::{Error, Target};
use fascine_isa::Machine;

const EVERY_FORM: &str = include_str!("every_form.fsn");

fn target() -> Target {
    Target::vliw(&Machine::default())
}

fn reprinted(text: &str) -> String {
    let target = target();
    Module::parse(text, &target).unwrap_or_else(|error| panic!("{error}")).print(&target)
}

#[test]
fn every_form_prints_as_it_was_read() {
    assert_eq!(reprinted(EVERY_FORM), EVERY_FORM);
}

#[test]
fn conveniences_of_handwritten_text_print_in_the_plain_form() {
    let written = "\u{feff}; A comment.\r\nfascine 1\r
        constant @squares [align 2] = i16 0, 1, 0xffff,
            f32 1, nan
        data @zeros = i64 0
        function @count(%limit: i64) -> i64 {
            goto loop
        done:   ; Out of order, and it uses a value that is defined further down.
            %large = gt %next, 0x10
            %clamped = select %large, 16, %limit
            return %clamped
        never:
            goto loop
        loop:
            %i: i64 = phi loop: %next, never: 7, entry: 0
            %next = add 1, %i
            %more = ltu %next, %limit
            branch %more, loop, done
        }";
    let plain = r#"fascine 1

constant @squares [size 14, align 2] = "\0\0\x01\0\xff\xff\0\0\x80?\0\0\xc0\x7f"
data @zeros [size 8]

function @count(%0: i64) -> i64 {
b0:
    goto b1
b1:
    %1: i64 = phi b0: 0, b1: %2
    %2: i64 = add 1, %1
    %3: i1 = ltu %2, %0
    branch %3, b1, b2
b2:
    %4: i1 = gt %2, 16
    %5: i64 = select %4, 16, %0
    return %5
}
"#;
    assert_eq!(reprinted(written), plain);
}

#[test]
fn long_strings_wrap_and_keep_their_zeros() {
    let mut data = crate::ir::Data::zeroed(300, 1);
    data.put_bytes(0, &[[0; 100], [b'x'; 100], [0; 100]].concat());
    let mut module = Module::new();
    let symbol = module.symbol("long");
    module.define_data(symbol, data.clone()).unwrap();
    let text = module.print(&target());
    assert!(text.lines().count() > 4, "{text}");
    assert_eq!(Module::parse(&text, &target()).unwrap().data[0].1, data);
}

/// Each text has a `^` just before the place that its error must name.
#[test]
fn errors_give_line_column_and_cause() {
    let modules = [
        ("^", "expected `fascine 1` on the first line, found the end of the file"),
        ("fascine ^2", "this is version 2 of the format"),
        ("fascine 1\n^define @f", "found `define`"),
        ("fascine 1\ndata @a\ndata ^@a", "`a` is defined twice"),
        ("fascine 1\ndata @a = ^\"é", "no closing quote"),
        ("fascine 1\ndata @a = \"é^\\q\"", "the escapes are"),
        ("fascine 1\ndata @a = ^1", "needs a type"),
        ("fascine 1\ndata @a = i8 ^256", "not a value of type i8"),
        ("fascine 1\ndata @a = i8 ^-129", "not a value of type i8"),
        ("fascine 1\ndata @a = f32 ^1e39", "not a value of type f32"),
        ("fascine 1\ndata @a = f32 ^nan.0x1", "not a value of type f32"),
        ("fascine 1\ndata @a = \"abc\", ^2: \"d\"", "already reached offset 3"),
        ("fascine 1\ndata ^@a [size 2] = \"abc\"", "beyond its size"),
        ("fascine 1\ndata ^@a [size 0x100000000]", "too many for this target"),
        ("fascine 1\ndata @a [align ^3]", "power of two"),
        ("fascine 1\ndata @a [^colour 3]", "no attribute `colour`"),
        ("fascine 1\nalias ^@a = @b", "does not define"),
        ("fascine 1\nalias @c = @a\nalias ^@a = @b\nalias @b = @a", "alias of itself"),
        ("fascine 1\n^function @f(i32) {\nreturn\n}", "every parameter needs a name"),
        ("fascine 1\nfunction @f(%a: ^i129) {", "expected a type"),
        ("fascine 1\nfunction @f() {\nreturn\n^", "expected `}`"),
        ("fascine 1\nfunction @f() [stage allocated] {\n^r64 = entry\n}", "a register of this machine"),
    ];
    let bodies = [
        ("%x = ^frob %a", "no operation `frob` at the portable stage"),
        ("%x = add %a, ^%b\nreturn", "`%b` is never defined"),
        ("^%a = add %a, 1", "defined twice"),
        ("^%x = load @g", "`%x` needs a type"),
        ("store @g, ^1\nreturn", "needs a type in front"),
        ("%x = add %a, ^1.5\nreturn", "not an integer"),
        ("%x = add %a ^1", "expected the end of the line, found `1`"),
        ("store ^$s, %a", "no `slot` line"),
        ("goto ^nowhere", "no block `nowhere`"),
        ("goto b\n^return\nb:\nreturn", "needs a new block"),
        ("goto b\nb:\nreturn\n^b:\nreturn", "defined twice"),
        ("^i8:\nreturn", "cannot be called `i8`"),
        ("goto b\nb:\n^%x: i32 = phi b: 1\ngoto b", "no value for predecessor `entry`"),
        ("goto b\nb:\n%x: i32 = phi entry: 1, ^b: 2\nreturn", "`b` is not a predecessor"),
        ("goto b\nb:\n%x: i32 = phi entry: 1, ^entry: 2\nreturn", "already has a value for `entry`"),
        ("call @g(..., ^...)", "already has a `...`"),
        ("^%x: i64 = add %a, %a\nreturn", "`add` cannot give i64 from (i32, i32)"),
    ];
    let bodies = bodies.map(|(body, cause)| (format!("fascine 1\nfunction @f(%a: i32) {{\n{body}\n}}"), cause));
    let target = target();
    for (marked, expected) in modules.map(|(text, cause)| (text.to_owned(), cause)).into_iter().chain(bodies) {
        let before: Vec<_> = marked.split('^').next().unwrap().split('\n').collect();
        let place = (before.len() as u32, before[before.len() - 1].chars().count() as u32 + 1);
        match Module::parse(&marked.replace('^', ""), &target) {
            Err(Error::Text { line, column, cause }) if (line, column) == place && cause.contains(expected) => {}
            other => panic!("{marked}\ngave {:?}, not `{expected}` at {place:?}", other.err()),
        }
    }
}

#[test]
fn damaged_text_is_refused_or_prints_stably() {
    let target = target();
    let words: Vec<&str> = EVERY_FORM.split_inclusive([' ', '\n', ',', '(', '[']).collect();
    let mut accepted = 0;
    for index in 0..words.len() {
        let (before, after) = (words[..index].concat(), words[index + 1..].concat());
        let others = [7, 31, 211].map(|stride| words[(index * stride + 5) % words.len()]);
        let replaced = ["", "é"].iter().chain(&others).map(|other| format!("{before}{other}{after}"));
        for text in replaced.chain([before.clone()]) {
            if let Ok(module) = Module::parse(&text, &target) {
                let printed = module.print(&target);
                assert_eq!(Module::parse(&printed, &target).map(|again| again.print(&target)), Ok(printed), "{text}");
                accepted += 1;
            }
        }
    }
    assert!(accepted > 0);
}

#[test]
fn no_row_takes_the_name_of_a_structural_opcode() {
    for row in target().isa().instructions.values() {
        assert_eq!(STRUCTURAL_OPCODES.meaning(&row.name), None);
    }
}
