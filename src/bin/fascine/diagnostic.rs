//! What the command says when it fails: the cause, and where there is one, the place with its line of text.

use crate::sources;
use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};
use std::fmt::Display;
use std::io::{self, IsTerminal, Write};

/// The exit status when Fascine cannot do what it was asked.
pub const FAILED: u8 = 1;
/// The exit status when Fascine is at fault: `EX_SOFTWARE` of `sysexits.h`.
const BROKEN: u8 = 70;
/// The exit status when the program breaks a rule of the machine or runs out of cycles.
const FAULTED: u8 = 125;

/// The exit status when nothing reads the program's output any longer, as a shell gives it for `SIGPIPE`.
pub const OUTPUT_CLOSED: u8 = 141;

const MARK: &str = "\u{fffd}";

pub type Result<T> = std::result::Result<T, Failure>;

pub struct Failure {
    pub cause: String,
    place: Option<Box<Place>>,
    pub status: u8,
}

struct Place {
    file: String,
    line: usize,
    column: Option<usize>,
    /// The line's text, if the file has such a line.
    excerpt: Option<String>,
}

impl<E: std::error::Error> From<E> for Failure {
    fn from(error: E) -> Failure {
        Failure::new(error)
    }
}

impl Failure {
    pub fn new(cause: impl Display) -> Failure {
        Failure { cause: cause.to_string(), place: None, status: FAILED }
    }

    pub fn fault(cause: impl Display) -> Failure {
        Failure { status: FAULTED, ..Failure::new(cause) }
    }

    pub fn internal(cause: impl Display) -> Failure {
        Failure { status: BROKEN, ..Failure::new(cause) }
    }

    /// What the compiler said of a file.
    pub fn compiling(name: &str, error: fascine::Error) -> Failure {
        match error {
            fascine::Error::Internal { .. } => Failure::internal(format!("{name}: {error}")),
            fascine::Error::Function { function, file: Some(file), line: line @ 1.., cause, .. } => {
                let (text, cause) =
                    (sources::read(&file).unwrap_or_default(), format!("in function `{function}`: {cause}"));
                Failure::at(sources::short_name(&file), &text, line as usize, None, cause)
            }
            _ => Failure::about(name, error),
        }
    }

    /// A failure that concerns a whole file.
    pub fn about(file: impl Display, cause: impl Display) -> Failure {
        Failure::new(format!("{file}: {cause}"))
    }

    /// A failure at a line of a file's text, and perhaps at one character of it. Both count from one.
    pub fn at(file: impl Display, text: &str, line: usize, column: Option<usize>, cause: impl Display) -> Failure {
        let excerpt = text.lines().nth(line.saturating_sub(1)).map(printable_lines);
        let place =
            Place { file: printable(&file.to_string()), line, column: column.filter(|&column| column > 0), excerpt };
        Failure { place: Some(Box::new(place)), ..Failure::new(cause) }
    }

    pub fn report(&self) {
        let mut group = Group::with_title(Level::ERROR.primary_title(printable_lines(&self.cause)));
        if let Some(place) = &self.place {
            group = match &place.excerpt {
                None => group.element(Origin::path(&place.file).line(place.line)),
                Some(text) => {
                    let mark = AnnotationKind::Primary.span(marked(text, place.column));
                    group.element(Snippet::source(text).path(&place.file).line_start(place.line).annotation(mark))
                }
            };
        }
        if self.status == BROKEN {
            let note = "this is a fault in Fascine, not in your input; please report it with the command and the files";
            group = group.element(Level::NOTE.message(note));
        }
        let has_colour = io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none();
        relay(if has_colour { Renderer::styled() } else { Renderer::plain() }.render(&[group]));
    }
}

/// The bytes of the word at a column, or with no column, of all but the line's indentation.
fn marked(line: &str, column: Option<usize>) -> std::ops::Range<usize> {
    let Some(column) = column else { return line.len() - line.trim_start().len()..line.len() };
    let start = line.char_indices().nth(column - 1).map_or(line.len(), |(offset, _)| offset);
    let word = line[start..].split(|c: char| c.is_whitespace() || ",()[]".contains(c)).next();
    start..start + word.map_or(0, str::len)
}

/// Text with a mark for each control character: names and source text must not be able to steer a terminal.
pub fn printable(text: &str) -> String {
    text.replace(char::is_control, MARK)
}

/// The same, for a text that has lines and columns of its own.
fn printable_lines(text: &str) -> String {
    text.replace(|letter: char| letter.is_control() && !matches!(letter, '\n' | '\t'), MARK)
}

/// Writes a line to standard error.
pub fn say(line: impl Display) {
    relay(printable_lines(&line.to_string()));
}

/// The same, for a finished message that may have colours. If the stream is closed, there is nobody to tell.
pub fn relay(message: impl Display) {
    _ = writeln!(io::stderr().lock(), "{message}");
}
