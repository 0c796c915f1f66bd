//! The rows that serve other threads, the guard page and the calling convention. Selection uses none of them.

use super::encoding::Field::{self, Literal};
use super::encoding::Prefix;
use super::registers::{RAX, RSP, general};
use super::row::{Mode, RESULT, Row, Table};
use crate::expr::{Expr, compare, constant, select};
use crate::{Condition, Effect, Naming, Type};

/// The least size of the guard below a stack.
pub const PAGE: u32 = 4096;

pub(super) fn add_all(t: &mut Table) {
    [1, 2, 4, 8].into_iter().for_each(|bytes| atomics(t, bytes));
    t.row("fence").effect(Effect::Barrier).add();
    t.row("mfence").effect(Effect::Barrier).step("Mfence", []).add();
    probe(t);
    // The upper half of a vector on its way into the first register, and out of it. To the IR it stays in the second.
    for (name, code, order) in [("vector.join", "Movlhps", [0, 1]), ("vector.split", "Movhlps", [1, 0])] {
        let mut row = t.row(name).effect(Effect::Barrier);
        let halves = [row.register(Type::F64).field, row.register(Type::F64).field];
        row.step(format!("{code}_xmm_xmm"), order.map(|half| halves[half])).add();
    }
}

/// Each gives what memory held, zero-extended.
fn atomics(t: &mut Table, bytes: u8) {
    let (n, ty) = (u32::from(bytes) * 8, if bytes == 8 { Type::I64 } else { Type::I32 });
    let finish = |row: Row, naming, address: Expr, new: &dyn Fn(Expr) -> Expr| {
        let old = Expr::Load { ty, bytes, signed: false, dismissible: false, address: Box::new(address.clone()) };
        let row = if bytes < 4 { row.step(format!("Movzx_r32_rm{n}"), [RESULT; 2]) } else { row };
        row.effect(Effect::Store { address, value: new(old.clone()), bytes })
            .output(naming, old)
            .spoils_flags()
            .slower(18)
            .add();
    };
    for (name, code) in [("xchg", "Xchg"), ("xadd", "Xadd")] {
        let mut row = t.row(format!("{name}.{n}"));
        let (address, operand) = (row.address(Mode::Based, Type::I64), row.register(ty).tree);
        let row = row.step(format!("{code}_rm{n}_r{n}"), [address.field, RESULT]);
        match name {
            "xchg" => finish(row, Naming::SameAs(2), address.tree, &|_| operand.clone()),
            _ => finish(row.prefixed(Prefix::Lock), Naming::SameAs(2), address.tree, &|old| old + operand.clone()),
        }
    }
    let mut row = t.row(format!("cmpxchg.{n}"));
    let (address, expected, new) = (row.address(Mode::Based, Type::I64), row.dedicated(RAX, ty), row.register(ty));
    let row = row.step(format!("Cmpxchg_rm{n}_r{n}"), [address.field, new.field]).prefixed(Prefix::Lock);
    let expected = expected.tree & constant((u64::MAX >> (64 - n)) as i64, ty);
    finish(row, Naming::Dedicated(RAX), address.tree, &|old| {
        select(compare(Condition::Eq, old.clone(), expected.clone()), new.tree.clone(), old)
    });
}

/// Reads each page from the stack pointer down to an address, so that a guard page between them stops the program.
fn probe(t: &mut Table) {
    /// The bytes of `test`, `sub` and `cmp`.
    const LOOP: u8 = 3 + 7 + 3;
    let (bottom, cursor) = (general(10), general(11));
    let mut row = t.row("probe").effect(Effect::Barrier).clobbers(&[cursor]).spoils_flags();
    let (bottom_field, cursor_field) = (row.dedicated(bottom, Type::I64).field, Field::Scratch(cursor));
    row.step("Mov_r64_rm64", [cursor_field, Field::Scratch(RSP)])
        .step("Test_rm8_r8", [Field::At(cursor, 0), cursor_field])
        .step("Sub_rm64_imm32", [cursor_field, Literal(PAGE as i32)])
        .step("Cmp_rm64_r64", [cursor_field, bottom_field])
        .step("Ja_rel8_64", [Field::Back(LOOP)])
        .step("Test_rm8_r8", [Field::At(bottom, 0), cursor_field])
        .add();
}
