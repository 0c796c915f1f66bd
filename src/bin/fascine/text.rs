//! Turns a text file, as an editor saved it, into what the readers take: UTF-8 with no mark, and `\n` after a line.

use std::path::Path;

/// Why bytes are not text, and on which line.
pub struct NotText {
    pub line: usize,
    pub cause: &'static str,
}

/// The file's name tells what starts a comment.
pub fn decode(path: &Path, mut bytes: Vec<u8>) -> Result<String, NotText> {
    // Without a mark, the zero in an ASCII character gives the order.
    let text = match bytes[..] {
        [0xff, 0xfe, ..] | [1..0x80, 0, _, _, ..] => utf16(&bytes, u16::from_le_bytes)?,
        [0xfe, 0xff, ..] | [0, 1..0x80, _, _, ..] => utf16(&bytes, u16::from_be_bytes)?,
        _ => {
            if bytes.starts_with("\u{feff}".as_bytes()) {
                bytes.drain(..3);
            }
            String::from_utf8(bytes).or_else(|error| with_foreign_comments(path, error.as_bytes()))?
        }
    };
    Ok(if text.contains('\r') { with_line_feeds(&text) } else { text })
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, NotText> {
    let (pairs, rest) = bytes.as_chunks();
    let units = pairs.iter().map(|&pair| unit(pair)).skip_while(|&unit| unit == 0xfeff);
    let text: String = char::decode_utf16(units).map_while(Result::ok).take_while(|&letter| letter != '\0').collect();
    let marks = pairs.iter().take_while(|&&pair| unit(pair) == 0xfeff).count();
    if marks + text.encode_utf16().count() < pairs.len() || !rest.is_empty() {
        let cause = "this file starts like UTF-16, but does not go on so: save it as UTF-8";
        return Err(NotText { line: 1 + text.matches('\n').count(), cause });
    }
    Ok(text)
}

/// A comment may be in a code page such as Windows-1252. Anywhere else, a guess would change the program.
fn with_foreign_comments(path: &Path, bytes: &[u8]) -> Result<String, NotText> {
    let marker = match crate::input::kind(path) {
        Some("fsn" | "ll") => Some(';'),
        Some("s" | "toml") => Some('#'),
        _ => None,
    };
    for (index, line) in bytes.split(|&byte| byte == b'\n').enumerate() {
        let Some(start) = line.utf8_chunks().next().filter(|start| !start.invalid().is_empty()) else { continue };
        if !marker.is_some_and(|marker| ends_in_comment(start.valid(), marker)) {
            return Err(NotText { line: index + 1, cause: "this line is not in UTF-8: save the file as UTF-8" });
        }
    }
    Ok(String::from_utf8_lossy(bytes).into_owned())
}

fn ends_in_comment(line: &str, marker: char) -> bool {
    let (mut letters, mut is_quoted) = (line.chars(), false);
    while let Some(letter) = letters.next() {
        match letter {
            '\\' => _ = letters.next(),
            '"' => is_quoted = !is_quoted,
            _ if letter == marker && !is_quoted => return true,
            _ => {}
        }
    }
    false
}

/// A carriage return alone ends a line only in a file that has no other line ends.
fn with_line_feeds(text: &str) -> String {
    text.replace(if text.contains('\n') { "\r\n" } else { "\r" }, "\n")
}
