//! Pruned SSA construction: turns stack slots, and so the builder's variables, into values.
//!
//! ```text
//! left:  store $v, %a
//! right: store $v, %b      =>      join: %x = phi left: %a, right: %b
//! join:  %x = load $v
//! ```
//!
//! Follows Cytron et al., "Efficiently Computing Static Single Assignment Form and the Control Dependence Graph" (1991);
//! a φ-function goes only where its variable is live. A read that no write reaches gives zero. If so many
//! variables are live at once that this would take quadratic time, the least used stay in memory.
//!
//! In a large function, threads share the variables to place φ-functions, and the dominator tree to rename, after Singer
//! and Ward, "Parallelizing the Construction of Static Single Assignment Form". They only read the function and hand
//! back lists. Values and operations are made on one thread, in the order of the variables, so the result is the same
//! on any number of threads, numbering included.

mod place;
mod rename;
#[cfg_attr(not(test), expect(dead_code, reason = "the loop tools copy only closed loops, which need no repair"))]
mod repair;
#[cfg(test)]
mod tests;
mod variables;
mod workers;

use crate::analysis::{CROWD, Dominators, Frontiers};
use crate::edit::Context;
use crate::ir::{Function, Op, Opcode, PassResult, Stage};
use variables::Variables;
use workers::FunctionThreads;

/// A function with fewer edges is allowed as much work as one with so many.
const LEAST_EDGES: usize = 1024;

/// Whether construction would share a function among threads, if it had them.
pub(crate) fn wants_threads(function: &Function, parallel_from: usize) -> bool {
    function.stage == Stage::Portable && !function.slots.is_empty() && function.op_count() >= parallel_from
}

pub(crate) fn promote_slots(function: &mut Function, context: &mut Context) -> PassResult {
    if function.slots.is_empty() {
        return Ok(());
    }
    let is_shared = wants_threads(function, context.parallel_from);
    let workers = if is_shared { FunctionThreads::of_this_pool() } else { FunctionThreads::ALONE };
    let pointer = context.isa.abi.pointer;
    let find_variables =
        || Variables::of(function, pointer).filter(|_| !function.all_ops().any(returns_twice(function)));
    let study_graph = || {
        let dominators = Dominators::of(function);
        (Frontiers::of(function, &dominators), dominators)
    };
    // A thread that would be idle studies the graph before it is known that there are variables.
    let (variables, graph) = workers.join(find_variables, || workers.are_several().then(study_graph));
    let Some(mut variables) = variables else { return Ok(()) };
    let (frontiers, dominators) = graph.unwrap_or_else(study_graph);
    let mut find_places = |variables: &Variables, most_edges| {
        place::find_places(function, variables, &frontiers, workers, &mut context.statistics.joins, most_edges)
    };
    let edges: usize = function.layout.iter().map(|&block| function[block].predecessors.len()).sum();
    let places = find_places(&variables, CROWD * edges.max(LEAST_EDGES)).or_else(|| {
        variables = variables.without_crowds(function);
        find_places(&variables, usize::MAX)
    });
    let places = places.expect("there was no limit");
    let phis = place::make_phis(function, &variables, &places);
    rename::rename(function, &dominators, &variables, &phis, workers);
    Ok(())
}

/// A second return comes by no edge of the graph, so only memory can carry a variable to it.
fn returns_twice(function: &Function) -> impl Fn(Op) -> bool {
    |op| matches!(function[op].opcode, Opcode::Call(call) if function[call].returns_twice)
}
