//! A cursor over the text. It always rests at the start of a token, and each method that takes one moves to the next.
//!
//! The parser asks for the kind of token that it expects, so nothing is classified twice and nothing is copied.

use crate::error::{Fault, Result, fail};
use std::borrow::Cow;
use std::fmt;

#[derive(Clone, Copy)]
pub(crate) struct Lexer<'t> {
    text: &'t str,
    offset: usize,
    line: u32,
    /// The line on which the token before this one ended.
    previous_line: u32,
}

/// What follows `%` or `@`, or comes before a label's colon. Escapes stay as they are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Name<'t> {
    Number(u32),
    Text(&'t str),
}

impl fmt::Display for Name<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Name::Number(number) => number.fmt(f),
            Name::Text(text) => text.fmt(f),
        }
    }
}

const IN_WORD: [bool; 256] = {
    let mut table = [false; 256];
    let mut byte = 0u8;
    while byte < 128 {
        table[byte as usize] = byte.is_ascii_alphanumeric() || matches!(byte, b'-' | b'$' | b'.' | b'_');
        byte += 1;
    }
    table
};

impl<'t> Lexer<'t> {
    pub fn new(text: &'t str) -> Lexer<'t> {
        let mut lexer = Lexer { text, offset: 0, line: 1, previous_line: 0 };
        lexer.skip_space();
        lexer
    }

    pub fn offset(&self) -> usize {
        self.offset
    }

    pub fn line(&self) -> u32 {
        self.line
    }

    pub fn at_end(&self) -> bool {
        self.offset == self.text.len()
    }

    /// Whether the token is the first on its line.
    pub fn starts_line(&self) -> bool {
        self.line != self.previous_line
    }

    /// The token's first byte, or 0 at the end.
    #[inline]
    pub fn peek(&self) -> u8 {
        self.peek_at(0)
    }

    #[inline]
    pub fn peek_at(&self, ahead: usize) -> u8 {
        self.text.as_bytes().get(self.offset + ahead).copied().unwrap_or(0)
    }

    #[inline]
    fn rest(&self) -> &'t [u8] {
        &self.text.as_bytes()[self.offset..]
    }

    /// Takes a token of this many bytes.
    #[inline]
    pub fn advance(&mut self, bytes: usize) {
        self.offset += bytes;
        self.previous_line = self.line;
        self.offset += usize::from(self.peek() == b' ');
        if self.peek() <= b' ' || self.peek() == b';' {
            self.skip_space();
        }
    }

    /// Goes to a later offset, which is the start of a token or the end.
    pub fn skip_to(&mut self, offset: usize) {
        let lines = memchr::memchr_iter(b'\n', &self.text.as_bytes()[self.offset..offset]).count();
        (self.offset, self.line, self.previous_line) = (offset, self.line.wrapping_add(lines as u32), 0);
    }

    fn skip_space(&mut self) {
        loop {
            match self.peek() {
                // A label is followed by a long run of spaces.
                b' ' if self.rest().starts_with(b"        ") => self.offset += 8,
                b' ' | b'\t' | b'\r' => self.offset += 1,
                b'\n' => (self.offset, self.line) = (self.offset + 1, self.line.wrapping_add(1)),
                b';' => self.offset += self.rest_of_line().len(),
                _ => return,
            }
        }
    }

    pub fn rest_of_line(&self) -> &'t [u8] {
        let rest = self.rest();
        &rest[..memchr::memchr(b'\n', rest).unwrap_or(rest.len())]
    }

    #[inline]
    pub fn eat(&mut self, punctuation: u8) -> bool {
        let found = self.peek() == punctuation;
        if found {
            self.advance(1);
        }
        found
    }

    #[inline]
    pub fn expect(&mut self, punctuation: u8) -> Result<()> {
        if self.eat(punctuation) { Ok(()) } else { Err(self.expected(format_args!("`{}`", punctuation as char))) }
    }

    /// Takes a comma, unless what follows it is a metadata attachment.
    #[inline]
    pub fn eat_operand_comma(&mut self) -> bool {
        if self.peek() != b',' || self.rest().starts_with(b", !") {
            return false;
        }
        let mut ahead = *self;
        let found = ahead.eat(b',') && ahead.peek() != b'!';
        if found {
            *self = ahead;
        }
        found
    }

    /// Steps through a list whose opening bracket is taken: whether an item follows the `taken` so far.
    #[inline]
    pub fn next_item(&mut self, taken: usize, close: u8) -> Result<bool> {
        if self.eat(close) {
            return Ok(false);
        }
        if taken > 0 && !self.eat(b',') {
            return Err(self.expected(format_args!("`,` or `{}`", close as char)));
        }
        Ok(true)
    }

    /// The keyword, number or bare name here, which is empty if the token is something else.
    #[inline]
    pub fn peek_word(&self) -> &'t str {
        let length = self.rest().iter().take_while(|&&byte| IN_WORD[byte as usize]).count();
        &self.text[self.offset..self.offset + length]
    }

    #[inline]
    pub fn word(&mut self) -> &'t str {
        let word = self.peek_word();
        self.advance(word.len());
        word
    }

    #[inline]
    pub fn eat_word(&mut self, word: &str) -> bool {
        let found = self.rest().starts_with(word.as_bytes()) && !IN_WORD[self.peek_at(word.len()) as usize];
        if found {
            self.advance(word.len());
        }
        found
    }

    #[inline]
    pub fn expect_word(&mut self, word: &str) -> Result<()> {
        if self.eat_word(word) { Ok(()) } else { Err(self.expected(format_args!("`{word}`"))) }
    }

    /// Takes a word that `meaning` knows. `what` describes those words.
    #[inline]
    pub fn keyword<T>(&mut self, what: &str, meaning: impl FnOnce(&'t str) -> Option<T>) -> Result<T> {
        let word = self.peek_word();
        let meant = meaning(word).ok_or_else(|| self.expected(what))?;
        self.advance(word.len());
        Ok(meant)
    }

    /// Takes a name and the sigil before it.
    #[inline]
    pub fn name(&mut self, sigil: u8) -> Result<Name<'t>> {
        if self.peek() != sigil {
            return Err(self.expected(format_args!("a name that starts with `{}`", sigil as char)));
        }
        self.offset += 1;
        if let Some(number) = self.short_number() {
            return Ok(Name::Number(number));
        }
        if self.peek() == b'"' {
            return self.string().map(Name::Text);
        }
        self.keyword("a name", |word| (!word.is_empty()).then_some(Name::Text(word)))
    }

    /// Takes a word of one to nine digits, which is what nearly all names and integers are.
    #[inline]
    fn short_number(&mut self) -> Option<u32> {
        let (mut number, mut length) = (0, 0);
        while let (digit @ b'0'..=b'9', ..9) = (self.peek_at(length), length) {
            (number, length) = (number * 10 + u32::from(digit - b'0'), length + 1);
        }
        if length == 0 || IN_WORD[self.peek_at(length) as usize] {
            return None;
        }
        self.advance(length);
        Some(number)
    }

    /// Takes a name with no sigil or quotes, which is empty if there is none.
    #[inline]
    pub fn bare_name(&mut self) -> Name<'t> {
        self.short_number().map_or_else(|| Name::Text(self.word()), Name::Number)
    }

    /// Takes a string, and gives what is between its quotes.
    pub fn string(&mut self) -> Result<&'t str> {
        if self.peek() != b'"' {
            return Err(self.expected("a string"));
        }
        let start = self.offset + 1;
        let rest = &self.text.as_bytes()[start..];
        for length in memchr::memchr2_iter(b'"', b'\n', rest) {
            if rest[length] == b'"' {
                self.advance(length + 2);
                return Ok(&self.text[start..start + length]);
            }
            self.line = self.line.wrapping_add(1);
        }
        fail!(at self.offset, "this string has no end");
    }

    #[inline]
    pub fn at_number(&self) -> bool {
        matches!(self.peek(), b'0'..=b'9' | b'-')
    }

    /// Takes a count or a size.
    #[inline]
    pub fn unsigned(&mut self) -> Result<u64> {
        self.keyword("a number", |word| word.parse().ok())
    }

    /// Takes an integer, signed or not, and gives its low 128 bits.
    #[inline]
    pub fn integer(&mut self) -> Result<i128> {
        if let Some(number) = self.short_number() {
            return Ok(number.into());
        }
        self.keyword("an integer", |word| word.parse().ok().or_else(|| Some(word.parse::<u128>().ok()? as i128)))
    }

    /// Takes a float, which is written as a double whatever its type: in decimal, or as bits in hexadecimal.
    pub fn float(&mut self) -> Result<f64> {
        let length = self.rest().iter().take_while(|&&byte| IN_WORD[byte as usize] || byte == b'+').count();
        let word = &self.text[self.offset..self.offset + length];
        let value = match word.strip_prefix("0x") {
            Some(digits) => u64::from_str_radix(digits, 16).ok().map(f64::from_bits),
            None => word.parse().ok(),
        };
        let value = value.ok_or_else(|| self.expected("a floating-point number"))?;
        self.advance(length);
        Ok(value)
    }

    /// Takes `align N`, with or without brackets, after its keyword.
    #[inline]
    pub fn alignment(&mut self) -> Result<u32> {
        let bracketed = self.eat(b'(');
        let power = |word: &str| word.parse().ok().filter(|align: &u32| align.is_power_of_two());
        let align = self.keyword("an alignment that is a power of two", power)?;
        if bracketed {
            self.expect(b')')?;
        }
        Ok(align)
    }

    /// Passes over one token, or over a bracket and all up to its partner.
    pub fn skip(&mut self) -> Result<()> {
        let (start, mut open) = (self.offset, 0usize);
        loop {
            match self.peek() {
                b'"' => _ = self.string()?,
                b'(' | b'[' | b'{' | b'<' => {
                    open += 1;
                    self.advance(1);
                }
                b')' | b']' | b'}' | b'>' if open > 0 => {
                    open -= 1;
                    self.advance(1);
                }
                b'%' | b'@' | b'!' | b'#' | b'^' | b',' | b'=' | b'*' | b':' | b'|' | b'+' => self.advance(1),
                byte if IN_WORD[byte as usize] => _ = self.word(),
                _ if self.at_end() && open > 0 => fail!(at start, "this bracket is never closed"),
                _ => return Err(self.expected("more")),
            }
            if open == 0 {
                return Ok(());
            }
        }
    }

    /// Passes over a keyword's bracketed arguments, if it has any.
    #[inline]
    pub fn skip_arguments(&mut self) -> Result<()> {
        if self.peek() == b'(' { self.skip() } else { Ok(()) }
    }

    /// Passes over the rest of the line, and over any further lines that its brackets span.
    pub fn skip_line(&mut self) -> Result<()> {
        let line = self.rest_of_line();
        // Most of a file with debug information goes this way.
        if let [b'!' | b'#', .., b')' | b'}'] = line {
            self.advance(line.len());
            return Ok(());
        }
        self.skip()?;
        while !self.starts_line() && !self.at_end() {
            self.skip()?;
        }
        Ok(())
    }

    #[cold]
    pub fn expected(&self, what: impl fmt::Display) -> Box<Fault> {
        let found = match (self.peek_word(), self.text[self.offset..].chars().next()) {
            (_, None) => "the end of the text".to_owned(),
            ("", Some(other)) => format!("`{}`", other.escape_debug()),
            (word, _) => format!("`{word:.60}`"),
        };
        Fault::new(format!("expected {what}, found {found}")).or_at(self.offset)
    }
}

/// The bytes that a string stands for.
pub(crate) fn unescape(string: &str) -> Cow<'_, [u8]> {
    let mut rest = string.as_bytes();
    if !rest.contains(&b'\\') {
        return rest.into();
    }
    let digit = |byte: u8| (byte as char).to_digit(16).unwrap_or(0) as u8;
    let mut bytes = Vec::with_capacity(rest.len());
    loop {
        let (byte, length) = match *rest {
            [] => return bytes.into(),
            [b'\\', b'\\', ..] => (b'\\', 2),
            [b'\\', high, low, ..] if high.is_ascii_hexdigit() && low.is_ascii_hexdigit() => {
                (digit(high) << 4 | digit(low), 3)
            }
            [byte, ..] => (byte, 1),
        };
        bytes.push(byte);
        rest = &rest[length..];
    }
}
