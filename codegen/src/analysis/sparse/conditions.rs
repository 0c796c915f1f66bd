//! The relations between values that hold when a branch goes one way.

use crate::Target;
use crate::ir::{Block, Function, Op, Operand, Value};
use crate::machine::{Leaf, Meaning, Term};
use fascine_isa::{Condition, Operator, Type};
use smallvec::SmallVec;

/// How many operations on predicates are followed.
const MOST_STEPS_BACK: u32 = 3;

/// `value` is in the relation to `other` on the edge to the first successor, or in the opposite one on that to the second.
#[derive(Clone, Copy)]
pub(super) struct Relation {
    pub value: Value,
    condition: Condition,
    pub other: Operand,
    pub ty: Type,
    /// On which of the two edges it says anything.
    holds: [bool; 2],
}

impl Relation {
    pub fn on_edge(&self, successor: usize) -> Option<Condition> {
        self.holds[successor].then(|| if successor == 0 { self.condition } else { self.condition.negated() })
    }
}

pub(super) type Relations = SmallVec<[Relation; 4]>;

pub(super) fn relations(function: &Function, target: &Target, block: Block) -> Relations {
    let mut search = RelationSearch { function, target, found: Relations::new() };
    if matches!(function[block].successors[..], [first, second] if first != second) {
        let branch = function.terminator(block);
        Meaning::with(function, target, branch, |meaning| {
            if let Some(tree) = &meaning.condition {
                search.tree(branch, tree, Path { is_negated: false, holds: [true; 2], steps: MOST_STEPS_BACK });
            }
        });
    }
    search.found
}

/// How the branch's condition depends on a predicate.
#[derive(Clone, Copy)]
struct Path {
    is_negated: bool,
    holds: [bool; 2],
    steps: u32,
}

struct RelationSearch<'a> {
    function: &'a Function,
    target: &'a Target,
    found: Relations,
}

impl RelationSearch<'_> {
    fn tree(&mut self, op: Op, tree: &[Term], mut path: Path) {
        let function = self.function;
        let operand = |leaf| match leaf {
            Leaf::Input(index) => function.sources(op).get(usize::from(index)).copied(),
            Leaf::Const(bits) => Some(Operand::Imm(bits as i64)),
            Leaf::Subtree => None,
        };
        let (step, [a, b]) = match tree[tree.len() - 1] {
            Term::Input(index, _) => return self.predicate(operand(Leaf::Input(index)), path),
            Term::Apply(step, 2, [a, b, _]) => (step, [a, b].map(operand)),
            _ => return,
        };
        match (step.operator, a, b) {
            (Operator::Compare(condition), Some(a), Some(b)) => {
                let condition = if path.is_negated { condition.negated() } else { condition };
                for (tested, condition, other) in [(a, condition, b), (b, condition.swapped(), a)] {
                    if let Some(value) = tested.value().filter(|&value| function.definition(value).is_some()) {
                        self.found.push(Relation { value, condition, other, ty: step.from, holds: path.holds });
                    }
                }
            }
            (Operator::Xor, _, Some(b))
                if b == Operand::Imm(1) || b.value().and_then(|b| function.as_number(b)) == Some(1) =>
            {
                self.tree(op, &tree[..tree.len() - 2], Path { is_negated: !path.is_negated, ..path })
            }
            // A conjunction says nothing of its parts when it fails, nor a disjunction when it holds.
            (Operator::And | Operator::Or, ..) => {
                path.holds[usize::from((step.operator == Operator::And) != path.is_negated)] = false;
                [a, b].into_iter().for_each(|part| self.predicate(part, path));
            }
            _ => {}
        }
    }

    fn predicate(&mut self, operand: Option<Operand>, path: Path) {
        let (function, Some(steps)) = (self.function, path.steps.checked_sub(1)) else { return };
        let Some(op) = operand.and_then(Operand::value).and_then(|value| function.definition(value)) else { return };
        Meaning::with(function, self.target, op, |meaning| match &meaning.outputs[..] {
            [tree] if tree[tree.len() - 1].ty() == Type::I1 => self.tree(op, tree, Path { steps, ..path }),
            _ => {}
        })
    }
}
