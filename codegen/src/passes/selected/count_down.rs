//! Gives each loop whose trip count is known on entry a counter of its own, and ends it in the row that decrements and
//! branches. Needs machine SSA.
//!
//! No later pass has to know about hardware loops: those take over such counters only once registers are allocated.

use crate::Target;
use crate::analysis::{Dominators, Induction, Loops, has_cycle};
use crate::edit::{Context, Emitter, Technique, preheader, remove_dead_code};
use crate::ir::{Block, Function, Opcode, Operand, Outcome, Value};
use crate::machine::base_and_offset;
use cranelift_entity::SecondaryMap;
use fascine_isa::Operator;

pub(crate) fn count_down(function: &mut Function, context: &mut Context) -> Outcome {
    let target = context.target;
    let Some(row) = target.loop_rows().count_down.filter(|_| has_cycle(function)) else { return Ok(()) };
    let ty = target.isa()[row].outputs[0].value.ty();
    let dominators = Dominators::of(function);
    let loops = Loops::of(function, &dominators);
    let counted: Vec<_> = (loops.all.keys())
        .filter_map(|id| {
            let induction = Induction::of(function, target, &loops, id)?;
            let count = induction.trip_count(function, target).filter(|count| count.bits() == ty.bits())?;
            // Across a call the counter would cost a saved register.
            let is_suited = !induction.ops(function).any(|op| target.is_call(function, op))
                && function.results(function.terminator(induction.latch)).is_empty()
                && !target.has_rigid_edges(function, induction.entry)
                && (!target.isa().traits.zero_count_runs_once
                    || induction.cannot_wrap(function, target, &dominators, &count));
            is_suited.then_some((induction.header, induction.latch, count))
        })
        .collect();
    let mut single_blocks = Vec::new();
    for &(header, latch, ref count) in &counted {
        context.statistics.techniques.count(Technique::CountDown);
        let entry = preheader(function, header, latch);
        let mut emitter = Emitter::new(function, target, entry);
        let trips = emitter.trips(count);
        let trips = emitter.held(trips);
        let [counter, left] = [(); 2].map(|()| function.new_value(ty));
        let sources = function[header].predecessors.iter().map(|&from| if from == latch { left } else { trips });
        let phi = function.new_op(Opcode::Phi, &[counter.into()], &sources.map(Operand::from).collect::<Vec<_>>());
        function[header].ops.insert(0, phi);
        function.rewrite(function.terminator(latch), Opcode::Machine(row), &[left.into()], &[counter.into()]);
        single_blocks.extend((header == latch).then_some((header, entry, trips)));
        if function[latch].successors[0] != header {
            function.swap_successors(latch);
        }
        if let Some(trips) = count.as_number().and_then(|trips| u32::try_from(trips).ok()) {
            function[header].hints.most_trips = Some(trips);
            function[header].hints.least_trips = (header == latch).then_some(trips);
        }
    }
    if counted.is_empty() {
        return Ok(());
    }
    function.order_blocks();
    remove_dead_code(function, context)?;
    let mut last_values = SecondaryMap::new();
    for (header, entry, trips) in single_blocks {
        let idle = idle_counters(function, target, header, entry, trips);
        context.statistics.techniques.count_if(!idle.is_empty(), Technique::IdleCounter);
        for (value, last) in idle {
            last_values[value] = Some((header, last));
        }
    }
    if last_values.values().all(Option::is_none) {
        return Ok(());
    }
    function.for_each_op(|function, block, op| {
        for value in function.sources_mut(op).iter_mut().filter_map(Operand::value_mut) {
            *value = last_values[*value].filter(|&(header, _)| header != block).map_or(*value, |(_, last)| last);
        }
    });
    remove_dead_code(function, context)
}

/// The induction variables of a one-block loop that only the code after it needs, each with its last value, which is
/// computed before the loop.
fn idle_counters(
    function: &mut Function,
    target: &Target,
    header: Block,
    entry: Block,
    trips: Value,
) -> Vec<(Value, Value)> {
    let (ty, mut found) = (function.ty(trips), Vec::new());
    let [from_entry, from_itself] = [entry, header].map(|from| function.predecessor_index(header, from));
    for phi in function.phis(header).to_vec() {
        let (old, first, new) =
            (function.result(phi), function.source(phi, from_entry), function.source(phi, from_itself));
        let Some(op) = function.definition(new).filter(|&op| target.is_function_of_sources(function, op)) else {
            continue;
        };
        let (Opcode::Machine(row), &[Operand::Value(base), Operand::Imm(step)]) =
            (function[op].opcode, function.sources(op))
        else {
            continue;
        };
        let (row, reads) = (&target.isa()[row], function[header].ops.iter().flat_map(|&op| function.source_values(op)));
        if (base, function.ty(old)) == (old, ty)
            && matches!(&row.outputs[..], [sum] if base_and_offset(row, &sum.value).is_some())
            && reads.filter(|&value| value == old || value == new).count() == 2
        {
            let mut emitter = Emitter::new(function, target, entry);
            let distance = emitter.with(Operator::Mul, trips, step);
            let last = emitter.apply(Operator::Add, first, distance);
            found.extend([(new, last), (old, emitter.with(Operator::Add, last, -step))]);
        }
    }
    found
}
