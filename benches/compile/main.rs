//! Measures how long compiling takes, and how that grows. Each topic prints Markdown tables.
//!
//!     cargo bench --bench compile [-- TOPIC [WORD...]]
//!
//! | Topic | Words | Without them |
//! |---|---|---|
//! | `programs` | `.ll` or C files | The kernels of `benches/kernels` |
//! | `growth` | Names of shapes | All shapes |
//! | `start-up` | A C program | A small one |
//! | `simulator` | The `.ll` or C files of one program for the core | A kernel |
//!
//! Without a topic, all run.

mod growth;
#[path = "../ssa/input.rs"]
pub mod input;
#[path = "../ssa/measure.rs"]
pub mod measure;
mod programs;
mod running;
mod shapes;
#[path = "../ssa/topics.rs"]
mod topics;

use std::process::{Command, Output};
use std::time::{Duration, Instant};
use topics::{Result, Topic};

const TOPICS: &[(&str, Topic)] = &[
    ("programs", programs::run),
    ("growth", growth::run),
    ("start-up", running::start_up),
    ("simulator", running::simulator),
];

fn main() -> Result<()> {
    match topics::request() {
        Some((wanted, words)) if wanted == growth::ALONE => growth::compile_alone(&words),
        _ => topics::run(TOPICS),
    }
}

fn fascine() -> Command {
    Command::new(env!("CARGO_BIN_EXE_fascine"))
}

/// Runs a command that has to succeed, and times it.
fn finish(command: &mut Command) -> Result<(Output, Duration)> {
    let start = Instant::now();
    let output = command.output()?;
    if !output.status.success() {
        return Err(format!("{command:?} failed: {}", String::from_utf8_lossy(&output.stderr)).into());
    }
    Ok((output, start.elapsed()))
}
