//! Splitting strategies, and the step *split* of Tavares et al., section 3: where σ- and φ-functions may have to go.

use super::conditions::relations;
use super::split::only_way_in;
use crate::Target;
use crate::analysis::dominators::Dominators;
use crate::analysis::groups::Groups;
use crate::analysis::joins::{Frontiers, JoinSets};
use crate::ir::{Block, Function, Opcode, Signature, Value};
use cranelift_entity::{EntityRef, EntitySet, SecondaryMap};

/// The places where an analysis learns something about a value, besides its definition. Its live range is split there.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Strategy {
    pub(super) conditions: bool,
    pub(super) uses: bool,
    forks: bool,
    joins: bool,
}

impl Strategy {
    /// No splitting: a value has one fact.
    pub const SSA: Strategy = Strategy { conditions: false, uses: false, forks: false, joins: true };
    /// Extended SSA: a σ-function for each value that a branch compares.
    pub const E_SSA: Strategy = Strategy { conditions: true, ..Strategy::SSA };
    /// Static single information: also one at each fork where what flows back from a value's uses meets.
    pub const SSI: Strategy = Strategy { forks: true, ..Strategy::E_SSA };

    /// The same, and a copy in parallel with each operation for each value that it reads.
    #[must_use]
    pub const fn at_uses(self) -> Strategy {
        Strategy { uses: true, ..self }
    }

    /// The same without new φ-functions. After a join, a value has the fact that it had before the fork.
    #[must_use]
    pub const fn without_joins(self) -> Strategy {
        Strategy { joins: false, ..self }
    }
}

/// What needs frontiers to find. The rest of a strategy is plain from each block alone.
pub(super) struct SplitPoints {
    /// The values that are split at the end of each block, though it does not test them.
    pub forks: Groups<Block, Value>,
    pub joins: Vec<(Block, Value)>,
}

impl SplitPoints {
    pub fn of(function: &Function, target: &Target, dominators: &Dominators, strategy: Strategy) -> SplitPoints {
        let wants_joins = strategy.joins && strategy != Strategy::SSA;
        if !wants_joins && !strategy.forks {
            return SplitPoints { forks: Groups::new(function.blocks.len(), &[]), joins: Vec::new() };
        }
        let (mut homes, mut uses, mut tests) = (Vec::new(), Vec::new(), Vec::new());
        for &block in &function.layout {
            for &op in &function[block].ops {
                homes.extend(function.result_values(op).map(|value| (value, block)));
                let is_phi = function[op].opcode == Opcode::Phi;
                let place = |index: usize| if is_phi { function[block].predecessors[index] } else { block };
                uses.extend(function.source_values(op).enumerate().map(|(index, value)| (value, place(index))));
            }
            if strategy.conditions {
                tests.extend(relations(function, target, block).iter().map(|relation| (relation.value, block)));
            }
        }
        let [uses, tests] = [uses, tests].map(|pairs| Groups::new(function.value_count(), &pairs));
        let frontiers = Frontiers::of(function, dominators);
        let post_frontiers =
            strategy.forks.then(|| reversed(function)).map(|it| Frontiers::of(&it, &Dominators::of(&it)));
        let (mut join_sets, mut fork_sets) = (JoinSets::new(&frontiers), post_frontiers.as_ref().map(JoinSets::new));
        let mut only_ways = SecondaryMap::new();
        function.layout.iter().for_each(|&block| only_ways[block] = only_way_in(function, dominators, block));
        let (mut forks, mut joins) = (Vec::new(), Vec::new());
        for (value, home) in homes {
            let meets = fork_sets.as_mut().map_or(&[][..], |sets| sets.of(&uses[value]));
            let is_fork = |&block: &Block| {
                block.index() < function.blocks.len()
                    && function[block].successors.len() > 1
                    && dominators.dominates(home, block)
            };
            let split_at: Vec<Block> = meets.iter().copied().filter(is_fork).collect();
            forks.extend(split_at.iter().map(|&block| (block, value)));
            if wants_joins {
                let (mut defining, mut places) =
                    (Vec::from(if strategy.uses { &uses[value] } else { &[] }), Vec::new());
                for &from in split_at.iter().chain(&tests[value]) {
                    defining.extend(&function[from].successors);
                    places.extend(function[from].successors.iter().filter(|&&to| only_ways[to] != Some(from)));
                }
                places.extend(join_sets.of(&defining));
                places.sort_unstable();
                places.dedup();
                let within = places.into_iter().filter(|&join| join != home && dominators.dominates(home, join));
                joins.extend(within.map(|join| (join, value)));
            }
        }
        SplitPoints { forks: Groups::new(function.blocks.len(), &forks), joins }
    }
}

/// The blocks with their edges turned round, under one more block that stands for the end of the function. An endless
/// loop leads there too.
fn reversed(function: &Function) -> Function {
    let mut reversed = Function::new(function.symbol, Signature::new());
    for block in function.blocks.keys() {
        reversed.new_block();
        reversed[block].successors = function[block].predecessors.clone();
    }
    let (end, mut reached) = (reversed.new_block(), EntitySet::new());
    let last_blocks = function.layout.iter().filter(|&&block| function[block].successors.is_empty());
    for &block in last_blocks.chain(function.layout.iter().rev()) {
        if reached.insert(block) {
            reversed[end].successors.push(block);
            let mut pending = vec![block];
            while let Some(block) = pending.pop() {
                pending.extend(function[block].predecessors.iter().filter(|&&from| reached.insert(from)));
            }
        }
    }
    reversed.layout.push(end);
    reversed.order_blocks();
    reversed.link_predecessors(reversed.layout.clone().into_iter());
    reversed
}
