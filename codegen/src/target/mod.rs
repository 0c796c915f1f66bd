//! Targets: an instruction table, what is derived from it, and the little that no table says.

mod vliw;

use crate::Error;
use crate::ir::Module;
use fascine_isa::{Isa, Machine};
use std::sync::Arc;

/// A machine to compile for. Making one takes a moment; cloning it does not.
#[derive(Clone)]
pub struct Target(Arc<Tables>);

struct Tables {
    isa: Isa,
    backend: &'static dyn Backend,
}

/// What each target writes by hand.
pub(crate) trait Backend: Send + Sync {
    fn name(&self) -> &'static str;

    /// The text of a module whose functions are all bundled.
    fn assembly(&self, module: &Module, target: &Target) -> Result<String, Error>;
}

impl Target {
    /// One of the modelled VLIW cores.
    pub fn vliw(machine: &Machine) -> Target {
        Target(Arc::new(Tables { isa: fascine_isa::vliw::isa(machine), backend: &vliw::Vliw }))
    }

    /// The name that the command's `--target` takes.
    pub fn name(&self) -> &'static str {
        self.backend().name()
    }

    /// The width of an address.
    pub fn pointer_bits(&self) -> u32 {
        self.isa().abi.pointer.bits()
    }

    #[doc(hidden)]
    pub fn isa(&self) -> &Isa {
        &self.0.isa
    }

    pub(crate) fn backend(&self) -> &'static dyn Backend {
        self.0.backend
    }
}

impl std::fmt::Debug for Target {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str(self.name())
    }
}
