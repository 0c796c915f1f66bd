//! Runs one function with no program around it. Whoever drives it supplies the memory, and answers each call.

use super::convention::{Convention, Passing};
use super::image::Image;
use super::memory::{Extent, Memory};
use super::registers::RegisterFile;
use super::run::{Progression, Run, Stop};
use super::scattered::ScatteredMemory;
use super::{Cause, image};
use crate::ir::{Function, Symbol, Symbols};
use crate::{Error, Target};
use fascine_isa::CellSet;
use std::ops::Range;

pub(crate) struct Isolated<'m> {
    image: Image<'m>,
    /// It holds only the jump tables.
    memory: Memory,
    registers: RegisterFile,
}

impl<'m> Isolated<'m> {
    /// `addresses` has every symbol that the function names, none of them below [`image::ISOLATED_SYMBOLS`].
    pub fn new(
        function: &'m Function,
        symbols: &'m Symbols,
        addresses: &[(Symbol, u32)],
        target: &'m Target,
    ) -> Result<Isolated<'m>, Error> {
        let (image, memory) = image::isolate(function, symbols, addresses, target)?;
        Ok(Isolated { image, memory, registers: RegisterFile::new(target.isa()) })
    }

    pub fn function(&self) -> &'m Function {
        self.image.routines[0].function
    }

    pub fn convention(&self) -> &Convention {
        &self.image.routines[0].convention
    }

    /// Where the jump tables are.
    pub fn tables(&self) -> Range<u32> {
        self.memory.loaded()
    }

    /// Memory for one run, which may touch the stack and some sorted, disjoint extents.
    pub fn memory(&self, contents: ScatteredMemory, extents: Vec<Extent>) -> Memory {
        self.memory.with_scattered(contents, extents)
    }

    /// A run that has yet to be given its arguments, with [`Run::start`].
    pub fn run<'r>(&'r self, memory: &'r mut Memory, convention: &Convention) -> Run<'r> {
        Run::new(&self.image, &self.image.routines[0], convention, memory, self.registers.clone())
    }
}

impl Run<'_> {
    /// An argument of the call at which the run has stopped.
    pub(crate) fn argument(&self, passing: &Passing) -> Result<u128, Cause> {
        passing.receive(self.memory.stack_pointer, &self.registers, self.memory)
    }

    /// Ends the call at which the run has stopped. After a tail call, the function has then returned.
    pub(crate) fn answer<'p>(
        &mut self,
        results: impl Iterator<Item = (&'p Passing, u128)>,
        is_tail: bool,
    ) -> Progression {
        let mut cells = CellSet::EMPTY;
        for (passing, bits) in results {
            cells |= passing.send(bits, self.memory.stack_pointer, self.image.isa, &mut self.registers, self.memory)?;
        }
        if is_tail { Err(Stop::Returned) } else { self.resume(cells) }
    }

    /// The sticky flags, which a caller and a callee both see.
    pub(crate) fn status(&self) -> Vec<(usize, u64)> {
        self.registers.save(self.image.isa.abi.status)
    }
}
