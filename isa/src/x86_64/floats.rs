//! Scalar floating point in SSE2.

use super::encoding::Field;
use super::row::{Form, INTEGERS, MODES, REGISTER_OR_MEMORY, RESULT, Table, whole};
use crate::Operator::*;
use crate::expr::{Expr, apply, constant, convert};
use crate::{Effect, Holds, Naming, Type};

/// Each type, with the letters that end its mnemonics.
pub(super) const FLOATS: [(Type, &str); 2] = [(Type::F32, "ss"), (Type::F64, "sd")];

pub(super) fn add_all(t: &mut Table) {
    t.unary("movaps", "Movaps_xmm_xmmm128", Form::Register, whole(Type::F64), |a| a);
    for (ty, s) in FLOATS {
        moves(t, ty, s);
        arithmetic(t, ty, s);
    }
}

fn moves(t: &mut Table, ty: Type, s: &str) {
    let (n, load) = (ty.bits(), format!("Mov{s}_xmm_xmmm{}", ty.bits()));
    t.row(format!("zero{s}")).output(Naming::Free, constant(0, ty)).step("Xorps_xmm_xmmm128", [RESULT; 2]).add();
    let mut row = t.row(format!("mov{s}.i"));
    let bits = row.immediate(Holds::Signed, n, ty);
    row.output(Naming::Free, bits.tree).slower(4).step(&load, [RESULT, Field::Pool(0)]).add();
    for mode in MODES {
        t.unary(&format!("load{s}"), &load, Form::Memory(mode), whole(ty), |loaded| loaded);
        let mut row = t.row(format!("store{s}{}", Form::Memory(mode).suffix()));
        let (address, value) = (row.address(mode, Type::I64), row.register(ty));
        let row = row.effect(Effect::Store { address: address.tree, value: value.tree, bytes: ty.bytes() as u8 });
        row.step(format!("Mov{s}_xmmm{n}_xmm"), [address.field, value.field]).add();
    }
    let (int, code) = if ty == Type::F32 { (Type::I32, "Movd") } else { (Type::I64, "Movq") };
    t.unary(&format!("bits.to.{ty}"), &format!("{code}_xmm_rm{n}"), Form::Register, whole(int), |a| {
        convert(Bitcast, ty, a)
    });
    t.unary(&format!("bits.of.{ty}"), &format!("{code}_rm{n}_xmm"), Form::Register, whole(ty), |a| {
        convert(Bitcast, int, a)
    });
}

fn arithmetic(t: &mut Table, ty: Type, s: &str) {
    let n = ty.bits();
    for (operator, code, cycles) in [(FAdd, "Add", 3), (FSub, "Sub", 3), (FMul, "Mul", 3), (FDiv, "Div", 13)] {
        for form in REGISTER_OR_MEMORY {
            let mut row = t.row(format!("{}{s}", code.to_lowercase()));
            let (a, b) = (row.register(ty), row.operand(form, whole(ty)));
            let row = row.output(Naming::SameAs(0), apply(operator, [a.tree, b.tree])).slower(cycles);
            row.step(format!("{code}{s}_xmm_xmmm{n}"), [RESULT, b.field]).add();
        }
    }
    // These merge into their destination. In place, or after zeroing it, they wait for nothing else.
    let mut in_place = |name: String, code: String, cycles, tree: &dyn Fn(Expr) -> Expr| {
        let mut row = t.row(name);
        let a = row.register(ty);
        row.output(Naming::SameAs(0), tree(a.tree)).slower(cycles).step(code, [RESULT; 2]).add();
    };
    let (other, to) = FLOATS[usize::from(ty == Type::F32)];
    in_place(format!("sqrt{s}"), format!("Sqrt{s}_xmm_xmmm{n}"), 15, &|a| apply(FSqrt, [a]));
    in_place(format!("cvt{s}2{to}"), format!("Cvt{s}2{to}_xmm_xmmm{n}"), 4, &|a| convert(FloatResize, other, a));
    for int in INTEGERS {
        let (m, mut row) = (int.bits(), t.row(format!("cvtsi2{s}.{}", int.bits())));
        let a = row.register(int);
        let row =
            row.output(Naming::Free, convert(IntToFloat, ty, a.tree)).slower(4).step("Xorps_xmm_xmmm128", [RESULT; 2]);
        row.step(format!("Cvtsi2{s}_xmm_rm{m}"), [RESULT, a.field]).add();
        t.unary(&format!("cvtt{s}2si.{m}"), &format!("Cvtt{s}2si_r{m}_xmmm{n}"), Form::Register, whole(ty), |a| {
            convert(FloatToInt, int, a)
        });
    }
}
