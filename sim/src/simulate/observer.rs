//! What watches a run. The simulator's loop is compiled once for each observer, so a run that has none pays nothing.

use super::Cause;
use super::block::Block;
use super::step::State;
use super::timing::Timing;
use crate::Core;
use crate::object::{Program, SectionId, Symbol};
use crate::source_map::{SourceLine, SourceMap};
use fascine_isa::vliw::encoding::Operation;

pub(super) trait Observer {
    /// Blocks overlap where control enters the middle of one; this bounds the work that is done twice.
    const MOST_BUNDLES: usize = 64;

    /// Runs a block's steps. The error has the index of the one that failed.
    #[inline(always)]
    fn run(&mut self, block: &Block, state: &mut State) -> Result<(), (usize, Cause)> {
        state.run(&block.steps)
    }

    /// The block's steps have run, and its time is about to pass.
    #[inline(always)]
    fn ran(&mut self, _block: &Block, _state: &State, _timing: &Timing, _exits: bool) -> Result<(), Cause> {
        Ok(())
    }

    /// The host has done what the last block asked.
    #[inline(always)]
    fn host_replied(&mut self, _state: &State) -> Result<(), Cause> {
        Ok(())
    }
}

impl Observer for () {}

/// A program's code, as an observer names it. Offsets are from the start of `.text`.
pub(super) struct Code<'a> {
    pub core: &'a Core,
    pub start: u32,
    pub words: Vec<u32>,
    pub map: &'a SourceMap,
    /// The symbols that start functions, by rising offset. Labels inside a function that has a size are left out.
    pub functions: Vec<(u32, &'a Symbol)>,
}

impl<'a> Code<'a> {
    pub fn new(core: &'a Core, program: &'a Program) -> Code<'a> {
        let (image, text) = (&program.image, &program.image.sections[SectionId::Text]);
        let in_text = |symbol: &'a Symbol| {
            symbol.place.filter(|&(id, offset)| id == SectionId::Text && offset < text.size).map(|at| (at.1, symbol))
        };
        let mut functions: Vec<_> = image.symbols.iter().filter_map(in_text).collect();
        functions.sort_by_key(|&(offset, symbol)| (offset, symbol.size == 0));
        let mut end = 0;
        functions.retain(|&(offset, symbol)| {
            let is_outside = offset >= end;
            end = if is_outside { offset.saturating_add(symbol.size.max(1)) } else { end };
            is_outside
        });
        Code { core, start: text.address, words: text.words(), map: &image.source_map, functions }
    }

    /// An index into `functions`.
    pub fn function_at(&self, offset: u32) -> Option<usize> {
        self.functions.partition_point(|&(start, _)| start <= offset).checked_sub(1)
    }

    pub fn line_at(&self, offset: u32) -> Option<SourceLine> {
        self.map.line(self.map.at(offset))
    }

    /// The operations of the bundle at an offset, each with its own. There are none if the words are not a bundle.
    pub fn bundle_at(&self, offset: u32) -> Vec<(u32, Operation)> {
        let mut operations = Vec::new();
        if self.core.encoding.decode(&self.words[offset as usize / 4..], &mut operations).is_err() {
            operations.clear();
        }
        let place = |next: &mut u32, operation: Operation| {
            Some((std::mem::replace(next, *next + 4 * operation.words()), operation))
        };
        operations.into_iter().scan(offset, place).collect()
    }
}
