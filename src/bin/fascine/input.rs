//! Reads the files of a command line, each as its name says.

use crate::diagnostic::{Failure, Result, say};
use crate::session::Session;
use fascine::c::Clang;
use fascine::{LlvmError, Module};
use rayon::prelude::*;
use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};

const ELF_MAGIC: &[u8] = b"\x7fELF";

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
    paths.par_iter().map(|path| read(path, session)).collect::<Vec<_>>().into_iter().collect()
}

pub fn read(path: &Path, session: &Session) -> Result<Input> {
    let name = path.display().to_string();
    let contents = match path.extension().and_then(|extension| extension.to_str()) {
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
        Some("c") => Contents::Module(c(path, &session.clang()?, session)?),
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
    fs::read(path).map_err(|error| unreadable(path, error))
}

pub fn text(path: &Path) -> Result<String> {
    String::from_utf8(bytes(path)?).map_err(|error| {
        let valid = &error.as_bytes()[..error.utf8_error().valid_up_to()];
        let line = 1 + valid.iter().filter(|&&byte| byte == b'\n').count();
        Failure::at(path.display(), "", line, None, "this is not text in UTF-8")
    })
}

fn unreadable(path: &Path, error: std::io::Error) -> Failure {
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

pub fn c(path: &Path, clang: &Clang, session: &Session) -> Result<Module> {
    fs::metadata(path).map_err(|error| unreadable(path, error))?;
    let translation = clang.translate(path, session.level)?;
    if !translation.warnings.is_empty() {
        say(translation.warnings.trim_end());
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
