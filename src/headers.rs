//! The C library's headers, as files for clang to read.

use crate::c::Error;
use crate::files::{cache_folder, install};
use fascine_sim::runtime::HEADERS;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::{fs, io};
use tempfile::TempDir;

/// They are in the cache, or failing that, in a folder that lasts as long as this value.
#[derive(Debug, Default)]
pub(crate) struct Headers(OnceLock<TempDir>);

impl Headers {
    pub fn clang_arguments(&self) -> Result<Vec<OsString>, Error> {
        Ok(vec!["-isystem".into(), self.folder().map_err(Error::Headers)?.into()])
    }

    fn folder(&self) -> io::Result<&Path> {
        static CACHED: OnceLock<Option<PathBuf>> = OnceLock::new();
        let cached = CACHED.get_or_init(|| cache_folder("include", HEADERS).filter(|folder| write_to(folder).is_ok()));
        if let Some(folder) = cached.as_deref().or(self.0.get().map(TempDir::path)) {
            return Ok(folder);
        }
        let folder = tempfile::tempdir()?;
        write_to(folder.path())?;
        Ok(self.0.get_or_init(|| folder).path())
    }
}

fn write_to(folder: &Path) -> io::Result<()> {
    for (name, text) in HEADERS {
        let path = folder.join(name);
        if !fs::read(&path).is_ok_and(|present| present == text.as_bytes()) {
            install(&path, text.as_bytes())?;
        }
    }
    Ok(())
}
