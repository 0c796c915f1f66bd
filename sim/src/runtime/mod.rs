//! The modelled core's C headers and library, as text that is built into Fascine.
//!
//! The library is written in C under `runtime/library`. Its IR is kept under `runtime/generated`, so that a program
//! can use it with no clang installed; `docs/c.md` says how to regenerate that. What C cannot say is in [`assembly`].

mod assembly;

pub use assembly::assembly;

macro_rules! headers {
    ($($name:literal)*) => { &[$(($name, include_str!(concat!("../../runtime/include/", $name)))),*] };
}

/// Each header's name and text. Those that depend on the compiler alone, such as `stddef.h`, are clang's own.
pub const HEADERS: &[(&str, &str)] = headers![
    "alloca.h" "assert.h" "complex.h" "ctype.h" "errno.h" "inttypes.h" "locale.h" "math.h" "setjmp.h" "signal.h"
    "stdio.h" "stdlib.h" "string.h" "strings.h" "sys/types.h" "time.h" "fascine_dsp.h"
];

/// One source file of the library. A program that uses any of its symbols links all of it.
#[derive(Debug)]
pub struct Member {
    pub name: &'static str,
    /// The global symbols that it defines.
    pub symbols: &'static [&'static str],
    /// Its portable IR, in text form.
    pub ir: &'static str,
}

macro_rules! members {
    ($folder:literal $($name:literal: $($symbol:literal)*;)*) => {
        &[$(Member {
            name: $name,
            symbols: &[$($symbol),*],
            ir: include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/runtime/generated/", $folder, $name, ".fsn")),
        }),*]
    };
}

pub const MEMBERS: &[Member] = include!("../../runtime/generated/members.in");

// After the macro, which it uses.
pub mod hexagon;
