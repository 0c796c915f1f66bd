//! The modelled VLIW core: its machines, and the tools that turn its assembly text into a running program.

mod c;
mod interpret;
mod library;

pub use fascine_codegen::interpret::Fault as InterpreterFault;
pub use fascine_isa::{Machine, MachineError};
pub use fascine_sim::host::Host;
pub use fascine_sim::{AssemblyError, Binary, Counts, ElfError, Fault, LinkError, Object, Program, Run};
pub use fascine_sim::{FunctionProfile, LineProfile, LoopProfile, Profile, SourceLine, Stall, Tally, UnitUse};
pub use interpret::Interpreted;
pub(crate) use interpret::interpret;

use crate::c::Clang;
use crate::headers::Headers;
use crate::{Options, Target};
use fascine_sim::Core;
use std::io::Write;

/// The assembler, linker, C library and simulator of one machine. Threads may share it.
pub struct Toolchain {
    machine: Machine,
    target: Target,
    core: Core,
    library_options: Options,
    headers: Headers,
}

/// Why a toolchain or a program could not be made.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The machine has more instructions than the encoding has room for.
    #[error("{0}")]
    Encoding(String),
    /// The objects do not make a program.
    #[error(transparent)]
    Link(#[from] LinkError),
    /// The modules do not make a program.
    #[error(transparent)]
    Load(crate::Error),
    /// A member of the C library could not be built for the machine.
    #[error("in `{member}` of the C library: {cause}")]
    #[non_exhaustive]
    Library {
        /// The member's name.
        member: &'static str,
        /// What the compiler or the assembler said.
        cause: String,
    },
}

impl Toolchain {
    /// The tools for a machine.
    pub fn new(machine: &Machine) -> Result<Toolchain, Error> {
        Ok(Toolchain {
            machine: machine.clone(),
            target: Target::vliw(machine),
            core: Core::new(machine).map_err(|cause| Error::Encoding(cause.to_string()))?,
            library_options: Options::new(),
            headers: Headers::default(),
        })
    }

    /// Compiles the C library with other options than the default.
    #[must_use]
    pub fn library_options(self, library_options: Options) -> Toolchain {
        Toolchain { library_options, ..self }
    }

    /// The machine that the tools are for.
    pub fn machine(&self) -> &Machine {
        &self.machine
    }

    /// What to [`compile`](crate::compile) for.
    pub fn target(&self) -> &Target {
        &self.target
    }

    /// Finds clang, and sets it up for the core and its C library. Keep the toolchain for as long as it is in use.
    pub fn clang(&self) -> Result<Clang, crate::c::Error> {
        Clang::find(c::clang_flags().chain(c::custom_flags(&self.machine)).collect(), self.headers.clang_arguments()?)
    }

    /// Encodes assembly text. `name` stands for it in messages.
    pub fn assemble(&self, name: &str, text: &str) -> Result<Object, AssemblyError> {
        self.core.assemble(name, text)
    }

    /// Joins objects, one of which defines `main`, and the members of the C library that they need.
    pub fn link(&self, objects: &[Object]) -> Result<Program, Error> {
        self.link_with_library(objects, &[])
    }

    /// The same, with the members of the user's own libraries. One of them takes part only if it defines what the
    /// program lacks, and it is preferred to later members and to the C library.
    pub fn link_with_library(&self, objects: &[Object], members: &[Object]) -> Result<Program, Error> {
        let c_library = library::objects(self, &objects.iter().chain(members).collect::<Vec<_>>())?;
        Ok(fascine_sim::link(objects, &members.iter().cloned().chain(c_library).collect::<Vec<_>>())?)
    }

    /// Runs a program until it exits, breaks a rule of the machine, or has taken `max_cycles`.
    pub fn simulate(&self, program: &Program, host: &mut Host, max_cycles: Option<u64>) -> Run {
        self.core.simulate(program, host, max_cycles)
    }

    /// The same, and says where the cycles went. Lines and loops are known where the modules had source files.
    pub fn profile(&self, program: &Program, host: &mut Host, max_cycles: Option<u64>) -> (Run, Profile) {
        self.core.profile(program, host, max_cycles)
    }

    /// The same, and writes a line for each bundle, with what it changed. The run ends if `out` fails.
    pub fn trace(&self, program: &Program, host: &mut Host, max_cycles: Option<u64>, out: &mut dyn Write) -> Run {
        self.core.trace(program, host, max_cycles, out)
    }

    /// The code of an object or a program, as text.
    pub fn disassemble(&self, binary: &Binary) -> String {
        self.core.disassemble(binary)
    }
}
