//! What the command and the library do with input that is wrong, too large, hostile or merely untidy.
//! `docs/limits.md` states what these tests hold them to.

#[path = "../random/dice.rs"]
mod dice;
mod errors;
mod fuzzed;
mod large_data;
mod limits;
mod names;
mod outputs;
mod sandbox;
mod saved_files;
#[path = "../support/mod.rs"]
mod support;
mod targets;

use support::Folder;

fn samples() -> Folder {
    Folder::copy_of("tests/bad_input/samples")
}
