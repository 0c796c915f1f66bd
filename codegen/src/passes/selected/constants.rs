//! Sparse conditional constant propagation: Wegman and Zadeck, "Constant Propagation with Conditional Branches" (1991).
//!
//! The lattice of constants, on the [sparse engine](crate::sparse) with no splitting.

use crate::analysis::sparse::{Analysis, Forward, Solved, SplitGraph, Strategy};
use crate::edit::{Context, Edits};
use crate::ir::{Function, PassResult};
use crate::machine::Step;
use fascine_isa::{Operator, Type};

pub(crate) fn propagate(function: &mut Function, context: &mut Context) -> PassResult {
    let graph = SplitGraph::of(function, context.target, Strategy::SSA);
    let solved = Solved::new(&Constants, function, context.target, &graph);
    Edits::find(&solved, |fact| *fact, |_, _| None).apply(function, context)
}

struct Constants;

impl Analysis for Constants {
    type Fact = Option<u64>;

    fn unknown(&self, _: Type) -> Option<u64> {
        None
    }

    fn join(&self, a: &Option<u64>, b: &Option<u64>, _: Type) -> Option<u64> {
        a.filter(|_| a == b)
    }
}

impl Forward for Constants {
    fn constant(&self, bits: u128, _: Type) -> Option<u64> {
        bits.try_into().ok()
    }

    fn apply(&self, step: Step, operands: &[Option<u64>]) -> Option<u64> {
        if step.operator == Operator::Select {
            return operands[if operands[0]? != 0 { 1 } else { 2 }];
        }
        let [a, b] = [operands[0]?, operands[operands.len() - 1]?];
        step.operator.evaluate(step.ty, step.from, [a.into(), b.into(), 0])?.try_into().ok()
    }

    fn truth(&self, fact: &Option<u64>) -> Option<bool> {
        fact.map(|bit| bit != 0)
    }
}
