//! The tools of loop transformations in SSA form, on the facts that [`Induction`] finds.

mod copy;
mod groups;
mod innermost;

pub(crate) use copy::{ClosedLoop, Renaming, add_phi, repeat_body};
pub(crate) use innermost::{LoopContext, for_innermost, may_grow, transform_chosen};

use super::emitter::Emitter;
use crate::Target;
use crate::analysis::Induction;
use crate::ir::{Block, Function, Op, Opcode, Operand, Value};
use crate::machine::Behaviour;

/// A block that runs just before a loop, and if its edges allow it, only then.
pub(crate) fn preheader(function: &mut Function, target: &Target, induction: &mut Induction) -> Block {
    if function[induction.entry].successors.len() > 1 && !target.has_rigid_edges(function, induction.entry) {
        induction.entry = function.split_edge(induction.entry, induction.header);
    }
    induction.entry
}

/// Adds a φ-function to a loop's header. `next` makes the value for the next iteration from it, in the latch.
pub(crate) fn add_recurrence(
    function: &mut Function,
    target: &Target,
    induction: &Induction,
    first: Value,
    next: impl FnOnce(&mut Emitter, Value) -> Value,
) -> Value {
    let first = Emitter::new(function, target, induction.entry).held(first);
    let value = add_phi(function, induction.header, &[first, first]);
    let next = next(&mut Emitter::new(function, target, induction.latch), value);
    set_next(function, induction, value, next);
    value
}

/// Changes what a φ-function of the header is in the next iteration.
pub(crate) fn set_next(function: &mut Function, induction: &Induction, value: Value, next: Value) {
    let (phi, edge) = (phi_of(function, value), function.predecessor_index(induction.header, induction.latch));
    function.sources_mut(phi)[edge] = next.into();
}

/// Whether an operation gives one value and does nothing else, so that it can go once another gives that value.
pub(crate) fn only_computes(function: &Function, target: &Target, op: Op) -> bool {
    target.behaviour(function, op) == Behaviour::Pure
        && function[op].opcode != Opcode::Phi
        && matches!(function.results(op), [Operand::Value(_)])
}

pub(crate) fn phi_of(function: &Function, value: Value) -> Op {
    function.definition(value).expect("a φ-function defines it")
}
