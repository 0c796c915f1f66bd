//! The `.fsn` text form, which `docs/ir.md` describes.
//!
//! A function at any stage prints as text that parses back to a function with the same behaviour and the same text.
//! Names are not kept: the printer numbers values, blocks, slots and tables in the order in which they appear.

mod memory_ssa;
mod parse;
mod print;
mod print_module;
#[cfg(test)]
mod tests;
mod vocabulary;

pub(crate) use memory_ssa::print_memory_ssa;
pub(crate) use print::{print_function, print_lasting_operations, print_operation};
pub(crate) use vocabulary::stage_name;

use crate::ir::Module;
use crate::{Error, Target};

/// The number after `fascine` on the first line.
const VERSION: u32 = 1;

impl Module {
    /// Reads a module in the `.fsn` text form, and verifies it. A fault in the text is an [`Error::Text`].
    ///
    /// Portable functions suit any target. Those at a later stage need the machine that they were printed for.
    pub fn parse(text: &str, target: &Target) -> Result<Module, Error> {
        parse::parse_module(text, target.isa(), None)
    }

    /// The same, where the text is the source: in a function that names no file, each operation gets its own line of `file`.
    pub fn parse_as_source(text: &str, file: &str, target: &Target) -> Result<Module, Error> {
        parse::parse_module(text, target.isa(), Some(file))
    }

    /// The module in the `.fsn` text form, with each function at the stage that it has reached.
    pub fn print(&self, target: &Target) -> String {
        print_module::print_module(self, target.isa())
    }
}
