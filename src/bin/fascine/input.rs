//! Reads the files of a command line, each as its name says.

use crate::diagnostic::{Failure, Result, relay};
use crate::session::Session;
use fascine::c::Clang;
use fascine::{LlvmError, Module};
use rayon::prelude::*;
use std::ffi::OsString;
use std::fs;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

const ELF_MAGIC: &[u8] = b"\x7fELF";
/// Plain, and in Apple's wrapper.
const BITCODE_MAGICS: [&[u8]; 2] = [b"BC\xc0\xde", b"\xde\xc0\x17\x0b"];
const LARGEST_FILE: u64 = 2 << 30;

#[derive(Clone)]
pub struct Input {
    pub name: String,
    pub contents: Contents,
}

#[derive(Clone)]
pub enum Contents {
    Module(Module),
    Assembly(String),
    Elf(Vec<u8>),
    /// A library made by `ar`.
    Archive(Vec<u8>),
    /// A word for an external linker's command line.
    ForLinker(OsString),
}

impl Input {
    /// For the actions that work on IR.
    pub fn into_module(self) -> Result<(String, Module)> {
        match self.contents {
            Contents::Module(module) => Ok((self.name, module)),
            _ => Err(Failure::about(self.name, "this is machine code, and a .fsn, .ll or .c file is needed here")),
        }
    }
}

/// Reads files in parallel. Of several failures, the first file's counts.
pub fn read_all(paths: &[PathBuf], session: &Session) -> Result<Vec<Input>> {
    crate::claims::inputs(paths)?;
    paths.par_iter().map(|path| read(path, session)).collect::<Vec<_>>().into_iter().collect()
}

/// The extension of a name. Its case matters only where it does to a C compiler, as in `.S`.
pub fn kind(path: &Path) -> Option<&str> {
    let extension = path.extension()?.to_str()?;
    ["fsn", "ll"].into_iter().find(|kind| kind.eq_ignore_ascii_case(extension)).or(Some(extension))
}

pub fn read(path: &Path, session: &Session) -> Result<Input> {
    let name = path.display().to_string();
    let contents = match kind(path) {
        Some("fsn") => Contents::Module(fsn(&name, &text(path)?, session)?),
        Some("ll") => {
            let text = text(path)?;
            let mut module =
                fascine::read_llvm(&text, session.target()).map_err(|error| in_llvm(&name, &text, error))?;
            if session.wants_lines {
                module.name_source(&name);
            }
            Contents::Module(module)
        }
        Some("c") => Contents::Module(c(path, session.clang()?, session)?),
        Some("s") => Contents::Assembly(text(path)?),
        _ => match bytes(path)? {
            bytes if bytes.starts_with(ELF_MAGIC) => Contents::Elf(bytes),
            bytes if bytes.starts_with(&object::archive::MAGIC) => Contents::Archive(bytes),
            _ => {
                return Err(Failure::about(
                    name,
                    "not a .fsn, .ll, .c or .s file, an object, an archive or a linked program",
                ));
            }
        },
    };
    Ok(Input { name, contents })
}

pub fn bytes(path: &Path) -> Result<Vec<u8>> {
    crate::claims::input(path)?;
    let read = || {
        let file = fs::File::open(path)?;
        let too_large = || io::Error::other(format!("it has more than {} GiB", LARGEST_FILE >> 30));
        let size = Some(file.metadata()?.len()).filter(|&size| size <= LARGEST_FILE).ok_or_else(too_large)?;
        // A pipe or a device does not tell its size.
        let mut bytes = Vec::new();
        bytes.try_reserve_exact(size as usize)?;
        file.take(LARGEST_FILE + 1).read_to_end(&mut bytes)?;
        if bytes.len() as u64 > LARGEST_FILE { Err(too_large()) } else { Ok(bytes) }
    };
    let bytes = read().map_err(|error| unreadable(path, error))?;
    if BITCODE_MAGICS.iter().any(|magic| bytes.starts_with(magic)) {
        let cause = "this is LLVM bitcode, and Fascine reads LLVM IR as text: turn it into a .ll file with \
            `llvm-dis`, or have clang write one with `-S -emit-llvm`";
        return Err(Failure::about(path.display(), cause));
    }
    Ok(bytes)
}

pub fn text(path: &Path) -> Result<String> {
    crate::text::decode(path, bytes(path)?)
        .map_err(|error| Failure::at(path.display(), "", error.line, None, error.cause))
}

pub fn unreadable(path: &Path, error: io::Error) -> Failure {
    Failure::new(format!("cannot read {}: {error}", path.display()))
}

fn fsn(name: &str, text: &str, session: &Session) -> Result<Module> {
    let target = session.target();
    let parsed =
        if session.wants_lines { Module::parse_as_source(text, name, target) } else { Module::parse(text, target) };
    parsed.map_err(|error| match error {
        fascine::Error::Text { line, column, cause, .. } => {
            Failure::at(name, text, line as usize, Some(column as usize), cause)
        }
        _ => Failure::about(name, error),
    })
}

fn in_llvm(name: &str, text: &str, error: LlvmError) -> Failure {
    Failure::at(name, text, error.line as usize, Some(error.column as usize), error.cause)
}

pub fn c(path: &Path, clang: Clang, session: &Session) -> Result<Module> {
    crate::claims::input(path)?;
    fs::metadata(path).map_err(|error| unreadable(path, error))?;
    let translation = crate::included::noted(clang, session, |clang| Ok(clang.translate(path, session.level)?))?;
    if !translation.warnings.is_empty() {
        relay(translation.warnings.trim_end());
    }
    fascine::read_llvm(&translation.llvm, session.target()).map_err(|error| {
        let name = format!("the LLVM IR of {}", path.display());
        locate_in_c(path, session).unwrap_or_else(|| in_llvm(&name, &translation.llvm, error))
    })
}

/// Reads a file that was refused once more, with the line tables that would slow down every other compilation.
fn locate_in_c(path: &Path, session: &Session) -> Option<Failure> {
    let clang = session.clang().ok()?.arguments(["-gline-tables-only", "-fdebug-compilation-dir=."]);
    let translation = clang.translate(path, session.level).ok()?;
    let error = fascine::read_llvm(&translation.llvm, session.target()).err()?;
    let (file, line) = translation.origin(error.line)?;
    Some(Failure::at(file, &fs::read_to_string(file).unwrap_or_default(), line as usize, None, error.cause))
}
