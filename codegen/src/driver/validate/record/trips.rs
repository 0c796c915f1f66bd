//! Holds a recorded run to what its loops promise about their trip counts.

use super::Undefined;
use crate::analysis::{Loop, Loops};
use crate::ir::{Block, Function};
use cranelift_entity::SecondaryMap;

/// How often each loop has run since it was entered.
#[derive(Default)]
pub(super) struct TripCounter(SecondaryMap<Loop, u32>);

impl TripCounter {
    pub fn take_edge(&mut self, function: &Function, loops: &Loops, from: Block, to: Block) -> Result<(), Undefined> {
        let around = std::iter::successors(loops.around(from), |&id| loops.all[id].parent);
        for left in around.take_while(|&id| !loops.contains(id, to)) {
            let (hints, trips) = (function[loops.all[left].header].hints, std::mem::take(&mut self.0[left]));
            if hints.least_trips.is_some_and(|least| trips < least)
                || hints.trips_multiple.is_some_and(|factor| !trips.is_multiple_of(factor))
            {
                return Err(Undefined);
            }
        }
        let Some(id) = loops.headed_by(to) else { return Ok(()) };
        self.0[id] += 1;
        if function[to].hints.most_trips.is_some_and(|most| self.0[id] > most) { Err(Undefined) } else { Ok(()) }
    }
}
