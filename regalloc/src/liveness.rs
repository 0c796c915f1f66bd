//! Builds each value's first interval, by walking back from its uses to its definitions.
//!
//! The time is that of the result: the blocks in which each value is live, and their edges. A value is live only where
//! a definition can reach, so one that is undefined on some paths holds no register along them.

use crate::cfg::Cfg;
use crate::constraints::{Constraints, Wish};
use crate::interval::{Access, IntervalId, Intervals, Kind, Mention};
use crate::point::Segment;
use crate::tables::{Groups, refill};
use crate::{Block, Function, VReg};
use cranelift_entity::EntityRef;
use fascine_isa::Registers;

/// The cost of repeating a definition, relative to a load.
const REMATERIALISATION_COST: f32 = 0.5;

/// What is known about the current value in one block.
#[derive(Clone, Copy, Default)]
struct Facts {
    listed: bool,
    defines: bool,
    live_in: bool,
    live_out: bool,
    /// A definition reaches the entry.
    reached: bool,
}

#[derive(Default)]
pub struct Liveness {
    /// For each value, the interval that has all its points.
    pub wholes: Vec<Option<IntervalId>>,
    /// For each value, its definitions by terminators.
    pub exit_definitions: Groups<Mention>,
    facts: Vec<Facts>,
    /// The blocks that have facts.
    listed: Vec<Block>,
    worklist: Vec<Block>,
    undefined_reads: Vec<Mention>,
}

impl Liveness {
    pub fn build(
        &mut self,
        function: &impl Function,
        registers: &Registers,
        cfg: &Cfg,
        constraints: &Constraints,
        intervals: &mut Intervals,
    ) {
        self.wholes.clear();
        self.exit_definitions.clear();
        refill(&mut self.facts, cfg.blocks.len(), Facts::default());
        for value in (0..function.vreg_count()).map(VReg::new) {
            let mentions = constraints.mentions.get(value.as_u32());
            if self.walk_back(cfg, mentions) {
                self.drop_unreached(cfg);
            }
            self.listed.sort_unstable();
            let mut rest = mentions;
            for index in 0..self.listed.len() {
                let block = self.listed[index];
                let count = rest.iter().take_while(|&&mention| block_of(cfg, mention) == block).count();
                self.cover_block(cfg, constraints, value, block, &rest[..count], intervals);
                rest = &rest[count..];
            }
            self.listed.clear();
            let whole = (!mentions.is_empty()).then(|| {
                let class = function.class(value);
                intervals.finish(
                    value,
                    class,
                    if registers[class].can_spill() { Kind::Piece } else { Kind::Pinned(None) },
                )
            });
            self.wholes.push(whole.flatten());
            for mention in self.undefined_reads.drain(..) {
                intervals.add_temporary(value, function.class(value), mention);
            }
        }
        self.exit_definitions.finish(function.vreg_count());
    }

    fn list(&mut self, block: Block) -> &mut Facts {
        let facts = &mut self.facts[block.index()];
        if !std::mem::replace(&mut facts.listed, true) {
            self.listed.push(block);
        }
        facts
    }

    /// Finds where the value may yet be used. Returns whether that includes a block without predecessors.
    fn walk_back(&mut self, cfg: &Cfg, mentions: &[Mention]) -> bool {
        for &mention in mentions {
            let block = block_of(cfg, mention);
            let facts = self.list(block);
            facts.defines |= mention.access.defines();
            if !facts.defines && !std::mem::replace(&mut facts.live_in, true) {
                self.worklist.push(block);
            }
        }
        let mut undefined = false;
        while let Some(block) = self.worklist.pop() {
            undefined |= cfg.predecessors(block).is_empty();
            for &predecessor in cfg.predecessors(block) {
                let facts = self.list(predecessor);
                facts.live_out = true;
                if !facts.defines && !std::mem::replace(&mut facts.live_in, true) {
                    self.worklist.push(predecessor);
                }
            }
        }
        undefined
    }

    fn drop_unreached(&mut self, cfg: &Cfg) {
        self.worklist.extend(self.listed.iter().filter(|block| self.facts[block.index()].defines));
        while let Some(block) = self.worklist.pop() {
            for &successor in cfg.successors(block) {
                let facts = &mut self.facts[successor.index()];
                if facts.live_in && !std::mem::replace(&mut facts.reached, true) {
                    self.worklist.push(successor);
                }
            }
        }
        for block in &self.listed {
            let facts = &mut self.facts[block.index()];
            facts.live_in &= facts.reached;
            facts.live_out &= facts.reached || facts.defines;
        }
    }

    /// Adds the value's points and mentions in one block to the interval under construction.
    fn cover_block(
        &mut self,
        cfg: &Cfg,
        constraints: &Constraints,
        value: VReg,
        block: Block,
        mentions: &[Mention],
        intervals: &mut Intervals,
    ) {
        let facts = std::mem::take(&mut self.facts[block.index()]);
        let info = &cfg.blocks[block];
        let mut live_since = facts.live_in.then_some(info.points.start);
        for (index, &mention) in mentions.iter().enumerate() {
            if mention.access.defines() {
                let at_exit = mention.op() == info.terminator();
                if at_exit {
                    self.exit_definitions.push(value.as_u32(), mention);
                }
                let is_used = mentions.get(index + 1).map_or(facts.live_out, |next| !next.access.defines());
                let needs_location = mention.access.is_direct() || (is_used && !at_exit);
                live_since = needs_location.then_some(mention.at);
            }
            if let Some(start) = live_since {
                intervals.add_segment(Segment::new(start, mention.points().end));
                intervals.add_mention(Mention { cost: cost(constraints, value, mention), ..mention });
            } else if mention.access == Access::Read {
                self.undefined_reads.push(mention);
            }
        }
        if let Some(start) = live_since.filter(|_| facts.live_out) {
            intervals.add_segment(Segment::new(start, info.points.end));
        }
    }
}

fn block_of(cfg: &Cfg, mention: Mention) -> Block {
    cfg.block_at(crate::point::enter(mention.op()))
}

/// A rematerialisable value needs no store, and repeating it into a dedicated register is as cheap as a move.
fn cost(constraints: &Constraints, value: VReg, mention: Mention) -> f32 {
    if constraints.recipes[value.index()].is_none() {
        mention.cost
    } else if mention.access.defines() || matches!(constraints.wishes[mention.operand as usize], Wish::Dedicated(_)) {
        0.0
    } else {
        REMATERIALISATION_COST * mention.cost
    }
}
