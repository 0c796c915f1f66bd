//! Which cells are in use at which points: a bit for each, so that one test covers 64 points.

use crate::Block;
use crate::cfg::Cfg;
use crate::interval::IntervalId;
use crate::point::{Point, Segment};
use crate::tables::refill;
use cranelift_entity::EntityRef;
use fascine_isa::CellSet;

const END: u32 = u32::MAX;

/// Some of the 64 points that start at `64 * word`.
#[derive(Clone, Copy)]
pub struct Chunk {
    word: u32,
    points: u64,
}

fn chunks(segment: Segment) -> impl DoubleEndedIterator<Item = Chunk> {
    let (first, last) = (segment.start / 64, (segment.end - 1) / 64);
    (first..last + 1).map(move |word| {
        let from = if word == first { u64::MAX << (segment.start % 64) } else { u64::MAX };
        let to = if word == last { u64::MAX >> (63 - (segment.end - 1) % 64) } else { u64::MAX };
        Chunk { word, points: from & to }
    })
}

/// Replaces `footprint` with the points of some sorted segments.
pub fn trace(segments: &[Segment], footprint: &mut Vec<Chunk>) {
    footprint.clear();
    for &segment in segments {
        for chunk in chunks(segment) {
            match footprint.last_mut() {
                Some(last) if last.word == chunk.word => last.points |= chunk.points,
                _ => footprint.push(chunk),
            }
        }
    }
}

/// One cell over 64 points.
#[derive(Clone, Copy, Default)]
struct Lane {
    /// Where a clobber or a dedicated operand has the cell.
    reserved: u64,
    /// Where an interval has it.
    taken: u64,
}

/// An entry in a lane's list of the intervals that have it.
struct Tenancy {
    interval: IntervalId,
    points: u64,
    next: u32,
}

#[derive(Default)]
pub struct Occupancy {
    cell_count: usize,
    lanes: Vec<Lane>,
    first_tenancies: Vec<u32>,
    tenancies: Vec<Tenancy>,
    /// For each block, the cells that are reserved somewhere in it and those that may be taken.
    summaries: Vec<(CellSet, CellSet)>,
}

impl Occupancy {
    pub fn reset(&mut self, cell_count: usize, cfg: &Cfg) {
        let points = 3 * cfg.op_count();
        self.cell_count = cell_count;
        let lanes = cell_count * (points / 64 + 1);
        refill(&mut self.lanes, lanes, Lane::default());
        refill(&mut self.first_tenancies, lanes, END);
        self.tenancies.clear();
        refill(&mut self.summaries, cfg.blocks.len(), Default::default());
    }

    fn index(&self, word: u32, cell: usize) -> usize {
        word as usize * self.cell_count + cell
    }

    pub fn reserve(&mut self, cfg: &Cfg, cells: CellSet, point: Point) {
        if !cells.is_empty() {
            self.summaries[cfg.block_at(point).index()].0 |= cells;
            self.set_reserved(cells, point, true);
        }
    }

    /// Changes a reservation without a word to [`Self::maybe_busy`].
    pub fn set_reserved(&mut self, cells: CellSet, point: Point, reserved: bool) {
        for cell in cells.iter() {
            let index = self.index(point / 64, cell);
            let lane = &mut self.lanes[index];
            lane.reserved = lane.reserved & !(1 << (point % 64)) | u64::from(reserved) << (point % 64);
        }
    }

    fn busy(&self, cell: usize, chunk: Chunk) -> u64 {
        let lane = self.lanes[self.index(chunk.word, cell)];
        (lane.reserved | lane.taken) & chunk.points
    }

    pub fn is_free(&self, cells: CellSet, footprint: &[Chunk]) -> bool {
        cells.iter().all(|cell| footprint.iter().all(|&chunk| self.busy(cell, chunk) == 0))
    }

    pub fn is_free_in(&self, cells: CellSet, segment: Segment) -> bool {
        cells.iter().all(|cell| chunks(segment).all(|chunk| self.busy(cell, chunk) == 0))
    }

    pub fn is_busy_at(&self, cells: CellSet, point: Point) -> bool {
        cells.iter().any(|cell| self.busy(cell, Chunk { word: point / 64, points: 1 << (point % 64) }) != 0)
    }

    pub fn is_reserved(&self, cells: CellSet, footprint: &[Chunk]) -> bool {
        let reserved = |cell, chunk: &Chunk| self.lanes[self.index(chunk.word, cell)].reserved & chunk.points != 0;
        cells.iter().any(|cell| footprint.iter().any(|chunk| reserved(cell, chunk)))
    }

    /// The shortest part of a segment outside which the cells are free.
    pub fn conflict(&self, cells: CellSet, segment: Segment) -> Option<Segment> {
        let busy = |chunk: Chunk| {
            let points = cells.iter().fold(0, |points, cell| points | self.busy(cell, chunk));
            (points != 0).then_some((64 * chunk.word, points))
        };
        let (first, first_points) = chunks(segment).find_map(busy)?;
        let (last, last_points) = chunks(segment).rev().find_map(busy)?;
        Some(Segment::new(first + first_points.trailing_zeros(), last + 64 - last_points.leading_zeros()))
    }

    /// All the cells that are in use somewhere in a block, and perhaps some more.
    pub fn maybe_busy(&self, block: Block) -> CellSet {
        let (reserved, taken) = self.summaries[block.index()];
        reserved | taken
    }

    /// Shows `visit` each interval in the way, some more than once, while it answers true. Returns its last answer.
    pub fn all_tenants(&self, cells: CellSet, footprint: &[Chunk], mut visit: impl FnMut(IntervalId) -> bool) -> bool {
        for cell in cells.iter() {
            for chunk in footprint {
                let index = self.index(chunk.word, cell);
                let mut unexplained = self.lanes[index].taken & chunk.points;
                let mut next = self.first_tenancies[index];
                while unexplained != 0 {
                    let tenancy = &self.tenancies[next as usize];
                    if tenancy.points & unexplained != 0 && !visit(tenancy.interval) {
                        return false;
                    }
                    unexplained &= !tenancy.points;
                    next = tenancy.next;
                }
            }
        }
        true
    }

    pub fn take(&mut self, cfg: &Cfg, cells: CellSet, segments: &[Segment], footprint: &[Chunk], interval: IntervalId) {
        for &segment in segments {
            self.summaries[cfg.blocks_in(segment)].iter_mut().for_each(|(_, taken)| *taken |= cells);
        }
        for cell in cells.iter() {
            for chunk in footprint {
                let index = self.index(chunk.word, cell);
                self.lanes[index].taken |= chunk.points;
                let next = std::mem::replace(&mut self.first_tenancies[index], self.tenancies.len() as u32);
                self.tenancies.push(Tenancy { interval, points: chunk.points, next });
            }
        }
    }

    /// Frees the cells. The old tenancies stay listed but are never reported: whoever takes their points comes earlier
    /// in the list.
    pub fn release(&mut self, cfg: &Cfg, cells: CellSet, segments: &[Segment]) {
        for cell in cells.iter() {
            for chunk in segments.iter().copied().flat_map(chunks) {
                let index = self.index(chunk.word, cell);
                self.lanes[index].taken &= !chunk.points;
            }
        }
        for (block, part) in segments.iter().flat_map(|&segment| cfg.by_block(segment)) {
            let points = cfg.blocks[block].points;
            if part == points || self.is_free_in(cells, points) {
                let (_, taken) = &mut self.summaries[block.index()];
                *taken = *taken - cells;
            }
        }
    }
}
