//! The modelled core's scalar DSP instructions: saturation, rounding, scaling, bit fields and the sticky overflow bit.
//!
//! Each tree is spelt the way that lowering leaves the C for it, which is all that selection needs to recognise it.

use super::registers::OVERFLOW;
use super::row::Timing::{self, Alu, Multiply};
use super::row::{Leaf, Table, accumulator, field, immediate, register};
use crate::expr::{Expr, apply, clamp, compare, convert, number};
use crate::lanes::{Lane, pack};
use crate::{Condition, Input, Naming, Operator, Operator::*, Type};

const I32: Type = Type::I32;
const I64: Type = Type::I64;

pub(super) const HALF: [i64; 2] = [i16::MIN as i64, i16::MAX as i64];
const WORD: [i64; 2] = [i32::MIN as i64, i32::MAX as i64];

pub(super) fn rows(t: &mut Table) {
    for family in [saturation, shifted_operands, half_multiplies, scaled_multiplies, overflow] {
        family(t);
    }
}

pub(super) fn shr(value: Expr, amount: Expr) -> Expr {
    apply(Shr, [value, amount])
}

/// The product of two Q15 fractions, rounded to the nearest and not yet saturated.
pub(super) fn rounded_q15(a: Expr, b: Expr) -> Expr {
    shr(a * b + number(1 << 14), number(15))
}

pub(super) fn wide(word: Expr) -> Expr {
    convert(SignExtend, I64, word)
}

fn narrow(pair: Expr) -> Expr {
    convert(Truncate, I32, pair)
}

impl Table<'_> {
    /// Adds a row with one free output and no guarded forms, which would take more words than they are worth.
    pub(super) fn unguarded<const N: usize>(
        &mut self,
        timing: Timing,
        name: &str,
        leaves: [Leaf; N],
        tree: impl FnOnce([Expr; N]) -> Expr,
    ) {
        let (row, inputs) = self.row(timing, name, leaves);
        let naming = if matches!(leaves[0].0, Input::Accumulator(_)) { Naming::SameAs(0) } else { Naming::Free };
        row.output(naming, tree(inputs)).add();
    }
}

fn saturation(t: &mut Table) {
    let (r, d, amount) = (register(I32), register(I64), field(I32, 5));
    for operator in [AddSat, AddSatU, SubSat, SubSatU] {
        t.compute(Alu, &operator.to_string(), [r, r], |operands| apply(operator, operands));
    }
    for operator in [Min, Max] {
        t.compute(Alu, &format!("{operator}d"), [d, d], |operands| apply(operator, operands));
    }
    for (size, range) in [("h", HALF), ("hu", [0, 0xffff]), ("b", [-0x80, 0x7f]), ("bu", [0, 0xff])] {
        t.compute(Alu, &format!("sat{size}"), [r], |[a]| clamp(a, range));
        t.compute(Alu, &format!("shr.sat{size}"), [r, amount], |[a, n]| clamp(shr(a, n), range));
    }
    t.compute(Alu, "satw", [d], |[a]| narrow(clamp(a, WORD)));
    t.compute(Alu, "shr.satw", [d, field(I32, 6)], |[a, n]| narrow(clamp(shr(a, n), WORD)));
    t.compute(Alu, "add.sath", [r, r], |[a, b]| clamp(a + b, HALF));
    t.compute(Alu, "sub.sath", [r, r], |[a, b]| clamp(a - b, HALF));
    t.compute(Alu, "absdiff", [r, r], |[a, b]| apply(Abs, [a - b]));
    t.compute(Alu, "shr.round", [r, amount], |[a, n]| shr(shr(a, n) + number(1), number(1)));
}

/// The adder and the shifter in series, either way round.
fn shifted_operands(t: &mut Table) {
    let (r, amount) = (register(I32), field(I32, 5));
    let shifts: [(Operator, &[Operator]); 4] =
        [(Add, &[Shl, Shr, ShrU]), (Sub, &[Shl, Shr]), (Or, &[Shl, ShrU]), (Xor, &[Shl, ShrU])];
    for (operator, shifts) in shifts {
        for &shift in shifts {
            let name = format!("{operator}.{shift}");
            t.unguarded(Alu, &name, [r, r, amount], |[a, b, n]| apply(operator, [a, apply(shift, [b, n])]));
        }
    }
    t.unguarded(Alu, "sum.shr", [r, r, amount], |[a, b, n]| shr(a + b, n));
    t.unguarded(Alu, "diff.shr", [r, r, amount], |[a, b, n]| shr(a - b, n));
    t.unguarded(Alu, "extract", [r, amount, amount], |[a, left, right]| shr(apply(Shl, [a, left]), right));
    t.unguarded(Alu, "extractu", [r, amount, field(I32, 8)], |[a, n, mask]| apply(ShrU, [a, n]) & mask);
}

/// Multiplications that take a signed half of a register: `l` the low one, `h` the high one, `w` the whole.
fn half_multiplies(t: &mut Table) {
    let r = register(I32);
    let part = |letter, word: Expr| match letter {
        b'w' => word,
        _ => Lane { bits: 16, index: u32::from(letter == b'h'), signed: true }.of(&word),
    };
    for parts in ["ll", "lh", "hh", "wl", "wh"] {
        let product = |a, b| part(parts.as_bytes()[0], a) * part(parts.as_bytes()[1], b);
        t.compute(Multiply, &format!("mul.{parts}"), [r, r], |[a, b]| product(a, b));
        for (name, operator) in [("mac", Add), ("msu", Sub)] {
            let (row, [sum, a, b]) = t.row(Multiply, &format!("{name}.{parts}"), [accumulator(I32), r, r]);
            row.output(Naming::SameAs(0), apply(operator, [sum, product(a, b)])).add_guardable();
        }
    }
}

/// The multiplier with a shifter, and then a saturator or the accumulator, behind it.
fn scaled_multiplies(t: &mut Table) {
    let (r, sum, amount) = (register(I32), accumulator(I32), field(I32, 5));
    let long = |a, b| wide(a) * wide(b);
    let scaled_long = |a, b, n| narrow(apply(ShrU, [long(a, b), n]));
    t.unguarded(Multiply, "mac/i", [sum, r, immediate(I32, 10)], |[sum, a, b]| sum + a * b);
    t.unguarded(Multiply, "msuw", [accumulator(I64), r, r], |[sum, a, b]| sum - long(a, b));
    for shift in [Shr, ShrU] {
        t.unguarded(Multiply, &format!("mul.{shift}"), [r, r, amount], |[a, b, n]| apply(shift, [a * b, n]));
    }
    t.unguarded(Multiply, "mac.shr", [sum, r, r, amount], |[sum, a, b, n]| sum + shr(a * b, n));
    t.unguarded(Multiply, "mulw.shr", [r, r, amount], |[a, b, n]| scaled_long(a, b, n));
    t.unguarded(Multiply, "macw.shr", [sum, r, r, amount], |[sum, a, b, n]| sum + scaled_long(a, b, n));
    t.unguarded(Multiply, "mul.sath", [r, r, amount], |[a, b, n]| clamp(shr(a * b, n), HALF));
    t.unguarded(Multiply, "mulr.sath", [r, r], |[a, b]| clamp(rounded_q15(a, b), HALF));
    t.unguarded(Multiply, "mulw.satw", [r, r, amount], |[a, b, n]| narrow(clamp(shr(long(a, b), n), WORD)));
}

/// The instructions that touch the sticky bit. Those that end in `.o` set it if they saturate.
fn overflow(t: &mut Table) {
    let (r, flag) = (register(I32), (Input::Dedicated(OVERFLOW), Type::I1));
    let (row, [bit]) = t.row(Alu, "getov", [flag]);
    row.output(Naming::Free, convert(ZeroExtend, I32, bit)).add();
    let (row, [a]) = t.row(Alu, "setov", [r]);
    row.output(Naming::Dedicated(OVERFLOW), compare(Condition::Ne, a, number(0))).add();

    let [low, high] = [0, 1].map(|index| Lane { bits: 16, index, signed: true });
    let shifted = |a, n| apply(Shl, [wide(a), apply(MinU, [n, number(32)])]);
    raising(t, Alu, "sath.o", [r, flag], HALF, |[a, _]| vec![a]);
    raising(t, Alu, "satw.o", [register(I64), flag], WORD, |[a, _]| vec![a]);
    raising(t, Alu, "shlsat.o", [r, r, flag], WORD, |[a, n, _]| vec![shifted(a, n)]);
    for operator in [Add, Sub] {
        let exact = |[a, b, _]: [Expr; 3]| vec![apply(operator, [wide(a), wide(b)])];
        raising(t, Alu, &format!("{operator}sat.o"), [r, r, flag], WORD, exact);
        let exact = |[a, b, _]: [Expr; 3]| [low, high].map(|lane| apply(operator, [lane.of(&a), lane.of(&b)])).into();
        raising(t, Alu, &format!("{operator}sat.h2.o"), [r, r, flag], HALF, exact);
    }
    raising(t, Multiply, "mulq15.o", [r, r, flag], HALF, |[a, b, _]| vec![rounded_q15(low.of(&a), low.of(&b))]);
    raising(t, Multiply, "mulq31.o", [r, r, flag], WORD, |[a, b, _]| vec![shr(wide(a) * wide(b), number(31))]);
}

/// Adds a row whose result is its exact lanes, clamped, and whose last input and output are the sticky bit.
fn raising<const N: usize>(
    t: &mut Table,
    timing: Timing,
    name: &str,
    leaves: [Leaf; N],
    range: [i64; 2],
    exact: impl FnOnce([Expr; N]) -> Vec<Expr>,
) {
    let (row, inputs) = t.row(timing, name, leaves);
    let (before, lanes) = (inputs[N - 1].clone(), exact(inputs));
    let saturates = lanes.iter().map(|lane| compare(Condition::Ne, lane.clone(), clamp(lane.clone(), range)));
    let after = before | saturates.reduce(|a, b| a | b).expect("there is a lane");
    let result = match &lanes[..] {
        [pair] if pair.ty() == I64 => narrow(clamp(pair.clone(), range)),
        [word] => clamp(word.clone(), range),
        _ => pack(lanes.into_iter().map(|lane| clamp(lane, range))),
    };
    row.output(Naming::Free, result).output(Naming::Dedicated(OVERFLOW), after).add();
}
