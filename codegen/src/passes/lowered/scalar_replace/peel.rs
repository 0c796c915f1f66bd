//! Moves the first or the last few iterations of a counted loop into a loop of their own.

use super::most_trips;
use crate::Target;
use crate::analysis::{Induction, TripCount};
use crate::edit::Emitter;
use crate::edit::loops::ClosedLoop;
use crate::ir::{Block, Function, Value};
use crate::machine::SHORT_LOOP;
use fascine_isa::{Condition, Operator, Type};

const MOST_OPERATIONS: usize = 200;

/// How many iterations will run, if that is known before the loop without a division.
pub(super) fn count(function: &Function, target: &Target, induction: &Induction) -> Option<TripCount> {
    induction
        .trip_count(function, target)
        .filter(|count| count.step.is_power_of_two() && !induction.has_side_exits(function))
}

/// The same, for a loop that can be copied and is worth it.
pub(super) fn count_if_worthwhile(function: &Function, target: &Target, induction: &Induction) -> Option<TripCount> {
    count(function, target, induction).filter(|_| {
        induction.ops(function).count() <= MOST_OPERATIONS
            && most_trips(function, target, induction) >= SHORT_LOOP
            && ClosedLoop::fits(function, target, induction)
    })
}

/// The loop keeps only its first iterations. Gives the header of the copy that runs the rest.
pub(super) fn first(
    function: &mut Function,
    target: &Target,
    induction: &Induction,
    count: &TripCount,
    iterations: u32,
) -> Block {
    let (mut shape, trips, has_more) = prepare(function, target, induction, count, iterations);
    let (ty, mut before) = (function.ty(trips), Emitter::new(function, target, shape.preheader));
    let all = before.function.number(ty, iterations.into());
    let here = before.compute(Operator::Select, ty, &[has_more, all, trips]);
    let rest = shape.add_remainder(function, target, None, has_more);
    shape.stop_after(function, target, here);
    shape.bound(function, iterations);
    rest.header()
}

/// The loop leaves its last iterations to a copy.
pub(super) fn last(
    function: &mut Function,
    target: &Target,
    induction: &Induction,
    count: &TripCount,
    iterations: u32,
) {
    let (mut shape, trips, has_more) = prepare(function, target, induction, count, iterations);
    let here = Emitter::new(function, target, shape.preheader).with(Operator::Add, trips, -i64::from(iterations));
    let always = function.number(Type::I1, 1);
    let rest = shape.add_remainder(function, target, Some(has_more), always);
    shape.stop_after(function, target, here);
    rest.bound(function, iterations);
}

/// Gives the count, and whether it is above `iterations`. That holds for a count of 0, which stands for the largest.
fn prepare(
    function: &mut Function,
    target: &Target,
    induction: &Induction,
    count: &TripCount,
    iterations: u32,
) -> (ClosedLoop, Value, Value) {
    let (shape, _) = ClosedLoop::of(function, induction);
    let mut before = Emitter::new(function, target, shape.preheader);
    let trips = before.trips(count);
    let last = before.with(Operator::Add, trips, -1);
    (shape, trips, before.compare_with(Condition::GeU, last, iterations.into()))
}
