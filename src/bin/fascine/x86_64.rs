//! What the command does for x86-64 alone: the system's `cc` assembles and links, and programs run on this machine.

use crate::diagnostic::{Failure, Result};
use crate::native::{pass_on, read_result, temporary_folder};
use crate::toolchain::{ExternalTools, Library, Linker, Tools};
use fascine::c::Clang;
use fascine::{Compiled, Target};
use fascine_isa::SparseBytes;
use std::env;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

pub struct System(pub Target);

impl Tools for System {
    fn target(&self) -> &Target {
        &self.0
    }

    fn clang(&self) -> Result<Clang> {
        Ok(fascine::x86_64::clang()?)
    }

    fn assemble(&self, name: &str, text: &str) -> Result<SparseBytes> {
        let folder = temporary_folder()?;
        let source = folder.path().join(Path::new(name).file_name().unwrap_or_default()).with_extension("s");
        let object = source.with_extension("o");
        crate::write(&source, text.as_bytes())?;
        finish(system_cc().arg("-c").arg(&source).arg("-o").arg(&object), "assemble")?;
        read_result(&object)
    }

    fn object(&self, name: &str, compiled: &Compiled) -> Result<SparseBytes> {
        compiled.sparse_object().map_err(|error| Failure::compiling(name, error))
    }

    fn linker(&self) -> Linker<'_> {
        Linker::External(self)
    }

    fn library(&self) -> Option<&dyn Library> {
        None
    }
}

impl ExternalTools for System {
    fn link(&self, words: Vec<OsString>, program: &Path) -> Result<()> {
        finish(system_cc().args(words).args(["-lm", "-o"]).arg(program), "link")
    }

    fn command(&self, program: &Path, name: &Path) -> Result<Command> {
        let mut command = Command::new(program);
        #[cfg(unix)]
        std::os::unix::process::CommandExt::arg0(&mut command, name);
        Ok(command)
    }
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
