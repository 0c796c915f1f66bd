//! The reader of textual LLVM IR. Internal to Fascine: programs import the `fascine` crate.

mod error;

pub use error::Error;
use fascine_codegen::Module;

/// Reads a module of LLVM IR for a target whose pointers have `pointer_bits` bits.
pub fn read(_text: &str, _pointer_bits: u32) -> Result<Module, Error> {
    Err(Error { line: 1, column: 1, cause: "LLVM IR cannot be read yet".to_owned() })
}
