//! Tail calls: a call that gives up the caller's frame first, so that the callee returns to the caller's caller.
//!
//! Until lowering such a call is marked [`Tail::Required`], and the return of its results follows it directly. Lowering
//! makes the two one instruction that returns, and so gets an epilogue like any other.

use crate::edit::Context;
use crate::ir::{Block, Function, Op, Opcode, Operand, PassResult, Signature, Tail};
use crate::machine::{TailRows, legal_signature, tail_call_obstacle};
use cranelift_entity::EntitySet;
use smallvec::SmallVec;

/// Makes tail calls of the calls that only a return follows, where the callee cannot see the difference.
pub(crate) fn find_sibling_calls(function: &mut Function, context: &mut Context) -> PassResult {
    let (target, isa) = (context.target, context.isa);
    let sites: SmallVec<[(Block, Op); 4]> =
        function.layout.iter().filter_map(|&block| Some((block, call_before_return(function, block)?))).collect();
    if sites.is_empty() || TailRows::of(target).is_none() {
        return Ok(());
    }
    let mut has_frame = function.signature.params.iter().any(|param| param.by_value.is_some());
    for op in function.all_ops() {
        let is_slot = |value| matches!(function.as_constant(value), Some(crate::ir::Constant::Slot(..)));
        has_frame |= function[op].opcode == Opcode::StackAllocate
            || (!function.slots.is_empty() && function.source_values(op).any(is_slot));
        if function[op].opcode == Opcode::VaStart
            || matches!(function[op].opcode, Opcode::Call(call) if function[call].returns_twice)
        {
            return Ok(());
        }
    }
    let layout = |signature| target.platform().call_layout(&legal_signature(signature, isa.abi.pointer), isa);
    let (own_signature, mut left) = (function.signature.clone(), EntitySet::new());
    let own = layout(&own_signature)?;
    for (block, op) in sites {
        let Opcode::Call(call) = function[op].opcode else { continue };
        let mut callee = function[call].clone();
        let extends_alike = own_signature.results.iter().zip(&callee.results).all(|(own, theirs)| {
            own.role == theirs.role && (own.extension == theirs.extension || own.extension == Default::default())
        });
        let theirs = target.platform().call_layout(&legal_signature(&callee, isa.abi.pointer), isa)?;
        if (has_frame && callee.tail == Tail::Unknown)
            || !extends_alike
            || callee.params.iter().any(|param| param.by_value.is_some())
            || tail_call_obstacle(function, op, &callee, [&theirs, &own]).is_some()
        {
            continue;
        }
        callee.results.iter_mut().zip(&own_signature.results).for_each(|(theirs, own)| *theirs = *own);
        function[op].opcode = Opcode::Call(function.intern_signature(&Signature { tail: Tail::Required, ..callee }));
        let results: SmallVec<[Operand; 2]> = function.results(op)[..own_signature.results.len()].into();
        function.rewrite(function.terminator(block), Opcode::Return, &[], &results);
        left.extend(std::mem::take(&mut function[block].successors));
    }
    for exit in left.keys().filter(|&block| left.contains(block)) {
        for index in (0..function[exit].predecessors.len()).rev() {
            if function[function[exit].predecessors[index]].successors.is_empty() {
                function.remove_predecessor(exit, index);
            }
        }
    }
    if !left.is_empty() {
        function.order_blocks();
    }
    Ok(())
}

/// The call that ends a block, if the function then returns its results, or nothing, here or in the next block.
fn call_before_return(function: &Function, block: Block) -> Option<Op> {
    let &[.., call, mut last] = &function[block].ops[..] else { return None };
    let mut exit = None;
    if !matches!(function[call].opcode, Opcode::Call(_)) {
        return None;
    } else if function[last].opcode == Opcode::Jump {
        let next = function[block].successors[0];
        (last, exit) = (function[next].ops[function.phis(next).len()], Some(next));
    }
    let on_this_path = |value| match (function.definition(value), exit) {
        (Some(phi), Some(exit)) if function.phis(exit).contains(&phi) => {
            function.source(phi, function.predecessor_index(exit, block))
        }
        _ => value,
    };
    let passes_on = || function.source_values(last).map(on_this_path).eq(function.result_values(call));
    (function[last].opcode == Opcode::Return && (function.sources(last).is_empty() || passes_on())).then_some(call)
}
