//! Hexagon, from golden assembly to programs under QEMU. Random programs and signatures are in `random` and `abi`.

mod command;
mod golden;
mod linking;
mod packets;
mod programs;
mod selection;
#[path = "../support/mod.rs"]
mod support;

use support::Folder;

fn files() -> Folder {
    Folder::copy_of("tests/hexagon/programs")
}
