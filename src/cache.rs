//! Compiled members of the C library, kept between runs.
//!
//! Each installed copy of Fascine has a folder for each machine and set of options. An entry opens with a checksum of
//! its contents and of the build that wrote it, so a stale or damaged one is a miss and gets replaced. Entries are
//! written atomically, so any number of runs can share the cache; one that cannot be written only makes them slower.

use crate::files::{cache_folder, fingerprint, install};
use std::hash::Hash;
use std::path::PathBuf;
use std::{env, fs};

const FORMAT: &str = "fascine-cache 1";

pub(crate) struct Cache {
    folder: PathBuf,
    build: u64,
}

impl Cache {
    /// Gives none if the user has no cache, or if this build cannot be told from others.
    pub fn open(settings: impl Hash) -> Option<Cache> {
        let executable = env::current_exe().ok()?;
        // Where there is a `/proc`, it has the running file even after a rebuild has replaced it.
        let file = fs::metadata("/proc/self/exe").or_else(|_| fs::metadata(&executable)).ok()?;
        let build = fingerprint((env!("CARGO_PKG_VERSION"), file.len(), file.modified().ok()?, file.created().ok()));
        Some(Cache { folder: cache_folder("library", (executable, settings))?, build })
    }

    pub fn get(&self, name: &str) -> Option<Vec<u8>> {
        let mut header = fs::read(self.folder.join(name)).ok()?;
        let contents = header.split_off(header.iter().position(|&byte| byte == b'\n')? + 1);
        (header == self.header(&contents)).then_some(contents)
    }

    pub fn put(&self, name: &str, contents: &[u8]) {
        _ = install(&self.folder.join(name), &[&self.header(contents), contents].concat());
    }

    fn header(&self, contents: &[u8]) -> Vec<u8> {
        format!("{FORMAT} {:016x}\n", fingerprint((self.build, contents))).into_bytes()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_entry_is_found_only_whole_and_by_the_build_that_wrote_it() {
        let root = tempfile::tempdir().unwrap();
        let [old, new] = [1, 2].map(|build| Cache { folder: root.path().join("v4"), build });
        old.put("printf", b"one\ntwo");
        assert_eq!(old.get("printf").unwrap(), b"one\ntwo");
        assert_eq!((old.get("scanf"), new.get("printf")), (None, None));

        let path = old.folder.join("printf");
        let entry = fs::read(&path).unwrap();
        for length in 0..entry.len() {
            fs::write(&path, &entry[..length]).unwrap();
            assert_eq!(old.get("printf"), None);
        }
    }
}
