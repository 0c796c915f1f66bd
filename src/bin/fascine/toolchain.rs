//! All that the command asks of a target's tools. The files `vliw`, `x86_64` and `hexagon` each give one answer.

use crate::arguments::{Build, TargetName};
use crate::diagnostic::{Failure, Result};
use fascine::c::Clang;
use fascine::vliw::{Host, Interpreted};
use fascine::{Compiled, Module, Options, Target};
use fascine_isa::SparseBytes;
use std::ffi::OsString;
use std::path::Path;
use std::process::Command;

pub trait Tools: Send + Sync {
    fn target(&self) -> &Target;

    fn clang(&self) -> Result<Clang>;

    /// The object of the user's assembly text.
    fn assemble(&self, name: &str, text: &str) -> Result<SparseBytes>;

    fn object(&self, name: &str, compiled: &Compiled) -> Result<SparseBytes>;

    fn linker(&self) -> Linker<'_>;

    /// Its C library, if that is Fascine's own and so can be interpreted.
    fn library(&self) -> Option<&dyn Library>;
}

/// What links a target's programs, and then runs them.
pub enum Linker<'a> {
    /// Fascine's own, whose programs run in its simulator.
    BuiltIn(&'a fascine::vliw::Toolchain),
    External(&'a dyn ExternalTools),
}

pub trait ExternalTools {
    /// `words` are files and options, as a C compiler takes them.
    fn link(&self, words: Vec<OsString>, program: &Path) -> Result<()>;

    /// The command that runs a program under a name.
    fn command(&self, program: &Path, name: &Path) -> Result<Command>;
}

pub trait Library {
    /// The IR text of each member.
    fn members(&self) -> Vec<&'static str>;

    /// Runs modules at any stage with it.
    fn interpret(
        &self,
        modules: &[Module],
        options: Option<&Options>,
        host: &mut Host,
        limit: Option<u64>,
    ) -> Result<Interpreted>;
}

pub fn tools_for(build: &Build, library_options: Options) -> Result<Box<dyn Tools>> {
    match build.target {
        TargetName::Vliw => {
            Ok(Box::new(fascine::vliw::Toolchain::new(&crate::vliw::machine(build)?)?.library_options(library_options)))
        }
        _ if build.machine.is_some() || !build.settings.is_empty() => {
            Err(Failure::new("--machine and --set are for the modelled core, and cannot go with another target"))
        }
        TargetName::X86_64 => Ok(Box::new(crate::x86_64::System(Target::x86_64()))),
        TargetName::Hexagon => Ok(Box::new(fascine::hexagon::Toolchain::new().library_options(library_options))),
    }
}
