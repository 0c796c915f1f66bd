//! Reports a panic as a fault of Fascine's, in the form of any other failure.

use crate::diagnostic::{Failure, Result, say};
use std::backtrace::Backtrace;
use std::panic::{self, UnwindSafe};
use std::sync::OnceLock;

/// The first panic on any thread: its message, and its place in Fascine's source.
static FIRST: OnceLock<(String, String)> = OnceLock::new();

/// The library turns a panic in a pass into an error that names the pass and the function. Any other ends here.
pub fn contained(work: impl FnOnce() -> Result<u8> + UnwindSafe) -> Result<u8> {
    panic::set_hook(Box::new(|panic| {
        let place = panic.location().map(ToString::to_string).unwrap_or_default();
        _ = FIRST.set((panic.payload_as_str().unwrap_or("a panic").to_owned(), place));
        if std::env::var_os("FASCINE_BACKTRACE").is_some() {
            say(Backtrace::force_capture());
        }
    }));
    let result = panic::catch_unwind(work);
    let Some((message, place)) = FIRST.get() else { return result.unwrap_or_else(|panic| panic::resume_unwind(panic)) };
    let cause = match result {
        Ok(Err(failure)) => failure.cause,
        _ => format!("internal error: {message}"),
    };
    Err(Failure::internal(format!("{cause} (in {place})")))
}
