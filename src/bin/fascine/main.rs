//! The `fascine` command. `docs/command.md` describes it.

mod arguments;
mod bisect;
mod cc;
mod claims;
mod diagnostic;
mod explore;
mod help;
mod hexagon;
mod included;
mod input;
mod kept;
mod link;
mod machines;
mod native;
mod output;
mod panics;
mod profile;
mod progress;
mod report;
mod run;
mod session;
mod sources;
mod statistics;
mod text;
mod toolchain;
mod vliw;
mod whole;
mod x86_64;

use arguments::{Action, Compile, Emit};
use diagnostic::{Failure, Result};
use output::{write, write_sparse};
use session::Session;
use std::ffi::OsString;
use std::path::Path;
use std::process::ExitCode;

/// A compilation makes many small, short-lived vectors, and frees some on another thread. Huge pages are off,
/// since they double the memory of a short run, and cost more to clear than they save.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    ExitCode::from(panics::contained(|| act(std::env::args_os().collect())).unwrap_or_else(|failure| {
        failure.report();
        failure.status
    }))
}

fn act(mut words: Vec<OsString>) -> Result<u8> {
    if words.get(1).is_some_and(|action| action == "cc") {
        return cc::cc(words.split_off(2));
    }
    let (own, for_clang) = arguments::split(words);
    match arguments::parse(own) {
        Action::Compile(request) => {
            compile(&request, Session::new(&request.build, request.stop_after.as_deref(), for_clang)?)
        }
        Action::Run(request) => {
            let request = request.with_program_first();
            run::run(&request, Session::new(&request.build, request.last_pass(), for_clang)?)
        }
        Action::Link(request) => link::link(&request, Session::new(&request.build, None, for_clang)?),
        Action::Report(request) => report::report(&request, Session::new(&request.build, None, for_clang)?),
        Action::Explore(request) => explore::explore(&request, for_clang),
        Action::Machines { name } => machines::machines(name.as_deref()),
        Action::Cc(_) => Err(Failure::new("`cc` must be the first word, before any option")),
        Action::Disassemble { file } => vliw::disassemble(&file),
    }
}

fn compile(request: &Compile, mut session: Session) -> Result<u8> {
    let is_stopped = request.stop_after.is_some();
    if is_stopped && request.emit == Emit::Obj {
        return Err(Failure::new("--stop-after gives IR, and cannot go with --emit obj"));
    }
    let output = request.output.clone().unwrap_or_else(|| match request.emit {
        Emit::Obj => Path::new(request.file.file_name().unwrap_or_default()).with_extension("o"),
        Emit::Asm | Emit::Ir => "-".into(),
    });
    claims::output(&output)?;
    let (name, module) = input::read(&request.file, &session)?.into_module()?;
    match request.emit {
        _ if is_stopped => write(&output, session.compile(&name, module)?.module().print(session.target()).as_bytes()),
        Emit::Ir => write(&output, module.print(session.target()).as_bytes()),
        Emit::Asm => write(&output, session.assembly(&name, module)?.as_bytes()),
        Emit::Obj => write_sparse(&output, &session.object(&name, module)?),
    }?;
    session.write_statistics(&[]).map(|()| 0)
}
