//! Fills the packet of a conditional branch from the blocks that only it leads to.
//!
//! An operation moves up as it is if it is harmless and its result is dead on the other path. Otherwise it takes the
//! branch's predicate as its guard, which is how a load passes a branch on a core that cannot dismiss one. If only a jump
//! or a loop's set-up is then left of the block that the branch falls into, that joins the packet too. No packet is
//! added, so a wrong guess costs nothing.

use super::Bundler;
use crate::analysis::LiveCells;
use crate::analysis::schedule::MachineAccess;
use crate::ir::{Block, Function, Op, Opcode, Operand};
use crate::machine::{Behaviour, cells, compounds, forwarded, guarded_form, lateness, row, words};
use fascine_isa::{CellSet, Demand, Effect, Instruction, Isa};
use smallvec::SmallVec;

/// How far into a block the search goes.
const MOST_OPS: usize = 24;

/// What some operations read and write.
#[derive(Default)]
struct Footprint {
    read: CellSet,
    written: CellSet,
    places: SmallVec<[MachineAccess; 4]>,
}

pub(super) struct BranchPacketFiller<'a, 't> {
    function: &'a mut Function,
    bundler: &'a mut Bundler<'t>,
    isa: &'t Isa,
    block: Block,
    used: Demand,
    /// The predicate and the sense that lead to the first successor, if a register holds the predicate.
    guard: Option<(Operand, bool)>,
    /// What the packet writes on the way to each successor.
    written: [CellSet; 2],
    stores: [SmallVec<[MachineAccess; 2]>; 2],
}

impl<'a, 't> BranchPacketFiller<'a, 't> {
    /// `used` is what the block's last packet holds.
    pub fn fill(function: &'a mut Function, bundler: &'a mut Bundler<'t>, block: Block, used: Demand) {
        let (target, branch) = (bundler.target, function.terminator(block));
        let (isa, Opcode::Machine(id)) = (target.isa(), function[branch].opcode) else { return };
        if !matches!(isa[id].effect, Effect::Branch(_)) || function.is_planned(block) {
            return;
        }
        let (written, stores) = Default::default();
        let mut filler = BranchPacketFiller { function, bundler, isa, block, used, guard: None, written, stores };
        for op in filler.packet().to_vec() {
            (0..2).for_each(|side| filler.note(op, side));
        }
        let sense = target.facts(id).branch_sense.filter(|_| !filler.has_new_value_jump());
        filler.guard = sense.map(|sense| (filler.function.sources(branch)[0], sense));
        // Layout has made the likelier successor the one that is fallen into.
        if filler.owns(1) {
            filler.take_from(1);
            filler.join_fall_through();
        }
        if filler.owns(0) {
            filler.take_from(0);
        }
    }

    fn successor(&self, side: usize) -> Block {
        self.function[self.block].successors[side]
    }

    fn owns(&self, side: usize) -> bool {
        let next = self.successor(side);
        self.function[next].predecessors.len() == 1
            && next != self.successor(1 - side)
            && !self.bundler.done.contains(next)
            && !self.function.is_planned(next)
    }

    fn packet(&self) -> &[Op] {
        let ops = &self.function[self.block].ops;
        &ops[ops.iter().rposition(|&op| !self.function[op].joins_bundle).unwrap_or(0)..]
    }

    fn has_new_value_jump(&self) -> bool {
        self.isa.pipeline.compare_jumps.as_ref().is_some_and(|jumps| self.used.share(jumps.new_value_jump) > 0)
    }

    fn footprint(&self, op: Op) -> Footprint {
        let all = |operands: &[Operand]| operands.iter().map(|&operand| cells(self.isa, operand)).collect::<CellSet>();
        let clobbers = row(self.function, self.isa, op).map_or(CellSet::EMPTY, |row| row.clobbers);
        Footprint {
            read: all(self.function.sources(op)),
            written: all(self.function.results(op)) | clobbers,
            // An operation whose base has changed does not move, so there is only one version of it.
            places: MachineAccess::of(self.function, self.bundler.target, op, |_| 0).into_iter().collect(),
        }
    }

    fn note(&mut self, op: Op, side: usize) {
        let footprint = self.footprint(op);
        self.written[side] |= footprint.written;
        self.stores[side].extend(footprint.places.into_iter().filter(MachineAccess::must_finish));
    }

    fn has_room(&self, demand: Demand) -> bool {
        (self.used + demand).fits(self.isa.pipeline.capacity())
    }

    fn take_from(&mut self, side: usize) {
        let (from, stack) = (self.successor(side), self.isa.registers[self.isa.abi.stack_pointer].cells);
        let (mut passed, mut position) = (Footprint::default(), 0);
        for _ in 0..MOST_OPS {
            let op = self.function[from].ops[position];
            let own = self.footprint(op);
            if self.bundler.target.behaviour(self.function, op) == Behaviour::Barrier
                || self.function[op].access.is_ordered()
                || own.written.overlaps(stack)
                || !self.has_room(Demand::of_words(1))
            {
                break;
            }
            let conflicts = |earlier: &MachineAccess| own.places.iter().any(|place| earlier.conflicts_with(place));
            let is_bound = passed.written.overlaps(own.read | own.written)
                || passed.read.overlaps(own.written)
                || passed.places.iter().any(conflicts)
                || (self.stores[side].iter().any(conflicts) && !own.places[0].is_written);
            if !is_bound && self.take(op, &own, side) {
                self.function[from].ops.remove(position);
                self.bundler.live[from] |= own.written;
            } else {
                passed.read |= own.read;
                passed.written |= own.written;
                passed.places.extend(own.places);
                position += 1;
            }
        }
    }

    fn take(&mut self, op: Op, own: &Footprint, side: usize) -> bool {
        let (function, isa, branch) = (&*self.function, self.isa, self.function.terminator(self.block));
        let Some(row) = row(function, isa, op) else { return false };
        if self.written[side].overlaps(own.read | own.written)
            || self.footprint(branch).read.overlaps(own.written)
            || self.would_stall(op, row)
        {
            return false;
        }
        let is_harmless = match self.bundler.target.behaviour(function, op) {
            Behaviour::Pure => true,
            behaviour => behaviour == Behaviour::Load && function[op].access.private,
        };
        let meets_other_side = self.written[1 - side].overlaps(own.read | own.written)
            || own.places.iter().any(|place| self.stores[1 - side].iter().any(|store| store.conflicts_with(place)));
        let is_unseen = !self.bundler.live[self.successor(1 - side)].overlaps(own.written);
        let guard = self.guard.filter(|_| row.guard.is_none());
        let guarded = guard.and_then(|(_, sense)| guarded_form(function, isa, op, sense == (side == 0)));
        let form = match guarded {
            _ if is_harmless && is_unseen && !meets_other_side => None,
            None => return false,
            form => form,
        };
        let new_row = form.map_or(row, |form| &isa[form]);
        let demand = isa.pipeline.demand(new_row.unit, words(new_row, function.sources(op)));
        if !self.has_room(demand) {
            return false;
        }
        if let (Some(form), Some((predicate, _))) = (form, guard) {
            let results = SmallVec::<[Operand; 2]>::from(function.results(op));
            let mut sources = SmallVec::<[Operand; 6]>::from(function.sources(op));
            sources.push(predicate);
            let old_values = (sources.len()..new_row.inputs.len()).filter_map(|input| new_row.tied_output(input));
            sources.extend(old_values.map(|output| results[output]));
            self.function.rewrite(op, Opcode::Machine(form), &results, &sources);
        } else {
            self.note(op, 1 - side);
        }
        self.note(op, side);
        self.used += demand;
        self.function[op].joins_bundle = std::mem::replace(&mut self.function[branch].joins_bundle, true);
        let ops = &mut self.function[self.block].ops;
        ops.insert(ops.len() - 1, op);
        true
    }

    /// Whether an operation needs a result of the packet before sooner than that has it.
    fn would_stall(&self, op: Op, reader: &Instruction) -> bool {
        let (function, ops) = (&*self.function, &self.function[self.block].ops);
        let before =
            ops[..ops.len() - self.packet().len()].chunk_by(|_, &next| function[next].joins_bundle).next_back();
        before.unwrap_or_default().iter().any(|&earlier| {
            let (Some(producer), Some(&result)) = (row(function, self.isa, earlier), function.results(earlier).first())
            else {
                return false;
            };
            function.sources(op).iter().enumerate().any(|(input, &source)| {
                cells(self.isa, source).overlaps(cells(self.isa, result))
                    && producer.latency + lateness(producer, 0, reader, input) > 1
            })
        })
    }

    fn join_fall_through(&mut self) {
        let (function, isa, next) = (&*self.function, self.isa, self.successor(1));
        let op = function[next].ops[0];
        let Some(row) = row(function, isa, op).filter(|_| function.labels.is_empty()) else { return };
        let (ending, read) = (self.bundler.ending(function, next), self.footprint(op).read);
        let producer = self.packet().iter().copied().rfind(|&earlier| self.footprint(earlier).written.overlaps(read));
        let mut words = words(row, function.sources(op));
        let can_join = match (&row.effect, producer) {
            (&Effect::Loop(level), None) => {
                !self.has_new_value_jump() && !self.bundler.live[self.successor(0)].overlaps(LiveCells::counter(level))
            }
            (Effect::Jump | Effect::Branch(_), None) => true,
            (Effect::Branch(_), Some(test)) => {
                // A comparison can be part of only one compound.
                let is_shared = self.footprint(function.terminator(self.block)).read.overlaps(read);
                words -= u32::from(ending.is_near && !is_shared && compounds(function, isa, test));
                crate::machine::row(function, isa, test).is_some_and(|producer| forwarded(producer, row, 0).is_some())
            }
            _ => false,
        };
        let demand = isa.pipeline.demand(row.unit, words + u32::from(ending.is_far));
        if can_join && self.has_room(demand) {
            self.used += demand;
            self.function[op].joins_bundle = true;
            self.bundler.done.insert(next);
            // What comes from the other side goes before the second jump, and must leave its predicate alone.
            self.written.iter_mut().for_each(|written| *written |= read);
        }
    }
}
