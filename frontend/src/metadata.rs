//! The metadata that says something about memory and loops: type-based alias tags, and `!llvm.loop` nodes.
//!
//! Nodes come after the functions that use them, so their lines are indexed first and read on demand. All of it is
//! optional: a node of another shape promises nothing.

use crate::error::Result;
use crate::lexer::{Lexer, Name};
use fascine_codegen::LoopHints;
use memchr::memmem;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::sync::OnceLock;

/// How many nodes are followed from one attachment. A cycle ends there too.
const MOST_NODES: usize = 32;

#[derive(Clone, Copy)]
enum Item<'t> {
    Node(u32),
    Text(&'t str),
    Number(i128),
}

#[derive(Default)]
pub(crate) struct Metadata<'t> {
    text: &'t str,
    nodes: OnceLock<FxHashMap<u32, &'t str>>,
}

impl<'t> Metadata<'t> {
    pub fn new(text: &'t str) -> Metadata<'t> {
        Metadata { text, ..Metadata::default() }
    }

    /// The hints of a `!llvm.loop` node, with those that it passes on to transformed loops.
    pub fn loop_hints(&self, node: Name) -> LoopHints {
        let mut hints = LoopHints::default();
        let Name::Number(node) = node else { return hints };
        let mut nodes: SmallVec<[u32; 8]> = [node].into_iter().collect();
        for index in 0..MOST_NODES {
            let Some(items) = nodes.get(index).map(|&node| self.items(node)) else { break };
            let (name, number) = match items[..] {
                [Item::Text(name), Item::Number(number)] => {
                    (name, u32::try_from(number).ok().filter(|&number| number > 0))
                }
                [Item::Text(name), ..] => (name, Some(1)),
                _ => ("llvm.loop.vectorize.followup_all", None),
            };
            match name.strip_prefix("llvm.loop.").unwrap_or_default() {
                "unroll.disable" => hints.unroll = Some(1),
                "unroll.count" => hints.unroll = number,
                "unroll.full" => hints.unroll = Some(u32::MAX),
                "pipeline.disable" => hints.no_pipeline = number.is_some(),
                "pipeline.initiationinterval" => hints.interval = number,
                "vectorize.width" => hints.no_simd = number == Some(1),
                "vectorize.enable" => hints.no_simd |= number.is_none(),
                "vectorize.followup_all" => {
                    for item in items {
                        if let Item::Node(node) = item
                            && !nodes.contains(&node)
                            && nodes.len() < MOST_NODES
                        {
                            nodes.push(node);
                        }
                    }
                }
                _ => {}
            }
        }
        hints
    }

    /// The type that a tag accesses, then those above it as far as the root.
    pub fn ancestors(&self, tag: u32) -> Option<SmallVec<[u32; 4]>> {
        let [Item::Node(_), Item::Node(mut node), Item::Number(_), ..] = self.items(tag)[..] else { return None };
        let mut path = SmallVec::new();
        while path.len() < MOST_NODES {
            path.push(node);
            match self.items(node)[..] {
                [Item::Text(_)] => return Some(path),
                [Item::Text(_), Item::Node(parent)] | [Item::Text(_), Item::Node(parent), Item::Number(0)] => {
                    node = parent
                }
                _ => break,
            }
        }
        None
    }

    /// The text of a node, from its `!{` or its kind on.
    pub fn node(&self, number: u32) -> Option<&'t str> {
        let nodes = self.nodes.get_or_init(|| {
            let lines = memmem::find_iter(self.text.as_bytes(), "\n!")
                .filter_map(|start| self.text[start + 2..].lines().next());
            let node = |line: &'t str| {
                let (number, rest) = line.split_once(' ')?;
                let rest = rest.strip_prefix("= ")?;
                Some((number.parse().ok()?, rest.strip_prefix("distinct ").unwrap_or(rest)))
            };
            lines.filter_map(node).collect()
        });
        nodes.get(&number).copied()
    }

    fn items(&self, node: u32) -> SmallVec<[Item<'t>; 4]> {
        let tuple = self.node(node).and_then(|node| node.strip_prefix("!{"));
        tuple.and_then(|line| read_items(Lexer::new(line)).ok()).unwrap_or_default()
    }
}

fn read_items<'t>(mut line: Lexer<'t>) -> Result<SmallVec<[Item<'t>; 4]>> {
    let mut items = SmallVec::new();
    while line.next_item(items.len(), b'}')? {
        items.push(if !line.eat(b'!') {
            line.word();
            Item::Number(if line.at_number() { line.integer()? } else { (line.word() == "true").into() })
        } else if line.peek() == b'"' {
            Item::Text(line.string()?)
        } else {
            Item::Node(u32::try_from(line.unsigned()?).map_err(|_| line.expected("a node"))?)
        });
    }
    Ok(items)
}
