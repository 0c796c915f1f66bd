//! Natural loops and their nesting, after Tarjan, "Testing Flow Graph Reducibility" (1974).
//!
//! Needs the layout in reverse post-order. A cycle with several entries is not a loop: its blocks belong to the loop
//! around it, if there is one.

use super::dominators::Dominators;
use crate::ir::{Block, Function, Location, side_table};
use cranelift_entity::{EntitySet, PrimaryMap, SecondaryMap, entity_impl};

/// Inner loops have lower numbers than the loops around them.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Loop(u32);
entity_impl!(Loop, "loop");

pub(crate) struct LoopData {
    pub header: Block,
    pub parent: Option<Loop>,
    /// Where the loop's blocks, those of inner loops included, are in [`Loops::order`].
    pub span: std::ops::Range<usize>,
}

#[derive(Default)]
pub(crate) struct Loops {
    pub all: PrimaryMap<Loop, LoopData>,
    /// A reverse post-order in which the blocks of each loop are adjacent.
    pub order: Vec<Block>,
    innermost: SecondaryMap<Block, Option<Loop>>,
    positions: SecondaryMap<Block, u32>,
}

/// Whether any edge goes back, which is quicker to tell than whether there is a loop.
pub(crate) fn has_cycle(function: &Function) -> bool {
    let mut seen = EntitySet::with_capacity(function.blocks.len());
    let goes_back =
        |&block: &Block| seen.insert(block) && function[block].successors.iter().any(|&to| seen.contains(to));
    function.layout.iter().any(goes_back)
}

impl Loops {
    pub fn of(function: &Function, dominators: &Dominators) -> Loops {
        let (innermost, positions) = (SecondaryMap::new(), side_table(function.blocks.len()));
        let mut loops = Loops { all: PrimaryMap::new(), order: function.layout.clone(), innermost, positions };
        loops.discover(function, dominators);
        loops.gather_blocks(function);
        loops
    }

    /// For a function that may have been laid out. It is slower than [`Loops::of`].
    pub fn of_any_layout(function: &Function) -> Loops {
        let mut ordered = function.clone();
        ordered.order_blocks();
        Loops::of(&ordered, &Dominators::of(&ordered))
    }

    /// Where a loop is in the source: at a branch that closes it, or else at the start of its header.
    pub fn location(&self, function: &Function, id: Loop) -> Location {
        let header = &function[self.all[id].header];
        let latches = header.predecessors.iter().filter(|&&from| self.contains(id, from));
        match function.earliest(latches.map(|&latch| function[function.terminator(latch)].line)) {
            Location::UNKNOWN => function.earliest(header.ops.iter().map(|&op| function[op].line)),
            known => known,
        }
    }

    /// The innermost loop that holds a block.
    pub fn around(&self, block: Block) -> Option<Loop> {
        self.innermost[block]
    }

    pub fn contains(&self, id: Loop, block: Block) -> bool {
        self.all[id].span.contains(&self.position(block))
    }

    pub fn headed_by(&self, block: Block) -> Option<Loop> {
        self.around(block).filter(|&id| self.all[id].header == block)
    }

    /// Where a block is in [`Loops::order`].
    pub fn position(&self, block: Block) -> usize {
        self.positions[block] as usize
    }

    /// Walks back from the back edges of each header, inner headers first, and steps over the loops found already.
    fn discover(&mut self, function: &Function, dominators: &Dominators) {
        let mut outermost: PrimaryMap<Loop, Loop> = PrimaryMap::new();
        let mut pending = Vec::new();
        for &header in function.layout.iter().rev() {
            pending.extend(function[header].predecessors.iter().filter(|&&from| dominators.dominates(header, from)));
            if pending.is_empty() {
                continue;
            }
            let id = self.all.push(LoopData { header, parent: None, span: 0..0 });
            outermost.push(id);
            self.innermost[header] = Some(id);
            while let Some(block) = pending.pop() {
                let Some(mut inner) = self.innermost[block] else {
                    self.innermost[block] = Some(id);
                    pending.extend(&function[block].predecessors);
                    continue;
                };
                while outermost[inner] != inner {
                    outermost[inner] = outermost[outermost[inner]];
                    inner = outermost[inner];
                }
                if inner != id {
                    (self.all[inner].parent, outermost[inner]) = (Some(id), id);
                    pending.extend(&function[self.all[inner].header].predecessors);
                }
            }
        }
    }

    /// Gives each loop a span as long as its blocks are many, starting where its header comes in its parent.
    fn gather_blocks(&mut self, function: &Function) {
        let mut sizes: SecondaryMap<Loop, usize> = SecondaryMap::new();
        function.layout.iter().filter_map(|&block| self.innermost[block]).for_each(|id| sizes[id] += 1);
        for (id, data) in &self.all {
            if let Some(parent) = data.parent {
                sizes[parent] += sizes[id];
            }
        }
        let mut outside = 0;
        for &block in &function.layout {
            let mut take = |loops: &mut Loops, within: Option<Loop>, count| {
                let next = within.map_or(&mut outside, |id| &mut loops.all[id].span.end);
                std::mem::replace(next, *next + count)
            };
            if let Some(id) = self.headed_by(block) {
                let start = take(self, self.all[id].parent, sizes[id]);
                self.all[id].span = start..start;
            }
            let position = take(self, self.around(block), 1);
            (self.order[position], self.positions[block]) = (block, position as u32);
        }
    }
}
