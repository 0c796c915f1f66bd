//! Why work on a function ends early.

use super::function::Function;
use super::location::Location;
use super::module::Symbols;
use crate::Error;

/// Why a pass gave up.
#[derive(Debug)]
pub(crate) enum Failure {
    /// The function asks for what the target cannot do.
    Refused(String),
    /// The same, at a source line.
    RefusedAt(Location, String),
    /// No instruction does this. Whoever lowered the function is at fault.
    NoRow(Location, String),
    /// Fascine is at fault.
    Internal(String),
}

pub(crate) type PassResult = Result<(), Failure>;

impl Failure {
    pub fn internal(cause: impl std::fmt::Display) -> Failure {
        Failure::Internal(cause.to_string())
    }

    pub fn located(self, pass: &'static str, function: &Function, symbols: &Symbols) -> Error {
        let name = symbols.name(function.symbol).to_owned();
        let (at, cause) = match self {
            Failure::Refused(cause) | Failure::RefusedAt(Location::UNKNOWN, cause) => (function.line, cause),
            Failure::RefusedAt(at, cause) => (at, cause),
            Failure::NoRow(_, cause) | Failure::Internal(cause) => {
                return Error::Internal { pass, function: name, cause };
            }
        };
        Error::Function { function: name, file: function.file_name(at).map(str::to_owned), line: at.number(), cause }
    }
}
