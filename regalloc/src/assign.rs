//! Gives every interval a register, or splits it until what is left can be spilled.
//!
//! Priority-based allocation after Chow and Hennessy, "The Priority-Based Coloring Approach to Register Allocation",
//! with the eviction and deferred splitting of Olesen's greedy allocator. Long intervals choose first. One that finds
//! no free register evicts lighter ones, or else waits until all the others are placed and is then split to fit.
//!
//! It ends because evictions and splits that fit a register are counted, every other split leaves fewer points or
//! mentions in each piece, and temporaries are not split.

use crate::cfg::Cfg;
use crate::choice::{Chooser, Hints};
use crate::constraints::{Constraints, Wish, width};
use crate::interval::{Access, IntervalId, Intervals, Kind, State};
use crate::occupancy::{self, Chunk, Occupancy};
use crate::point::{self, Segment};
use crate::region::{Region, Regions};
use crate::{Environment, Error, split};
use cranelift_entity::EntityRef;
use fascine_isa::{CellSet, Reg};
use smallvec::SmallVec;
use std::collections::BinaryHeap;

/// Above the weight of anything that can be spilled.
const UNSPILLABLE: f32 = 1e30;
/// An interval that has been evicted this often evicts no others, which cuts chains of evictions short.
const MOST_EVICTIONS: u8 = 4;
/// The most intervals that a piece may evict at once.
const MOST_VICTIMS: usize = 12;
/// The factor on the weight of a dense part. It lets a short loop evict a long interval that is busy only elsewhere.
const DENSE_BONUS: f32 = 2.0;
/// An interval with more points than this for each mention and block is split untried, which bounds the time spent on
/// huge blocks.
const SPARSE_POINTS: u32 = 4096;
/// What an interval must save to be worth the first use of a callee-saved register. That is less than the store and the
/// load, because later intervals get the register for nothing.
const CALLEE_SAVE_COST: f32 = 1.0;

type Victims = SmallVec<[IntervalId; MOST_VICTIMS]>;

/// Later rounds are listed first.
#[derive(Clone, Copy)]
enum Round {
    Deferred,
    Local,
    Global,
    Unspillable,
}

#[derive(Default)]
pub struct Buffers {
    /// Each entry is a round, a priority within it and an interval, from the top bits down.
    queue: BinaryHeap<u128>,
    /// The points of the interval in hand.
    footprint: Vec<Chunk>,
    windows: Vec<Segment>,
    chooser: Chooser,
    regions: Regions,
}

pub struct Assignment<'a> {
    pub environment: &'a Environment<'a>,
    pub cfg: &'a Cfg,
    pub constraints: &'a Constraints,
    pub intervals: &'a mut Intervals,
    pub occupancy: &'a mut Occupancy,
    pub buffers: &'a mut Buffers,
}

impl Assignment<'_> {
    pub fn run(&mut self) -> Result<(), Error> {
        self.buffers.chooser.reset(self.environment, self.constraints, self.constraints.recipes.len());
        self.buffers.queue.clear();
        let mut known = 0;
        loop {
            for id in (known..self.intervals.all.len()).map(IntervalId::new) {
                if self.intervals[id].state == State::Waiting {
                    self.enqueue(id);
                }
            }
            known = self.intervals.all.len();
            let Some(entry) = self.buffers.queue.pop() else { break };
            let id = IntervalId::from_u32(entry as u32);
            if self.is_sparse(id) {
                self.split(id);
            } else {
                self.in_hand(id, |this| this.place(id))?;
            }
        }
        self.mend_hints();
        Ok(())
    }

    fn enqueue(&mut self, id: IntervalId) {
        let is_local = self.intervals.is_local(id, self.cfg);
        let start = self.intervals.hull(id).start;
        let interval = &mut self.intervals[id];
        let choices = self.buffers.chooser.orders[interval.class].members.len().min(CellSet::CAPACITY);
        let scarcity = (CellSet::CAPACITY - choices) as u32;
        let (round, class_priority, priority) = if interval.kind != Kind::Piece {
            // Among themselves these give way to whichever is hardest to place.
            let cells = width(self.environment.registers, interval.class) as u32;
            let dedicated = u32::from(matches!(interval.kind, Kind::Pinned(Some(_))));
            let difficulty = dedicated << 14 | cells << 10 | scarcity << 2 | interval.size.min(3);
            interval.weight = UNSPILLABLE * difficulty as f32;
            (Round::Unspillable, difficulty, !start)
        } else if interval.deferred {
            (Round::Deferred, 0, interval.cost.abs().to_bits())
        } else if is_local {
            // Taken in order of their starts, intervals on a line need the fewest registers.
            (Round::Local, scarcity, !start)
        } else {
            (Round::Global, scarcity, interval.size)
        };
        let fields = [round as u32, class_priority, priority, id.as_u32()];
        self.buffers.queue.push(fields.into_iter().fold(0, |entry, field| entry << 32 | u128::from(field)));
    }

    /// Runs `action` with the interval's footprint at hand, and without the reservations made for its own uses: it may
    /// stay in the register to which it is copied out.
    fn in_hand<T>(&mut self, id: IntervalId, action: impl FnOnce(&mut Self) -> T) -> T {
        occupancy::trace(self.intervals.segments(id), &mut self.buffers.footprint);
        self.set_own_reservations(id, false);
        let result = action(self);
        self.set_own_reservations(id, true);
        result
    }

    fn set_own_reservations(&mut self, id: IntervalId, reserved: bool) {
        for mention in self.intervals.mentions(id).iter().filter(|mention| mention.access == Access::CopyOut) {
            if let Wish::Dedicated(reg) = self.constraints.wishes[mention.operand as usize] {
                self.occupancy.set_reserved(self.cells(reg), point::read(mention.op()), reserved);
            }
        }
    }

    fn cells(&self, reg: Reg) -> CellSet {
        self.environment.registers[reg].cells
    }

    fn hints(&self, id: IntervalId) -> Hints {
        let (interval, mentions) = (&self.intervals[id], self.intervals.mentions(id));
        self.buffers.chooser.hints(self.environment.registers, &self.constraints.wishes, interval, mentions)
    }

    /// The cells that an interval must not take, or that it is not worth.
    fn barred(&self, id: IntervalId) -> CellSet {
        let interval = &self.intervals[id];
        match interval.kind {
            Kind::Piece if interval.cost < CALLEE_SAVE_COST => self.buffers.chooser.untouched,
            Kind::Pinned(Some(reg)) => {
                let members = &self.buffers.chooser.orders[interval.class].members;
                members.iter().map(|&(_, cells)| cells).collect::<CellSet>() - self.cells(reg)
            }
            _ => CellSet::EMPTY,
        }
    }

    fn place(&mut self, id: IntervalId) -> Result<(), Error> {
        let interval = &self.intervals[id];
        if interval.kind == Kind::Piece && interval.cost == 0.0 {
            self.spill(id);
        } else if let Some(reg) = self.find_free(id).or_else(|| self.evict_for(id)) {
            self.assign(id, reg);
        } else if self.intervals[id].kind != Kind::Piece {
            let op = point::op_at(self.intervals.hull(id).start);
            return Err(Error::Impossible { op, cause: "its operands need more registers than there are" });
        } else if !std::mem::replace(&mut self.intervals[id].deferred, true) {
            self.enqueue(id);
        } else {
            self.split(id);
        }
        Ok(())
    }

    /// Whether the interval is so long, for its mentions and blocks, that a register could gain it next to nothing.
    fn is_sparse(&self, id: IntervalId) -> bool {
        let interval = &self.intervals[id];
        let allowance = (interval.size / SPARSE_POINTS) as usize;
        let blocks = self.intervals.segments(id).iter().map(|&segment| self.cfg.blocks_in(segment).len());
        let mentions = self.intervals.mentions(id).len();
        interval.kind == Kind::Piece && allowance > mentions && allowance > mentions + blocks.sum::<usize>()
    }

    fn split(&mut self, id: IntervalId) {
        if self.intervals.is_local(id, self.cfg) || !self.split_by_region(id) {
            self.split_by_mentions(id);
        }
    }

    fn find_free(&mut self, id: IntervalId) -> Option<Reg> {
        let (hints, barred) = (self.hints(id), self.barred(id));
        let Buffers { chooser, footprint, .. } = &mut *self.buffers;
        let usable = |cells: CellSet| !cells.overlaps(barred) && self.occupancy.is_free(cells, footprint);
        let hinted = hints.iter().map(|&(reg, _)| reg).find(|&reg| usable(self.environment.registers[reg].cells));
        hinted.or_else(|| chooser.first_fit(self.intervals[id].class, self.environment.spread, usable))
    }

    /// Frees the register whose heaviest tenant is lightest, if that is lighter than the interval.
    fn evict_for(&mut self, id: IntervalId) -> Option<Reg> {
        let interval = &self.intervals[id];
        let is_piece = interval.kind == Kind::Piece;
        let is_worn = interval.evictions >= MOST_EVICTIONS;
        if is_piece && (interval.deferred || is_worn) {
            return None;
        }
        let (footprint, barred) = (&self.buffers.footprint, self.barred(id));
        // What cannot be spilled may, a few times, evict even a heavier one, which may well fit elsewhere.
        let (mut limit, mut best) = (if is_piece || is_worn { interval.weight } else { f32::INFINITY }, None);
        for &(reg, cells) in &self.buffers.chooser.orders[interval.class].members {
            let (mut victims, mut heaviest) = (Victims::new(), 0f32);
            let can_evict = |tenant: IntervalId| {
                heaviest = heaviest.max(self.intervals[tenant].weight);
                if !victims.contains(&tenant) {
                    victims.push(tenant);
                }
                heaviest < limit && (!is_piece || victims.len() <= MOST_VICTIMS)
            };
            if !cells.overlaps(barred)
                && !self.occupancy.is_reserved(cells, footprint)
                && self.occupancy.all_tenants(cells, footprint, can_evict)
            {
                (limit, best) = (heaviest, Some((reg, victims)));
            }
        }
        let (reg, victims) = best?;
        for victim in victims {
            self.unassign(victim);
            self.intervals[victim].evictions = self.intervals[victim].evictions.saturating_add(1);
            self.enqueue(victim);
        }
        Some(reg)
    }

    /// Gives a register to the interval whose footprint is at hand.
    fn assign(&mut self, id: IntervalId, reg: Reg) {
        let cells = self.cells(reg);
        self.occupancy.take(self.cfg, cells, self.intervals.segments(id), &self.buffers.footprint, id);
        self.intervals[id].state = State::In(reg);
        let chooser = &mut self.buffers.chooser;
        chooser.untouched = chooser.untouched - cells;
        chooser.record(self.intervals[id].value, self.intervals.mentions(id), Some(reg));
    }

    fn unassign(&mut self, id: IntervalId) {
        if let State::In(reg) = std::mem::replace(&mut self.intervals[id].state, State::Waiting) {
            self.occupancy.release(self.cfg, self.cells(reg), self.intervals.segments(id));
            self.buffers.chooser.record(self.intervals[id].value, self.intervals.mentions(id), None);
        }
    }

    /// Splits off the blocks in which the interval is best kept in a register, if there are any.
    fn split_by_region(&mut self, id: IntervalId) -> bool {
        let interval = &self.intervals[id];
        let barred = self.barred(id);
        let hinted = self.hints(id).into_iter().map(|(reg, _)| (reg, self.environment.registers[reg].cells));
        let Buffers { regions, windows, chooser, .. } = &mut *self.buffers;
        let candidates = hinted.chain(chooser.orders[interval.class].members.iter().copied());
        let candidates = candidates.filter(|(_, cells)| !cells.overlaps(barred));
        let Some(region) = regions.find(self.cfg, self.intervals, id, self.occupancy, candidates) else {
            return false;
        };
        self.intervals[id].generation = self.intervals[id].generation.saturating_add(1);
        windows.clear();
        for &(_, window) in &regions.windows {
            match windows.last_mut() {
                Some(last) if last.end == window.start => last.end = window.end,
                _ => windows.push(window),
            }
        }
        if let Some(outside) = self.intervals.piece_outside(id, windows) {
            self.intervals[outside].deferred = true;
        }
        match region {
            Region::Fitted(reg) => {
                if let Some(inside) = self.intervals.piece_within(id, windows.iter().copied()) {
                    occupancy::trace(self.intervals.segments(inside), &mut self.buffers.footprint);
                    self.assign(inside, reg);
                }
            }
            Region::Dense => {
                regions.windows.sort_by_key(|&(part, _)| part);
                for part in regions.windows.chunk_by(|first, second| first.0 == second.0) {
                    if let Some(inside) = self.intervals.piece_within(id, part.iter().map(|&(_, window)| window)) {
                        self.intervals[inside].generation = 1;
                        self.intervals[inside].weight *= DENSE_BONUS;
                    }
                }
            }
        }
        true
    }

    /// Makes a piece of each cluster of mentions, and spills the rest.
    fn split_by_mentions(&mut self, id: IntervalId) {
        let windows = &mut self.buffers.windows;
        if self.intervals.is_local(id, self.cfg) {
            split::at_widest_gaps(self.intervals.mentions(id), &self.constraints.calls_before, windows);
        } else {
            split::by_block(self.cfg, self.intervals, id, windows);
        }
        for &window in windows.iter() {
            self.intervals.piece_within(id, [window]);
        }
        let rest = if windows.is_empty() { Some(id) } else { self.intervals.piece_outside(id, windows) };
        if let Some(rest) = rest {
            self.spill(rest);
        }
    }

    fn spill(&mut self, id: IntervalId) {
        self.intervals[id].state = State::Spilled;
        let (value, class) = (self.intervals[id].value, self.intervals[id].class);
        let is_rematerialisable = self.constraints.recipes[value.index()].is_some();
        for index in 0..self.intervals.mentions(id).len() {
            let mention = self.intervals.mentions(id)[index];
            if mention.access.is_direct() && !(is_rematerialisable && mention.access.defines()) {
                self.intervals.add_temporary(value, class, mention);
            }
        }
    }

    /// Moves intervals to free registers that save more copies, now that their partners have registers too.
    fn mend_hints(&mut self) {
        for id in self.intervals.all.keys().rev() {
            let State::In(current) = self.intervals[id].state else { continue };
            let has_wish = |operand: u32| self.constraints.wishes[operand as usize] != Wish::None;
            if !self.intervals.mentions(id).iter().any(|mention| has_wish(mention.operand)) {
                continue;
            }
            // Ties within the interval must not vote for the register that it has.
            self.buffers.chooser.record(self.intervals[id].value, self.intervals.mentions(id), None);
            let hints = self.hints(id);
            self.buffers.chooser.record(self.intervals[id].value, self.intervals.mentions(id), Some(current));
            let worth = hints.iter().find(|&&(reg, _)| reg == current).map_or(0.0, |&(_, worth)| worth);
            let barred = self.barred(id) | self.buffers.chooser.untouched;
            for &(reg, _) in hints.iter().take_while(|&&(_, better)| better > worth) {
                let moved = self.in_hand(id, |this| {
                    let cells = this.cells(reg);
                    let usable = !cells.overlaps(barred) && this.occupancy.is_free(cells, &this.buffers.footprint);
                    if usable {
                        this.unassign(id);
                        this.assign(id, reg);
                    }
                    usable
                });
                if moved {
                    break;
                }
            }
        }
    }
}
