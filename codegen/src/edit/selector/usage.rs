//! What decides whether an operation may be covered by the instruction that uses its result.

use crate::Target;
use crate::ir::{Block, Function, Op, Opcode, Symbols, Value};
use crate::machine::Behaviour;
use cranelift_entity::{EntitySet, SecondaryMap};

/// The default knows of no operation that could be covered.
#[derive(Default)]
pub(crate) struct Usage<'a> {
    pub symbols: Option<&'a Symbols>,
    pub counts: SecondaryMap<Value, u32>,
    pub homes: SecondaryMap<Value, Option<Block>>,
    pub feeds_phi: EntitySet<Value>,
    /// Operations of one epoch are in one block, and memory does not change between them.
    epochs: SecondaryMap<Op, u32>,
}

impl<'a> Usage<'a> {
    pub fn of(function: &Function, target: &Target, symbols: &'a Symbols) -> Usage<'a> {
        let mut usage = Usage { symbols: Some(symbols), ..Usage::default() };
        usage.counts.resize(function.value_count());
        usage.homes.resize(function.value_count());
        usage.epochs.resize(function.op_count());
        let mut epoch = 1;
        for &block in &function.layout {
            usage.feeds_phi.extend(function.phis(block).iter().flat_map(|&phi| function.source_values(phi)));
            for &op in &function[block].ops {
                function.source_values(op).for_each(|source| usage.counts[source] += 1);
                function.result_values(op).for_each(|result| usage.homes[result] = Some(block));
                usage.epochs[op] = epoch;
                let is_fence = function[op].access.is_ordered()
                    || matches!(target.behaviour(function, op), Behaviour::Store | Behaviour::Barrier);
                epoch += u32::from(is_fence);
            }
        }
        usage
    }

    /// The load that gives a value, if `user` can do it instead.
    pub fn foldable_load(&self, function: &Function, value: Value, user: Op) -> Option<Op> {
        function.definition(value).filter(|&load| {
            function[load].opcode == Opcode::Load
                && self.counts[value] == 1
                && self.epochs[load] == self.epochs[user]
                && !function[user].access.is_ordered()
        })
    }

    /// Whether a load that can be folded gives a source of an operation, or a source of a source.
    pub fn is_near_foldable_load(&self, function: &Function, op: Op) -> bool {
        let is_foldable = |value| self.foldable_load(function, value, op).is_some();
        function.source_values(op).any(|source| {
            let computation =
                function.definition(source).filter(|&inner| matches!(function[inner].opcode, Opcode::Compute(_)));
            is_foldable(source) || computation.is_some_and(|inner| function.source_values(inner).any(is_foldable))
        })
    }
}
