//! `fascine cc`, which build systems call in place of `cc`. `docs/cc.md` describes it.

mod dependencies;
mod libraries;
mod line;
mod response;

use crate::arguments::{self, Action};
use crate::diagnostic::{Failure, Result, say};
use crate::input::{self, Contents, Input};
use crate::output::{write, write_sparse};
use crate::session::Session;
use crate::{claims, included};
use fascine::c::Clang;
use line::{Goal, Item, Line};
use rayon::prelude::*;
use std::collections::BTreeSet;
use std::ffi::OsString;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::Stdio;

const VERSION: &str = concat!("fascine ", env!("CARGO_PKG_VERSION"), "\n");
const ANSWERS: &[(&str, &str)] =
    &[("--version", VERSION), ("--print-cmake-toolchain", include_str!("../../../../cmake/fascine.cmake"))];
const SOURCES: &[&str] = &["c", "i", "ll", "bc", "fsn", "s", "S"];

/// `words` are those after `cc`.
pub fn cc(words: Vec<OsString>) -> Result<u8> {
    let line = Line::parse(response::expand(words)?)?;
    if let Some((_, answer)) = ANSWERS.iter().find(|(question, _)| line.own.iter().any(|word| word == question)) {
        return write(Path::new("-"), answer.as_bytes()).map(|()| 0);
    }
    let own = ["fascine".into(), "cc".into()].into_iter().chain(line.own.iter().cloned());
    let Action::Cc(build) = arguments::parse(own) else { unreachable!("the action is `cc`") };
    let mut session = Session::new(&build, None, line.for_clang.clone())?;
    session.shows_progress = false;
    if line.is_verbose {
        say(format_args!("{VERSION}Target: {}", session.target().name()));
    }
    let files: Vec<_> = line.items.iter().filter_map(File::of).collect();
    let is_each_alone = matches!(line.goal, Goal::Assembly | Goal::Object);
    if is_each_alone && line.output.is_some() && files.iter().filter(|file| file.is_source()).count() > 1 {
        return Err(Failure::new("-o names one file, but -c and -S write one for each source"));
    }
    claim_files(&line, &files)?;
    match line.goal {
        Goal::ClangAlone => return leave_to_clang(&line, &files, &session),
        _ if files.is_empty() && line.is_verbose => return Ok(0),
        _ if files.is_empty() => return Err(Failure::new("no input files")),
        Goal::Program => link(&line, &mut session)?,
        _ => files.iter().try_for_each(|file| compile(file, &line, &mut session))?,
    }
    session.write_statistics(&[]).map(|()| 0)
}

/// Claims all that the line reads and writes, before the first source is compiled.
fn claim_files(line: &Line, files: &[File]) -> Result<()> {
    for file in files {
        if file.path == "-" { claims::standard_input() } else { claims::input(file.path) }?;
    }
    let sources = || files.iter().filter(|file| file.is_source());
    match line.goal {
        Goal::ClangAlone => line.output.as_deref().map_or(Ok(()), claims::output),
        Goal::Assembly | Goal::Object => sources().try_for_each(|file| claims::output(&file.output(line))),
        Goal::Program => libraries::claim_files(line).and_then(|()| claims::output(program_name(line))),
    }?;
    // As with any C compiler, sources may share one.
    let shared: BTreeSet<_> = sources().filter_map(|file| dependencies::file_for(&file.output(line), line)).collect();
    shared.iter().try_for_each(|file| claims::output(file))
}

fn program_name(line: &Line) -> &Path {
    line.output.as_deref().unwrap_or(Path::new("a.out"))
}

struct File<'a> {
    path: &'a Path,
    /// The extension that says how to read it.
    kind: &'a str,
}

impl File<'_> {
    fn of(item: &Item) -> Option<File<'_>> {
        let Item::File(path, language) = item else { return None };
        let by_name = if path == Path::new("-") { Some("c") } else { input::kind(path) };
        Some(File { path, kind: language.or(by_name).unwrap_or_default() })
    }

    fn is_source(&self) -> bool {
        SOURCES.contains(&self.kind)
    }

    /// What a source is to become: the file of `-o`, or else its name in the working folder, with another extension.
    fn output(&self, line: &Line) -> PathBuf {
        let extension = if line.goal == Goal::Assembly { "s" } else { "o" };
        let renamed = || Path::new(self.path.file_name().unwrap_or_default()).with_extension(extension);
        line.output.clone().unwrap_or_else(renamed)
    }

    fn read(&self, line: &Line, session: &Session) -> Result<Input> {
        let name = self.path.display().to_string();
        let saved = (self.path == Path::new("-")).then(save_standard_input).transpose()?;
        let path = saved.as_deref().unwrap_or(self.path);
        let with_clang = |run: &dyn Fn(Clang) -> _| dependencies::written(&self.output(line), line, session, run);
        let preprocess = |clang: &Clang| Ok(Contents::Assembly(clang.preprocess_assembly(path)?));
        let contents = match self.kind {
            "c" | "i" => with_clang(&|clang| input::c(path, clang, session).map(Contents::Module))?,
            "S" => with_clang(&|clang| included::noted(clang, session, preprocess))?,
            "s" => Contents::Assembly(input::text(path)?),
            _ => input::read(path, session)?.contents,
        };
        Ok(Input { name, contents })
    }
}

fn save_standard_input() -> Result<tempfile::TempPath> {
    let mut bytes = Vec::new();
    std::io::stdin().read_to_end(&mut bytes)?;
    let path = tempfile::Builder::new().prefix("stdin").tempfile()?.into_temp_path();
    std::fs::write(&path, bytes)?;
    Ok(path)
}

fn leave_to_clang(line: &Line, files: &[File], session: &Session) -> Result<u8> {
    let run = |clang: &Clang| {
        let mut command = clang.command(session.level);
        for file in files {
            let language = if matches!(file.kind, "s" | "S") { "assembler-with-cpp" } else { "c" };
            command.args(["-x", language]).arg(file.path);
        }
        let finished = command.stdin(Stdio::inherit()).stderr(Stdio::inherit()).output();
        finished.map_err(|error| Failure::about("cannot run clang", error))
    };
    let noted = |clang| included::noted(clang, session, run);
    let finished = match files {
        [] => run(&session.clang()?),
        [file] => dependencies::written(&file.output(line), line, session, noted),
        _ => noted(session.clang()?),
    }?;
    if !finished.status.success() {
        return Ok(1);
    }
    let output = line.output.as_deref().filter(|_| !line.tells_clang(&["-fsyntax-only"]));
    write(output.unwrap_or(Path::new("-")), &finished.stdout).map(|()| 0)
}

fn compile(file: &File, line: &Line, session: &mut Session) -> Result<()> {
    if !file.is_source() {
        say(format_args!("warning: {} is not used, because nothing is linked", file.path.display()));
        return Ok(());
    }
    let wants_object = line.goal == Goal::Object;
    let (output, Input { name, contents }) = (file.output(line), file.read(line, session)?);
    match contents {
        Contents::Assembly(text) if wants_object => write_sparse(&output, &session.tools.assemble(&name, &text)?),
        Contents::Assembly(text) => write(&output, text.as_bytes()),
        Contents::Module(module) if wants_object => write_sparse(&output, &session.object(&name, module)?),
        Contents::Module(module) => write(&output, session.assembly(&name, module)?.as_bytes()),
        _ => unreachable!("a source is IR or assembly"),
    }
}

fn link(line: &Line, session: &mut Session) -> Result<()> {
    let read = |item: &Item| match File::of(item) {
        Some(file) if file.is_source() => file.read(line, session).map(Some),
        _ => libraries::input(item, line, session),
    };
    let read: Vec<_> = line.items.par_iter().map(read).collect();
    let mut inputs: Vec<Input> = read.into_iter().filter_map(Result::transpose).collect::<Result<_>>()?;
    inputs.extend(libraries::search_path(line, session));
    crate::link::write_program(inputs, program_name(line), session)
}
