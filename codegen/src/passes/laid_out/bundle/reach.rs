//! How far each branch goes, known before bundling so that one that needs another word gets room for it.
//!
//! Packets hold no filler, so the words of a function are known but for the few that depend on its packets. Counting
//! those wherever they might be gives distances that can only shrink, and no second round is needed.

use crate::ir::{Block, Function, Op, Opcode};
use crate::machine::{row, words};
use cranelift_entity::SecondaryMap;
use fascine_isa::{Input, Isa};

/// The assembler pads the last packet of a hardware loop to this length at most.
pub(super) const LOOP_END_WORDS: u32 = 3;
/// A `Target` counts words from the start of its packet, which is at most this far back.
const MARGIN: i64 = 8;

/// For each block, the words before it and those up to its end.
pub(super) struct Reach(SecondaryMap<Block, [i64; 2]>);

impl Reach {
    pub fn of(function: &Function, isa: &Isa) -> Reach {
        let (mut spans, mut end) = (SecondaryMap::with_capacity(function.blocks.len()), 0);
        for &block in &function.layout {
            let start = end;
            end += function[block].ops.iter().map(|&op| i64::from(most_words(function, isa, op))).sum::<i64>();
            spans[block] = [start, end];
        }
        Reach(spans)
    }

    /// Whether a field of so many bits takes a block's terminator to its first successor.
    pub fn covers(&self, function: &Function, block: Block, bits: u32) -> bool {
        let distance = self.0[function[block].successors[0]][0] - self.0[block][1];
        distance.abs() + MARGIN < 1 << (bits - 1)
    }
}

fn most_words(function: &Function, isa: &Isa, op: Op) -> u32 {
    match row(function, isa, op) {
        Some(row) => {
            let split: u32 = row.packing.forwarded.iter().map(|forwarded| forwarded.more_words).sum();
            words(row, function.sources(op))
                + split
                + u32::from(matches!(row.inputs.last(), Some(Input::Target { .. })))
        }
        None if matches!(function[op].opcode, Opcode::LoopEnd(_)) => LOOP_END_WORDS,
        None => 0,
    }
}
