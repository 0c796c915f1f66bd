//! The tokens of one line. A method that finds no token of its kind consumes nothing but blanks.

use super::Parse;
use fascine_isa::assembly::{is_name_byte, reads_as_register};
use std::borrow::Cow;

/// What is left of a line.
#[derive(Clone, Copy)]
pub(super) struct Cursor<'a>(pub &'a str);

impl<'a> Cursor<'a> {
    fn peek(&mut self) -> Option<u8> {
        self.0 = self.0.trim_ascii_start();
        self.0.bytes().next()
    }

    pub fn at_end(&mut self) -> bool {
        matches!(self.peek(), None | Some(b'#'))
    }

    /// Takes `text`, whatever blanks it or the line holds.
    pub fn eat(&mut self, text: &str) -> bool {
        let (line, mut at) = (self.0.as_bytes(), 0);
        for wanted in text.bytes().filter(|byte| !byte.is_ascii_whitespace()) {
            while line.get(at).is_some_and(u8::is_ascii_whitespace) {
                at += 1;
            }
            if line.get(at) != Some(&wanted) {
                return false;
            }
            at += 1;
        }
        self.0 = &self.0[at..];
        true
    }

    pub fn expect(&mut self, text: &str) -> Parse<()> {
        if self.eat(text) { Ok(()) } else { Err(self.expected(&format!("`{text}`"))) }
    }

    pub fn expected(&mut self, what: &str) -> String {
        if self.at_end() {
            return format!("expected {what} before the end of the line");
        }
        format!("expected {what}, not `{}`", self.0.trim_end().chars().take(40).collect::<String>())
    }

    /// A run of name bytes that passes `test`.
    fn word_if(&mut self, test: impl Fn(&str) -> bool) -> Option<&'a str> {
        self.peek();
        let (word, rest) = self.0.split_at(self.0.bytes().take_while(|&byte| is_name_byte(byte)).count());
        (!word.is_empty() && test(word)).then(|| {
            self.0 = rest;
            word
        })
    }

    pub fn word(&mut self) -> Option<&'a str> {
        self.word_if(|_| true)
    }

    pub fn register(&mut self) -> Option<&'a str> {
        self.word_if(reads_as_register)
    }

    /// The `.` that stands for the present position.
    pub fn here(&mut self) -> bool {
        self.word_if(|word| word == ".").is_some()
    }

    pub fn symbol(&mut self) -> Parse<Option<Cow<'a, str>>> {
        let Some(bytes) = self.string()? else {
            let is_name = |word: &str| !starts_with_digit(word) && word != "." && !reads_as_register(word);
            return Ok(self.word_if(is_name).map(Cow::from));
        };
        let name = String::from_utf8(bytes).ok().filter(|name| !name.contains('\0'));
        Ok(Some(name.ok_or("a symbol's name must be UTF-8 with no zero byte")?.into()))
    }

    /// A decimal or hexadecimal number with no sign.
    pub fn number(&mut self) -> Parse<Option<u64>> {
        let Some(word) = self.word_if(starts_with_digit) else { return Ok(None) };
        let number = word.strip_prefix("0x").map_or_else(|| word.parse(), |digits| u64::from_str_radix(digits, 16));
        number.map(Some).map_err(|_| format!("`{word}` is not a number of at most 64 bits"))
    }

    pub fn string(&mut self) -> Parse<Option<Vec<u8>>> {
        if self.peek() != Some(b'"') {
            return Ok(None);
        }
        let (mut bytes, mut rest) = (Vec::new(), self.0[1..].bytes());
        let unfinished = "the string has no closing quote";
        loop {
            bytes.push(match rest.next().ok_or(unfinished)? {
                b'"' => break,
                b'\\' => match rest.next().ok_or(unfinished)? {
                    b'x' => {
                        let mut digit = || rest.next().and_then(|digit| char::from(digit).to_digit(16));
                        let (high, low) = digit().zip(digit()).ok_or("`\\x` takes two hexadecimal digits")?;
                        (high * 16 + low) as u8
                    }
                    b'n' => b'\n',
                    b't' => b'\t',
                    byte @ (b'"' | b'\\') => byte,
                    _ => Err(r#"the escapes are `\xNN`, `\n`, `\t`, `\"` and `\\`"#)?,
                },
                byte => byte,
            });
        }
        self.0 = &self.0[self.0.len() - rest.len()..];
        Ok(Some(bytes))
    }
}

fn starts_with_digit(word: &str) -> bool {
    word.starts_with(|first: char| first.is_ascii_digit())
}
