//! Where code comes from: the source line and the loop of each operation, for profiles and traces.
//!
//! The assembler's directives make the map, an ELF section keeps it and the linker joins those of its objects. It has no
//! effect on what a program does.

use std::fmt;
use std::sync::Arc;

const VERSION: u32 = 1;

/// A line of a source file.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub struct SourceLine {
    /// The path, as the compiler was given it.
    pub file: Arc<str>,
    /// Counted from one.
    pub line: u32,
}

impl fmt::Display for SourceLine {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}:{}", self.file, self.line)
    }
}

/// Files and loops are numbered from one, and zero stands for none.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct SourceMap {
    pub files: Vec<Arc<str>>,
    /// Where each loop starts. It lies within one of a lower number, or in none.
    pub loops: Vec<Origin>,
    /// By rising offset in `.text`. Each holds until the next.
    pub spans: Vec<(u32, Origin)>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Origin {
    pub file: u32,
    pub line: u32,
    /// The innermost loop around it.
    pub within: u32,
}

impl SourceMap {
    pub fn is_empty(&self) -> bool {
        self.spans.is_empty()
    }

    pub fn at(&self, offset: u32) -> Origin {
        let before = &self.spans[..self.spans.partition_point(|&(start, _)| start <= offset)];
        before.last().map(|&(_, origin)| origin).unwrap_or_default()
    }

    pub fn line(&self, origin: Origin) -> Option<SourceLine> {
        let file = self.files.get(origin.file.checked_sub(1)? as usize)?.clone();
        (origin.line > 0).then_some(SourceLine { file, line: origin.line })
    }

    /// Gives an origin to the code from an offset on, which is no lower than the last.
    pub fn mark(&mut self, offset: u32, origin: Origin) {
        self.spans.pop_if(|&mut (start, _)| start == offset);
        if self.at(offset) != origin {
            self.spans.push((offset, origin));
        }
    }

    /// Adds the map of an object whose `size` bytes of code start at `start`.
    pub fn append(&mut self, other: &SourceMap, start: u32, size: u32) {
        let (files, loops) = (self.files.len() as u32, self.loops.len() as u32);
        let after = |earlier: u32, number: u32| if number == 0 { 0 } else { earlier + number };
        let moved = |old: Origin| Origin { file: after(files, old.file), within: after(loops, old.within), ..old };
        self.files.extend_from_slice(&other.files);
        self.loops.extend(other.loops.iter().copied().map(moved));
        for &(offset, origin) in other.spans.iter().filter(|span| span.0 < size) {
            self.mark(start + offset, moved(origin));
        }
        self.mark(start + size, Origin::default());
    }

    /// Words for the version, the two counts, the loops and the spans; then the files, with a zero byte after each.
    pub fn to_bytes(&self) -> Vec<u8> {
        let fields = |origin: &Origin| [origin.file, origin.line, origin.within];
        let mut words = vec![VERSION, self.loops.len() as u32, self.spans.len() as u32];
        words.extend(self.loops.iter().flat_map(fields));
        words.extend(self.spans.iter().flat_map(|(offset, origin)| [*offset].into_iter().chain(fields(origin))));
        let names = self.files.iter().flat_map(|file| file.bytes().chain([0]));
        words.into_iter().flat_map(u32::to_le_bytes).chain(names).collect()
    }

    /// `None` if the bytes are damaged or of another version.
    pub fn from_bytes(mut bytes: &[u8]) -> Option<SourceMap> {
        let mut word = || Some(u32::from_le_bytes(bytes.split_off(..4)?.try_into().ok()?));
        let (VERSION, loops, spans) = (word()?, word()?, word()?) else { return None };
        let mut map = SourceMap::default();
        for earlier in 0..loops {
            let origin = Origin { file: word()?, line: word()?, within: word()? };
            map.loops.push((origin.within <= earlier).then_some(origin)?);
        }
        for _ in 0..spans {
            let (offset, origin) = (word()?, Origin { file: word()?, line: word()?, within: word()? });
            map.spans.push((origin.within <= loops).then_some((offset, origin))?);
        }
        map.files = str::from_utf8(bytes).ok()?.split_terminator('\0').map(Arc::from).collect();
        let mut origins = map.loops.iter().chain(map.spans.iter().map(|(_, origin)| origin));
        let has_files = origins.all(|origin| origin.file as usize <= map.files.len());
        (has_files && map.spans.is_sorted_by_key(|span| span.0)).then_some(map)
    }
}
