//! What the command does for the modelled core alone: machines, objects and linked programs.

use crate::arguments::Build;
use crate::diagnostic::{Failure, Result};
use crate::input::{self, Contents, Input};
use crate::session::Session;
use fascine::vliw::{Binary, Machine, Object, Program, Toolchain};
use object::read::archive::{ArchiveFile, ArchiveMember};
use std::path::Path;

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
pub fn assemble_own(name: &str, text: &str, session: &Session) -> Result<Object> {
    let object = session.toolchain()?.assemble(name, text);
    object.map_err(|error| Failure::at(format!("the assembly of {name}"), text, error.line, None, error.message))
}

/// Assembles the user's text.
pub fn assemble(name: &str, text: &str, session: &Session) -> Result<Object> {
    let object = session.toolchain()?.assemble(name, text);
    object.map_err(|error| Failure::at(name, text, error.line, None, error.message))
}

/// Compiles, assembles and links the inputs, unless they are one linked program.
pub fn program(inputs: Vec<Input>, session: &mut Session) -> Result<Program> {
    let (mut objects, mut members, is_alone) = (Vec::new(), Vec::new(), inputs.len() == 1);
    for Input { name, contents } in inputs {
        match contents {
            Contents::Module(module) => objects.push(assemble_own(&name, &session.assembly(&name, module)?, session)?),
            Contents::Assembly(text) => objects.push(assemble(&name, &text, session)?),
            Contents::Elf(bytes) => match Binary::from_elf(&name, &bytes)? {
                Binary::Program(program) if is_alone => return Ok(program),
                binary => objects.push(unlinked(&name, binary)?),
            },
            Contents::Archive(bytes) => members.extend(archive_members(&name, &bytes)?),
            Contents::ForLinker(_) => return Err(Failure::about(name, "the modelled core has no external linker")),
        }
    }
    Ok(session.toolchain()?.link_with_library(&objects, &members)?)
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
