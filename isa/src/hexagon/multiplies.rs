//! Integer multiplications, with and without an accumulator.

use super::packets::Kind::Multiply;
use super::row::Table;
use crate::expr::{apply, convert};
use crate::{Operator::*, Type};

pub(super) fn rows(t: &mut Table) {
    t.compute(Multiply, "mpyi", "Rd = mpyi(Rs,Rt)", |[a, b]| a * b);
    t.compute(Multiply, "mpyi.i", "Rd = +mpyi(Rs,#u8x)", |[a, b]| a * b);
    for (sign, operator) in [('+', Add), ('-', Sub)] {
        for (form, factor) in [("", "Rt"), (".i", "#u8x")] {
            let (name, text) = (format!("{operator}.mpyi{form}"), format!("Rx {sign}= mpyi(Rs,{factor})"));
            t.compute(Multiply, &name, &text, |[sum, a, b]| apply(operator, [sum, a * b]));
        }
    }
    for (name, high, extend) in [("mpy", MulHigh, SignExtend), ("mpyu", MulHighU, ZeroExtend)] {
        let product = |a, b| convert(extend, Type::I64, a) * convert(extend, Type::I64, b);
        t.compute(Multiply, name, &format!("Rd = {name}(Rs,Rt)"), |[a, b]| apply(high, [a, b]));
        t.compute(Multiply, &format!("{name}d"), &format!("Rdd = {name}(Rs,Rt)"), |[a, b]| product(a, b));
        for (sign, operator) in [('+', Add), ('-', Sub)] {
            let text = format!("Rxx {sign}= {name}(Rs,Rt)");
            t.compute(Multiply, &format!("{operator}.{name}d"), &text, |[sum, a, b]| {
                apply(operator, [sum, product(a, b)])
            });
        }
    }
}
