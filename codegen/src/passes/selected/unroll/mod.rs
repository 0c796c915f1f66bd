//! Unrolling, by the factor that gives the fewest cycles for each iteration.
//!
//! Needs machine SSA, and takes counted loops of one block. A pipelined loop takes a whole number of cycles, so one
//! that needs a cycle and a half of some unit gains from two copies. So does one whose branch is not free, and one whose
//! sum can then be [split](accumulators). The iterations that are left over run in a second loop.

mod accumulators;

use crate::Target;
use crate::analysis::{Dependences, Induction, Timing, TripCount};
use crate::edit::loops::{ClosedLoop, Renaming, may_grow, phi_of, repeat_body, transform_chosen};
use crate::edit::{Context, Technique, TechniqueCounts};
use crate::ir::{Block, Function, LoopHints, Op, Opcode, PassResult};
use crate::machine::{Behaviour, RegisterBudget, Workload, expected_trips};
use accumulators::Accumulator;
use fascine_regalloc::CopyKind;

/// What the tests round an unrolled loop cost.
const TEST_CYCLES: f32 = 5.0;
/// A larger factor must leave no more than this share of the cycles, to pay for its code and its registers.
const WORTH_GROWING: f32 = 0.92;
/// The most operations that a hint can ask for.
const MOST_REQUESTED: usize = 4000;

pub(crate) fn unroll_loops(function: &mut Function, context: &mut Context) -> PassResult {
    transform_chosen(function, context, may_grow, |function, induction, around| {
        let target = around.target;
        if induction.blocks.len() > 1 || !ClosedLoop::fits(function, target, &induction) {
            return false;
        }
        let uses = around.uses(function);
        let accumulators = accumulators::find(function, target, &induction, uses);
        let (body, count) =
            (IterationCost::of(function, target, &induction, &accumulators), induction.trip_count(function, target));
        let copies = count
            .as_ref()
            .map_or(1, |count| body.best_factor(target, function[induction.header].hints, count, around.is_nested));
        let interval = body.interval(target, copies);
        if copies == 1 && accumulators.iter().all(|sum| sum.ways(1, interval) == 1) {
            return false;
        }
        let (mut shape, renaming) = ClosedLoop::of(function, &induction);
        if let Some(count) = count.filter(|_| copies > 1) {
            unroll(function, target, &mut shape, &count, copies, around.techniques);
        }
        for sum in &accumulators {
            let ways = sum.ways(copies, interval);
            around.techniques.count_if(ways > 1, Technique::SplitAccumulator);
            accumulators::split(function, target, &shape, renaming.of(sum.value), ways);
        }
        true
    })
    .map(drop)
}

/// What one iteration needs, apart from what a group of them needs only once.
struct IterationCost {
    workload: Workload,
    /// The steps that stay, once for each group.
    steps: u32,
    recurrence: f32,
    /// The longest latency of one link of a sum, below which no splitting can go.
    link: u32,
    depth: u32,
}

impl IterationCost {
    fn of(function: &Function, target: &Target, induction: &Induction, accumulators: &[Accumulator]) -> IterationCost {
        let (isa, ops) = (target.isa(), &function[induction.header].ops);
        let timing =
            Timing::of(function, target, induction, &accumulators.iter().map(|sum| sum.value).collect::<Vec<_>>());
        let recurrence = timing.recurrence().max(memory_recurrence(function, target, induction.header, timing.depth()));
        let link = accumulators.iter().map(|sum| sum.latency).max().unwrap_or(1);
        let mut body =
            IterationCost { workload: Workload::default(), steps: 0, recurrence, link, depth: timing.depth() };
        let branch = function.terminator(induction.header);
        let mut control: Vec<Op> =
            function.source_values(branch).filter_map(|test| function.definition(test)).chain([branch]).collect();
        let steps = induction.counters.iter().filter(|(_, moves)| moves.step.as_number().is_some());
        for (counter, _) in steps {
            let next = induction.first_and_next(function, phi_of(function, *counter))[1];
            let reads = |op: &&Op| function.source_values(**op).any(|source| source == *counter || source == next);
            let is_data = |&op: &Op| {
                target.behaviour(function, op) == Behaviour::Pure
                    && function[op].opcode != Opcode::Phi
                    && !control.contains(&op)
                    && function.definition(next) != Some(op)
            };
            if !ops.iter().filter(reads).any(is_data) {
                let is_pointer = ops.iter().filter(reads).any(|&op| target.behaviour(function, op) != Behaviour::Pure);
                body.steps += u32::from(is_pointer && target.stepping_rows().is_empty());
                control.extend(function.definition(next));
            }
        }
        for op in ops.iter().filter(|op| !control.contains(op)) {
            // A half of a pair is mostly read where it is.
            if let Opcode::Machine(row) = function[*op].opcode
                && !matches!(target.facts(row).copy, Some(CopyKind::Low | CopyKind::High))
            {
                body.workload.add_row(&isa.pipeline, &isa[row], 1);
            }
        }
        body
    }

    /// The cycles for a group of iterations, once the loop is pipelined.
    fn interval(&self, target: &Target, copies: u32) -> u32 {
        let pipeline = &target.isa().pipeline;
        let pays_for_branch = u32::from(target.loop_rows().set_ups.is_empty());
        let mut group = self.workload.times(copies);
        group.words += self.steps + pays_for_branch;
        let issue = group.issue_cycles(pipeline).ceil() as u32 + pays_for_branch * pipeline.taken_branch;
        issue.max(group.divider).max((self.recurrence * copies as f32).ceil() as u32).max(self.link)
    }

    fn best_factor(&self, target: &Target, hints: LoopHints, count: &TripCount, is_nested: bool) -> u32 {
        let known = count.as_number().map(|trips| trips.min(u32::MAX.into()) as u32);
        if let Some(asked) = hints.unroll.filter(|&asked| asked != u32::MAX) {
            let most = (MOST_REQUESTED / (self.workload.words as usize + 1)) as u32;
            return asked.min(most).min(known.unwrap_or(u32::MAX)).max(1);
        }
        let trips = expected_trips(known, hints, is_nested);
        let cycles = |copies: u32| {
            let left_over =
                |iterations: f32| TEST_CYCLES + self.depth as f32 + iterations * self.interval(target, 1) as f32;
            let overhead = match known.or(hints.trips_multiple) {
                _ if copies == 1 => 0.0,
                Some(multiple) if multiple.is_multiple_of(copies) => 1.0,
                _ => left_over(0.5),
            };
            (trips as f32 / copies as f32) * self.interval(target, copies) as f32 + self.depth as f32 + overhead
        };
        // Overlapped, about every second operation has a value on its way.
        let room = 2 * RegisterBudget::of(target.isa(), target.isa().abi.pointer).for_one_pass() as u32;
        let factors =
            [2, 4, 8].into_iter().filter(|&copies| 2 * copies <= trips && copies * self.workload.words <= room);
        factors
            .filter(|_| hints.interval.is_none())
            .fold(1, |best, copies| if cycles(copies) < WORTH_GROWING * cycles(best) { copies } else { best })
    }
}

/// Takes a store that a later iteration's load must wait for to come a whole iteration's length after that load.
fn memory_recurrence(function: &Function, target: &Target, block: Block, depth: u32) -> f32 {
    let ops = &function[block].ops;
    let of_kind = |kind| (0..ops.len()).filter(move |&index| target.behaviour(function, ops[index]) == kind);
    let dependences = Dependences::of(function, target, block, ops);
    let pairs = of_kind(Behaviour::Store).flat_map(|store| of_kind(Behaviour::Load).map(move |load| (store, load)));
    let nearest = pairs.filter_map(|(store, load)| dependences.distance(store, load)).min();
    nearest.map_or(0.0, |distance| (depth + 1) as f32 / distance.max(1) as f32)
}

fn unroll(
    function: &mut Function,
    target: &Target,
    shape: &mut ClosedLoop,
    count: &TripCount,
    copies: u32,
    techniques: &mut TechniqueCounts,
) {
    techniques.count(Technique::UnrolledBody);
    let (block, groups) = (shape.header(), shape.group(function, target, count, copies, |_| None));
    techniques.count_if(groups.has_remainder, Technique::UnrollRemainder);
    function[block].hints.unroll = Some(1);
    let last = repeat_body(function, block, copies, Renaming::default());
    function.phis(shape.exit).to_vec().into_iter().for_each(|phi| last.rename_sources(function, phi));
    shape.stop_after(function, target, groups.count);
}
