//! A counter that the loop itself has no use for is not stepped: its last value is computed from the trip count.
//!
//! Needs SSA form. Such counters are left where one loop hands its remaining iterations to another.

use crate::analysis::{Evolution, Induction, Linear, Unknown};
use crate::edit::loops::{for_innermost, only_computes, phi_of, preheader};
use crate::edit::{Context, Emitter};
use crate::ir::{Function, PassResult, Value};

pub(crate) fn compute_exit_values(function: &mut Function, context: &mut Context) -> PassResult {
    for_innermost(function, context, |function, mut induction, around| {
        let target = around.target;
        let uses = around.uses(function);
        let is_idle = |&(counter, _): &(Value, Evolution)| {
            let is_step = |op| only_computes(function, target, op);
            let (phi, mut value) = (phi_of(function, counter), counter);
            loop {
                let mut readers =
                    induction.ops(function).filter(|&op| function.source_values(op).any(|read| read == value));
                match (readers.next(), readers.next()) {
                    (Some(op), None) if op == phi => return value != counter,
                    (Some(op), None) if is_step(op) && uses[value] == 1 => value = function.result(op),
                    _ => return false,
                }
            }
        };
        let idle: Vec<_> = induction.counters.iter().filter(|counter| is_idle(counter)).cloned().collect();
        let is_counted = !idle.is_empty()
            && !induction.has_side_exits(function)
            && !target.has_rigid_edges(function, induction.entry);
        let Some(count) = is_counted.then(|| induction.trip_count(function, target)).flatten() else { return false };
        let before = preheader(function, target, &mut induction);
        let trips = count.as_linear().unwrap_or_else(|| {
            Linear::unknown(Unknown::Value(Emitter::new(function, target, before).trips(&count)), count.bits())
        });
        for (counter, Evolution { start, step }) in idle {
            let Some(moved) = step.times(&trips).filter(|_| step.bits == trips.bits) else { continue };
            let mut emitter = Emitter::new(function, target, before);
            let last = emitter.linear(&start.plus(1, &moved));
            let last = emitter.held(last);
            replace_next(function, &induction, counter, last);
        }
        true
    })
}

fn replace_next(function: &mut Function, induction: &Induction, counter: Value, last: Value) {
    let [_, next] = induction.first_and_next(function, phi_of(function, counter));
    let step = function.definition(next);
    induction.blocks.iter().for_each(|&block| function[block].ops.retain(|&op| Some(op) != step));
    function.replace(next, last);
}
