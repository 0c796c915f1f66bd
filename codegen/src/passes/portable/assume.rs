//! Turns assumptions about a value into promises about the loops that it is the trip count of. Needs portable code.

use crate::analysis::{Dominators, Span, Unknown};
use crate::edit::Context;
use crate::edit::loops::for_innermost;
use crate::ir::{Block, Function, Opcode, PassResult, Value};
use fascine_isa::{Condition, Operator};
use rustc_hash::FxHashMap;

/// More assumptions about one value than this are ignored.
const MOST_CLAIMS: usize = 8;

#[derive(Clone, Copy)]
enum Claim {
    Compares(Condition, i64),
    MultipleOf(i64),
}

pub(crate) fn apply_assumptions(function: &mut Function, context: &mut Context) -> PassResult {
    let mut claims: FxHashMap<Value, Vec<(Block, Claim)>> = FxHashMap::default();
    for &block in &function.layout {
        let assumptions = function[block].ops.iter().filter(|&&op| function[op].opcode == Opcode::Assume);
        for (value, claim) in assumptions.filter_map(|&op| claim(function, function.source(op, 0))) {
            claims.entry(value).or_default().push((block, claim));
        }
    }
    if claims.is_empty() {
        return Ok(());
    }
    let dominators = Dominators::of(function);
    for_innermost(function, context, |function, induction, around| {
        let target = around.target;
        let count = induction.trip_count(function, target).filter(|count| count.step == 1 && count.bits() == 32);
        let sum = match count.map(|count| count.span) {
            Some(Span::Exact(span)) => span.offset(1),
            Some(Span::Clamped { from, to, .. }) if from.as_number() == Some(1) => to,
            _ => return false,
        };
        let (&[((Unknown::Value(value), None), 1)], 0) = (&sum.terms[..], sum.constant) else { return false };
        let known = claims.get(&value).into_iter().flatten().take(MOST_CLAIMS);
        let (mut least, mut most, mut multiple) = (None, None, None);
        // Signed and unsigned claims agree, and the value is the count, only once it is known to be positive.
        let mut is_positive =
            induction.trip_count(function, target).is_some_and(|count| matches!(count.span, Span::Exact(_)))
                && induction.sweeps_memory(function, target, 1, 32);
        let (mut has_signed_floor, mut has_unsigned_ceiling) = (false, false);
        for &(_, claim) in known.filter(|(block, _)| dominators.dominates(*block, induction.entry)) {
            use Condition::*;
            match claim {
                Claim::MultipleOf(factor) => multiple = multiple.max(Some(factor as u32)),
                Claim::Compares(condition @ (Gt | Ge | GtU | GeU), bound) => {
                    least = least.max(Some(bound as u32 + u32::from(matches!(condition, Gt | GtU))));
                    has_signed_floor |= condition.is_signed();
                }
                Claim::Compares(condition @ (Lt | Le | LtU | LeU), bound) => {
                    let bound = bound as u32 - u32::from(matches!(condition, Lt | LtU));
                    most = Some(most.unwrap_or(bound).min(bound));
                    has_unsigned_ceiling |= !condition.is_signed();
                }
                Claim::Compares(..) => {}
            }
        }
        is_positive |= least.is_some() && (has_signed_floor || has_unsigned_ceiling);
        if is_positive && !induction.has_side_exits(function) {
            let hints = &mut function[induction.header].hints;
            hints.least_trips = least.max(multiple).max(hints.least_trips);
            hints.most_trips = most.filter(|&most| most > 0).or(hints.most_trips);
            hints.trips_multiple = multiple.or(hints.trips_multiple);
        }
        false
    })
}

/// What a condition says of an `i32`, with a number that is positive.
fn claim(function: &Function, condition: Value) -> Option<(Value, Claim)> {
    let with_number = |value| {
        let op = function.definition(value).filter(|&op| function.sources(op).len() == 2)?;
        let Opcode::Compute(operator) = function[op].opcode else { return None };
        let number = function.as_number(function.source(op, 1)).filter(|&number| number < i32::MAX as u128)?;
        Some((operator, function.source(op, 0), number as i64))
    };
    match with_number(condition)? {
        (Operator::Compare(Condition::Eq), rest, 0) => match with_number(rest)? {
            (Operator::And, value, mask) => Some((value, Claim::MultipleOf(1 << mask.trailing_ones()))),
            (Operator::Rem | Operator::RemU, value, factor @ 1..) => Some((value, Claim::MultipleOf(factor))),
            _ => None,
        },
        (Operator::Compare(Condition::Gt), value, 0) => Some((value, Claim::Compares(Condition::Ge, 1))),
        (Operator::Compare(condition), value, bound @ 1..) => Some((value, Claim::Compares(condition, bound))),
        _ => None,
    }
}
