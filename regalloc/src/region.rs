//! Finds the part of a global interval that is best kept in a register.
//!
//! The interval's junctions are the nodes of a [`Cut`]. A block pulls a junction inside if a mention can be reached
//! from it with the register free, and pushes it outside if the register is needed for something else first. A block
//! that the value only passes through links its two junctions. All of these weigh as much as the block is run, which
//! keeps the loads and stores out of loops and beside rare calls.
//!
//! One more candidate has no register in mind, and pays rent for every point instead. It finds the dense parts of a long
//! interval, such as loops, each of which may then be heavy enough to evict others.

use crate::Block;
use crate::cfg::{Cfg, HIGHEST_FREQUENCY};
use crate::cut::{Cut, Link};
use crate::interval::{IntervalId, Intervals, Mention};
use crate::occupancy::Occupancy;
use crate::point::{Point, Segment};
use crate::tables::{Groups, refill};
use fascine_isa::{CellSet, Reg};
use smallvec::SmallVec;
use std::ops::Range;

const MOST_CANDIDATES: usize = 6;
/// How many registers are tried in full, by the interval's cost as a share of the operations run while it is live. One
/// that is cheaper still is not worth the search.
const EFFORT: [(f64, usize); 2] = [(0.02, MOST_CANDIDATES), (0.001, 2)];
/// How many splits by region may lead to a piece that is fitted to a register.
const MOST_GENERATIONS: u8 = 2;
/// The rent of a point, relative to the interval's weight.
const RENT: f32 = 0.5;
/// How much more the dense part must gain than the best register does, since it may not get a register.
const DENSE_MARGIN: f32 = 1.25;

/// Links are sorted by the exponent of their weight and one bit more.
const RANKS: usize = 160;

fn rank(weight: f32) -> u32 {
    ((HIGHEST_FREQUENCY.to_bits() >> 22) - (weight.to_bits() >> 22)).min(RANKS as u32 - 1)
}

#[derive(Clone, Copy)]
pub enum Region {
    /// One part, throughout which this register is free.
    Fitted(Reg),
    /// Any number of parts, in all much shorter than the interval.
    Dense,
}

/// A stretch of the interval, in one block, that touches a junction.
struct Span {
    block: Block,
    points: Segment,
    frequency: f32,
    entry: Option<u32>,
    exit: Option<u32>,
    /// The point by which the value must be in its location at the exit.
    last_move: Point,
    mentions: Range<usize>,
    /// No other cells are in use in the span.
    busy: CellSet,
}

impl Span {
    fn conflict(&self, occupancy: &Occupancy, cells: CellSet) -> Option<Segment> {
        if !self.busy.overlaps(cells) {
            None
        } else if self.mentions.is_empty() && self.entry.is_some() && self.exit.is_some() {
            // Only the ends matter.
            let is_busy = |point| occupancy.is_busy_at(cells, point);
            let blocks_exit = is_busy(self.last_move) || is_busy(self.last_move + 1);
            let start = self.points.start + u32::from(!is_busy(self.points.start));
            Some(Segment::new(start, if blocks_exit { self.points.end } else { self.last_move }))
        } else {
            occupancy.conflict(cells, self.points)
        }
    }

    /// The mentions that a register held from the entry can serve.
    fn head<'a>(&self, mentions: &'a [Mention], conflict: Option<Segment>) -> &'a [Mention] {
        let (mentions, limit) = (&mentions[self.mentions.clone()], conflict.map_or(Point::MAX, |busy| busy.start));
        &mentions[..mentions.partition_point(|mention| mention.extent().within(self.points).end <= limit)]
    }

    /// The mentions that a register held until the exit can serve.
    fn tail<'a>(&self, mentions: &'a [Mention], conflict: Option<Segment>) -> &'a [Mention] {
        let (mentions, limit) = (&mentions[self.mentions.clone()], conflict.map_or(0, |busy| busy.end));
        &mentions[mentions.partition_point(|mention| mention.extent().within(self.points).start < limit)..]
    }
}

#[derive(Default)]
pub struct Regions {
    /// The region that was found, in order, each window with a number for the part that it belongs to.
    pub windows: Vec<(u32, Segment)>,
    spans: Vec<Span>,
    /// For each junction, its node.
    nodes: Vec<Option<u32>>,
    /// For each node, its junction.
    junctions: Vec<u32>,
    /// Heaviest first, each with the span that must be free for it to hold.
    links: Groups<(Link, Option<u32>)>,
    /// For each span, where the current candidate is busy.
    conflicts: Vec<Option<Segment>>,
    biases: Vec<f32>,
    cut: Cut,
}

impl Regions {
    /// Finds the best region, if any gains something. Earlier candidates win ties.
    pub fn find(
        &mut self,
        cfg: &Cfg,
        intervals: &Intervals,
        id: IntervalId,
        occupancy: &Occupancy,
        candidates: impl Iterator<Item = (Reg, CellSet)> + Clone,
    ) -> Option<Region> {
        let (interval, mentions) = (&intervals[id], intervals.mentions(id));
        let work: f64 = intervals.segments(id).iter().map(|&segment| cfg.work_in(segment)).sum();
        let effort = EFFORT.iter().find(|(share, _)| f64::from(interval.cost) >= share * work);
        let count = effort.filter(|_| interval.generation < MOST_GENERATIONS).map_or(0, |&(_, count)| count);
        let in_short_loop = |mention: &Mention| {
            let loop_size = cfg.blocks[cfg.block_at(mention.at)].loop_size;
            mention.cost > 0.0 && loop_size.is_some_and(|size| size < intervals.hull(id).len() / 4)
        };
        let try_dense = (count > 0 && interval.generation == 0)
            || (interval.generation < 3 * MOST_GENERATIONS && mentions.iter().any(in_short_loop));
        if count == 0 && !try_dense {
            return None;
        }
        self.survey(cfg, intervals, id, occupancy);
        let (mut best_gain, mut best) = (0.0, None);
        for (reg, cells) in self.shortlist(occupancy, candidates, count) {
            self.conflicts.clear();
            self.conflicts.extend(self.spans.iter().map(|span| span.conflict(occupancy, cells)));
            let gain = self.solve(mentions, 0.0, best_gain);
            if gain > best_gain {
                (best_gain, best) = (gain, Some(Region::Fitted(reg)));
                self.trace(mentions);
            }
        }
        if try_dense {
            refill(&mut self.conflicts, self.spans.len(), None);
            let gain = self.solve(mentions, RENT * interval.weight, DENSE_MARGIN * best_gain);
            if gain > DENSE_MARGIN * best_gain && self.size_inside() < interval.size - interval.size / 4 {
                best = Some(Region::Dense);
                self.trace(mentions);
                self.windows.iter_mut().for_each(|(part, _)| *part = self.cut.clusters.find(*part));
            }
        }
        best
    }

    fn node(&mut self, junction: u32) -> u32 {
        *self.nodes[junction as usize].get_or_insert_with(|| {
            self.junctions.push(junction);
            self.junctions.len() as u32 - 1
        })
    }

    /// Lists the spans and the links, which are the same for every candidate.
    fn survey(&mut self, cfg: &Cfg, intervals: &Intervals, id: IntervalId, occupancy: &Occupancy) {
        self.junctions.drain(..).for_each(|junction| self.nodes[junction as usize] = None);
        self.nodes.resize(cfg.junction_limit(), None);
        self.spans.clear();
        self.links.clear();
        let (mentions, mut next) = (intervals.mentions(id), 0);
        for (block, points) in intervals.segments(id).iter().flat_map(|&segment| cfg.by_block(segment)) {
            let (info, first) = (&cfg.blocks[block], next);
            next += mentions[first..].iter().take_while(|mention| mention.at < points.end).count();
            let entry = (points.start == info.points.start).then(|| self.node(info.entry_junction));
            let exit = (points.end == info.points.end).then(|| self.node(info.exit_junction));
            let (frequency, last_move) = (info.frequency, info.last_move());
            if let (Some(entry), Some(exit)) = (entry, exit)
                && first == next
                && entry != exit
            {
                self.links.push(
                    rank(frequency),
                    (Link { ends: [entry, exit], weight: frequency }, Some(self.spans.len() as u32)),
                );
            }
            if entry.or(exit).is_some() {
                self.spans.push(Span {
                    block,
                    points,
                    frequency,
                    entry,
                    exit,
                    last_move,
                    mentions: first..next,
                    busy: occupancy.maybe_busy(block),
                });
            }
        }
        for span in &self.spans {
            let Some(entry) = span.entry else { continue };
            for &from in cfg.loose_predecessors(span.block) {
                let info = &cfg.blocks[from];
                if let Some(exit) = self.nodes[info.exit_junction as usize]
                    && intervals.covers(id, info.points.end - 1)
                {
                    let weight = cfg.edge_frequency(from, span.block);
                    self.links.push(rank(weight), (Link { ends: [exit, entry], weight }, None));
                }
            }
        }
        self.links.finish(RANKS);
    }

    /// The `count` candidates that are busy in the least of the interval, with blocks that mention it counted double.
    fn shortlist(
        &self,
        occupancy: &Occupancy,
        candidates: impl Iterator<Item = (Reg, CellSet)> + Clone,
        count: usize,
    ) -> SmallVec<[(Reg, CellSet); MOST_CANDIDATES]> {
        let all_cells: CellSet = candidates.clone().map(|(_, cells)| cells).collect();
        let mut prices = [0.0; CellSet::CAPACITY];
        for span in self.spans.iter().take_while(|_| count > 0) {
            let mut free = all_cells - span.busy;
            if span.entry.is_none() || span.exit.is_none() {
                let cells = (all_cells & span.busy).iter().map(CellSet::single);
                free |= cells.filter(|&cell| occupancy.is_free_in(cell, span.points)).collect();
            }
            let discount = if span.mentions.is_empty() { span.frequency } else { 2.0 * span.frequency };
            free.iter().for_each(|cell| prices[cell] -= discount);
        }
        let mut best: SmallVec<[(f32, Reg, CellSet); MOST_CANDIDATES + 1]> = SmallVec::new();
        for (reg, cells) in candidates {
            let price = cells.iter().map(|cell| prices[cell]).sum();
            if best.iter().all(|&(_, listed, _)| listed != reg) {
                best.insert(best.partition_point(|&(other, ..)| other <= price), (price, reg, cells));
                best.truncate(count);
            }
        }
        best.into_iter().map(|(_, reg, cells)| (reg, cells)).collect()
    }

    /// Decides each junction, given the conflicts. Returns the gain over having the value in memory at all of them,
    /// or zero if that cannot exceed `to_beat`.
    fn solve(&mut self, mentions: &[Mention], rent: f32, to_beat: f32) -> f32 {
        refill(&mut self.biases, self.junctions.len(), 0.0);
        for (span, &conflict) in self.spans.iter().zip(&self.conflicts) {
            let is_link = conflict.is_none() && span.entry.is_some() && span.exit.is_some();
            let bias = |is_blocked: bool, served: &[Mention]| match served {
                _ if is_blocked => f32::NEG_INFINITY,
                [] if is_link => 0.0,
                [] => -span.frequency,
                _ => served.iter().map(|mention| mention.cost).fold(0.0, f32::max),
            };
            let rent = rent * span.points.len() as f32 / 2.0;
            if let Some(entry) = span.entry {
                let is_blocked = conflict.is_some_and(|busy| busy.start == span.points.start);
                self.biases[entry as usize] += bias(is_blocked, span.head(mentions, conflict)) - rent;
            }
            if let Some(exit) = span.exit {
                let is_blocked = conflict.is_some_and(|busy| busy.end > span.last_move);
                self.biases[exit as usize] += bias(is_blocked, span.tail(mentions, conflict)) - rent;
            }
        }
        if self.biases.iter().map(|bias| bias.max(0.0)).sum::<f32>() <= to_beat {
            return 0.0;
        }
        let holds = |span: Option<u32>| span.is_none_or(|span| self.conflicts[span as usize].is_none());
        self.cut.solve(&self.biases, self.links.all().iter().filter(|&&(_, span)| holds(span)).map(|&(link, _)| link))
    }

    fn inside(&self, node: Option<u32>) -> Option<u32> {
        node.filter(|&node| self.cut.inside[node as usize])
    }

    /// At least the size of the region, if there are no conflicts.
    fn size_inside(&self) -> u32 {
        let size = |span: &Span| match (self.inside(span.entry), self.inside(span.exit)) {
            (None, None) => 0,
            (Some(_), None) | (None, Some(_)) if span.mentions.is_empty() => span.points.len().min(2),
            _ => span.points.len(),
        };
        self.spans.iter().map(size).sum()
    }

    /// Turns the decisions into windows. The register is given up as early, and taken as late, as the mentions allow.
    fn trace(&mut self, mentions: &[Mention]) {
        self.windows.clear();
        for (span, &conflict) in self.spans.iter().zip(&self.conflicts) {
            let Segment { start, end } = span.points;
            let (entry, exit) = (self.inside(span.entry), self.inside(span.exit));
            if let (Some(entry), Some(exit), None) = (entry, exit, conflict) {
                self.windows.push((self.cut.clusters.unite(entry, exit), span.points));
                continue;
            }
            if let Some(entry) = entry {
                let until = span.head(mentions, conflict).last().map_or(start + 1, |mention| mention.extent().end);
                let limit = if span.exit.is_some() { span.last_move } else { end };
                self.windows.push((entry, Segment::new(start, until.min(limit))));
            }
            if let Some(exit) = exit {
                let from =
                    span.tail(mentions, conflict).first().map_or(span.last_move, |mention| mention.extent().start);
                self.windows.push((exit, Segment::new(from.max(start + u32::from(span.entry.is_some())), end)));
            }
        }
    }
}
