//! Where in the source an operation comes from. No pass may decide anything by it.

use super::function::Function;
use super::module::Module;
use std::sync::Arc;

/// A source line, perhaps in one of its function's files. It is one word, since every operation has one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Location(u32);

/// With this bit, the low `LINE_BITS` are the line and those between are the file. Without it, all are the line.
const HAS_FILE: u32 = 1 << 31;
const LINE_BITS: u32 = 21;
const MOST_FILES: usize = (HAS_FILE >> LINE_BITS) as usize;

impl Location {
    pub const UNKNOWN: Location = Location(0);

    /// A line of no named file.
    pub fn of_line(line: u32) -> Location {
        if line < HAS_FILE { Location(line) } else { Location::UNKNOWN }
    }

    /// Counted from 1, or 0 if it is not known.
    pub fn number(self) -> u32 {
        if self.0 < HAS_FILE { self.0 } else { self.0 % (1 << LINE_BITS) }
    }

    /// An index into [`Function::files`].
    pub fn file(self) -> Option<usize> {
        self.0.checked_sub(HAS_FILE).map(|rest| (rest >> LINE_BITS) as usize)
    }
}

impl Module {
    /// Names the file of the source lines that have none, such as those of [`Builder::set_line`](crate::Builder::set_line).
    pub fn name_source(&mut self, file: &str) {
        for function in &mut self.functions {
            function.for_each_op(|function, _, op| {
                if function[op].line.file().is_none() {
                    function[op].line = function.locate(file, function[op].line.number());
                }
            });
            if function.line.file().is_none() {
                function.line = function.earliest(function.all_ops().map(|op| function[op].line));
            }
        }
    }
}

impl Function {
    /// The location of a line of a file. Beyond 1,024 files in a function or two million lines, it is unknown.
    pub fn locate(&mut self, file: &str, line: u32) -> Location {
        let index = self.files.iter().rposition(|known| **known == *file).unwrap_or(self.files.len());
        if line == 0 || line >> LINE_BITS != 0 || index == MOST_FILES {
            return Location::UNKNOWN;
        }
        if index == self.files.len() {
            self.files.push(Arc::from(file));
        }
        Location(HAS_FILE | (index as u32) << LINE_BITS | line)
    }

    pub fn file_name(&self, location: Location) -> Option<&str> {
        location.file().map(|index| &*self.files[index])
    }

    /// The earliest of some locations. Code that was inlined from another file counts only if there is no other.
    pub fn earliest(&self, locations: impl Iterator<Item = Location>) -> Location {
        let is_inlined = |location: &Location| location.file() != self.line.file();
        let known = locations.filter(|&location| location != Location::UNKNOWN);
        known.min_by_key(|at| (is_inlined(at), at.number() < self.line.number(), at.0)).unwrap_or_default()
    }
}
