//! Turns what a builder has gathered into a function of its module.

use super::Builder;
use crate::Error;
use crate::ir::{Block, Linkage, Op, Opcode, Operand};
use cranelift_entity::{EntityRef, SecondaryMap};

/// A source line and what is wrong there.
type BuildMistake = (u32, String);

impl Builder<'_> {
    /// Checks the function and adds it to the module. Blocks that cannot be reached are dropped unchecked.
    pub fn finish(mut self) -> Result<(), Error> {
        let symbol = self.function.symbol;
        if let Err((line, cause)) = self.assemble() {
            return Err(Error::Function {
                function: self.module.symbols.name(symbol).to_owned(),
                file: None,
                line,
                cause,
            });
        }
        crate::verify::verify(&self.function, &self.module.symbols, None)?;
        self.module.symbols.define(symbol)?;
        for &(label, _) in &self.function.labels {
            self.module.symbols.define(label)?;
            self.module.set_linkage(label, Linkage::Local);
        }
        self.module.functions.push(self.function);
        Ok(())
    }

    fn assemble(&mut self) -> Result<(), BuildMistake> {
        self.mistake.take().map_or(Ok(()), Err)?;
        let function = &mut self.function;
        function.order_blocks();
        function.link_predecessors(function.layout.clone().into_iter());
        for position in 0..function.layout.len() {
            let block = function.layout[position];
            let Some(terminator) = self.terminators[block.index()] else {
                let line = function[block].ops.last().map_or(self.line, |&op| function[op].line).number();
                return Err((line, format!("block {block} has no terminator")));
            };
            function[block].ops.push(terminator);
        }
        self.place_loop_hints();
        self.place_phis()?;
        self.function.resolve_aliases();
        Ok(())
    }

    /// Gives each hint to the innermost header that its block goes back to.
    fn place_loop_hints(&mut self) {
        let (function, mut positions) = (&mut self.function, SecondaryMap::<Block, usize>::new());
        if !self.loop_hints.is_empty() {
            function.layout.iter().zip(1..).for_each(|(&block, position)| positions[block] = position);
        }
        for &(latch, hints) in &self.loop_hints {
            let earlier = function[latch].successors.iter().filter(|&&to| positions[to] <= positions[latch]);
            if let Some(&header) = earlier.max_by_key(|&&to| positions[to]) {
                function[header].hints = hints;
            }
        }
    }

    /// Puts the φ-functions first in their blocks, with their sources in the order of the predecessors.
    fn place_phis(&mut self) -> Result<(), BuildMistake> {
        let function = &mut self.function;
        self.phis.sort_by_key(|&(block, _)| block);
        self.incoming.sort_by_key(|&(phi, ..)| phi);
        let mut given: SecondaryMap<Block, Option<(Op, Operand)>> = SecondaryMap::new();
        let mut sources = Vec::new();
        for phis in self.phis.chunk_by(|a, b| a.0 == b.0) {
            let block = phis[0].0;
            for &(_, phi) in phis {
                let line = function[phi].line.number();
                let first = self.incoming.partition_point(|&(other, ..)| other < phi);
                for &(_, predecessor, value) in self.incoming[first..].iter().take_while(|entry| entry.0 == phi) {
                    let entry = (phi, function.resolve(value).into());
                    if given[predecessor].replace(entry).is_some_and(|earlier| earlier.0 == phi && earlier != entry) {
                        return Err((line, format!("a phi has two different values for predecessor {predecessor}")));
                    }
                }
                sources.clear();
                for &predecessor in &function[block].predecessors {
                    let (_, source) = given[predecessor]
                        .filter(|&(owner, _)| owner == phi)
                        .ok_or_else(|| (line, format!("a phi has no value for predecessor {predecessor}")))?;
                    sources.push(source);
                }
                function.rewrite(phi, Opcode::Phi, &[function.result(phi).into()], &sources);
            }
            function[block].ops.splice(0..0, phis.iter().map(|&(_, phi)| phi));
        }
        Ok(())
    }
}
