//! How C's aggregates travel on the modelled core: as clang passes them for the triple that it compiles for.

use crate::machine::{CType, Way};

/// A larger argument is copied to the stack whole.
const LARGEST_IN_WORDS: u64 = 64;

pub(super) fn classify(params: &[CType], result: Option<&CType>) -> (Vec<Way>, Option<Way>) {
    let way = |ty: &CType, largest: u64| {
        let word = ty.natural_align.clamp(4, 8);
        let words =
            || (0..ty.size() as u32).step_by(word as usize).map(|offset| ty.integer_piece(offset, word)).collect();
        ty.as_scalar().unwrap_or_else(|| if ty.size() > largest { Way::Memory(word) } else { Way::Pieces(words()) })
    };
    (params.iter().map(|ty| way(ty, LARGEST_IN_WORDS)).collect(), result.map(|ty| way(ty, 4)))
}
