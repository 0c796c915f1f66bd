//! Loads, stores, updates of memory in place, and the stack.

use super::integers::TWO_ADDRESS;
use super::registers::RSP;
use super::row::{Form, MODES, Mode, RESULT, Table, whole};
use crate::Operator::SignExtend;
use crate::expr::{Expr, apply, constant, convert};
use crate::{Effect, Naming, Type};

const I32: Type = Type::I32;
const I64: Type = Type::I64;

pub(super) fn add_all(t: &mut Table) {
    for mode in MODES {
        loads(t, Form::Memory(mode));
        for (ty, bytes) in [(I32, 1), (I32, 2), (I32, 4), (I64, 8)] {
            stores(t, mode, ty, bytes);
        }
    }
    stack(t);
}

fn loads(t: &mut Table, form: Form) {
    t.unary("load.32", "Mov_r32_rm32", form, whole(I32), |loaded| loaded);
    t.unary("load.64", "Mov_r64_rm64", form, whole(I64), |loaded| loaded);
    t.unary("movsx.32.64", "Movsxd_r64_rm32", form, whole(I32), |loaded| convert(SignExtend, I64, loaded));
    for (bytes, n) in [(1, 8), (2, 16)] {
        t.unary(&format!("load.u{n}"), &format!("Movzx_r32_rm{n}"), form, (I32, bytes, false), |loaded| loaded);
        t.unary(&format!("load.s{n}"), &format!("Movsx_r32_rm{n}"), form, (I32, bytes, true), |loaded| loaded);
        t.unary(&format!("movsx.{n}.64"), &format!("Movsx_r64_rm{n}"), form, (I32, bytes, true), |loaded| {
            convert(SignExtend, I64, loaded)
        });
    }
}

/// A plain store, and one for each operation that can update memory.
fn stores(t: &mut Table, mode: Mode, ty: Type, bytes: u8) {
    let n = u32::from(bytes) * 8;
    let updates = TWO_ADDRESS.into_iter().map(|(operator, code)| (Some(operator), code));
    for (operator, code) in [(None, "Mov")].into_iter().chain(updates) {
        for (form, source) in [(Form::Register, format!("r{n}")), (Form::Immediate, format!("imm{}", n.min(32)))] {
            let name = operator.map_or("store".to_owned(), |operator| format!("{operator}.to"));
            let mut row = t.row(format!("{name}.{n}{}", Form::Memory(mode).suffix()));
            let (address, operand) = (row.address(mode, I64), row.operand(form, whole(ty)));
            let old =
                Expr::Load { ty, bytes, signed: false, dismissible: false, address: Box::new(address.tree.clone()) };
            let (row, value) = match operator {
                Some(operator) => (row.spoils_flags(), apply(operator, [old, operand.tree])),
                None => (row, operand.tree),
            };
            let row = row.effect(Effect::Store { address: address.tree, value, bytes });
            row.step(format!("{code}_rm{n}_{source}"), [address.field, operand.field]).add();
        }
    }
}

fn stack(t: &mut Table) {
    let mut row = t.row("push");
    let (top, value) = (row.dedicated(RSP, I64).tree + constant(-8, I64), row.register(I64));
    let row = row.output(Naming::Dedicated(RSP), top.clone()).effect(Effect::Store {
        address: top,
        value: value.tree,
        bytes: 8,
    });
    row.step("Push_r64", [value.field]).add();
    let mut row = t.row("pop");
    let top = row.dedicated(RSP, I64).tree;
    let value = Expr::Load { ty: I64, bytes: 8, signed: false, dismissible: false, address: Box::new(top.clone()) };
    row.output(Naming::Free, value)
        .output(Naming::Dedicated(RSP), top + constant(8, I64))
        .step("Pop_r64", [RESULT])
        .add();
}
