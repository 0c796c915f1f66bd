//! SSA repair: after blocks are duplicated, each use of a value is given the definition that reaches it.
//!
//! Needs a function that would be in SSA form, portable or machine, if each copy had its original's name. An original
//! and its copies are then the writes of one variable, and construction does the rest, in one pass over the function.
//!
//! ```text
//! left:  %x = add %a, 1                  left:  %x = add %a, 1
//! right: %y = add %b, 1   (a copy)  =>   right: %y = add %b, 1
//! join:  store %p, %x                    join:  %z = phi left: %x, right: %y
//!                                               store %p, %z
//! ```

use super::variables::{Mention, SlotVariable, Variables};
use super::workers::FunctionThreads;
use super::{place, rename};
use crate::analysis::{Dominators, Frontiers, JoinCounts};
use crate::ir::{Function, Op, Opcode, Value};
use cranelift_entity::{PrimaryMap, SecondaryMap};

/// `copies` pairs each original with a copy. A use may name any of them.
pub(crate) fn repair_ssa(function: &mut Function, copies: &[(Value, Value)]) {
    let mut types = PrimaryMap::new();
    let mut variable_of: SecondaryMap<Value, Option<SlotVariable>> = SecondaryMap::new();
    for &(original, copy) in copies {
        variable_of[copy] = Some(*variable_of[original].get_or_insert_with(|| types.push(function.ty(original))));
    }
    // Construction deletes the operation of each mention, so these name one that is in no block.
    let (nowhere, mut mentions) = (function.new_op(Opcode::Copy, &[], &[]), Vec::new());
    for block in function.layout.clone() {
        let mut visit = |function: &mut Function, op: Op, source: Option<usize>| {
            let values = match source {
                Some(index) => Vec::from_iter(function.sources(op)[index].value()),
                None => function.result_values(op).collect(),
            };
            for (mut value, variable) in values.into_iter().filter_map(|value| Some((value, variable_of[value]?))) {
                if let Some(index) = source {
                    value = function.new_value(function.ty(value));
                    *function.sources_mut(op)[index].value_mut().expect("it names a value") = value;
                }
                mentions.push((block, Mention { op: nowhere, variable, value, writes: source.is_none() }));
            }
        };
        for op in function[block].ops.clone() {
            let reads = if function[op].opcode == Opcode::Phi { 0 } else { function.sources(op).len() };
            (0..reads).map(Some).chain([None]).for_each(|source| visit(function, op, source));
        }
        // A φ-function reads at the end of the predecessor.
        for successor in function[block].successors.clone() {
            let edge = function.predecessor_index(successor, block);
            function.phis(successor).to_vec().into_iter().for_each(|phi| visit(function, phi, Some(edge)));
        }
    }
    let (variables, dominators) = (Variables::new(function, types, &mentions), Dominators::of(function));
    let (frontiers, alone) = (Frontiers::of(function, &dominators), FunctionThreads::ALONE);
    let places = place::find_places(function, &variables, &frontiers, alone, &mut JoinCounts::default(), usize::MAX);
    let phis = place::make_phis(function, &variables, &places.expect("there was no limit"));
    rename::rename(function, &dominators, &variables, &phis, alone);
}
