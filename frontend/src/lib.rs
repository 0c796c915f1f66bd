//! The reader of textual LLVM IR. Internal to Fascine: programs import the `fascine` crate.
//!
//! The text is read once, from top to bottom, straight into the public builder: there are no tokens and no syntax
//! tree. Aggregates and vectors become their scalar *parts* on the way. Whatever cannot be translated faithfully is an
//! error that names it. `docs/llvm-ir.md` lists what is taken.

mod attributes;
mod constant;
mod data;
mod emit;
mod error;
mod function;
mod globals;
mod intrinsics;
mod lexer;
mod locations;
mod lookahead;
mod metadata;
mod module;
mod operators;
mod target;
mod types;

pub use error::Error;
use fascine_codegen::Module;

/// Reads a module of LLVM IR for a target whose pointers have `pointer_bits` bits, 32 or 64.
pub fn read(text: &str, pointer_bits: u32) -> Result<Module, Error> {
    module::read(text, pointer_bits, true).map_err(|fault| {
        // The builder places its errors by the operations' lines, which for that must be those of this text.
        let in_text = text.contains("!dbg").then(|| module::read(text, pointer_bits, false).err()).flatten();
        in_text.unwrap_or(fault).located(text)
    })
}
