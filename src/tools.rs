//! Finds the programs that Fascine calls.

use std::ffi::OsStr;
use std::path::PathBuf;
use std::{env, fs};

/// Of LLVM's tools.
pub(crate) const OLDEST_VERSION: u32 = 14;

/// The program in an environment variable, or else `name`, or else the newest `name-NN` on the search path.
pub(crate) fn find(variable: &str, name: &str) -> Option<PathBuf> {
    let chosen = env::var_os(variable).filter(|program| !program.is_empty()).map(PathBuf::from);
    chosen.or_else(|| search(name, &env::var_os("PATH")?))
}

pub(crate) fn search(name: &str, path: &OsStr) -> Option<PathBuf> {
    let plain = format!("{name}{}", env::consts::EXE_SUFFIX);
    env::split_paths(path).map(|folder| folder.join(&plain)).find(|program| program.is_file()).or_else(|| {
        let entries = env::split_paths(path).filter_map(|folder| fs::read_dir(folder).ok()).flatten().flatten();
        let numbered = entries.filter_map(|entry| {
            let version: u32 = entry.file_name().to_str()?.strip_prefix(name)?.strip_prefix('-')?.parse().ok()?;
            (version >= OLDEST_VERSION && entry.path().is_file()).then(|| (version, entry.path()))
        });
        numbered.min_by_key(|&(version, _)| std::cmp::Reverse(version)).map(|(_, program)| program)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_plain_name_comes_first_and_then_the_newest_version() {
        let folder = tempfile::tempdir().unwrap();
        let add_and_search = |name| {
            fs::write(folder.path().join(name), "").unwrap();
            search("clang", folder.path().as_os_str()).map(|found| found.file_name().unwrap().to_owned())
        };
        let found = ["clang-9", "clang-tidy-21", "clang-20", "clang-14", "clang"].map(add_and_search);
        assert_eq!(found, [None, None, Some("clang-20".into()), Some("clang-20".into()), Some("clang".into())]);
    }
}
