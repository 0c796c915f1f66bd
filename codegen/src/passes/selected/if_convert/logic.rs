//! Predicates and choices as formulas, which cost nothing until an operation needs them.
//!
//! Both are read off a region's graph as decision diagrams, and equal formulas are one node. So a join gets the
//! predicate of the block that it is control-equivalent to, and a φ-function tests only the branches that tell its
//! sources apart.

use super::region::{AcyclicRegion, RegionBlock};
use crate::ir::{Block, Value};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use smallvec::{SmallVec, smallvec};

/// A formula, or without `sense` its negation.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Condition {
    pub formula: usize,
    pub sense: bool,
}

impl Condition {
    pub const ALWAYS: Condition = Condition { formula: 0, sense: true };
    const NEVER: Condition = Condition { formula: 0, sense: false };
}

impl std::ops::Not for Condition {
    type Output = Condition;

    fn not(self) -> Condition {
        Condition { sense: !self.sense, ..self }
    }
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Formula {
    Test(Value),
    /// In the order in which a path meets them.
    All(SmallVec<[Condition; 4]>),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Choice {
    Only(Value),
    /// The first choice if the condition holds, else the second.
    Between(Condition, usize, usize),
}

pub(super) struct Logic {
    pub formulas: IndexSet<Formula, FxBuildHasher>,
    pub choices: IndexSet<Choice, FxBuildHasher>,
    /// The test of each member that has been reached.
    pub tests: SmallVec<[Condition; 8]>,
}

impl Logic {
    pub fn new() -> Logic {
        let formulas = IndexSet::from_iter([Formula::All(SmallVec::new())]);
        Logic { formulas, choices: IndexSet::default(), tests: SmallVec::new() }
    }

    pub fn test(&mut self, value: Value) -> Condition {
        Condition { formula: self.formulas.insert_full(Formula::Test(value)).0, sense: true }
    }

    pub fn all(&mut self, factors: &[Condition]) -> Condition {
        match factors {
            &[only] => only,
            _ => Condition { formula: self.formulas.insert_full(Formula::All(factors.into())).0, sense: true },
        }
    }

    pub fn and(&mut self, a: Condition, b: Condition) -> Condition {
        let mut factors = self.factors(a);
        for factor in self.factors(b) {
            factors.extend((!factors.contains(&factor)).then_some(factor));
        }
        let is_false = |&factor: &Condition| factor == Condition::NEVER || factors.contains(&!factor);
        if factors.iter().any(is_false) { Condition::NEVER } else { self.all(&factors) }
    }

    fn factors(&self, condition: Condition) -> SmallVec<[Condition; 4]> {
        match &self.formulas[condition.formula] {
            Formula::All(factors) if condition.sense => factors.clone(),
            _ => smallvec![condition],
        }
    }

    /// Whether control goes on to `to`, given that it has reached the member `from`.
    pub fn reaches(&mut self, region: &AcyclicRegion, from: usize, to: Block) -> Condition {
        self.decide(region, from, to, |_, _| Condition::ALWAYS, Condition::NEVER, Logic::either)
    }

    /// What arrives at `to`, given what each of its predecessors sends.
    pub fn choice(&mut self, region: &AcyclicRegion, to: Block, mut sent: impl FnMut(&RegionBlock) -> Value) -> usize {
        let leaf =
            |logic: &mut Logic, member: &RegionBlock| Some(logic.choices.insert_full(Choice::Only(sent(member))).0);
        // On a path that leads elsewhere any value will do.
        let fork = |logic: &mut Logic, test, set: Option<usize>, clear: Option<usize>| match (set, clear) {
            (Some(set), Some(clear)) => Some(logic.between(test, set, clear)),
            _ => set.or(clear),
        };
        self.decide(region, region.dominator_of(to), to, leaf, None, fork).expect("an edge leads there")
    }

    /// Folds the paths from the member `from`, backwards: those that end with an edge to `to`, and those that do not.
    fn decide<T: Copy>(
        &mut self,
        region: &AcyclicRegion,
        from: usize,
        to: Block,
        mut arrives: impl FnMut(&mut Logic, &RegionBlock) -> T,
        elsewhere: T,
        fork: impl Fn(&mut Logic, Condition, T, T) -> T,
    ) -> T {
        let mut outcomes: SmallVec<[T; 8]> = smallvec![elsewhere; region.members.len()];
        let end = region.inside(to).unwrap_or(region.members.len());
        for (index, member) in region.members[..end].iter().enumerate().skip(from).rev() {
            let mut along = |&(next, _): &(Block, f32)| match region.inside(next) {
                _ if next == to => arrives(self, member),
                Some(next) => outcomes[next],
                None => elsewhere,
            };
            let (clear, set) = (along(&member.edges[0]), member.edges.get(1).map(along));
            outcomes[index] = set.map_or(clear, |set| fork(self, self.tests[index], set, clear));
        }
        outcomes[from]
    }

    fn either(&mut self, test: Condition, set: Condition, clear: Condition) -> Condition {
        match (set, clear) {
            _ if set == clear => set,
            (Condition::ALWAYS, _) => !self.and(!test, !clear),
            (_, Condition::ALWAYS) => !self.and(test, !set),
            _ => {
                let (first, second) = (self.and(test, set), self.and(!test, clear));
                !self.and(!first, !second)
            }
        }
    }

    /// `a ? (b ? x : y) : y` is `a && b ? x : y`, and every φ-function of the block can use that one predicate.
    fn between(&mut self, test: Condition, set: usize, clear: usize) -> usize {
        if set == clear {
            return set;
        }
        let mut choice = Choice::Between(test, set, clear);
        for (outer, nested, other) in [(test, set, clear), (!test, clear, set)] {
            match self.choices[nested] {
                Choice::Between(inner, x, y) if y == other => choice = Choice::Between(self.and(outer, inner), x, y),
                Choice::Between(inner, y, x) if y == other => choice = Choice::Between(self.and(outer, !inner), x, y),
                _ => {}
            }
        }
        self.choices.insert_full(choice).0
    }
}
