//! Turns a panic into [`Error::Internal`], with the pass and the function that were at work.
//!
//! [`on_function`] puts those names into the panic as it goes by, on whatever thread. `rayon` hands it to the thread
//! that waits for the work, where [`contained`] ends it.

use crate::Error;
use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

/// `pass` gets the blame for a panic that no function has taken.
pub(crate) fn contained<T>(pass: &'static str, work: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| Err(as_error(panic, pass, "")))
}

pub(crate) fn on_function<T>(pass: &'static str, function: &str, work: impl FnOnce() -> T) -> T {
    let work = || {
        #[cfg(debug_assertions)]
        assert!(!is_planted(pass, function), "a planted fault");
        work()
    };
    catch_unwind(AssertUnwindSafe(work))
        .unwrap_or_else(|panic| resume_unwind(Box::new(as_error(panic, pass, function))))
}

fn as_error(panic: Box<dyn Any + Send>, pass: &'static str, function: &str) -> Error {
    if let Some(located) = panic.downcast_ref::<Error>() {
        return located.clone();
    }
    let message = panic.downcast_ref::<String>().map(String::as_str).or_else(|| panic.downcast_ref().copied());
    Error::Internal { pass, function: function.to_owned(), cause: message.unwrap_or("a panic").to_owned() }
}

/// In a debug build, a test can ask for a panic with `FASCINE_PANIC=PASS:FUNCTION`.
#[cfg(debug_assertions)]
fn is_planted(pass: &str, function: &str) -> bool {
    static PLACE: std::sync::LazyLock<String> =
        std::sync::LazyLock::new(|| std::env::var("FASCINE_PANIC").unwrap_or_default());
    PLACE.split_once(':') == Some((pass, function))
}
