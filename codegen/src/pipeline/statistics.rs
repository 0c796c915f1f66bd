//! What a compilation measures.

use super::passes::PASSES;
use crate::technique::TechniqueCounts;
use std::time::Duration;

/// Times and counts, summed over functions.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Statistics {
    /// Each pass, in order, with the time that all threads spent in it.
    pub passes: Vec<(&'static str, Duration)>,
    /// The copies that isolate φ-functions and tied operands.
    pub copies_inserted: u64,
    /// The moves that coalescing left of them.
    pub copies_remaining: u64,
    /// The stores to spill slots that the allocator added.
    pub spills: u64,
    /// The loads from spill slots that the allocator added.
    pub reloads: u64,
    /// What the passes `memory` and `hoist-loads` did.
    pub memory: crate::memory::clients::MemoryCounts,
    /// Each innermost loop, if the pass `pipeline` has run.
    pub loops: Vec<super::loop_report::LoopReport>,
    /// Each module on which the pass `points-to` has run.
    pub points_to: Vec<crate::memory::points_to::PointsToReport>,
    /// On Hexagon, the time that the code is expected to take. It is zero on other targets.
    pub estimate: Estimate,
    /// What [`Options::validate`](crate::Options::validate) covered.
    pub validation: crate::validate::Validation,
    /// The work of placing φ-functions. It depends on how many threads shared a function.
    #[doc(hidden)]
    pub joins: crate::ssa::JoinCounts,
    /// What the sparse analyses removed or proved.
    #[doc(hidden)]
    pub sparse: crate::opt::fold::SparseCounts,
    pub(crate) techniques: TechniqueCounts,
}

/// Packets and stalls for one call of each function, with each block weighed by its estimated frequency.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The packets that run.
    pub packets: f64,
    /// The cycles in which a packet waits for a result, by Fascine's model of the core's latencies.
    pub stalls: f64,
}

impl std::ops::AddAssign for Estimate {
    fn add_assign(&mut self, other: Estimate) {
        self.packets += other.packets;
        self.stalls += other.stalls;
    }
}

impl Default for Statistics {
    fn default() -> Statistics {
        let passes = PASSES.iter().map(|pass| (pass.name, Duration::ZERO)).collect();
        Statistics {
            passes,
            copies_inserted: 0,
            copies_remaining: 0,
            spills: 0,
            reloads: 0,
            loops: Vec::new(),
            points_to: Vec::new(),
            estimate: Estimate::default(),
            validation: Default::default(),
            joins: Default::default(),
            memory: Default::default(),
            sparse: Default::default(),
            techniques: Default::default(),
        }
    }
}

impl Statistics {
    /// For the passes that have several techniques: the pass, the technique, and how often it was used.
    #[doc(hidden)]
    pub fn techniques(&self) -> impl Iterator<Item = (&'static str, &'static str, u64)> {
        self.techniques.named()
    }

    /// Adds the figures of another compilation.
    pub fn add(&mut self, other: &Statistics) {
        for ((_, sum), (_, time)) in self.passes.iter_mut().zip(&other.passes) {
            *sum += *time;
        }
        self.copies_inserted += other.copies_inserted;
        self.copies_remaining += other.copies_remaining;
        self.sparse.add(&other.sparse);
        self.techniques.add(&other.techniques);
        self.spills += other.spills;
        self.reloads += other.reloads;
        self.memory.add(&other.memory);
        self.joins.add(&other.joins);
        self.estimate += other.estimate;
        self.validation.add(&other.validation);
        self.loops.extend_from_slice(&other.loops);
        self.points_to.extend_from_slice(&other.points_to);
    }
}
