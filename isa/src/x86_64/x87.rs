//! 80-bit floats. One lives in two general registers, and visits the x87 stack only within a row.
//!
//! The way there is through the red zone, the bytes below the stack pointer that no signal handler touches.

use super::encoding::Field::{self, Literal};
use super::floats::FLOATS;
use super::registers::RSP;
use super::row::{RESULT, Row, Table};
use crate::Operator::*;
use crate::expr::{Expr, apply, convert};
use crate::{Effect, FloatCondition, Naming, Type};

const LOW: Field = Field::At(RSP, -16);
const HIGH: Field = Field::At(RSP, -8);
const I80: Type = Type::Int(80);

/// A row's name is `x87.`, its operator, and for a conversion the other type.
pub(super) fn add_all(t: &mut Table) {
    for (operator, code) in [(FAdd, "Faddp"), (FSub, "Fsubp"), (FMul, "Fmulp"), (FDiv, "Fdivp")] {
        let (row, a) = push(t.row(format!("x87.{operator}")));
        let (row, b) = push(row);
        give(row.step(format!("{code}_sti_st0"), [Literal(1), Literal(0)]), apply(operator, [a, b]));
    }
    let (row, a) = push(t.row(format!("x87.{FSqrt}")));
    give(row.step("Fsqrt", []), apply(FSqrt, [a]));
    // As with SSE, an unordered pair counts as below.
    for (condition, set) in [(FloatCondition::Lt, "a"), (FloatCondition::Le, "ae"), (FloatCondition::Unordered, "p")] {
        let (row, a) = push(t.row(format!("x87.{}", FCompare(condition))));
        let (row, b) = push(row);
        let row = row.step("Fucomip_st0_sti", [Literal(0), Literal(1)]).step("Fstp_sti", [Literal(0)]).spoils_flags();
        row.step(format!("Set{set}_rm8"), [RESULT]).output(Naming::Free, apply(FCompare(condition), [a, b])).add();
    }
    conversions(t);
    // The last step of a result on its way to `st0`, and the first from there. To the IR it is in the registers all along.
    push(t.row("x87.return")).0.effect(Effect::Barrier).add();
    let mut row = t.row("x87.receive");
    let halves = [row.register(Type::I64).field, row.register(Type::I64).field];
    pop(row, halves).effect(Effect::Barrier).add();
}

fn conversions(t: &mut Table) {
    for (ty, s) in FLOATS {
        let (n, mut row) = (ty.bits(), t.row(format!("x87.from.{ty}")));
        let a = row.register(ty);
        let row = row.step(format!("Mov{s}_xmmm{n}_xmm"), [LOW, a.field]).step(format!("Fld_m{n}fp"), [LOW]);
        give(row, convert(FloatResize, Type::F80, a.tree));
        let (row, a) = push(t.row(format!("x87.to.{ty}")));
        let row = row.step(format!("Fstp_m{n}fp"), [LOW]).step(format!("Mov{s}_xmm_xmmm{n}"), [RESULT, LOW]);
        row.output(Naming::Free, convert(FloatResize, ty, a)).add();
    }
    let mut row = t.row("x87.from.i64");
    let a = row.register(Type::I64);
    give(row.step("Mov_rm64_r64", [LOW, a.field]).step("Fild_m64int", [LOW]), convert(IntToFloat, Type::F80, a.tree));
}

/// Adds two inputs, and pushes the float that they hold.
fn push(mut row: Row) -> (Row, Expr) {
    let (low, high) = (row.register(Type::I64), row.register(Type::I64));
    let row = row.step("Mov_rm64_r64", [LOW, low.field]).step("Mov_rm64_r64", [HIGH, high.field]);
    let bits = convert(Truncate, I80, Expr::Apply(Compose, Type::I128, vec![low.tree, high.tree]));
    (row.step("Fld_m80fp", [LOW]).slower(12), convert(Bitcast, Type::F80, bits))
}

fn pop(row: Row, [low, high]: [Field; 2]) -> Row {
    row.step("Fstp_m80fp", [LOW]).step("Mov_r64_rm64", [low, LOW]).step("Movzx_r32_rm16", [high, HIGH]).slower(8)
}

/// Pops a float into two outputs.
fn give(row: Row, float: Expr) {
    let bits = convert(ZeroExtend, Type::I128, convert(Bitcast, I80, float));
    let [low, high] = [Truncate, HighHalf].map(|half| convert(half, Type::I64, bits.clone()));
    pop(row, [RESULT, Field::Output(1)]).output(Naming::Free, low).output(Naming::Free, high).add();
}
