//! Looks for scenarios that reach as much of a function as they can, in the manner of a coverage-guided fuzzer.
//!
//! Each attempt is played on the last version, which has the loops and the paths that all passes added. One that takes an
//! edge a new number of times is kept, and varied in its turn. Aliasing takes no edge of its own, so the first scenario, and
//! the first to go round each loop several times, are also tried with each two pointers equal and overlapping.
//!
//! The search depends only on the function, so it repeats.

use super::coverage::Coverage;
use super::recipe::{Inlet, Pick, Recipe, Signal, signal};
use super::record::{Invented, Recording, record};
use super::replay::replay;
use super::roles::Influence;
use super::scenario::Scenario;
use super::shadow::Shadow;
use super::subject::Subject;
use crate::interpret::Isolated;
use crate::ir::{Block, Stage};
use fascine_isa::sign_extend;
use fastrand::Rng;
use rustc_hash::FxHashSet;

/// The first attempts give all counts each of these: none, the smallest, and both sides of the usual group sizes.
const FIRST_COUNTS: [u32; 14] = [1, 2, 3, 0, 4, 5, 6, 7, 8, 9, 12, 16, 17, 33];
// The budgets were set on CMSIS-DSP, where twice as much reaches under one loop in a hundred more.
/// The work of one run, and of a few that are given more.
const MOST_WORK_IN_RUN: u64 = 12_000;
const MOST_WORK_IN_LONG_RUN: u64 = 150_000;
/// The work of all runs, for each loop and one more.
const WORK_FOR_EACH_LOOP: u64 = 60_000;
const MOST_WORK: u64 = 3_000_000;
/// What setting up a run counts as.
const WORK_OF_ATTEMPT: u64 = 40;
/// The attempts that may find nothing new in a row, for each loop and one more.
const PATIENCE: usize = 24;
/// Both work and patience are this many times more while some loop has not been entered.
const PERSISTENCE: u64 = 6;
/// The distances, in elements, at which two pointers are tried, and how many such tries one scenario gets.
const OVERLAPS: [i32; 5] = [0, 1, -1, 2, -3];
const MOST_OVERLAPS: usize = 30;

pub(super) struct Found {
    pub scenario: Scenario,
    pub invented: Vec<Invented>,
}

/// If the last version departs from some scenario, the search ends there, and gives that one first.
pub(super) fn search(subject: &Subject, last: &Isolated, headers: &[Block]) -> Vec<Found> {
    let mut search = InputSearch {
        subject,
        last,
        dice: Rng::with_seed(0),
        of_original: Coverage::default(),
        of_last: Coverage::default(),
        parents: Vec::new(),
        found: Vec::new(),
        repeated: FxHashSet::default(),
        work: 0,
        has_differed: false,
    };
    let size = headers.len() + 1;
    let mut attempts_in_vain = 0;
    for attempt in 0.. {
        let is_complete = headers.iter().all(|&header| search.of_last.has_entered(header));
        let factor = if is_complete { 1 } else { PERSISTENCE };
        let has_tired = attempts_in_vain >= PATIENCE * size.min(16) * factor as usize;
        if search.has_differed || has_tired || search.work > (WORK_FOR_EACH_LOOP * size as u64 * factor).min(MOST_WORK)
        {
            break;
        }
        let recipe = match FIRST_COUNTS.get(attempt) {
            Some(&count) => Recipe::new(count, &mut search.dice),
            None => search.next_recipe(),
        };
        let is_long = !is_complete && attempt % 16 == 15;
        let is_new =
            search.attempt(recipe, if is_long { MOST_WORK_IN_LONG_RUN } else { MOST_WORK_IN_RUN }, Overlaps::Untried);
        attempts_in_vain = if is_new { 0 } else { attempts_in_vain + 1 };
    }
    search.found
}

struct InputSearch<'a> {
    subject: &'a Subject<'a>,
    last: &'a Isolated<'a>,
    dice: Rng,
    /// It counts runs that gave no scenario too, since they can lead to one.
    of_original: Coverage,
    of_last: Coverage,
    parents: Vec<Parent>,
    found: Vec<Found>,
    /// The edges of the original that have been repeated with overlapping pointers.
    repeated: FxHashSet<(Block, Block)>,
    work: u64,
    has_differed: bool,
}

#[derive(PartialEq)]
enum Overlaps {
    Untried,
    Tried,
}

struct Parent {
    recipe: Recipe,
    invented: Vec<Invented>,
    work: u64,
}

impl InputSearch<'_> {
    /// Whether it reached anything new.
    fn attempt(&mut self, recipe: Recipe, most_work: u64, overlaps_are: Overlaps) -> bool {
        let Recording { mut scenario, invented, edges, calls, work } = record(self.subject, &recipe, most_work);
        self.work += WORK_OF_ATTEMPT + work;
        let mut is_new = self.of_original.add(&edges);
        if scenario.is_none() && calls > 0 {
            // All that came before the last call stands, if that does not return.
            let shorter = record(self.subject, &Recipe { last_call: calls, ..recipe.clone() }, most_work);
            self.work += shorter.work;
            scenario = shorter.scenario;
        }
        let mut deserves_overlaps = false;
        if let Some(scenario) = scenario {
            let known = self.repeated.len();
            self.repeated.extend(edges.repeated());
            deserves_overlaps = self.repeated.len() > known || self.found.is_empty();
            let played = replay(self.subject, self.last, &scenario);
            let found = Found { scenario, invented: invented.clone() };
            match played {
                Ok(edges) if self.of_last.add(&edges) || is_new => {
                    self.found.push(found);
                    is_new = true;
                }
                Ok(_) => {}
                Err(_) => {
                    self.found.insert(0, found);
                    self.has_differed = true;
                }
            }
        }
        if deserves_overlaps && overlaps_are == Overlaps::Untried {
            for overlap in overlaps(&invented, &mut self.dice) {
                if self.has_differed || self.work > MOST_WORK {
                    break;
                }
                let mut overlapping = recipe.clone();
                overlapping.picks.push(overlap);
                self.attempt(overlapping, MOST_WORK_IN_RUN.min(2 * work), Overlaps::Tried);
            }
        }
        if is_new {
            self.parents.push(Parent { recipe, invented, work });
        }
        is_new
    }

    fn next_recipe(&mut self) -> Recipe {
        let dice = &mut self.dice;
        if dice.u8(..8) == 0 {
            return any_recipe(dice);
        }
        // Of two parents, one of them recent, mostly the quicker.
        let count = self.parents.len();
        let [any, recent] = [0, count.saturating_sub(4)].map(|first| &self.parents[dice.usize(first..count)]);
        let parent = if any.work < recent.work && dice.u8(..3) > 0 { any } else { recent };
        let mut recipe = parent.recipe.clone();
        if dice.u8(..4) == 0 {
            (recipe.seed, recipe.signal) = (dice.u64(..), Recipe::new(0, dice).signal);
        }
        for _ in 0..[1, 1, 2, 3][dice.usize(..4)] {
            recipe.picks.extend(variation(self.subject, &parent.invented, dice));
        }
        recipe
    }
}

/// Picks that each bring two pointers together, of which at least one is stored through.
fn overlaps(invented: &[Invented], dice: &mut Rng) -> Vec<(Inlet, Option<u32>, Pick)> {
    let is_pointer = |each: &&Invented| each.request.occurrence == 0 && matches!(each.value.shadow, Shadow::Fixed(_));
    let pointers: Vec<&Invented> = invented.iter().filter(is_pointer).take(MOST_OVERLAPS).collect();
    let mut picks = Vec::new();
    for (index, later) in pointers.iter().enumerate() {
        for earlier in pointers[..index].iter().filter(|earlier| earlier.is_written || later.is_written) {
            let near = |elements| Pick::Near(earlier.request.inlet, elements * element_bytes(earlier, later));
            picks.extend(OVERLAPS.map(|elements| (later.request.inlet, None, near(elements))));
        }
    }
    dice.shuffle(&mut picks);
    picks.truncate(MOST_OVERLAPS);
    picks
}

/// A distance that keeps both of two pointers aligned.
fn element_bytes(first: &Invented, second: &Invented) -> i32 {
    first.align.max(second.align).min(64) as i32
}

fn any_recipe(dice: &mut Rng) -> Recipe {
    let count = any_count(dice).clamp(0, 40) as u32;
    let mut recipe = Recipe { is_uniform: dice.u8(..4) == 0, ..Recipe::new(count, dice) };
    if dice.bool() {
        // All in one array, equal or in order, as the two ends of a range are.
        recipe.pointers = Pick::AfterLast(dice.i32(0..=8) << dice.u32(0..=4));
    }
    if dice.u8(..6) == 0 {
        recipe.origin = (1 << [7, 8, 15, 16, 31, 32][dice.usize(..6)]) - i128::from(dice.u32(0..=count + 1));
    }
    recipe
}

/// A trip count that is small, or next to a power of two.
fn any_count(dice: &mut Rng) -> i128 {
    match dice.u8(..8) {
        0..=2 => dice.i128(0..=4),
        3..=5 => dice.i128(0..=20),
        6 => (1 << dice.u32(3..=6)) + dice.i128(-1..=3),
        _ => (1 << dice.u32(2..=8)) + dice.i128(-1..=1),
    }
}

/// Another pick for one of the values that a run was given.
fn variation(subject: &Subject, invented: &[Invented], dice: &mut Rng) -> Option<(Inlet, Option<u32>, Pick)> {
    // Those of a loop's later iterations would drown the rest.
    let is_early = |each: &&Invented| each.request.occurrence == 0;
    let steering = invented.iter().filter(|each| each.request.role != Influence::Data);
    let candidates: Vec<&Invented> = match dice.u8(..8) {
        0 => invented.iter().collect(),
        1 | 2 => steering.rev().take(6).collect(),
        3 | 4 => steering.filter(is_early).filter(|each| each.request.role != Influence::Pointer).collect(),
        _ => steering.filter(is_early).collect(),
    };
    let chosen = dice.choice(candidates)?;
    let request = chosen.request;
    let could_be_either = subject.function().stage > Stage::Portable && request.ty == subject.target.isa().abi.pointer;
    let is_pointer = (request.role == Influence::Pointer) != (could_be_either && dice.u8(..4) == 0);
    let pick = if is_pointer {
        other_pointer(subject, chosen, invented, dice)
    } else {
        Pick::Number(other_number(subject, chosen, invented, dice)?)
    };
    let occurrence = (request.occurrence > 0 || dice.bool()).then_some(request.occurrence);
    Some((request.inlet, occurrence, pick))
}

fn other_pointer(subject: &Subject, chosen: &Invented, invented: &[Invented], dice: &mut Rng) -> Pick {
    let before = invented.iter().take_while(|each| each.request.inlet != chosen.request.inlet);
    let earlier: Vec<&Invented> = before.filter(|each| matches!(each.value.shadow, Shadow::Fixed(_))).collect();
    let may_be_null = subject.roles.compared_with(chosen.request.value).contains(&0);
    match (dice.u8(..10), dice.choice(earlier)) {
        (0..=2, _) if may_be_null => Pick::Number(0),
        (3, _) => Pick::Variable(dice.usize(..64)),
        (4..=9, Some(other)) => {
            let elements = [0, dice.i32(-2..=2), dice.i32(-8..=8), dice.i32(0..=40)][dice.usize(..4)];
            Pick::Near(other.request.inlet, elements * element_bytes(chosen, other))
        }
        _ => Pick::Apart(dice.i32(0..8) * element_bytes(chosen, chosen)),
    }
}

fn other_number(subject: &Subject, chosen: &Invented, invented: &[Invented], dice: &mut Rng) -> Option<i128> {
    let (ty, roles) = (chosen.request.ty, &subject.roles);
    let number = |each: &Invented| sign_extend(each.value.bits, each.request.ty.bits());
    let nudge = [0, 0, 1, -1][dice.usize(..4)];
    let compared = roles.compared_with(chosen.request.value);
    Some(match dice.u8(..16) {
        _ if ty.is_float() => signal([Signal::Quiet, Signal::Noise, Signal::Clipping][dice.usize(..3)], ty, dice),
        0..=4 if !compared.is_empty() => dice.choice(compared)?.wrapping_add(nudge),
        5 if !roles.numbers.is_empty() => dice.choice(&roles.numbers)?.wrapping_add(nudge),
        6 | 7 => number(chosen).wrapping_add([1, -1, 2, 4][dice.usize(..4)]),
        8 | 9 => {
            let counts: Vec<&Invented> = invented.iter().filter(|each| each.request.role == Influence::Count).collect();
            number(dice.choice(counts)?).wrapping_add(nudge)
        }
        10 => -any_count(dice),
        11 => signal(Signal::Clipping, ty, dice),
        _ => any_count(dice),
    })
}
