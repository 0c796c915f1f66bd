//! What the 32-bit targets share: a stack of words, on which all unnamed arguments lie.

use crate::Target;
use crate::edit::Unnamed;
use crate::edit::editor::Editor;
use crate::ir::{Access, Function, Op, Opcode, Operand, Value};
use crate::machine::{Root, base_and_offset};
use fascine_isa::{Operator, Reg, Type};

pub(super) const WORD: u32 = 4;

/// A list is one pointer, to the next unnamed argument or to the padding before it.
pub(super) fn start_list(editor: &mut Editor, list: Value, unnamed: Unnamed) {
    editor.store(list, 0, unnamed.stack, Access::aligned(WORD));
}

pub(super) fn use_list(editor: &mut Editor, op: Op) {
    let (list, word) = (editor.function.source(op, 0), Access::aligned(WORD));
    let next = match editor.function[op].opcode {
        Opcode::VaCopy => editor.load(Type::I32, editor.function.source(op, 1), 0, word),
        _ => {
            let ty = editor.ty(editor.function.result(op));
            let mut address = editor.load(Type::I32, list, 0, word);
            let align = if ty.bytes() > WORD { 2 * WORD } else { WORD };
            if align > WORD {
                let past_padding = editor.with(Operator::Add, address, align - 1);
                address = editor.with(Operator::And, past_padding, -i128::from(align));
            }
            let argument = editor.load(ty, address, 0, Access::aligned(align));
            editor.replace(op, argument);
            editor.with(Operator::Add, address, ty.bytes().next_multiple_of(align))
        }
    };
    editor.store(list, 0, next, word);
}

pub(super) fn add_immediate(function: &mut Function, target: &Target, to: Reg, from: Reg, bytes: i64) -> Op {
    let adds_immediate = |row| base_and_offset(&target.isa()[row], &target.isa()[row].outputs[0].value).is_some();
    let row = target.row_for(Root::compute(Operator::Add, Type::I32), adds_immediate);
    function.new_op(Opcode::Machine(row), &[Operand::Reg(to)], &[Operand::Reg(from), Operand::Imm(bytes)])
}
