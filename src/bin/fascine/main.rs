//! The `fascine` command. `docs/command.md` describes it.

mod arguments;
mod bisect;
mod diagnostic;
mod input;
mod native;
mod run;
mod session;
mod statistics;
mod vliw;

use arguments::{Action, Arguments, Compile, Emit, Link};
use clap::Parser;
use diagnostic::{Failure, Result};
use session::Session;
use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;

fn main() -> ExitCode {
    let (own, for_clang) = arguments::split(std::env::args_os());
    let status =
        match Arguments::parse_from(own).action {
            Action::Compile(request) => Session::new(&request.build, request.stop_after.as_deref(), for_clang)
                .and_then(|s| compile(&request, s)),
            Action::Run(request) => Session::new(&request.build, request.stop_after.as_deref(), for_clang)
                .and_then(|s| run::run(&request, s)),
            Action::Link(request) => Session::new(&request.build, None, for_clang).and_then(|s| link(&request, s)),
            Action::Disassemble { file } => vliw::disassemble(&file),
        };
    ExitCode::from(status.unwrap_or_else(|failure| {
        failure.report();
        failure.status
    }))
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
    refuse_to_overwrite(&output, &[&request.file])?;
    let (name, module) = input::read(&request.file, &session)?.into_module()?;
    let bytes = match request.emit {
        _ if is_stopped => session.compile(&name, module)?.module().print(session.target()).into_bytes(),
        Emit::Ir => module.print(session.target()).into_bytes(),
        Emit::Asm => session.assembly(&name, module)?.into_bytes(),
        Emit::Obj => session.object(&name, module)?,
    };
    write(&output, &bytes)?;
    session.write_statistics(&[]).map(|()| 0)
}

fn link(request: &Link, mut session: Session) -> Result<u8> {
    refuse_to_overwrite(&request.output, &request.files)?;
    let inputs = input::read_all(&request.files, &session)?;
    match session.vliw {
        Some(_) => write(&request.output, &vliw::program(inputs, &mut session)?.to_elf())?,
        None => native::link(inputs, |name, module| session.object(name, module))?.save(&request.output)?,
    }
    session.write_statistics(&[]).map(|()| 0)
}

fn refuse_to_overwrite(output: &Path, inputs: &[impl AsRef<Path>]) -> Result<()> {
    let Ok(real) = output.canonicalize() else { return Ok(()) };
    if inputs.iter().any(|input| input.as_ref().canonicalize().is_ok_and(|input| input == real)) {
        return Err(Failure::about(output.display(), "the output would replace an input"));
    }
    Ok(())
}

/// Writes a whole file or none of it. `-` is the standard output, whose reader may stop early.
fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    let result = if path == "-" {
        let written = io::stdout().write_all(bytes).and_then(|()| io::stdout().flush());
        written.or_else(|error| if error.kind() == io::ErrorKind::BrokenPipe { Ok(()) } else { Err(error) })
    } else {
        fascine::write_atomically(path, bytes)
    };
    result.map_err(|error| Failure::new(format!("cannot write {}: {error}", path.display())))
}
