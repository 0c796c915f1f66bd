//! Turns a select back into a branch where one arm is so slow that even a misprediction costs less than computing it in
//! vain. For a core that predicts branches.

use crate::analysis::count_uses;
use crate::edit::Context;
use crate::ir::PassResult;
use crate::ir::{Block, Function, Op, Opcode, Operand, Value};
use cranelift_entity::SecondaryMap;
use fascine_isa::Operator;

/// How many operations before a select its arm is looked for.
const FARTHEST: usize = 16;

pub(crate) fn branch_around_costly_arms(function: &mut Function, _: &mut Context) -> PassResult {
    if !function.all_ops().any(|op| is_slow(function, op)) {
        return Ok(());
    }
    let (uses, before) = (count_uses(function), function.blocks.len());
    for first in function.layout.clone() {
        let mut block = first;
        for op in std::mem::take(&mut function[first].ops) {
            let is_select = function[op].opcode == Opcode::Compute(Operator::Select);
            let arm = |side: usize| Some((side, private_work(function, &uses, block, function.source(op, 1 + side))?));
            match (0..2).filter(|_| is_select).find_map(arm) {
                Some((side, work)) => block = branch_around(function, block, op, side, work),
                None => function[block].ops.push(op),
            }
        }
        for index in (0..function[block].successors.len()).filter(|_| block != first) {
            function.rename_predecessor(function[block].successors[index], first, block);
        }
    }
    if function.blocks.len() > before {
        function.order_blocks();
    }
    Ok(())
}

fn is_slow(function: &Function, op: Op) -> bool {
    match function[op].opcode {
        Opcode::Compute(Operator::FDiv | Operator::FSqrt) => true,
        Opcode::Compute(operator) => operator.can_trap() && function.as_constant(function.source(op, 1)).is_none(),
        _ => false,
    }
}

/// The last computations of a block that serve only to give `arm`, in order, if one of them is slow.
fn private_work(function: &Function, uses: &SecondaryMap<Value, u32>, block: Block, arm: Value) -> Option<Vec<Op>> {
    let (mut wanted, mut work) = (vec![arm], Vec::new());
    for &op in function[block].ops.iter().rev().take(FARTHEST) {
        if matches!(function[op].opcode, Opcode::Compute(_))
            && wanted.contains(&function.result(op))
            && uses[function.result(op)] == 1
        {
            wanted.extend(function.source_values(op));
            work.insert(0, op);
        }
    }
    work.iter().any(|&op| is_slow(function, op)).then_some(work)
}

/// Ends `block` with a branch, and gives the join, which starts with the select as a φ-function and has the block's edges.
fn branch_around(function: &mut Function, block: Block, select: Op, side: usize, work: Vec<Op>) -> Block {
    let [condition, costly, cheap] = [0, 1 + side, 2 - side].map(|index| function.sources(select)[index]);
    let (arm, join) = (function.new_block(), function.new_block());
    let recent = function[block].ops.len().saturating_sub(FARTHEST);
    let staying: Vec<Op> = function[block].ops.drain(recent..).filter(|op| !work.contains(op)).collect();
    let (branch, jump) = (function.new_op(Opcode::Branch, &[], &[condition]), function.new_op(Opcode::Jump, &[], &[]));
    let result: Operand = function.result(select).into();
    function.rewrite(select, Opcode::Phi, &[result], &[cheap, costly]);
    let head = &mut function[block];
    head.ops.extend(staying.into_iter().chain([branch]));
    let successors = std::mem::replace(&mut head.successors, if side == 0 { [arm, join] } else { [join, arm] }.into());
    (function[join].table, function[join].weights) = (head.table.take(), std::mem::take(&mut head.weights));
    (function[join].ops, function[join].successors, function[join].predecessors) =
        (vec![select], successors, [block, arm].into());
    function[arm].ops.extend(work.into_iter().chain([jump]));
    function[arm].successors.push(join);
    function[arm].predecessors.push(block);
    join
}
