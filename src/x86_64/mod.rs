//! x86-64 with the System V ABI, as on Linux.
//!
//! Code for [`Target::x86_64`](crate::Target::x86_64) comes as [assembly](crate::Compiled::assembly) or as an
//! [object](crate::Compiled::object) for the system's linker.

use crate::c::{self, Clang};

/// Finds clang, and sets it up for x86-64 Linux with the system's headers.
pub fn clang() -> Result<Clang, c::Error> {
    Clang::find(vec!["--target=x86_64-unknown-linux-gnu".into()], Vec::new())
}
