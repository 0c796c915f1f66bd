//! The search on x86-64, where a program needs the system's C library and so runs on this machine.
//!
//! What it does with none of the passes that only optimise is taken to be right. They then come back in their order.

use super::{Behaviour, Difference, Search, first_difference};
use crate::arguments::Run;
use crate::diagnostic::{Failure, Result, say};
use crate::input::{Contents, Input};
use crate::native::{self, Program};
use crate::session::Session;
use fascine::{Module, Options};
use std::fs::{self, File};
use std::io::{self, IsTerminal};
use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};

/// A run counts as endless when it takes this many times as long as the first one, and `GRACE` more.
const PATIENCE: u32 = 10;
const GRACE: Duration = Duration::from_secs(10);

pub(super) fn bisect(modules: &[(String, Module)], request: &Run, session: &Session) -> Result<u8> {
    let mut passes: Vec<_> = Options::passes().filter(|pass| Options::new().disable(pass).is_ok()).collect();
    // A pass that runs twice is left out twice.
    passes = (0..passes.len()).filter(|&at| !passes[..at].contains(&passes[at])).map(|at| passes[at]).collect();
    let link_without = |left_out: &[&str]| {
        let options = left_out.iter().try_fold(session.options.clone(), |options, pass| options.disable(pass))?;
        link(modules, &options, session)
    };
    let folder = tempfile::tempdir()?;
    let mut input = File::create(folder.path().join("input"))?;
    if !io::stdin().is_terminal() {
        io::copy(&mut io::stdin(), &mut input)?;
    }
    let (plain, start) = (link_without(&passes)?, Instant::now());
    let right = observe(plain.command(request, session)?, folder.path(), Duration::MAX)?;
    let limit = PATIENCE * start.elapsed() + GRACE;
    if let Err(cause) = &right.outcome {
        return Err(Failure::fault(format!("the program fails with no optimisation at all: {cause}")));
    }
    let up_to = |last: &str| match link_without(passes.rsplit(|&pass| pass == last).next().unwrap_or_default()) {
        Ok(program) => Ok(observe(program.command(request, session)?, folder.path(), limit)?),
        Err(failure) => Ok(Behaviour { outcome: Err(failure.cause), stdout: Vec::new(), stderr: Vec::new() }),
    };
    if let Some((pass, wrong)) = first_difference(&passes, &right, up_to)? {
        return Err(Failure::new(format!("pass `{pass}` changes the program: {}", Difference(&right, &wrong))));
    }
    say("fascine: no pass changes what the program does");
    Ok(0)
}

/// What the fully compiled program does with an input, given how long the interpreter took over it.
pub(super) fn execute(search: &Search, interpreting: Duration) -> Result<Behaviour> {
    let (folder, session) = (tempfile::tempdir()?, search.session);
    fs::write(folder.path().join("input"), &search.input)?;
    let program = link(&search.modules, &session.options, session)?;
    Ok(observe(program.command(search.request, session)?, folder.path(), PATIENCE * interpreting + GRACE)?)
}

fn link(modules: &[(String, Module)], options: &Options, session: &Session) -> Result<Program> {
    let object = |(name, module): &(String, Module)| {
        let compiled = fascine::compile(module.clone(), session.target(), options)?;
        Ok(Input { name: name.clone(), contents: Contents::Elf(session.object_of(name, &compiled)?) })
    };
    native::link(modules.iter().map(object).collect::<Result<_>>()?, session)
}

/// Runs a program with files in a folder as its streams.
fn observe(mut command: Command, folder: &Path, limit: Duration) -> io::Result<Behaviour> {
    let [stdin, stdout, stderr] = ["input", "output", "errors"].map(|name| folder.join(name));
    command.stdin(File::open(stdin)?).stdout(File::create(&stdout)?).stderr(File::create(&stderr)?);
    let (mut child, start) = (command.spawn()?, Instant::now());
    let outcome = loop {
        match child.try_wait()? {
            Some(status) => break native::outcome(status),
            None if start.elapsed() < limit => std::thread::sleep(Duration::from_millis(5)),
            None => {
                child.kill().and_then(|()| child.wait())?;
                let outcome = Err(format!("it is still running after {} seconds", limit.as_secs()));
                return Ok(Behaviour { outcome, stdout: Vec::new(), stderr: Vec::new() });
            }
        }
    };
    Ok(Behaviour { outcome, stdout: fs::read(stdout)?, stderr: fs::read(stderr)? })
}
