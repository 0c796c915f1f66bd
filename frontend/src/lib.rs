//! The reader of textual LLVM IR. Internal to Fascine: programs import the `fascine` crate.
//!
//! The text is read once, from top to bottom, straight into the public builder: there are no tokens and no syntax
//! tree. Aggregates and vectors become their scalar *parts* on the way. Whatever cannot be translated faithfully is an
//! error that names it. `docs/llvm-ir.md` lists what is taken.

mod attributes;
mod classes;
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
mod multiplier;
mod operators;
mod pieces;
mod target;
mod types;

pub use error::Error;
use fascine_codegen::Module;
use lookahead::Lookahead;
use module::ModuleReader;

/// Reads a module of LLVM IR for a target whose pointers have `pointer_bits` bits, 32 or 64.
pub fn read(text: &str, pointer_bits: u32) -> Result<Module, Error> {
    let lookahead = Lookahead::new(text);
    if let Some(module) = pieces::read(text, &lookahead, pointer_bits) {
        return Ok(module);
    }
    let start = || ModuleReader::new(text, &lookahead, pointer_bits);
    start().and_then(ModuleReader::read_all).map_err(|fault| {
        // The builder places its errors by the operations' lines, which for that must be those of this text.
        let without_locations = || ModuleReader { locations: None, ..start().ok()? }.read_all().err();
        let in_text = text.contains("!dbg").then(without_locations).flatten();
        in_text.unwrap_or(fault).located(text)
    })
}
