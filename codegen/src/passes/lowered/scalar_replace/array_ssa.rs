//! Extended Array SSA form of one array in one loop: a new name after each reference that may touch it, and at each join.
//!
//! The form stands beside the code and is only read. Names are indices, and each comes after those that it is made from,
//! except that the header's takes the last one round the back edge.

use super::arrays::{Array, Reference};
use crate::analysis::Induction;
use crate::ir::{Block, Function};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

pub(super) type ArrayName = usize;

pub(super) enum ArrayNode<'a> {
    /// The paper's hφ, which is always [`ArraySsa::HEADER`].
    Header,
    /// A control φ, with a name for each predecessor.
    Join(Block, SmallVec<[ArrayName; 2]>),
    /// The paper's uφ for a load, and its dφ for a store.
    Touch { before: ArrayName, reference: &'a Reference, place: Subscript },
}

#[derive(Clone, Copy)]
pub(super) enum Subscript {
    Element(i64),
    /// Other bytes, from a known subscript on.
    From(i64),
    Anywhere,
}

pub(super) struct ArraySsa<'a> {
    pub array: &'a Array,
    pub nodes: Vec<ArrayNode<'a>>,
    /// The name at the end of the latch.
    pub last: ArrayName,
}

impl<'a> ArraySsa<'a> {
    pub const HEADER: ArrayName = 0;

    /// The loop has no inner cycle, so one sweep sees every predecessor of a join before the join.
    pub fn of(function: &Function, induction: &Induction, array: &'a Array, all: &'a [Reference]) -> ArraySsa<'a> {
        let (mut nodes, mut at_end) = (vec![ArrayNode::Header], FxHashMap::<Block, ArrayName>::default());
        let mut add = |node| {
            nodes.push(node);
            nodes.len() - 1
        };
        let mut references = all.iter().peekable();
        for &block in &induction.blocks {
            let mut name = ArraySsa::HEADER;
            if block != induction.header {
                let names: SmallVec<[ArrayName; 2]> =
                    function[block].predecessors.iter().map(|from| at_end[from]).collect();
                name = if names.iter().all(|&each| each == names[0]) {
                    names[0]
                } else {
                    add(ArrayNode::Join(block, names))
                };
            }
            while let Some(reference) = references.next_if(|reference| reference.block == block) {
                if let Some(place) = place_of(array, reference) {
                    name = add(ArrayNode::Touch { before: name, reference, place });
                }
            }
            at_end.insert(block, name);
        }
        ArraySsa { array, nodes, last: at_end[&induction.latch] }
    }

    /// The references to single elements, each with the name that it makes, the name before it, and its subscript.
    pub fn elements(&self) -> impl Iterator<Item = (ArrayName, ArrayName, &'a Reference, i64)> {
        self.nodes.iter().enumerate().filter_map(|(name, node)| match *node {
            ArrayNode::Touch { before, reference, place: Subscript::Element(at) } => {
                Some((name, before, reference, at))
            }
            _ => None,
        })
    }
}

/// `None` for a store that no reference of the array can see, and a load that can see none of its stores.
fn place_of(array: &Array, reference: &Reference) -> Option<Subscript> {
    let (own, other) = (array.access.region, reference.access.region);
    match array.subscript(reference) {
        Some(subscript) if reference.array == Some(array.number) => Some(Subscript::Element(subscript)),
        Some(subscript) => Some(Subscript::From(subscript)),
        None if reference.writes => other.may_reach(own, true).then_some(Subscript::Anywhere),
        None => own.may_reach(other, true).then_some(Subscript::Anywhere),
    }
}
