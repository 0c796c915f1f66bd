//! What a search for a wrong pass needs of the driver: to take only some steps, and in its tests, a fault to find.
//!
//! A *step* is a row of the table of passes, so a pass that runs twice is two steps.

use super::options::Options;
use super::table::PASSES;
use crate::ir::{Function, Operand};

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

/// In one step, each use of a number becomes a use of the next.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PlantedFault {
    step: usize,
    number: i64,
}

impl Options {
    /// Takes only some steps, for `fascine run --bisect`.
    #[doc(hidden)]
    #[must_use]
    pub fn trial(self, trial: Trial) -> Options {
        Options { trial: Some(trial), ..self }
    }

    /// Has a step of a [trial](Options::trial) miscompile, to test the search. Other compilations ignore it.
    #[doc(hidden)]
    #[must_use]
    pub fn plant_fault(self, step: usize, number: i64) -> Options {
        Options { planted: Some(PlantedFault { step, number }), ..self }
    }
}

impl Trial {
    pub(super) fn covers(&self, step: usize, function: &str) -> bool {
        step < self.steps || step == self.steps && self.last_function.as_deref().is_some_and(|last| function <= last)
    }

    /// Whether a function takes a step at all, if only in its plain form.
    pub(super) fn runs(&self, step: usize, function: &str) -> bool {
        self.covers(step, function) || self.finishes && PASSES[step].is_required()
    }
}

impl PlantedFault {
    pub(super) fn strike(self, step: usize, function: &mut Function) {
        if step != self.step {
            return;
        }
        function.for_each_op(|function, _, op| {
            for index in 0..function.sources(op).len() {
                function.sources_mut(op)[index] = match function.sources(op)[index] {
                    Operand::Imm(number) if number == self.number => Operand::Imm(number + 1),
                    Operand::Value(value) if function.as_number(value) == Some(self.number as u128) => {
                        function.number(function.ty(value), i128::from(self.number) + 1).into()
                    }
                    other => other,
                };
            }
        });
    }
}
