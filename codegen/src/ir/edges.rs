//! Changes to the control-flow graph that keep successors, predecessors, jump tables and φ sources in step.
//!
//! Several edges from one block to another are one predecessor and one φ source. A pass that changes edges ends with
//! [`Function::order_blocks`].
//!
//! Finding an edge takes constant time however many predecessors its block has, since the function remembers their
//! places in a wide join. Those are only hints: one that a pass has made stale costs a search.

use super::function::Function;
use super::operation::Opcode;
use super::{Block, side_table};
use cranelift_entity::EntitySet;
use smallvec::SmallVec;

/// Up to this many predecessors are searched.
const WIDE: usize = 32;

impl Function {
    /// Derives all predecessors from the successors of `blocks`, in that order. For a function under construction.
    pub fn link_predecessors(&mut self, blocks: impl Iterator<Item = Block>) {
        for block in blocks {
            for index in 0..self[block].successors.len() {
                let successor = self[block].successors[index];
                if self[successor].predecessors.last() != Some(&block) {
                    self.push_predecessor(successor, block);
                }
            }
        }
    }

    /// Where `predecessor` is among those of `block`, and so among the sources of its φ-functions.
    pub fn predecessor_index(&self, block: Block, predecessor: Block) -> usize {
        self.find_predecessor(block, predecessor).expect("the edge exists")
    }

    /// The same, for an edge that may not exist.
    pub fn find_predecessor(&self, block: Block, predecessor: Block) -> Option<usize> {
        let all = &self[block].predecessors;
        let hint = if all.len() > WIDE { self.edge_places.get(&(predecessor, block)).copied() } else { None };
        hint.filter(|&index| all.get(index) == Some(&predecessor))
            .or_else(|| all.iter().position(|&known| known == predecessor))
    }

    /// Remembers the place of the predecessor at an index, if there is one. Those below `WIDE` are soon found anyway.
    fn note_place(&mut self, block: Block, index: usize) {
        if let Some(&predecessor) = self[block].predecessors.get(index).filter(|_| index >= WIDE) {
            self.edge_places.insert((predecessor, block), index);
        }
    }

    /// Adds a last predecessor. The caller gives the φ-functions their sources.
    pub fn push_predecessor(&mut self, block: Block, predecessor: Block) {
        self[block].predecessors.push(predecessor);
        self.note_place(block, self[block].predecessors.len() - 1);
    }

    /// Forgets the predecessor at an index, whose successors the caller changes.
    pub fn remove_predecessor(&mut self, block: Block, index: usize) {
        self[block].predecessors.swap_remove(index);
        self.note_place(block, index);
        for position in 0..self.phis(block).len() {
            self.swap_remove_source(self[block].ops[position], index);
        }
    }

    /// Adds a predecessor that brings the φ-functions the same values as the one at index `like`.
    pub fn add_predecessor(&mut self, block: Block, predecessor: Block, like: usize) {
        self.push_predecessor(block, predecessor);
        for position in 0..self.phis(block).len() {
            let phi = self[block].ops[position];
            self.push_source(phi, self.sources(phi)[like]);
        }
    }

    /// Makes `new` take the place of `old` among the predecessors of `block`, if it is there.
    pub fn rename_predecessor(&mut self, block: Block, old: Block, new: Block) {
        if let Some(index) = self.find_predecessor(block, old) {
            self[block].predecessors[index] = new;
            self.note_place(block, index);
        }
    }

    /// Sends every edge from `block` to `old` to `new` instead. The caller changes the predecessors.
    pub fn retarget(&mut self, block: Block, old: Block, new: Block) {
        self.map_successors(block, |target| if target == old { new } else { target });
    }

    /// Sends each edge from `block` where `map` says. The caller changes the predecessors.
    pub fn map_successors(&mut self, block: Block, map: impl Fn(Block) -> Block) {
        let data = &mut self.blocks[block];
        let table = data.table.map_or(&mut [][..], |table| &mut self.tables[table]);
        data.successors.iter_mut().chain(table).for_each(|target| *target = map(*target));
    }

    /// Merges into a block that ends in a jump its successor, which has no other predecessor and is left empty. The
    /// successor's φ-functions become aliases.
    pub fn absorb_successor(&mut self, block: Block) {
        let next = self[block].successors[0];
        let phis = self.phis(next).len();
        let absorbed = std::mem::take(&mut self[next]);
        absorbed.ops[..phis].iter().for_each(|&phi| self.replace(self.result(phi), self.source(phi, 0)));
        absorbed.successors.iter().for_each(|&successor| self.rename_predecessor(successor, next, block));
        let data = &mut self[block];
        data.ops.pop();
        data.ops.extend(&absorbed.ops[phis..]);
        (data.successors, data.table, data.weights) = (absorbed.successors, absorbed.table, absorbed.weights);
    }

    /// Puts a block that only jumps on the edge from `from` to `to`, which must not come from a label's address.
    pub fn split_edge(&mut self, from: Block, to: Block) -> Block {
        let middle = self.block_between(from, to);
        self.retarget(from, to, middle);
        middle
    }

    /// The same for the edges to some distinct blocks, with one pass over the jump table.
    pub fn split_edges(&mut self, from: Block, targets: impl IntoIterator<Item = Block>) -> SmallVec<[Block; 2]> {
        let mut pairs: SmallVec<[_; 2]> = targets.into_iter().map(|to| (to, self.block_between(from, to))).collect();
        let middles = pairs.iter().map(|pair| pair.1).collect();
        pairs.sort_unstable();
        self.map_successors(from, |to| pairs.binary_search_by_key(&to, |pair| pair.0).map_or(to, |at| pairs[at].1));
        middles
    }

    /// A new block that jumps to `to`, and is its predecessor in place of `from`. The caller sends `from` there.
    fn block_between(&mut self, from: Block, to: Block) -> Block {
        let middle = self.new_block();
        let jump = self.new_op(Opcode::Jump, &[], &[]);
        self[middle].ops.push(jump);
        self[middle].successors.push(to);
        self[middle].predecessors.push(from);
        self.rename_predecessor(to, from, middle);
        middle
    }

    /// Replaces the terminator of `block` with a jump to one of its successors.
    pub fn jump_only_to(&mut self, block: Block, target: Block) {
        for dropped in std::mem::take(&mut self[block].successors) {
            if dropped != target
                && let Some(index) = self.find_predecessor(dropped, block)
            {
                self.remove_predecessor(dropped, index);
            }
        }
        self.rewrite(self.terminator(block), Opcode::Jump, &[], &[]);
        let data = &mut self[block];
        (data.table, data.weights) = Default::default();
        data.successors.push(target);
    }

    /// Exchanges the two successors of a block. The caller inverts its branch.
    pub fn swap_successors(&mut self, block: Block) {
        self[block].successors.swap(0, 1);
        self[block].weights.0.reverse();
    }

    /// The blocks that a symbol names.
    pub fn labelled_blocks(&self) -> EntitySet<Block> {
        let mut labelled = EntitySet::new();
        labelled.extend(self.labels.iter().filter_map(|&(_, block)| block));
        labelled
    }

    /// Lays the blocks out in reverse post-order, and drops those that cannot be reached. A block then comes after its
    /// dominators, and an edge goes backwards only if it closes a cycle.
    pub fn order_blocks(&mut self) {
        let mut reached = side_table(self.blocks.len());
        let mut path = vec![(self.entry(), self[self.entry()].successors.len())];
        reached[self.entry()] = true;
        self.layout.clear();
        while let Some((block, unvisited)) = path.last_mut() {
            if *unvisited == 0 {
                self.layout.push(*block);
                path.pop();
                continue;
            }
            // Last to first, so that the first successor comes first in the layout.
            *unvisited -= 1;
            let successor = self.blocks[*block].successors[*unvisited];
            if !std::mem::replace(&mut reached[successor], true) {
                path.push((successor, self[successor].successors.len()));
            }
        }
        self.layout.reverse();
        for position in 0..self.layout.len() {
            let block = self.layout[position];
            for index in (0..self[block].predecessors.len()).rev() {
                if !reached[self[block].predecessors[index]] {
                    self.remove_predecessor(block, index);
                }
            }
            (WIDE..self[block].predecessors.len()).for_each(|index| self.note_place(block, index));
        }
        for (_, block) in &mut self.labels {
            *block = block.filter(|&block| reached[block]);
        }
    }
}
