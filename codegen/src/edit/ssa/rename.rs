//! Renames: gives each load and each source of a φ-function the value that its variable holds there.
//!
//! The pre-order of the dominator tree is cut into one stretch for each thread. A stretch is a row of subtrees, and all
//! that it needs from outside is what the dominators of its first block write, which its thread replays on a stack of
//! its own. Unlike a fork at each child, this also divides a tree that is one long spine.

use super::variables::{Mention, SlotVariable, Variables};
use super::workers::FunctionThreads;
use crate::analysis::{Dominators, Groups};
use crate::ir::{Block, Function, Op, Value};
use cranelift_entity::{EntityRef, PrimaryMap};

pub(super) fn rename(
    function: &mut Function,
    dominators: &Dominators,
    variables: &Variables,
    phis: &Groups<Block, Mention>,
    workers: FunctionThreads,
) {
    let zeros = variables.types.values().map(|&ty| function.number(ty, 0)).collect();
    let joins = function.layout.iter().copied().filter(|&block| !phis[block].is_empty());
    let edges =
        joins.flat_map(|join| function[join].predecessors.iter().zip(0..).map(move |(&from, at)| (from, (join, at))));
    let edges = Groups::new(function.blocks.len(), &edges.collect::<Vec<_>>());
    let tree = RenamingWalk { dominators, mentions: &variables.mentions, phis, edges, zeros };
    let order = dominators.preorder();
    let found = workers.map(order.len(), 1, |stretch| tree.walk(&order[stretch]));

    let mut blocks = std::mem::take(&mut function.blocks);
    let edit_blocks = || {
        workers.for_each(&mut blocks.values_mut().collect::<Vec<_>>(), |index, data| {
            let block = Block::new(index);
            let mut dropped = variables.mentions[block].iter().peekable();
            data.ops.retain(|&op| dropped.next_if(|mention| mention.op == op).is_none());
            data.ops.splice(0..0, phis[block].iter().map(|phi| phi.op));
        });
    };
    workers.join(|| rewrite_operands(function, &found, workers), edit_blocks);
    function.blocks = blocks;
}

struct RenamingWalk<'a> {
    dominators: &'a Dominators,
    mentions: &'a Groups<Block, Mention>,
    phis: &'a Groups<Block, Mention>,
    /// The successors of each block that have new φ-functions, and which of their predecessors it is.
    edges: Groups<Block, (Block, u32)>,
    zeros: PrimaryMap<SlotVariable, Value>,
}

/// What a stretch reads. A value that it finds may be the result of a load that goes as well.
#[derive(Default)]
struct ReachingValues {
    loads: Vec<(Value, Value)>,
    phi_sources: Vec<(Op, u32, Value)>,
}

impl RenamingWalk<'_> {
    /// Keeps the current value of each variable, and undoes a subtree's writes on leaving it.
    fn walk(&self, stretch: &[Block]) -> ReachingValues {
        let (mut current, mut found) = (self.zeros.clone(), ReachingValues::default());
        let mut overwritten: Vec<(Block, SlotVariable, Value)> = Vec::new();
        let parent = |&block: &Block| self.dominators.parent(block);
        let above: Vec<Block> = std::iter::successors(parent(&stretch[0]), parent).collect();
        let replayed = above.iter().rev().map(|&block| (block, false));
        for (block, is_own) in replayed.chain(stretch.iter().map(|&block| (block, true))) {
            while let Some((_, variable, value)) =
                overwritten.pop_if(|entry| !self.dominators.dominates(entry.0, block))
            {
                current[variable] = value;
            }
            for &Mention { variable, value, writes, .. } in self.phis[block].iter().chain(&self.mentions[block]) {
                if writes {
                    overwritten.push((block, variable, std::mem::replace(&mut current[variable], value)));
                } else if is_own {
                    found.loads.push((value, current[variable]));
                }
            }
            for &(join, index) in self.edges[block].iter().filter(|_| is_own) {
                found.phi_sources.extend(self.phis[join].iter().map(|phi| (phi.op, index, current[phi.variable])));
            }
        }
        found
    }
}

fn rewrite_operands(function: &mut Function, found: &[ReachingValues], workers: FunctionThreads) {
    let mut names: PrimaryMap<Value, Value> = (0..function.value_count()).map(Value::new).collect();
    // In pre-order a load comes after any load whose result it finds, so one look reaches the end of the chain.
    for &(result, value) in found.iter().flat_map(|found| &found.loads) {
        names[result] = names[value];
    }
    for &(phi, index, value) in found.iter().flat_map(|found| &found.phi_sources) {
        function.sources_mut(phi)[index as usize] = value.into();
    }
    workers.for_each(function.all_operands_mut(), |_, operand| {
        if let Some(value) = operand.value_mut() {
            *value = names[*value];
        }
    });
}
