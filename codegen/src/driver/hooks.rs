//! What only tests and benchmarks need. The feature `hooks` keeps it out of other builds.

use super::Options;
use crate::analysis::Dominators;
use crate::analysis::memory::{MemoryNode, MemoryNodeData, MemorySsa, Regions};
use crate::ir::{Function, Module, Operand, Stage};
use crate::parallel::Workers;
use cranelift_entity::EntityRef;

/// In one step, each use of a number becomes a use of the next.
#[derive(Clone, Copy, Debug)]
pub(super) struct PlantedFault {
    step: usize,
    number: i64,
}

impl Options {
    /// Has a step of a [trial](Options::trial) miscompile, to test the search. Other compilations ignore it.
    #[doc(hidden)]
    #[must_use]
    pub fn plant_fault(self, step: usize, number: i64) -> Options {
        Options { planted: Some(PlantedFault { step, number }), ..self }
    }
}

impl PlantedFault {
    pub(super) fn strike(self, step: usize, function: &mut Function) {
        if step != self.step {
            return;
        }
        function.for_each_op(|function, _, op| {
            for index in 0..function.sources(op).len() {
                function.sources_mut(op)[index] = match function.sources(op)[index] {
                    Operand::Imm(number) if number == self.number => Operand::Imm(number + 1),
                    Operand::Value(value) if function.as_number(value) == Some(self.number as u128) => {
                        function.number(function.ty(value), i128::from(self.number) + 1).into()
                    }
                    other => other,
                };
            }
        });
    }
}

/// The size of a module's memory SSA form, for benchmarks.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct MemorySsaSize {
    pub regions: usize,
    pub mus: usize,
    pub chis: usize,
    pub phis: usize,
}

impl Module {
    /// A module with the code of only one function, for benchmarks. It compiles, but does not link.
    #[doc(hidden)]
    pub fn only_function(&self, index: usize) -> Module {
        Module { symbols: self.symbols.clone(), functions: vec![self.functions[index].clone()], ..Module::default() }
    }

    /// Builds the memory SSA form of each portable function on some threads, as a compilation does, and measures it.
    #[doc(hidden)]
    pub fn build_memory_ssa(&self, threads: usize) -> MemorySsaSize {
        let build = |(): &mut (), function: &Function| {
            let ssa = MemorySsa::of(function, &Dominators::of(function), Regions::of(function, &self.symbols));
            let mut size = MemorySsaSize::default();
            (0..ssa.node_count()).for_each(|node| match ssa[MemoryNode::new(node)] {
                MemoryNodeData::Entry => size.regions += 1,
                MemoryNodeData::Mu(..) => size.mus += 1,
                MemoryNodeData::Chi(..) => size.chis += 1,
                MemoryNodeData::Phi(_) => size.phis += 1,
            });
            size
        };
        let portable = self.functions.iter().filter(|function| function.stage == Stage::Portable);
        let workers = Workers::new(threads, self.functions.len());
        let sizes = workers.largest_first(portable, |function| function.op_count(), || (), build);
        sizes.into_iter().fold(MemorySsaSize::default(), |sum, size| MemorySsaSize {
            regions: sum.regions + size.regions,
            mus: sum.mus + size.mus,
            chis: sum.chis + size.chis,
            phis: sum.phis + size.phis,
        })
    }
}
