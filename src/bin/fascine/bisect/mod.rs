//! `fascine run --bisect`: finds the pass after which a program behaves differently.
//!
//! On the modelled core and on Hexagon, what the program and its C library do in the interpreter before any pass is taken to be right.
//! A binary search then finds a pass before which the interpreter agrees with that and after which it does not.

mod native;

use crate::arguments::Run;
use crate::diagnostic::{Failure, Result, say};
use crate::input::Input;
use crate::session::Session;
use fascine::vliw::Host;
use fascine::{Module, Options};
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

pub fn bisect(inputs: Vec<Input>, request: &Run, session: &Session) -> Result<u8> {
    let modules: Vec<_> = inputs.into_iter().map(Input::into_module).collect::<Result<_>>()?;
    if session.vliw.is_none() && session.hexagon.is_none() {
        return native::bisect(&modules, request, session);
    }
    let (mut input, mut operations, mut read_cycles) = (Vec::new(), 0, false);
    let start = Instant::now();
    let right = observe(request, Recorder(&mut input), |host| {
        let modules: Vec<_> = modules.iter().map(|(_, module)| module.clone()).collect();
        let run = session.interpret(&modules, None, host, request.max_cycles).map_err(|failure| failure.cause)?;
        (operations, read_cycles) = (run.operations, run.read_cycles);
        Ok(run.outcome?)
    })?;
    let interpreting = start.elapsed();
    if let Err(cause) = &right.outcome {
        return Err(Failure::fault(format!("the program fails before any pass has run: {cause}")));
    }
    let search = Search { modules, request, session, input, limit: PATIENCE * operations + 1_000_000 };
    let passes: Vec<_> = Options::passes().collect();
    if let Some((pass, wrong)) = first_difference(&passes, &right, |pass| search.interpret_after(pass))? {
        return Err(Failure::new(format!("pass `{pass}` changes the program: {}", Difference(&right, &wrong))));
    }
    say("fascine: no pass changes what the program does");
    let (machine, simulated) = match session.hexagon {
        Some(_) => ("emulator", native::execute(&search, interpreting)?),
        None => ("simulator", search.simulate()?),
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

/// The pass that turns the right result into another, with that other, unless the last pass gives the right one.
fn first_difference<'a, T: PartialEq>(
    passes: &[&'a str],
    right: &T,
    mut result_after: impl FnMut(&str) -> Result<T>,
) -> Result<Option<(&'a str, T)>> {
    let (mut good, mut bad, mut found) = (0, passes.len(), None);
    while good < bad {
        let middle = if found.is_some() { good.midpoint(bad) } else { bad - 1 };
        match result_after(passes[middle])? {
            result if result == *right => good = middle + 1,
            result => (bad, found) = (middle, Some((passes[middle], result))),
        }
    }
    Ok(found)
}

impl Search<'_> {
    fn interpret_after(&self, pass: &str) -> Result<Behaviour> {
        let session @ Session { options, library_options, .. } = self.session;
        let (options, library_options) = (options.clone().stop_after(pass)?, library_options.clone().stop_after(pass)?);
        observe(self.request, &self.input[..], |host| {
            let compile = |(_, module): &(_, Module)| fascine::compile(module.clone(), session.target(), &options);
            let modules = self.modules.iter().map(|module| compile(module).map(|compiled| compiled.into_module()));
            let modules = modules.collect::<std::result::Result<Vec<_>, _>>()?;
            let run = session.interpret(&modules, Some(&library_options), host, Some(self.limit));
            Ok(run.map_err(|failure| failure.cause)?.outcome?)
        })
    }

    fn simulate(&self) -> Result<Behaviour> {
        let (options, toolchain) = (&self.session.options, self.session.toolchain()?);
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
    let (mut stdout, mut stderr) = (Vec::new(), Vec::new());
    let outcome = run(&mut crate::run::host(request)?.stdin(input).stdout(&mut stdout).stderr(&mut stderr));
    Ok(Behaviour { outcome: outcome.map_err(|cause| cause.to_string()), stdout, stderr })
}

/// The standard input, with a copy of what was read from it.
struct Recorder<'a>(&'a mut Vec<u8>);

impl Read for Recorder<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        io::stdin().read(buffer).inspect(|&count| self.0.extend(&buffer[..count]))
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_search_finds_the_pass_that_breaks_a_result() {
        let passes = ["a", "b", "c", "d", "e", "f"];
        for broken in passes.into_iter().chain(["none"]) {
            let found = first_difference(&passes, &true, |pass| Ok(pass < broken)).ok().unwrap();
            assert_eq!(found, (broken != "none").then_some((broken, false)));
        }
    }

    #[test]
    fn a_difference_quotes_the_first_line_that_differs() {
        let printing = |text: &str| Behaviour { outcome: Ok(0), stdout: text.into(), stderr: Vec::new() };
        let difference = Difference(&printing("a\nb\nc\n"), &printing("a\nb")).to_string();
        assert_eq!(difference, r#"line 2 of its output is "b" instead of "b\n""#);
    }
}
