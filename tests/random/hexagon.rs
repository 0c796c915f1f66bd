//! The same programs for Hexagon: compiled, in the interpreter and under QEMU.

use crate::bench::{Checked, MOST_STEPS};
use crate::coverage::Tally;
use crate::dice::Dice;
use crate::generate::{self, Platform};
use crate::route::Route;
use crate::{Generate, any_options, any_trial, expect_none, failure, seeds};
use fascine::Module;
use fascine::hexagon::Toolchain;
use fascine::vliw::Host;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// What a program prints.
type Run = fn(&Toolchain, &[fascine::Compiled]) -> Checked<Vec<u8>>;

fn interpret(toolchain: &Toolchain, modules: &[Module]) -> Checked<Vec<u8>> {
    let mut output = Vec::new();
    toolchain.interpret(modules, None, &mut Host::new().stdout(&mut output), Some(MOST_STEPS))?.outcome?;
    Ok(output)
}

pub fn interpret_compiled(toolchain: &Toolchain, compiled: &[fascine::Compiled]) -> Checked<Vec<u8>> {
    interpret(toolchain, &Vec::from_iter(compiled.iter().map(|compiled| compiled.module().clone())))
}

fn emulate(toolchain: &Toolchain, compiled: &[fascine::Compiled]) -> Checked<Vec<u8>> {
    let folder = tempfile::tempdir()?;
    let [first, second, program] = ["first.o", "second.o", "program"].map(|name| folder.path().join(name));
    for (compiled, object) in compiled.iter().zip([&first, &second]) {
        std::fs::write(object, toolchain.assemble("random", &compiled.assembly()?)?)?;
    }
    toolchain.link(&[first, second], &program)?;
    let output = std::process::Command::new("timeout")
        .arg("60")
        .arg(toolchain.emulator()?.get_program())
        .arg(program)
        .output()?;
    if output.status.success() { Ok(output.stdout) } else { Err(output.status.to_string().into()) }
}

fn compare(usual: Range<u64>, generate: Generate, run: Run) {
    compare_with(usual, generate, Route::any_straight, run, &Tally::default());
}

pub fn compare_with(usual: Range<u64>, generate: Generate, choose: fn(&mut Dice) -> Route, run: Run, tally: &Tally) {
    let toolchain = Toolchain::new();
    // Not in parallel: a link waits for jobs of its own, and its thread would start further seeds on the same stack.
    let failures = seeds(usual).into_iter().filter_map(|seed| {
        let mut dice = Dice(seed);
        let (modules, route) = (generate(&mut dice, Platform::Hexagon), choose(&mut dice));
        let outcome = catch_unwind(AssertUnwindSafe(|| -> Checked {
            let expected = interpret(&toolchain, &modules).map_err(|error| format!("before any pass: {error}"))?;
            let [first, second] = modules.clone().map(|module| route.compile(module, toolchain.target(), tally));
            if run(&toolchain, &[first?, second?])? == expected { Ok(()) } else { Err("the output differs".into()) }
        }));
        let error = outcome.unwrap_or_else(|_| Err("a panic".into())).err()?;
        Some(failure(seed, &modules, toolchain.target(), &format!("{} --target hexagon", route.description), &error))
    });
    expect_none(failures.collect());
}

#[test]
fn compiled_code_behaves_the_same_in_the_interpreter() {
    compare(200..232, generate::program, interpret_compiled);
}

#[test]
fn at_any_stage_the_text_reads_back_and_behaves_the_same() {
    let choose = |dice: &mut Dice| {
        let ((options, flags), trial) = (any_options(dice), any_trial(dice, false));
        Route::straight((options.trial(trial.clone()), format!("{trial:?} {flags}")))
    };
    let read_back: Run = |toolchain, compiled| {
        let target = toolchain.target();
        let modules = compiled.iter().map(|compiled| Module::parse(&compiled.module().print(target), target));
        interpret(toolchain, &modules.collect::<Result<Vec<_>, _>>()?)
    };
    compare_with(8000..8048, generate::program, choose, read_back, &Tally::default());
}

#[test]
#[ignore = "needs llvm-mc, lld and qemu-hexagon"]
fn the_emulator_agrees_with_the_interpreter() {
    compare(0..64, generate::program, emulate);
}

#[test]
#[ignore = "needs llvm-mc, lld and qemu-hexagon"]
fn every_operator_is_right_at_the_edges_of_every_kind_of_type() {
    compare(3000..3028, crate::sweep, emulate);
}

#[test]
#[ignore = "needs llvm-mc, lld and qemu-hexagon"]
fn loops_are_right_at_every_trip_count() {
    compare(4000..4032, |dice, _| crate::loops::program(dice), emulate);
    compare(6000..6016, |dice, _| generate::narrow_loops(dice), emulate);
}
