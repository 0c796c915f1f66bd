//! Sorts the words of a C compiler's command line by who they are for: Fascine, clang or the linker.
//!
//! A word that is none of Fascine's or the linker's goes to clang, which rejects what it does not know.

use crate::arguments::own_valued_options;
use crate::diagnostic::{Failure, Result};
use std::ffi::OsString;
use std::path::PathBuf;

/// Clang's options whose value can be the next word.
const CLANG_VALUED: &str = "-I -isystem -idirafter -iquote -isysroot -include -imacros -D -U -MF -MT -MQ -Xclang \
    -Xpreprocessor -mllvm --param";
const LINKER_VALUED: &str = "-Xlinker -u -z -T -e";
const LINKER_FLAGS: &str = "-shared -static -static-pie -static-libgcc -pie -no-pie -rdynamic -s -r -nostdlib \
    -nostartfiles -nodefaultlibs";
const LINKER_PREFIXES: &[&str] = &["-Wl,", "-fuse-ld="];
/// Code for the baseline runs on every processor, and clang must not promise the program more.
const IGNORED_PREFIXES: &[&str] = &["-march=", "-mtune=", "-pipe", "-flto"];
/// The parts of the C library that every link has.
const ALWAYS_LINKED: &[&str] = &["c", "m"];

/// How far to take the files. Of two that are asked for, the earlier counts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Goal {
    /// Clang does it all: `-E`, `-M`, `-fsyntax-only`, and questions such as `-dumpmachine`.
    ClangAlone,
    Assembly,
    Object,
    #[default]
    Program,
}

/// What takes part in a link, where order matters.
#[derive(Debug, PartialEq, Eq)]
pub enum Item {
    /// With the extension that `-x` gave it.
    File(PathBuf, Option<&'static str>),
    Library(String),
    LinkerWord(OsString),
}

#[derive(Debug, Default)]
pub struct Line {
    pub goal: Goal,
    pub output: Option<PathBuf>,
    pub items: Vec<Item>,
    pub library_folders: Vec<PathBuf>,
    pub is_verbose: bool,
    pub own: Vec<OsString>,
    pub for_clang: Vec<OsString>,
}

impl Line {
    pub fn parse(words: Vec<OsString>) -> Result<Line> {
        let (mut line, mut language) = (Line::default(), None);
        let own_valued = own_valued_options();
        let mut words = words.into_iter();
        while let Some(word) = words.next() {
            let text = word.to_string_lossy().into_owned();
            let is_in = |list: &str| list.split_whitespace().any(|option| option == text);
            let starts = |prefixes: &[&str]| prefixes.iter().any(|prefix| text.starts_with(prefix));
            let mut next = || words.next().ok_or_else(|| Failure::new(format!("{text} needs a value")));
            let mut value = || if text.len() > 2 { Ok(OsString::from(&text[2..])) } else { next() };
            match text.as_str() {
                _ if text == "-" || !text.starts_with('-') => line.items.push(Item::File(word.into(), language)),
                "-c" => line.goal = line.goal.min(Goal::Object),
                "-S" => line.goal = line.goal.min(Goal::Assembly),
                "-v" => line.is_verbose = true,
                _ if is_in("-E -M -MM -fsyntax-only -dumpmachine -dumpversion") || starts(&["-print-"]) => {
                    line.goal = Goal::ClangAlone;
                    line.for_clang.push(word);
                }
                "-pthread" => {
                    line.for_clang.push(word.clone());
                    line.items.push(Item::LinkerWord(word));
                }
                _ if is_in(CLANG_VALUED) => line.for_clang.extend([word, next()?]),
                _ if is_in(LINKER_VALUED) => line.items.extend([word, next()?].map(Item::LinkerWord)),
                _ if is_in(LINKER_FLAGS) || starts(LINKER_PREFIXES) => line.items.push(Item::LinkerWord(word)),
                _ if starts(IGNORED_PREFIXES) => {}
                _ if starts(&["-o"]) => line.output = Some(value()?.into()),
                _ if starts(&["-L"]) => line.library_folders.push(value()?.into()),
                _ if starts(&["-x"]) => language = extension_of(&value()?.to_string_lossy())?,
                _ if starts(&["-l"]) => {
                    let name = value()?.to_string_lossy().into_owned();
                    line.items.extend((!ALWAYS_LINKED.contains(&&*name)).then_some(Item::Library(name)));
                }
                _ if starts(&["-O"]) => line.own.push(format!("-O{}", level_of(&text[2..])).into()),
                _ if own_valued.contains(&text) => line.own.extend([word, next()?]),
                _ if starts(&["--std="]) => line.for_clang.push(word),
                _ if starts(&["--", "-j"]) || text == "-h" => line.own.push(word),
                _ => line.for_clang.push(word),
            }
        }
        Ok(line)
    }

    pub fn tells_clang(&self, options: &[&str]) -> bool {
        crate::arguments::has_any(&self.for_clang, options)
    }
}

fn extension_of(language: &str) -> Result<Option<&'static str>> {
    match language {
        "none" => Ok(None),
        "c" | "cpp-output" => Ok(Some("c")),
        "assembler" => Ok(Some("s")),
        "assembler-with-cpp" => Ok(Some("S")),
        _ => Err(Failure::new(format!("-x {language}: the languages are c, assembler and assembler-with-cpp"))),
    }
}

fn level_of(suffix: &str) -> &str {
    match suffix {
        "" | "g" => "1",
        "s" | "z" => "2",
        "fast" | "4" => "3",
        _ => suffix,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_word_goes_to_its_reader_and_the_linkers_keep_their_order() {
        let words = "--target x86-64 -Os -MD -MF a.d -oa -std=c99 a.c -L lib -lz -lm -Wl,-E -Wall -x c b.inc --verify";
        let line = Line::parse(words.split(' ').map(OsString::from).collect()).ok().unwrap();
        assert_eq!(line.own.join(" ".as_ref()), "--target x86-64 -O2 --verify");
        assert_eq!(line.for_clang.join(" ".as_ref()), "-MD -MF a.d -std=c99 -Wall");
        assert_eq!(
            (line.goal, line.output, line.library_folders),
            (Goal::Program, Some("a".into()), vec!["lib".into()])
        );
        let (first, last) = (Item::File("a.c".into(), None), Item::File("b.inc".into(), Some("c")));
        assert_eq!(line.items, [first, Item::Library("z".into()), Item::LinkerWord("-Wl,-E".into()), last]);
    }
}
