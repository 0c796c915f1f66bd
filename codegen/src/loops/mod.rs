//! Loop transformations in SSA form, on the facts that [`Induction`] finds.

mod accumulators;
pub(crate) mod assume;
pub(crate) mod bounds;
mod circular;
mod copy;
mod emit;
pub(crate) mod exit_values;
pub(crate) mod flatten;
pub(crate) mod overlap;
pub(crate) mod post_increment;
pub(crate) mod ration;
pub(crate) mod reassociate;
pub(crate) mod scalar_replace;
pub(crate) mod strength;
mod timing;
pub(crate) mod unroll;

pub(crate) use copy::{Renaming, Shape, add_phi, repeat_body};
pub(crate) use emit::Emitter;

use crate::Target;
use crate::analysis::{Dominators, Induction, Loops, has_cycle};
use crate::ir::{Block, Function, Op, Value};
use crate::opt::dead_code;
use crate::pipeline::{Context, Outcome};
use cranelift_entity::EntitySet;

/// Gives each innermost loop, and whether another is around it, to `transform`. That says whether it changed the loop,
/// and may leave the layout stale and dead code behind. Gives whether any loop changed.
fn transform_innermost(
    function: &mut Function,
    context: &mut Context,
    transform: impl FnMut(&mut Function, &Target, Induction, bool) -> bool,
) -> Result<bool, crate::pipeline::Failure> {
    transform_chosen(function, context, |_, _| true, transform)
}

/// The same, but analyses only the loops whose blocks, the header first, `is_chosen` accepts.
fn transform_chosen(
    function: &mut Function,
    context: &mut Context,
    is_chosen: impl Fn(&Function, &[Block]) -> bool,
    mut transform: impl FnMut(&mut Function, &Target, Induction, bool) -> bool,
) -> Result<bool, crate::pipeline::Failure> {
    if !has_cycle(function) {
        return Ok(false);
    }
    let loops = Loops::of(function, &Dominators::of(function));
    let mut outer = EntitySet::new();
    outer.extend(loops.all.values().filter_map(|data| data.parent));
    let (mut changed, blocks) = (false, function.blocks.len());
    for (id, data) in loops.all.iter().filter(|&(id, _)| !outer.contains(id)) {
        if is_chosen(function, &loops.order[data.span.clone()])
            && let Some(induction) = Induction::of(function, context.target, &loops, id)
        {
            changed |= transform(function, context.target, induction, data.parent.is_some());
        }
    }
    if function.blocks.len() > blocks {
        function.order_blocks();
    }
    if changed {
        function.resolve_aliases();
        dead_code::remove(function, context)?;
    }
    Ok(changed)
}

/// [`transform_innermost`] as the whole of a pass.
fn for_innermost(
    function: &mut Function,
    context: &mut Context,
    transform: impl FnMut(&mut Function, &Target, Induction, bool) -> bool,
) -> Outcome {
    transform_innermost(function, context, transform).map(drop)
}

/// A block that runs just before a loop, and if its edges allow it, only then.
fn preheader(function: &mut Function, target: &Target, induction: &mut Induction) -> Block {
    if function[induction.entry].successors.len() > 1 && !target.has_rigid_edges(function, induction.entry) {
        induction.entry = function.split_edge(induction.entry, induction.header);
    }
    induction.entry
}

/// Adds a φ-function to a loop's header. `next` makes the value for the next iteration from it, in the latch.
fn add_recurrence(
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
fn set_next(function: &mut Function, induction: &Induction, value: Value, next: Value) {
    let (phi, edge) = (phi_of(function, value), function.predecessor_index(induction.header, induction.latch));
    function.sources_mut(phi)[edge] = next.into();
}

fn phi_of(function: &Function, value: Value) -> Op {
    function.definition(value).expect("a φ-function defines it")
}
