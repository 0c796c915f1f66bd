//! What a pass has besides its function.

use super::statistics::Statistics;
use crate::Target;
use crate::analysis::sparse::Safety;
use crate::ir::Symbols;
use fascine_isa::Isa;
use fascine_regalloc::{Allocator, Listing};

/// What a pass has besides its function. Each thread keeps one from function to function.
pub(crate) struct Context<'a> {
    pub target: &'a Target,
    pub isa: &'a Isa,
    /// Whether a pass is to have its checker accept what it decided.
    pub verifies: bool,
    /// The fewest operations for which a pass may share one function among threads.
    pub parallel_from: usize,
    /// Set by a pass that other rows of the table follow, if it leaves them work.
    pub has_changed: bool,
    /// How hard this pass is to optimise: as the options say, unless a trial wants its plain form.
    pub level: Level,
    pub symbols: &'a Symbols,
    pub statistics: Statistics,
    pub allocator: Allocator,
    pub listing: Listing,
}

impl<'a> Context<'a> {
    pub fn safety(&self) -> Safety<'a> {
        Safety { symbols: self.symbols }
    }
}

/// How hard to optimise.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Level {
    /// Only what a correct program needs, and SSA construction.
    O0,
    /// The cheap optimisations.
    O1,
    /// All that work on one function.
    #[default]
    O2,
    /// Also points-to analysis of the whole module.
    O3,
}
