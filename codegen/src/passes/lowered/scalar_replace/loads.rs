//! Chooses the loads to replace: those of available elements, nearest first, while registers last.
//!
//! A load whose element was touched `d` iterations ago needs `d` elements carried round the back edge, and each of those
//! needs a value for the first iteration. That is loaded before the loop only if the original is sure to touch it too.

use super::array_ssa::{ArrayName, ArraySsa};
use super::arrays::{Arrays, Reference, expanded};
use super::pressure::SpareRegisters;
use super::subscripts::{Subscripts, available};
use super::{FEWEST_TRIPS, most_trips, peel};
use crate::Target;
use crate::analysis::{Induction, TripCount};
use crate::ir::{Block, Function, Op};
use crate::machine::Behaviour;

/// How many operations before the loop are searched for loads of its first elements.
const LOOK_BACK: usize = 64;
/// Pipelining cannot rename away the moves of a longer one, and then runs out of registers. Its loads are cheaper.
const LONGEST_WINDOW: u32 = 8;

/// A load of an available element. The nearest sort first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct RedundantLoad {
    /// How many iterations ago the element was touched.
    distance: u32,
    array: usize,
    name: ArrayName,
    subscript: i64,
}

pub(super) enum Decision<'a> {
    Keep,
    Replace(Vec<ArrayReplacement<'a>>),
    /// Some first elements may not be loaded until this many iterations have touched them.
    Peel(TripCount, u32),
}

/// What to do with one array.
pub(super) struct ArrayReplacement<'a> {
    pub form: ArraySsa<'a>,
    /// The names that the loads to be replaced make.
    pub replaced: Vec<ArrayName>,
    pub carried: Subscripts<First>,
}

/// Where the first iteration gets a carried element.
#[derive(Clone, Copy)]
pub(super) enum First {
    /// A load before the loop has it.
    Loaded(Op),
    Load,
    /// The original touches it only if it gets to this iteration, and nothing reads it sooner. A loop that is shorter
    /// loads the element that the same reference touches first.
    LoadFor {
        iteration: u32,
    },
}

/// `peeled` iterations have run just before the loop.
pub(super) fn decide<'a>(
    function: &Function,
    target: &Target,
    induction: &Induction,
    arrays: &'a Arrays,
    peeled: u32,
) -> Decision<'a> {
    let mut plans = Vec::new();
    let mut available_at_header = Vec::new();
    let mut redundant = Vec::new();
    for array in arrays.all.iter().filter(|array| array.loads > 0 && array.loads + array.stores > 1) {
        let form = ArraySsa::of(function, induction, array, &arrays.references);
        let mut sets = available(&form);
        redundant.extend(redundant_loads(&form, &sets, plans.len(), moves_worth_a_load(target, induction)));
        available_at_header.push(sets.swap_remove(ArraySsa::HEADER));
        plans.push(ArrayReplacement { form, replaced: Vec::new(), carried: Subscripts::new() });
    }
    if redundant.is_empty()
        || most_trips(function, target, induction) < FEWEST_TRIPS
        || target.has_rigid_edges(function, induction.entry)
    {
        return Decision::Keep;
    }
    redundant.sort_unstable();
    let start = Start::of(function, target, induction, peeled);
    let peelable = peel::count_if_worthwhile(function, target, induction).filter(|_| peeled == 0);
    let mut room = SpareRegisters::of(function, target, induction, arrays);
    let mut iterations_to_peel = 0;
    for load in redundant {
        let plan = &mut plans[load.array];
        let first_values = start.first_values(&plan.form, &available_at_header[load.array], load);
        let is_possible = first_values.is_some() || peelable.is_some();
        if !is_possible || !room.take(plan.form.array.ty, plan.more_registers_for(load)) {
            continue;
        }
        match first_values {
            Some(values) => {
                values.into_iter().for_each(|(subscript, first)| plan.carried.set(subscript, first));
                plan.replaced.push(load.name);
            }
            None => iterations_to_peel = load.distance,
        }
    }
    plans.retain(|plan| !plan.replaced.is_empty());
    match peelable {
        Some(count) if iterations_to_peel > 0 => Decision::Peel(count, iterations_to_peel),
        _ if plans.is_empty() => Decision::Keep,
        _ => Decision::Replace(plans),
    }
}

/// The loads of one array that are worth replacing. One that may wait for a store always is.
fn redundant_loads(form: &ArraySsa, sets: &[Subscripts<u32>], array: usize, farthest: u32) -> Vec<RedundantLoad> {
    let is_written = form.array.stores > 0;
    let mut loads = Vec::new();
    for (name, before, reference, subscript) in form.elements() {
        if let Some(distance) = sets[before].get(subscript)
            && !reference.writes
            && (is_written || distance <= farthest)
        {
            loads.push(RedundantLoad { distance, array, name, subscript });
        }
    }
    if is_written || longest_window(&loads, form.array.step) <= LONGEST_WINDOW { loads } else { Vec::new() }
}

/// For how many iterations an element would go from one load's register to the next.
fn longest_window(loads: &[RedundantLoad], step: i64) -> u32 {
    let feeder = |load: &RedundantLoad| {
        let subscript = load.subscript + i64::from(load.distance) * step;
        loads.iter().copied().find(|other| other.distance > 0 && other.subscript == subscript)
    };
    let chain = |load| std::iter::successors(Some(load), feeder).take(LONGEST_WINDOW as usize + 1);
    loads.iter().map(|&load| chain(load).map(|link| link.distance).sum()).max().unwrap_or(0)
}

impl RedundantLoad {
    /// The subscripts that go round the back edge for it: its own, then that of its next iteration, and so on.
    fn carried(self, step: i64) -> impl Iterator<Item = i64> {
        (0..i64::from(self.distance)).map(move |ahead| self.subscript + ahead * step)
    }
}

impl ArrayReplacement<'_> {
    fn more_registers_for(&self, load: RedundantLoad) -> usize {
        match load.distance {
            // Within one iteration, too, the element waits in a register.
            0 => 1,
            _ => load.carried(self.form.array.step).filter(|&subscript| self.carried.get(subscript).is_none()).count(),
        }
    }
}

/// Each carried element costs a move in every iteration, unless pipelining renames that away.
fn moves_worth_a_load(target: &Target, induction: &Induction) -> u32 {
    match target.isa() {
        isa if isa.traits.issues_out_of_order => 2,
        isa if isa.pipeline.issue_width == 1 && induction.blocks.len() > 1 => 0,
        _ => u32::MAX,
    }
}

/// What the original is sure to touch as the loop starts.
struct Start<'a> {
    function: &'a Function,
    target: &'a Target,
    induction: &'a Induction,
    /// The loads before the loop that no store follows.
    loaded: Vec<Reference>,
    /// The blocks that an iteration runs once it has begun.
    certain: Vec<Block>,
    /// How many iterations are sure to run.
    least_trips: u64,
    /// Whether code before the loop can tell how many will.
    is_counted: bool,
    /// How many have run just before the loop.
    peeled: u32,
}

impl<'a> Start<'a> {
    fn of(function: &'a Function, target: &'a Target, induction: &'a Induction, peeled: u32) -> Start<'a> {
        let only_predecessor =
            |&block: &Block| Some(&function[block].predecessors).filter(|all| all.len() == 1).map(|all| all[0]);
        let earlier = std::iter::successors(Some(induction.entry), only_predecessor).take(LOOK_BACK);
        let earlier = earlier.flat_map(|block| function[block].ops.iter().rev().skip(1).map(move |&op| (block, op)));
        let leaves_memory = |&(_, op): &(Block, Op)| {
            !matches!(target.behaviour(function, op), Behaviour::Store | Behaviour::Barrier)
                && !function[op].access.is_ordered()
        };
        let loaded = earlier.take(LOOK_BACK).take_while(leaves_memory);
        let loaded = loaded.filter_map(|(block, op)| Reference::of(function, target, block, op)).collect();

        let stays = |block: &&Block| function[**block].successors.iter().all(|next| induction.blocks.contains(next));
        let until_exit = induction.blocks.iter().take_while(stays).count() + 1;
        let mut certain = induction.unavoidable_blocks(function);
        certain.retain(|block| induction.blocks.iter().take(until_exit).any(|early| early == block));
        let count = peel::count(function, target, induction);
        let promised = function[induction.header].hints.least_trips.filter(|_| count.is_some()).map(u64::from);
        let least_trips = count.as_ref().and_then(TripCount::as_number).or(promised).unwrap_or(0).max(1);
        Start { function, target, induction, loaded, certain, least_trips, is_counted: count.is_some(), peeled }
    }

    /// Where the first iteration gets each element that is carried for a load. `None` if one may not be loaded.
    fn first_values(
        &self,
        form: &ArraySsa,
        available: &Subscripts<u32>,
        load: RedundantLoad,
    ) -> Option<Vec<(i64, First)>> {
        let first_value = |(subscript, read_in): (i64, u32)| match self.first(form, subscript) {
            Some(loaded @ First::Loaded(_)) => Some((subscript, loaded)),
            _ if available.get(subscript).is_some_and(|ago| ago <= self.peeled) => Some((subscript, First::Load)),
            Some(First::LoadFor { iteration }) if iteration > read_in => None,
            first => Some((subscript, first?)),
        };
        load.carried(form.array.step).zip(0..).map(first_value).collect()
    }

    fn first(&self, form: &ArraySsa, at: i64) -> Option<First> {
        let (array, reader) = (form.array, self.induction.reader(self.function, self.target));
        let subscript = |op| array.subscript_at(&expanded(self.function, self.target, &reader.address(op)?));
        if let Some(load) = self.loaded.iter().find(|load| array.has_shape_of(load) && subscript(load.op) == Some(at)) {
            return Some(First::Loaded(load.op));
        }
        let gaps =
            form.elements().filter(|element| self.certain.contains(&element.2.block)).map(|element| at - element.3);
        let iterations =
            gaps.filter(|gap| gap % array.step == 0).filter_map(|gap| u32::try_from(gap / array.step).ok());
        match iterations.min()? {
            iteration if u64::from(iteration) < self.least_trips => Some(First::Load),
            iteration => self.is_counted.then_some(First::LoadFor { iteration }),
        }
    }
}
