//! `fascine run --bisect`: finds the pass, and the function, after which a program behaves differently.
//!
//! On the modelled core and on Hexagon, what the program and its C library do in the interpreter before any pass is taken to be right.
//! The search then finds a pass before which the interpreter agrees with that and after which it does not. The interpreter
//! runs functions of different stages together, so the pass can be given one more function at a time.

mod native;
mod search;
#[cfg(test)]
mod tests;

use crate::arguments::Run;
use crate::diagnostic::{Failure, Result, say};
use crate::input::Input;
use crate::kept::Kept;
use crate::session::Session;
use crate::toolchain::Linker;
use fascine::Module;
use fascine::vliw::Host;
use search::{Culprit, Cut, find_culprit, suspects};
use std::fmt;
use std::io::{self, Read};
use std::time::Instant;

/// A run counts as endless when it takes this many times the operations of the first one, and a million more.
const PATIENCE: u64 = 200;

/// All that can be seen of a run.
#[derive(PartialEq)]
struct Behaviour {
    /// The exit status, or why there is none.
    outcome: std::result::Result<i32, String>,
    stdout: Vec<u8>,
    stderr: Vec<u8>,
}

struct Search<'a> {
    modules: Vec<(String, Module)>,
    request: &'a Run,
    session: &'a Session,
    /// What the first run read, for the others to read again.
    input: Vec<u8>,
    limit: u64,
}

pub fn bisect(inputs: Vec<Input>, stdin: impl Read + Send, request: &Run, session: &Session) -> Result<u8> {
    let modules: Vec<_> = inputs.into_iter().map(Input::into_module).collect::<Result<_>>()?;
    let Some(library) = session.tools.library() else { return native::bisect(&modules, stdin, request, session) };
    let (mut input, mut operations, mut read_cycles) = (Vec::new(), 0, false);
    let start = Instant::now();
    let right = observe(request, Recorder(stdin, &mut input), |host| {
        let modules: Vec<_> = modules.iter().map(|(_, module)| module.clone()).collect();
        let run =
            library.interpret(&modules, None, host, request.execution.max_cycles).map_err(|failure| failure.cause)?;
        (operations, read_cycles) = (run.operations, run.read_cycles);
        Ok(run.outcome?)
    })?;
    let interpreting = start.elapsed();
    if let Err(cause) = &right.outcome {
        return Err(Failure::fault(format!("the program fails before any pass has run: {cause}")));
    }
    let search = Search { modules, request, session, input, limit: PATIENCE * operations + 1_000_000 };
    let parse = |text| Ok(Module::parse(text, session.target())?);
    let members = library.members().into_iter().map(parse).collect::<Result<Vec<_>>>()?;
    let own = search.modules.iter().map(|(_, module)| module).enumerate();
    let suspects = suspects(own.chain(members.iter().map(|member| (search.modules.len(), member))));
    if let Some(culprit) = find_culprit(&suspects, &right, |cut| search.interpret(cut))? {
        return Err(accusation(&culprit, &right, &search.modules));
    }
    say("fascine: no pass changes what the program does");
    let (machine, simulated) = match session.tools.linker() {
        Linker::External(_) => ("emulator", native::execute(&search, interpreting)?),
        Linker::BuiltIn(_) => ("simulator", search.simulate()?),
    };
    if read_cycles && simulated.outcome.is_ok() {
        return Ok(0);
    }
    if simulated != right {
        let difference = Difference(&right, &simulated);
        return Err(Failure::new(format!("the {machine} differs from the interpreter: {difference}")));
    }
    Ok(0)
}

fn accusation(culprit: &Culprit<Behaviour>, right: &Behaviour, modules: &[(String, Module)]) -> Failure {
    let changed = culprit.function.map_or("the program".to_owned(), |function| {
        let file = modules.get(function.module).map_or("the C library", |(name, _)| name);
        format!("function `{}` of {file}", function.name)
    });
    Failure::new(format!("pass `{}` changes {changed}: {}", culprit.pass, Difference(right, &culprit.result)))
}

impl Search<'_> {
    fn interpret(&self, cut: Cut) -> Result<Behaviour> {
        let (session, library) = (self.session, self.session.library()?);
        observe(self.request, &self.input[..], |host| {
            let mut modules = Vec::new();
            for (place, (_, module)) in self.modules.iter().enumerate() {
                let options = cut.options(&session.options, place, false);
                modules.push(fascine::compile(module.clone(), session.target(), &options)?.into_module());
            }
            let library_options = cut.options(&session.library_options, modules.len(), false);
            let run = library.interpret(&modules, Some(&library_options), host, Some(self.limit));
            Ok(run.map_err(|failure| failure.cause)?.outcome?)
        })
    }

    fn simulate(&self) -> Result<Behaviour> {
        let (options, toolchain) = (&self.session.options, self.session.simulator()?);
        observe(self.request, &self.input[..], |host| {
            let mut objects = Vec::new();
            for (name, module) in &self.modules {
                let compiled = fascine::compile(module.clone(), toolchain.target(), options)?;
                objects.push(toolchain.assemble(name, &compiled.assembly()?)?);
            }
            Ok(toolchain.simulate(&toolchain.link(&objects)?, host, Some(self.limit)).outcome?)
        })
    }
}

/// Failing to compile is a behaviour like any other.
fn observe(
    request: &Run,
    input: impl Read + Send,
    run: impl FnOnce(&mut Host) -> std::result::Result<i32, Box<dyn std::error::Error>>,
) -> Result<Behaviour> {
    let (mut stdout, mut stderr) = (Kept::default(), Kept::default());
    let outcome = run(&mut crate::run::host(request)?.stdin(input).stdout(&mut stdout).stderr(&mut stderr));
    let outcome = stdout.check().and(stderr.check()).and(outcome.map_err(|cause| cause.to_string()));
    Ok(Behaviour { outcome, stdout: stdout.bytes, stderr: stderr.bytes })
}

/// The standard input, with a copy of what was read from it.
struct Recorder<'a, R>(R, &'a mut Vec<u8>);

impl<R: Read> Read for Recorder<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|&count| self.1.extend(&buffer[..count]))
    }
}

/// The first thing that tells a wrong run from the right one.
struct Difference<'a>(&'a Behaviour, &'a Behaviour);

impl fmt::Display for Difference<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Difference(right, wrong) = self;
        match (&right.outcome, &wrong.outcome) {
            (_, Err(cause)) => return f.write_str(cause),
            (Ok(right), Ok(wrong)) if right != wrong => return write!(f, "it exits with {wrong} instead of {right}"),
            _ => {}
        }
        let (stream, right, wrong) = match right.stdout == wrong.stdout {
            true => ("error stream", &right.stderr, &wrong.stderr),
            false => ("output", &right.stdout, &wrong.stdout),
        };
        let same = right.iter().zip(wrong).take_while(|(a, b)| a == b).filter(|(byte, _)| **byte == b'\n').count();
        let [right, wrong] = [right, wrong]
            .map(|text| text.split_inclusive(|&byte| byte == b'\n').nth(same).unwrap_or_default().escape_ascii());
        write!(f, "line {} of its {stream} is \"{wrong}\" instead of \"{right}\"", same + 1)
    }
}
