//! What the command does where the linker is external: `cc` for x86-64, whose programs run on this machine, and `lld`
//! for Hexagon, whose programs run in an emulator.

use crate::arguments::Run;
use crate::diagnostic::{Failure, OUTPUT_CLOSED, Result, relay};
use crate::input::{Contents, Input};
use crate::output::write_sparse;
use crate::session::Session;
use fascine_isa::SparseBytes;
use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus};
use tempfile::TempDir;

/// A linked program, in a folder that lasts as long as this value.
pub struct Program {
    path: PathBuf,
    _folder: TempDir,
}

/// What takes part in a link.
pub enum Part {
    /// With the name of what it was made from.
    Object(String, SparseBytes),
    Archive(String, SparseBytes),
    Word(OsString),
}

/// Compiles, assembles and links the inputs.
pub fn build(inputs: Vec<Input>, session: &mut Session) -> Result<Program> {
    let part = |Input { name, contents }| {
        let object = match contents {
            Contents::Module(module) => session.object(&name, module)?,
            Contents::Assembly(text) => session.tools.assemble(&name, &text)?,
            Contents::Elf(bytes) => bytes[..].into(),
            Contents::Archive(bytes) => return Ok(Part::Archive(name, bytes[..].into())),
            Contents::ForLinker(word) => return Ok(Part::Word(word)),
        };
        Ok(Part::Object(name, object))
    };
    link(inputs.into_iter().map(part).collect::<Result<_>>()?, session)
}

/// Links some parts, unless they are one linked program.
pub fn link(parts: Vec<Part>, session: &Session) -> Result<Program> {
    let folder = temporary_folder()?;
    let (path, is_alone) = (folder.path().join("program"), parts.len() == 1);
    let mut words = Vec::new();
    for (number, part) in parts.into_iter().enumerate() {
        let (name, extension, bytes) = match part {
            Part::Object(_, bytes) if is_alone && !is_relocatable(&bytes) => {
                write_program(&path, &bytes)?;
                return Ok(Program { path, _folder: folder });
            }
            Part::Object(name, bytes) => (name, "o", bytes),
            Part::Archive(name, bytes) => (name, "a", bytes),
            Part::Word(word) => {
                words.push(word);
                continue;
            }
        };
        // The linker's messages name this file.
        let stem = Path::new(&name).file_name().unwrap_or_default().display();
        let file = folder.path().join(format!("{number}-{stem}.{extension}"));
        write_sparse(&file, &bytes)?;
        words.push(file.into());
    }
    session.external_tools()?.link(words, &path)?;
    Ok(Program { path, _folder: folder })
}

/// Reads what a tool has written.
pub fn read_result(path: &Path) -> Result<SparseBytes> {
    fs::File::open(path).and_then(SparseBytes::read_from).map_err(|error| crate::input::unreadable(path, error))
}

pub fn temporary_folder() -> Result<TempDir> {
    tempfile::tempdir().map_err(|error| Failure::about("cannot make a temporary folder", error))
}

pub fn pass_on(warnings: &str) {
    if !warnings.is_empty() {
        relay(warnings.trim_end());
    }
}

fn is_relocatable(elf: &SparseBytes) -> bool {
    elf.get(16) == object::elf::ET_REL.0.to_le_bytes()
}

fn write_program(path: &Path, bytes: &SparseBytes) -> Result<()> {
    write_sparse(path, bytes)?;
    #[cfg(unix)]
    if let Some(file) = fs::metadata(path).ok().filter(|file| file.is_file() && path != "-") {
        use std::os::unix::fs::PermissionsExt;
        // Whoever may read it may run it.
        let mode = file.permissions().mode();
        let changed = fs::set_permissions(path, fs::Permissions::from_mode(mode | (mode & 0o444) >> 2));
        changed.map_err(|error| Failure::about(path.display(), error))?;
    }
    Ok(())
}

impl Program {
    pub fn save(&self, path: &Path) -> Result<()> {
        write_program(path, &read_result(&self.path)?)
    }

    /// The command that runs it with the arguments of a request.
    pub fn command(&self, request: &Run, session: &Session) -> Result<Command> {
        let mut command = session.external_tools()?.command(&self.path, &request.files[0])?;
        command.args(&request.execution.arguments);
        Ok(command)
    }
}

/// The exit status, or what ended the program instead.
pub fn outcome(status: ExitStatus) -> std::result::Result<i32, String> {
    status.code().ok_or_else(|| format!("the program was ended by {status}"))
}

pub fn run(inputs: Vec<Input>, request: &Run, session: &mut Session) -> Result<u8> {
    if request.execution.max_cycles.is_some() {
        return Err(Failure::new("--max-cycles needs the simulator or the interpreter"));
    }
    let program = build(inputs, session)?;
    session.write_statistics(&[])?;
    let status =
        program.command(request, session)?.status().map_err(|error| Failure::about("cannot run the program", error))?;
    #[cfg(unix)]
    if std::os::unix::process::ExitStatusExt::signal(&status) == Some(i32::from(OUTPUT_CLOSED) - 128) {
        return Ok(OUTPUT_CLOSED);
    }
    outcome(status).map(|status| status as u8).map_err(Failure::fault)
}
