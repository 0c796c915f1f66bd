//! Divides a counted loop into whole groups of iterations and a remainder.
//!
//! ```text
//! do { body } while (--n)      =>      if (n >= 4) do { body, four times } while (--groups)
//!                                      if (n % 4)  do { body } while (--n)
//! ```

use super::ClosedLoop;
use crate::Target;
use crate::analysis::TripCount;
use crate::edit::Emitter;
use crate::ir::{Function, LoopHints, Value};
use fascine_isa::Condition;
use fascine_isa::Operator::{Add, And, DivU, RemU};

pub(crate) struct LoopGroups {
    /// How many groups there are, for [`ClosedLoop::stop_after`].
    pub count: Value,
    pub has_remainder: bool,
}

impl ClosedLoop {
    /// Makes a second loop for what groups of `copies` leave over, and for all the work unless `condition`, which the
    /// preheader may compute, is set. The caller repeats the body, and has the loop stop after its groups.
    pub fn group(
        &mut self,
        function: &mut Function,
        target: &Target,
        trips: &TripCount,
        copies: u32,
        condition: impl FnOnce(&mut Emitter) -> Option<Value>,
    ) -> LoopGroups {
        let (hints, known, size) = (function[self.header()].hints, trips.as_number(), i64::from(copies));
        let mut before = Emitter::new(function, target, self.preheader);
        let trips = before.trips(trips);
        // These hold for a count of 0 too, which stands for the largest of all.
        let beyond_first = before.with(Add, trips, -size);
        let further_groups = before.with(DivU, beyond_first, size);
        let count = before.with(Add, further_groups, 1);
        let count = before.held(count);
        let condition = condition(&mut before);
        let multiple = known.or(hints.trips_multiple.map(u64::from)).unwrap_or(1);
        let has_remainder = condition.is_some() || !multiple.is_multiple_of(copies.into());
        if has_remainder {
            let has_group = known.is_some() || hints.least_trips.is_some_and(|least| least >= copies);
            let some_here = (!has_group).then(|| before.compare_with(Condition::LeU, beyond_first, -size));
            let some_here = some_here.into_iter().chain(condition).reduce(|a, b| before.apply(And, a, b));
            let left = before.with(RemU, if copies.is_power_of_two() { trips } else { beyond_first }, size);
            let some_left = before.compare_with(Condition::Ne, left, 0);
            let rest = self.add_remainder(function, target, some_here, some_left);
            match condition {
                Some(_) => {
                    function[rest.header()].hints =
                        LoopHints { most_trips: hints.most_trips, no_simd: true, ..hints.requests() }
                }
                None => rest.bound(function, copies - 1),
            }
        }
        let most_trips = hints.most_trips.map(|most| (most / copies).max(1));
        function[self.header()].hints = LoopHints { most_trips, ..hints.requests() };
        LoopGroups { count, has_remainder }
    }

    /// Takes in that the loop runs only a few times. If only once, it is no loop any more.
    pub fn bound(&self, function: &mut Function, most_trips: u32) {
        let hints = &mut function[self.header()].hints;
        (hints.most_trips, hints.unroll) = (Some(most_trips), Some(1));
        if most_trips == 1 {
            *hints = LoopHints::default();
            function.jump_only_to(self.latch(), self.exit);
        }
    }
}
