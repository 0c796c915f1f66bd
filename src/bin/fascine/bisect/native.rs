//! The search on x86-64, where a program needs the system's C library and so runs on this machine.
//!
//! What it does with only the required passes, in the form that they have at `-O0`, is taken to be right. The other
//! passes, and the optimising forms of those, then come back in their order.

use super::search::{Cut, find_culprit, suspects};
use super::{Behaviour, Search, accusation};
use crate::arguments::Run;
use crate::diagnostic::{Failure, Result, say};
use crate::native::{self, Part, Program};
use crate::session::Session;
use fascine::{Module, Options};
use std::fs::{self, File};
use std::io::{self, IsTerminal, Read};
use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};

/// A run counts as endless when it takes this many times as long as the first one, and `GRACE` more.
const PATIENCE: u32 = 10;
const GRACE: Duration = Duration::from_secs(10);

pub(super) fn bisect(
    modules: &[(String, Module)],
    mut stdin: impl Read,
    request: &Run,
    session: &Session,
) -> Result<u8> {
    let link_at = |cut: Cut| link(modules, |place| cut.options(&session.options, place, true), session);
    let folder = tempfile::tempdir()?;
    let mut input = File::create(folder.path().join("input"))?;
    if !io::stdin().is_terminal() {
        io::copy(&mut stdin, &mut input)?;
    }
    let (plain, start) = (link_at(Cut::default())?, Instant::now());
    let right = observe(plain.command(request, session)?, folder.path(), Duration::MAX)?;
    let limit = PATIENCE * start.elapsed() + GRACE;
    if let Err(cause) = &right.outcome {
        return Err(Failure::fault(format!("the program fails with no optimisation at all: {cause}")));
    }
    let result_at = |cut: Cut| match link_at(cut) {
        Ok(program) => Ok(observe(program.command(request, session)?, folder.path(), limit)?),
        Err(failure) => Ok(Behaviour { outcome: Err(failure.cause), stdout: Vec::new(), stderr: Vec::new() }),
    };
    let suspects = suspects(modules.iter().map(|(_, module)| module).enumerate());
    if let Some(culprit) = find_culprit(&suspects, &right, result_at)? {
        return Err(accusation(&culprit, &right, modules));
    }
    say("fascine: no pass changes what the program does");
    Ok(0)
}

/// What the fully compiled program does with an input, given how long the interpreter took over it.
pub(super) fn execute(search: &Search, interpreting: Duration) -> Result<Behaviour> {
    let (folder, session) = (tempfile::tempdir()?, search.session);
    fs::write(folder.path().join("input"), &search.input)?;
    let program = link(&search.modules, |_| session.options.clone(), session)?;
    Ok(observe(program.command(search.request, session)?, folder.path(), PATIENCE * interpreting + GRACE)?)
}

fn link(modules: &[(String, Module)], options: impl Fn(usize) -> Options, session: &Session) -> Result<Program> {
    let object = |(place, (name, module)): (usize, &(String, Module))| {
        let compiled = fascine::compile(module.clone(), session.target(), &options(place))?;
        Ok(Part::Object(name.clone(), session.tools.object(name, &compiled)?))
    };
    native::link(modules.iter().enumerate().map(object).collect::<Result<_>>()?, session)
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
