//! Alias classes, from type-based alias tags.
//!
//! Each function numbers its own, so the numbers do not depend on which other functions its reader has seen.

use crate::lexer::Name;
use crate::metadata::Metadata;
use rustc_hash::FxHashMap;

#[derive(Default)]
pub(crate) struct Classes {
    /// The most general type, short of `char`, that a tag accesses, and its root.
    of_tags: FxHashMap<u32, Option<(u32, u32)>>,
    /// The types that have a class. Only those under the first root get one, since others say nothing about these.
    types: Vec<(u32, u32)>,
}

impl Classes {
    pub fn start_function(&mut self) {
        self.types.clear();
    }

    /// The class of a `!tbaa` tag, or 0.
    pub fn of(&mut self, metadata: &Metadata, tag: Name) -> u8 {
        let Name::Number(tag) = tag else { return 0 };
        let general = *self.of_tags.entry(tag).or_insert_with(|| match metadata.ancestors(tag)?[..] {
            [.., general, _char, root] => Some((general, root)),
            _ => None,
        });
        let Some(ty) = general.filter(|ty| self.types.first().is_none_or(|first| first.1 == ty.1)) else { return 0 };
        let index = self.types.iter().position(|&known| known == ty).unwrap_or(self.types.len());
        if index == self.types.len() && index < usize::from(u8::MAX) {
            self.types.push(ty);
        }
        u8::try_from(index + 1).unwrap_or(0)
    }
}
