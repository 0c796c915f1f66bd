//! A function with its live ranges split: each value has one *name* for each stretch in which its fact is the same.
//!
//! The graph lies beside the function and does not change it, so no σ-function has to be taken out again. Its nodes are
//! in an order in which only a cycle leads backwards.

use crate::analysis::dominators::Dominators;
use crate::ir::{Block, Op, Value};
use cranelift_entity::packed_option::PackedOption;
use cranelift_entity::{PrimaryMap, SecondaryMap, entity_impl};
use fascine_isa::{Condition, Type};
use std::ops::Range;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Name(u32);
entity_impl!(Name, "name");

pub(super) struct NameData {
    pub value: Value,
    /// What its fact is about. A register may hold more bits, of which nothing is known.
    pub ty: Type,
    /// The node that defines it.
    pub node: u32,
    /// For a φ-function: the first of its `Inflow`s.
    pub inflow: Option<u32>,
    /// A σ-function, copy or new φ-function counts only if an operation depends on it.
    pub is_used: bool,
}

#[derive(Clone, Copy)]
pub(crate) enum SplitSource {
    Name(Name),
    Imm(i64),
    /// A constant of a portable function.
    Constant(Value),
    /// An address, or a register that no value stands for.
    Unknown,
}

#[derive(Clone, Copy)]
pub(super) enum SplitNode {
    /// Its sources are in `SplitGraph::sources`, from this index on.
    Operation(Op, u32),
    /// A φ-function. Each source has its own node, so a change costs the same however many there are.
    Phi(Name),
    /// One source of a φ-function, and the next.
    Inflow(SplitSource, Name, Option<u32>),
    /// A copy of the function's, or one in parallel with an operation; and whether that accesses memory through it.
    Copy(SplitSource, Name, bool),
    /// One result of a σ-function, with the index of what the branch found.
    Sigma(Name, Name, Option<u32>),
    /// The end of a block, which opens its edges.
    Exit(Block),
}

#[derive(Clone, Default)]
pub(super) struct BlockSpan {
    pub nodes: Range<u32>,
    pub edges: Range<u32>,
    pub sources: Range<u32>,
    /// Where the sources of its terminator start.
    pub last_sources: u32,
}

pub(super) struct SplitEdge {
    pub to: Block,
    /// Its σ-functions, then what it brings to φ-functions.
    pub nodes: Range<u32>,
}

pub(crate) struct SplitGraph {
    pub(super) names: PrimaryMap<Name, NameData>,
    /// The name that each value's definition gives it.
    pub(super) defined: SecondaryMap<Value, PackedOption<Name>>,
    pub(super) nodes: Vec<SplitNode>,
    pub(super) sources: Vec<SplitSource>,
    pub(super) findings: Vec<(Condition, SplitSource)>,
    pub(super) blocks: SecondaryMap<Block, BlockSpan>,
    pub(super) edges: Vec<SplitEdge>,
    pub(super) dominators: Dominators,
}

/// The operations of a function, and what splitting has added to them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Growth {
    /// The function's own operations, φ-functions included.
    pub operations: usize,
    /// The σ-functions: one for each value that is split at a branch.
    pub sigmas: usize,
    /// The new φ-functions.
    pub phis: usize,
    /// The copies in parallel with operations.
    pub copies: usize,
}

impl SplitGraph {
    pub(crate) fn dominators(&self) -> &Dominators {
        &self.dominators
    }

    /// The results of the function's own φ-functions and copies.
    pub(crate) fn phis_and_copies(&self) -> impl Iterator<Item = Value> {
        self.nodes.iter().filter_map(|node| match *node {
            SplitNode::Phi(name) | SplitNode::Copy(_, name, _) if !self.is_added(name) => Some(self.names[name].value),
            _ => None,
        })
    }

    /// Whether splitting made a name.
    pub(super) fn is_added(&self, name: Name) -> bool {
        self.defined[self.names[name].value] != name.into()
    }

    /// Each operation but the φ-functions and copies, with a slice that starts with its sources.
    pub(crate) fn operations(&self) -> impl Iterator<Item = (Op, &[SplitSource])> {
        self.nodes.iter().filter_map(|node| match *node {
            SplitNode::Operation(op, first) => Some((op, &self.sources[first as usize..])),
            _ => None,
        })
    }

    /// Has the operation that defines only `result` count as a copy of one of its sources.
    pub(crate) fn make_copy(&mut self, result: Value, source: usize) {
        let name = self.defined[result].unwrap();
        let node = &mut self.nodes[self.names[name].node as usize];
        if let SplitNode::Operation(_, first) = *node {
            *node = SplitNode::Copy(self.sources[first as usize + source], name, false);
        }
    }

    /// The nodes that bring a φ-function its sources.
    pub(super) fn inflows(&self, name: Name) -> impl Iterator<Item = (u32, SplitSource)> {
        let mut next = self.names[name].inflow;
        std::iter::from_fn(move || {
            let node = next?;
            let SplitNode::Inflow(source, _, after) = self.nodes[node as usize] else { return None };
            next = after;
            Some((node, source))
        })
    }

    pub(super) fn growth(&self, operations: usize) -> Growth {
        let (mut growth, mut split_at) = (Growth { operations, ..Growth::default() }, SecondaryMap::new());
        let is_added = |name: Name| self.names[name].is_used && self.is_added(name);
        let mut fork = None;
        for node in &self.nodes {
            match *node {
                SplitNode::Exit(block) => fork = Some(block),
                SplitNode::Phi(name) if is_added(name) => growth.phis += 1,
                SplitNode::Copy(_, name, _) if is_added(name) => growth.copies += 1,
                SplitNode::Sigma(_, name, _) if is_added(name) => {
                    growth.sigmas += usize::from(std::mem::replace(&mut split_at[self.names[name].value], fork) != fork)
                }
                _ => {}
            }
        }
        growth
    }
}
