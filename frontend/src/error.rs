//! Why a text could not be read.

/// A place in the text, and what is wrong or not supported there.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{line}:{column}: {cause}")]
#[non_exhaustive]
pub struct Error {
    /// The line, from 1.
    pub line: u32,
    /// The character in the line, from 1.
    pub column: u32,
    /// What is wrong.
    pub cause: String,
}

pub(crate) type Result<T> = std::result::Result<T, Box<Fault>>;

/// An error on its way out. One that has no place yet gets that of the statement being read.
#[derive(Debug)]
pub(crate) struct Fault {
    place: Option<Place>,
    cause: String,
}

#[derive(Clone, Copy, Debug)]
enum Place {
    Offset(usize),
    Line(u32),
}

/// Fails with a formatted cause, at the byte offset after `at` if there is one.
macro_rules! fail {
    (at $offset:expr, $($cause:tt)*) => { return Err($crate::error::Fault::new(format!($($cause)*)).or_at($offset)) };
    ($($cause:tt)*) => { return Err($crate::error::Fault::new(format!($($cause)*))) };
}
pub(crate) use fail;

impl Fault {
    #[cold]
    pub fn new(cause: String) -> Box<Fault> {
        Box::new(Fault { place: None, cause })
    }

    /// Gives the fault a byte offset, unless it has a place already.
    #[cold]
    pub fn or_at(mut self: Box<Self>, offset: usize) -> Box<Fault> {
        self.place.get_or_insert(Place::Offset(offset));
        self
    }

    pub fn located(self, text: &str) -> Error {
        let (line, before) = match self.place.unwrap_or(Place::Offset(0)) {
            Place::Offset(offset) => {
                let before = &text[..text.floor_char_boundary(offset)];
                (before.matches('\n').count() as u32 + 1, before.rsplit('\n').next().unwrap_or_default())
            }
            Place::Line(line) => {
                let whole = text.lines().nth(line as usize - 1).unwrap_or_default();
                (line, &whole[..whole.len() - whole.trim_start().len()])
            }
        };
        Error { line, column: before.chars().count() as u32 + 1, cause: self.cause }
    }
}

impl From<fascine_codegen::Error> for Box<Fault> {
    fn from(error: fascine_codegen::Error) -> Box<Fault> {
        let place = match error {
            fascine_codegen::Error::Function { line: line @ 1.., .. } => Some(Place::Line(line)),
            _ => None,
        };
        Box::new(Fault { place, cause: error.to_string() })
    }
}

/// How deeply types and constants may nest. It bounds every recursion in the reader.
const MAX_DEPTH: u32 = 100;

/// The depth one level further in.
pub(crate) fn deeper(depth: u32) -> Result<u32> {
    if depth == MAX_DEPTH {
        fail!("a type or constant contains itself or is nested more than {MAX_DEPTH} deep");
    }
    Ok(depth + 1)
}
