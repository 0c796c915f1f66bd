//! Finds the transfers that join a value's pieces to each other and to its operands.

use crate::cfg::Cfg;
use crate::constraints::Constraints;
use crate::interval::{Access, IntervalId, Intervals, Kind, Mention, State};
use crate::liveness::Liveness;
use crate::point::{self, Point, Segment};
use crate::tables::Groups;
use crate::{Block, Error, Op, VReg};
use cranelift_entity::EntityRef;
use fascine_isa::Reg;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Location {
    Reg(Reg),
    /// The value's spill slot, or its recipe.
    Home,
}

/// Where transfers happen, all at once.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Gap {
    /// On the step to this point.
    Before(Point),
    /// In a new block.
    Edge(Block, Block),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Transfer {
    pub gap: Gap,
    pub to: Location,
    pub from: Location,
    pub value: VReg,
}

#[derive(Default)]
pub struct Resolution {
    /// Sorted.
    pub transfers: Vec<Transfer>,
    /// The rematerialisable definitions whose results no one reads, in order.
    pub dropped: Vec<Op>,
    pieces: Groups<IntervalId>,
    /// The current value's points, in order.
    stretches: Vec<(Segment, Location)>,
    /// The stores that the current value needs where it leaves a register.
    late_stores: Vec<Transfer>,
    /// The stores that would do instead: one after each definition.
    early_stores: Vec<Transfer>,
}

/// The value in hand.
struct Subject<'a> {
    cfg: &'a Cfg,
    value: VReg,
    mentions: &'a [Mention],
    exit_definitions: &'a [Mention],
    operand_registers: &'a [Reg],
}

impl Subject<'_> {
    fn register(&self, mention: Mention) -> Location {
        Location::Reg(self.operand_registers[mention.operand as usize])
    }

    fn transfer(&self, gap: Gap, to: Location, from: Location) -> Transfer {
        Transfer { gap, to, from, value: self.value }
    }

    fn edge(&self, from: Block, to: Block) -> Gap {
        match self.cfg.predecessors(to) {
            [_] => Gap::Before(self.cfg.blocks[to].points.start),
            _ => Gap::Edge(from, to),
        }
    }

    /// Whether a definition, and not the location before the point, supplies the value at a point within a block.
    fn is_defined_at(&self, point: Point) -> bool {
        let nearby = self.mentions[self.mentions.partition_point(|mention| mention.at + 2 < point)..].iter();
        let mut earlier = nearby.take_while(|mention| mention.at <= point);
        earlier.any(|mention| mention.access.defines() && point <= point::after(mention.op()))
    }

    fn is_defined_at_exit(&self, block: Block) -> bool {
        self.exit_definitions.binary_search_by_key(&self.cfg.blocks[block].terminator(), |mention| mention.op()).is_ok()
    }

    fn cost(&self, transfers: &[Transfer]) -> f32 {
        let frequency = |transfer: &Transfer| match transfer.gap {
            Gap::Before(point) => self.cfg.frequency_at(point),
            Gap::Edge(from, to) => self.cfg.edge_frequency(from, to),
        };
        transfers.iter().map(frequency).sum()
    }
}

impl Resolution {
    pub fn build(
        &mut self,
        cfg: &Cfg,
        constraints: &Constraints,
        liveness: &Liveness,
        intervals: &Intervals,
        operand_registers: &[Reg],
    ) -> Result<(), Error> {
        self.transfers.clear();
        self.dropped.clear();
        self.pieces.clear();
        for (id, interval) in &intervals.all {
            if interval.kind != Kind::Temporary && interval.state != State::Split {
                self.pieces.push(interval.value.as_u32(), id);
            }
        }
        self.pieces.finish(liveness.wholes.len());
        for (index, &whole) in liveness.wholes.iter().enumerate() {
            let Some(whole) = whole else { continue };
            let (value, mentions) = (VReg::new(index), intervals.mentions(whole));
            let exit_definitions = liveness.exit_definitions.get(value.as_u32());
            let stays_put = matches!(intervals[whole].state, State::In(_));
            if stays_put && exit_definitions.is_empty() && mentions.iter().all(|mention| mention.access.is_direct()) {
                continue;
            }
            let subject = Subject { cfg, value, mentions, exit_definitions, operand_registers };
            let recipe = constraints.recipes[index];
            self.list_stretches(intervals, value);
            self.late_stores.clear();
            self.early_stores.clear();
            self.join_operands(&subject, recipe);
            self.join_exit_definitions(&subject)?;
            if intervals[whole].state == State::Split {
                self.join_pieces(&subject);
                if recipe.is_none() {
                    let early = subject.cost(&self.early_stores) <= subject.cost(&self.late_stores);
                    let early = early && exit_definitions.is_empty();
                    self.transfers.extend(if early { &self.early_stores } else { &self.late_stores });
                }
            }
        }
        self.transfers.sort_unstable();
        self.transfers.dedup();
        self.dropped.sort_unstable();
        Ok(())
    }

    fn list_stretches(&mut self, intervals: &Intervals, value: VReg) {
        self.stretches.clear();
        for &piece in self.pieces.get(value.as_u32()) {
            let location =
                if let State::In(reg) = intervals[piece].state { Location::Reg(reg) } else { Location::Home };
            self.stretches.extend(intervals.segments(piece).iter().map(|&segment| (segment, location)));
        }
        self.stretches.sort_unstable_by_key(|(segment, _)| segment.start);
    }

    fn location_at(&self, point: Point) -> Option<Location> {
        let next = self.stretches.get(self.stretches.partition_point(|(segment, _)| segment.end <= point));
        next.filter(|(segment, _)| segment.start <= point).map(|&(_, location)| location)
    }

    fn add(&mut self, transfer: Transfer) {
        if transfer.to != transfer.from {
            self.transfers.push(transfer);
        }
    }

    fn join_operands(&mut self, subject: &Subject, recipe: Option<Op>) {
        for &mention in subject.mentions {
            let (op, register) = (mention.op(), subject.register(mention));
            let is_spilled = self.location_at(mention.at) == Some(Location::Home);
            if !mention.access.defines() {
                if let Some(from) = self.location_at(point::enter(op))
                    && (is_spilled || mention.access == Access::CopyOut)
                {
                    self.add(subject.transfer(Gap::Before(point::read(op)), register, from));
                }
                continue;
            }
            let is_dropped = is_spilled && recipe.is_some();
            self.dropped.extend(is_dropped.then_some(op));
            let next = point::after(op);
            if subject.cfg.blocks[subject.cfg.block_at(point::enter(op))].terminator() == op {
                continue;
            }
            let Some(to) = self.location_at(next) else { continue };
            if is_dropped {
                self.add(subject.transfer(Gap::Before(next), to, Location::Home));
            } else if to != Location::Home {
                self.add(subject.transfer(Gap::Before(next), to, register));
                self.early_stores.push(subject.transfer(Gap::Before(next), Location::Home, register));
            } else if recipe.is_none() {
                self.add(subject.transfer(Gap::Before(next), to, register));
            }
        }
    }

    fn join_exit_definitions(&mut self, subject: &Subject) -> Result<(), Error> {
        let cfg = subject.cfg;
        for &mention in subject.exit_definitions {
            let (op, from) = (mention.op(), cfg.block_at(point::enter(mention.op())));
            for &to in cfg.successors(from) {
                let Some(location) = self.location_at(cfg.blocks[to].points.start) else { continue };
                if location != subject.register(mention) && !cfg.is_loose(from, to) {
                    return Err(Error::Impossible { op, cause: "its result would have to move on a rigid edge" });
                }
                self.add(subject.transfer(subject.edge(from, to), location, subject.register(mention)));
            }
        }
        Ok(())
    }

    fn join_pieces(&mut self, subject: &Subject) {
        let cfg = subject.cfg;
        for index in 0..self.stretches.len() {
            let (segment, to) = self.stretches[index];
            for (block, part) in cfg.by_block(segment) {
                if part.start == cfg.blocks[block].points.start {
                    for &predecessor in cfg.loose_predecessors(block) {
                        if let Some(from) = self.location_at(cfg.blocks[predecessor].points.end - 1)
                            && !subject.is_defined_at_exit(predecessor)
                        {
                            self.change_location(subject.transfer(subject.edge(predecessor, block), to, from));
                        }
                    }
                } else if let Some(&(before, from)) = self.stretches[..index].last()
                    && before.end == part.start
                    && !subject.is_defined_at(part.start)
                {
                    self.change_location(subject.transfer(Gap::Before(part.start), to, from));
                }
            }
        }
    }

    fn change_location(&mut self, transfer: Transfer) {
        match (transfer.to, transfer.from) {
            (Location::Home, Location::Reg(_)) => self.late_stores.push(transfer),
            _ => self.add(transfer),
        }
    }
}
