//! The few facts that a function needs from further down the text.
//!
//! Each is found by a substring search for its keyword, which is far quicker than reading. A match that does not parse
//! is in a string or a comment, or is a mistake that the reading will report.

use crate::attributes::function_attributes;
use crate::error::Result;
use crate::lexer::{Lexer, Name};
use crate::metadata::Metadata;
use memchr::memmem;
use rustc_hash::{FxHashMap, FxHashSet};

/// Clang does not mark these when it compiles without built-in functions.
const KNOWN_TO_RETURN_TWICE: [&str; 5] = ["setjmp", "_setjmp", "sigsetjmp", "__sigsetjmp", "vfork"];

#[derive(Default)]
pub(crate) struct Lookahead<'t> {
    pub metadata: Metadata<'t>,
    /// The numbers of each node of branch weights.
    pub weights: FxHashMap<Name<'t>, Vec<u32>>,
    /// The attribute groups that hold `returns_twice`.
    pub twice_groups: Vec<Name<'t>>,
    /// The functions that are declared with it.
    pub twice_functions: FxHashSet<Name<'t>>,
    /// For each function, the blocks whose addresses are taken.
    pub labels: FxHashMap<Name<'t>, Vec<Name<'t>>>,
}

impl<'t> Lookahead<'t> {
    pub fn new(text: &'t str) -> Lookahead<'t> {
        let mut found = Lookahead { metadata: Metadata::new(text), ..Lookahead::default() };
        found.weights.extend(lines_with(text, "!\"branch_weights\"").filter_map(|line| weights(line).ok()));
        found.twice_functions.extend(KNOWN_TO_RETURN_TWICE.map(Name::Text));
        let mut mentioned = false;
        for mut line in lines_with(text, "returns_twice") {
            mentioned = true;
            if line.eat_word("attributes") {
                found.twice_groups.extend(line.name(b'#'));
            }
        }
        if mentioned {
            let headers = lines_with(text, "declare ").chain(lines_with(text, "define "));
            let twice = headers.filter_map(|line| returning_twice(line, &found.twice_groups).ok()?);
            found.twice_functions.extend(twice);
        }
        for offset in memmem::find_iter(text.as_bytes(), "blockaddress") {
            if let Ok((function, block)) = block_address(&mut Lexer::new(&text[offset..])) {
                found.labels.entry(function).or_default().push(block);
            }
        }
        found
    }
}

/// Takes `blockaddress(@function, %block)`.
pub(crate) fn block_address<'t>(text: &mut Lexer<'t>) -> Result<(Name<'t>, Name<'t>)> {
    text.expect_word("blockaddress")?;
    text.expect(b'(')?;
    let function = text.name(b'@')?;
    text.expect(b',')?;
    let block = text.name(b'%')?;
    text.expect(b')')?;
    Ok((function, block))
}

fn lines_with<'t>(mut text: &'t str, keyword: &'static str) -> impl Iterator<Item = Lexer<'t>> {
    let finder = memmem::Finder::new(keyword);
    std::iter::from_fn(move || {
        let offset = finder.find(text.as_bytes())?;
        let start = text[..offset].rfind('\n').map_or(0, |newline| newline + 1);
        let (line, rest) = text[start..].split_once('\n').unwrap_or((&text[start..], ""));
        text = rest;
        Some(Lexer::new(line))
    })
}

/// Reads `!node = !{!"branch_weights", i32 A, i32 B}`, with any number of weights.
fn weights(mut line: Lexer) -> Result<(Name, Vec<u32>)> {
    let node = line.name(b'!')?;
    while !line.eat(b'{') {
        line.skip()?;
    }
    while line.eat(b'!') {
        line.string()?;
        line.expect(b',')?;
    }
    let mut weights = Vec::new();
    while line.next_item(weights.len(), b'}')? {
        line.expect_word("i32")?;
        weights.push(line.integer()? as u32);
    }
    Ok((node, weights))
}

/// A probability in percent. A hint never says that a path is impossible.
pub(crate) fn percent(probability: f64) -> u8 {
    ((probability * 100.0).round() as u8).clamp(1, 99)
}

fn returning_twice<'t>(mut line: Lexer<'t>, groups: &[Name]) -> Result<Option<Name<'t>>> {
    line.keyword("a function", |word| matches!(word, "declare" | "define").then_some(()))?;
    while line.peek() != b'@' {
        line.skip()?;
    }
    let name = line.name(b'@')?;
    Ok(function_attributes(&mut line, groups)?.then_some(name))
}
