//! The interface of the assembler, linker and simulator, ahead of their bodies.
#![allow(unused_variables)]

use crate::host::Host;
use fascine_isa::{Machine, vliw::encoding::NoOpcode};

/// One machine's tables, prepared once. Threads may share it.
pub struct Core;

impl Core {
    pub fn new(machine: &Machine) -> Result<Core, NoOpcode> {
        unimplemented!()
    }

    /// `name` is the file's name in messages.
    pub fn assemble(&self, name: &str, text: &str) -> Result<Object, AssemblyError> {
        unimplemented!()
    }

    pub fn simulate(&self, program: &Program, host: &mut Host, max_cycles: Option<u64>) -> Run {
        unimplemented!()
    }

    pub fn disassemble(&self, binary: &Binary) -> String {
        unimplemented!()
    }
}

/// Joins all of `objects` and the members of `library` that they need. The program starts at `_start`.
pub fn link(objects: &[Object], library: &[Object]) -> Result<Program, LinkError> {
    unimplemented!()
}

#[derive(Clone, Debug)]
pub struct Object;

impl Object {
    /// The name of each symbol that is not local, and whether this object defines it.
    pub fn globals(&self) -> impl Iterator<Item = (&str, bool)> {
        std::iter::from_fn(|| unimplemented!())
    }

    /// The machine that it was built for.
    pub fn machine(&self) -> &Machine {
        unimplemented!()
    }

    pub fn to_elf(&self) -> Vec<u8> {
        unimplemented!()
    }
}

#[derive(Clone, Debug)]
pub struct Program;

impl Program {
    pub fn to_elf(&self) -> Vec<u8> {
        unimplemented!()
    }

    /// The machine that it was built for.
    pub fn machine(&self) -> &Machine {
        unimplemented!()
    }
}

/// What an ELF file holds.
#[derive(Clone, Debug)]
pub enum Binary {
    Object(Object),
    Program(Program),
}

impl Binary {
    pub fn from_elf(name: &str, bytes: &[u8]) -> Result<Binary, ElfError> {
        unimplemented!()
    }
}

#[non_exhaustive]
pub struct Run {
    /// The exit status.
    pub outcome: Result<i32, Fault>,
    pub counts: Counts,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counts {
    pub cycles: u64,
    pub operations: u64,
    pub bundles: u64,
    pub stalls: u64,
    pub host_calls: u64,
}

#[derive(Clone, Debug, thiserror::Error)]
#[error("{file}:{line}: {message}")]
#[non_exhaustive]
pub struct AssemblyError {
    pub file: String,
    pub line: usize,
    pub message: String,
}

#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct LinkError(String);

#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct ElfError(String);

#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct Fault(String);
