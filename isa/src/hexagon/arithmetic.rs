//! Moves, selects, and the plain operations on words and pairs.
//!
//! Of two rows that cover as much, selection takes the earlier, so those that can issue in any slot come first.

use super::packets::Kind::{Alu32, Xtype};
use super::row::Table;
use crate::expr::{apply, constant, convert, number, select};
use crate::{Expr, Operator::*, Type};

const I32: Type = Type::I32;
const I64: Type = Type::I64;

pub(super) fn rows(t: &mut Table) {
    for family in [moves, halves, words, pairs, shifts] {
        family(t);
    }
}

/// Adds a row that can issue in any slot, and its guarded forms.
fn guardable<const N: usize>(t: &mut Table, name: &str, text: &str, tree: impl FnOnce([Expr; N]) -> Expr) {
    let plain = t.compute(Alu32, name, text, tree);
    t.guard(plain, None);
}

fn moves(t: &mut Table) {
    guardable(t, "mov", "Rd = Rs", |[a]| a);
    let plain = t.compute(Alu32, "mov.i", "Rd = #s16x", |[a]| a);
    t.guard(plain, Some("#s12x"));
    guardable(t, "movd", "Rdd = Rss", |[a]| a);
    t.compute(Alu32, "movd.i", "Rdd = #S8", |[a]| a);
    for (form, arms) in [("", "Rs,Rt"), (".ri", "Rs,#s8x"), (".ir", "#s8x,Rs"), (".ii", "#s8x,#s8")] {
        t.compute(Alu32, &format!("mux{form}"), &format!("Rd = mux(Pu,{arms})"), |[p, a, b]| select(p, a, b));
    }
    t.compute(Xtype, "vmux", "Rdd = vmux(Pu,Rss,Rtt)", |[p, a, b]| select(p, a, b));
    t.compute(Alu32, "zxtp", "Rd = mux(Pu,#1,#0)", |[p]| convert(ZeroExtend, I32, p));
}

fn halves(t: &mut Table) {
    // The text has the high half first, and a pair's copy has the low one as its first input.
    let (row, halves) = t.row::<2>(Alu32, "combine", "Rdd = combine(Rt,Rs)");
    let plain = row.with_inputs_exchanged().output(apply(Compose, halves)).add();
    t.guard(plain, None);
    for (form, halves) in [("ri", "Rs,#s8x"), ("ir", "#s8x,Rs"), ("ii", "#s8x,#s8"), ("iu", "#s8,#u6x")] {
        let text = format!("Rdd = combine({halves})");
        t.compute(Alu32, &format!("combine.{form}"), &text, |[high, low]| apply(Compose, [low, high]));
    }
    guardable(t, "low", "Rd = Rss.lo", |[a]| convert(Truncate, I32, a));
    guardable(t, "high", "Rd = Rss.hi", |[a]| apply(HighHalf, [a]));
    t.compute(Alu32, "zxtw", "Rdd = combine(#0,Rs)", |[a]| convert(ZeroExtend, I64, a));
    t.compute(Xtype, "sxtw", "Rdd = sxtw(Rs)", |[a]| convert(SignExtend, I64, a));
}

fn words(t: &mut Table) {
    for operator in [Add, Sub, And, Or, Xor] {
        guardable(t, &operator.to_string(), &format!("Rd = {operator}(Rs,Rt)"), |[a, b]| apply(operator, [a, b]));
    }
    let plain = t.compute(Alu32, "add.i", "Rd = add(Rs,#s16x)", |[a, b]| a + b);
    t.guard(plain, Some("#s8x"));
    t.compute(Alu32, "sub.i", "Rd = sub(#s10x,Rs)", |[a, b]| a - b);
    t.compute(Alu32, "and.i", "Rd = and(Rs,#s10x)", |[a, b]| a & b);
    t.compute(Alu32, "or.i", "Rd = or(Rs,#s10x)", |[a, b]| a | b);
    t.compute(Alu32, "not", "Rd = sub(#-1,Rs)", |[a]| !a);
    t.compute(Alu32, "andn", "Rd = and(Rs,~Rt)", |[a, b]| a & !b);
    t.compute(Alu32, "orn", "Rd = or(Rs,~Rt)", |[a, b]| a | !b);
    guardable(t, "sxtb", "Rd = sxtb(Rs)", |[a]| apply(ExtendFrom(8), [a]));
    guardable(t, "sxth", "Rd = sxth(Rs)", |[a]| apply(ExtendFrom(16), [a]));
    guardable(t, "zxtb", "Rd = zxtb(Rs)", |[a]| a & number(0xff));
    guardable(t, "zxth", "Rd = zxth(Rs)", |[a]| a & number(0xffff));
    guardable(t, "aslh", "Rd = aslh(Rs)", |[a]| apply(Shl, [a, number(16)]));
    guardable(t, "asrh", "Rd = asrh(Rs)", |[a]| apply(Shr, [a, number(16)]));
    for operator in [Min, Max, MinU, MaxU] {
        t.compute(Xtype, &operator.to_string(), &format!("Rd = {operator}(Rs,Rt)"), |[a, b]| apply(operator, [a, b]));
    }
    for (operator, name) in [(Abs, "abs"), (LeadingZeros, "cl0"), (TrailingZeros, "ct0")] {
        t.compute(Xtype, name, &format!("Rd = {name}(Rs)"), |[a]| apply(operator, [a]));
    }
    t.compute(Xtype, "swiz", "Rd = swiz(Rs)", |[a]| apply(ByteSwap, [a]));
}

fn pairs(t: &mut Table) {
    for operator in [Add, Sub, And, Or, Xor, Min, Max, MinU, MaxU] {
        let text = format!("Rdd = {operator}(Rss,Rtt)");
        t.compute(Xtype, &format!("{operator}d"), &text, |[a, b]| apply(operator, [a, b]));
    }
    t.compute(Xtype, "negd", "Rdd = neg(Rss)", |[a]| constant(0, I64) - a);
    t.compute(Xtype, "notd", "Rdd = not(Rss)", |[a]| !a);
    t.compute(Xtype, "andnd", "Rdd = and(Rss,~Rtt)", |[a, b]| a & !b);
    t.compute(Xtype, "ornd", "Rdd = or(Rss,~Rtt)", |[a, b]| a | !b);
    t.compute(Xtype, "absd", "Rdd = abs(Rss)", |[a]| apply(Abs, [a]));
}

/// For words and for pairs: the suffix of a row's name, a result, a source, and the field for a place among the bits.
pub(super) const WIDTHS: [(&str, &str, &str, &str); 2] = [("", "Rd", "Rs", "#u5"), ("d", "Rdd", "Rss", "#u6")];
pub(super) const SHIFTS: [(crate::Operator, &str); 3] = [(Shl, "asl"), (Shr, "asr"), (ShrU, "lsr")];

/// An amount in a register is signed, and a negative one shifts the other way. The trees leave that unspecified.
fn shifts(t: &mut Table) {
    for (d, result, source, field) in WIDTHS {
        for (operator, name) in SHIFTS {
            for (form, amount) in [("", "Rt"), (".i", field)] {
                let text = format!("{result} = {name}({source},{amount})");
                t.compute(Xtype, &format!("{name}{d}{form}"), &text, |[a, n]| apply(operator, [a, n]));
            }
        }
        let text = format!("{result} = rol({source},{field})");
        t.compute(Xtype, &format!("rol{d}.i"), &text, |[a, n]| apply(RotateLeft, [a, n]));
    }
    t.compute(Xtype, "lsl.ir", "Rd = lsl(#s6,Rt)", |[a, n]| apply(Shl, [a, n]));
}
