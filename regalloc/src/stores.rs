//! Chooses where to store a value, given where it is loaded.
//!
//! Every path from a definition to a load needs one store. It can be *early*, right after the definition, or *late*,
//! where the value first leaves its register. A walk back from the loads finds the early stores that are needed, a walk
//! on from those finds the late ones, and the set that runs less often wins.

use crate::Block;
use crate::cfg::Cfg;
use crate::point::Point;
use crate::resolve::{Gap, Location, Transfer};
use cranelift_entity::SecondaryMap;

/// In the order in which they happen within a gap.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Happening {
    Definition,
    Departure,
    Load,
}

#[derive(Clone, Copy)]
struct Event {
    happening: Happening,
    /// The load, or the store that would go here.
    transfer: Transfer,
    /// A load follows, with no definition in between.
    wanted: bool,
}

/// Each mark holds the number of the last value for which it was true.
#[derive(Clone, Copy, Default)]
struct Marks {
    has_events: u64,
    wanted_at_entry: u64,
    wanted_at_exit: u64,
    stale_at_entry: u64,
}

#[derive(Default)]
pub struct Stores {
    events: Vec<Event>,
    marks: SecondaryMap<Block, Marks>,
    number: u64,
    /// Walks to make: each in a block, from an index among the events.
    worklist: Vec<(Block, usize)>,
    early: Vec<Transfer>,
    late: Vec<Transfer>,
}

impl Stores {
    /// Replaces the stores among one value's `transfers`. `definitions` has the store that would follow each one.
    pub fn place(&mut self, cfg: &Cfg, definitions: &[Transfer], transfers: &mut Vec<Transfer>) {
        self.number += 1;
        self.events.clear();
        let event = |happening, transfer| Event { happening, transfer, wanted: false };
        self.events.extend(definitions.iter().map(|&store| event(Happening::Definition, store)));
        for &transfer in transfers.iter() {
            match (transfer.to, transfer.from) {
                (Location::Home, _) => self.events.push(event(Happening::Departure, transfer)),
                (_, Location::Home) => self.events.push(event(Happening::Load, transfer)),
                _ => {}
            }
        }
        self.events.sort_unstable_by_key(|event| (event.transfer.gap, event.happening));
        self.walk_back(cfg);
        self.walk_on(cfg);
        let cost = |stores: &[Transfer]| stores.iter().map(|store| store.gap.frequency(cfg)).sum::<f32>();
        transfers.retain(|transfer| transfer.to != Location::Home);
        transfers.extend(if cost(&self.early) <= cost(&self.late) { &self.early } else { &self.late });
    }

    /// The index of the first event from a point on, if the block has any events.
    fn seek(&self, block: Block, point: Point) -> Option<usize> {
        let is_before = |event: &Event| event.transfer.gap < Gap::Before(point);
        (self.marks[block].has_events == self.number).then(|| self.events.partition_point(is_before))
    }

    fn block_of(&self, cfg: &Cfg, index: usize) -> Option<Block> {
        match self.events.get(index)?.transfer.gap {
            Gap::Before(point) => Some(cfg.block_at(point)),
            Gap::Edge(..) => None,
        }
    }

    fn want_at_exit(&mut self, cfg: &Cfg, block: Block) {
        if std::mem::replace(&mut self.marks[block].wanted_at_exit, self.number) != self.number {
            self.worklist.push((block, self.seek(block, cfg.blocks[block].points.end).unwrap_or(0)));
        }
    }

    fn walk_back(&mut self, cfg: &Cfg) {
        for index in 0..self.events.len() {
            if let Some(block) = self.block_of(cfg, index) {
                self.marks[block].has_events = self.number;
            }
        }
        for index in 0..self.events.len() {
            match (self.events[index].happening, self.events[index].transfer.gap) {
                (Happening::Load, Gap::Before(point)) => self.worklist.push((cfg.block_at(point), index + 1)),
                (Happening::Load, Gap::Edge(from, _)) => self.want_at_exit(cfg, from),
                _ => {}
            }
        }
        'walks: while let Some((block, end)) = self.worklist.pop() {
            for index in (0..end).rev() {
                if self.block_of(cfg, index) != Some(block) {
                    break;
                }
                let event = &mut self.events[index];
                if std::mem::replace(&mut event.wanted, true) || event.happening == Happening::Definition {
                    continue 'walks;
                }
            }
            if std::mem::replace(&mut self.marks[block].wanted_at_entry, self.number) != self.number {
                cfg.predecessors(block).iter().for_each(|&predecessor| self.want_at_exit(cfg, predecessor));
            }
        }
    }

    fn walk_on(&mut self, cfg: &Cfg) {
        self.early.clear();
        self.late.clear();
        for (index, event) in self.events.iter().enumerate() {
            if let (Happening::Definition, true, Gap::Before(point)) =
                (event.happening, event.wanted, event.transfer.gap)
            {
                self.early.push(event.transfer);
                self.worklist.push((cfg.block_at(point), index + 1));
            }
        }
        while let Some((block, next)) = self.worklist.pop() {
            if self.block_of(cfg, next) == Some(block) {
                let event = self.events[next];
                self.late.extend((event.happening == Happening::Departure && event.wanted).then_some(event.transfer));
                continue;
            }
            for &successor in cfg.successors(block) {
                if self.marks[successor].wanted_at_entry != self.number {
                    continue;
                }
                let edge = (Gap::Edge(block, successor), Happening::Departure);
                let find = || self.events.binary_search_by_key(&edge, |event| (event.transfer.gap, event.happening));
                if let Some(Ok(index)) = (!cfg.loose_predecessors(successor).is_empty()).then(find) {
                    self.late.push(self.events[index].transfer);
                } else if std::mem::replace(&mut self.marks[successor].stale_at_entry, self.number) != self.number {
                    let first = self.seek(successor, cfg.blocks[successor].points.start);
                    self.worklist.push((successor, first.unwrap_or(self.events.len())));
                }
            }
        }
    }
}
