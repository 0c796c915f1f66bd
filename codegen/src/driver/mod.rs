//! The driver: runs the table of passes on each function of a module.
//!
//! It gives every pass its timing, dumps, verification and switch. Between the passes that see the whole module,
//! functions share nothing that changes, so they compile in parallel and the output is the same on any number of threads.

pub mod history;
#[cfg(any(test, feature = "hooks"))]
mod hooks;
mod options;
mod row;
pub mod table;
mod trial;
mod validate;

pub use options::Options;
#[cfg(test)]
pub(crate) use options::PARALLEL_FROM;
#[doc(hidden)]
pub use trial::Trial;

use crate::edit::wants_threads;
use crate::edit::{Context, Level, Statistics};
use crate::ir::{Failure, Function, Module, Stage};
use crate::panics::{contained, on_function};
use crate::parallel::Workers;
use crate::text::stage_name;
use crate::verify::{verify, verify_module};
use crate::{Error, Target};
use history::{History, HistoryRecorder};
use row::PassScope;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Instant;
use table::PASSES;
use validate::{Miscompile, Surroundings, Versions};

/// A module that has been through the passes.
#[derive(Debug)]
pub struct Compiled {
    module: Module,
    target: Target,
    statistics: Statistics,
    dumps: String,
    histories: Vec<History>,
    threads: usize,
}

impl Compiled {
    /// The functions as the last pass left them, to print or to interpret.
    pub fn module(&self) -> &Module {
        &self.module
    }

    /// The same, for keeps.
    pub fn into_module(self) -> Module {
        self.module
    }

    /// The assembly text. It is an error if [`Options::stop_after`] left the functions unfinished.
    pub fn assembly(&self) -> Result<String, Error> {
        contained("emit", || self.target.backend().assembly(self.finished()?, &self.target, self.threads))
    }

    /// The bytes of a relocatable ELF file, on x86-64. The modelled core's objects come from its assembler.
    pub fn object(&self) -> Result<Vec<u8>, Error> {
        self.sparse_object().map(|bytes| bytes.to_vec())
    }

    /// The same, with its runs of zeros as runs.
    #[doc(hidden)]
    pub fn sparse_object(&self) -> Result<fascine_isa::SparseBytes, Error> {
        contained("emit", || self.target.backend().object(self.finished()?, self.threads))
    }

    fn finished(&self) -> Result<&Module, Error> {
        if let Some(unfinished) = self.module.functions.iter().find(|function| function.stage != Stage::Bundled) {
            let cause = "it has no machine code, because the compilation stopped early".to_owned();
            return Err(Failure::Refused(cause).located("", unfinished, &self.module.symbols));
        }
        Ok(&self.module)
    }

    /// What was measured on the way.
    pub fn statistics(&self) -> &Statistics {
        &self.statistics
    }

    /// What [`Options::print_after`] asked for.
    pub fn dumps(&self) -> &str {
        &self.dumps
    }

    /// What [`Options::keep_histories`] asked for.
    #[doc(hidden)]
    pub fn take_histories(&mut self) -> Vec<History> {
        std::mem::take(&mut self.histories)
    }
}

/// Takes each function of a module from the stage it is at to machine code.
///
/// A panic on the way, on any thread, becomes [`Error::Internal`].
pub fn compile(module: Module, target: &Target, options: &Options) -> Result<Compiled, Error> {
    contained("driver", || run_phases(module, target, options))
}

fn run_phases(mut module: Module, target: &Target, options: &Options) -> Result<Compiled, Error> {
    verify_module(&module, target.isa())?;
    crate::targets::check_data_sizes(&module, target)?;
    crate::machine::helpers(target).for_each(|(name, _)| _ = module.symbols.intern(name));
    // SSA construction divides one large function.
    let parallel_from = options.context(target, &module.symbols).parallel_from;
    let jobs = module.functions.iter().map(|each| 1 + usize::from(wants_threads(each, parallel_from))).sum();
    let workers = Workers::new(options.threads, jobs);
    let mut statistics = Statistics::default();
    let start = |function: &mut Function| HistoryRecorder::start(function, &options.context(target, &module.symbols));
    let log = |function: &mut Function| Log {
        first_stage: function.stage,
        dumps: String::new(),
        versions: None,
        recorder: options.keeps_histories.then(|| start(function).into()),
    };
    let mut logs: Vec<Log> = module.functions.iter_mut().map(log).collect();
    // A pass over the whole module starts a phase, in which each function then goes on by itself.
    for phase in chosen_passes(options).chunk_by(|_, &next| matches!(PASSES[next].run, PassScope::Function(_))) {
        if let PassScope::Module(run) = PASSES[phase[0]].run {
            let start = Instant::now();
            contained(PASSES[phase[0]].name, || {
                run(&mut module, target.isa(), &workers, &mut statistics);
                Ok(())
            })?;
            statistics.passes[phase[0]].1 += start.elapsed();
        }
        let surroundings = options.validate.then(|| Surroundings::new(&module.symbols, &module.data, &module.aliases));
        let new_context = || options.context(target, &module.symbols);
        let (done, all) = (AtomicUsize::new(0), module.functions.iter().map(Function::op_count).sum());
        let run = |context: &mut Context, (function, log): (&mut Function, &mut Log)| {
            let size = function.op_count();
            // A pass over the module adds promises, which hold only for the inputs that the module can give a function.
            log.versions = surroundings.is_some().then(|| Versions::starting_with(function).into());
            run_passes(phase, options, function, context, log)?;
            if let Some((versions, surroundings)) = log.versions.take().zip(surroundings.as_ref()) {
                validate(&versions, surroundings, function, context)?;
            }
            options.progress.iter().for_each(|tell| tell.0(done.fetch_add(size, Ordering::Relaxed) + size, all));
            Ok::<_, Error>(std::mem::take(&mut context.statistics))
        };
        let functions = module.functions.iter_mut().zip(&mut logs);
        for figures in workers.largest_first(functions, |(function, _)| function.op_count(), new_context, run) {
            statistics.add(&figures?);
        }
    }
    let dumps = logs.iter().map(|log| &*log.dumps).collect();
    let finish = |(log, function): (Log, &mut Function)| {
        Some(log.recorder?.finish(function, &options.context(target, &module.symbols)))
    };
    let histories = logs.into_iter().zip(&mut module.functions).filter_map(finish).collect();
    Ok(Compiled { module, target: target.clone(), statistics, dumps, histories, threads: options.threads })
}

/// What is kept of one function's way through the passes.
struct Log {
    /// The stage at which the function was given.
    first_stage: Stage,
    dumps: String,
    recorder: Option<Box<HistoryRecorder>>,
    versions: Option<Box<Versions>>,
}

/// The indices of the passes that are to run.
fn chosen_passes(options: &Options) -> Vec<usize> {
    let end = PASSES.iter().position(|pass| options.last == Some(pass.name)).map_or(PASSES.len(), |last| last + 1);
    // No name sorts before the empty one.
    let is_tried = |&at: &usize| options.trial.as_ref().is_none_or(|trial| trial.runs(at, ""));
    let is_wanted = |&at: &usize| options.allow(&PASSES[at]);
    (0..end).filter(is_wanted).filter(is_tried).collect()
}

fn run_passes(
    phase: &[usize],
    options: &Options,
    function: &mut Function,
    context: &mut Context,
    log: &mut Log,
) -> Result<(), Error> {
    let symbols = context.symbols;
    let name = symbols.name(function.symbol);
    let trial = options.trial.as_ref().map(|trial| (trial, name));
    let mut last_leader = None;
    for &index in phase {
        let pass = &PASSES[index];
        if function.stage != pass.needs || trial.is_some_and(|(trial, name)| !trial.runs(index, name)) {
            continue;
        }
        let is_tried = trial.map(|(trial, name)| trial.covers(index, name));
        context.level = if is_tried == Some(false) { Level::O0 } else { options.level };
        let has_work = pass.machines.include(context.target)
            && (pass.follows.is_none() || pass.follows == last_leader)
            && !options.supersede(pass);
        if let (PassScope::Function(run), true) = (pass.run, has_work) {
            let start = Instant::now();
            on_function(pass.name, name, || run(function, context))
                .map_err(|failure| blame(failure, log.first_stage).located(pass.name, function, symbols))?;
            context.statistics.passes[index].1 += start.elapsed();
        }
        if std::mem::take(&mut context.has_changed) {
            last_leader = Some(pass.name);
        }
        function.stage = pass.gives;
        #[cfg(any(test, feature = "hooks"))]
        if let (Some(true), Some(fault)) = (is_tried, options.planted) {
            fault.strike(index, function);
        }
        if options.verify && (has_work || pass.is_required) {
            let located = |fault| Failure::internal(fault).located(pass.name, function, symbols);
            on_function(pass.name, name, || verify(function, symbols, Some(context.isa))).map_err(located)?;
        }
        if let Some(versions) = &mut log.versions {
            versions.add(pass.name, function);
        }
        if let Some(recorder) = &mut log.recorder {
            recorder.record(pass.name, function, context);
        }
        if options.printed.contains(&pass.name) {
            log.dumps += &format!("; after {}\n{}\n", pass.name, (pass.print)(function, symbols, Some(context.isa)));
        }
    }
    Ok(())
}

fn validate(
    versions: &Versions,
    surroundings: &Surroundings,
    function: &Function,
    context: &mut Context,
) -> Result<(), Error> {
    let name = context.symbols.name(function.symbol);
    let covered = on_function("validation", name, || versions.validate(surroundings, context.target))
        .map_err(|Miscompile { pass, cause }| Failure::Internal(cause).located(pass, function, context.symbols))?;
    context.statistics.validation.add(&covered);
    Ok(())
}

/// A missing row is the user's fault if the function was given already lowered.
fn blame(failure: Failure, given_at: Stage) -> Failure {
    match failure {
        Failure::NoRow(at, cause) if given_at > Stage::Portable => {
            let stage = stage_name(given_at);
            Failure::RefusedAt(at, format!("{cause}; leave out `[stage {stage}]` to have it expanded"))
        }
        other => other,
    }
}
