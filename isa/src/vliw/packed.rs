//! The modelled core's packed instructions, on two halves (`.h2`) or four bytes (`.b4`) of a register.
//!
//! A lane's tree is the scalar code that it replaces, on lanes extended to words: the `simd` pass matches it as it is.

use super::fixed_point::{HALF, rounded_q15, shr, wide};
use super::row::Timing::{self, Alu, Multiply};
use super::row::{Table, accumulator, field, register};
use crate::expr::{Expr, apply, clamp, compare, number, select};
use crate::lanes::{Lane, pack};
use crate::{Condition, Operator::*, Type};

const I32: Type = Type::I32;
const SIZES: [(u32, &str); 2] = [(16, "h2"), (8, "b4")];
const SIGNS: [(bool, &str); 2] = [(true, ""), (false, "u")];

pub(super) fn rows(t: &mut Table) {
    for family in [arithmetic, conversions, multiplies, sums, masks] {
        family(t);
    }
}

fn halves(word: &Expr) -> [Expr; 2] {
    [0, 1].map(|index| Lane { bits: 16, index, signed: true }.of(word))
}

/// Adds a row that does the same to each lane of two registers.
fn lanewise(
    t: &mut Table,
    timing: Timing,
    name: &str,
    lanes: impl Iterator<Item = Lane>,
    tree: impl Fn(Expr, Expr, Lane) -> Expr,
) {
    let r = register(I32);
    t.unguarded(timing, name, [r, r], |[a, b]| pack(lanes.map(|lane| tree(lane.of(&a), lane.of(&b), lane))));
}

fn arithmetic(t: &mut Table) {
    let r = register(I32);
    for (bits, size) in SIZES {
        lanewise(t, Alu, &format!("add.{size}"), Lane::all(bits, true), |a, b, _| a + b);
        lanewise(t, Alu, &format!("sub.{size}"), Lane::all(bits, true), |a, b, _| a - b);
        let abs = |[a]: [Expr; 1]| pack(Lane::all(bits, true).map(|lane| apply(Abs, [lane.of(&a)])));
        t.unguarded(Alu, &format!("abs.{size}"), [r], abs);
        for (shift, name, signed) in [(Shl, "shl", true), (Shr, "shr", true), (Shr, "shru", false)] {
            t.unguarded(Alu, &format!("{name}.{size}"), [r, field(I32, bits.ilog2())], |[a, n]| {
                pack(Lane::all(bits, signed).map(|lane| apply(shift, [lane.of(&a), n.clone()])))
            });
        }
        for (signed, u) in SIGNS {
            let mut row = |name: &str, tree: &dyn Fn(Expr, Expr, Lane) -> Expr| {
                lanewise(t, Alu, &format!("{name}{u}.{size}"), Lane::all(bits, signed), tree)
            };
            row("addsat", &|a, b, lane| clamp(a + b, lane.range()));
            row("subsat", &|a, b, lane| clamp(a - b, lane.range()));
            row("min", &|a, b, _| apply(Min, [a, b]));
            row("max", &|a, b, _| apply(Max, [a, b]));
            row("absdiff", &|a, b, _| apply(Abs, [a - b]));
            row("avg", &|a, b, _| shr(a + b, number(1)));
            row("avgr", &|a, b, _| shr(a + b + number(1), number(1)));
            row("halfdiff", &|a, b, _| shr(a - b, number(1)));
        }
    }
}

/// From words to halves, from halves to bytes, and back.
fn conversions(t: &mut Table) {
    let (r, amount) = (register(I32), field(I32, 5));
    let scaled = |words: Vec<Expr>, n: Expr| words.into_iter().map(move |word| shr(word, n.clone()));
    t.unguarded(Alu, "pack.h2", [r, r, amount], |[a, b, n]| pack(scaled(vec![a, b], n)));
    t.unguarded(Alu, "packsat.h2", [r, r, amount], |[a, b, n]| pack(scaled(vec![a, b], n).map(|x| clamp(x, HALF))));
    let four = |a, b, n| scaled([halves(&a), halves(&b)].concat(), n);
    t.unguarded(Alu, "pack.b4", [r, r, field(I32, 4)], |[a, b, n]| pack(four(a, b, n)));
    t.unguarded(Alu, "packsatu.b4", [r, r, field(I32, 4)], |[a, b, n]| pack(four(a, b, n).map(|x| clamp(x, [0, 255]))));
    t.unguarded(Alu, "swap.h2", [r], |[a]| pack(halves(&a).into_iter().rev()));
    for (signed, u) in SIGNS {
        for (first, name) in [(0, "low"), (2, "high")] {
            let bytes = Lane::all(8, signed).skip(first).take(2);
            t.unguarded(Alu, &format!("widen{u}.{name}"), [r], |[a]| pack(bytes.map(|lane| lane.of(&a))));
        }
    }
}

fn multiplies(t: &mut Table) {
    let r = register(I32);
    lanewise(t, Multiply, "mul.h2", Lane::all(16, true), |a, b, _| a * b);
    lanewise(t, Multiply, "mulr.sat.h2", Lane::all(16, true), |a, b, _| clamp(rounded_q15(a, b), HALF));
    for (name, saturates) in [("mul.shr.h2", false), ("mul.sat.h2", true)] {
        t.unguarded(Multiply, name, [r, r, field(I32, 4)], |[a, b, n]| {
            let products = Lane::all(16, true).map(|lane| shr(lane.of(&a) * lane.of(&b), n.clone()));
            pack(products.map(|product| if saturates { clamp(product, HALF) } else { product }))
        });
    }
}

/// Rows that add their lanes up: dual and quad products, the parts of a complex product, and absolute differences.
fn sums(t: &mut Table) {
    let (r, sum) = (register(I32), accumulator(I32));
    let products = |a: &Expr, b: &Expr, crossed: bool| {
        let ([a0, a1], [b0, b1]) = (halves(a), halves(b));
        if crossed { [a0 * b1, a1 * b0] } else { [a0 * b0, a1 * b1] }
    };
    for (x, crossed) in [("", false), ("x", true)] {
        for (s, operator) in [("", Add), ("s", Sub)] {
            let dual = |a, b| apply(operator, products(&a, &b, crossed));
            t.unguarded(Multiply, &format!("dmul{s}{x}.h2"), [r, r], |[a, b]| dual(a, b));
            t.unguarded(Multiply, &format!("dmac{s}{x}.h2"), [sum, r, r], |[sum, a, b]| sum + dual(a, b));
        }
        t.unguarded(Multiply, &format!("dmsu{x}.h2"), [sum, r, r], |[sum, a, b]| {
            sum - apply(Add, products(&a, &b, crossed))
        });
        t.unguarded(Multiply, &format!("dmacw{x}.h2"), [accumulator(Type::I64), r, r], |[sum, a, b]| {
            sum + apply(Add, products(&a, &b, crossed).map(wide))
        });
    }
    let total = |bits, signed, term: &dyn Fn(Lane) -> Expr| {
        Lane::all(bits, signed).map(term).reduce(|a, b| a + b).expect("there are lanes")
    };
    for (signed, u) in SIGNS {
        t.unguarded(Multiply, &format!("qmac{u}.b4"), [sum, r, r], |[sum, a, b]| {
            sum + total(8, signed, &|lane| lane.of(&a) * lane.of(&b))
        });
        for (bits, size) in SIZES {
            t.unguarded(Multiply, &format!("sad{u}.{size}"), [sum, r, r], |[sum, a, b]| {
                sum + total(bits, signed, &|lane| apply(Abs, [lane.of(&a) - lane.of(&b)]))
            });
            let lanes = |[sum, a]: [Expr; 2]| sum + total(bits, signed, &|lane| lane.of(&a));
            t.unguarded(Multiply, &format!("total{u}.{size}"), [sum, r], lanes);
        }
    }
}

/// Comparisons that fill each lane with ones or with zeros.
fn masks(t: &mut Table) {
    for ((bits, size), (signed, u)) in SIZES.into_iter().flat_map(|size| SIGNS.map(|sign| (size, sign))) {
        for condition in [Condition::Lt, Condition::Eq] {
            let mask = |a, b, _| select(compare(condition, a, b), number(-1), number(0));
            lanewise(t, Alu, &format!("mask.{}{u}.{size}", Compare(condition)), Lane::all(bits, signed), mask);
        }
    }
}
