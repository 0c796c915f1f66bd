//! The validator of software pipelining: runs each loop and its pipelined form on symbols, and compares what they do.
//!
//! Needs only the function before and after the pass, and the machine's rows. It knows nothing of plans, stages or
//! dependence graphs. After Tristan and Leroy, "A Simple, Verified Validator for Software Pipelining".
//!
//! It guarantees, for each trip count that it tries and for all contents of registers and memory, that the new code
//! - makes the same stores and ordered loads, in the old order wherever two may overlap or both are ordered;
//! - makes each load after the same stores, of those that may reach it;
//! - can fault or trap only where the old loop could;
//! - tests the same conditions, but for those that a promised trip count decides;
//! - leaves the same in each status register and in each value that is needed later.
//!
//! The counts go far enough to take every way out, before and after the kernel has come round. That is a bounded check,
//! where the paper has a proof by induction. With two trips:
//!
//! ```text
//! old loop             new code                  both store, in this order
//! loop: x = ld p, 0          x = ld p, 0         at p:      load(p) * load(p)
//!       y = mul x, x   loop: y = mul x, x        at p + 4:  load(p + 4) * load(p + 4)
//!       st p, 0, y           x = ld.d p, 4
//!       p = add p, 4         p = add p, 4        The new code also loads from p + 8, which is allowed since that
//!       dbnz n, loop         st p, -4, y         load cannot fault. Its load from p + 4 has passed the store at p,
//!                            dbnz n, loop        which is allowed since the addresses are four bytes apart.
//! ```
//!
//! `outline` finds the new code, `original` runs the old loop, and `replay` runs the new code against that record. Both
//! runs go through `execute`, on the values of `symbolic`.

mod execute;
mod original;
mod outline;
mod replay;
mod symbolic;
#[cfg(test)]
mod tests;

use crate::Target;
use crate::ir::Function;
use original::OriginalRun;
use outline::{KernelOutline, MOST_KERNEL_COPIES, MOST_PIPELINE_STAGES};
use replay::{Mismatch, TripScenario, replay};
use symbolic::Algebra;

/// In `before`, a block that ends in a jump leads to each loop that was then pipelined. `after` numbers the blocks and
/// values of `before` alike.
pub(crate) fn validate_pipelining(mut before: Function, after: &Function, target: &Target) -> Result<(), String> {
    for outline in outline::changed_loops(&mut before, after, target)? {
        let validator = LoopValidator { before: &before, after, target, outline: &outline };
        validator.all_counts().map_err(|(trips, mismatch)| {
            let name = outline::name_of_loop(&before, outline.header);
            format!("{name} is wrong at a trip count of {trips}: {}", mismatch.cause)
        })?;
    }
    Ok(())
}

struct LoopValidator<'a> {
    before: &'a Function,
    after: &'a Function,
    target: &'a Target,
    outline: &'a KernelOutline,
}

impl LoopValidator<'_> {
    /// An error has the trip count at which the two differ.
    fn all_counts(&self) -> Result<(), (u32, Mismatch)> {
        let (outline, hints) = (self.outline, self.before[self.outline.header].hints);
        let least = hints.least_trips.unwrap_or(1).max(1);
        // A promise of more trips than there can be stages is of no use to a prologue, so the code must do without it.
        let first = least.min(MOST_PIPELINE_STAGES);
        // A stage that holds only a promised test leaves no trace in the prologue.
        let stages = (outline.most_stages + first - 1).min(MOST_PIPELINE_STAGES);
        let enough = stages + 2 * outline.copies.unwrap_or(MOST_KERNEL_COPIES) + 2;
        let mut algebra = Algebra::new();
        let original = OriginalRun::of(self.before, self.target, outline, enough + MOST_KERNEL_COPIES, &mut algebra)
            .map_err(|cause| (1, Mismatch { cause, tests_passed: 0 }))?;
        let mut run = |scenario| replay(self.after, self.target, outline, &original, &mut algebra, scenario);

        if outline.counter.is_some() && hints.most_trips == Some(least) {
            let copies = outline.copies.map_or(1..=MOST_KERNEL_COPIES, |copies| copies..=copies);
            return any_succeeds(copies, |copies| {
                exact_count(least, enough, copies).into_iter().try_for_each(&mut run)
            })
            .map_err(|mismatch| (least, mismatch));
        }
        let last = hints.most_trips.unwrap_or(enough).clamp(first, enough);
        for trips in first..=last {
            let outcome = match outline.counter {
                Some(_) => run(TripScenario::Counted { trips, count: trips, skipped_rounds: 0 }),
                None => any_succeeds(0..first, |skipped_tests| run(TripScenario::Tested { trips, skipped_tests })),
            };
            outcome.map_err(|mismatch| (trips, mismatch))?;
        }
        Ok(())
    }
}

/// Code for a constant count is right for no other. If the count is large, whole rounds of the kernel are left out, and
/// `copies` iterations of the old loop for each. A second run, one round shorter, confirms that a round is worth that.
fn exact_count(count: u32, enough: u32, copies: u32) -> Vec<TripScenario> {
    let without = |rounds| TripScenario::Counted { trips: count - rounds * copies, count, skipped_rounds: rounds };
    match count.saturating_sub(enough) / copies {
        0 => vec![without(0)],
        rounds => vec![without(rounds), without(rounds + 1)],
    }
}

/// For what the code does not tell, and where any guess that validates is right. Reports the guess that came furthest.
fn any_succeeds(
    guesses: impl Iterator<Item = u32>,
    mut attempt: impl FnMut(u32) -> Result<(), Mismatch>,
) -> Result<(), Mismatch> {
    let mut mismatches = Vec::new();
    for guess in guesses {
        match attempt(guess) {
            Ok(()) => return Ok(()),
            Err(mismatch) => mismatches.push(mismatch),
        }
    }
    Err(mismatches.into_iter().max_by_key(|mismatch| mismatch.tests_passed).expect("there is at least one guess"))
}
