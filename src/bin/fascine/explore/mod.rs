//! `fascine explore`: one program on a family of machines.
//!
//! Each source is read once for each base machine. The machines then compile and simulate in parallel, and their rows
//! come in the order of the product, whichever ends first.

mod family;
mod plot;
mod tables;

use crate::arguments::{Build, Explore, Format};
use crate::diagnostic::{Failure, Result};
use crate::input::{self, Input};
use crate::kept::Kept;
use crate::output::write;
use crate::session::Session;
use family::{Family, Member};
use fascine::vliw::{Counts, UnitUse};
use rayon::prelude::*;
use std::collections::HashMap;
use std::ffi::OsString;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::io::{self, Read};
use std::path::Path;
use std::sync::OnceLock;

struct Row {
    /// One for each key that varies.
    values: Vec<String>,
    result: std::result::Result<Measured, Why>,
}

struct Measured {
    counts: Counts,
    code_size: u32,
    /// The units, and then the issue slots.
    units: Vec<UnitUse>,
    /// The exit status, and the standard output as `line_hashes` gives it.
    behaviour: (i32, Vec<u64>),
    /// What the front weighs against cycles.
    cost: u64,
    is_on_front: bool,
}

/// Why a machine has no figures.
enum Why {
    Impossible(String),
    /// The program faulted on it, or did something else than on the first.
    Wrong(String),
}

pub fn explore(request: &Explore, for_clang: Vec<OsString>) -> Result<u8> {
    if Session::new(&request.build, None, Vec::new())?.simulator().is_err() {
        return Err(Failure::new("explore varies the modelled core, and cannot go with another target"));
    }
    let outputs = request.outputs.iter().map(|path| crate::claims::output(path).and(format_of(path)));
    let formats = outputs.collect::<Result<Vec<_>>>()?;
    crate::claims::standard_input()?;
    let family = Family::new(&request.variations, request.against.as_deref())?;
    let mut rows = measure_all(request, &family, &for_clang)?;
    compare(&mut rows, request.ignore_output);
    mark_front(&mut rows);
    let text = |format| match format {
        Format::Table => tables::table(&family, &rows),
        Format::Csv => tables::csv(&family, &rows),
        Format::Json => tables::json(&family, &rows),
        Format::Svg => plot::svg(&family, &rows),
    };
    write(Path::new("-"), text(request.format).as_bytes())?;
    request.outputs.iter().zip(formats).try_for_each(|(path, format)| write(path, text(format).as_bytes()))?;
    match rows.iter().filter(|row| matches!(row.result, Err(Why::Wrong(_)))).count() {
        0 if rows.iter().all(|row| row.result.is_err()) => {
            Err(Failure::new("none of these machines can run the program"))
        }
        0 => Ok(0),
        wrong => Err(Failure::new(format!("the program went wrong on {wrong} of {} machines", rows.len()))),
    }
}

fn format_of(path: &Path) -> Result<Format> {
    let extension = path.extension().and_then(|extension| extension.to_str()).unwrap_or_default();
    clap::ValueEnum::from_str(if extension == "txt" { "table" } else { extension }, true)
        .map_err(|_| Failure::about(path.display(), "the name must end in .txt, .csv, .json or .svg"))
}

fn measure_all(request: &Explore, family: &Family, for_clang: &[OsString]) -> Result<Vec<Row>> {
    let members = family.members(&request.build);
    // A base machine's own instructions are declared in C.
    let mut inputs = HashMap::new();
    for Member { build, .. } in &members {
        if !inputs.contains_key(&build.machine) {
            let session = Session::new(&Build { settings: Vec::new(), ..build.clone() }, None, for_clang.to_vec())?;
            inputs.insert(&build.machine, input::read_all(&request.files, &session)?);
        }
    }
    let (progress, stdin) = (crate::progress::bar("{bar:40} {pos} of {len} machines, {eta} left"), OnceLock::new());
    let row = |member: &Member| {
        let result = measure(request, member, inputs[&member.build.machine].clone(), Replay { all: &stdin, at: 0 });
        progress.inc(1);
        Row { values: member.values.clone(), result }
    };
    progress.set_length(members.len() as u64);
    Ok(members.par_iter().with_max_len(1).map(row).collect())
}

fn measure(
    request: &Explore,
    member: &Member,
    inputs: Vec<Input>,
    stdin: Replay,
) -> std::result::Result<Measured, Why> {
    let impossible = |failure: Failure| Why::Impossible(failure.cause);
    let mut session = Session::new(&member.build, None, Vec::new()).map_err(impossible)?;
    (session.options, session.shows_progress) = (session.options.clone().threads(1), false);
    let program = crate::vliw::program(inputs, &mut session).map_err(impossible)?;
    let mut output = Kept::default();
    let host = crate::run::host_for(&request.files, &request.execution).map_err(impossible)?;
    let mut host = host.stdin(stdin).stdout(&mut output).stderr(io::sink());
    let run = session.simulator().map_err(impossible)?.simulate(&program, &mut host, request.execution.max_cycles);
    drop(host);
    output.check().map_err(Why::Wrong)?;
    let status = run.outcome.map_err(|fault| Why::Wrong(fault.to_string()))?;
    Ok(Measured {
        counts: run.counts,
        code_size: program.code_size(),
        units: run.units.into_iter().chain([run.slots]).collect(),
        behaviour: (status, line_hashes(&output.bytes)),
        cost: member.cost.unwrap_or(program.code_size().into()),
        is_on_front: false,
    })
}

/// The lines of output that are told apart. Every machine's are kept to the end, so they must take little room.
const MOST_LINES: usize = 10_000;

/// A hash of each line, and one of all that follows the first `MOST_LINES`.
fn line_hashes(output: &[u8]) -> Vec<u64> {
    let mut lines: Vec<_> = output.split_inclusive(|&byte| byte == b'\n').take(MOST_LINES).collect();
    let rest = &output[lines.iter().map(|line| line.len()).sum()..];
    lines.extend((!rest.is_empty()).then_some(rest));
    lines.iter().map(|line| BuildHasherDefault::<DefaultHasher>::new().hash_one(line)).collect()
}

/// Holds every machine to what the first one did.
fn compare(rows: &mut [Row], ignores_output: bool) {
    let mut measured = rows.iter_mut().filter(|row| row.result.is_ok()).map(|row| &mut row.result);
    let Some(Ok(Measured { behaviour: (status, output), .. })) = measured.next() else { return };
    for result in measured {
        let Ok(Measured { behaviour: (found, printed), .. }) = result else { continue };
        if found != status {
            *result = Err(Why::Wrong(format!("the exit status is {found}, and on the first machine {status}")));
        } else if printed != output && !ignores_output {
            let line = 1 + printed.iter().zip(&*output).take_while(|(ours, theirs)| ours == theirs).count();
            let line = if line > MOST_LINES { format!("{line} or a later one") } else { line.to_string() };
            *result = Err(Why::Wrong(format!("line {line} of the output is not what the first machine printed")));
        }
    }
}

/// A machine is on the Pareto front unless another is better in cycles or in cost, and no worse in the other.
fn mark_front(rows: &mut [Row]) {
    let mut all: Vec<&mut Measured> = rows.iter_mut().filter_map(|row| row.result.as_mut().ok()).collect();
    all.sort_by_key(|it| (it.cost, it.counts.cycles));
    let mut best = None;
    for measured in all {
        let point = (measured.counts.cycles, measured.cost);
        measured.is_on_front = best.is_none_or(|best| point <= best);
        best = if measured.is_on_front { Some(point) } else { best };
    }
}

/// The command's standard input, which is read once, when some machine first asks for it.
struct Replay<'a> {
    all: &'a OnceLock<Vec<u8>>,
    at: usize,
}

impl Read for Replay<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let all = self.all.get_or_init(|| {
            let mut all = Vec::new();
            // After an error, every machine sees the same end of the input.
            _ = io::stdin().read_to_end(&mut all);
            all
        });
        (&all[self.at..]).read(buffer).inspect(|count| self.at += count)
    }
}
