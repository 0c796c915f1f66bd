//! The examples in `docs/ir.md` do what the page says.

use fascine::interpret::{Interpreter, Outcome};
use fascine::vliw::Machine;
use fascine::{Module, Operator, Target};

const MANUAL: &str = include_str!("../docs/ir.md");

/// Runs a function of the example that defines it.
fn run(function: &str, arguments: &[u128]) -> Outcome {
    let example = MANUAL.split("```").find(|part| part.contains(&format!("function @{function}("))).unwrap();
    let text = if example.contains("fascine 1") { example.to_owned() } else { format!("fascine 1{example}") };
    let target = Target::vliw(&Machine::default());
    let module = Module::parse(&text, &target).unwrap();
    Interpreter::new([&module], &target).unwrap().call(function, arguments, &mut ()).unwrap()
}

#[test]
fn the_examples_run() {
    assert_eq!(run("main", &[]), Outcome::Returned(vec![28]));
    assert_eq!(run("larger", &[3, 8]), Outcome::Returned(vec![8]));
    assert_eq!(run("larger", &[9, 8]), Outcome::Returned(vec![9]));
}

#[test]
fn every_operator_is_listed() {
    for (_, name) in Operator::NAMES {
        assert!(MANUAL.contains(&format!("`{name}`")), "`{name}` is not in the manual");
    }
}
