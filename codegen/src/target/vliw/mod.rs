//! The modelled core.

mod assembly;

use super::{Backend, Target};
use crate::Error;
use crate::ir::Module;

pub(super) struct Vliw;

impl Backend for Vliw {
    fn name(&self) -> &'static str {
        "vliw"
    }

    fn assembly(&self, module: &Module, target: &Target) -> Result<String, Error> {
        assembly::module_text(module, target.isa())
    }
}
