//! What a compilation measures.

use super::technique::TechniqueCounts;
use crate::machine::Estimate;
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
    pub memory: MemoryCounts,
    /// Each innermost loop, if the pass `pipeline` has run.
    pub loops: Vec<crate::ir::LoopReport>,
    /// Each module on which the pass `points-to` has run.
    pub points_to: Vec<PointsToReport>,
    /// On Hexagon, the time that the code is expected to take. It is zero on other targets.
    pub estimate: Estimate,
    /// What [`Options::validate`](crate::Options::validate) covered.
    pub validation: Validation,
    /// The work of placing φ-functions. It depends on how many threads shared a function.
    #[doc(hidden)]
    pub joins: crate::analysis::JoinCounts,
    /// What the sparse analyses removed or proved.
    #[doc(hidden)]
    pub sparse: SparseCounts,
    pub(crate) techniques: TechniqueCounts,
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

/// What the clients of memory SSA did.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct MemoryCounts {
    /// The loads that gave way to a value that was loaded or stored before.
    pub loads_removed: u64,
    /// The stores that nothing could read.
    pub stores_removed: u64,
    /// The loads that left a loop.
    pub loads_moved: u64,
    /// The stores that left a loop.
    pub stores_moved: u64,
}

impl MemoryCounts {
    pub(crate) fn add(&mut self, other: &MemoryCounts) {
        self.loads_removed += other.loads_removed;
        self.stores_removed += other.stores_removed;
        self.loads_moved += other.loads_moved;
        self.stores_moved += other.stores_moved;
    }
}

/// What points-to analysis found in one module.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct PointsToReport {
    /// The pointers and words of memory that have a set of targets.
    pub nodes: usize,
    /// The functions, variables, slots and calls that allocate.
    pub objects: usize,
    /// Those of them whose address gets where the analysis cannot follow.
    pub escaped: usize,
    /// The pieces that known offsets cut the objects into.
    pub fields: usize,
    /// How many times a target went along a constraint. If it is above the budget, the analysis gave up.
    pub work: u64,
    /// The work that a module of this size is allowed.
    pub budget: u64,
    /// The loads and stores.
    pub accesses: usize,
    /// Those of them of which every target is known.
    pub known_accesses: usize,
    /// The calls.
    pub calls: usize,
    /// Those of them that cannot write all that their function's loads and stores touch.
    pub narrowed_calls: usize,
}

/// What the sparse analyses removed or proved.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct SparseCounts {
    pub constants: u64,
    pub branches: u64,
    pub masks: u64,
    pub extensions: u64,
    /// Selects, minima and the like.
    pub choices: u64,
    /// Those of the masks and extensions that changed only bits which nothing demands.
    pub undemanded: u64,
    pub bounded_loops: u64,
    pub hoisted_divisions: u64,
}

impl SparseCounts {
    pub(crate) fn add(&mut self, other: &SparseCounts) {
        self.constants += other.constants;
        self.branches += other.branches;
        self.masks += other.masks;
        self.extensions += other.extensions;
        self.choices += other.choices;
        self.undemanded += other.undemanded;
        self.bounded_loops += other.bounded_loops;
        self.hoisted_divisions += other.hoisted_divisions;
    }
}

/// What validation has covered.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Validation {
    /// The functions that some pass changed.
    pub functions: u64,
    /// Those of them for which an input was found.
    pub functions_run: u64,
    /// The inputs on which every version of a function ran.
    pub inputs: u64,
    /// Each pass that changed or made a loop.
    pub passes: Vec<LoopsReached>,
}

impl Validation {
    /// The loops that changed. A loop counts once for each pass that changed it.
    pub fn loops_changed(&self) -> u64 {
        self.passes.iter().map(|loops| loops.changed).sum()
    }

    /// How many of those ran.
    pub fn loops_reached(&self) -> u64 {
        self.passes.iter().map(|loops| loops.reached).sum()
    }

    pub(crate) fn add(&mut self, other: &Validation) {
        self.functions += other.functions;
        self.functions_run += other.functions_run;
        self.inputs += other.inputs;
        other.passes.iter().for_each(|&loops| self.add_loops(loops));
    }

    pub(crate) fn add_loops(&mut self, loops: LoopsReached) {
        match self.passes.iter_mut().find(|known| known.pass == loops.pass) {
            Some(known) => {
                (known.changed, known.reached) = (known.changed + loops.changed, known.reached + loops.reached)
            }
            None if loops.changed > 0 => self.passes.push(loops),
            None => {}
        }
    }
}

/// The loops that one pass changed or made.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LoopsReached {
    /// The pass's name.
    pub pass: &'static str,
    /// How many there were.
    pub changed: u64,
    /// How many of them ran, as that pass left them.
    pub reached: u64,
}
