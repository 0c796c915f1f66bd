//! Response files: a word `@FILE` stands for the words in that file, quoted as GCC reads them.

use crate::diagnostic::{Failure, Result};
use std::ffi::OsString;
use std::path::Path;

/// Only a file that names itself gets this far.
const MOST_FILES: usize = 2000;

pub fn expand(words: Vec<OsString>) -> Result<Vec<OsString>> {
    let (mut pending, mut expanded, mut files) = (words, Vec::new(), 0);
    pending.reverse();
    while let Some(word) = pending.pop() {
        // As in `-rpath @loader_path`, a word that names no file stands for itself.
        let Some(path) = word.to_str().and_then(|word| word.strip_prefix('@')).map(Path::new).filter(|p| p.is_file())
        else {
            expanded.push(word);
            continue;
        };
        files += 1;
        if files > MOST_FILES {
            return Err(Failure::about(path.display(), "this response file includes itself"));
        }
        pending.extend(split(&crate::input::text(path)?).into_iter().rev().map(OsString::from));
    }
    Ok(expanded)
}

fn split(text: &str) -> Vec<String> {
    let (mut words, mut word, mut quote) = (Vec::new(), None::<String>, None);
    let mut characters = text.chars();
    while let Some(character) = characters.next() {
        match character {
            '\\' => word.get_or_insert_default().extend(characters.next()),
            _ if quote == Some(character) => quote = None,
            '"' | '\'' if quote.is_none() => (quote, _) = (Some(character), word.get_or_insert_default()),
            _ if quote.is_none() && character.is_whitespace() => words.extend(word.take()),
            _ => word.get_or_insert_default().push(character),
        }
    }
    words.into_iter().chain(word).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn quotes_and_backslashes_keep_a_word_whole() {
        let words = super::split("a.o  'b c.o'\r\n-DN=\\\"x\\\" d\\ e \"it's\" ''");
        assert_eq!(words, ["a.o", "b c.o", "-DN=\"x\"", "d e", "it's", ""]);
    }
}
