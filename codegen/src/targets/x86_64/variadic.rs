//! Unnamed arguments: section 3.5.7 of the AMD64 psABI.
//!
//! A variadic function stores the argument registers that it has no names for in a *save area*. A list has one cursor
//! for the integers there, one for the floats, and a pointer to the arguments on the stack.

use super::convention::{FLOAT_ARGUMENTS, INTEGER_ARGUMENTS, upper_carrier};
use crate::edit::Unnamed;
use crate::edit::editor::Editor;
use crate::ir::{Access, Extension, Op, Opcode, Value};
use fascine_isa::Operator::{Add, And};
use fascine_isa::{Condition, Reg, Type};

// The fields of a list.
const INTEGER_CURSOR: u32 = 0;
const FLOAT_CURSOR: u32 = 4;
const STACK: u32 = 8;
const SAVE_AREA: u32 = 16;

const INTEGERS_END: u32 = 8 * INTEGER_ARGUMENTS;
const FLOATS_END: u32 = INTEGERS_END + 16 * FLOAT_ARGUMENTS;

/// Where the last argument registers of each kind go in the save area.
pub(super) fn save_area(integers: &[Reg], floats: &[Reg]) -> Vec<(Reg, u32)> {
    let integers = integers.iter().rev().zip(1..).map(|(&reg, count)| (reg, INTEGERS_END - 8 * count));
    let floats = floats.iter().rev().zip(1..).map(|(&reg, count)| (reg, FLOATS_END - 16 * count));
    integers.chain(floats.flat_map(|(reg, offset)| [(reg, offset), (upper_carrier(reg), offset + 8)])).collect()
}

pub(super) fn start_list(editor: &mut Editor, list: Value, unnamed: Unnamed) {
    for (field, start, end) in [(INTEGER_CURSOR, 0, INTEGERS_END), (FLOAT_CURSOR, INTEGERS_END, FLOATS_END)] {
        let first =
            unnamed.spare.iter().map(|&(_, offset)| offset).filter(|&offset| offset >= start).fold(end, u32::min);
        let cursor = editor.number(Type::I32, first.into());
        editor.store(list, field, cursor, Access::aligned(8));
    }
    editor.store(list, STACK, unnamed.stack, Access::aligned(8));
    editor.store(list, SAVE_AREA, unnamed.save_area, Access::aligned(8));
}

/// Replaces a `VaArg` or a `VaCopy`.
pub(super) fn use_list(editor: &mut Editor, op: Op) {
    let (list, access) = (editor.function.source(op, 0), Access::aligned(8));
    if editor.function[op].opcode == Opcode::VaCopy {
        for offset in [INTEGER_CURSOR, STACK, SAVE_AREA] {
            let field = editor.load(Type::I64, editor.function.source(op, 1), offset, access);
            editor.store(list, offset, field, access);
        }
        return;
    }
    let ty = editor.ty(editor.function.result(op));
    let address = next_address(editor, list, ty);
    let argument = editor.load(ty, address, 0, access);
    editor.replace(op, argument);
}

fn next_address(editor: &mut Editor, list: Value, ty: Type) -> Value {
    let (bytes, access) = (ty.bytes().next_multiple_of(8), Access::aligned(8));
    let stack = editor.load(Type::I64, list, STACK, access);
    let past_padding = editor.with(Add, stack, bytes - 8);
    let on_stack = editor.with(And, past_padding, -i128::from(bytes));
    let stack_after = editor.with(Add, on_stack, bytes);
    if ty.is_float() && bytes > 8 {
        editor.store(list, STACK, stack_after, access);
        return on_stack;
    }
    let (field, step, end) =
        if ty.is_float() { (FLOAT_CURSOR, 16, FLOATS_END) } else { (INTEGER_CURSOR, bytes, INTEGERS_END) };
    let (cursor, end) = (editor.load(Type::I32, list, field, access), editor.number(Type::I32, end.into()));
    let cursor_after = editor.with(Add, cursor, step);
    let is_saved = editor.compare(Condition::LeU, cursor_after, end);
    for (field, if_saved, otherwise) in [(field, cursor_after, cursor), (STACK, stack, stack_after)] {
        let updated = editor.select(is_saved, if_saved, otherwise);
        editor.store(list, field, updated, access);
    }
    let (area, offset) =
        (editor.load(Type::I64, list, SAVE_AREA, access), editor.resize(cursor, Type::I64, Extension::Zero));
    let saved = editor.apply(Add, area, offset);
    editor.select(is_saved, saved, on_stack)
}
