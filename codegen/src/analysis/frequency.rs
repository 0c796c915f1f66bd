//! How often each block runs for one call, estimated from the shape of the graph and the front end's hints.
//!
//! The heuristics are a few of Ball and Larus, "Branch Prediction for Free" (1993). One sweep passes each block's
//! frequency on along its edges. A loop multiplies what enters it, and its exits are scaled to give back as much.

use super::loops::{Loop, Loops};
use crate::ir::{Block, Function, Opcode, side_table};
use crate::machine::LIKELY_TRIPS;
use cranelift_entity::SecondaryMap;
use fascine_isa::{Effect, Isa};

const ITERATIONS: f32 = LIKELY_TRIPS as f32;
/// The weight of an edge towards a trap, beside 1 for an ordinary one.
const DOOMED: f32 = 1e-3;
/// A weight in this range of the mean gives way to what the shape of the graph says.
const WEAK_HINT: std::ops::RangeInclusive<f32> = 0.6..=1.4;
/// Frequencies stay in this range, so that sums of them neither vanish nor overflow.
const RANGE: (f32, f32) = (1e-6, 1e12);
/// An edge out of more loops than this is scaled only for the innermost of them, which keeps the sweep linear.
const MOST_LOOPS_LEFT: u8 = 16;

pub(crate) struct Frequencies {
    blocks: SecondaryMap<Block, f32>,
    /// For each block, where the probabilities of its successors start.
    first_edge: SecondaryMap<Block, u32>,
    probabilities: Vec<f32>,
}

impl Frequencies {
    pub fn of(function: &Function, loops: &Loops, isa: &Isa) -> Frequencies {
        let count = function.blocks.len();
        let (blocks, first_edge) = (side_table(count), side_table(count));
        let mut frequencies = Frequencies { blocks, first_edge, probabilities: Vec::with_capacity(2 * count) };
        frequencies.weigh_edges(function, loops, isa);
        frequencies.propagate(function, loops);
        frequencies
    }

    /// How likely a block is to leave by its successor at an index.
    pub fn probability(&self, block: Block, index: usize) -> f32 {
        self.probabilities[self.first_edge[block] as usize + index]
    }

    fn weigh_edges(&mut self, function: &Function, loops: &Loops, isa: &Isa) {
        let mut doomed = side_table(function.blocks.len());
        for &block in loops.order.iter().rev() {
            let data = &function[block];
            doomed[block] = match function[function.terminator(block)].opcode {
                Opcode::Trap => true,
                Opcode::Machine(row) if isa[row].effect == Effect::Trap => true,
                _ => !data.successors.is_empty() && data.successors.iter().all(|&successor| doomed[successor]),
            };
            let leaves = |successor| loops.around(block).is_some_and(|id| !loops.contains(id, successor));
            let hint = data.weights.relative(data.successors.len());
            let weight = |(index, &successor): (usize, &Block)| match hint.as_ref().map(|share| share(index)) {
                Some(share) if !WEAK_HINT.contains(&share) => share.max(DOOMED),
                _ if doomed[successor] => DOOMED,
                _ if leaves(successor) => 1.0 / (ITERATIONS - 1.0),
                share => share.unwrap_or(1.0),
            };
            let first = self.probabilities.len();
            self.first_edge[block] = first as u32;
            self.probabilities.extend(data.successors.iter().enumerate().map(weight));
            let total: f32 = self.probabilities[first..].iter().sum();
            self.probabilities[first..].iter_mut().for_each(|weight| *weight /= total);
        }
    }

    fn propagate(&mut self, function: &Function, loops: &Loops) {
        // The edges that leave each loop wait here, with their frequencies and the loops that they have left, until
        // the loop is done.
        let mut exits: SecondaryMap<Loop, Vec<(Block, f32, u8)>> = SecondaryMap::new();
        let mut edges = Vec::new();
        self.blocks[function.entry()] = 1.0;
        for (position, &block) in loops.order.iter().enumerate() {
            let factor = if loops.headed_by(block).is_some() { ITERATIONS } else { 1.0 };
            self.blocks[block] = (self.blocks[block] * factor).clamp(RANGE.0, RANGE.1);
            let mut within = loops.around(block);
            let share = |(index, &successor)| (successor, self.blocks[block] * self.probability(block, index), 0);
            edges.extend(function[block].successors.iter().enumerate().map(share));
            loop {
                for (successor, frequency, left) in edges.drain(..) {
                    match within {
                        Some(id) if left < MOST_LOOPS_LEFT && !loops.contains(id, successor) => {
                            exits[id].push((successor, frequency, left + 1))
                        }
                        _ if loops.position(successor) > position => self.blocks[successor] += frequency,
                        _ => {}
                    }
                }
                let Some(done) = within.filter(|&id| loops.all[id].span.end == position + 1) else { break };
                let leaving: f32 = exits[done].iter().map(|&(_, frequency, _)| frequency).sum();
                let scale = self.blocks[loops.all[done].header] / ITERATIONS / leaving;
                edges.extend(
                    exits[done].drain(..).map(|(successor, frequency, left)| (successor, frequency * scale, left)),
                );
                within = loops.all[done].parent;
            }
        }
    }
}

impl std::ops::Index<Block> for Frequencies {
    type Output = f32;

    fn index(&self, block: Block) -> &f32 {
        &self.blocks[block]
    }
}
