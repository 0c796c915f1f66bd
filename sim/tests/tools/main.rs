//! The assembler, linker, disassembler and simulator, through their public interface. Expected values and cycle
//! counts are worked out by hand from docs/core.md.

mod assembling;
mod executing;
mod faults;
mod linking;
mod observing;
mod rows;
mod timing;

use fascine_isa::Machine;
use fascine_sim::{Core, Object, Program, Run, host::Host, link};

/// `machine` is a built-in machine's name, then any settings.
fn machine(machine: &str) -> Machine {
    let mut words = machine.split_whitespace();
    let mut machine = Machine::built_in(words.next().unwrap()).unwrap();
    words.for_each(|setting| machine.set(setting).unwrap());
    machine
}

fn core(name: &str) -> Core {
    Core::new(&machine(name)).unwrap()
}

/// To keep the tests short, `|` stands for a line's end and `;;` needs no line of its own.
fn expand(text: &str) -> String {
    text.replace(";;", "\n;;\n").replace('|', "\n")
}

fn object(core: &Core, name: &str, text: &str) -> Object {
    core.assemble(name, &expand(text)).unwrap_or_else(|error| panic!("{error} in {text}"))
}

fn program(core: &Core, text: &str) -> Program {
    link(&[object(core, "test.s", &format!(".global _start | _start: {text}"))], &[]).unwrap()
}

fn simulate(core: &Core, program: &Program) -> Run {
    core.simulate(program, &mut Host::new(), Some(10_000_000))
}

/// Runs code that exits by itself: `host` with `r0` zero exits with the status in `r1`.
fn run(machine: &str, text: &str) -> Run {
    let core = core(machine);
    simulate(&core, &program(&core, text))
}

/// What `r1` holds after some bundles.
fn result(machine: &str, text: &str) -> i32 {
    run(machine, &format!("{text} | mov r0, 0 ;; host ;;")).outcome.unwrap_or_else(|fault| panic!("{fault} in {text}"))
}
