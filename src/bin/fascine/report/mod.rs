//! `fascine report`: compiles files, runs them if they make a program for the simulator, and writes one page about it.
//!
//! `data` turns what was found into JSON, and `page` packs that with the scripts that draw it.

mod data;
mod page;

use crate::arguments::Report;
use crate::diagnostic::{Failure, Result, say};
use crate::input::{self, Contents, Input};
use crate::output::write;
use crate::session::Session;
use fascine::history::History;
use fascine::vliw::{Profile, Run};
use std::io;

struct Findings {
    functions: Vec<History>,
    /// The run, or why there was none.
    run: std::result::Result<(Run, Profile), String>,
}

pub fn report(request: &Report, mut session: Session) -> Result<u8> {
    crate::claims::output(&request.output)?;
    // The standard output may be where the page goes.
    let mut host = crate::run::host_for(&request.files, &request.execution)?.stdout(io::stderr());
    session.keep_lines();
    session.options = session.options.clone().keep_histories();
    let (mut functions, mut to_link) = (Vec::new(), Vec::new());
    let inputs = input::read_all(&request.files, &session)?;
    for Input { name, contents } in if request.no_run { inputs } else { crate::whole::join(inputs, &session)? } {
        let Contents::Module(module) = contents else {
            to_link.push(Input { name, contents });
            continue;
        };
        let mut compiled = session.compile(&name, module)?;
        functions.append(&mut compiled.take_histories());
        if session.simulator().is_ok() && !request.no_run {
            let text = compiled.assembly().map_err(|cause| Failure::about(&name, cause))?;
            to_link.push(Input { name, contents: Contents::Assembly(text) });
        }
    }
    let run = if request.no_run {
        Err("--no-run was given".to_owned())
    } else if let Err(failure) = session.simulator() {
        Err(failure.cause)
    } else {
        match crate::vliw::program(to_link, &mut session) {
            Ok(program) => Ok(session.simulator()?.profile(&program, &mut host, request.execution.max_cycles)),
            Err(failure) => Err(format!("the files do not make a program: {}", failure.cause)),
        }
    };
    match &run {
        Ok((Run { outcome: Err(fault), .. }, _)) => say(format_args!("warning: the profile ends at a fault: {fault}")),
        Err(why) if !request.no_run => say(format_args!("fascine: the page has no profile, because {why}")),
        _ => {}
    }
    let chunks = data::chunks(&Findings { functions, run }, request, session.target());
    write(&request.output, page::html(&chunks).as_bytes())?;
    session.write_statistics(&[]).map(|()| 0)
}
