//! Chooses which source of a commutative two-address operation is tied: one that is not needed afterwards saves a copy.

use crate::analysis::count_uses;
use crate::edit::Context;
use crate::ir::{Block, Function, Opcode, PassResult, Value, side_table};
use cranelift_entity::SecondaryMap;

pub(crate) fn choose_tied_sources(function: &mut Function, context: &mut Context) -> PassResult {
    let target = context.target;
    let commuted = |opcode| if let Opcode::Machine(row) = opcode { target.facts(row).commuted } else { None };
    if function.all_ops().all(|op| commuted(function[op].opcode).is_none()) {
        return Ok(());
    }
    let mut later_uses = count_uses(function);
    let mut homes: SecondaryMap<Value, Option<Block>> = side_table(function.value_count());
    function.for_each_op(|function, block, op| {
        if function[op].opcode != Opcode::Phi {
            function.source_values(op).for_each(|source| later_uses[source] -= 1);
        }
        function.result_values(op).for_each(|result| homes[result] = Some(block));
        let Some((other_row, [tied, free])) = commuted(function[op].opcode) else { return };
        let merit = |input| {
            let source = function.source(op, input);
            let phi = function
                .definition(source)
                .filter(|&phi| function[phi].opcode == Opcode::Phi && function.sources(phi).len() <= 4);
            let comes_round = phi.is_some_and(|phi| function.sources(phi).contains(&function.results(op)[0]));
            let is_last_use = later_uses[source] == 0;
            (comes_round, is_last_use && homes[source] == Some(block), is_last_use)
        };
        if merit(free) > merit(tied) {
            function[op].opcode = Opcode::Machine(other_row);
            function.sources_mut(op).swap(tied, free);
        }
    });
    Ok(())
}
