//! Pebble, a complete little language on top of Fascine. A program runs on the simulator or in this process:
//!
//! ```text
//! cargo run --example pebble -- simulate examples/pebble/primes.pebble
//! cargo run --example pebble -- jit examples/pebble/primes.pebble
//! ```
//!
//! `tokens.rs` splits the text, and `translate.rs` parses it and builds the IR in one pass.

mod tokens;
mod translate;

use fascine::vliw::{Host, Machine, Toolchain};
use fascine::{Module, Options};
use std::io::{self, Write};
use std::process::ExitCode;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let status = match &arguments[..] {
        [how, file] => run(how, file),
        _ => Err("usage: pebble simulate|jit FILE".into()),
    };
    status.map(|status| ExitCode::from(status as u8)).unwrap_or_else(|error| {
        eprintln!("error: {error}");
        ExitCode::FAILURE
    })
}

fn run(how: &str, file: &str) -> Result<i32> {
    let source = std::fs::read_to_string(file).map_err(|error| format!("{file}: {error}"))?;
    let module = translate::program(&source)?;
    let (status, output) = match how {
        "simulate" => simulate(module)?,
        #[cfg(all(target_arch = "x86_64", target_os = "linux"))]
        "jit" => jit(module)?,
        _ => return Err(format!("cannot `{how}` here").into()),
    };
    io::stdout().write_all(&output)?;
    Ok(status)
}

/// Gives the result of `main`, and what the program printed. `putchar` comes from the core's C library.
fn simulate(module: Module) -> Result<(i32, Vec<u8>)> {
    let toolchain = Toolchain::new(&Machine::default())?;
    let compiled = fascine::compile(module, toolchain.target(), &Options::new())?;
    let program = toolchain.link(&[toolchain.assemble("pebble", &compiled.assembly()?)?])?;
    let mut output = Vec::new();
    let run = toolchain.simulate(&program, &mut Host::new().stdout(&mut output), None);
    eprintln!("{} cycles", run.counts.cycles);
    Ok((run.outcome?, output))
}

/// The same, with a `putchar` that is written in Rust.
#[cfg(all(target_arch = "x86_64", target_os = "linux"))]
#[allow(unsafe_code, reason = "it calls compiled code")]
fn jit(module: Module) -> Result<(i32, Vec<u8>)> {
    thread_local!(static OUTPUT: std::cell::RefCell<Vec<u8>> = const { std::cell::RefCell::new(Vec::new()) });
    extern "C" fn putchar(character: i32) -> i32 {
        OUTPUT.with_borrow_mut(|output| output.push(character as u8));
        character
    }
    let compiled = fascine::compile(module, &fascine::Target::x86_64(), &Options::new())?;
    let jit = fascine::x86_64::Jit::new([&compiled], |name| (name == "putchar").then_some(putchar as *const ()))?;
    // SAFETY: `main` is built with this signature. Pebble checks calls and indices, so at worst a program traps.
    let main: extern "C" fn() -> i32 = unsafe { jit.function("main")? };
    Ok((main(), OUTPUT.take()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[track_caller]
    fn check(source: &str, status: i32, output: &str) {
        let module = translate::program(source).unwrap();
        assert_eq!(simulate(module.clone()).unwrap(), (status, output.into()));
        #[cfg(all(target_arch = "x86_64", target_os = "linux"))]
        assert_eq!(jit(module).unwrap(), (status, output.into()));
    }

    #[test]
    fn the_sample_counts_primes() {
        // There are 1229 primes below 10000, the last of which is 9973, and gcd(1071, 462) is 21.
        check(include_str!("primes.pebble"), 0, "1229\n9973\n21\n");
    }

    #[test]
    fn operators_bind_and_short_circuit_as_in_c() {
        let source = "fn loud(x) { print(x); return x; }
            fn main() {
                print(1 + 2 * 3 - -8 / 3 % 5);
                print(-2147483647 - 1);
                if loud(0) && loud(1) { return 1; } else if loud(2) || loud(3) { return 4 < 5 == !0; }
                return 9;
            }";
        check(source, 1, "9\n-2147483648\n0\n2\n");
    }

    #[test]
    fn an_index_out_of_range_traps() {
        assert!(simulate(translate::program("array a[4]; fn main() { return a[4]; }").unwrap()).is_err());
    }

    #[test]
    fn mistakes_have_their_lines() {
        let mistakes = [
            ("fn main() {\nreturn x; }", "line 2: there is no variable `x`"),
            ("fn main() {\n\nreturn f(1); } fn f() {}", "line 3: there is no function `f` with 1 parameters"),
            ("fn main() { return 1 }", "line 1: expected `;`, found `}`"),
            ("fn f() {}", "line 1: there is no function `main` with 0 parameters"),
        ];
        for (source, message) in mistakes {
            assert_eq!(translate::program(source).unwrap_err().to_string(), message);
        }
    }
}
