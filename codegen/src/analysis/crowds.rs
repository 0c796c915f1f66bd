//! Bounds the total size of live ranges, which is quadratic when many names are live through many blocks.
//!
//! Names are admitted one by one, and each block counts those that are live into it. A long range that meets a full
//! block is refused: far more is live there than a machine has registers, so the name loses little by staying in memory.
//! The time, and the total size of the admitted ranges, are in line with the function's size.

use crate::ir::{Block, Function, side_table};
use cranelift_entity::SecondaryMap;

/// How many live names fill a block.
pub(crate) const CROWD: usize = 128;
/// A range over no more edges than this is admitted anywhere.
const SHORT: usize = 16;

pub(crate) struct Crowds<'a> {
    function: &'a Function,
    /// For each block, how many names are live into it, and the last of them.
    blocks: SecondaryMap<Block, (usize, u32)>,
    name: u32,
    pending: Vec<Block>,
}

impl<'a> Crowds<'a> {
    pub fn new(function: &'a Function) -> Crowds<'a> {
        Crowds { function, blocks: side_table(function.blocks.len()), name: 0, pending: Vec::new() }
    }

    /// Walks back from the blocks that need a name at their start, as far as those that define it.
    pub fn admit(&mut self, needs: impl IntoIterator<Item = Block>, defines: impl Fn(Block) -> bool) -> bool {
        self.name += 1;
        self.pending.clear();
        self.pending.extend(needs);
        let mut edges = 0;
        while let Some(block) = self.pending.pop() {
            let (live, last) = &mut self.blocks[block];
            if std::mem::replace(last, self.name) == self.name {
                continue;
            }
            let predecessors = &self.function[block].predecessors;
            edges += predecessors.len();
            if *live >= CROWD && edges > SHORT {
                return false;
            }
            *live += 1;
            self.pending.extend(predecessors.iter().filter(|&&from| !defines(from)));
        }
        true
    }
}
