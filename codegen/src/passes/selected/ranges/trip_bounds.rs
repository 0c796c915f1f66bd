//! Bounds on trip counts, from the ranges of what a loop's test compares.
//!
//! They become the loop's promises. A greatest count shows that the counter cannot wrap, which makes a counted loop, and
//! so a hardware loop, of one that tests with `<=` or steps by more than one. A least count spares unrolling and
//! pipelining their tests for short loops.

use crate::analysis::sparse::{Analysis, Forward, Number, Numbers, Solved, Width};
use crate::analysis::{Induction, Linear, Loops, Span, Unknown, has_cycle};
use crate::ir::{Block, LoopHints};
use crate::machine::Step;
use fascine_isa::{Operator, Type};

/// A greater count than this tells no pass anything.
const MOST_TRIPS: u32 = 1 << 30;

/// The headers of the loops for which more is known than their hints say, with the new hints.
pub(crate) fn find(solved: &Solved<Numbers>) -> Vec<(Block, LoopHints)> {
    let Solved { function, target, graph, .. } = *solved;
    if target.isa().traits.issues_out_of_order || !has_cycle(function) {
        return Vec::new();
    }
    let loops = Loops::of(function, graph.dominators());
    let bounded = loops.all.keys().filter_map(|id| {
        let induction = Induction::of(function, target, &loops, id)?;
        // A loop that is about to lose an edge may be a loop no more, and must leave no promise on its header.
        if induction.blocks.iter().any(|&block| solved.only_successor(block).is_some()) {
            return None;
        }
        let bounds =
            |sum: &Linear, signed| number(solved, induction.header, sum).range.bounds(signed, Width::new(sum.bits));
        let count = induction.trip_count_within(function, target, bounds)?;
        let span = match &count.span {
            Span::Exact(span) => bounds(span, false),
            Span::Clamped { from, to, signed } => {
                let (from, to) = (bounds(from, *signed), bounds(to, *signed));
                [to[0] - from[1], to[1] - from[0]]
            }
        };
        let [least, most] = span.map(|span| u32::try_from((span.max(0) as u128).div_ceil(count.step.into()) + 1).ok());
        let (old, mut new) = (function[induction.header].hints, function[induction.header].hints);
        new.most_trips = most.filter(|&most| most <= MOST_TRIPS).into_iter().chain(old.most_trips).min();
        new.least_trips = least.filter(|&least| least > 1 && !induction.has_side_exits(function)).max(old.least_trips);
        (new != old).then_some((induction.header, new))
    });
    bounded.collect()
}

/// What is known, in a loop's header, of a sum of values from before the loop.
fn number(solved: &Solved<Numbers>, header: Block, sum: &Linear) -> Number {
    let ty = Type::Int(sum.bits as u8);
    let apply = |operator, a, b| Numbers.apply(Step { operator, ty, from: ty }, &[a, b]);
    let constant = |number: i64| Numbers.constant(number as u128, ty);
    let unknown =
        |unknown| if let Unknown::Value(value) = unknown { solved.at(header, value, ty) } else { Numbers.unknown(ty) };
    sum.terms.iter().fold(constant(sum.constant), |total, &((first, second), factor)| {
        let product = second.into_iter().map(unknown).fold(unknown(first), |a, b| apply(Operator::Mul, a, b));
        match factor {
            1 => apply(Operator::Add, total, product),
            -1 => apply(Operator::Sub, total, product),
            _ => apply(Operator::Add, total, apply(Operator::Mul, product, constant(factor))),
        }
    })
}
