//! Two or three operations in one instruction: accumulating forms, bit fields and saturation.
//!
//! Each tree is spelt the way that lowering leaves the C for it. Of equal trees, those without a tie come first.
//! Saturation also sets a sticky bit of the status register, which no row reads.

use super::arithmetic::{SHIFTS, WIDTHS};
use super::packets::Kind::{Alu32, Xtype};
use super::row::Table;
use crate::expr::{apply, clamp, constant, convert, number};
use crate::lanes::Lane;
use crate::{Expr, Operator, Operator::*, Type};

const ASSIGNMENTS: [(Operator, char); 5] = [(Add, '+'), (Sub, '-'), (And, '&'), (Or, '|'), (Xor, '^')];

pub(super) const HALF: [i64; 2] = [i16::MIN as i64, i16::MAX as i64];

pub(super) fn rows(t: &mut Table) {
    for family in [sums, shifted_operands, logic, bits, fields, saturation] {
        family(t);
    }
}

/// A half of a word, and its name.
pub(super) fn halves(signed: bool) -> impl Iterator<Item = (Lane, char)> + Clone {
    Lane::all(16, signed).zip(['l', 'h'])
}

fn sums(t: &mut Table) {
    t.compute(Xtype, "add.add.i", "Rd = add(Rs,add(Ru,#s6x))", |[a, b, c]| a + (b + c));
    t.compute(Xtype, "sum.add.i", "Rd = add(Rs,add(Ru,#s6x))", |[a, b, c]| (a + b) + c);
    t.compute(Xtype, "add.sub.i", "Rd = add(Rs,sub(#s6x,Ru))", |[a, b, c]| a + (b - c));
    t.compute(Xtype, "difference.add.i", "Rd = add(Rs,sub(#s6x,Ru))", |[a, b, c]| (a - c) + b);
    t.compute(Xtype, "add.add", "Rx += add(Rs,Rt)", |[sum, a, b]| sum + (a + b));
    t.compute(Xtype, "add.sub", "Rx += sub(Rs,Rt)", |[sum, a, b]| sum + (a - b));
    t.compute(Xtype, "sub.add", "Rx -= add(Rs,Rt)", |[sum, a, b]| sum - (a + b));
    t.compute(Xtype, "sub.add.i", "Rx -= add(Rs,#s8x)", |[sum, a, b]| sum - (a + b));
    for operator in [Add, Sub] {
        let text = format!("Rd = {operator}(Rs.l,Rt.l)");
        t.compute(Xtype, &format!("{operator}.ll"), &text, |both: [Expr; 2]| {
            apply(ExtendFrom(16), [apply(operator, both)])
        });
    }
}

fn shifted_operands(t: &mut Table) {
    // The core's sum has a bit more than the tree's, which would matter only without a shift.
    t.compute(Xtype, "asr.round", "Rd = asr(Rs,#p5):rnd", |[a, n]| {
        apply(Shr, [apply(Shr, [a, n]) + number(1), number(1)])
    });
    t.compute(Xtype, "addasl", "Rd = addasl(Rt,Rs,#u3)", |[a, b, n]| a + apply(Shl, [b, n]));
    for (shift, name) in SHIFTS {
        for (operator, sign) in ASSIGNMENTS {
            let tree = |[first, a, n]: [Expr; 3]| apply(operator, [first, apply(shift, [a, n])]);
            if shift != Shr && operator != Xor {
                let text = format!("Rx = {operator}(#u8x,{name}(Rx,#u5))");
                t.compute(Xtype, &format!("{operator}.i.{name}"), &text, |[a, first, n]| tree([first, a, n]));
            }
            for (d, _, source, field) in WIDTHS {
                let sum = if d.is_empty() { "Rx" } else { "Rxx" };
                let forms = [("", "Rt", operator != Xor || d == "d"), (".i", field, (operator, shift) != (Xor, Shr))];
                for (form, amount, _) in forms.into_iter().filter(|&(.., exists)| exists) {
                    let text = format!("{sum} {sign}= {name}({source},{amount})");
                    t.compute(Xtype, &format!("{operator}.{name}{d}{form}"), &text, tree);
                }
            }
        }
    }
    for (operator, sign) in ASSIGNMENTS {
        t.compute(Xtype, &format!("{operator}.rol.i"), &format!("Rx {sign}= rol(Rs,#u5)"), |[first, a, n]| {
            apply(operator, [first, apply(RotateLeft, [a, n])])
        });
    }
}

fn logic(t: &mut Table) {
    for (outer, sign) in &ASSIGNMENTS[2..] {
        for inner in [And, Or, Xor] {
            t.compute(Xtype, &format!("{outer}.{inner}"), &format!("Rx {sign}= {inner}(Rs,Rt)"), |[first, a, b]| {
                apply(*outer, [first, apply(inner, [a, b])])
            });
        }
        let text = format!("Rx {sign}= and(Rs,~Rt)");
        t.compute(Xtype, &format!("{outer}.andn"), &text, |[first, a, b]| apply(*outer, [first, a & !b]));
    }
    for inner in [And, Or] {
        let text = format!("Rx |= {inner}(Rs,#s10x)");
        t.compute(Xtype, &format!("or.{inner}.i"), &text, |[first, a, b]| first | apply(inner, [a, b]));
    }
    t.compute(Xtype, "xor.xord", "Rxx ^= xor(Rss,Rtt)", |[first, a, b]| first ^ (a ^ b));
}

fn bits(t: &mut Table) {
    for (form, place) in [("", "Rt"), (".i", "#u5")] {
        let mut row = |name: &str, tree: fn(Expr, Expr) -> Expr| {
            let text = format!("Rd = {name}(Rs,{place})");
            t.compute(Xtype, &format!("{name}{form}"), &text, |[a, n]| tree(a, apply(Shl, [number(1), n])));
        };
        row("setbit", |a, bit| a | bit);
        row("clrbit", |a, bit| a & !bit);
        row("togglebit", |a, bit| a ^ bit);
    }
}

fn fields(t: &mut Table) {
    for (d, result, source, field) in WIDTHS {
        let mask = |ty, width| apply(Shl, [constant(1, ty), width]) + constant(-1, ty);
        let text = format!("{result} = extractu({source},{field},{field})");
        t.compute(Xtype, &format!("extractu{d}"), &text, |[a, width, n]| {
            apply(ShrU, [a.clone(), n]) & mask(a.ty(), width)
        });
        let text = format!("{result} = extractu({source},{field},#0)");
        t.compute(Xtype, &format!("mask{d}"), &text, |[a, width]| a.clone() & mask(a.ty(), width));
    }
    for width in [8, 16] {
        t.compute(Xtype, &format!("extract{width}"), &format!("Rd = extract(Rs,#{width},#u5)"), |[a, n]| {
            apply(ExtendFrom(width), [apply(ShrU, [a, n])])
        });
    }
    t.compute(Alu32, "insert.h", "Rd = combine(Rs.l,Rt.l)", |[high, low]| {
        apply(Shl, [high, number(16)]) | (low & number(0xffff))
    });
}

fn saturation(t: &mut Table) {
    for (size, range) in [("h", HALF), ("uh", [0, 0xffff]), ("b", [-0x80, 0x7f]), ("ub", [0, 0xff])] {
        t.compute(Xtype, &format!("sat{size}"), &format!("Rd = sat{size}(Rs)"), |[a]| clamp(a, range));
    }
    let word = [i32::MIN.into(), i32::MAX.into()];
    t.compute(Xtype, "satw", "Rd = sat(Rss)", |[a]| convert(Truncate, Type::I32, clamp(a, word)));
    let low = |word: Expr| apply(ExtendFrom(16), [word]);
    for (exact, saturating) in [(Add, AddSat), (Sub, SubSat)] {
        let name = saturating.to_string();
        t.compute(Alu32, &name, &format!("Rd = {exact}(Rs,Rt):sat"), |[a, b]| apply(saturating, [a, b]));
        t.compute(Xtype, &format!("{name}.ll"), &format!("Rd = {exact}(Rs.l,Rt.l):sat"), |[a, b]| {
            clamp(apply(exact, [low(a), low(b)]), HALF)
        });
    }
    t.compute(Xtype, "addsatd", "Rdd = add(Rss,Rtt):sat", |[a, b]| apply(AddSat, [a, b]));
}
