//! Writing files whole, and the folder in which Fascine keeps what it can make again.

use fascine_isa::SparseBytes;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::{env, fs};

/// Whether a path names what is added to, and never replaced: a pipe, a device or an open stream.
pub fn is_stream(path: &Path) -> bool {
    // Whoever opened the file behind `/dev/stdout` would not see a new one.
    let is_open = path.is_symlink() && (path.starts_with("/dev") || path.starts_with("/proc"));
    is_open || fs::metadata(path).is_ok_and(|old| !old.is_file())
}

/// Replaces a file so that no reader ever sees a part of it. A stream is written to.
pub fn write_atomically(path: &Path, bytes: &[u8]) -> io::Result<()> {
    if is_stream(path) { append_to(path)?.write_all(bytes) } else { replace(path, |mut file| file.write_all(bytes)) }
}

/// The same, with a hole in the file for each long run of zeros.
pub fn write_sparse_atomically(path: &Path, bytes: &SparseBytes) -> io::Result<()> {
    if is_stream(path) { bytes.write_to(append_to(path)?) } else { replace(path, |file| bytes.write_with_holes(file)) }
}

fn append_to(path: &Path) -> io::Result<fs::File> {
    fs::File::options().append(true).open(path)
}

fn replace(path: &Path, fill: impl FnOnce(&fs::File) -> io::Result<()>) -> io::Result<()> {
    let old = fs::metadata(path).ok();
    // A symbolic link stays one.
    let path = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
    let create = |name: &Path| fs::File::create_new(name);
    let file = tempfile::Builder::new().prefix(".fascine").make_in(path.parent().unwrap_or(&path), create)?;
    fill(file.as_file())?;
    if let Some(old) = old {
        file.as_file().set_permissions(old.permissions())?;
    }
    file.persist(&path).map(drop).map_err(|failure| failure.error)
}

/// The folder of the cache that belongs to a key, if the user has a cache. It may not exist yet.
pub(crate) fn cache_folder(kind: &str, key: impl Hash) -> Option<PathBuf> {
    let chosen = env::var_os("FASCINE_CACHE").filter(|folder| !folder.is_empty()).map(PathBuf::from);
    let root = chosen.or_else(|| Some(dirs::cache_dir()?.join("fascine")))?;
    Some(root.join(format!("{kind}-{:016x}", fingerprint(key))))
}

/// Writes a file and any folders that lead to it.
pub(crate) fn install(path: &Path, bytes: &[u8]) -> io::Result<()> {
    path.parent().map_or(Ok(()), fs::create_dir_all)?;
    write_atomically(path, bytes)
}

pub(crate) fn fingerprint(key: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    key.hash(&mut hasher);
    hasher.finish()
}
