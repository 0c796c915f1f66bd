//! Lowering: makes the calling convention explicit, and expands what the machine has no instruction for.

mod calls;
mod intrinsics;

use crate::edit::editor::Editor;
use crate::edit::{Context, remove_dead_code};
use crate::ir::{Function, Opcode, PassResult};

/// Needs legal types and no switch. Guarantees that some row of the table matches each computing operation.
pub(crate) fn lower_operations(function: &mut Function, context: &mut Context) -> PassResult {
    intrinsics::bind_intrinsics(function, context)?;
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
    remove_dead_code(function, context)
}
