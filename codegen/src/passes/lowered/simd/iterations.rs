//! Loops: how many iterations to do at once, and the control flow that lets a body do that many.
//!
//! Takes counted loops of one block. The loop itself runs the whole groups of iterations, and a copy the rest.

use super::alignment::Promise;
use super::graph::{ValueGraph, Variation};
use super::run::{Carried, StraightCode, is_plain};
use super::{MOST_OPERATIONS, alignment};
use crate::Target;
use crate::analysis::{Induction, Timing, TripCount};
use crate::edit::loops::{ClosedLoop, LoopContext};
use crate::edit::{Emitter, Technique, TechniqueCounts};
use crate::ir::{Block, Function, Op, Opcode};
use crate::machine::{PackedRows, SHORT_LOOP, expected_trips};
use fascine_isa::Operator::*;

/// What the tests round a loop cost, and each iteration that is left over and so overlaps no other.
const TEST_CYCLES: f32 = 3.0;
const LEFT_OVER_CYCLES: f32 = 4.0;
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
        rows: &PackedRows,
        induction: &Induction,
        around: &LoopContext,
    ) -> Option<Grouping> {
        let (target, uses) = (around.target, around.uses(function));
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
        let trips = expected_trips(known, hints, around.is_nested);
        // A sum can be split, so its additions bound nothing.
        let is_sum = |op: Op| matches!(function[op].opcode, Opcode::Compute(Add | Sub));
        let latency = |op, source| if is_sum(op) { 0 } else { target.latency(function, op, source) };
        let floor = Timing::with(function, induction, &[], latency).recurrence();
        let fits = |copies: u32| copies <= trips && copies as usize * function[block].ops.len() <= MOST_OPERATIONS;
        let is_short = count.as_number().is_some_and(|trips| trips <= SHORT_LOOP) && hints.unroll.is_none();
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
        let has_reduction = function.phis(induction.header).len() > induction.counters.len();
        techniques.count_if(has_reduction, Technique::GroupedReduction);
        let (mut shape, _) = ClosedLoop::of(function, induction);
        let is_aligned = |before: &mut Emitter| alignment::test(&self.promises, before);
        let groups = shape.group(function, target, &self.count, self.copies.into(), is_aligned);
        let remainder = if self.promises.is_empty() { Technique::GroupRemainder } else { Technique::AlignmentTest };
        techniques.count_if(groups.has_remainder, remainder);
        shape.stop_after(function, target, groups.count);
    }
}

/// How many iterations it takes to fill a register pair from the narrowest stream.
fn widest_group(function: &Function, target: &Target, induction: &Induction) -> u32 {
    let steps = induction.ops(function).filter_map(|op| induction.address(function, target, op)?.step.as_number());
    steps.map(i64::unsigned_abs).filter(|step| matches!(step, 1 | 2 | 4)).min().map_or(1, |step| 8 / step as u32)
}
