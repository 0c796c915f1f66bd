//! Loop-invariant code motion: an operation that cannot trap moves out of the loops that its sources are outside of, to
//! the place that runs least often. A division moves as far as the ranges of its operands show that it cannot trap.

use crate::Target;
use crate::analysis::sparse::{Analysis, Numbers, Solved, SplitGraph, divides_safely, numbers};
use crate::analysis::{Dominators, Flow, Loop, Loops, read_in_place};
use crate::edit::Context;
use crate::ir::{Block, Function, Op, Opcode, PassResult, Value, side_table};
use crate::machine::Behaviour;
use cranelift_entity::SecondaryMap;
use fascine_isa::Expr;

/// How many loops an operation leaves at most, which keeps the pass linear in a deep nest.
const MOST_LEVELS: usize = 32;

pub(crate) fn hoist_invariants(function: &mut Function, context: &mut Context) -> PassResult {
    let target = context.target;
    if !add_preheaders(function, target) {
        return Ok(());
    }
    let Flow { dominators, loops, frequencies } = Flow::of(function, context.isa);
    let read_in_place = read_in_place(function);
    let ceilings = safe_divisions(function, target, &loops);
    let mut homes: SecondaryMap<Value, Option<Block>> = side_table(function.value_count());
    function.retain_ops(|function, block, op| {
        let mut best = block;
        let mut around = loops.around(block).filter(|_| {
            (target.behaviour(function, op) == Behaviour::Pure || ceilings[op].is_some())
                && target.is_function_of_sources(function, op)
                && (!target.is_constant(function, op) || read_in_place.contains(function.result(op)))
        });
        let mut levels = 0..MOST_LEVELS;
        while let Some(id) = around
            && levels.next().is_some()
            && function.source_values(op).all(|source| homes[source].is_some_and(|home| !loops.contains(id, home)))
            && ceilings[op].is_none_or(|ceiling| id <= ceiling)
            && let Some(before) = dominators.parent(loops.all[id].header)
        {
            // What a terminator defines is not yet there before it.
            if frequencies[before] < frequencies[best] && function.results(function.terminator(before)).is_empty() {
                best = before;
            }
            around = loops.all[id].parent;
        }
        function.result_values(op).for_each(|result| homes[result] = Some(best));
        if best != block {
            context.statistics.sparse.hoisted_divisions += u64::from(ceilings[op].is_some());
            let end = function[best].ops.len() - 1;
            function[best].ops.insert(end, op);
        }
        best == block
    });
    Ok(())
}

/// For each division of values from outside its loop: the outermost loop before which it cannot trap.
fn safe_divisions(function: &Function, target: &Target, loops: &Loops) -> SecondaryMap<Op, Option<Loop>> {
    let in_loops = || loops.order.iter().filter_map(|&block| Some((block, loops.around(block)?)));
    let ops = || in_loops().flat_map(|(block, id)| function[block].ops.iter().map(move |&op| (op, block, id)));
    let mut divisions: Vec<_> =
        ops().filter(|&(op, ..)| target.behaviour(function, op) == Behaviour::Partial).collect();
    let (mut ceilings, mut homes) = (SecondaryMap::new(), SecondaryMap::<Value, Option<Block>>::new());
    if !divisions.is_empty() {
        // A constant is the same wherever it is made.
        let variables = ops().filter(|&(op, ..)| !target.is_constant(function, op));
        variables.for_each(|(op, block, _)| function.result_values(op).for_each(|value| homes[value] = Some(block)));
    }
    let is_invariant =
        |op, id| function.source_values(op).all(|source| homes[source].is_none_or(|home| !loops.contains(id, home)));
    divisions.retain(|&(op, _, id)| is_invariant(op, id));
    if divisions.is_empty() {
        return ceilings;
    }
    let graph = SplitGraph::of(function, target, numbers::RANGE_STRATEGY);
    let solved = Solved::new(&Numbers, function, target, &graph);
    for (op, _, innermost) in divisions {
        let Opcode::Machine(row) = function[op].opcode else { continue };
        let is_safe_before = |&id: &Loop| {
            let number = |tree: &Expr| match (tree, graph.dominators().parent(loops.all[id].header)) {
                (&Expr::Input(index, ty), Some(before))
                    if let Some(value) = function.sources(op)[usize::from(index)].value() =>
                {
                    solved.at(before, value, ty)
                }
                _ => Numbers.unknown(tree.ty()),
            };
            is_invariant(op, id) && divides_safely(&target.isa()[row], number)
        };
        ceilings[op] =
            std::iter::successors(Some(innermost), |&id| loops.all[id].parent).take_while(is_safe_before).last();
    }
    ceilings
}

/// Gives each loop that is entered by one side of a branch a block there. Returns whether there is any loop.
fn add_preheaders(function: &mut Function, target: &Target) -> bool {
    let (dominators, before) = (Dominators::of(function), function.blocks.len());
    let mut has_loop = false;
    for header in function.layout.clone() {
        let predecessors = &function[header].predecessors;
        if !predecessors.iter().any(|&from| dominators.dominates(header, from)) {
            continue;
        }
        has_loop = true;
        let mut entries = predecessors.iter().copied().filter(|&from| !dominators.dominates(header, from));
        if let (Some(only), None) = (entries.next(), entries.next())
            && function[only].successors.len() > 1
            && !target.has_rigid_edges(function, only)
        {
            function.split_edge(only, header);
        }
    }
    if function.blocks.len() > before {
        function.order_blocks();
    }
    has_loop
}
