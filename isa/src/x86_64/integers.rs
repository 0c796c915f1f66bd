//! Control transfers, moves and integer arithmetic.

use super::encoding::{Address, Field, Prefix, Scale};
use super::registers::{RAX, RCX, RDX};
use super::row::{Form, INTEGERS, Mode, REGISTER_OR_MEMORY, RESULT, Table, whole};
use crate::Operator::{self, *};
use crate::expr::{Expr, apply, constant, convert};
use crate::{Effect, Holds, Input, Naming, Type};

const I1: Type = Type::I1;
const I32: Type = Type::I32;
const I64: Type = Type::I64;

/// The operations that share the classic two-address forms, as their codes start.
pub(super) const TWO_ADDRESS: [(Operator, &str); 5] =
    [(Add, "Add"), (Sub, "Sub"), (And, "And"), (Or, "Or"), (Xor, "Xor")];

pub(super) fn add_all(t: &mut Table) {
    for family in [control, moves, extensions, sums, two_address, shifts, bit_scans, products] {
        family(t);
    }
}

fn control(t: &mut Table) {
    t.row("ud2").effect(Effect::Trap).step("Ud2", []).add();
    t.row("ret").effect(Effect::Return).step("Retnq", []).add();
    // A tail call's register is one that holds no argument, and that the epilogue leaves alone.
    let (tail, callee) = (("tail", "Jmp", Effect::Return), super::registers::general(11));
    for (name, code, effect) in [("jmp", "Jmp", Effect::Jump), ("call", "Call", Effect::Call), tail] {
        let mut direct = t.row(name);
        direct.input(Input::Target { bits: 32 }, I64);
        direct.effect(effect.clone()).step(format!("{code}_rel32_64"), [Field::Target]).add();
        let mut indirect = t.row(format!("{name}.r"));
        let address = if name == "tail" { indirect.dedicated(callee, I64) } else { indirect.register(I64) };
        indirect.effect(effect).step(format!("{code}_rm64"), [address.field]).add();
    }
    let high = Field::Scratch(RDX);
    let cycles = t.row("rdtsc").output(Naming::Dedicated(RAX), Expr::Cycles).clobbers(&[RDX]).spoils_flags();
    cycles
        .step("Rdtsc", [])
        .step("Shl_rm64_imm8", [high, Field::Literal(32)])
        .step("Or_r64_rm64", [RESULT, high])
        .add();
}

fn moves(t: &mut Table) {
    t.unary("mov", "Mov_r64_rm64", Form::Register, whole(I64), |a| a);
    for (ty, holds, code) in [
        (I1, Holds::Unsigned, "Mov_r32_imm32"),
        (I32, Holds::Signed, "Mov_r32_imm32"),
        (I64, Holds::Signed, "Mov_r64_imm64"),
    ] {
        let mut row = t.row(format!("mov.{}.i", ty.bits()));
        let number = row.immediate(holds, ty.bits(), ty);
        row.output(Naming::Free, number.tree).step(code, [RESULT, number.field]).add();
    }
    let mut row = t.row("address");
    let symbol = row.immediate(Holds::Symbol, 32, I64);
    row.output(Naming::Free, symbol.tree).step("Lea_r64_m", [RESULT, Field::Symbol(0)]).add();
}

fn extensions(t: &mut Table) {
    let mut extension = |name: &str, code: &str, from, tree: &dyn Fn(Expr) -> Expr| {
        t.unary(name, code, Form::Register, whole(from), tree)
    };
    extension("movzx.1.32", "Movzx_r32_rm8", I1, &|a| convert(ZeroExtend, I32, a));
    extension("movzx.32.64", "Mov_r32_rm32", I32, &|a| convert(ZeroExtend, I64, a));
    extension("movsx.32.64", "Movsxd_r64_rm32", I32, &|a| convert(SignExtend, I64, a));
    extension("mask.32.64", "Mov_r32_rm32", I64, &|a| a & constant(0xffff_ffff, I64));
    for low in [8, 16] {
        let signed = |a| apply(ExtendFrom(low), [a]);
        extension(&format!("movsx.{low}.32"), &format!("Movsx_r32_rm{low}"), I32, &signed);
        extension(&format!("movsx.{low}.64"), &format!("Movsx_r64_rm{low}"), I32, &|a| {
            convert(SignExtend, I64, signed(a))
        });
        for ty in INTEGERS {
            extension(&format!("mask.{low}.{}", ty.bits()), &format!("Movzx_r32_rm{low}"), ty, &|a| {
                a & constant((1 << low) - 1, ty)
            });
        }
    }
}

/// A sum of registers is a `lea`, which has no tie and leaves the flags alone.
fn sums(t: &mut Table) {
    for ty in INTEGERS {
        let (n, code) = (ty.bits(), format!("Lea_r{}_m", ty.bits()));
        for (suffix, mode) in [("", Mode::Based), (".x", Mode::Indexed)] {
            let mut row = t.row(format!("lea.{n}{suffix}"));
            let sum = row.address(mode, ty);
            row.output(Naming::Free, sum.tree).step(&code, [RESULT, sum.field]).add();
        }
        for shift in 0..=3 {
            let mut row = t.row(format!("lea.{n}.times{}", (1 << shift) + 1));
            let a = row.register(ty).tree;
            let tree = if shift == 0 { apply(Shl, [a, constant(1, I32)]) } else { a * constant((1 << shift) + 1, ty) };
            let sum = Address { base: 0, index: Some((0, Scale::Fixed(shift))), displacement: None };
            row.output(Naming::Free, tree).step(&code, [RESULT, Field::Memory(sum)]).add();
        }
    }
}

fn two_address(t: &mut Table) {
    for (operator, code) in TWO_ADDRESS {
        for ty in [I1, I32, I64].into_iter().filter(|&ty| ty != I1 || !matches!(operator, Add | Sub)) {
            for form in REGISTER_OR_MEMORY.into_iter().chain([Form::Immediate]) {
                let is_load = matches!(form, Form::Memory(_));
                if (is_load && ty == I1) || (!is_load && operator == Add) {
                    continue;
                }
                let (n, mut row) = (ty.bits().max(32), t.row(format!("{operator}.{}", ty.bits())));
                let (a, b) = (row.register(ty), row.operand(form, whole(ty)));
                let code =
                    if form == Form::Immediate { format!("{code}_rm{n}_imm32") } else { format!("{code}_r{n}_rm{n}") };
                row.output(Naming::SameAs(0), apply(operator, [a.tree, b.tree]))
                    .spoils_flags()
                    .step(code, [RESULT, b.field])
                    .add();
            }
        }
    }
    for ty in INTEGERS {
        let n = ty.bits();
        let mut in_place = |name: &str, code: String, spoils: &[_], tree: &dyn Fn(Expr) -> Expr| {
            let mut row = t.row(format!("{name}.{n}"));
            let a = row.register(ty);
            row.output(Naming::SameAs(0), tree(a.tree)).clobbers(spoils).step(code, [RESULT]).add();
        };
        in_place("neg", format!("Neg_rm{n}"), &[super::registers::FLAGS], &|a| constant(0, ty) - a);
        in_place("not", format!("Not_rm{n}"), &[], &|a| !a);
        in_place("bswap", format!("Bswap_r{n}"), &[], &|a| apply(ByteSwap, [a]));
    }
}

fn shifts(t: &mut Table) {
    for (operator, code) in [(Shl, "Shl"), (Shr, "Sar"), (ShrU, "Shr"), (RotateLeft, "Rol")] {
        for (ty, by_register) in INTEGERS.into_iter().flat_map(|ty| [(ty, false), (ty, true)]) {
            let (n, (suffix, operand)) = (ty.bits(), if by_register { ("", "CL") } else { (".i", "imm8") });
            let mut row = t.row(format!("{}.{n}{suffix}", code.to_lowercase()));
            let a = row.register(ty);
            let amount =
                if by_register { row.dedicated(RCX, I32) } else { row.immediate(Holds::Unsigned, n.ilog2(), I32) };
            let row = row.output(Naming::SameAs(0), apply(operator, [a.tree, amount.tree])).spoils_flags();
            row.step(format!("{code}_rm{n}_{operand}"), [RESULT, amount.field]).add();
        }
    }
}

/// A scan of zero leaves its destination as it was, so the answer for zero goes there first.
fn bit_scans(t: &mut Table) {
    for (ty, operator) in INTEGERS.into_iter().flat_map(|ty| [(ty, TrailingZeros), (ty, LeadingZeros)]) {
        let (n, mut row) = (ty.bits() as i32, t.row(format!("{operator}.{}", ty.bits())));
        let a = row.register(ty);
        let row = row.output(Naming::Distinct, apply(operator, [a.tree])).spoils_flags().slower(3);
        let row = if operator == TrailingZeros {
            // With the prefix, a newer processor runs the quicker `tzcnt`.
            row.step("Mov_r32_imm32", [RESULT, Field::Literal(n)])
                .step(format!("Bsf_r{n}_rm{n}"), [RESULT, a.field])
                .prefixed(Prefix::Repeat)
        } else {
            let row = row
                .step("Mov_r32_imm32", [RESULT, Field::Literal(2 * n - 1)])
                .step(format!("Bsr_r{n}_rm{n}"), [RESULT, a.field]);
            row.step("Xor_rm32_imm32", [RESULT, Field::Literal(n - 1)])
        };
        row.add();
    }
}

fn products(t: &mut Table) {
    for ty in INTEGERS {
        let n = ty.bits();
        for form in REGISTER_OR_MEMORY {
            let mut row = t.row(format!("imul.{n}"));
            let (a, b) = (row.register(ty), row.operand(form, whole(ty)));
            let row = row.output(Naming::SameAs(0), a.tree * b.tree).spoils_flags().slower(2);
            row.step(format!("Imul_r{n}_rm{n}"), [RESULT, b.field]).add();
            let mut row = t.row(format!("imul.{n}"));
            let (a, b) = (row.operand(form, whole(ty)), row.operand(Form::Immediate, whole(ty)));
            let row = row.output(Naming::Free, a.tree * b.tree).spoils_flags().slower(2);
            row.step(format!("Imul_r{n}_rm{n}_imm32"), [RESULT, a.field, b.field]).add();
        }
        for (high, code) in [(MulHigh, "Imul"), (MulHighU, "Mul")] {
            let mut row = t.row(format!("{high}.{n}"));
            let (a, b) = (row.dedicated(RAX, ty), row.register(ty));
            let row = row.output(Naming::Dedicated(RDX), apply(high, [a.tree, b.tree])).clobbers(&[RAX]).spoils_flags();
            row.slower(3).step(format!("{code}_rm{n}"), [b.field]).add();
        }
        for (divide, remainder, code) in [(Div, Rem, "Idiv"), (DivU, RemU, "Div")] {
            // The first step overwrites `rdx`, so the divisor needs a register that is known to be another.
            let mut row = t.row(format!("{}.{n}", code.to_lowercase()));
            let (a, b) = (row.dedicated(RAX, ty), row.dedicated(RCX, ty));
            let [quotient, remainder] =
                [divide, remainder].map(|operator| apply(operator, [a.tree.clone(), b.tree.clone()]));
            let row = row
                .output(Naming::Dedicated(RAX), quotient)
                .output(Naming::Dedicated(RDX), remainder)
                .spoils_flags()
                .slower(24);
            let row = match divide {
                Div => row.step(if ty == I32 { "Cdq" } else { "Cqo" }, []),
                _ => row.step("Xor_r32_rm32", [Field::Output(1); 2]),
            };
            row.step(format!("{code}_rm{n}"), [b.field]).add();
        }
    }
}
