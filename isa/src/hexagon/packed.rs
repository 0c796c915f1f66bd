//! Packed instructions, on the halves and bytes of a register or of a pair.
//!
//! A lane's tree is the scalar code that it replaces, on lanes extended to words: the `simd` pass matches it as it is.

use super::compounds::HALF;
use super::packets::Kind::{self, Alu32, Multiply, Xtype};
use super::row::Table;
use crate::expr::{Expr, apply, clamp, convert, number};
use crate::lanes::{Lane, pack, pack_lanes};
use crate::{Operator::*, Type};

/// Each kind of lane, by its letters in a mnemonic.
const H: (&str, Lane) = ("h", Lane { bits: 16, index: 0, signed: true });
const UH: (&str, Lane) = ("uh", Lane { bits: 16, index: 0, signed: false });
const B: (&str, Lane) = ("b", Lane { bits: 8, index: 0, signed: true });
const UB: (&str, Lane) = ("ub", Lane { bits: 8, index: 0, signed: false });

pub(super) fn rows(t: &mut Table) {
    for family in [arithmetic, conversions, sums] {
        family(t);
    }
}

fn shr(value: Expr, amount: i64) -> Expr {
    apply(Shr, [value, number(amount)])
}

fn both(lane: Lane, a: &Expr, b: &Expr) -> impl Iterator<Item = (Expr, Expr)> {
    lane.each_of(a).into_iter().zip(lane.each_of(b))
}

/// Adds a row that does the same to each lane of two registers, or of two pairs.
fn lanewise(t: &mut Table, kind: Kind, name: &str, suffix: &str, lane: Lane, tree: impl Fn(Expr, Expr) -> Expr) {
    let (d, text) = match kind {
        Xtype => ("d", format!("Rdd = {name}(Rss,Rtt){suffix}")),
        _ => ("", format!("Rd = {name}(Rs,Rt){suffix}")),
    };
    let name = format!("{name}{d}{}", suffix.replace(":<<1", "").replace(':', "."));
    t.compute(kind, &name, &text, |[a, b]| pack_lanes(lane.bits, both(lane, &a, &b).map(|(a, b)| tree(a, b))));
}

fn arithmetic(t: &mut Table) {
    for (kind, (size, lane)) in [(Alu32, H), (Alu32, UH), (Xtype, H), (Xtype, UH), (Xtype, UB)] {
        for operator in [Add, Sub] {
            let name = format!("v{operator}{size}");
            lanewise(t, kind, &name, ":sat", lane, |a, b| clamp(apply(operator, [a, b]), lane.range()));
            if size != "uh" {
                lanewise(t, kind, &name, "", lane, |a, b| apply(operator, [a, b]));
            }
        }
        if kind == Xtype || size == "h" {
            lanewise(t, kind, &format!("vavg{size}"), "", lane, |a, b| shr(a + b, 1));
            lanewise(t, kind, &format!("vavg{size}"), ":rnd", lane, |a, b| shr(a + b + number(1), 1));
        }
        if size == "h" {
            lanewise(t, kind, "vnavgh", "", lane, |a, b| shr(a - b, 1));
        }
    }
    for (size, lane) in [H, UH, B, UB] {
        for operator in [Min, Max] {
            lanewise(t, Xtype, &format!("v{operator}{size}"), "", lane, |a, b| apply(operator, [a, b]));
        }
        if size != "uh" {
            lanewise(t, Xtype, &format!("vabsdiff{size}"), "", lane, |a, b| apply(Abs, [a - b]));
        }
    }
    lanewise(t, Multiply, "vmpyh", ":<<1:rnd:sat", H.1, |a, b| clamp(shr(a * b + number(1 << 14), 15), HALF));
    let each =
        |lane: Lane, a: &Expr, tree: &dyn Fn(Expr) -> Expr| pack_lanes(16, lane.each_of(a).into_iter().map(tree));
    t.compute(Xtype, "vabsh", "Rdd = vabsh(Rss)", |[a]| each(H.1, &a, &|half| apply(Abs, [half])));
    for (name, shift, (_, lane)) in [("vaslh", Shl, H), ("vasrh", Shr, H), ("vlsrh", Shr, UH)] {
        let text = format!("Rdd = {name}(Rss,#u4)");
        t.compute(Xtype, name, &text, |[a, n]| each(lane, &a, &|half| apply(shift, [half, n.clone()])));
    }
}

/// From words to halves, from halves to bytes, and back.
fn conversions(t: &mut Table) {
    t.compute(Alu32, "pack.ll", "Rd = combine(Rt.l,Rs.l)", |[high, low]| pack([low, high]));
    t.compute(Alu32, "pack.hh", "Rd = combine(Rt.h,Rs.h)", |[high, low]| pack([shr(low, 16), shr(high, 16)]));
    t.compute(Xtype, "vsplatb", "Rd = vsplatb(Rs)", |[a]| pack(vec![a; 4]));
    t.compute(Xtype, "vsplath", "Rdd = vsplath(Rs)", |[a]| pack_lanes(16, vec![a; 4]));
    for (name, (_, lane)) in [("vsxtbh", B), ("vzxtbh", UB)] {
        t.compute(Xtype, name, &format!("Rdd = {name}(Rs)"), |[a]| pack_lanes(16, lane.each_of(&a)));
    }
    t.compute(Xtype, "vtrunehb", "Rd = vtrunehb(Rss)", |[a]| pack(H.1.each_of(&a)));
    for (size, byte) in [B, UB] {
        t.compute(Xtype, &format!("vsath{size}"), &format!("Rd = vsath{size}(Rss)"), |[a]| {
            pack(H.1.each_of(&a).into_iter().map(|half| clamp(half, byte.range())))
        });
    }
}

/// Rows that add their lanes up: halves into one long sum, and bytes into one sum for each word.
fn sums(t: &mut Table) {
    let total = |terms: &[Expr]| terms.iter().cloned().reduce(|a, b| a + b).expect("there are lanes");
    let products = |a, b| total(&Vec::from_iter(both(H.1, &a, &b).map(|(a, b)| convert(SignExtend, Type::I64, a * b))));
    t.compute(Multiply, "vrmpyh", "Rdd = vrmpyh(Rss,Rtt)", |[a, b]| products(a, b));
    t.compute(Multiply, "add.vrmpyh", "Rxx += vrmpyh(Rss,Rtt)", |[sum, a, b]| sum + products(a, b));
    let mut of_bytes = |name: &str, term: fn(Expr, Expr) -> Expr| {
        t.compute(Multiply, name, &format!("Rdd = {name}(Rss,Rtt)"), |[a, b]| {
            let terms = Vec::from_iter(both(UB.1, &a, &b).map(|(a, b)| term(a, b)));
            apply(Compose, [total(&terms[..4]), total(&terms[4..])])
        });
    };
    of_bytes("vrmpybu", |a, b| a * b);
    of_bytes("vrsadub", |a, b| apply(Abs, [a - b]));
}
