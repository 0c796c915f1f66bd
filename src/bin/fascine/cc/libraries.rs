//! The words of a link that are not sources. An external linker gets them as they are; for our own, they are read here.

use super::line::{Item, Line};
use crate::claims;
use crate::diagnostic::{Failure, Result, say};
use crate::input::{self, Contents, Input};
use crate::session::Session;
use std::ffi::OsString;
use std::path::Path;

/// These ask for what our linker does anyway, or for nothing that a program can see.
const WITHOUT_EFFECT: &str = "-static -static-libgcc -no-pie -pie -rdynamic -s -Wl,--gc-sections -Wl,--as-needed \
    -Wl,--start-group -Wl,--end-group -Wl,-v";

/// The linker's options whose value is a file that it reads.
const READING: &[&str] = &["-T", "--script", "--version-script", "--dynamic-list", "--retain-symbols-file"];
const WRITING: &[&str] = &["-Map", "--Map", "--dependency-file"];

/// Claims the libraries that a link may read, and the files that the linker's own options name.
pub fn claim_files(line: &Line) -> Result<()> {
    let mut words = Vec::new();
    for item in &line.items {
        match item {
            Item::Library(name) => {
                let shared = (!name.starts_with(':')).then(|| format!("lib{name}.so"));
                for file in shared.into_iter().chain([archive_name(name)]) {
                    let places = line.library_folders.iter().map(|folder| folder.join(&file));
                    claims::inputs(places.filter(|path| path.is_file()))?;
                }
            }
            Item::LinkerWord(word) if word != "-Xlinker" => {
                words.extend(word.to_str().unwrap_or_default().split([',', '=']).filter(|&word| word != "-Wl"));
            }
            _ => {}
        }
    }
    words.windows(2).try_for_each(|pair| match (pair[0], Path::new(pair[1])) {
        (option, file) if READING.contains(&option) => claims::input(file),
        (option, file) if WRITING.contains(&option) && !file.is_dir() => claims::output(file),
        _ => Ok(()),
    })
}

fn archive_name(library: &str) -> String {
    library.strip_prefix(':').map_or_else(|| format!("lib{library}.a"), str::to_owned)
}

pub fn input(item: &Item, line: &Line, session: &Session) -> Result<Option<Input>> {
    if session.external_tools().is_ok() {
        return Ok(Some(for_linker(match item {
            Item::File(path, _) => path.into(),
            Item::Library(name) => format!("-l{name}").into(),
            Item::LinkerWord(word) => word.clone(),
        })));
    }
    match item {
        Item::File(path, _) => input::read(path, session).map(Some),
        Item::Library(name) => {
            let file = archive_name(name);
            let found = line.library_folders.iter().map(|folder| folder.join(&file)).find(|path| path.is_file());
            let missing = || Failure::new(format!("cannot find -l{name}: no folder given with -L holds {file}"));
            input::read(&found.ok_or_else(missing)?, session).map(Some)
        }
        Item::LinkerWord(word) if word == "-shared" || word == "-r" => {
            Err(Failure::about(word.display(), "the modelled core links only whole programs; make a library with `ar`"))
        }
        Item::LinkerWord(word) => {
            if !WITHOUT_EFFECT.split_whitespace().any(|harmless| word == harmless) {
                say(format_args!("warning: the modelled core's linker ignores {}", word.display()));
            }
            Ok(None)
        }
    }
}

/// The `-L` words for an external linker, which apply wherever they stand.
pub fn search_path(line: &Line, session: &Session) -> Vec<Input> {
    let folders = line.library_folders.iter().filter(|_| session.external_tools().is_ok());
    folders.map(|folder| for_linker(["-L".as_ref(), folder.as_os_str()].into_iter().collect())).collect()
}

fn for_linker(word: OsString) -> Input {
    Input { name: word.display().to_string(), contents: Contents::ForLinker(word) }
}
