//! The control-flow graph, checked and grouped into junctions.
//!
//! A *junction* is a set of block entries and exits at which a value has one location, so that the edges between them
//! need no code. Most edges are *tight*: their ends share a junction, and a value changes location inside the blocks.
//! An edge is *loose*, and may carry code, if its terminator defines a value or if it is a critical edge between a hot
//! block and a cold one. A rigid edge is loose only if its code can go at the head of its target.

use crate::point::{self, MOST_OPS, Point, Segment};
use crate::tables::{Groups, UnionFind, refill};
use crate::{Block, Error, Function, Op};
use cranelift_entity::{EntityRef, PrimaryMap};
use std::ops::Range;

/// How many times hotter than the other one end of a critical edge must be for a new block to be worth its jump.
const LOOSE_RATIO: f32 = 2.0;
/// Frequencies, relative to the entry's, are kept within these bounds so that sums of them stay finite.
const LOWEST_FREQUENCY: f32 = 1e-6;
pub const HIGHEST_FREQUENCY: f32 = 1e15;

pub struct BlockInfo {
    pub points: Segment,
    /// Runs for each run of the entry block.
    pub frequency: f32,
    /// The operations run in all the blocks before this one, for each run of the entry block.
    work_before: f64,
    /// The points in the innermost stretch of the layout that holds the block and that an edge leads back over.
    pub loop_size: Option<u32>,
    pub entry_junction: u32,
    pub exit_junction: u32,
}

impl BlockInfo {
    pub fn terminator(&self) -> Op {
        point::op_at(self.points.end - 1)
    }

    /// The last point at which a value can arrive in the location that it has at the exit.
    pub fn last_move(&self) -> Point {
        point::read(self.terminator())
    }
}

#[derive(Default)]
pub struct Cfg {
    pub blocks: PrimaryMap<Block, BlockInfo>,
    block_of_op: Vec<Block>,
    predecessors: Groups<Block>,
    successors: Groups<Block>,
    loose_predecessors: Groups<Block>,
    last_predecessor: Vec<Option<Block>>,
    junctions: UnionFind,
}

impl Cfg {
    pub fn build(&mut self, function: &impl Function) -> Result<(), Error> {
        self.read_blocks(function)?;
        self.read_edges(function)?;
        self.form_junctions(function);
        self.measure_loops();
        Ok(())
    }

    pub fn op_count(&self) -> usize {
        self.block_of_op.len()
    }

    /// Junctions are numbered below this.
    pub fn junction_limit(&self) -> usize {
        2 * self.blocks.len()
    }

    pub fn block_at(&self, point: Point) -> Block {
        self.block_of_op[point::op_at(point).index()]
    }

    pub fn frequency_at(&self, point: Point) -> f32 {
        self.blocks[self.block_at(point)].frequency
    }

    /// How many operations are run within a segment, for each run of the entry block.
    pub fn work_in(&self, segment: Segment) -> f64 {
        let before = |point: Point| {
            let block = &self.blocks[self.block_at(point)];
            block.work_before + f64::from(block.frequency) * f64::from(point - block.points.start) / 3.0
        };
        before(segment.end - 1) - before(segment.start)
    }

    /// An upper bound on how often an edge is taken.
    pub fn edge_frequency(&self, from: Block, to: Block) -> f32 {
        self.blocks[from].frequency.min(self.blocks[to].frequency)
    }

    pub fn predecessors(&self, block: Block) -> &[Block] {
        self.predecessors.get(block.as_u32())
    }

    pub fn successors(&self, block: Block) -> &[Block] {
        self.successors.get(block.as_u32())
    }

    /// The predecessors whose edges to the block are loose, in order.
    pub fn loose_predecessors(&self, block: Block) -> &[Block] {
        self.loose_predecessors.get(block.as_u32())
    }

    pub fn is_loose(&self, from: Block, to: Block) -> bool {
        self.loose_predecessors(to).binary_search(&from).is_ok()
    }

    /// Whether control can come to the point `to` only by falling through from the earlier point `from`.
    pub fn is_straight(&self, from: Point, to: Point) -> bool {
        let mut crossed = self.block_at(from).index()..self.block_at(to).index();
        crossed.all(|block| self.predecessors(Block::new(block + 1)) == [Block::new(block)])
    }

    /// The indices of the blocks that a segment touches.
    pub fn blocks_in(&self, segment: Segment) -> Range<usize> {
        self.block_at(segment.start).index()..self.block_at(segment.end - 1).index() + 1
    }

    /// Cuts a segment at the ends of blocks.
    pub fn by_block(&self, segment: Segment) -> impl Iterator<Item = (Block, Segment)> {
        self.blocks_in(segment).map(Block::new).map(move |block| (block, segment.within(self.blocks[block].points)))
    }

    fn read_blocks(&mut self, function: &impl Function) -> Result<(), Error> {
        self.blocks.clear();
        self.block_of_op.clear();
        let mut work = 0.0;
        for block in (0..function.block_count()).map(Block::new) {
            let malformed = |cause| Err(Error::MalformedBlock { block, cause });
            let (ops, frequency) = (function.ops(block), function.frequency(block));
            if ops.is_empty() {
                return malformed("it has no terminator");
            } else if ops.start != self.block_of_op.len() {
                return malformed("its operations do not follow those of the block before it");
            } else if ops.end > MOST_OPS {
                return malformed("the function has too many operations");
            } else if frequency.is_nan() || frequency < 0.0 {
                return malformed("its frequency is negative or not a number");
            }
            let bounded = |frequency: f32| frequency.clamp(f32::MIN_POSITIVE, f32::MAX);
            let relative = bounded(frequency) / bounded(function.frequency(Block::new(0)));
            let frequency = relative.clamp(LOWEST_FREQUENCY, HIGHEST_FREQUENCY);
            self.block_of_op.resize(ops.end, block);
            self.blocks.push(BlockInfo {
                points: Segment::new(point::enter(Op::new(ops.start)), point::enter(Op::new(ops.end))),
                frequency,
                work_before: work,
                loop_size: None,
                entry_junction: 2 * block.as_u32(),
                exit_junction: 2 * block.as_u32() + 1,
            });
            work += f64::from(frequency) * ops.len() as f64;
        }
        Ok(())
    }

    fn read_edges(&mut self, function: &impl Function) -> Result<(), Error> {
        self.predecessors.clear();
        self.successors.clear();
        refill(&mut self.last_predecessor, self.blocks.len(), None);
        for block in self.blocks.keys() {
            for &successor in function.successors(block) {
                if successor.index() == 0 || !self.blocks.is_valid(successor) {
                    return Err(Error::MalformedBlock { block, cause: "it leads to the entry or to no block at all" });
                }
                if self.last_predecessor[successor.index()].replace(block) != Some(block) {
                    self.predecessors.push(successor.as_u32(), block);
                    self.successors.push(block.as_u32(), successor);
                }
            }
        }
        self.predecessors.finish(self.blocks.len());
        self.successors.finish(self.blocks.len());
        Ok(())
    }

    fn measure_loops(&mut self) {
        let mut open: Vec<Segment> = Vec::new();
        for block in self.blocks.keys() {
            let start = self.blocks[block].points.start;
            while open.pop_if(|innermost| innermost.end <= start).is_some() {}
            if let Some(&latch) = self.predecessors(block).last().filter(|&&latch| latch >= block) {
                open.push(Segment::new(start, self.blocks[latch].points.end));
            }
            self.blocks[block].loop_size = open.last().map(|innermost| innermost.len());
        }
    }

    fn form_junctions(&mut self, function: &impl Function) {
        self.junctions.reset(self.junction_limit());
        self.loose_predecessors.clear();
        for (block, from) in &self.blocks {
            let defines = function.operands(from.terminator()).iter().any(|operand| !operand.role.is_use());
            let rigid = function.has_rigid_edges(block);
            let successors = self.successors.get(block.as_u32());
            for &successor in successors {
                let to = &self.blocks[successor];
                let uneven = from.frequency.max(to.frequency) > LOOSE_RATIO * from.frequency.min(to.frequency);
                let loose = match self.predecessors(successor).len() {
                    1 => defines,
                    _ => !rigid && (defines || (uneven && successors.len() > 1)),
                };
                if loose {
                    self.loose_predecessors.push(successor.as_u32(), block);
                } else {
                    self.junctions.unite(from.exit_junction, to.entry_junction);
                }
            }
        }
        self.loose_predecessors.finish(self.blocks.len());
        for block in self.blocks.values_mut() {
            block.entry_junction = self.junctions.find(block.entry_junction);
            block.exit_junction = self.junctions.find(block.exit_junction);
        }
    }
}
