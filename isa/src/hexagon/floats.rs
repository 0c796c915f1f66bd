//! Floats, which live in the general registers. Division, square roots and the product of doubles are library calls.

use super::packets::Kind::{Float, Xtype};
use super::row::Table;
use crate::expr::{apply, convert};
use crate::{FloatCondition::*, Operator::*, Type};

pub(super) fn rows(t: &mut Table) {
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
