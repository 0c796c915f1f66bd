//! The test before a loop that lets it use wide accesses, on a machine that needs them aligned.
//!
//! A *stream* is the accesses of a loop at constant distances from each other. If a group of iterations moves it by a
//! multiple of a size, and the lowest address of the first group is one too, so is that of every group.

use super::graph::ValueGraph;
use super::plan::PackedCode;
use crate::Target;
use crate::analysis::{Induction, Linear};
use crate::edit::Emitter;
use crate::ir::{Function, Op, Value};
use fascine_isa::Condition;
use fascine_isa::Operator::{And, Or};

/// Of the widest access.
const WIDEST_LOG2: u32 = 3;

/// In the first iteration of each group, the address of `op` plus `distance` is a multiple of two to the `log2`.
#[derive(Clone)]
pub(super) struct Promise {
    pub op: Op,
    pub distance: i64,
    pub log2: u8,
    /// That address in the first group.
    start: Linear,
}

/// All that a test could promise for groups of `copies` iterations, one for each stream.
pub(super) fn possible(function: &Function, target: &Target, induction: &Induction, copies: u32) -> Vec<Promise> {
    let mut streams: Vec<(Promise, i64)> = Vec::new();
    for op in induction.ops(function) {
        let Some(address) = induction.address(function, target, op) else { continue };
        let Some(step) = address.step.as_number().filter(|&step| step != 0) else { continue };
        let distance = step.min(0) * i64::from(copies - 1);
        let log2 = (step * i64::from(copies)).trailing_zeros().min(WIDEST_LOG2) as u8;
        let promise = Promise { op, distance, log2, start: address.start.offset(distance) };
        let gap = |other: &Promise| promise.start.distance_from(&other.start);
        match streams.iter_mut().find(|(other, by)| *by == step && gap(other).is_some()) {
            Some((lowest, _)) if gap(lowest) < Some(0) => *lowest = promise,
            Some(_) => {}
            None => streams.push((promise, step)),
        }
    }
    streams.into_iter().map(|(promise, _)| promise).collect()
}

/// As much of the promises as a plan relies on.
pub(super) fn needed(promises: &[Promise], graph: &ValueGraph, plan: &PackedCode) -> Vec<Promise> {
    let uses = plan.uses(graph);
    let loads = uses.iter().filter(|&(_, &count)| count > 0).filter_map(|(node, _)| Some(graph.as_load(node)?.site));
    let mut widened: Vec<_> = loads.chain(plan.stores.iter().map(|store| store.site)).collect();
    widened.retain(|site| site.bytes.ilog2() > site.access.align_log2.into());
    let weakened = |promise: &Promise| {
        let base = graph.memory.first_bases[&promise.op];
        let widest = widened.iter().filter(|site| site.base == base).map(|site| site.bytes).max()?;
        Some(Promise { log2: promise.log2.min(widest.ilog2() as u8), ..promise.clone() })
    };
    promises.iter().filter_map(weakened).collect()
}

/// An `i1` that is set if the promises hold. `None` if there are none.
pub(super) fn test(promises: &[Promise], before: &mut Emitter) -> Option<Value> {
    let mut excess = None;
    for log2 in 1..=WIDEST_LOG2 as u8 {
        let alike = promises.iter().filter(|promise| promise.log2 == log2);
        let starts: Vec<Value> = alike.map(|promise| before.linear(&promise.start)).collect();
        if let Some(all) = starts.into_iter().reduce(|a, b| before.apply(Or, a, b)) {
            let low_bits = before.with(And, all, (1 << log2) - 1);
            excess = Some(excess.map_or(low_bits, |others| before.apply(Or, others, low_bits)));
        }
    }
    excess.map(|excess| before.compare_with(Condition::Eq, excess, 0))
}
