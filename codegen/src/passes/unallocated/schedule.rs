//! Scheduling before allocation, when only true dependences bind. It keeps the order and forgets the cycles.
//!
//! After Goodman and Hsu, "Code Scheduling and Register Allocation in Large Basic Blocks" (1988): once nearly all the
//! registers of a bank are live, an operation that would need another waits for its turn in the old order.

use crate::analysis::Liveness;
use crate::analysis::schedule::{Clock, DependenceGraph, Pressure, Schedule, place, regions};
use crate::edit::Context;
use crate::ir::{Failure, Function, PassResult};
use crate::{Target, verify};

pub(crate) fn reorder(function: &mut Function, context: &mut Context) -> PassResult {
    let schedule = decide(function, context.target);
    if context.verifies {
        verify::order(function, context.target, &schedule).map_err(Failure::Internal)?;
    }
    for (block, issues) in schedule.iter().filter(|(_, issues)| !issues.is_empty()) {
        function[block].ops.clear();
        function[block].ops.extend(issues.iter().map(|issue| issue.op));
    }
    Ok(())
}

pub(super) fn decide(function: &Function, target: &Target) -> Schedule {
    let liveness = Liveness::of(function, |_| true);
    let (mut graph, mut schedule, mut pressure) =
        (DependenceGraph::default(), Schedule::new(), Pressure::new(function, target.isa()));
    let mut issues = Vec::new();
    for &block in &function.layout {
        if function.is_planned(block) {
            schedule[block]
                .extend(function[block].ops.iter().map(|&op| crate::analysis::schedule::Issue { op, cycle: 0 }));
            continue;
        }
        liveness.live_out(block).iter().for_each(|&value| pressure.set_live(value, true));
        // Backwards, so that what is live after each region is known.
        for region in regions(function, target, &function[block].ops).rev() {
            graph.build(function, target, region);
            let at_start = pressure.rewind(region);
            place(&mut graph, target.isa(), &mut Clock::default(), &mut pressure, &mut issues);
            at_start.into_iter().for_each(|(value, is_live)| pressure.set_live(value, is_live));
            schedule[block].extend(issues.drain(..).rev());
        }
        schedule[block].reverse();
        let touched = function[block].ops.iter().flat_map(|&op| function.source_values(op));
        touched.chain(liveness.live_out(block).iter().copied()).for_each(|value| pressure.set_live(value, false));
    }
    schedule
}
