//! Faults that are planted in one pass must be traced to it, and to the one function that has the number they spoil.

use super::*;
use crate::arguments::{Action, Arguments};
use crate::input::Contents;
use clap::Parser;
use fascine::Options;

const SPOILT: i64 = 1_234_567;
/// What the C library's `rand` adds to its state.
const INCREMENT: i64 = 1_442_695_040_888_963_407;

/// Both files have a local `mix`, and the one in the second file has the number.
const FILES: [(&str, &str); 2] = [
    (
        "main.fsn",
        "local function @mix(%x: i32) -> i32 {\n%y = xor %x, 5\nreturn %y\n}
        function @main() -> i32 {\n%a: i32 = call @mix(i32 1)\n%b: i32 = call @outer(%a)\n%c = and %b, 63\nreturn %c\n}",
    ),
    (
        "other.fsn",
        "function @outer(%x: i32) -> i32 {\n%y: i32 = call @inner(%x)\n%z = add %y, 2\nreturn %z\n}
        local function @mix(%x: i32) -> i32 {\n%y = xor %x, 1234567\nreturn %y\n}
        function @inner(%x: i32) -> i32 {\n%y: i32 = call @mix(%x)\n%z = add %y, 1\nreturn %z\n}",
    ),
];

/// What the search says when a pass spoils a number.
fn verdict(files: &[(&str, &str)], flags: &str, pass: &str, number: i64) -> String {
    let line = format!("fascine run main.fsn --bisect {flags}");
    let Action::Run(request) = Arguments::parse_from(line.split(' ')).action else { unreachable!() };
    let mut session = Session::new(&request.build, None, Vec::new()).ok().unwrap();
    let step = Options::passes().position(|name| name == pass).unwrap();
    session.options = session.options.plant_fault(step, number);
    session.library_options = session.library_options.plant_fault(step, number);
    let read = |&(name, text): &(&str, &str)| {
        let module = Module::parse(&format!("fascine 1\n{text}\n"), session.target()).unwrap();
        Input { name: name.to_owned(), contents: Contents::Module(module) }
    };
    bisect(files.iter().map(read).collect(), io::empty(), &request, &session).expect_err(pass).cause
}

fn expect_found(flags: &str, passes: &[&str]) {
    for pass in passes {
        // 1234567 ends in the bits 000111, and the next number in 001000: (4 ^ 7) + 3, and (4 ^ 8) + 3.
        let expected = format!("pass `{pass}` changes function `mix` of other.fsn: it exits with 15 instead of 6");
        assert_eq!(verdict(&FILES, flags, pass, SPOILT), expected, "{flags}");
    }
}

#[test]
fn a_planted_fault_is_found_on_the_modelled_core() {
    expect_found("--target vliw", &["promote-slots", "lower", "if-convert", "allocate", "close-loops", "bundle"]);
    expect_found("-O3", &["points-to"]);
}

#[test]
fn a_planted_fault_is_found_on_hexagon() {
    expect_found("--target hexagon", &["memory", "select", "bundle"]);
}

#[test]
#[cfg_attr(not(all(target_arch = "x86_64", target_os = "linux")), ignore = "needs x86-64 Linux")]
fn a_planted_fault_is_found_on_x86_64() {
    expect_found("--target x86-64", &["memory", "if-convert", "allocate"]);
}

#[test]
fn a_planted_fault_is_found_in_the_c_library() {
    let main = "function @main() -> i32 {\n%a: i32 = call @rand()\n%b: i32 = call @rand()\nreturn %b\n}";
    let found = verdict(&[("main.fsn", main)], "--target vliw", "alias", INCREMENT);
    assert!(found.starts_with("pass `alias` changes function `rand` of the C library: it exits"), "{found}");
}

#[test]
fn a_planted_fault_touches_no_ordinary_compilation() {
    let target = fascine::Target::x86_64();
    let module = Module::parse(&format!("fascine 1\n{}\n", FILES[1].1), &target).unwrap();
    let compiled = fascine::compile(module, &target, &Options::new().plant_fault(0, SPOILT)).unwrap();
    assert!(compiled.module().print(&target).contains("1234567"));
}

#[test]
fn a_difference_quotes_the_first_line_that_differs() {
    let printing = |text: &str| Behaviour { outcome: Ok(0), stdout: text.into(), stderr: Vec::new() };
    let difference = Difference(&printing("a\nb\nc\n"), &printing("a\nb")).to_string();
    assert_eq!(difference, r#"line 2 of its output is "b" instead of "b\n""#);
}
