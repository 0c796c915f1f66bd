//! Which of the free registers an interval should take.

use crate::constraints::{Constraints, Wish};
use crate::interval::{Interval, Mention};
use crate::tables::refill;
use crate::{Environment, VReg};
use cranelift_entity::{EntityRef, SecondaryMap};
use fascine_isa::{CellSet, Class, Reg, Registers};
use smallvec::SmallVec;

/// The worth of a guess at a partner's register, relative to knowing it.
const GUESS: f32 = 0.25;

/// Registers, each with the cost of the copies that it would save, best first.
pub type Hints = SmallVec<[(Reg, f32); 4]>;

/// The registers of a class that may be handed out.
#[derive(Clone, Default)]
pub struct Order {
    /// Caller-saved ones first, in their class's order. When they are taken in turn, those that an operand is dedicated
    /// to come last among them.
    pub members: Vec<(Reg, CellSet)>,
    caller_saved: usize,
    /// Where the next search starts when registers are taken in turn.
    turn: usize,
}

#[derive(Default)]
pub struct Chooser {
    pub orders: SecondaryMap<Class, Order>,
    /// The callee-saved cells that nothing has used yet.
    pub untouched: CellSet,
    /// For each register, the pair that it is a half of.
    pairs: SecondaryMap<Reg, Option<Reg>>,
    /// For each operand, the register that its value has there.
    held: Vec<Option<Reg>>,
    /// For each operand, a register that its value is dedicated to somewhere.
    expected: Vec<Option<Reg>>,
    /// For each value, the register that one of its intervals got last.
    latest: Vec<Option<Reg>>,
}

impl Chooser {
    pub fn reset(&mut self, environment: &Environment, constraints: &Constraints, value_count: usize) {
        let registers = environment.registers;
        for (class, info) in &registers.classes {
            let order = &mut self.orders[class];
            let is_saved = |cells: CellSet| cells.overlaps(environment.callee_saved);
            let members = info.members.iter().map(|&reg| (reg, registers[reg].cells));
            order.members.clear();
            order.members.extend(members.filter(|(_, cells)| !cells.overlaps(environment.reserved)));
            let is_avoided = |cells: CellSet| environment.spread && cells.overlaps(constraints.dedicated);
            order.members.sort_by_key(|&(_, cells)| (is_saved(cells), is_avoided(cells)));
            order.caller_saved = order.members.partition_point(|&(_, cells)| !is_saved(cells));
            order.turn = 0;
        }
        self.pairs.clear();
        for (pair, info) in &registers.all {
            info.halves.into_iter().flatten().for_each(|half| self.pairs[half] = Some(pair));
        }
        self.untouched = environment.callee_saved - constraints.written;
        refill(&mut self.held, constraints.wishes.len(), None);
        refill(&mut self.expected, constraints.wishes.len(), None);
        refill(&mut self.latest, value_count, None);
        for value in 0..value_count as u32 {
            let mentions = constraints.mentions.get(value);
            let dedication = mentions.iter().find_map(|mention| match constraints.wishes[mention.operand as usize] {
                Wish::Dedicated(reg) => Some(reg),
                _ => None,
            });
            if dedication.is_some() {
                mentions.iter().for_each(|mention| self.expected[mention.operand as usize] = dedication);
            }
        }
    }

    /// Notes that an interval has got a register, or lost it.
    pub fn record(&mut self, value: VReg, mentions: &[Mention], reg: Option<Reg>) {
        mentions.iter().for_each(|mention| self.held[mention.operand as usize] = reg);
        self.latest[value.index()] = reg.or(self.latest[value.index()]);
    }

    pub fn hints(&self, registers: &Registers, wishes: &[Wish], interval: &Interval, mentions: &[Mention]) -> Hints {
        let mut hints = Hints::new();
        let mut add = |reg: Reg, worth: f32| match hints.iter_mut().find(|(known, _)| *known == reg) {
            Some((_, total)) => *total += worth,
            None => hints.push((reg, worth)),
        };
        for mention in mentions {
            let mut follow = |partner: u32, relative: &dyn Fn(Reg) -> Option<Reg>| {
                let (reg, certainty) = match (wishes[partner as usize], self.held[partner as usize]) {
                    (Wish::Dedicated(reg), _) | (_, Some(reg)) => (Some(reg), 1.0),
                    _ => (self.expected[partner as usize], GUESS),
                };
                if let Some(reg) = reg.and_then(relative) {
                    add(reg, certainty * mention.cost);
                }
            };
            let half_of = |pair: Reg, half: u8| registers[pair].halves.map(|halves| halves[half as usize]);
            let pair_with = |reg: Reg, half: u8| self.pairs[reg].filter(|&pair| half_of(pair, half) == Some(reg));
            match wishes[mention.operand as usize] {
                Wish::None => {}
                Wish::Dedicated(_) => follow(mention.operand, &Some),
                Wish::Same(partner) => follow(partner, &Some),
                Wish::HalfOf { pair, half } => follow(pair, &|reg| half_of(reg, half)),
                Wish::PairWith { operand, half } => follow(operand, &|reg| pair_with(reg, half)),
                Wish::PairOf([low, high]) => {
                    follow(low, &|reg| pair_with(reg, 0));
                    follow(high, &|reg| pair_with(reg, 1));
                }
            }
        }
        if let Some(reg) = self.latest[interval.value.index()] {
            add(reg, 0.0);
        }
        hints.retain(|(hint, _)| self.orders[interval.class].members.iter().any(|(reg, _)| reg == hint));
        hints.sort_by(|first, second| second.1.total_cmp(&first.1));
        hints
    }

    /// The first register that is `usable` and costs no save and restore, or failing that the first that is usable.
    pub fn first_fit(&mut self, class: Class, spread: bool, usable: impl Fn(CellSet) -> bool) -> Option<Reg> {
        let order = &mut self.orders[class];
        let mut in_turn = (order.turn..order.caller_saved).chain(0..order.turn);
        if let Some(index) = in_turn.find(|&index| usable(order.members[index].1)) {
            order.turn = if spread { index + 1 } else { 0 };
            return Some(order.members[index].0);
        }
        let saved = order.members[order.caller_saved..].iter().filter(|&&(_, cells)| usable(cells));
        saved.min_by_key(|&&(_, cells)| (cells & self.untouched).len()).map(|&(reg, _)| reg)
    }
}
