//! Loops: how many iterations to do at once, and the control flow that lets a body do that many.
//!
//! Takes counted loops of one block. The loop itself runs the whole groups of iterations, and a copy the rest.

use super::alignment::Promise;
use super::graph::{ValueGraph, Variation};
use super::run::{Carried, StraightCode, is_plain};
use super::{MOST_OPERATIONS, alignment};
use crate::Target;
use crate::analysis::{Induction, TripCount};
use crate::edit::loops::ClosedLoop;
use crate::edit::{Emitter, Technique, TechniqueCounts};
use crate::ir::{Block, Function, Op, Opcode, Value};
use crate::machine::PackedRows;
use cranelift_entity::SecondaryMap;
use fascine_isa::Condition;
use fascine_isa::Operator::*;
use rustc_hash::FxHashMap;

/// The count that is assumed of a loop when nothing is known. DSP loops are often this short.
const LIKELY_TRIPS: u32 = 32;
/// What the tests round a loop cost, and each iteration that is left over and so overlaps no other.
const TEST_CYCLES: f32 = 3.0;
const LEFT_OVER_CYCLES: f32 = 4.0;
/// A loop with a known count up to this becomes straight code, so that the loop around it can be pipelined.
const MOST_STRAIGHT_TRIPS: u64 = 16;
/// Each doubling of a group must leave no more than this share of the cycles, to pay for its code and its registers.
const WORTH_DOUBLING: f32 = 0.9;
/// The share of the cycles that a loop behind a test of alignment may take, since the test may well fail.
const WORTH_TESTING: f32 = 0.75;
/// The operations that [`Grouping::prepare`] leaves after the body: a step, a comparison and the branch.
pub(super) const CONTROL_OPERATIONS: usize = 3;

/// The decision to do `copies` iterations at once.
pub(super) struct Grouping {
    count: TripCount,
    pub copies: u8,
    /// What the test before the loop must find.
    pub promises: Vec<Promise>,
}

/// The operations between the φ-functions of a block and its last `control`, if they can be a run.
pub(super) fn body(function: &Function, block: Block, control: usize) -> Option<&[Op]> {
    let ops = &function[block].ops;
    let body = &ops[function.phis(block).len()..ops.len() - control];
    (ops.len() <= MOST_OPERATIONS + control && body.iter().all(|&op| is_plain(function, op))).then_some(body)
}

/// The φ-functions of a block that loops to itself and has one other predecessor.
pub(super) fn carried(function: &Function, block: Block) -> Vec<Carried> {
    let back = function.predecessor_index(block, block);
    let is_outside = |value| function.definition(value).is_none_or(|op| !function[block].ops.contains(&op));
    let carried = |&phi: &Op| {
        let (value, next) = (function.result(phi), function.source(phi, back));
        let step = function.definition(next).filter(|&op| function[op].opcode == Opcode::Compute(Add));
        let counts = step.is_some_and(|op| function.source_values(op).all(|term| term == value || is_outside(term)));
        Carried { value, next, motion: if counts { Variation::Counting } else { Variation::Varying } }
    };
    function.phis(block).iter().map(carried).collect()
}

impl Grouping {
    /// `None` if one iteration at a time is best.
    pub fn choose(
        function: &Function,
        target: &Target,
        rows: &PackedRows,
        induction: &Induction,
        uses: &SecondaryMap<Value, u32>,
    ) -> Option<Grouping> {
        let (block, hints) = (induction.header, function[induction.header].hints);
        let widest = Some(widest_group(function, target, induction)).filter(|&widest| widest > 1)?;
        let count = induction.trip_count(function, target).filter(|_| ClosedLoop::fits(function, target, induction))?;
        let mut run = StraightCode::new(function, body(function, block, 1)?, uses, Some(carried(function, block)));
        // In a group, a φ-function has the value of the first iteration, and anything after the body wants the last.
        let reads = |value| run.ops.iter().flat_map(|&op| function.source_values(op)).filter(|&v| v == value).count();
        if run.carried.iter().flatten().any(|phi| uses[phi.value] as usize > reads(phi.value)) {
            return None;
        }
        let condition = function.source(function.terminator(block), 0);
        run.results.retain(|&result| result != condition || uses[result] > 1);

        let known = count.as_number().map(|trips| trips.min(u32::MAX.into()) as u32);
        let likely = LIKELY_TRIPS.max(hints.least_trips.unwrap_or(0)).min(hints.most_trips.unwrap_or(u32::MAX));
        let (trips, floor) = (known.unwrap_or(likely), recurrence(function, &run));
        let fits = |copies: u32| copies <= trips && copies as usize * function[block].ops.len() <= MOST_OPERATIONS;
        let is_short = count.as_number().is_some_and(|trips| trips <= MOST_STRAIGHT_TRIPS) && hints.unroll.is_none();
        let may_test = target.isa().aligned_access && !is_short;
        let mut cycles = |copies: u32| {
            if may_test && copies > 1 {
                run.promises = alignment::possible(function, target, induction, copies);
            }
            let mut graph = ValueGraph::new(target.isa(), rows);
            let scalar = run.read(function, target, &mut graph, copies as u8);
            let packed = scalar.improved(&mut graph);
            // What unrolling alone would save is no reason to pack.
            let saved = scalar.cycles(&graph) - packed.cycles(&graph);
            let each = (packed.cycles(&graph) / copies as f32).max(floor);
            let overhead = match (known, hints.trips_multiple) {
                (Some(trips), _) => (trips % copies) as f32 * LEFT_OVER_CYCLES,
                (_, multiple) if multiple.unwrap_or(1).is_multiple_of(copies) => 0.0,
                _ => TEST_CYCLES + (copies - 1) as f32 / 2.0 * LEFT_OVER_CYCLES,
            };
            let promises = alignment::needed(&run.promises, &graph, &packed);
            let total = (trips as f32 * each + overhead) / if promises.is_empty() { 1.0 } else { WORTH_TESTING };
            (copies == 1 || saved > 0.0).then_some((total, promises))
        };
        let mut best = (1, cycles(1)?);
        for copies in (1..=widest.ilog2()).map(|power| 1 << power) {
            let cycles = fits(copies).then(|| cycles(copies)).flatten();
            if let Some(better) = cycles.filter(|(cycles, _)| *cycles < WORTH_DOUBLING * best.1.0) {
                best = (copies, better);
            }
        }
        let copies = if is_short && fits(trips) { trips } else { best.0 };
        (best.0 > 1).then_some(Grouping { count, copies: copies as u8, promises: best.1.1 })
    }

    /// Gives the loop a counter of groups, and a second loop for the rest. Its body has yet to be repeated.
    pub fn prepare(
        &self,
        function: &mut Function,
        target: &Target,
        induction: &Induction,
        techniques: &mut TechniqueCounts,
    ) {
        let (block, copies) = (induction.header, i64::from(self.copies));
        let hints = function[block].hints;
        techniques.count_if(function.phis(block).len() > induction.counters.len(), Technique::GroupedReduction);
        let (mut shape, _) = ClosedLoop::of(function, induction);
        let mut before = Emitter::new(function, target, shape.preheader);
        let trips = before.trips(&self.count);
        // These hold for a count of 0 too, which stands for the largest of all.
        let beyond_first = before.with(Add, trips, -copies);
        let further_groups = before.with(DivU, beyond_first, copies);
        let groups = before.with(Add, further_groups, 1);
        let known = self.count.as_number();
        let is_aligned = alignment::test(&self.promises, &mut before);
        let multiple = known.or(hints.trips_multiple.map(u64::from));
        if is_aligned.is_some() || !multiple.is_some_and(|count| count.is_multiple_of(copies as u64)) {
            let has_group = known.is_some() || hints.least_trips.is_some_and(|least| i64::from(least) >= copies);
            let some_here = (!has_group).then(|| before.compare_with(Condition::LeU, beyond_first, -copies));
            let some_here = some_here.into_iter().chain(is_aligned).reduce(|a, b| before.apply(And, a, b));
            let left = before.with(RemU, trips, copies);
            let some_left = before.compare_with(Condition::Ne, left, 0);
            let rest = shape.add_remainder(function, target, some_here, some_left);
            techniques.count(if is_aligned.is_some() { Technique::AlignmentTest } else { Technique::GroupRemainder });
            let rest_hints = &mut function[rest.header()].hints;
            if is_aligned.is_some() {
                // It may have to do all the work.
                (rest_hints.most_trips, rest_hints.no_simd) = (hints.most_trips, true);
            } else if copies == 2 {
                function.jump_only_to(rest.latch(), rest.exit);
                function[rest.header()].hints = Default::default();
            } else {
                (rest_hints.most_trips, rest_hints.unroll) = (Some(copies as u32 - 1), Some(1));
            }
        }
        function[block].hints = hints.requests();
        function[block].hints.most_trips = hints.most_trips.map(|most| (most / copies as u32).max(1));

        shape.stop_after(function, target, groups);
    }
}

/// How many iterations it takes to fill a register pair from the narrowest stream.
fn widest_group(function: &Function, target: &Target, induction: &Induction) -> u32 {
    let steps = induction.ops(function).filter_map(|op| induction.address(function, target, op)?.step.as_number());
    steps.map(i64::unsigned_abs).filter(|step| matches!(step, 1 | 2 | 4)).min().map_or(1, |step| 8 / step as u32)
}

/// A rough bound on an iteration's cycles: the longest chain from a φ-function back to itself. Sums can be split.
fn recurrence(function: &Function, run: &StraightCode) -> f32 {
    let chain = |phi: &Carried| {
        let mut lengths: FxHashMap<Value, u32> = [(phi.value, 0)].into_iter().collect();
        for &op in &run.ops {
            let longest = function.source_values(op).filter_map(|source| lengths.get(&source).copied()).max();
            let own = u32::from(!matches!(function[op].opcode, Opcode::Compute(Add | Sub)));
            lengths.extend(function.result_values(op).zip(longest.map(|longest| longest + own)));
        }
        lengths.get(&phi.next).copied()
    };
    run.carried.iter().flatten().filter_map(chain).max().unwrap_or(0) as f32
}
