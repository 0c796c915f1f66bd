//! The headers that clang reads for a source, which count among the command's inputs.

use crate::claims;
use crate::diagnostic::Result;
use crate::session::Session;
use fascine::c::Clang;
use std::path::Path;

/// Runs clang by way of `run`, and then notes what it included.
pub fn noted<T>(clang: Clang, session: &Session, run: impl FnOnce(&Clang) -> Result<T>) -> Result<T> {
    if !claims::is_any_file_at_risk() {
        return run(&clang);
    }
    let list = tempfile::NamedTempFile::new()?;
    let mut options = vec!["-header-include-file".as_ref(), list.path().as_os_str()];
    // This would also add them to the dependency file that is meant to leave them out.
    if !session.tells_clang(&["-MM", "-Wp,-MM"]) {
        options.push("-sys-header-deps".as_ref());
    }
    let result = run(&clang.arguments(options.into_iter().flat_map(|option| ["-Xclang".as_ref(), option])))?;
    let listed = std::fs::read(list.path())?;
    let unescaped =
        |line: &str| line.split("\\\\").map(|part| part.replace("\\\"", "\"")).collect::<Vec<_>>().join("\\");
    String::from_utf8_lossy(&listed).lines().try_for_each(|line| claims::input(Path::new(&unescaped(line))))?;
    Ok(result)
}
