//! `fascine cc`, which build systems call in place of `cc`. `docs/cc.md` describes it.

mod libraries;
mod line;
mod response;

use crate::arguments::{self, Action};
use crate::diagnostic::{Failure, Result, say};
use crate::input::{self, Contents, Input};
use crate::output::{refuse_to_overwrite, write};
use crate::session::Session;
use line::{Goal, Item, Line};
use rayon::prelude::*;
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
    if let Some(output) = &line.output {
        refuse_to_overwrite(output, &files.iter().map(|file| file.path).collect::<Vec<_>>())?;
    }
    match line.goal {
        Goal::ClangAlone => return leave_to_clang(&line, &files, &session),
        _ if files.is_empty() && line.is_verbose => return Ok(0),
        _ if files.is_empty() => return Err(Failure::new("no input files")),
        Goal::Program => link(&line, &mut session)?,
        _ if line.output.is_some() && files.iter().filter(|file| file.is_source()).count() > 1 => {
            return Err(Failure::new("-o names one file, but -c and -S write one for each source"));
        }
        _ => files.iter().try_for_each(|file| compile(file, &line, &mut session))?,
    }
    session.write_statistics(&[]).map(|()| 0)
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

    /// The file's name in the working folder, with another extension.
    fn renamed(&self, extension: &str) -> PathBuf {
        Path::new(self.path.file_name().unwrap_or_default()).with_extension(extension)
    }

    /// Reads a source that is to become `output`.
    fn read(&self, output: &Path, line: &Line, session: &Session) -> Result<Input> {
        let name = self.path.display().to_string();
        let saved = (self.path == Path::new("-")).then(save_standard_input).transpose()?;
        let path = saved.as_deref().unwrap_or(self.path);
        let clang = || session.clang().map(|clang| clang.arguments(dependency_options(output, line)));
        let contents = match self.kind {
            "c" | "i" => Contents::Module(input::c(path, &clang()?, session)?),
            "S" => Contents::Assembly(clang()?.preprocess_assembly(path)?),
            "s" => Contents::Assembly(input::text(path)?),
            _ => input::read(path, session)?.contents,
        };
        Ok(Input { name, contents })
    }
}

/// Clang sees only its own output, so it is told the names that `cc` derives from ours.
fn dependency_options(output: &Path, line: &Line) -> Vec<OsString> {
    let mut options = Vec::new();
    if line.tells_clang(&["-MD", "-MMD"]) && !line.tells_clang(&["-MF"]) {
        options.extend(["-MF".into(), output.with_extension("d").into()]);
    }
    if line.tells_clang(&["-MD", "-MMD", "-Wp,-MD", "-Wp,-MMD"]) && !line.tells_clang(&["-MT", "-MQ"]) {
        options.extend(["-MQ".into(), output.into()]);
    }
    options
}

fn save_standard_input() -> Result<tempfile::TempPath> {
    let mut bytes = Vec::new();
    std::io::stdin().read_to_end(&mut bytes)?;
    let path = tempfile::Builder::new().prefix("stdin").tempfile()?.into_temp_path();
    std::fs::write(&path, bytes)?;
    Ok(path)
}

fn leave_to_clang(line: &Line, files: &[File], session: &Session) -> Result<u8> {
    let mut command = session.clang()?.command(session.level);
    for file in files {
        command.args(["-x", if matches!(file.kind, "s" | "S") { "assembler-with-cpp" } else { "c" }]).arg(file.path);
    }
    if let Some(output) = line.output.as_ref().filter(|_| line.tells_clang(&["-E"])) {
        command.args(dependency_options(output, line));
    }
    let finished = command.stdin(Stdio::inherit()).stderr(Stdio::inherit()).output();
    let finished = finished.map_err(|error| Failure::about("cannot run clang", error))?;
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
    let output = line.output.clone().unwrap_or_else(|| file.renamed(if wants_object { "o" } else { "s" }));
    refuse_to_overwrite(&output, &[file.path])?;
    let Input { name, contents } = file.read(&output, line, session)?;
    let bytes = match contents {
        Contents::Assembly(text) if wants_object => session.assemble(&name, &text)?,
        Contents::Assembly(text) => text.into_bytes(),
        Contents::Module(module) if wants_object => session.object(&name, module)?,
        Contents::Module(module) => session.assembly(&name, module)?.into_bytes(),
        _ => unreachable!("a source is IR or assembly"),
    };
    write(&output, &bytes)
}

fn link(line: &Line, session: &mut Session) -> Result<()> {
    let read = |item: &Item| match File::of(item) {
        Some(file) if file.is_source() => {
            file.read(&line.output.clone().unwrap_or_else(|| file.renamed("o")), line, session).map(Some)
        }
        _ => libraries::input(item, line, session),
    };
    let read: Vec<_> = line.items.par_iter().map(read).collect();
    let mut inputs: Vec<Input> = read.into_iter().filter_map(Result::transpose).collect::<Result<_>>()?;
    inputs.extend(libraries::search_path(line, session));
    crate::link::write_program(inputs, line.output.as_deref().unwrap_or(Path::new("a.out")), session)
}
