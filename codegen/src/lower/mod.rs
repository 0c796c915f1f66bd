//! From portable operations to those that the selector can match: legal types first, then the calling convention and
//! the operators that the machine has.

mod alignment;
mod branches;
mod calls;
mod costly_selects;
mod divide;
mod editor;
mod expand;
mod floats;
mod halves;
mod helpers;
mod idioms;
mod intrinsics;
mod legalize;
mod long_multiply;
mod memory;
mod promote;
mod simplify;
mod switch;
mod tail_calls;
mod widths;

pub(crate) use calls::{ArgumentLocation, CallLayout, Unnamed};
pub(crate) use divide::long_reciprocal;
pub(crate) use editor::Editor;
pub(crate) use helpers::{Helper, helpers};
pub(crate) use intrinsics::intrinsic_row;
pub(crate) use legalize::{legal_signature, legalize_types};
pub(crate) use tail_calls::find_sibling_calls;

use crate::ir::{Function, Opcode};
use crate::opt::dead_code;
use crate::pipeline::{Context, Outcome};

/// Folds what a change to lowered code has made constant.
pub(crate) fn simplify_operations(function: &mut Function, context: &mut Context) {
    Editor::new(function, context).rewrite(|editor, op| match editor.function[op].opcode {
        Opcode::Compute(operator) if !editor.machine_has(op, operator) => editor.reduce(op, operator),
        _ => editor.keep(op),
    });
}

/// Needs legal types. Guarantees that some row of the table matches each computing operation.
pub(crate) fn lower_operations(function: &mut Function, context: &mut Context) -> Outcome {
    intrinsics::bind_intrinsics(function, context)?;
    if context.isa.pipeline.reorders {
        costly_selects::branch_around_costly_arms(function);
    }
    switch::lower_switches(function, context.isa.abi.pointer);
    let mut frame = calls::CallLowering::plan(function, context.target)?;
    let backend = context.target.backend();
    Editor::new(function, context).rewrite(|editor, op| match editor.function[op].opcode {
        Opcode::Compute(operator) if !editor.machine_has(op, operator) => editor.reduce(op, operator),
        Opcode::Load | Opcode::Store if editor.target.isa().aligned_access => editor.align_access(op),
        Opcode::Entry => frame.lower_entry(editor, op),
        Opcode::Call(signature) => frame.lower_call(editor, op, signature),
        Opcode::Return => frame.lower_return(editor, op),
        Opcode::StackAllocate => frame.lower_allocation(editor, op),
        Opcode::VaStart => frame.lower_list_start(editor, op),
        Opcode::VaArg | Opcode::VaCopy => backend.use_list(editor, op),
        Opcode::MemCopy | Opcode::MemMove | Opcode::MemSet => editor.expand_block_operation(op),
        Opcode::Atomic(_) | Opcode::CompareSwap | Opcode::Fence => backend.lower_atomic(editor, op),
        _ => editor.keep(op),
    });
    if context.isa.flags.is_some() || context.isa.pipeline.packets.is_some() {
        branches::split_conditions(function);
    }
    if context.isa.pipeline.reorders {
        branches::guess_likelihoods(function);
    }
    dead_code::remove(function, context)
}
