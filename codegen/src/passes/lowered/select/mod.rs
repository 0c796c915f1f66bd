//! Selects the instructions of a whole function.
//!
//! Needs a lowered function without dead code. Works backwards, so an operation that all its users have covered is never
//! selected. Gives machine SSA in which a constant that is no immediate is made just before its use.

mod edges;

use crate::edit::selector::{Selector, Usage};
use crate::edit::{Context, selector};
use crate::ir::{Block, Function, Opcode, PassResult, Value};
use crate::machine::Behaviour;
use cranelift_entity::SecondaryMap;

pub(crate) fn select_instructions(function: &mut Function, context: &mut Context) -> PassResult {
    edges::split_costly_edges(function, context.target);
    selector::choose_senses(function, context.target);
    let usage = Usage::of(function, context.target, context.symbols);
    let mut needed = usage.feeds_phi.clone();
    let mut for_phis = constants_for_phis(function);
    let mut selector =
        Selector { block: function.entry(), function, target: context.target, usage, backwards: Vec::new() };
    for position in (0..selector.function.layout.len()).rev() {
        let block = selector.function.layout[position];
        selector.block = block;
        let mut ops = std::mem::take(&mut selector.function[block].ops);
        for op in ops.drain(..).rev() {
            let function = &*selector.function;
            let has_no_effect = function[op].opcode != Opcode::Phi
                && !function[op].access.is_ordered()
                && matches!(
                    context.target.behaviour(function, op),
                    Behaviour::Pure | Behaviour::Partial | Behaviour::Load
                );
            if has_no_effect && !function.result_values(op).any(|result| needed.contains(result)) {
                continue;
            }
            let start = selector.backwards.len();
            selector.select(op)?;
            for (result, constant) in for_phis[block].drain(..) {
                selector.materialise_as(result, constant)?;
            }
            needed.extend(selector.backwards[start..].iter().flat_map(|&op| selector.function.source_values(op)));
        }
        ops.extend(selector.backwards.drain(..).rev());
        selector.function[block].ops = ops;
    }
    Ok(())
}

/// Replaces each constant source of a φ-function with a new value, which its predecessor is to define.
fn constants_for_phis(function: &mut Function) -> SecondaryMap<Block, Vec<(Value, Value)>> {
    let mut wanted: SecondaryMap<Block, Vec<_>> = SecondaryMap::new();
    function.for_each_op(|function, block, op| {
        let sources = if function[op].opcode == Opcode::Phi { function.sources(op).len() } else { 0 };
        for index in 0..sources {
            let source = function.source(op, index);
            if function.as_constant(source).is_some() {
                let own = function.new_value(function.ty(source));
                function.sources_mut(op)[index] = own.into();
                wanted[function[block].predecessors[index]].push((own, source));
            }
        }
    });
    wanted
}
