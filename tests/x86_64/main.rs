//! x86-64 output: assembly, objects and the JIT.

#[cfg(all(target_arch = "x86_64", target_os = "linux"))]
mod debugging;
mod golden;
#[cfg(all(target_arch = "x86_64", target_os = "linux"))]
mod jit;
#[cfg(all(target_arch = "x86_64", target_os = "linux"))]
mod linking;
#[cfg(all(target_arch = "x86_64", target_os = "linux"))]
mod rows;
#[path = "../support/mod.rs"]
mod support;

use fascine::{Compiled, Module, Options, Target};

/// Compiles the text of a module, less its first line.
#[track_caller]
fn compiled(text: &str) -> Compiled {
    let (target, text) = (Target::x86_64(), format!("fascine 1\n{}", text.replace("fascine 1\n", "")));
    let module = Module::parse(&text, &target).unwrap_or_else(|error| panic!("{error}"));
    fascine::compile(module, &target, &Options::new().verify(true)).unwrap()
}
