//! The dominator tree, by the Semi-NCA algorithm of Georgiadis, "Linear-Time Algorithms for Dominators and Related
//! Problems" (2005).
//!
//! Needs every block of the layout to be reachable. Numbers the tree in pre-order, so that a dominance test is two
//! comparisons.

use crate::ir::{Block, Function, side_table};
use cranelift_entity::SecondaryMap;

pub(crate) struct Dominators {
    nodes: SecondaryMap<Block, DominatorNode>,
    preorder: Vec<Block>,
}

#[derive(Clone, Copy, Default)]
struct DominatorNode {
    parent: Option<Block>,
    /// The subtree is `preorder[first..end]`.
    first: u32,
    end: u32,
}

impl Dominators {
    pub fn of(function: &Function) -> Dominators {
        let search = SpanningTree::of(function);
        let parents = search.immediate_dominators(function);
        // A dominator has a lower search number than all that it dominates, so two sweeps number the tree.
        let mut sizes = vec![1; parents.len()];
        for number in (1..parents.len()).rev() {
            sizes[parents[number] as usize] += sizes[number];
        }
        let mut nodes = side_table(function.blocks.len());
        let mut preorder = vec![function.entry(); parents.len()];
        let mut next_child = vec![1; parents.len()];
        nodes[function.entry()] = DominatorNode { parent: None, first: 0, end: sizes[0] };
        for (number, &block) in search.blocks.iter().enumerate().skip(1) {
            let parent = parents[number] as usize;
            let first = next_child[parent];
            next_child[parent] += sizes[number];
            next_child[number] = first + 1;
            nodes[block] = DominatorNode { parent: Some(search.blocks[parent]), first, end: first + sizes[number] };
            preorder[first as usize] = block;
        }
        Dominators { nodes, preorder }
    }

    /// The immediate dominator, which the entry does not have.
    pub fn parent(&self, block: Block) -> Option<Block> {
        self.nodes[block].parent
    }

    /// Whether every path to `b` passes `a`. A block dominates itself.
    pub fn dominates(&self, a: Block, b: Block) -> bool {
        (self.nodes[a].first..self.nodes[a].end).contains(&self.nodes[b].first)
    }

    /// The blocks, each followed by all those that it dominates.
    pub fn preorder(&self) -> &[Block] {
        &self.preorder
    }
}

/// A depth-first spanning tree, with blocks numbered as they are first reached.
struct SpanningTree {
    blocks: Vec<Block>,
    numbers: SecondaryMap<Block, u32>,
    parents: Vec<u32>,
}

impl SpanningTree {
    fn of(function: &Function) -> SpanningTree {
        let (blocks, parents) = (Vec::with_capacity(function.layout.len()), Vec::with_capacity(function.layout.len()));
        let mut search = SpanningTree { blocks, numbers: SecondaryMap::with_default(u32::MAX), parents };
        search.numbers.resize(function.blocks.len());
        let mut pending = vec![(function.entry(), 0)];
        while let Some((block, parent)) = pending.pop() {
            if search.numbers[block] == u32::MAX {
                let number = search.blocks.len() as u32;
                search.numbers[block] = number;
                search.blocks.push(block);
                search.parents.push(parent);
                pending.extend(function[block].successors.iter().rev().map(|&successor| (successor, number)));
            }
        }
        search
    }

    fn immediate_dominators(&self, function: &Function) -> Vec<u32> {
        let count = self.blocks.len() as u32;
        let mut semi: Vec<u32> = (0..count).collect();
        // For a processed block, the least semidominator on the tree path from it up to (not including) `ancestor`.
        let (mut least, mut ancestor) = (semi.clone(), self.parents.clone());
        let mut path = Vec::new();
        for number in (1..count).rev() {
            for &predecessor in &function[self.blocks[number as usize]].predecessors {
                let start = self.numbers[predecessor] as usize;
                let mut node = start;
                while node as u32 > number && ancestor[node] > number {
                    path.push(node);
                    node = ancestor[node] as usize;
                }
                while let Some(below) = path.pop() {
                    least[below] = least[below].min(least[node]);
                    ancestor[below] = ancestor[node];
                    node = below;
                }
                semi[number as usize] = semi[number as usize].min(least[start]);
            }
            least[number as usize] = semi[number as usize];
        }
        self.nearest_common_ancestors(&semi)
    }

    /// A block's immediate dominator is the nearest dominator of its parent that is not below its semidominator.
    ///
    /// Climbing one step at a time is quadratic when many blocks hang off a long chain. So each block also has a link to
    /// a further ancestor, at the skew-binary distances of Myers, "An Applicative Random-Access Stack" (1983).
    fn nearest_common_ancestors(&self, semi: &[u32]) -> Vec<u32> {
        let mut dominators = self.parents.clone();
        let (mut links, mut depths) = (vec![0; semi.len()], vec![0u32; semi.len()]);
        for number in 1..semi.len() {
            let (mut above, limit) = (dominators[number] as usize, semi[number] as usize);
            while above > limit {
                above = if links[above] > limit { links[above] } else { dominators[above] as usize };
            }
            let (link, further) = (links[above], links[links[above]]);
            links[number] =
                if depths[above] - depths[link] == depths[link] - depths[further] { further } else { above };
            (dominators[number], depths[number]) = (above as u32, depths[above] + 1);
        }
        dominators
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ir::{Signature, Symbol};
    use cranelift_entity::EntityRef;
    use proptest::collection::vec;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    /// The definition: `a` dominates `b` if `b` cannot be reached without it.
    fn dominates(function: &Function, a: Block, b: Block) -> bool {
        let (mut reached, mut pending) = (vec![a], vec![function.entry()]);
        while let Some(block) = pending.pop() {
            if !reached.contains(&block) {
                reached.push(block);
                pending.extend(&function[block].successors);
            }
        }
        !reached[1..].contains(&b)
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 1000, rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn the_tree_agrees_with_the_definition(graph in vec(vec(0..1000usize, 1..4), 2..24)) {
            let mut function = Function::new(Symbol::new(0), Signature::new());
            for targets in &graph {
                let block = function.new_block();
                function[block].successors.extend(targets.iter().map(|target| Block::new(1 + target % (graph.len() - 1))));
            }
            function.layout.push(Block::new(0));
            function.order_blocks();
            function.link_predecessors(function.layout.clone().into_iter());
            let tree = Dominators::of(&function);
            for &b in &function.layout {
                for &a in &function.layout {
                    prop_assert_eq!(tree.dominates(a, b), dominates(&function, a, b));
                }
                // In reverse post-order, the last strict dominator is the immediate one.
                let nearest = function.layout.iter().rfind(|&&a| a != b && dominates(&function, a, b));
                prop_assert_eq!(tree.parent(b), nearest.copied());
                prop_assert_eq!(tree.preorder()[tree.nodes[b].first as usize], b);
            }
        }
    }
}
