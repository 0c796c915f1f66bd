//! What a user can ask of a compilation.

use super::row::Pass;
use super::table::PASSES;
use super::trial::Trial;
use crate::edit::{Context, Level};
use crate::ir::Symbols;
use crate::{Error, Target};
use std::sync::Arc;

/// The fewest operations of one function for which a second thread pays. The benchmark topic `parallel-construction`
/// measures it.
pub(crate) const PARALLEL_FROM: usize = 100_000;

/// The settings of a compilation. The default optimises at [`Level::O2`] on every core.
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub(crate) level: Level,
    pub(crate) verify: bool,
    pub(crate) validate: bool,
    pub(crate) threads: usize,
    pub(crate) parallel_from: Option<usize>,
    pub(crate) disabled: Vec<&'static str>,
    pub(crate) printed: Vec<&'static str>,
    pub(crate) trial: Option<Trial>,
    #[cfg(any(test, feature = "hooks"))]
    pub(super) planted: Option<super::hooks::PlantedFault>,
    pub(crate) last: Option<&'static str>,
    pub(crate) keeps_histories: bool,
    pub(crate) progress: Option<Progress>,
}

#[derive(Clone)]
pub(crate) struct Progress(pub Arc<dyn Fn(usize, usize) + Send + Sync>);

impl std::fmt::Debug for Progress {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str("Progress")
    }
}

impl Options {
    /// The default settings.
    pub fn new() -> Options {
        Options::default()
    }

    /// The names of the passes, in the order in which they run.
    pub fn passes() -> impl Iterator<Item = &'static str> {
        PASSES.iter().map(|pass| pass.name)
    }

    /// Sets how hard to optimise.
    #[must_use]
    pub fn level(self, level: Level) -> Options {
        Options { level, ..self }
    }

    /// Runs the verifier after each pass, and the checkers on each schedule and allocation.
    #[must_use]
    pub fn verify(self, verify: bool) -> Options {
        Options { verify, ..self }
    }

    /// Runs each function on invented inputs, as it was and as each pass leaves it. A difference is an
    /// [`Error::Internal`] that names the pass and the input.
    #[must_use]
    pub fn validate(self, validate: bool) -> Options {
        Options { validate, ..self }
    }

    /// Sets how many threads compile; 0 means one for each core. The output does not depend on it.
    #[must_use]
    pub fn threads(self, threads: usize) -> Options {
        Options { threads, ..self }
    }

    /// Sets the fewest operations for which SSA construction shares a function among threads, to measure what pays.
    #[doc(hidden)]
    #[must_use]
    pub fn parallel_from(self, operations: usize) -> Options {
        Options { parallel_from: Some(operations), ..self }
    }

    /// Has a function told how many operations are compiled, and of how many, each time a function is done.
    #[doc(hidden)]
    #[must_use]
    pub fn on_progress(self, tell: impl Fn(usize, usize) + Send + Sync + 'static) -> Options {
        Options { progress: Some(Progress(Arc::new(tell))), ..self }
    }

    /// Leaves out a pass that only optimises.
    pub fn disable(mut self, pass: &str) -> Result<Options, Error> {
        let name = known(pass)?;
        if PASSES.iter().any(|pass| pass.name == name && pass.is_required) {
            return Err(Error::Pass { pass: pass.to_owned(), cause: "is required, and cannot be disabled".to_owned() });
        }
        self.disabled.push(name);
        Ok(self)
    }

    /// Keeps the text of each function after a pass, or after `all`, for [`Compiled::dumps`](crate::Compiled::dumps).
    pub fn print_after(mut self, pass: &str) -> Result<Options, Error> {
        match pass {
            "all" => self.printed.extend(Options::passes()),
            // In version 0.1 both rows had this name.
            "hardware-loops" => self.printed.extend(["hardware-loops", "close-loops"]),
            _ => self.printed.push(known(pass)?),
        }
        Ok(self)
    }

    /// Keeps what `fascine report` shows, for [`Compiled::take_histories`](crate::Compiled::take_histories).
    #[doc(hidden)]
    #[must_use]
    pub fn keep_histories(self) -> Options {
        Options { keeps_histories: true, ..self }
    }

    /// Whether the level and the switches let a pass run. Where the compilation stops makes no difference.
    pub(super) fn allow(&self, pass: &Pass) -> bool {
        let is_disabled = |name| self.disabled.contains(&name);
        self.level >= pass.level && !is_disabled(pass.name) && !pass.part_of.is_some_and(is_disabled)
    }

    pub(super) fn supersede(&self, pass: &Pass) -> bool {
        pass.gives_way_to.is_some_and(|name| PASSES.iter().any(|other| other.name == name && self.allow(other)))
    }

    /// What the passes get of these options, beside their function.
    pub(super) fn context<'a>(&self, target: &'a Target, symbols: &'a Symbols) -> Context<'a> {
        Context {
            target,
            isa: target.isa(),
            symbols,
            level: self.level,
            verifies: self.verify,
            parallel_from: if self.threads == 1 { usize::MAX } else { self.parallel_from.unwrap_or(PARALLEL_FROM) },
            has_changed: false,
            statistics: Default::default(),
            allocator: Default::default(),
            listing: Default::default(),
        }
    }

    /// Ends the compilation after a pass.
    pub fn stop_after(self, pass: &str) -> Result<Options, Error> {
        Ok(Options { last: Some(known(pass)?), ..self })
    }
}

fn known(pass: &str) -> Result<&'static str, Error> {
    Options::passes().find(|&name| name == pass).ok_or_else(|| {
        let names = Options::passes().collect::<Vec<_>>().join(", ");
        let nearest = fascine_isa::nearest(pass, Options::passes()).unwrap_or_default();
        let cause = format!("does not exist; did you mean `{nearest}`? The passes are {names}");
        Error::Pass { pass: pass.to_owned(), cause }
    })
}
