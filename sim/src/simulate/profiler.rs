//! The profile: where every cycle of a run went. It counts and does not sample, so its parts add up to the whole.
//!
//! While the program runs, only the cases of `timing` are counted. Each is taken apart into bundles when it first occurs.

use super::block::{Block, ExitKind};
use super::observer::{Code, Observer};
use super::step::State;
use super::timing::{Case, Timing, Wait};
use super::{Cause, Run};
use crate::host::Host;
use crate::profile::{FunctionProfile, LineProfile, LoopProfile, Profile, Tally};
use crate::source_map::SourceLine;
use crate::{Core, Program};
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::cmp::Reverse;
use std::collections::BTreeMap;

impl Core {
    /// Runs a program as [`Core::simulate`] does, and says where its cycles went.
    pub fn profile(&self, program: &Program, host: &mut Host, max_cycles: Option<u64>) -> (Run, Profile) {
        let code = Code::new(self, program);
        let (cases, recent, generation, bundles) = Default::default();
        let mut profiler = Profiler { calls: vec![0; code.words.len()], code, cases, recent, generation, bundles };
        let run = self.observe(program, host, max_cycles, &mut profiler);
        profiler.settle();
        (run, profiler.summarise())
    }
}

struct Profiler<'a> {
    code: Code<'a>,
    cases: IndexMap<Case, Counted, FxBuildHasher>,
    /// For each block and way out of it, the index of its last case.
    recent: Vec<usize>,
    /// That of the timing, in which alone the cases have their meaning.
    generation: u32,
    /// By offset, for the cases that have been settled.
    bundles: FxHashMap<u32, BundleCounts>,
    /// For each word, the calls and returns that went to it.
    calls: Vec<u64>,
}

struct Counted {
    times: u64,
    /// Each bundle's address, its own cycles, and what it waits for.
    bundles: Vec<(u32, u32, Wait)>,
    /// The cycles lost after the last.
    lost: u32,
}

#[derive(Default)]
struct BundleCounts {
    tally: Tally,
    /// For each operation, the cycles for which it held the bundle back.
    waited: Vec<u64>,
}

impl Observer for Profiler<'_> {
    #[inline(always)]
    fn ran(&mut self, block: &Block, state: &State, timing: &Timing, exits: bool) -> Result<(), Cause> {
        let case = timing.case(block, state.nullified, exits);
        match self.recent.get(case.recent_index()).and_then(|&index| self.cases.get_index_mut(index)) {
            Some((known, counted)) if *known == case && self.generation == timing.generation => counted.times += 1,
            _ => self.count(block, state, timing, exits),
        }
        if exits && block.exit.kind == ExitKind::CallOrReturn {
            let word = state.word(block.exit.operand).wrapping_sub(self.code.start) as usize / 4;
            self.calls.get_mut(word).into_iter().for_each(|calls| *calls += 1);
        }
        Ok(())
    }
}

impl Profiler<'_> {
    #[inline(never)]
    fn count(&mut self, block: &Block, state: &State, timing: &Timing, exits: bool) {
        if std::mem::replace(&mut self.generation, timing.generation) != timing.generation {
            self.settle();
        }
        let case = timing.case(block, state.nullified, exits);
        let entry = self.cases.entry(case);
        self.recent.resize(self.recent.len().max(case.recent_index() + 1), 0);
        self.recent[case.recent_index()] = entry.index();
        let explained = || {
            let (waits, lost) = timing.explain(block, state.nullified, exits).unwrap_or_default();
            let bundles = block.bundles.iter().zip(waits).map(|(bundle, wait)| (bundle.address, bundle.cycles, wait));
            Counted { times: 0, bundles: bundles.collect(), lost }
        };
        entry.or_insert_with(explained).times += 1;
    }

    /// Moves the counts from cases to bundles.
    fn settle(&mut self) {
        for (_, Counted { times, bundles, lost }) in self.cases.drain(..) {
            for (index, &(address, cycles, wait)) in bundles.iter().enumerate() {
                let BundleCounts { tally, waited } = self.bundles.entry(address - self.code.start).or_default();
                let lost = if index + 1 == bundles.len() { lost } else { 0 };
                tally.bundles += times;
                tally.cycles += times * u64::from(cycles + wait.cycles + lost);
                tally.branch_cycles += times * u64::from(lost);
                tally.stalls[wait.cause as usize] += times * u64::from(wait.cycles);
                waited.resize(waited.len().max(wait.operation + 1), 0);
                waited[wait.operation] += times * u64::from(wait.cycles);
            }
        }
    }

    fn summarise(mut self) -> Profile {
        let (code, isa) = (&self.code, self.code.core.isa());
        let (mut total, mut lines) = (Tally::default(), BTreeMap::<SourceLine, (LineProfile, f64)>::new());
        let mut functions = BTreeMap::<Option<usize>, Tally>::new();
        let mut loops: Vec<Option<LoopProfile>> = vec![None; code.map.loops.len()];
        let mut offsets: Vec<u32> = self.bundles.keys().copied().collect();
        offsets.sort_unstable();
        for offset in offsets {
            let BundleCounts { tally, waited } = self.bundles.get_mut(&offset).expect("the offset is a key");
            let operations = code.bundle_at(offset);
            let share = (tally.cycles - tally.stalled()) as f64 / operations.len() as f64;
            for (index, (offset, operation)) in operations.iter().enumerate() {
                let (row, stalls) = (&isa[operation.id], waited.get(index).copied().unwrap_or(0));
                let runs = if row.is_idle() { 0 } else { tally.bundles };
                tally.operations += runs;
                if let Some(at) = code.line_at(*offset) {
                    let unused = LineProfile { at: at.clone(), cycles: 0, stalls: 0, operations: 0 };
                    let (line, exact) = lines.entry(at).or_insert((unused, 0.0));
                    *exact += share + stalls as f64;
                    line.stalls += stalls;
                    line.operations += runs;
                }
            }
            tally.idle_cycles = if tally.operations == 0 { tally.bundles } else { 0 };
            total.add(tally);
            functions.entry(code.function_at(offset)).or_default().add(tally);
            if let Some(index) = code.map.at(offset).within.checked_sub(1) {
                let own = loops[index as usize].get_or_insert_with(|| new_loop(code, index as usize, offset));
                own.rounds = own.rounds.max(tally.bundles);
                own.tally.add(tally);
            }
        }
        let namesakes = count_namesakes(code);
        let function = |(index, tally)| self.function(index, tally, &namesakes);
        let mut functions: Vec<_> = functions.into_iter().map(function).collect();
        functions.sort_by_key(|function| Reverse(function.tally.cycles));
        let lines = round(lines.into_values().collect(), total.cycles);
        Profile { total, functions, loops: nest(code, loops), lines }
    }

    fn function(&self, index: Option<usize>, tally: Tally, namesakes: &[usize]) -> FunctionProfile {
        let code = &self.code;
        let (start, size) = index.map_or((0, 0), |index| (code.functions[index].0, code.functions[index].1.size));
        let (mut bundles, mut offset) = (Vec::new(), start);
        while offset < start.saturating_add(size).min(4 * code.words.len() as u32) {
            bundles.push(self.bundles.get(&offset).map(|counts| counts.tally).unwrap_or_default());
            offset = code.bundle_at(offset).last().map_or(offset + 4, |(at, operation)| at + 4 * operation.words());
        }
        let (name, at, calls) = (name(code, index), code.line_at(start), self.calls[start as usize / 4]);
        FunctionProfile { name, namesakes: index.map_or(0, |index| namesakes[index]), at, calls, tally, bundles }
    }
}

/// Gives each line whole cycles for its exact share, so that their sum is kept: the largest fractions go up.
fn round(mut lines: Vec<(LineProfile, f64)>, most: u64) -> Vec<LineProfile> {
    let sum = most.min(lines.iter().map(|line| line.1).sum::<f64>().round() as u64);
    let spare = sum.saturating_sub(lines.iter().map(|line| line.1 as u64).sum());
    lines.sort_by(|a, b| b.1.fract().total_cmp(&a.1.fract()));
    for ((line, exact), rank) in lines.iter_mut().zip(0..) {
        line.cycles = *exact as u64 + u64::from(rank < spare);
    }
    lines.sort_by(|(a, _), (b, _)| b.cycles.cmp(&a.cycles).then_with(|| a.at.cmp(&b.at)));
    lines.into_iter().map(|(line, _)| line).collect()
}

/// For each function, how many before it have its name.
fn count_namesakes(code: &Code) -> Vec<usize> {
    let mut seen = FxHashMap::<&str, usize>::default();
    let counts =
        code.functions.iter().map(|(_, symbol)| *seen.entry(&symbol.name).and_modify(|n| *n += 1).or_default());
    counts.collect()
}

fn name(code: &Code, function: Option<usize>) -> String {
    function.map_or("(no symbol)", |index| &code.functions[index].1.name).to_owned()
}

fn new_loop(code: &Code, index: usize, offset: u32) -> LoopProfile {
    let (function, at) = (name(code, code.function_at(offset)), code.map.line(code.map.loops[index]));
    LoopProfile { function, at, depth: 1, is_innermost: true, rounds: 0, tally: Tally::default() }
}

/// Adds each loop to those around it, and gives those that ran, the longest first.
fn nest(code: &Code, mut loops: Vec<Option<LoopProfile>>) -> Vec<LoopProfile> {
    let outer = |index: usize| code.map.loops[index].within.checked_sub(1).map(|outer| outer as usize);
    let mut depths = Vec::new();
    (0..loops.len()).for_each(|index| depths.push(outer(index).map_or(1, |outer| depths[outer] + 1)));
    for index in (0..loops.len()).rev() {
        let (earlier, [Some(inner), ..]) = loops.split_at_mut(index) else { continue };
        inner.depth = depths[index];
        let Some(outer) = outer(index) else { continue };
        let at = code.map.line(code.map.loops[outer]);
        let outer = earlier[outer].get_or_insert_with(|| LoopProfile {
            at,
            rounds: 0,
            tally: Tally::default(),
            ..inner.clone()
        });
        outer.is_innermost = false;
        outer.tally.add(&inner.tally);
    }
    let mut loops: Vec<_> = loops.into_iter().flatten().collect();
    loops.sort_by_key(|profile| Reverse(profile.tally.cycles));
    loops
}
