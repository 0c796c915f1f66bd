//! x86-64 with the System V ABI, as on Linux.
//!
//! Code for [`Target::x86_64`](crate::Target::x86_64) comes as [assembly](crate::Compiled::assembly), as an
//! [object](crate::Compiled::object) for the system's linker, or, on x86-64 Linux, in this process's memory as a `Jit`.

#[cfg(all(target_arch = "x86_64", target_os = "linux"))]
mod jit;

#[cfg(all(target_arch = "x86_64", target_os = "linux"))]
pub use jit::{Jit, JitError};

use crate::c::{self, Clang};

/// Finds clang, and sets it up for x86-64 Linux with the system's headers.
pub fn clang() -> Result<Clang, c::Error> {
    Clang::find(vec!["--target=x86_64-unknown-linux-gnu".into()], Vec::new())
}
