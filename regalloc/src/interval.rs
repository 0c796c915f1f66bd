//! Intervals: the things that get a register.
//!
//! A value starts as one interval, and splitting divides its points among several *pieces*. An operand that cannot use
//! the register of a piece gets a *temporary*, an interval within one operation that is never spilled.

use crate::cfg::Cfg;
use crate::point::{self, Point, Segment};
use crate::{Op, VReg};
use cranelift_entity::{PrimaryMap, entity_impl};
use fascine_isa::{Class, Reg};
use std::ops::{Index, IndexMut, Range};

/// Added to an interval's size when its cost is spread over it, so that among short ones the cost decides.
const SIZE_BIAS: f32 = 120.0;

/// How an operand reaches its value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// The value is copied to the operand's register before the operation.
    CopyOut,
    Read,
    /// A write whose register is claimed from the read point on.
    EarlyWrite,
    Write,
    /// The operand's register is copied to the value after the operation.
    CopyIn,
}

impl Access {
    pub fn defines(self) -> bool {
        !matches!(self, Access::CopyOut | Access::Read)
    }

    /// Whether the operand names the register of the interval.
    pub fn is_direct(self) -> bool {
        !matches!(self, Access::CopyOut | Access::CopyIn)
    }
}

/// An operand, seen from its value.
#[derive(Clone, Copy, Debug)]
pub struct Mention {
    /// The first point at which the operand needs the value to have a location.
    pub at: Point,
    /// The index among all of the function's operands.
    pub operand: u32,
    pub access: Access,
    /// What it costs if the value is in no register here.
    pub cost: f32,
}

impl Mention {
    pub fn new(op: Op, operand: u32, access: Access, cost: f32) -> Mention {
        let at = match access {
            Access::CopyOut => point::enter(op),
            Access::Read | Access::EarlyWrite => point::read(op),
            Access::Write => point::write(op),
            Access::CopyIn => point::after(op),
        };
        Mention { at, operand, access, cost }
    }

    pub fn op(self) -> Op {
        point::op_at(self.at - u32::from(self.access == Access::CopyIn))
    }

    /// The points at which the operand itself needs a location.
    pub fn points(self) -> Segment {
        Segment::new(self.at, self.at + 1 + u32::from(self.access == Access::EarlyWrite))
    }

    /// The shortest stretch around the mention at whose ends the value can change location.
    pub fn extent(self) -> Segment {
        if self.access.is_direct() {
            Segment::new(point::read(self.op()), point::after(self.op()))
        } else {
            self.points()
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct IntervalId(u32);
entity_impl!(IntervalId, "interval");

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Piece,
    /// A piece that must have a register, and perhaps a particular one.
    Pinned(Option<Reg>),
    Temporary,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum State {
    Waiting,
    In(Reg),
    /// In the value's spill slot, or nowhere if the value is rematerialisable.
    Spilled,
    /// Replaced by smaller pieces.
    Split,
}

pub struct Interval {
    pub value: VReg,
    pub class: Class,
    pub kind: Kind,
    pub state: State,
    segments: Range<u32>,
    mentions: Range<u32>,
    /// The number of points.
    pub size: u32,
    /// The sum of the mentions' costs.
    pub cost: f32,
    /// An interval may evict lighter ones.
    pub weight: f32,
    /// How many splits by region led to this piece.
    pub generation: u8,
    /// How often it has been evicted.
    pub evictions: u8,
    /// Whether it has been put off until the others have their registers.
    pub deferred: bool,
}

#[derive(Default)]
pub struct Intervals {
    pub all: PrimaryMap<IntervalId, Interval>,
    segments: Vec<Segment>,
    mentions: Vec<Mention>,
    /// Where the interval under construction starts in `segments` and `mentions`.
    open: (u32, u32),
}

impl Intervals {
    pub fn clear(&mut self) {
        self.all.clear();
        self.segments.clear();
        self.mentions.clear();
        self.open = (0, 0);
    }

    /// Sorted, and with gaps between them.
    pub fn segments(&self, id: IntervalId) -> &[Segment] {
        &self.segments[indices(&self[id].segments)]
    }

    /// Sorted.
    pub fn mentions(&self, id: IntervalId) -> &[Mention] {
        &self.mentions[indices(&self[id].mentions)]
    }

    /// From the first point to the last.
    pub fn hull(&self, id: IntervalId) -> Segment {
        let Range { start, end } = indices(&self[id].segments);
        Segment::new(self.segments[start].start, self.segments[end - 1].end)
    }

    pub fn covers(&self, id: IntervalId, point: Point) -> bool {
        let segments = self.segments(id);
        segments.get(segments.partition_point(|segment| segment.end <= point)).is_some_and(|next| next.start <= point)
    }

    /// Whether the interval lies within a block and touches neither its entry nor its exit.
    pub fn is_local(&self, id: IntervalId, cfg: &Cfg) -> bool {
        let hull = self.hull(id);
        let block = cfg.blocks[cfg.block_at(hull.start)].points;
        block.start < hull.start && hull.end < block.end
    }

    /// Adds points to the interval under construction. They start no earlier than any that it has.
    pub fn add_segment(&mut self, segment: Segment) {
        match self.segments[self.open.0 as usize..].last_mut() {
            Some(last) if last.end >= segment.start => last.end = last.end.max(segment.end),
            _ => self.segments.push(segment),
        }
    }

    pub fn add_mention(&mut self, mention: Mention) {
        self.mentions.push(mention);
    }

    /// Ends the interval under construction, if it has any points.
    pub fn finish(&mut self, value: VReg, class: Class, kind: Kind) -> Option<IntervalId> {
        let ends = (self.segments.len() as u32, self.mentions.len() as u32);
        let starts = std::mem::replace(&mut self.open, ends);
        let (segments, mentions) = (starts.0..ends.0, starts.1..ends.1);
        let size: u32 = self.segments[indices(&segments)].iter().map(|segment| segment.len()).sum();
        let cost: f32 = self.mentions[indices(&mentions)].iter().map(|mention| mention.cost).sum();
        let weight = cost / (size as f32 + SIZE_BIAS);
        let (state, generation, evictions, deferred) = (State::Waiting, 0, 0, false);
        (size > 0).then(|| {
            self.all.push(Interval {
                value,
                class,
                kind,
                state,
                segments,
                mentions,
                size,
                cost,
                weight,
                generation,
                evictions,
                deferred,
            })
        })
    }

    pub fn add_temporary(&mut self, value: VReg, class: Class, mention: Mention) {
        self.add_segment(mention.points());
        self.add_mention(mention);
        self.finish(value, class, Kind::Temporary);
    }

    /// Makes a piece of what `parent` has within some sorted, disjoint windows.
    pub fn piece_within(
        &mut self,
        parent: IntervalId,
        windows: impl IntoIterator<Item = Segment>,
    ) -> Option<IntervalId> {
        let (mut segments, mut mentions) = (indices(&self[parent].segments), indices(&self[parent].mentions));
        self[parent].state = State::Split;
        for window in windows.into_iter().filter(|window| !window.is_empty()) {
            segments.start += self.segments[segments.clone()].partition_point(|segment| segment.end <= window.start);
            for index in segments.clone() {
                let part = self.segments[index].within(window);
                if part.is_empty() {
                    break;
                }
                self.add_segment(part);
            }
            mentions.start += self.mentions[mentions.clone()].partition_point(|mention| mention.at < window.start);
            let count = self.mentions[mentions.clone()].iter().take_while(|mention| mention.at < window.end).count();
            self.mentions.extend_from_within(mentions.start..mentions.start + count);
        }
        let piece = self.finish(self[parent].value, self[parent].class, Kind::Piece)?;
        self[piece].generation = self[parent].generation;
        Some(piece)
    }

    /// Makes a piece of what `parent` has outside some sorted, disjoint windows.
    pub fn piece_outside(&mut self, parent: IntervalId, windows: &[Segment]) -> Option<IntervalId> {
        let starts = [0].into_iter().chain(windows.iter().map(|window| window.end));
        let ends = windows.iter().map(|window| window.start).chain([Point::MAX]);
        self.piece_within(parent, starts.zip(ends).map(|(start, end)| Segment::new(start, end)))
    }
}

fn indices(range: &Range<u32>) -> Range<usize> {
    range.start as usize..range.end as usize
}

impl Index<IntervalId> for Intervals {
    type Output = Interval;

    fn index(&self, id: IntervalId) -> &Interval {
        &self.all[id]
    }
}

impl IndexMut<IntervalId> for Intervals {
    fn index_mut(&mut self, id: IntervalId) -> &mut Interval {
        &mut self.all[id]
    }
}
