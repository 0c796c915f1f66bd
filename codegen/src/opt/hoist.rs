//! Loop-invariant code motion: an operation that cannot trap moves out of the loops that its sources are outside of, to
//! the place that runs least often.

use crate::Target;
use crate::analysis::{Dominators, Flow};
use crate::ir::{Block, Function, Opcode, Operand, Value, side_table};
use crate::pipeline::{Context, Outcome};
use crate::target::Behaviour;
use cranelift_entity::{EntitySet, SecondaryMap};

pub(crate) fn hoist_invariants(function: &mut Function, context: &mut Context) -> Outcome {
    let target = context.target;
    if !add_preheaders(function, target) {
        return Ok(());
    }
    let Flow { dominators, loops, frequencies } = Flow::of(function, context.isa);
    let read_in_place = read_in_place(function);
    let mut homes: SecondaryMap<Value, Option<Block>> = side_table(function.value_count());
    function.retain_ops(|function, block, op| {
        let mut best = block;
        let mut around = loops.around(block).filter(|_| {
            target.behaviour(function, op) == Behaviour::Pure
                && target.is_function_of_sources(function, op)
                && (!target.is_constant(function, op) || read_in_place.contains(function.result(op)))
        });
        while let Some(id) = around
            && function.source_values(op).all(|source| homes[source].is_some_and(|home| !loops.contains(id, home)))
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
            let end = function[best].ops.len() - 1;
            function[best].ops.insert(end, op);
        }
        best == block
    });
    Ok(())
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

/// The values that some instruction reads from whatever register they are in. Hoisting any other constant would only
/// leave a move in its place.
pub(crate) fn read_in_place(function: &Function) -> EntitySet<Value> {
    let mut values = EntitySet::new();
    for op in function.all_ops().filter(|&op| function[op].opcode != Opcode::Phi) {
        let free = function.sources(op).iter().filter(|source| matches!(source, Operand::Value(_)));
        values.extend(free.filter_map(|source| source.value()));
    }
    values
}
