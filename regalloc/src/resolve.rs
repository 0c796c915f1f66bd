//! Finds the transfers that join a value's pieces to each other and to its operands.

use crate::assign::Assignment;
use crate::cfg::Cfg;
use crate::interval::{Access, IntervalId, Intervals, Kind, Mention, State};
use crate::liveness::Liveness;
use crate::occupancy::Occupancy;
use crate::point::{self, Point, Segment};
use crate::stores::Stores;
use crate::tables::Groups;
use crate::{Block, Environment, Error, Op, VReg};
use cranelift_entity::EntityRef;
use fascine_isa::Reg;

/// How many points a register is kept beyond its interval, at most, to save a load.
const LONGEST_LINGER: u32 = 192;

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

impl Gap {
    pub fn frequency(self, cfg: &Cfg) -> f32 {
        match self {
            Gap::Before(point) => cfg.frequency_at(point),
            Gap::Edge(from, to) => cfg.edge_frequency(from, to),
        }
    }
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
    /// The current value's transfers.
    own: Vec<Transfer>,
    /// For each of its definitions, the store that could follow it.
    definitions: Vec<Transfer>,
    /// Each point at which it gives up a register, or is defined without one.
    releases: Vec<(Point, Option<Reg>)>,
    stores: Stores,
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
}

impl Resolution {
    pub fn build(
        &mut self,
        assignment: Assignment,
        liveness: &Liveness,
        operand_registers: &[Reg],
    ) -> Result<(), Error> {
        let Assignment { environment, cfg, constraints, intervals, occupancy, .. } = assignment;
        self.transfers.clear();
        self.own.clear();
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
            self.definitions.clear();
            self.join_operands(&subject, recipe);
            self.join_exit_definitions(&subject)?;
            if intervals[whole].state == State::Split {
                self.join_pieces(&subject);
            }
            if self.own.iter().any(|transfer| transfer.from == Location::Home || transfer.to == Location::Home) {
                self.reuse_registers(&subject, occupancy, environment, recipe);
                if recipe.is_some() {
                    self.own.retain(|transfer| transfer.to != Location::Home);
                } else if exit_definitions.is_empty() {
                    self.stores.place(cfg, &self.definitions, &mut self.own);
                }
            }
            self.transfers.append(&mut self.own);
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
            self.own.push(transfer);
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
            self.add(subject.transfer(Gap::Before(next), to, if is_dropped { Location::Home } else { register }));
            self.definitions.push(subject.transfer(Gap::Before(next), Location::Home, register));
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
                            self.add(subject.transfer(subject.edge(predecessor, block), to, from));
                        }
                    }
                } else if let Some(&(before, from)) = self.stretches[..index].last()
                    && before.end == part.start
                    && !subject.is_defined_at(part.start)
                {
                    self.add(subject.transfer(Gap::Before(part.start), to, from));
                }
            }
        }
    }

    /// Replaces a load with a move, or with nothing, if the value's last register has stayed free.
    fn reuse_registers(
        &mut self,
        subject: &Subject,
        occupancy: &mut Occupancy,
        environment: &Environment,
        recipe: Option<Op>,
    ) {
        self.releases.clear();
        for &(segment, location) in &self.stretches {
            if let Location::Reg(reg) = location {
                self.releases.push((segment.end, Some(reg)));
            }
        }
        for &mention in subject.mentions.iter().chain(subject.exit_definitions) {
            let end = point::write(mention.op()) + u32::from(mention.access.defines());
            let reg = subject.operand_registers[mention.operand as usize];
            self.releases.push((end, Some(reg).filter(|_| Some(mention.op()) != recipe)));
        }
        self.releases.sort_unstable();
        let cfg = subject.cfg;
        self.own.retain_mut(|load| {
            let (Gap::Before(needed), Location::Home) = (load.gap, load.from) else { return true };
            let earlier = &self.releases[..self.releases.partition_point(|&(point, _)| point <= needed)];
            let Some(&(released, Some(reg))) = earlier.last() else { return true };
            let (linger, cells) = (Segment::new(released, needed), environment.registers[reg].cells);
            if linger.len() <= LONGEST_LINGER
                && (recipe.is_none() || load.to == Location::Reg(reg))
                && !cells.overlaps(environment.reserved)
                && cfg.is_straight(released - 1, needed)
                && (linger.is_empty() || occupancy.is_free_in(cells, linger))
            {
                (released..needed).for_each(|point| occupancy.set_reserved(cells, point, true));
                load.from = Location::Reg(reg);
            }
            load.to != load.from
        });
    }
}
