//! The same programs for x86-64, on the JIT.
//!
//! Wrong code may end the whole process. With `--nocapture`, each seed is printed before its program runs.
#![allow(unsafe_code, reason = "the tests run compiled code")]

use crate::bench::{Checked, MOST_STEPS, output_of};
use crate::coverage::Tally;
use crate::dice::Dice;
use crate::generate::{self, Platform, STATE_BYTES};
use crate::route::Route;
use crate::{Generate, any_options, any_trial, expect_none, failure, seeds};
use fascine::interpret::Interpreter;
use fascine::x86_64::Jit;
use fascine::{Module, Target};
use fascine_isa::Machine;
use fascine_sim::host::{HOST_FUNCTION, Service};
use rayon::prelude::*;
use std::cell::RefCell;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};

thread_local! {
    static PRINTED: RefCell<Vec<u8>> = RefCell::default();
}

/// The loops' programs print, as on the modelled core, and return when the host does not end them.
unsafe extern "C" fn host(service: u32, _stream: u32, start: *const u8, bytes: u32) -> u64 {
    if service == Service::Write as u32 {
        // SAFETY: the interpreter has seen the program print only its own memory.
        PRINTED.with_borrow_mut(|printed| printed.extend(unsafe { std::slice::from_raw_parts(start, bytes as usize) }));
    }
    bytes.into()
}

fn prints(modules: &[Module; 2]) -> bool {
    modules.iter().flat_map(Module::globals).any(|(name, _)| name == HOST_FUNCTION)
}

/// What a program prints in the interpreter, or else the state that it leaves there.
fn interpret(modules: &[Module; 2], target: &Target) -> Checked<Vec<u8>> {
    if prints(modules) {
        return output_of(Interpreter::new(modules, &Target::vliw(&Machine::default()))?.step_limit(MOST_STEPS));
    }
    let mut interpreter = Interpreter::new(modules, target)?.step_limit(MOST_STEPS);
    interpreter.call("_start", &[], &mut ())?;
    let state = interpreter.address("state").expect("every program has a state");
    Ok(interpreter.memory().read(state, STATE_BYTES).expect("the state is in memory").to_vec())
}

/// The same on this machine.
fn run(seed: u64, modules: &[Module; 2], target: &Target, route: &Route, tally: &Tally) -> Checked<Vec<u8>> {
    let [first, second] = modules.clone().map(|module| route.compile(module, target, tally));
    let jit = Jit::new([&first?, &second?], |name| (name == HOST_FUNCTION).then_some(host as *const ()))?;
    eprintln!("running seed {seed}");
    // SAFETY: the generator gives `_start` this signature and `state` this size, and the interpreter has seen the
    // program keep to its own memory.
    unsafe {
        jit.function::<extern "C" fn()>("_start")?();
        if prints(modules) {
            return Ok(PRINTED.take());
        }
        Ok(std::slice::from_raw_parts(jit.address("state").expect("every program has a state"), STATE_BYTES as usize)
            .to_vec())
    }
}

/// One in five takes only some of the optional passes, as a trial of `--bisect` does.
fn any_route(dice: &mut Dice) -> Route {
    let (options, flags) = any_options(dice);
    if !dice.one_in(5) {
        return Route::straight((options, flags));
    }
    let trial = any_trial(dice, true);
    Route::straight((options.trial(trial.clone()), format!("{trial:?} {flags}")))
}

fn compare(usual: Range<u64>, generate: Generate) {
    compare_with(usual, generate, any_route, &Tally::default());
}

pub fn compare_with(usual: Range<u64>, generate: Generate, choose: fn(&mut Dice) -> Route, tally: &Tally) {
    let target = Target::x86_64();
    let failures = seeds(usual).into_par_iter().filter_map(|seed| {
        let mut dice = Dice(seed);
        let (modules, route) = (generate(&mut dice, Platform::X86), choose(&mut dice));
        let outcome = catch_unwind(AssertUnwindSafe(|| -> Checked {
            let expected = interpret(&modules, &target).map_err(|error| format!("in the interpreter: {error}"))?;
            if run(seed, &modules, &target, &route, tally)? == expected {
                Ok(())
            } else {
                Err("the result differs".into())
            }
        }));
        let error = outcome.unwrap_or_else(|_| Err("a panic".into())).err()?;
        Some(failure(seed, &modules, &target, &format!("{} --target x86-64", route.description), &error))
    });
    expect_none(failures.collect());
}

#[test]
fn the_jit_agrees_with_the_interpreter() {
    compare(0..128, generate::program);
}

#[test]
fn every_operator_is_right_at_the_edges_of_every_kind_of_type() {
    compare(3000..3028, crate::sweep);
}

#[test]
fn loops_are_right_at_every_trip_count() {
    compare(4000..4064, |dice, _| crate::loops::program(dice));
    compare(6000..6016, |dice, _| generate::narrow_loops(dice));
}
