//! Making and unmaking a stack frame, at whose top the caller's `r31:30` is kept.

use super::packets::Kind::{DeallocReturn, Load, SlotZero};
use super::registers::{FRAME_POINTER, FRAME_RECORD, GENERAL, PAIR, STACK_POINTER};
use super::row::Table;
use crate::expr::number;
use crate::{Effect, Expr, Input, Naming, Output, Reg, Type};

pub(super) fn rows(t: &mut Table) {
    let output = |reg: Reg, value: Expr| {
        let class = if reg == FRAME_RECORD { PAIR } else { GENERAL };
        Output { class, naming: Naming::Dedicated(reg), value }
    };
    let (row, [size]) = t.row(SlotZero, "allocframe", "allocframe(#u11:3)");
    let (top, record) = (Expr::Input(1, Type::I32) - number(8), Expr::Input(2, Type::I64));
    let id = row.effect(Effect::Store { address: top.clone(), value: record, bytes: 8 }).add();
    t.rows[id].inputs.extend([STACK_POINTER, FRAME_RECORD].map(Input::Dedicated));
    t.rows[id].outputs = vec![output(FRAME_POINTER, top.clone()), output(STACK_POINTER, top - size)];

    for (kind, name, effect) in
        [(Load, "deallocframe", Effect::None), (DeallocReturn, "dealloc_return", Effect::Return)]
    {
        let (id, top) = (t.row::<0>(kind, name, name).0.effect(effect).add(), Expr::Input(0, Type::I32));
        let address = Box::new(top.clone());
        let record = Expr::Load { ty: Type::I64, bytes: 8, signed: false, dismissible: false, address };
        t.rows[id].inputs.push(Input::Dedicated(FRAME_POINTER));
        t.rows[id].outputs = vec![output(FRAME_RECORD, record), output(STACK_POINTER, top + number(8))];
    }
}
