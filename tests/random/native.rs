//! The same programs for x86-64, on the JIT.
//!
//! Wrong code may end the whole process. With `--nocapture`, each seed is printed before its program runs.
#![allow(unsafe_code, reason = "the tests run compiled code")]

use crate::bench::{Checked, MOST_STEPS};
use crate::dice::Dice;
use crate::generate::{self, Platform, STATE_BYTES};
use crate::{Generate, any_options, expect_none, failure, seeds};
use fascine::interpret::Interpreter;
use fascine::x86_64::Jit;
use fascine::{Module, Options, Target, compile};
use rayon::prelude::*;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// The state that a program leaves in the interpreter.
fn interpret(modules: &[Module; 2], target: &Target) -> Checked<Vec<u8>> {
    let mut interpreter = Interpreter::new(modules, target)?.step_limit(MOST_STEPS);
    interpreter.call("_start", &[], &mut ())?;
    let state = interpreter.address("state").expect("every program has a state");
    Ok(interpreter.memory().read(state, STATE_BYTES).expect("the state is in memory").to_vec())
}

/// The state that it leaves on this machine.
fn run(seed: u64, modules: &[Module; 2], target: &Target, options: &Options) -> Checked<Vec<u8>> {
    let [first, second] = modules.clone().map(|module| compile(module, target, options));
    let jit = Jit::new([&first?, &second?], |_| None)?;
    eprintln!("running seed {seed}");
    // SAFETY: the generator gives `_start` this signature and `state` this size, and the interpreter has seen the
    // program keep to its own memory.
    unsafe {
        jit.function::<extern "C" fn()>("_start")?();
        Ok(std::slice::from_raw_parts(jit.address("state").expect("every program has a state"), STATE_BYTES as usize)
            .to_vec())
    }
}

fn compare(usual: Range<u64>, generate: Generate) {
    let target = Target::x86_64();
    let failures = seeds(usual).into_par_iter().filter_map(|seed| {
        let mut dice = Dice(seed);
        let (modules, (options, flags)) = (generate(&mut dice, Platform::X86), any_options(&mut dice));
        let outcome = catch_unwind(AssertUnwindSafe(|| -> Checked {
            let expected = interpret(&modules, &target).map_err(|error| format!("in the interpreter: {error}"))?;
            if run(seed, &modules, &target, &options)? == expected { Ok(()) } else { Err("the state differs".into()) }
        }));
        let error = outcome.unwrap_or_else(|_| Err("a panic".into())).err()?;
        Some(failure(seed, &modules, &target, &format!("{flags} --target x86-64"), &error))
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
