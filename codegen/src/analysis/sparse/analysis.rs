//! What an analysis tells the engine: its lattice, and what each operator does to a fact.

use crate::machine::Step;
use fascine_isa::{Condition, Type};

/// A lattice of facts about values. The engine adds a least element, for a value that nothing has reached yet.
pub trait Analysis {
    /// What is known of one value.
    type Fact: Clone + PartialEq;

    /// The fact that holds of any value of a type, whatever made it and whatever is done with it.
    fn unknown(&self, ty: Type) -> Self::Fact;

    /// A fact that holds wherever either of two does.
    fn join(&self, a: &Self::Fact, b: &Self::Fact, ty: Type) -> Self::Fact;

    /// Hurries a fact that keeps growing, and has just grown from `old` to `new`. The answer must cover `new`. It is to
    /// stop at `limit`: what a branch lets through, or else the unknown. A fact that goes on growing becomes unknown, so
    /// propagation ends on any lattice.
    fn widen(&self, _old: &Self::Fact, new: &Self::Fact, _limit: &Self::Fact, _ty: Type) -> Self::Fact {
        new.clone()
    }
}

/// An analysis whose facts flow from definitions to uses.
pub trait Forward: Analysis {
    /// The fact of a constant, whose bits are zero above its width.
    fn constant(&self, bits: u128, ty: Type) -> Self::Fact;

    /// The fact of a result, from those of the operands.
    fn apply(&self, step: Step, operands: &[Self::Fact]) -> Self::Fact;

    /// At a σ-function: the fact of a value once a branch has found it to be in a relation to another.
    fn assume(&self, fact: &Self::Fact, _condition: Condition, _other: &Self::Fact, _ty: Type) -> Self::Fact {
        fact.clone()
    }

    /// At a parallel copy: the fact of a value once a load or a store at a fixed offset from it has not faulted.
    fn accessed(&self, fact: &Self::Fact, _ty: Type) -> Self::Fact {
        fact.clone()
    }

    /// Whether an `i1` is set, if its fact says. Nothing flows along an edge that its branch never takes.
    fn truth(&self, _fact: &Self::Fact) -> Option<bool> {
        None
    }
}

/// An analysis whose facts flow from uses to definitions. A value's fact is the join of what its uses ask, and an address,
/// an argument, a condition or what is stored asks the unknown.
pub trait Backward: Analysis {
    /// What a step asks of the operand at `index`, given what is asked of its result. `constants` has an entry for each
    /// operand, which holds its bits if it is an immediate or a constant.
    fn operand(&self, step: Step, index: usize, result: &Self::Fact, constants: &[Option<u128>]) -> Self::Fact;
}
