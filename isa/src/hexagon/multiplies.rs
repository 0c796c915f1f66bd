//! Integer multiplications, with and without an accumulator.

use super::compounds::halves;
use super::packets::Kind::Multiply;
use super::row::Table;
use crate::expr::{apply, convert, number};
use crate::{Expr, Operator::*, Type};

pub(super) fn rows(t: &mut Table) {
    for family in [words, long_products, half_words] {
        family(t);
    }
}

/// Adds a product, and the rows that add it to and subtract it from their result.
fn with_accumulators(t: &mut Table, name: &str, text: &str, is_pair: bool, product: impl Fn(Expr, Expr) -> Expr) {
    let (result, sum) = if is_pair { ("Rdd", "Rxx") } else { ("Rd", "Rx") };
    t.compute(Multiply, name, &format!("{result} = {text}"), |[a, b]| product(a, b));
    for (sign, operator) in [('+', Add), ('-', Sub)] {
        let (name, text) = (format!("{operator}.{name}"), format!("{sum} {sign}= {text}"));
        t.compute(Multiply, &name, &text, |[sum, a, b]| apply(operator, [sum, product(a, b)]));
    }
}

fn words(t: &mut Table) {
    with_accumulators(t, "mpyi", "mpyi(Rs,Rt)", false, |a, b| a * b);
    t.compute(Multiply, "mpyi.i", "Rd = +mpyi(Rs,#u8x)", |[a, b]| a * b);
    t.compute(Multiply, "mpyi.negative", "Rd = -mpyi(Rs,#u8)", |[a, b]| a * (number(0) - b));
    t.compute(Multiply, "madd.ri", "Rd = add(Ru,mpyi(Rs,#u6x))", |[sum, a, b]| sum + a * b);
    t.compute(Multiply, "madd.ir", "Rd = add(#u6x,mpyi(Rs,Rt))", |[sum, a, b]| sum + a * b);
    t.compute(Multiply, "madd.ii", "Rd = add(#u6x,mpyi(Rs,#u6))", |[sum, a, b]| sum + a * b);
    t.compute(Multiply, "add.mpyi.i", "Rx += mpyi(Rs,#u8x)", |[sum, a, b]| sum + a * b);
    t.compute(Multiply, "sub.mpyi.i", "Rx -= mpyi(Rs,#u8x)", |[sum, a, b]| sum - a * b);
}

fn long_products(t: &mut Table) {
    for (name, high, extend) in [("mpy", MulHigh, SignExtend), ("mpyu", MulHighU, ZeroExtend)] {
        let product = |a, b| convert(extend, Type::I64, a) * convert(extend, Type::I64, b);
        let text = format!("Rd = {name}(Rs,Rt)");
        t.compute(Multiply, name, &text, |[a, b]| apply(high, [a, b]));
        t.compute(Multiply, &format!("{name}.high"), &text, |[a, b]| apply(HighHalf, [product(a, b)]));
        with_accumulators(t, &format!("{name}d"), &format!("{name}(Rs,Rt)"), true, product);
    }
    t.compute(Multiply, "mpy.q31", "Rd = mpy(Rs,Rt):<<1", |factors: [Expr; 2]| {
        let product = apply(Mul, factors.map(|factor| convert(SignExtend, Type::I64, factor)));
        convert(Truncate, Type::I32, apply(ShrU, [product, number(31)]))
    });
}

/// Each factor is a half of a register, which saves extending it.
fn half_words(t: &mut Table) {
    for (signed, name) in [(true, "mpy"), (false, "mpyu")] {
        for ((first, x), (second, y)) in halves(signed).flat_map(|a| halves(signed).map(move |b| (a, b))) {
            let text = format!("{name}(Rs.{x},Rt.{y})");
            if first.index <= second.index {
                with_accumulators(t, &format!("{name}.{x}{y}"), &text, false, |a, b| first.of(&a) * second.of(&b));
            }
        }
    }
}
