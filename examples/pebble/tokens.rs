//! Pebble's tokens: words, numbers and signs. `#` starts a comment.

use crate::Result;

const PAIRS: [&str; 6] = ["==", "!=", "<=", ">=", "&&", "||"];

pub struct Tokens<'s> {
    /// Each with its line, the next one last.
    rest: Vec<(&'s str, u32)>,
    /// The line of the token that was taken last.
    pub line: u32,
}

fn is_in_word(character: char) -> bool {
    character.is_ascii_alphanumeric() || character == '_'
}

impl<'s> Tokens<'s> {
    pub fn new(source: &'s str) -> Tokens<'s> {
        let mut rest = Vec::new();
        for (text, line) in source.lines().zip(1..) {
            let mut text = text.split('#').next().unwrap_or_default().trim();
            while let Some(first) = text.chars().next() {
                let length = match first {
                    _ if is_in_word(first) => text.find(|next| !is_in_word(next)).unwrap_or(text.len()),
                    _ if PAIRS.iter().any(|pair| text.starts_with(pair)) => 2,
                    _ => first.len_utf8(),
                };
                rest.push((&text[..length], line));
                text = text[length..].trim_start();
            }
        }
        rest.reverse();
        Tokens { rest, line: 1 }
    }

    /// The next token. Past the end, it is empty.
    pub fn peek(&self) -> &'s str {
        self.rest.last().map_or("", |&(token, _)| token)
    }

    pub fn take(&mut self) -> &'s str {
        let (token, line) = self.rest.pop().unwrap_or(("", self.line));
        self.line = line;
        token
    }

    pub fn take_if(&mut self, token: &str) -> bool {
        (self.peek() == token).then(|| self.take()).is_some()
    }

    pub fn expect(&mut self, token: &str) -> Result<()> {
        self.take_as(&format!("`{token}`"), |found| (found == token).then_some(()))
    }

    pub fn name(&mut self) -> Result<&'s str> {
        self.take_as("a name", |found| found.starts_with(|first: char| first.is_ascii_alphabetic()).then_some(found))
    }

    pub fn number(&mut self) -> Result<i32> {
        self.take_as("a number of at most 31 bits", |found| found.parse().ok())
    }

    pub fn fail<T>(&self, cause: String) -> Result<T> {
        Err(format!("line {}: {cause}", self.line).into())
    }

    fn take_as<T>(&mut self, wanted: &str, read: impl FnOnce(&'s str) -> Option<T>) -> Result<T> {
        let found = self.take();
        read(found).map_or_else(|| self.fail(format!("expected {wanted}, found `{found}`")), Ok)
    }
}
