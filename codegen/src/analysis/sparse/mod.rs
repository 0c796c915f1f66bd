//! Sparse data-flow analyses: Tavares, Boissinot, Pereira and Rastello, "Parameterized Construction of Program
//! Representations for Sparse Dataflow Analyses" (2014).
//!
//! [`split`] cuts the live ranges of a function where a [`Strategy`] says that facts change. One engine then solves any
//! [`Forward`] or [`Backward`] analysis on the result. An analysis says what each *operator* does to its facts, and the
//! engine takes it through the trees that describe the instructions, so it serves portable code and every target.

mod analysis;
mod backward;
mod conditions;
mod demanded;
mod engine;
mod forward;
mod graph;
pub(crate) mod numbers;
mod safety;
mod split;
mod strategy;
#[cfg(test)]
mod tests;
#[cfg(test)]
mod transfer_tests;

pub use crate::machine::Step;
pub use analysis::{Analysis, Backward, Forward};
pub(crate) use demanded::Demanded;
pub(crate) use forward::Solved;
pub use graph::Growth;
pub(crate) use graph::{SplitGraph, SplitSource};
pub(crate) use numbers::{Number, Numbers, Range, Width};
pub(crate) use safety::{Safety, divides_safely};
pub use strategy::Strategy;

use crate::Target;
use crate::ir::{Block, Function, Module, Stage, Symbol, Value};
use cranelift_entity::EntityRef;

/// Splits each function of a module that is in SSA form: one from the builder or a reader, or from a compilation for
/// `target` that [stopped](crate::Options::stop_after) before `leave-ssa`. The module does not change.
pub fn split<'a>(module: &'a Module, target: &'a Target, strategy: Strategy) -> impl Iterator<Item = Form<'a>> {
    let functions = module.functions.iter().filter(|function| function.stage < Stage::Virtual);
    functions.map(move |function| Form { function, target, graph: SplitGraph::of(function, target, strategy) })
}

/// One function, with its live ranges split.
pub struct Form<'a> {
    function: &'a Function,
    target: &'a Target,
    graph: SplitGraph,
}

impl Form<'_> {
    /// The function's name.
    pub fn symbol(&self) -> Symbol {
        self.function.symbol
    }

    /// What splitting added.
    pub fn growth(&self) -> Growth {
        self.graph.growth(self.function.all_ops().count())
    }

    /// Propagates facts from definitions to uses.
    pub fn forward<A: Forward>(&self, analysis: &A) -> Solution<'_, A::Fact> {
        Solution {
            graph: &self.graph,
            facts: Solved::new(analysis, self.function, self.target, &self.graph).into_facts(),
        }
    }

    /// Propagates facts from uses to definitions.
    pub fn backward<A: Backward>(&self, analysis: &A) -> Solution<'_, A::Fact> {
        self.graph.backward(analysis, self.function, self.target)
    }
}

impl SplitGraph {
    pub(crate) fn backward<A: Backward>(
        &self,
        analysis: &A,
        function: &Function,
        target: &Target,
    ) -> Solution<'_, A::Fact> {
        Solution { graph: self, facts: backward::solve(analysis, function, target, self) }
    }
}

/// The facts that an analysis found. There is none for a constant, for a value that a pass has replaced, for code that
/// cannot run (forwards), or for a value that no effect depends on (backwards).
pub struct Solution<'a, F> {
    graph: &'a SplitGraph,
    facts: Vec<Option<F>>,
}

impl<F> Solution<'_, F> {
    /// The fact of a value where it is defined.
    pub fn of(&self, value: Value) -> Option<&F> {
        self.facts[self.graph.defined[value].expand()?.index()].as_ref()
    }

    /// The fact of a value at the last operation of a block that reads it, φ-functions and copies aside.
    pub fn read_in(&self, block: Block, value: Value) -> Option<&F> {
        let (graph, sources) = (self.graph, &self.graph.blocks[block].sources);
        let name =
            graph.sources[sources.start as usize..sources.end as usize].iter().rev().find_map(
                |source| match *source {
                    SplitSource::Name(name) if graph.names[name].value == value => Some(name),
                    _ => None,
                },
            )?;
        self.facts[name.index()].as_ref()
    }
}
