//! A rough timing of a loop's body on a machine with no limit but latency, for deciding what is worth doing.
//!
//! The body runs a few times over, with counters and invariants ready at once. What a recurrence feeds gets later in
//! each round, and the rest does not.

use super::induction::Induction;
use crate::Target;
use crate::ir::{Function, Op, Value};
use rustc_hash::FxHashMap;

/// Enough for a value that takes two iterations to come round.
const ROUNDS: usize = 5;

pub(crate) struct Timing {
    /// When each value is ready, in each round.
    rounds: [FxHashMap<Value, u32>; ROUNDS],
}

impl Timing {
    /// The φ-functions in `free` count as counters do.
    pub fn of(function: &Function, target: &Target, induction: &Induction, free: &[Value]) -> Timing {
        Timing::with(function, induction, free, |op, source| target.latency(function, op, source))
    }

    /// The same with other latencies, for a pass that knows what it will make of some operations.
    pub fn with(
        function: &Function,
        induction: &Induction,
        free: &[Value],
        latency: impl Fn(Op, usize) -> u32,
    ) -> Timing {
        let mut rounds: [FxHashMap<Value, u32>; ROUNDS] = Default::default();
        let phis = function.phis(induction.header);
        let is_free = |value| free.contains(&value) || induction.counters.iter().any(|counter| counter.0 == value);
        for round in 0..ROUNDS {
            for &phi in phis.iter().filter(|&&phi| round > 0 && !is_free(function.result(phi))) {
                let ready = rounds[round - 1].get(&induction.first_and_next(function, phi)[1]).copied();
                rounds[round].insert(function.result(phi), ready.unwrap_or(0));
            }
            let times = &mut rounds[round];
            for op in induction.ops(function).skip(phis.len()) {
                let sources = function.sources(op).iter().enumerate();
                let through = |(index, source): (usize, &crate::ir::Operand)| {
                    source.value().and_then(|source| times.get(&source)).unwrap_or(&0) + latency(op, index)
                };
                let ready = sources.map(through).max().unwrap_or(0);
                times.extend(function.result_values(op).map(|result| (result, ready)));
            }
        }
        Timing { rounds }
    }

    /// When a value is ready, once the loop is under way.
    pub fn ready(&self, value: Value) -> u32 {
        self.rounds[ROUNDS - 1].get(&value).copied().unwrap_or(0)
    }

    /// By how many cycles each iteration delays a value.
    pub fn delay(&self, value: Value) -> f32 {
        self.ready(value).saturating_sub(self.rounds[ROUNDS - 3].get(&value).copied().unwrap_or(0)) as f32 / 2.0
    }

    /// The cycles for each iteration that the longest recurrence through registers takes.
    pub fn recurrence(&self) -> f32 {
        self.rounds[0].keys().map(|&value| self.delay(value)).fold(0.0, f32::max)
    }

    /// The length of one iteration alone.
    pub fn depth(&self) -> u32 {
        self.rounds[0].values().copied().max().unwrap_or(0)
    }
}
