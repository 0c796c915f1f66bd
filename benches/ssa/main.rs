//! Measures the SSA toolkit. Each topic prints Markdown tables, with a row for each file.
//!
//!     cargo bench --bench ssa [-- TOPIC [FILE...]]
//!
//! A file is LLVM IR, which is compiled for the target that its triple names, or C, which is compiled for the core.
//! Without files a topic takes the kernels of `benches/kernels`. Without a topic, all run.

mod construction;
mod input;
mod measure;
mod memory;
mod passes;
mod points_to;
mod scalar_replacement;
mod sparse;

use std::path::PathBuf;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;
type Topic = fn(&[PathBuf]) -> Result<()>;

#[rustfmt::skip]
const TOPICS: &[(&str, Topic)] = &[
    ("memory-ssa", memory::construction),
    ("memory-clients", memory::clients),
    ("passes", passes::run),
    ("points-to", points_to::run),
    ("join-sets", construction::join_sets),
    ("parallel-construction", construction::speed_up),
    ("scalar-replacement", scalar_replacement::run),
    ("sparse", sparse::run),
    ("sparse-cycles", sparse::cycles),
];

fn main() -> Result<()> {
    let mut words = std::env::args_os().skip(1).filter(|word| word != "--bench");
    let Some(wanted) = words.next() else {
        return TOPICS.iter().try_for_each(|(name, topic)| {
            println!("## {name}\n");
            topic(&[])
        });
    };
    let Some((_, topic)) = TOPICS.iter().find(|(name, _)| wanted == *name) else {
        let names: Vec<&str> = TOPICS.iter().map(|topic| topic.0).collect();
        return Err(format!("no topic is named `{}`; the topics are {}", wanted.display(), names.join(", ")).into());
    };
    topic(&words.map(PathBuf::from).collect::<Vec<_>>())
}
