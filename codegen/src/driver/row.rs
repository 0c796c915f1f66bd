//! One row of the table of passes.

use crate::Target;
use crate::edit::{Context, Level, Statistics};
use crate::ir::{Function, Module, PassResult, Stage, Symbols};
use crate::parallel::Workers;
use crate::text::{print_function, stage_name};
use fascine_isa::Isa;

type OnFunction = fn(&mut Function, &mut Context) -> PassResult;
type OnModule = fn(&mut Module, &Isa, &Workers, &mut Statistics);
type Print = fn(&Function, &Symbols, Option<&Isa>) -> String;

pub struct Pass {
    pub name: &'static str,
    /// The lowest level at which it runs.
    pub level: Level,
    pub is_required: bool,
    pub machines: Machines,
    /// It runs only on a function that this pass has changed.
    pub follows: Option<&'static str>,
    /// Disabling this pass disables it too.
    pub part_of: Option<&'static str>,
    /// It is left out wherever this pass, which finds all that it would, is switched on.
    pub gives_way_to: Option<&'static str>,
    pub(super) needs: Stage,
    pub(super) gives: Stage,
    pub(super) run: PassScope,
    /// What `--print-after` shows.
    pub(super) print: Print,
}

#[derive(Clone, Copy)]
pub(super) enum PassScope {
    Function(OnFunction),
    /// It waits until the passes before it have run on every function.
    Module(OnModule),
}

/// Where a pass applies.
#[derive(Clone, Copy, Debug)]
pub enum Machines {
    All,
    InOrder,
    Predicting,
    Unpredicted,
    Guessing,
    /// Two branches cost less than one on the `and` of their conditions.
    CheapPairs,
    FreeJumps,
    Packing,
    Counting,
    Looping,
    Stepping,
}

impl Machines {
    pub fn include(self, target: &Target) -> bool {
        let traits = target.isa().traits;
        match self {
            Machines::All => true,
            Machines::InOrder => !traits.issues_out_of_order,
            Machines::Predicting => traits.predicts_branches,
            Machines::Unpredicted => !traits.predicts_branches,
            Machines::Guessing => traits.gains_from_guesses,
            Machines::CheapPairs => target.isa().flags.is_some() || traits.bundles_span_blocks,
            Machines::FreeJumps => traits.jumps_are_free,
            Machines::Packing => target.packed_rows().is_some(),
            Machines::Counting => target.loop_rows().count_down.is_some(),
            Machines::Looping => !target.loop_rows().set_ups.is_empty(),
            Machines::Stepping => !target.stepping_rows().is_empty(),
        }
    }
}

impl Pass {
    /// The names of the stage that it needs and of the one that it gives.
    pub fn stages(&self) -> [&'static str; 2] {
        [self.needs, self.gives].map(stage_name)
    }

    pub(super) const fn shown_by(self, print: Print) -> Pass {
        Pass { print, ..self }
    }

    pub(super) const fn follows(self, leader: &'static str) -> Pass {
        Pass { follows: Some(leader), ..self }
    }

    pub(super) const fn part_of(self, whole: &'static str) -> Pass {
        Pass { part_of: Some(whole), ..self }
    }

    pub(super) const fn gives_way_to(self, stronger: &'static str) -> Pass {
        Pass { gives_way_to: Some(stronger), ..self }
    }
}

/// A pass that a correct program can do without.
pub(super) const fn improve(name: &'static str, at: Stage, level: Level, machines: Machines, run: OnFunction) -> Pass {
    let (follows, part_of, gives_way_to) = (None, None, None);
    let (run, print) = (PassScope::Function(run), print_function);
    Pass { name, level, is_required: false, machines, follows, part_of, gives_way_to, needs: at, gives: at, run, print }
}

/// The same, for one that sees all functions at once.
pub(super) const fn survey(name: &'static str, at: Stage, level: Level, run: OnModule) -> Pass {
    Pass { run: PassScope::Module(run), ..improve(name, at, level, Machines::All, |_, _| Ok(())) }
}

/// A pass that always runs, because the next stage needs its work.
pub(super) const fn require(name: &'static str, at: Stage, run: OnFunction) -> Pass {
    advance(name, at, at, Machines::All, run)
}

/// A pass that takes a function to its next stage. On other machines than its own, that takes no work.
pub(super) const fn advance(name: &'static str, at: Stage, gives: Stage, machines: Machines, run: OnFunction) -> Pass {
    Pass { is_required: true, gives, ..improve(name, at, Level::O0, machines, run) }
}
