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
mod topics;

use topics::{Result, Topic};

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
    topics::run(TOPICS)
}
