//! Moves a load out of a loop in which its address does not change and no store can reach it. Needs lowered code.

use super::{Emitter, preheader};
use crate::Target;
use crate::analysis::Induction;
use crate::ir::{Function, Op, Opcode};
use crate::target::Behaviour;

/// Moves up to `most` loads, each of which then needs a register. Gives whether it moved any.
pub(super) fn hoist_loads(function: &mut Function, target: &Target, induction: &mut Induction, most: usize) -> bool {
    let mut stores = Vec::new();
    for &block in &induction.blocks {
        for &op in &function[block].ops[..function[block].ops.len() - 1] {
            match target.behaviour(function, op) {
                Behaviour::Barrier => return false,
                _ if function[op].access.is_ordered() => return false,
                Behaviour::Store => stores.push(function[op].access.region),
                _ => {}
            }
        }
    }
    // The header runs whenever the loop is entered, so its loads can fault no sooner than they would have.
    let invariant = |&op: &Op| {
        let is_safe = || !stores.iter().any(|store| store.may_reach(function[op].access.region, true));
        let address = (function[op].opcode == Opcode::Load).then(|| induction.address(function, target, op))??;
        (address.is_invariant() && is_safe()).then_some((op, address.start))
    };
    let loads: Vec<_> = function[induction.header].ops.iter().filter_map(invariant).take(most).collect();
    if loads.is_empty() || target.has_rigid_edges(function, induction.entry) {
        return false;
    }
    let before = preheader(function, target, induction);
    for (op, address) in loads {
        function.sources_mut(op)[0] = Emitter::new(function, target, before).linear(&address).into();
        function[induction.header].ops.retain(|&other| other != op);
        let end = function[before].ops.len() - 1;
        function[before].ops.insert(end, op);
    }
    true
}
