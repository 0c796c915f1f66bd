//! What writes a predicate: comparisons, tests of bits, and logic on other predicates.

use super::packets::Kind::{Alu32, Predicate, Xtype};
use super::row::Table;
use crate::expr::{apply, compare, constant, convert, number};
use crate::lanes::Lane;
use crate::{Condition::*, Operator::*, Type};

pub(super) fn rows(t: &mut Table) {
    for family in [comparisons, narrow_comparisons, bit_tests, logic] {
        family(t);
    }
}

fn comparisons(t: &mut Table) {
    for (condition, field) in [(Eq, "#s10x"), (Gt, "#s10x"), (GtU, "#u9x")] {
        let name = Compare(condition);
        for (form, other) in [("", "Rt"), (".i", field)] {
            for (not, condition) in [("", condition), ("!", condition.negated())] {
                let text = format!("Pd = {not}cmp.{name}(Rs,{other})");
                t.compute(Alu32, &format!("cmp.{}{form}", Compare(condition)), &text, |[a, b]| {
                    compare(condition, a, b)
                });
            }
        }
        let text = format!("Pd = cmp.{name}(Rss,Rtt)");
        t.compute(Xtype, &format!("cmpd.{name}"), &text, |[a, b]| compare(condition, a, b));
    }
    for (not, condition) in [("", Eq), ("!", Ne)] {
        for (form, other) in [("", "Rt"), (".i", "#s8x")] {
            let (name, text) = (format!("set.{}{form}", Compare(condition)), format!("Rd = {not}cmp.eq(Rs,{other})"));
            t.compute(Alu32, &name, &text, |[a, b]| convert(ZeroExtend, Type::I32, compare(condition, a, b)));
        }
    }
}

/// Of the low byte or half of each register.
fn narrow_comparisons(t: &mut Table) {
    let forms = [
        ("b", false, Eq, "#u8"),
        ("b", true, Gt, "#s8"),
        ("b", false, GtU, "#u7"),
        ("h", true, Eq, "#s8x"),
        ("h", true, Gt, "#s8x"),
        ("h", false, GtU, "#u7x"),
    ];
    for (size, signed, condition, field) in forms {
        let lane = Lane { bits: if size == "b" { 8 } else { 16 }, index: 0, signed };
        let name = format!("cmp{size}.{}", Compare(condition));
        t.compute(Xtype, &name, &format!("Pd = {name}(Rs,Rt)"), |[a, b]| compare(condition, lane.of(&a), lane.of(&b)));
        let text = format!("Pd = {name}(Rs,{field})");
        t.compute(Xtype, &format!("{name}.i"), &text, |[a, b]| compare(condition, lane.of(&a), b));
    }
}

fn bit_tests(t: &mut Table) {
    t.compute(Xtype, "lowbit", "Pd = tstbit(Rs,#0)", |[a]| convert(Truncate, Type::I1, a));
    for (n, not, holds) in [("", "", Ne), ("n", "!", Eq)] {
        for (form, place) in [("", "Rt"), (".i", "#u5")] {
            t.compute(Xtype, &format!("{n}tstbit{form}"), &format!("Pd = {not}tstbit(Rs,{place})"), |[a, place]| {
                compare(holds, a & apply(Shl, [number(1), place]), number(0))
            });
        }
        for (form, mask) in [("", "Rt"), (".i", "#u6")] {
            t.compute(Xtype, &format!("{n}bitsclr{form}"), &format!("Pd = {not}bitsclr(Rs,{mask})"), |[a, mask]| {
                compare(holds.negated(), a & mask, number(0))
            });
        }
    }
}

fn logic(t: &mut Table) {
    t.compute(Predicate, "movp", "Pd = Ps", |[a]| a);
    // Any register would do.
    t.compute(Alu32, "true", "Pd = cmp.eq(r29,r29)", |[]| constant(1, Type::I1));
    t.compute(Alu32, "false", "Pd = cmp.gt(r29,r29)", |[]| constant(0, Type::I1));
    t.compute(Predicate, "notp", "Pd = not(Ps)", |[a]| !a);
    t.compute(Predicate, "xorp", "Pd = xor(Ps,Pt)", |[a, b]| a ^ b);
    for outer in [And, Or] {
        t.compute(Predicate, &format!("{outer}p"), &format!("Pd = {outer}(Ps,Pt)"), |[a, b]| apply(outer, [a, b]));
        t.compute(Predicate, &format!("{outer}np"), &format!("Pd = {outer}(Ps,!Pt)"), |[a, b]| apply(outer, [a, !b]));
        for inner in [And, Or] {
            t.compute(
                Predicate,
                &format!("{outer}.{inner}p"),
                &format!("Pd = {outer}(Ps,{inner}(Pt,Pu))"),
                |[a, b, c]| apply(outer, [a, apply(inner, [b, c])]),
            );
            t.compute(
                Predicate,
                &format!("{outer}.{inner}np"),
                &format!("Pd = {outer}(Ps,{inner}(Pt,!Pu))"),
                |[a, b, c]| apply(outer, [a, apply(inner, [b, !c])]),
            );
        }
    }
}
