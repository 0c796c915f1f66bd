//! Gives each loop whose trip count is known on entry a counter of its own, and ends it in the row that decrements and
//! branches. Needs machine SSA.
//!
//! No later pass has to know about hardware loops: those take over such counters only once registers are allocated.

use crate::analysis::{Dominators, Induction, Loops, has_cycle};
use crate::edit::{Context, Emitter, Technique, preheader, remove_dead_code};
use crate::ir::{Function, Opcode, Operand, PassResult};

pub(crate) fn count_down(function: &mut Function, context: &mut Context) -> PassResult {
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
    remove_dead_code(function, context)
}
