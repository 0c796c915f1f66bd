//! The words of a link that are not sources. An external linker gets them as they are; for our own, they are read here.

use super::line::{Item, Line};
use crate::diagnostic::{Failure, Result, say};
use crate::input::{self, Contents, Input};
use crate::session::Session;
use std::ffi::OsString;

/// These ask for what our linker does anyway, or for nothing that a program can see.
const WITHOUT_EFFECT: &str = "-static -static-libgcc -no-pie -pie -rdynamic -s -Wl,--gc-sections -Wl,--as-needed \
    -Wl,--start-group -Wl,--end-group -Wl,-v";

pub fn input(item: &Item, line: &Line, session: &Session) -> Result<Option<Input>> {
    if session.vliw.is_none() {
        return Ok(Some(for_linker(match item {
            Item::File(path, _) => path.into(),
            Item::Library(name) => format!("-l{name}").into(),
            Item::LinkerWord(word) => word.clone(),
        })));
    }
    match item {
        Item::File(path, _) => input::read(path, session).map(Some),
        Item::Library(name) => {
            let file = name.strip_prefix(':').map_or_else(|| format!("lib{name}.a"), str::to_owned);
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
    let folders = line.library_folders.iter().filter(|_| session.vliw.is_none());
    folders.map(|folder| for_linker(["-L".as_ref(), folder.as_os_str()].into_iter().collect())).collect()
}

fn for_linker(word: OsString) -> Input {
    Input { name: word.display().to_string(), contents: Contents::ForLinker(word) }
}
