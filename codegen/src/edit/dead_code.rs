//! Dead code removal: marks what effects depend on, and sweeps the rest, dead cycles of φ-functions included.
//!
//! Works on any function in SSA form. An unused load or division goes too, though it might have trapped.

use super::context::Context;
use crate::ir::{Function, Op, Operand, PassResult};
use crate::machine::Behaviour;
use cranelift_entity::EntityRef;

pub(crate) fn remove_dead_code(function: &mut Function, context: &mut Context) -> PassResult {
    let has_effect = |&op: &Op| match context.target.behaviour(function, op) {
        Behaviour::Store | Behaviour::Status | Behaviour::Barrier => true,
        _ => function[op].access.is_ordered() || matches!(function.results(op), [Operand::Reg(_), ..]),
    };
    let (mut live, mut pending) = (vec![false; function.op_count()], Vec::new());
    for root in function.all_ops() {
        if !live[root.index()] && has_effect(&root) {
            live[root.index()] = true;
            pending.push(root);
        }
        while let Some(op) = pending.pop() {
            for definition in function.source_values(op).filter_map(|source| function.definition(source)) {
                if !std::mem::replace(&mut live[definition.index()], true) {
                    pending.push(definition);
                }
            }
        }
    }
    function.retain_ops(|_, _, op| live[op.index()]);
    Ok(())
}
