//! Floats, which live in the general registers. Square roots and the quotient of doubles are library calls.

use super::packets::Kind::{Float, Solo, Xtype};
use super::registers::{cell, general, pair};
use super::row::{Table, class_of};
use crate::expr::{apply, convert};
use crate::{CellSet, Expr, FloatCondition::*, Input, Naming, Operator, Operator::*, Output, Reg, Type};

/// Two rounds of Newton's method on the reciprocal in `r3`, then two corrections of the quotient in `r0`. The operands
/// are first scaled into `r2` and `r1`, and `p0` says how to undo that.
const QUOTIENT: &[&str] = &[
    "r3,p0 = sfrecipa(r0,r1); r2 = sffixupn(r0,r1); r4 = ##0x3f800000",
    "r1 = sffixupd(r0,r1); r0 = and(r2,##-0x80000000); r5 = r4",
    "r4 -= sfmpy(r1,r3):lib",
    "r3 += sfmpy(r4,r3):lib; r4 = r2",
    "r5 -= sfmpy(r1,r3):lib; r0 += sfmpy(r2,r3):lib",
    "r3 += sfmpy(r5,r3):lib; r4 -= sfmpy(r1,r0):lib",
    "r0 += sfmpy(r4,r3):lib",
    "r2 -= sfmpy(r1,r0):lib",
    "r0 += sfmpy(r2,r3,p0):scale",
];

/// Long multiplication by halves, after a subnormal factor has been scaled.
const PRODUCT: &[&str] = &[
    "r5:4 = dfmpyfix(r1:0,r3:2); r3:2 = dfmpyfix(r3:2,r1:0)",
    "r1:0 = dfmpyll(r5:4,r3:2)",
    "r1:0 += dfmpylh(r5:4,r3:2)",
    "r1:0 += dfmpylh(r3:2,r5:4)",
    "r1:0 += dfmpyhh(r5:4,r3:2)",
];

pub(super) fn rows(t: &mut Table) {
    instructions(t);
    sequence(t, "sfdiv", QUOTIENT, (FDiv, Type::F32), [general(0), general(1)], (1..6).chain([32]).map(cell).collect());
    sequence(t, "dfmpy", PRODUCT, (FMul, Type::F64), [pair(0), pair(2)], (2..6).map(cell).collect());
}

/// Adds one row for several packets, whose steps mean nothing apart. Its result replaces its first operand.
fn sequence(
    t: &mut Table,
    name: &str,
    packets: &[&str],
    computes: (Operator, Type),
    operands: [Reg; 2],
    spoils: CellSet,
) {
    let ((operator, ty), text) = (computes, packets.join(" }\n\t{ "));
    let id = t.row::<0>(Solo, name, &text).0.clobbers(spoils).add();
    let (row, value) = (&mut t.rows[id], apply(operator, [0, 1].map(|input| Expr::Input(input, ty))));
    row.inputs = operands.map(Input::Dedicated).into();
    row.outputs = vec![Output { class: class_of(ty), naming: Naming::Dedicated(operands[0]), value }];
    row.packing.words = (text.matches('=').count() + text.matches("##").count()) as u32;
}

fn instructions(t: &mut Table) {
    t.compute(Float, "sfmpy", "Fd = sfmpy(Fs,Ft)", |[a, b]| apply(FMul, [a, b]));
    t.compute(Xtype, "sfneg", "Fd = togglebit(Fs,#31)", |[a]| apply(FNeg, [a]));
    t.compute(Xtype, "sfabs", "Fd = clrbit(Fs,#31)", |[a]| apply(FAbs, [a]));
    t.compute(Float, "sf2df", "Fdd = convert_sf2df(Fs)", |[a]| convert(FloatResize, Type::F64, a));
    t.compute(Float, "df2sf", "Fd = convert_df2sf(Fss)", |[a]| convert(FloatResize, Type::F32, a));
    for (float, f, result, first, second) in
        [(Type::F32, "sf", "Fd", "Fs", "Ft"), (Type::F64, "df", "Fdd", "Fss", "Ftt")]
    {
        for (name, operator) in [("add", FAdd), ("sub", FSub)] {
            let text = format!("{result} = {f}{name}({first},{second})");
            t.compute(Float, &format!("{f}{name}"), &text, |[a, b]| apply(operator, [a, b]));
        }
        for (name, condition) in [("eq", Eq), ("gt", Gt), ("ge", Ge), ("uo", Unordered)] {
            let text = format!("Pd = {f}cmp.{name}({first},{second})");
            t.compute(Xtype, &format!("{f}cmp.{name}"), &text, |[a, b]| apply(FCompare(condition), [a, b]));
        }
        for (int, size, whole, source) in [(Type::I32, "w", "Rd", "Rs"), (Type::I64, "d", "Rdd", "Rss")] {
            for (u, to_int, to_float) in [("", FloatToInt, IntToFloat), ("u", FloatToIntU, IntToFloatU)] {
                let name = format!("{f}2{u}{size}");
                t.compute(Float, &name, &format!("{whole} = convert_{name}({first}):chop"), |[a]| {
                    convert(to_int, int, a)
                });
                let name = format!("{u}{size}2{f}");
                t.compute(Float, &name, &format!("{result} = convert_{name}({source})"), |[a]| {
                    convert(to_float, float, a)
                });
            }
        }
    }
}
