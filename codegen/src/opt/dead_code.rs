//! Dead code removal: marks what effects depend on, and sweeps the rest, dead cycles of φ-functions included.
//!
//! Works on any function in SSA form. An unused load or division goes too, though it might have trapped.

use crate::ir::{Function, Op, Operand};
use crate::pipeline::{Context, Outcome};
use crate::target::Behaviour;
use cranelift_entity::EntitySet;

pub(crate) fn remove(function: &mut Function, context: &mut Context) -> Outcome {
    let has_effect = |&op: &Op| match context.target.behaviour(function, op) {
        Behaviour::Store | Behaviour::Status | Behaviour::Barrier => true,
        _ => function[op].access.is_ordered() || matches!(function.results(op), [Operand::Reg(_), ..]),
    };
    let mut pending: Vec<Op> = function.all_ops().filter(has_effect).collect();
    let mut live = EntitySet::with_capacity(function.op_count());
    live.extend(pending.iter().copied());
    while let Some(op) = pending.pop() {
        let definitions = function.source_values(op).filter_map(|source| function.definition(source));
        pending.extend(definitions.filter(|&definition| live.insert(definition)));
    }
    function.retain_ops(|_, _, op| live.contains(op));
    Ok(())
}
