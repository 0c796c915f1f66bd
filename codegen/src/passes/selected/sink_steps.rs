//! Delays the step of a counter until its result is needed.
//!
//! In `*p++` the step comes before the access, so the old and the new pointer overlap, and leaving SSA form would cost a
//! copy in every iteration. Once the step follows the last use of the old value, the two can share a register.

use crate::edit::Context;
use crate::ir::{Function, Op, Opcode, PassResult, Value};
use crate::machine::Behaviour;
use cranelift_entity::{EntitySet, SecondaryMap};

pub(crate) fn sink_steps(function: &mut Function, context: &mut Context) -> PassResult {
    let target = context.target;
    let mut steps = EntitySet::new();
    for phi in function.layout.iter().flat_map(|&block| function.phis(block)) {
        let old = function.result(*phi);
        let is_step = |&op: &Op| {
            target.behaviour(function, op) == Behaviour::Pure
                && target.is_function_of_sources(function, op)
                && function.results(op).len() == 1
                && function.source_values(op).eq([old])
        };
        steps.extend(function.source_values(*phi).filter_map(|source| function.definition(source)).filter(is_step));
    }
    if steps.is_empty() {
        return Ok(());
    }
    // A step reads only a φ-function, so no step waits for another.
    let mut waiting: SecondaryMap<Value, Option<Op>> = SecondaryMap::new();
    for block in function.layout.clone() {
        let (terminator, mut delayed, mut ops) = (function.terminator(block), Vec::new(), Vec::new());
        for op in std::mem::take(&mut function[block].ops) {
            if steps.contains(op) {
                waiting[function.result(op)] = Some(op);
                delayed.push(function.result(op));
                continue;
            }
            if op == terminator {
                ops.extend(delayed.iter().filter_map(|&value| waiting[value].take()));
            } else if function[op].opcode != Opcode::Phi && !delayed.is_empty() {
                ops.extend(function.source_values(op).filter_map(|source| waiting[source].take()));
            }
            ops.push(op);
        }
        function[block].ops = ops;
    }
    Ok(())
}
