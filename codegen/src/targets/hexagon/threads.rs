//! Atomic operations and thread-local variables.
//!
//! Loads and stores are plain, and every update is a loop around a compare-and-swap of one word or two. A program is
//! static, so a thread's variable is at a distance from `ugp` that the linker knows.

use super::row_named;
use crate::edit::editor::Editor;
use crate::ir::{Access, Function, Op, Opcode, Operand, Ordering, PassResult, Symbols};
use crate::targets::atomics::{Instructions, expand_loops};
use crate::targets::thread_locals::look_up_thread_locals;
use fascine_isa::hexagon::registers::THREAD_POINTER;
use fascine_isa::{InstrId, Isa, Type};

pub(super) struct ThreadRows {
    barrier: InstrId,
    thread_local: InstrId,
    swap_word: InstrId,
    swap_pair: InstrId,
}

impl ThreadRows {
    pub fn of(isa: &Isa) -> ThreadRows {
        let [barrier, thread_local, swap_word, swap_pair] =
            ["barrier", "thread_local", "casw", "casd"].map(|name| row_named(isa, name));
        ThreadRows { barrier, thread_local, swap_word, swap_pair }
    }
}

pub(super) fn prepare(function: &mut Function, symbols: &Symbols, rows: &ThreadRows) -> PassResult {
    look_up_thread_locals(function, symbols, |function, block, symbol| {
        let (start, sources) =
            (function.new_value(Type::I32), [Operand::Symbol(symbol, 0), Operand::Reg(THREAD_POINTER)]);
        let op = function.new_op(Opcode::Machine(rows.thread_local), &[start.into()], &sources);
        function[block].ops.push(op);
        start
    });
    expand_loops(function, Instructions { narrowest_swap: Type::I32, has_update: |_| false, orders_stores: true })
}

/// Replaces a fence, or a compare-and-swap of 32 or 64 bits.
pub(super) fn lower(editor: &mut Editor, op: Op, rows: &ThreadRows) {
    if editor.function[op].opcode == Opcode::Fence {
        editor.function[op].opcode = Opcode::Machine(rows.barrier);
        return editor.keep(op);
    }
    let (ty, sources) = (editor.ty(editor.function.result(op)), editor.function.sources(op).to_vec());
    let [old, is_swapped] = [ty, Type::I1].map(|ty| editor.function.new_value(ty));
    let row = if ty == Type::I32 { rows.swap_word } else { rows.swap_pair };
    let (swap, access) =
        (editor.instruction(row, &[old.into(), is_swapped.into()], &sources), editor.function[op].access);
    editor.function[swap].access = Access { region: Default::default(), ..access }.atomic(Ordering::Sequential);
    editor.replace(op, old);
}
