//! Writes the command's results.

use crate::diagnostic::{Failure, Result};
use std::io::{self, Write};
use std::path::Path;

pub fn refuse_to_overwrite(output: &Path, inputs: &[impl AsRef<Path>]) -> Result<()> {
    let Ok(real) = output.canonicalize() else { return Ok(()) };
    if inputs.iter().any(|input| input.as_ref().canonicalize().is_ok_and(|input| input == real)) {
        return Err(Failure::about(output.display(), "the output would replace an input"));
    }
    Ok(())
}

/// For a file that is written last: a mistake in its name must show before any other output is replaced.
pub fn check_place(path: &Path) -> Result<()> {
    let has_folder = path.parent().is_some_and(|folder| folder == "" || folder.is_dir());
    if !has_folder || path.is_dir() {
        return Err(Failure::new(format!("cannot write {}: it is a folder, or is not in one", path.display())));
    }
    Ok(())
}

/// Writes a whole file or none of it. `-` is the standard output, whose reader may stop early.
pub fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    let result = if path == "-" {
        let written = io::stdout().write_all(bytes).and_then(|()| io::stdout().flush());
        written.or_else(|error| if error.kind() == io::ErrorKind::BrokenPipe { Ok(()) } else { Err(error) })
    } else {
        fascine::write_atomically(path, bytes)
    };
    result.map_err(|error| Failure::new(format!("cannot write {}: {error}", path.display())))
}
