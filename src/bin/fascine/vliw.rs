//! What the command does for the modelled core alone: machines, objects and linked programs.

use crate::arguments::Build;
use crate::diagnostic::{Failure, Result};
use crate::input::{self, Contents, Input};
use crate::session::Session;
use fascine::vliw::{Binary, Machine, Object, Program, Toolchain};
use std::path::Path;

/// The machine of `--machine` and `--set`.
pub fn machine(build: &Build) -> Result<Machine> {
    let mut machine = match &build.machine {
        None => Machine::default(),
        Some(file) if file.contains(['.', '/']) => {
            let text = input::text(Path::new(file))?;
            Machine::from_toml(&text).map_err(|error| match error.line {
                Some(line) => Failure::at(file, &text, line, None, error.message),
                None => Failure::about(file, error),
            })?
        }
        Some(name) => Machine::built_in(name)?,
    };
    for setting in &build.settings {
        machine.set(setting).map_err(|error| Failure::about(format!("--set {setting}"), error))?;
    }
    Ok(machine)
}

/// Assembles what Fascine wrote for a file.
pub fn assemble_own(name: &str, text: &str, session: &Session) -> Result<Object> {
    let object = session.toolchain()?.assemble(name, text);
    object.map_err(|error| Failure::at(format!("the assembly of {name}"), text, error.line, None, error.message))
}

/// Compiles, assembles and links the inputs, unless they are one linked program.
pub fn program(inputs: Vec<Input>, session: &mut Session) -> Result<Program> {
    let (mut objects, is_alone) = (Vec::new(), inputs.len() == 1);
    for Input { name, contents } in inputs {
        objects.push(match contents {
            Contents::Module(module) => assemble_own(&name, &session.assembly(&name, module)?, session)?,
            Contents::Assembly(text) => {
                let object = session.toolchain()?.assemble(&name, &text);
                object.map_err(|error| Failure::at(&name, &text, error.line, None, error.message))?
            }
            Contents::Elf(bytes) => match Binary::from_elf(&name, &bytes)? {
                Binary::Object(object) => object,
                Binary::Program(program) if is_alone => return Ok(program),
                Binary::Program(_) => return Err(Failure::about(name, "a linked program cannot be linked again")),
            },
        });
    }
    Ok(session.toolchain()?.link(&objects)?)
}

pub fn disassemble(file: &Path) -> Result<u8> {
    let binary = Binary::from_elf(&file.display().to_string(), &input::bytes(file)?)?;
    let machine = match &binary {
        Binary::Object(object) => object.machine(),
        Binary::Program(program) => program.machine(),
    };
    crate::write(Path::new("-"), Toolchain::new(machine)?.disassemble(&binary).as_bytes()).map(|()| 0)
}
