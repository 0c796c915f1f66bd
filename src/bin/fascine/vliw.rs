//! What the command does for the modelled core alone: machines, objects and linked programs.

use crate::arguments::Build;
use crate::diagnostic::{Failure, Result};
use crate::input::{self, Contents, Input};
use crate::session::Session;
use crate::toolchain::{Library, Linker, Tools};
use fascine::c::Clang;
use fascine::vliw::{Binary, Host, Interpreted, Machine, Object, Program, Toolchain};
use fascine::{Compiled, Module, Options, Target};
use fascine_isa::SparseBytes;
use object::read::archive::{ArchiveFile, ArchiveMember};
use std::path::Path;

impl Tools for Toolchain {
    fn target(&self) -> &Target {
        Toolchain::target(self)
    }

    fn clang(&self) -> Result<Clang> {
        Ok(Toolchain::clang(self)?)
    }

    fn assemble(&self, name: &str, text: &str) -> Result<SparseBytes> {
        Ok(assemble(self, name, text)?.to_sparse_elf())
    }

    fn object(&self, name: &str, compiled: &Compiled) -> Result<SparseBytes> {
        let text = compiled.assembly().map_err(|error| Failure::compiling(name, error))?;
        Ok(assemble_own(self, name, &text)?.to_sparse_elf())
    }

    fn linker(&self) -> Linker<'_> {
        Linker::BuiltIn(self)
    }

    fn library(&self) -> Option<&dyn Library> {
        Some(self)
    }
}

impl Library for Toolchain {
    fn members(&self) -> Vec<&'static str> {
        fascine_sim::runtime::MEMBERS.iter().map(|member| member.ir).collect()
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

/// The machine of `--machine` and `--set`.
pub fn machine(build: &Build) -> Result<Machine> {
    let mut machine = build.machine.as_deref().map_or_else(|| Ok(Machine::default()), base_machine)?;
    for setting in &build.settings {
        machine.set(setting).map_err(|error| Failure::about(format!("--set {setting}"), error))?;
    }
    Ok(machine)
}

/// A built-in machine, or that of a file.
pub fn base_machine(name: &str) -> Result<Machine> {
    if !name.contains(['.', '/']) {
        return Ok(Machine::built_in(name)?);
    }
    let text = input::text(Path::new(name))?;
    Machine::from_toml(&text).map_err(|error| match error.line {
        Some(line) => Failure::at(name, &text, line, None, error.message),
        None => Failure::about(name, error),
    })
}

/// Assembles what Fascine wrote for a file.
fn assemble_own(toolchain: &Toolchain, name: &str, text: &str) -> Result<Object> {
    let object = toolchain.assemble(name, text);
    object.map_err(|error| Failure::at(format!("the assembly of {name}"), text, error.line, None, error.message))
}

/// Assembles the user's text.
fn assemble(toolchain: &Toolchain, name: &str, text: &str) -> Result<Object> {
    let object = toolchain.assemble(name, text);
    object.map_err(|error| Failure::at(name, text, error.line, None, error.message))
}

/// Compiles, assembles and links the inputs, unless they are one linked program.
pub fn program(inputs: Vec<Input>, session: &mut Session) -> Result<Program> {
    let (mut objects, mut members, is_alone) = (Vec::new(), Vec::new(), inputs.len() == 1);
    for Input { name, contents } in inputs {
        match contents {
            Contents::Module(module) => {
                let text = session.assembly(&name, module)?;
                objects.push(assemble_own(session.simulator()?, &name, &text)?);
            }
            Contents::Assembly(text) => objects.push(assemble(session.simulator()?, &name, &text)?),
            Contents::Elf(bytes) => match Binary::from_elf(&name, &bytes)? {
                Binary::Program(program) if is_alone => return Ok(program),
                binary => objects.push(unlinked(&name, binary)?),
            },
            Contents::Archive(bytes) => members.extend(archive_members(&name, &bytes)?),
            Contents::ForLinker(_) => return Err(Failure::about(name, "the modelled core has no external linker")),
        }
    }
    Ok(session.simulator()?.link_with_library(&objects, &members)?)
}

fn unlinked(name: &str, binary: Binary) -> Result<Object> {
    match binary {
        Binary::Object(object) => Ok(object),
        Binary::Program(_) => Err(Failure::about(name, "a linked program cannot be linked again")),
    }
}

fn archive_members(name: &str, bytes: &[u8]) -> Result<Vec<Object>> {
    let damaged = |error| Failure::about(name, format!("this archive is damaged: {error}"));
    let read = |member: object::Result<ArchiveMember>| {
        let member = member.map_err(damaged)?;
        let name = format!("{name}({})", String::from_utf8_lossy(member.name()));
        unlinked(&name, Binary::from_elf(&name, member.data(bytes).map_err(damaged)?)?)
    };
    ArchiveFile::parse(bytes).map_err(damaged)?.members().map(read).collect()
}

pub fn disassemble(file: &Path) -> Result<u8> {
    let binary = Binary::from_elf(&file.display().to_string(), &input::bytes(file)?)?;
    let machine = match &binary {
        Binary::Object(object) => object.machine(),
        Binary::Program(program) => program.machine(),
    };
    crate::write(Path::new("-"), Toolchain::new(machine)?.disassemble(&binary).as_bytes()).map(|()| 0)
}
