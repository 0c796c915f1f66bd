//! The dependency files of `-MD` and its relatives.
//!
//! Clang writes each to a temporary file. It takes its place as any output does, once the headers are known.

use super::line::Line;
use crate::diagnostic::Result;
use crate::session::Session;
use fascine::c::Clang;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

/// These ask for dependencies beside the result of a compilation.
const BESIDE: &[&str] = &["-MD", "-MMD", "-Wp,-MD", "-Wp,-MMD"];

/// The dependency file that goes with an output, if the line asks for one.
pub fn file_for(output: &Path, line: &Line) -> Option<PathBuf> {
    let (mut named, mut words) = (None, line.for_clang.iter());
    while let Some(word) = words.next() {
        let joined = |prefix| word.to_str()?.strip_prefix(prefix);
        if word == "-MF" {
            named = words.next().map(PathBuf::from);
        } else if let Some(name) = ["-MF", "-Wp,-MD,", "-Wp,-MMD,"].into_iter().find_map(joined) {
            named = Some(name.into());
        }
    }
    match line.for_clang.iter().any(|word| word == "-M" || word == "-MM") {
        _ if line.tells_clang(BESIDE) => Some(named.unwrap_or_else(|| output.with_extension("d"))),
        is_instead => named.filter(|_| is_instead),
    }
}

/// Runs clang by way of `run`, on a source that is to become `output`.
pub fn written<T>(output: &Path, line: &Line, session: &Session, run: impl FnOnce(Clang) -> Result<T>) -> Result<T> {
    let Some(file) = file_for(output, line) else { return run(session.clang()?) };
    let draft = tempfile::NamedTempFile::new()?.into_temp_path();
    let mut options: Vec<OsString> = vec!["-MF".into(), draft.as_os_str().into()];
    // Clang sees only its own output, so it is told the name of ours.
    if line.tells_clang(BESIDE) && !line.tells_clang(&["-MT", "-MQ"]) {
        options.extend(["-MQ".into(), output.into()]);
    }
    let result = run(session.clang()?.arguments(options))?;
    // After an error, clang may have removed it or written nothing.
    if let Some(text) = std::fs::read(&draft).ok().filter(|text| !text.is_empty()) {
        crate::write(&file, &text)?;
    }
    Ok(result)
}
