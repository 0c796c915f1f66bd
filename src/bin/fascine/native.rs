//! What the command does where the linker is external: `cc` for x86-64, whose programs run on this machine, and `lld`
//! for Hexagon, whose programs run in an emulator.

use crate::arguments::Run;
use crate::diagnostic::{Failure, OUTPUT_CLOSED, Result, relay};
use crate::input::{Contents, Input};
use crate::output::write_sparse;
use crate::session::Session;
use fascine_isa::SparseBytes;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus, Stdio};
use std::{env, fs};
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
            Contents::Assembly(text) => session.assemble(&name, &text)?,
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
    match &session.hexagon {
        Some(toolchain) => pass_on(&crate::hexagon::link(toolchain, words, &path)?),
        None => finish(system_cc().args(words).args(["-lm", "-o"]).arg(&path), "link")?,
    }
    Ok(Program { path, _folder: folder })
}

/// The object of some assembly text.
pub fn assemble(name: &str, text: &str) -> Result<SparseBytes> {
    let folder = temporary_folder()?;
    let source = folder.path().join(Path::new(name).file_name().unwrap_or_default()).with_extension("s");
    let object = source.with_extension("o");
    crate::write(&source, text.as_bytes())?;
    finish(system_cc().arg("-c").arg(&source).arg("-o").arg(&object), "assemble")?;
    read_result(&object)
}

/// Reads what a tool has written.
fn read_result(path: &Path) -> Result<SparseBytes> {
    fs::File::open(path).and_then(SparseBytes::read_from).map_err(|error| crate::input::unreadable(path, error))
}

fn temporary_folder() -> Result<TempDir> {
    tempfile::tempdir().map_err(|error| Failure::about("cannot make a temporary folder", error))
}

fn system_cc() -> Command {
    Command::new(env::var_os("FASCINE_CC").filter(|program| !program.is_empty()).unwrap_or("cc".into()))
}

/// Where the system's `cc` finds a library.
pub fn library_path(file: &str) -> Option<PathBuf> {
    let output = system_cc().arg(format!("-print-file-name={file}")).stdin(Stdio::null()).output().ok()?;
    Some(PathBuf::from(String::from_utf8(output.stdout).ok()?.trim_end())).filter(|path| path.is_absolute())
}

/// Runs the system's `cc`, and passes on what it says.
fn finish(command: &mut Command, purpose: &str) -> Result<()> {
    let program = command.get_program().display().to_string();
    let output = command.stdin(Stdio::null()).output().map_err(|error| {
        Failure::new(format!("cannot run {program} to {purpose} (FASCINE_CC names another): {error}"))
    })?;
    let messages = String::from_utf8_lossy(&output.stderr);
    if !output.status.success() {
        return Err(Failure::new(format!("{program} failed\n{}", messages.trim_end())));
    }
    pass_on(&messages);
    Ok(())
}

fn pass_on(warnings: &str) {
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
        if let Some(toolchain) = &session.hexagon {
            let mut emulator = toolchain.emulator()?;
            emulator.arg("-0").arg(&request.files[0]).arg(&self.path).args(&request.execution.arguments);
            return Ok(emulator);
        }
        let mut command = Command::new(&self.path);
        #[cfg(unix)]
        std::os::unix::process::CommandExt::arg0(&mut command, &request.files[0]);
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
