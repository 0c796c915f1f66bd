//! The folders that a program may reach, and where a path leads.
//!
//! A path is followed one name at a time, through `..` and symbolic links. Guarantees that no answer depends on what
//! is outside the folders: the disk is asked only about names inside them, and those by which the user reached them.

use super::files::Errno;
use std::io::{self, ErrorKind};
use std::path::{Component, Path, PathBuf};
use std::{env, fs};

const LONGEST_PATH: usize = 4096;
const MOST_LINKS: usize = 40;

#[derive(Default)]
pub(super) struct Folders {
    /// Canonical paths.
    allowed: Vec<PathBuf>,
    /// The folders and links on the way to them.
    approaches: Vec<PathBuf>,
}

impl Folders {
    pub fn allow(&mut self, folder: &Path) -> io::Result<()> {
        let canonical = folder.canonicalize()?;
        if !canonical.is_dir() {
            return Err(ErrorKind::NotADirectory.into());
        }
        self.approaches.extend(canonical.ancestors().map(Path::to_owned));
        let record = |entry: &Path| {
            self.approaches.push(entry.to_owned());
            true
        };
        follow(&std::path::absolute(folder)?, record).or(Err(ErrorKind::InvalidInput))?;
        self.allowed.push(canonical);
        Ok(())
    }

    /// The entry that a path names in an allowed folder. It need not exist, and may be a link.
    pub fn entry(&self, path: &[u8]) -> Result<PathBuf, Errno> {
        let path = match path.len() {
            0 => return Err(Errno::NotFound),
            1..=LONGEST_PATH => Path::new(str::from_utf8(path).or(Err(Errno::Invalid))?),
            _ => return Err(Errno::Invalid),
        };
        let (Some(parent), Some(name)) = (path.parent(), path.file_name()) else { return Err(Errno::Denied) };
        Ok(self.resolve(parent)?.join(name))
    }

    /// The same, but a link stands for what it leads to, which must exist.
    pub fn file(&self, path: &[u8]) -> Result<PathBuf, Errno> {
        let entry = self.entry(path)?;
        if entry.is_symlink() { self.resolve(&entry).or(Err(Errno::Denied)) } else { Ok(entry) }
    }

    /// The canonical path of something in an allowed folder.
    fn resolve(&self, path: &Path) -> Result<PathBuf, Errno> {
        let is_inside = |entry: &Path| self.allowed.iter().any(|folder| entry.starts_with(folder));
        let reached = follow(path, |entry| is_inside(entry) || self.approaches.iter().any(|known| known == entry))?;
        if is_inside(&reached) { Ok(reached) } else { Err(Errno::Denied) }
    }
}

/// Makes a path canonical, if `may_see` accepts each entry before the disk is asked about it.
fn follow(path: &Path, mut may_see: impl FnMut(&Path) -> bool) -> Result<PathBuf, Errno> {
    let mut reached = if path.is_absolute() { PathBuf::new() } else { env::current_dir()?.canonicalize()? };
    let (mut rest, mut links) = (path.to_owned(), 0);
    'path: loop {
        let mut components = rest.components();
        while let Some(component) = components.next() {
            match component {
                Component::CurDir => {}
                Component::Prefix(_) => reached.push(component),
                Component::RootDir => reached = reached.join(component).canonicalize()?,
                Component::ParentDir if reached.is_dir() => _ = reached.pop(),
                Component::ParentDir => return Err(Errno::NotFolder),
                Component::Normal(name) => {
                    let entry = reached.join(name);
                    if links > MOST_LINKS || !may_see(&entry) {
                        return Err(Errno::Denied);
                    }
                    if fs::symlink_metadata(&entry)?.is_symlink() {
                        (rest, links) = (fs::read_link(entry)?.join(components), links + 1);
                        continue 'path;
                    }
                    reached = entry;
                }
            }
        }
        return Ok(reached);
    }
}
