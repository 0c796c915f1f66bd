//! `fascine run`.

use crate::arguments::{Execution, Run};
use crate::diagnostic::{Failure, OUTPUT_CLOSED, Result, say};
use crate::input::{self, Input};
use crate::session::Session;
use fascine::vliw::{Host, Toolchain};
use serde_json::Value;
use std::io::{self, BufWriter};
use std::path::PathBuf;

/// How a run ended, and its counts under their names in `--stats`.
struct Ending {
    outcome: Result<i32>,
    counts: Vec<(&'static str, Value)>,
    summary: String,
}

pub fn run(request: &Run, mut session: Session) -> Result<u8> {
    let mut host = host(request)?;
    if request.profile || request.trace {
        if session.simulator().is_err() {
            return Err(Failure::new("--profile and --trace need the simulator, which runs only the modelled core"));
        }
        session.keep_lines();
    }
    if request.check_regions && session.simulator().is_err() {
        return Err(Failure::new("--check-regions is for the modelled core, and cannot go with another target"));
    }
    let inputs = crate::whole::join(input::read_all(&request.files, &session)?, &session)?;
    if request.bisect {
        return crate::bisect::bisect(inputs, io::stdin(), request, &session);
    }
    let is_interpreted = request.interpret || request.last_pass().is_some();
    if !is_interpreted && session.external_tools().is_ok() {
        return crate::native::run(inputs, request, &mut session);
    }
    let execute = if is_interpreted { interpret } else { simulate };
    let Ending { outcome, mut counts, mut summary } = execute(inputs, request, &mut session, &mut host)?;
    if host.is_output_closed() {
        return Ok(OUTPUT_CLOSED);
    }
    if host.free_calls() > 0 {
        summary += &format!(", {} math and float-text calls done by the host at no cost", host.free_calls());
    }
    say(format_args!("fascine: {summary}"));
    counts.push(("free_host_calls", host.free_calls().into()));
    session.write_statistics(&counts)?;
    // As everywhere, only the low byte of a status gets out.
    outcome.map(|status| status as u8)
}

/// The program's arguments and folders, and the streams of this process.
pub fn host<'io>(request: &Run) -> Result<Host<'io>> {
    host_for(&request.files, &request.execution)
}

pub fn host_for<'io>(files: &[PathBuf], Execution { arguments, folders, .. }: &Execution) -> Result<Host<'io>> {
    crate::claims::standard_input()?;
    let name = files.first().map(|file| file.as_os_str());
    let arguments = name.into_iter().chain(arguments.iter().map(AsRef::as_ref));
    let host = Host::new().arguments(arguments.map(|argument| argument.as_encoded_bytes()));
    folders.iter().try_fold(host, |host, folder| {
        host.allow_folder(folder).map_err(|error| Failure::about(format!("--dir {}", folder.display()), error))
    })
}

fn simulate(inputs: Vec<Input>, request: &Run, session: &mut Session, host: &mut Host) -> Result<Ending> {
    let program = crate::vliw::program(inputs, session)?;
    // A linked program runs on its own machine unless it is given another.
    let is_chosen = request.build.machine.is_some() || !request.build.settings.is_empty();
    let is_foreign = !is_chosen && program.machine() != session.simulator()?.machine();
    let own = is_foreign.then(|| Toolchain::new(program.machine())).transpose()?;
    let toolchain = own.as_ref().unwrap_or(session.simulator()?);
    let run = if request.profile {
        let (run, profile) = toolchain.profile(&program, host, request.execution.max_cycles);
        say(crate::profile::tables(&run, &profile));
        run
    } else if request.trace {
        toolchain.trace(&program, host, request.execution.max_cycles, &mut BufWriter::new(io::stderr()))
    } else {
        toolchain.simulate(&program, host, request.execution.max_cycles)
    };
    let units = crate::statistics::of_units(run.units.iter().chain([&run.slots]), run.counts.cycles);
    let (cycles, operations, stalls) = (run.counts.cycles, run.counts.operations, run.counts.stalls);
    Ok(Ending {
        outcome: run.outcome.map_err(Failure::fault),
        counts: vec![
            ("cycles", cycles.into()),
            ("operations", operations.into()),
            ("bundles", run.counts.bundles.into()),
            ("stalls", stalls.into()),
            ("units", units),
        ],
        summary: format!("{cycles} cycles, {operations} operations, {stalls} cycles of stalls"),
    })
}

fn interpret(inputs: Vec<Input>, request: &Run, session: &mut Session, host: &mut Host) -> Result<Ending> {
    let is_compiled = request.last_pass().is_some();
    let mut modules = Vec::new();
    for input in inputs {
        let (name, module) = input.into_module()?;
        modules.push(if is_compiled { session.compile(&name, module)?.into_module() } else { module });
    }
    let library_options = is_compiled.then_some(&session.library_options);
    let run = match request.check_regions {
        true => session.simulator()?.check_regions(&modules, host, request.execution.max_cycles)?,
        false => session.library()?.interpret(&modules, library_options, host, request.execution.max_cycles)?,
    };
    let checked = request.check_regions.then(|| format!(", {} predicted accesses checked", run.checked_accesses));
    Ok(Ending {
        outcome: run.outcome.map_err(Failure::fault),
        counts: vec![("operations", run.operations.into())],
        summary: format!("{} operations interpreted{}", run.operations, checked.unwrap_or_default()),
    })
}
