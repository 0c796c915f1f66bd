//! One libFuzzer program for all the targets. `FASCINE_FUZZ` names one, whose seeds then go to `fuzz/corpus/NAME`.
#![no_main]

#[path = "../tests/bad_input/targets.rs"]
mod targets;

use std::path::Path;
use std::sync::LazyLock;
use std::{env, fs, process};
use targets::{FUZZED, Fuzzed};

static CHOSEN: LazyLock<&Fuzzed> = LazyLock::new(|| {
    let name = env::var("FASCINE_FUZZ").unwrap_or_default();
    FUZZED.iter().find(|target| target.name == name).unwrap_or_else(|| {
        eprintln!("set FASCINE_FUZZ to one of {}", FUZZED.map(|target| target.name).join(", "));
        process::exit(1)
    })
});

fn write_seeds() {
    let corpus = Path::new(env!("CARGO_MANIFEST_DIR")).join("corpus").join(CHOSEN.name);
    fs::create_dir_all(&corpus).expect("the corpus is writable");
    for (number, seed) in (CHOSEN.seeds)().iter().enumerate() {
        fs::write(corpus.join(format!("seed-{number}")), seed).expect("the corpus is writable");
    }
}

libfuzzer_sys::fuzz_target!(init: write_seeds(), |bytes: &[u8]| {
    (CHOSEN.run)(bytes);
});
