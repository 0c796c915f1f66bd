//! What the command does for Hexagon alone: `lld` links its programs, and an emulator runs them.

use crate::diagnostic::{Failure, Result};
use crate::toolchain::{ExternalTools, Library, Linker, Tools};
use fascine::c::Clang;
use fascine::hexagon::Toolchain;
use fascine::vliw::{Host, Interpreted};
use fascine::{Compiled, Module, Options, Target};
use fascine_isa::SparseBytes;
use std::ffi::OsString;
use std::path::Path;
use std::process::Command;

/// These ask for what every link has, or for nothing that a static program can see.
const WITHOUT_EFFECT: &[&str] = &["-static-libgcc", "-pie", "-no-pie", "-static-pie", "-rdynamic", "-pthread"];
/// These leave out the C library and its start.
const BARE: &[&str] = &["-nostdlib", "-nodefaultlibs", "-nostartfiles", "-r"];

impl Tools for Toolchain {
    fn target(&self) -> &Target {
        Toolchain::target(self)
    }

    fn clang(&self) -> Result<Clang> {
        Ok(Toolchain::clang(self)?)
    }

    fn assemble(&self, name: &str, text: &str) -> Result<SparseBytes> {
        Ok(self.assemble_sparse(name, text)?)
    }

    fn object(&self, name: &str, compiled: &Compiled) -> Result<SparseBytes> {
        let text = compiled.assembly().map_err(|error| Failure::compiling(name, error))?;
        Ok(self.assemble_sparse(&format!("the assembly of {name}"), &text)?)
    }

    fn linker(&self) -> Linker<'_> {
        Linker::External(self)
    }

    fn library(&self) -> Option<&dyn Library> {
        Some(self)
    }
}

impl ExternalTools for Toolchain {
    fn link(&self, words: Vec<OsString>, program: &Path) -> Result<()> {
        link(self, words, program).map(|warnings| crate::native::pass_on(&warnings))
    }

    fn command(&self, program: &Path, name: &Path) -> Result<Command> {
        let mut emulator = self.emulator()?;
        emulator.arg("-0").arg(name).arg(program);
        Ok(emulator)
    }
}

impl Library for Toolchain {
    fn members(&self) -> Vec<&'static str> {
        fascine_sim::runtime::hexagon::members().map(|member| member.ir).collect()
    }

    fn interpret(
        &self,
        modules: &[Module],
        options: Option<&Options>,
        host: &mut Host,
        limit: Option<u64>,
    ) -> Result<Interpreted> {
        Ok(Toolchain::interpret(self, modules, options, host, limit)?)
    }
}

/// Puts the options of a C compiler in `lld`'s words. Gives the linker's warnings.
fn link(toolchain: &Toolchain, words: Vec<OsString>, program: &Path) -> Result<String> {
    let (mut for_lld, mut is_bare, mut words) = (Vec::new(), false, words.into_iter());
    while let Some(word) = words.next() {
        let text = word.to_string_lossy();
        is_bare |= BARE.contains(&&*text);
        match &*text {
            "-shared" => {
                return Err(Failure::about(text, "Hexagon links only static programs; make a library with `ar`"));
            }
            "-Xlinker" => for_lld.extend(words.next()),
            _ if text.starts_with("-Wl,") => for_lld.extend(text.split(',').skip(1).map(OsString::from)),
            _ if WITHOUT_EFFECT.contains(&&*text) || text.starts_with("-fuse-ld=") || text.starts_with("-no") => {}
            _ => for_lld.push(word),
        }
    }
    Ok(if is_bare { toolchain.link_alone(&for_lld, program) } else { toolchain.link(&for_lld, program) }?)
}
