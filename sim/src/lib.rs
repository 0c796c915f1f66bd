//! Internal to Fascine: the modelled core's assembler, linker, simulator and C runtime.
//!
//! Text becomes an [`Object`] through [`Core::assemble`], objects become a [`Program`] through [`link`], and
//! [`Core::simulate`] runs its bits. Nothing here names an operation to give it meaning: syntax, encoding, effect and
//! timing all come from the rows of `fascine_isa`.

pub mod host;
mod interface;
pub mod runtime;

pub use interface::*;
