//! Internal to Fascine: the modelled core's assembler, linker, simulator and C runtime.
//!
//! Text becomes an [`Object`] through [`Core::assemble`], objects become a [`Program`] through [`link`], and
//! [`Core::simulate`] runs its bits. Nothing here names an operation to give it meaning: syntax, encoding, effect and
//! timing all come from the rows of `fascine_isa`.
//!
//! ```
//! use fascine_sim::{Core, host::Host, link};
//! let core = Core::new(&fascine_isa::Machine::default())?;
//! let object = core.assemble("exit.s", ".global _start\n_start: mov r1, 7\n;;\nhost\n;;")?;
//! let run = core.simulate(&link(&[object], &[])?, &mut Host::new(), None);
//! assert_eq!((run.outcome?, run.counts.cycles), (7, 2));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod assemble;
mod disassemble;
mod elf;
pub mod host;
mod link;
mod object;
mod profile;
pub mod runtime;
mod simulate;
mod source_map;

pub use self::object::{Binary, Object, Program};
pub use assemble::AssemblyError;
pub use elf::ElfError;
pub use link::{LinkError, link};
pub use profile::{FunctionProfile, LineProfile, LoopProfile, Profile, Stall, Tally, UnitUse};
pub use simulate::{Cause, Counts, Fault, Run};
pub use source_map::SourceLine;

use fascine_isa::vliw::encoding::{Encoding, NoOpcode};
use fascine_isa::{Isa, Machine, vliw};

/// One machine's tables, prepared once. Threads may share it.
#[derive(Clone, Debug)]
pub struct Core {
    machine: Machine,
    encoding: Encoding,
    names: assemble::Names,
}

impl Core {
    pub fn new(machine: &Machine) -> Result<Core, NoOpcode> {
        Core::with_tables(machine, vliw::isa(machine))
    }

    /// A core whose tables are those of `machine` with rows appended.
    pub fn with_tables(machine: &Machine, isa: Isa) -> Result<Core, NoOpcode> {
        Ok(Core { machine: machine.clone(), names: assemble::Names::new(&isa), encoding: Encoding::new(isa)? })
    }

    fn isa(&self) -> &Isa {
        &self.encoding.isa
    }
}
