//! Making and unmaking a stack frame, at whose top the caller's `r31:30` is kept.

use super::packets::Kind::{DeallocReturn, Load, SlotZero, TwoStores};
use super::registers::{FRAME_POINTER, FRAME_RECORD, GENERAL, PAIR, STACK_POINTER};
use super::row::Table;
use crate::expr::number;
use crate::{Effect, Expr, Input, Naming, Operator, Output, Reg, Type};

pub(super) fn rows(t: &mut Table) {
    let output = |reg: Reg, value: Expr| {
        let class = if reg == FRAME_RECORD { PAIR } else { GENERAL };
        Output { class, naming: Naming::Dedicated(reg), value }
    };
    // A store in the same packet sees the old stack pointer, and nothing can come between the two.
    for (kind, name, text) in [
        (SlotZero, "allocframe", "allocframe(#u11:3)"),
        (TwoStores, "allocframe.save", "allocframe(#u11:3); memd(r29+#-16) = Rss"),
    ] {
        let (row, given) = t.row_of_any_arity(kind, name, text);
        let (stack, record) =
            (Expr::Input(given.len() as u8, Type::I32), Expr::Input(given.len() as u8 + 1, Type::I64));
        let (value, bytes) = match given.get(1) {
            Some(saved) => (Expr::Apply(Operator::Compose, Type::I128, vec![saved.clone(), record]), 16),
            None => (record, 8),
        };
        let id = row.effect(Effect::Store { address: stack.clone() - number(bytes.into()), value, bytes }).add();
        let top = stack - number(8);
        t.rows[id].inputs.extend([STACK_POINTER, FRAME_RECORD].map(Input::Dedicated));
        t.rows[id].outputs = vec![output(FRAME_POINTER, top.clone()), output(STACK_POINTER, top - given[0].clone())];
    }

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
