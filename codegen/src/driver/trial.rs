//! What a search for a wrong pass needs of the driver: to take only some steps.
//!
//! A *step* is a row of the table of passes.

use super::options::Options;
use super::table::PASSES;

/// How much of the table a compilation takes.
#[doc(hidden)]
#[derive(Clone, Debug)]
pub struct Trial {
    /// Every function takes this many steps.
    pub steps: usize,
    /// This function takes one more, and so do those whose names sort before it.
    pub last_function: Option<String>,
    /// Whether the required passes among the other steps follow, as they do at `-O0`.
    pub finishes: bool,
}

impl Options {
    /// Takes only some steps, for `fascine run --bisect`.
    #[doc(hidden)]
    #[must_use]
    pub fn trial(self, trial: Trial) -> Options {
        Options { trial: Some(trial), ..self }
    }
}

impl Trial {
    pub(super) fn covers(&self, step: usize, function: &str) -> bool {
        step < self.steps || step == self.steps && self.last_function.as_deref().is_some_and(|last| function <= last)
    }

    /// Whether a function takes a step at all, if only in its plain form.
    pub(super) fn runs(&self, step: usize, function: &str) -> bool {
        self.covers(step, function) || self.finishes && PASSES[step].is_required
    }
}
