//! Complete unrolling: a one-block loop with a small known count becomes straight code, so that the loop around it is
//! the one to be pipelined. Needs lowered code.

use crate::analysis::Induction;
use crate::edit::editor::simplify_operations;
use crate::edit::loops::{LoopContext, Renaming, may_grow, repeat_body, transform_chosen};
use crate::edit::{Context, remove_dead_code};
use crate::ir::{Function, PassResult};
use crate::machine::SHORT_LOOP;
use crate::{Target, edit};

/// The most operations to make of a loop alone, of one inside another, and on request.
const MOST_ALONE: u64 = 64;
const MOST_NESTED: u64 = 256;
const MOST_REQUESTED: u64 = 4000;
/// How many levels of a nest can go.
const MOST_LEVELS: usize = 2;

pub(crate) fn flatten_loops(function: &mut Function, context: &mut Context) -> PassResult {
    for _ in 0..MOST_LEVELS {
        let flatten = |function: &mut Function, induction: Induction, around: LoopContext| {
            let trips = trips_to_flatten(function, around.target, &induction, around.is_nested);
            trips.map(|trips| flatten(function, &induction, trips)).is_some()
        };
        if !transform_chosen(function, context, may_grow, flatten)? {
            break;
        }
        edit::merge_blocks(function);
        simplify_operations(function, context);
        remove_dead_code(function, context)?;
        context.has_changed = true;
    }
    Ok(())
}

fn trips_to_flatten(function: &Function, target: &Target, induction: &Induction, is_nested: bool) -> Option<u64> {
    let block = &function[induction.header];
    let trips = induction.trip_count(function, target)?.as_number().filter(|_| induction.blocks.len() == 1)?;
    let budget = match block.hints.unroll {
        Some(copies) if u64::from(copies) >= trips => MOST_REQUESTED,
        None if trips <= SHORT_LOOP && !block.ops.iter().any(|&op| target.is_call(function, op)) => {
            if is_nested {
                MOST_NESTED
            } else {
                MOST_ALONE
            }
        }
        _ => return None,
    };
    // What an overlap test found holds for one run of the loop, so the loop must stay one.
    let is_tested = block.ops.iter().any(|&op| function[op].access.region.test != 0);
    (trips.saturating_mul(block.ops.len() as u64) <= budget && !is_tested).then_some(trips)
}

fn flatten(function: &mut Function, induction: &Induction, trips: u64) {
    let (block, exit) = (induction.header, induction.exit(function).expect("the loop has a count"));
    let phis = function.phis(block).to_vec();
    let first = phis.iter().map(|&phi| (function.result(phi), induction.first_and_next(function, phi)[0]));
    let first = Renaming(first.collect());
    let last = repeat_body(function, block, trips as u32, first);
    function[block].ops.drain(..phis.len());
    phis.iter().for_each(|&phi| function.replace(function.result(phi), last.of(function.result(phi))));
    function.jump_only_to(block, exit);
    function[block].hints = Default::default();
}
