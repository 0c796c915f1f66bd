//! The files that this process reads, and those that it is going to write.
//!
//! Needs each output claimed before the work starts, and each file noted before it is read. Guarantees that no output
//! replaces a file that was read or another output, in whichever order they come and by whichever names they go.

use crate::diagnostic::{Failure, Result};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

static CLAIMS: Mutex<Claims> = Mutex::new(Claims { inputs: BTreeMap::new(), outputs: BTreeMap::new() });

/// Each file with the name that it was given.
struct Claims {
    inputs: BTreeMap<Identity, PathBuf>,
    /// Those that are not written yet.
    outputs: BTreeMap<Identity, PathBuf>,
}

/// What all the names of one file have in common.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Identity {
    #[cfg(unix)]
    Node { device: u64, number: u64 },
    /// A canonical path.
    Place(PathBuf),
}

impl Identity {
    fn of(path: &Path) -> Option<Identity> {
        match path.metadata() {
            #[cfg(unix)]
            Ok(file) => {
                use std::os::unix::fs::MetadataExt;
                Some(Identity::Node { device: file.dev(), number: file.ino() })
            }
            #[cfg(not(unix))]
            Ok(_) => path.canonicalize().ok().map(Identity::Place),
            Err(_) => {
                let folder = std::path::absolute(path).ok()?.parent()?.canonicalize().ok()?;
                Some(Identity::Place(folder.join(path.file_name()?)))
            }
        }
    }

    /// A stream or a device is added to, so it loses nothing.
    fn of_output(path: &Path) -> Option<Identity> {
        if path == "-" || fascine::is_stream(path) { None } else { Identity::of(path) }
    }
}

fn claims() -> MutexGuard<'static, Claims> {
    CLAIMS.lock().unwrap_or_else(PoisonError::into_inner)
}

fn clash(output: &Path, what: &str, other: &Path) -> Failure {
    let other_name = if other == output { String::new() } else { format!(", {}", other.display()) };
    Failure::about(output.display(), format!("the output would replace {what}{other_name}"))
}

/// Notes a file that is read, by this process or by a tool of its.
pub fn input(path: &Path) -> Result<()> {
    let Some(identity) = Identity::of(path) else { return Ok(()) };
    let mut claims = claims();
    let refusal = claims.outputs.get(&identity).map(|output| clash(output, "an input", path));
    claims.inputs.entry(identity).or_insert_with(|| path.to_owned());
    refusal.map_or(Ok(()), Err)
}

pub fn inputs(paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<()> {
    paths.into_iter().try_for_each(|path| input(path.as_ref()))
}

/// Notes the file, if there is one, that the standard input comes from.
pub fn standard_input() -> Result<()> {
    input(Path::new("/dev/stdin"))
}

/// Claims a file that will be written. A mistake in its name shows now, before any other output is replaced.
pub fn output(path: &Path) -> Result<()> {
    let has_folder = path.parent().is_some_and(|folder| folder == "" || folder.is_dir());
    if path != "-" && (!has_folder || path.is_dir()) {
        return Err(Failure::new(format!("cannot write {}: it is a folder, or is not in one", path.display())));
    }
    let Some(identity) = Identity::of_output(path) else { return Ok(()) };
    let mut claims = claims();
    if let Some(input) = claims.inputs.get(&identity) {
        return Err(clash(path, "an input", input));
    }
    claims.outputs.insert(identity, path.to_owned()).map_or(Ok(()), |other| Err(clash(path, "another output", &other)))
}

/// Whether some output that is still to come exists already, and so could be read.
pub fn is_any_file_at_risk() -> bool {
    claims().outputs.values().any(|output| output.exists())
}

/// Ends the claim on a file that is written next. This refuses it for a reader that had no way to fail.
pub fn release(path: &Path) -> Result<()> {
    let mut claims = claims();
    let claimed = Identity::of_output(path).filter(|identity| claims.outputs.remove(identity).is_some());
    claimed
        .and_then(|identity| claims.inputs.get(&identity))
        .map_or(Ok(()), |input| Err(clash(path, "an input", input)))
}
