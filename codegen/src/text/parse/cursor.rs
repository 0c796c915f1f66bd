//! Reads the words, numbers and punctuation of the text, with no token list in between.
//!
//! A cursor always rests on something that matters: blanks and comments are behind it. A line end matters.

use crate::ir::{Function, Location};
use fascine_isa::assembly::is_name_byte;
use fascine_isa::{Type, truncate};
use std::borrow::Cow;

/// What is wrong with the text, and at which byte.
pub(super) struct TextMistake {
    pub at: usize,
    pub cause: String,
}

pub(super) type Parsed<T = ()> = Result<T, Box<TextMistake>>;

#[cold]
pub(super) fn mistake<T>(at: usize, cause: impl Into<String>) -> Parsed<T> {
    Err(Box::new(TextMistake { at, cause: cause.into() }))
}

#[derive(Clone, Copy)]
pub(super) struct Cursor<'t> {
    text: &'t str,
    pub at: usize,
}

/// A number whose type may not be known yet.
#[derive(Clone, Copy)]
pub(super) struct Numeral<'t> {
    text: &'t str,
    pub at: usize,
}

impl<'t> Cursor<'t> {
    pub fn new(text: &'t str) -> Self {
        let mut cursor = Cursor { text, at: 0 };
        cursor.advance(if text.starts_with('\u{feff}') { '\u{feff}'.len_utf8() } else { 0 });
        cursor
    }

    fn rest(&self) -> &'t [u8] {
        &self.text.as_bytes()[self.at..]
    }

    fn advance(&mut self, bytes: usize) {
        self.at += bytes;
        while matches!(self.peek(), Some(b' ' | b'\t' | b'\r')) {
            self.at += 1;
        }
        if self.peek() == Some(b';') {
            self.at += self.rest().iter().take_while(|&&byte| byte != b'\n').count();
        }
    }

    fn take(&mut self, bytes: usize) -> &'t str {
        let taken = &self.text[self.at..self.at + bytes];
        self.advance(bytes);
        taken
    }

    /// The length of the name that starts `skipped` bytes ahead.
    fn name_length(&self, skipped: usize) -> usize {
        self.rest()[skipped..].iter().take_while(|&&byte| is_name_byte(byte)).count()
    }

    pub fn peek(&self) -> Option<u8> {
        self.rest().first().copied()
    }

    #[cold]
    pub fn expected<T>(&self, what: &str) -> Parsed<T> {
        let found = match self.text[self.at..].chars().next() {
            None => "the end of the file".to_owned(),
            Some('\n') => "the end of the line".to_owned(),
            Some(first) if first.is_ascii_alphanumeric() || "%@$#_-".contains(first) => {
                format!("`{}`", &self.text[self.at..][..1 + self.name_length(1).min(40)])
            }
            Some(first) if first.is_ascii_graphic() => format!("`{first}`"),
            Some(first) => format!("`{}`", first.escape_debug()),
        };
        mistake(self.at, format!("expected {what}, found {found}"))
    }

    pub fn eat(&mut self, punctuation: &str) -> bool {
        let found = self.rest().starts_with(punctuation.as_bytes());
        if found {
            self.advance(punctuation.len());
        }
        found
    }

    pub fn expect(&mut self, punctuation: &str) -> Parsed {
        if self.eat(punctuation) { Ok(()) } else { self.expected(&format!("`{punctuation}`")) }
    }

    /// A comma, after which a list may go on in the next line.
    pub fn eat_comma(&mut self) -> bool {
        let found = self.eat(",");
        if found {
            self.skip_empty_lines();
        }
        found
    }

    pub fn skip_empty_lines(&mut self) {
        while self.eat("\n") {}
    }

    pub fn at_line_end(&self) -> bool {
        matches!(self.peek(), None | Some(b'\n'))
    }

    pub fn end_line(&mut self) -> Parsed {
        if !self.at_line_end() {
            return self.expected("the end of the line");
        }
        self.skip_empty_lines();
        Ok(())
    }

    /// A name that starts with a letter or an underscore.
    pub fn word(&mut self) -> Option<&'t str> {
        self.peek().filter(|&first| first.is_ascii_alphabetic() || first == b'_')?;
        Some(self.take(self.name_length(0)))
    }

    /// The meaning of the next word, which is consumed only if it has one.
    pub fn known_word<T>(&mut self, meaning: impl FnOnce(&str) -> Option<T>) -> Option<T> {
        let mut ahead = *self;
        let meaning = meaning(ahead.word()?)?;
        *self = ahead;
        Some(meaning)
    }

    pub fn eat_word(&mut self, word: &str) -> bool {
        self.known_word(|found| (found == word).then_some(())).is_some()
    }

    /// A name together with the sigil in front of it.
    pub fn name(&mut self, sigil: u8, what: &str) -> Parsed<&'t str> {
        let length = if self.peek() == Some(sigil) { self.name_length(1) } else { 0 };
        if length == 0 { self.expected(what) } else { Ok(self.take(1 + length)) }
    }

    /// A symbol's name, without the `@` or quotes.
    pub fn symbol(&mut self) -> Parsed<Cow<'t, str>> {
        let at = self.at;
        if !self.rest().starts_with(b"@\"") {
            return Ok(self.name(b'@', "a symbol such as `@name`")?[1..].into());
        }
        self.at += 1;
        String::from_utf8(self.string()?).map(Cow::Owned).or_else(|_| mistake(at, "a symbol's name must be UTF-8"))
    }

    /// What follows `line`: its number, and perhaps `in` and a file.
    pub fn location(&mut self, function: &mut Function) -> Parsed<Location> {
        let line = self.integer()?;
        if !self.eat_word("in") {
            return Ok(Location::of_line(line));
        }
        if self.peek() != Some(b'"') {
            return self.expected("the name of a file, in quotes");
        }
        Ok(function.locate(&String::from_utf8_lossy(&self.string()?), line))
    }

    /// The string whose opening quote is next.
    pub fn string(&mut self) -> Parsed<Vec<u8>> {
        let (whole, mut bytes) = (self.rest(), Vec::new());
        let digit = |byte: u8| char::from(byte).to_digit(16).unwrap_or(0) as u8;
        let mut length = 1;
        loop {
            let (byte, used) = match whole[length..] {
                [] | [b'\n', ..] => return mistake(self.at, "this string has no closing quote"),
                [b'"', ..] => break,
                [b'\\', b'n', ..] => (b'\n', 2),
                [b'\\', b't', ..] => (b'\t', 2),
                [b'\\', b'0', ..] => (0, 2),
                [b'\\', byte @ (b'"' | b'\\'), ..] => (byte, 2),
                [b'\\', b'x', high, low, ..] if high.is_ascii_hexdigit() && low.is_ascii_hexdigit() => {
                    (digit(high) << 4 | digit(low), 4)
                }
                [b'\\', ..] => return mistake(self.at + length, r#"the escapes are \n, \t, \0, \", \\ and \xNN"#),
                [byte, ..] => (byte, 1),
            };
            bytes.push(byte);
            length += used;
        }
        self.advance(length + 1);
        Ok(bytes)
    }

    pub fn ty(&mut self) -> Option<Type> {
        self.known_word(|word| match word {
            "ptr" => Some(Type::Ptr),
            "flags" => Some(Type::Flags),
            "f32" => Some(Type::F32),
            "f64" => Some(Type::F64),
            "f80" => Some(Type::F80),
            _ => Type::int(word.strip_prefix('i')?.parse().ok()?),
        })
    }

    pub fn expect_type(&mut self) -> Parsed<Type> {
        self.ty().map_or_else(|| self.expected("a type (`i1` to `i128`, `f32`, `f64`, `f80` or `ptr`)"), Ok)
    }

    pub fn numeral(&mut self) -> Option<Numeral<'t>> {
        let (rest, at) = (self.rest(), self.at);
        let sign = usize::from(self.peek()? == b'-');
        let mut length = sign + self.name_length(sign);
        match rest[sign..length] {
            [b'i', b'n', b'f'] | [b'n', b'a', b'n'] | [b'n', b'a', b'n', b'.', ..] | [b'0', b'x', ..] => {}
            [b'0'..=b'9', .., b'e' | b'E'] if matches!(rest.get(length), Some(b'+' | b'-')) => {
                length += 1 + self.name_length(length + 1);
            }
            [b'0'..=b'9', ..] => {}
            _ => return None,
        }
        Some(Numeral { text: self.take(length), at })
    }

    pub fn integer<T: TryFrom<i128>>(&mut self) -> Parsed<T> {
        self.numeral().map_or_else(|| self.expected("a number"), Numeral::integer)
    }

    /// The `+8` or `-8` after an address, or zero.
    pub fn offset<T: TryFrom<i128> + Default>(&mut self) -> Parsed<T> {
        if self.eat("+") || self.peek() == Some(b'-') { self.integer() } else { Ok(T::default()) }
    }

    /// A list in square brackets, if there is one. `attribute` reads what follows each word, if it knows the word.
    pub fn attributes(&mut self, mut attribute: impl FnMut(&mut Self, &str) -> Parsed<bool>) -> Parsed {
        if !self.eat("[") {
            return Ok(());
        }
        loop {
            let at = self.at;
            let Some(word) = self.word() else { return self.expected("an attribute") };
            if !attribute(self, word)? {
                return mistake(at, format!("there is no attribute `{word}` here"));
            }
            if !self.eat_comma() {
                return self.expect("]");
            }
        }
    }

    pub fn alignment(&mut self) -> Parsed<u32> {
        let (at, bytes) = (self.at, self.integer::<u32>()?);
        if bytes.is_power_of_two() { Ok(bytes) } else { mistake(at, "an alignment is a power of two") }
    }
}

impl Numeral<'_> {
    /// Whether there is a minus sign, and the magnitude.
    fn parts(self) -> Parsed<(bool, u128)> {
        let digits = self.text.strip_prefix('-');
        let (negative, digits) = (digits.is_some(), digits.unwrap_or(self.text));
        match digits.strip_prefix("0x").map_or_else(|| digits.parse(), |hex| u128::from_str_radix(hex, 16)) {
            Ok(magnitude) => Ok((negative, magnitude)),
            Err(_) => mistake(self.at, format!("`{}` is not an integer of at most 128 bits", self.text)),
        }
    }

    pub fn integer<T: TryFrom<i128>>(self) -> Parsed<T> {
        let (negative, magnitude) = self.parts()?;
        let value = i128::try_from(magnitude).ok().map(|value| if negative { -value } else { value });
        let value = value.and_then(|value| T::try_from(value).ok());
        value.map_or_else(|| mistake(self.at, format!("{} is out of range here", self.text)), Ok)
    }

    /// The encoding as a type. An integer may be in the signed range or in the unsigned one.
    pub fn bits(self, ty: Type) -> Parsed<u128> {
        let bits = if ty.is_float() {
            self.float_bits(ty)
        } else {
            let (negative, magnitude) = self.parts()?;
            let most = if negative { 1 << (ty.bits() - 1) } else { truncate(u128::MAX, ty.bits()) };
            (magnitude <= most)
                .then(|| truncate(if negative { magnitude.wrapping_neg() } else { magnitude }, ty.bits()))
        };
        bits.map_or_else(|| mistake(self.at, format!("`{}` is not a value of type {ty}", self.text)), Ok)
    }

    fn float_bits(self, ty: Type) -> Option<u128> {
        if ty == Type::F80 {
            return u128::from_str_radix(self.text.strip_prefix("0x")?, 16).ok().filter(|bits| bits >> 80 == 0);
        }
        let single = ty == Type::F32;
        let widened = |bits: u64| if single { f32::from_bits(bits as u32).into() } else { f64::from_bits(bits) };
        let bits = match self.text.strip_prefix("nan") {
            Some("") => Some(if single { 0x7fc0_0000 } else { 0x7ff8 << 48 }),
            Some(suffix) => u64::from_str_radix(suffix.strip_prefix(".0x")?, 16)
                .ok()
                .filter(|&bits| widened(bits).is_nan() && (!single || bits >> 32 == 0)),
            None => {
                let as_single = || self.text.parse().map(|number: f32| number.to_bits().into());
                let bits = if single { as_single() } else { self.text.parse().map(f64::to_bits) };
                bits.ok().filter(|&bits| widened(bits).is_finite() || self.text.ends_with("inf"))
            }
        };
        bits.map(u128::from)
    }
}
