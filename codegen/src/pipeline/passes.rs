//! The table of passes.

use super::{Context, Level, Outcome};
use crate::ir::{Function, Stage};

pub(super) struct Pass {
    pub name: &'static str,
    pub needs: Stage,
    pub gives: Stage,
    /// The lowest level at which it runs.
    pub level: Level,
    pub run: fn(&mut Function, &mut Context) -> Outcome,
}

impl Pass {
    pub fn is_required(&self) -> bool {
        self.needs != self.gives
    }
}

pub(super) const PASSES: &[Pass] = &[];
