//! What both arms of a branch do is done once, outside them: Fang, "Compiler Algorithms on If-Conversion, Speculative
//! Predicates Assignment and Predicated Code Optimizations" (1996).
//!
//! Equal computations and loads move up into the block that branches. Final stores of one kind move down into the join.
//! Neither then needs a guard.

use crate::Target;
use crate::edit::Context;
use crate::ir::PassResult;
use crate::ir::{Block, Function, Op, Opcode, Operand};
use crate::machine::Behaviour;
use smallvec::SmallVec;

/// How far into an arm the search goes.
const DEPTH: usize = 16;

pub(crate) fn factor_arms(function: &mut Function, context: &mut Context) -> PassResult {
    let target = context.target;
    let mut hoisted = false;
    for head in function.layout.clone().into_iter().rev() {
        let &[first, second] = &function[head].successors[..] else { continue };
        let (arms, branch) = ([first, second], function.terminator(head));
        let is_arm = |&arm: &Block| function[arm].predecessors.len() == 1 && function.phis(arm).is_empty();
        if first != second && arms.iter().all(is_arm) && function.results(branch).is_empty() {
            hoisted |= hoist(function, target, head, arms);
            for _ in 0..DEPTH {
                if sink_store(function, target, arms).is_none() {
                    break;
                }
            }
        }
    }
    if hoisted {
        function.resolve_aliases();
    }
    Ok(())
}

fn hoist(function: &mut Function, target: &Target, head: Block, arms: [Block; 2]) -> bool {
    let [ours, theirs] = arms.map(|arm| hoistable(function, target, arm));
    let mut hoisted = false;
    for op in ours {
        // Equal sources are defined in neither arm.
        theirs.iter().chain([&op]).for_each(|&op| function.resolve_sources(op));
        let meaning = |op: Op| (function[op].opcode, function[op].access, function.sources(op));
        let is_twin = |twin: &Op| meaning(*twin) == meaning(op) && theirs.contains(twin);
        let Some(position) = function[arms[1]].ops.iter().take(DEPTH).position(is_twin) else { continue };
        let twin = function[arms[1]].ops.remove(position);
        let pairs: SmallVec<[_; 2]> = function.result_values(twin).zip(function.result_values(op)).collect();
        pairs.into_iter().for_each(|(old, new)| function.replace(old, new));
        function[arms[0]].ops.retain(|&other| other != op);
        let end = function[head].ops.len() - 1;
        function[head].ops.insert(end, op);
        hoisted = true;
    }
    hoisted
}

/// The computations and loads that come before an arm's first effect. A constant is cheaper to make again than to keep.
fn hoistable(function: &Function, target: &Target, arm: Block) -> SmallVec<[Op; DEPTH]> {
    let has_no_effect = |&op: &Op| match target.behaviour(function, op) {
        Behaviour::Pure | Behaviour::Partial | Behaviour::Load => !function[op].access.is_ordered(),
        _ => false,
    };
    let can_move = |&op: &Op| {
        function.results(op).iter().all(|result| matches!(result, Operand::Value(_)))
            && !target.is_constant(function, op)
    };
    function[arm].ops.iter().copied().take(DEPTH).take_while(has_no_effect).filter(can_move).collect()
}

fn sink_store(function: &mut Function, target: &Target, arms: [Block; 2]) -> Option<()> {
    let &[join] = &function[arms[0]].successors[..] else { return None };
    let jumps_to_join =
        |&arm: &Block| function[function.terminator(arm)].opcode == Opcode::Jump && function[arm].successors[0] == join;
    let &[first, second] = &function[join].predecessors[..] else { return None };
    arms.iter().all(jumps_to_join).then_some(())?;
    let last_access = |arm: Block| {
        let mut ops = function[arm].ops.iter().copied().rev().skip(1).take(DEPTH);
        ops.find(|&op| target.behaviour(function, op) != Behaviour::Pure)
    };
    let stores = [last_access(first)?, last_access(second)?];
    stores.iter().for_each(|&store| function.resolve_sources(store));
    let [a, b] = stores.map(|store| function[store]);
    let Opcode::Machine(row) = a.opcode else { return None };
    let is_store = target.facts(row).behaviour == Behaviour::Store && function.results(stores[0]).is_empty();
    (is_store && (a.opcode, a.access) == (b.opcode, b.access)).then_some(())?;
    let mut differing: SmallVec<[_; 3]> = SmallVec::new();
    for (index, pair) in function.sources(stores[0]).iter().zip(function.sources(stores[1])).enumerate() {
        match pair {
            (a, b) if a == b => {}
            (&Operand::Value(a), &Operand::Value(b)) => differing.push((index, [a, b])),
            _ => return None,
        }
    }
    // Two guarded stores are cheaper than two selects and a store.
    (differing.len() <= 1 || target.isa()[row].guarded_forms.is_none()).then_some(())?;
    for (arm, store) in [first, second].into_iter().zip(stores) {
        function[arm].ops.retain(|&op| op != store);
    }
    let position = function.phis(join).len();
    function[join].ops.insert(position, stores[0]);
    for (index, values) in differing {
        let joined = function.new_value(function.ty(values[0])).into();
        let phi = function.new_op(Opcode::Phi, &[joined], &values.map(Operand::from));
        function[join].ops.insert(position, phi);
        function.sources_mut(stores[0])[index] = joined;
    }
    Some(())
}
