//! Debug locations: the file and line behind a `!dbg` attachment.
//!
//! Inlined code has the place where it is written, not that of the call. A node of another shape gives no location.

use crate::lexer::{Lexer, unescape};
use crate::metadata::Metadata;
use memchr::memmem;
use rustc_hash::FxHashMap;
use std::path::Path;

#[derive(Default)]
pub(crate) struct Locations {
    /// By the number of a `!DIFile`.
    paths: FxHashMap<u32, String>,
    /// The `!DIFile` of each scope that has been met.
    files: FxHashMap<u32, Option<u32>>,
}

impl Locations {
    /// The file and line of a `!DILocation` or a `!DISubprogram`.
    pub fn find(&mut self, metadata: &Metadata, number: u32) -> Option<(&str, u32)> {
        let node = metadata.node(number)?;
        let scope = if node.starts_with("!DILocation") { number_after(node, "scope: !")? } else { number };
        let file = (*self.files.entry(scope).or_insert_with(|| number_after(metadata.node(scope)?, " file: !")))?;
        let path = self.paths.entry(file).or_insert_with(|| metadata.node(file).and_then(path).unwrap_or_default());
        let line = number_after(node, "(line: ").or_else(|| number_after(node, " line: "))?;
        (!path.is_empty()).then_some((path, line))
    }
}

/// The `!dbg` node of the instruction or the function's header that `text` is at, read ahead of it.
pub(crate) fn attached(mut text: Lexer) -> Option<u32> {
    // The cases of a switch have lines of their own, and its attachments follow them.
    if text.rest_of_line().ends_with(b"[") {
        while text.peek() != b'[' {
            text.skip().ok()?;
        }
        text.skip().ok()?;
    }
    let line = text.rest_of_line();
    digits(&line[memmem::rfind(line, b"!dbg !")? + "!dbg !".len()..])
}

fn number_after(node: &str, key: &str) -> Option<u32> {
    digits(node.split_once(key)?.1.as_bytes())
}

fn digits(text: &[u8]) -> Option<u32> {
    let length = text.iter().take_while(|byte| byte.is_ascii_digit()).count();
    str::from_utf8(&text[..length]).ok()?.parse().ok()
}

fn path(file: &str) -> Option<String> {
    let field = |key: &str| {
        let (string, _) = file.split_once(key)?.1.split_once('"')?;
        Some(String::from_utf8_lossy(&unescape(string)).into_owned())
    };
    let folder = field("directory: \"").filter(|folder| folder != ".").unwrap_or_default();
    let whole = Path::new(&folder).join(field("filename: \"")?);
    let parts = whole.components().filter(|part| part.as_os_str() != ".");
    Some(parts.collect::<std::path::PathBuf>().display().to_string())
}
