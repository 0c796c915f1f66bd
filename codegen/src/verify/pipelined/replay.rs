//! Runs the new code for one trip count, and ticks off what it does in the record of the old loop.

use super::execute::{MemoryEffect, Peril, SymbolicCore, Witness};
use super::original::OriginalRun;
use super::outline::KernelOutline;
use super::symbolic::{Algebra, MemorySite, StoresSeen, Symbolic};
use crate::Target;
use crate::ir::{Function, Op};

/// What decides the branches of one run, which is to do what `trips` iterations of the old loop do.
#[derive(Clone, Copy)]
pub(super) enum TripScenario {
    /// The counter starts as the number `count`, so every condition is a number. As the kernel is entered, some of its
    /// rounds are taken off what it counts.
    Counted { trips: u32, count: u32, skipped_rounds: u32 },
    /// The branches make the old loop's tests in order, but for the first few, which are promised to go on.
    Tested { trips: u32, skipped_tests: u32 },
}

pub(super) struct Mismatch {
    pub cause: String,
    /// How far the run came.
    pub tests_passed: usize,
}

pub(super) fn replay(
    after: &Function,
    target: &Target,
    outline: &KernelOutline,
    original: &OriginalRun,
    algebra: &mut Algebra,
    scenario: TripScenario,
) -> Result<(), Mismatch> {
    let (TripScenario::Counted { trips, .. } | TripScenario::Tested { trips, .. }) = scenario;
    let end = &original.iterations[trips as usize - 1];
    let mut checklist = Checklist {
        original,
        scenario,
        trips: trips as usize,
        effect_is_done: vec![false; end.effects],
        first_pending: 0,
        load_is_done: vec![false; end.loads],
        tests_passed: 0,
    };
    let mut core = SymbolicCore::new(after, target, algebra);
    checklist
        .follow(after, outline, &mut core)
        .and_then(|()| checklist.is_complete())
        .and_then(|()| checklist.compare_registers(outline, &mut core))
        .map_err(|cause| Mismatch { cause, tests_passed: checklist.tests_passed })
}

struct Checklist<'a> {
    original: &'a OriginalRun<'a>,
    scenario: TripScenario,
    trips: usize,
    /// For each that the old loop has in so many trips.
    effect_is_done: Vec<bool>,
    load_is_done: Vec<bool>,
    /// All effects before this one are done.
    first_pending: usize,
    tests_passed: usize,
}

impl Checklist<'_> {
    /// Runs from the entry to the exit.
    fn follow(&mut self, after: &Function, outline: &KernelOutline, core: &mut SymbolicCore) -> Result<(), String> {
        let mut rounds_to_skip = 0;
        if let (TripScenario::Counted { count, skipped_rounds, .. }, Some(counter)) = (self.scenario, outline.counter) {
            core.write(counter.into(), Symbolic::number(count.into(), after.ty(counter).bits()));
            rounds_to_skip = skipped_rounds;
        }
        let (mut block, mut start) = (outline.entry, outline.old_operations);
        // Only the kernel's blocks run twice, and each of them ends at least one iteration.
        for _ in 0..=outline.blocks.len() + self.trips {
            if block == outline.header && rounds_to_skip > 0 {
                skip_rounds(after, outline, core, std::mem::take(&mut rounds_to_skip))?;
            }
            let mut condition = None;
            for &op in &after[block].ops[start..] {
                condition = core.run(op, self)?;
            }
            let successor = match condition {
                Some(condition) if !self.decide(condition)? => 1,
                _ => 0,
            };
            (block, start) = (after[block].successors[successor], 0);
            if block == outline.exit {
                return if rounds_to_skip == 0 { Ok(()) } else { Err("it does not reach its kernel".to_owned()) };
            }
            if !outline.blocks.contains(&block) {
                return Err("it leaves for another block than the old loop does".to_owned());
            }
        }
        Err("it goes on after its last iteration".to_owned())
    }

    /// Whether the condition of a branch is set.
    fn decide(&mut self, condition: Symbolic) -> Result<bool, String> {
        let is_set = match self.scenario {
            TripScenario::Counted { .. } => {
                condition.as_number().ok_or("a branch tests something besides the count")? != 0
            }
            TripScenario::Tested { skipped_tests, .. } => {
                let iteration = skipped_tests as usize + self.tests_passed;
                if iteration >= self.trips {
                    return Err("it goes on after its last iteration".to_owned());
                }
                let goes_on = self.original.iterations[iteration].goes_on;
                if condition != goes_on.condition {
                    return Err(format!("a branch tests another condition than that of iteration {}", iteration + 1));
                }
                if iteration + 1 < self.trips { goes_on.is_set } else { !goes_on.is_set }
            }
        };
        self.tests_passed += 1;
        Ok(is_set)
    }

    fn is_complete(&self) -> Result<(), String> {
        if let TripScenario::Tested { skipped_tests, .. } = self.scenario
            && skipped_tests as usize + self.tests_passed < self.trips
        {
            return Err("it leaves before its last test".to_owned());
        }
        let missing = |op, iteration| Err(format!("{} is missing", self.original.name(op, iteration)));
        if let Some(index) = self.pending_effects().next() {
            return missing(self.original.effects[index].op, self.original.effects[index].iteration);
        }
        match self.load_is_done.iter().position(|&is_done| !is_done) {
            Some(index) => missing(self.original.loads[index].op, self.original.loads[index].iteration),
            None => Ok(()),
        }
    }

    fn compare_registers(&self, outline: &KernelOutline, core: &mut SymbolicCore) -> Result<(), String> {
        for (&operand, &expected) in outline.live_out.iter().zip(&self.original.iterations[self.trips - 1].live_out) {
            if core.read(operand) != expected {
                return Err(format!(
                    "{} differs after the loop",
                    self.original.name_of_result(outline.header, operand)
                ));
            }
        }
        Ok(())
    }

    fn pending_effects(&self) -> impl Iterator<Item = usize> {
        (self.first_pending..self.effect_is_done.len()).filter(|&index| !self.effect_is_done[index])
    }

    /// Says how an effect that the old loop does not have differs from the nearest that it has.
    fn explain(&self, effect: &MemoryEffect) -> String {
        let like = |is_alike: &dyn Fn(&MemoryEffect) -> bool| {
            let mut pending = self.pending_effects().map(|index| &self.original.effects[index]);
            pending.find(|old| is_alike(&old.effect)).map(|old| self.original.name(old.op, old.iteration))
        };
        if let Some(old) = like(&|old| old.site == effect.site) {
            format!("stores another value than {old}")
        } else if let Some(old) = like(&|old| old.stored == effect.stored) {
            format!("has another address or guard than {old}")
        } else {
            "makes an access that the old loop does not".to_owned()
        }
    }
}

/// Each block of a counted kernel ends by taking one from the same counter.
fn skip_rounds(after: &Function, outline: &KernelOutline, core: &mut SymbolicCore, rounds: u32) -> Result<(), String> {
    let counter = *after.results(after.terminator(outline.header)).first().ok_or("its kernel does not count")?;
    let (count, skipped) = (core.read(counter), u128::from(rounds * outline.kernel_blocks));
    if count.as_number().is_none_or(|count| count <= skipped) {
        return Err("its kernel runs too few rounds".to_owned());
    }
    core.write(counter, count.offset(-(skipped as i128)));
    Ok(())
}

impl Witness for Checklist<'_> {
    fn effect(&mut self, _: Op, effect: MemoryEffect) -> Result<usize, String> {
        let (original, effects) = (self.original, &self.original.effects);
        let found = self.pending_effects().find(|&index| effects[index].effect == effect);
        let found = found.ok_or_else(|| self.explain(&effect))?;
        let passed = self.pending_effects().take_while(|&index| index < found);
        let conflict = passed.map(|index| &effects[index]).find(|old| original.must_precede(&old.effect, &effect));
        if let Some(old) = conflict {
            return Err(format!("has passed {}", original.name(old.op, old.iteration)));
        }
        self.effect_is_done[found] = true;
        while self.effect_is_done.get(self.first_pending) == Some(&true) {
            self.first_pending += 1;
        }
        Ok(found)
    }

    /// A load that the old loop does not make has run ahead. It gives a value like any other, which nothing must use.
    fn plain_load(&mut self, _: Op, site: MemorySite) -> Result<StoresSeen, String> {
        let original = self.original;
        let alike = original.loads_at.get(&site).map_or(&[][..], |indices| indices);
        let alike = &alike[..alike.partition_point(|&index| index < self.load_is_done.len())];
        let preceding = alike.last().map_or(0, |&index| original.loads[index].effects_before);
        let done = (0..self.effect_is_done.len()).filter(|&index| self.effect_is_done[index]);
        let seen = original.stores_seen(&site, done, preceding);

        let mut is_expected = false;
        for &index in alike.iter().filter(|&&index| original.loads[index].seen == seen) {
            self.load_is_done[index] = true;
            is_expected = true;
        }
        match alike.iter().find(|&&index| !self.load_is_done[index]).map(|&index| &original.loads[index]) {
            Some(old) if !is_expected => {
                Err(format!("does not follow the same stores as {}", original.name(old.op, old.iteration)))
            }
            _ => Ok(seen),
        }
    }

    fn peril(&mut self, peril: Peril) -> Result<(), String> {
        match self.original.perils.get(&peril) {
            Some(&iteration) if iteration < self.trips => Ok(()),
            _ => Err("can fault where the old loop cannot".to_owned()),
        }
    }
}
