//! Gives a slot to each value that is loaded or stored. Values share one if their lifetimes lie apart in the layout.

use crate::interval::Intervals;
use crate::liveness::Liveness;
use crate::point::Point;
use crate::{Slot, VReg};
use cranelift_entity::{EntityRef, PrimaryMap};
use fascine_isa::{Class, Registers};
use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

#[derive(Default)]
pub struct Slots {
    pub sizes: PrimaryMap<Slot, u32>,
    of_value: Vec<Option<Slot>>,
    /// Each value with its first point, the point after its last, and its size.
    tenants: Vec<(Point, Point, u32, VReg)>,
    /// By size, the slots that break cycles of moves.
    scratch: BTreeMap<u32, Slot>,
}

impl Slots {
    pub fn assign(
        &mut self,
        values: impl Iterator<Item = VReg>,
        registers: &Registers,
        liveness: &Liveness,
        intervals: &Intervals,
        share: bool,
    ) {
        self.sizes.clear();
        self.scratch.clear();
        crate::tables::refill(&mut self.of_value, liveness.wholes.len(), None);
        self.tenants.clear();
        self.tenants.extend(values.filter_map(|value| {
            let whole = liveness.wholes[value.index()]?;
            let hull = intervals.hull(whole);
            Some((hull.start, hull.end, size(registers, intervals[whole].class), value))
        }));
        self.tenants.sort_unstable();
        self.tenants.dedup();
        let mut vacancies: BTreeMap<u32, BinaryHeap<Reverse<(Point, Slot)>>> = BTreeMap::new();
        for &(start, end, size, value) in &self.tenants {
            let vacancies = vacancies.entry(size).or_default();
            let slot = match vacancies.peek() {
                Some(&Reverse((vacant_from, slot))) if share && vacant_from <= start => {
                    vacancies.pop();
                    slot
                }
                _ => self.sizes.push(size),
            };
            vacancies.push(Reverse((end, slot)));
            self.of_value[value.index()] = Some(slot);
        }
    }

    pub fn of(&self, value: VReg) -> Slot {
        self.of_value[value.index()].expect("a value that is loaded or stored has a slot")
    }

    /// A slot that holds nothing from one gap to the next.
    pub fn scratch(&mut self, registers: &Registers, class: Class) -> Slot {
        let size = size(registers, class);
        *self.scratch.entry(size).or_insert_with(|| self.sizes.push(size))
    }
}

fn size(registers: &Registers, class: Class) -> u32 {
    registers[class].ty.bytes()
}
