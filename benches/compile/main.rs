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

use std::path::PathBuf;
use std::process::{Command, Output};
use std::time::{Duration, Instant};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;
type Topic = fn(&[PathBuf]) -> Result<()>;

const TOPICS: &[(&str, Topic)] = &[
    ("programs", programs::run),
    ("growth", growth::run),
    ("start-up", running::start_up),
    ("simulator", running::simulator),
];

fn main() -> Result<()> {
    let mut words = std::env::args_os().skip(1).filter(|word| word != "--bench");
    let Some(wanted) = words.next() else {
        return TOPICS.iter().try_for_each(|(name, topic)| {
            println!("## {name}\n");
            topic(&[])
        });
    };
    let words: Vec<PathBuf> = words.map(PathBuf::from).collect();
    match TOPICS.iter().find(|(name, _)| wanted == *name) {
        Some((_, topic)) => topic(&words),
        None if wanted == growth::ALONE => growth::compile_alone(&words),
        None => {
            let names: Vec<&str> = TOPICS.iter().map(|topic| topic.0).collect();
            Err(format!("no topic is named `{}`; the topics are {}", wanted.display(), names.join(", ")).into())
        }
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
