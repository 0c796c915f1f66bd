//! Writes the command's results, each whole or not at all. `-` is the standard output, whose reader may stop early.

use crate::diagnostic::{Failure, Result};
use fascine_isa::SparseBytes;
use std::io::{self, Write};
use std::path::Path;

pub fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    deliver(path, |out| out.write_all(bytes), || fascine::write_atomically(path, bytes))
}

/// For an object or a program, whose runs of zeros become holes in the file.
pub fn write_sparse(path: &Path, bytes: &SparseBytes) -> Result<()> {
    deliver(path, |out| bytes.write_to(out), || fascine::write_sparse_atomically(path, bytes))
}

fn deliver(
    path: &Path,
    print: impl FnOnce(&mut io::Stdout) -> io::Result<()>,
    save: impl FnOnce() -> io::Result<()>,
) -> Result<()> {
    crate::claims::release(path)?;
    let result = if path == "-" {
        let written = print(&mut io::stdout()).and_then(|()| io::stdout().flush());
        written.or_else(|error| if error.kind() == io::ErrorKind::BrokenPipe { Ok(()) } else { Err(error) })
    } else {
        save()
    };
    result.map_err(|error| Failure::new(format!("cannot write {}: {error}", path.display())))
}
