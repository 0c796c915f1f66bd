//! The modelled core's instructions.
//!
//! Opcodes are dealt out in row order, and objects must stay readable: new rows go last, before a machine's own.

use super::registers::LINK;
use super::row::Timing::{Alu, Control, Divide, Float, Load, Multiply, Store};
use super::row::{Leaf, Table, accumulator, dedicated, field, immediate, register, target};
use crate::expr::{Expr, apply, compare, constant, convert, select};
use crate::{CellSet, Condition, Effect, FloatCondition, InstrId, Instruction, Machine, Naming, Operator::*};
use crate::{Predication, Type};
use cranelift_entity::{EntityRef, PrimaryMap};

const I1: Type = Type::I1;
const I32: Type = Type::I32;
const I64: Type = Type::I64;

/// The two sizes of integer, each with the suffix of its mnemonics.
const SIZES: [(Type, &str); 2] = [(I32, ""), (I64, "d")];

pub(super) fn table(machine: &Machine) -> PrimaryMap<InstrId, Instruction> {
    let mut table = Table { machine, rows: PrimaryMap::new() };
    for family in
        [control, moves, arithmetic, bits, comparisons, predicates, multiplies, floats, memory, predicate_selects]
    {
        family(&mut table);
    }
    super::fixed_point::rows(&mut table);
    super::packed::rows(&mut table);
    super::addressing::rows(&mut table);
    super::loops::rows(&mut table);
    super::custom::rows(&mut table);
    table.rows
}

fn control(t: &mut Table) {
    // First, so that a word of zeros traps.
    t.row(Control, "trap", []).0.effect(Effect::Trap).add();
    t.row(Alu, "nop", []).0.add();
    t.row(Control, "host", []).0.effect(Effect::Host).add();
    t.row(Alu, "cycles", []).0.output(Naming::Free, Expr::Cycles).add();
    t.row(Control, "ret", [dedicated(LINK)]).0.effect(Effect::Return).add();
    for (form, destination) in [("", target(24)), ("/r", register(I32))] {
        t.row(Control, &format!("jump{form}"), [destination]).0.effect(Effect::Jump).add();
        let link = CellSet::single(LINK.index());
        t.row(Control, &format!("call{form}"), [destination]).0.effect(Effect::Call).clobbers(link).add();
    }
    let (row, [p, _]) = t.row(Control, "br", [register(I1), target(21)]);
    row.effect(Effect::Branch(p)).add();
    let (row, [p, _]) = t.row(Control, "brn", [register(I1), target(21)]);
    row.effect(Effect::Branch(!p)).add();
    let (row, [count, _]) = t.row(Control, "dbnz", [register(I32), target(18)]);
    let left = count - constant(1, I32);
    let again = compare(Condition::Ne, left.clone(), constant(0, I32));
    row.output(Naming::SameAs(0), left).effect(Effect::Branch(again)).add();
}

fn moves(t: &mut Table) {
    let has_select = matches!(t.machine.predication, Predication::Select | Predication::Full);
    for (ty, d) in SIZES {
        let (r, i) = (register(ty), immediate(ty, 7));
        t.compute(Alu, &format!("mov{d}"), [r], |[a]| a);
        t.compute(Alu, &format!("mov{d}/i"), [immediate(ty, 16)], |[a]| a);
        for (form, first, second) in [("", r, r), ("/ri", r, i), ("/ir", i, r)] {
            let (row, [p, a, b]) = t.row(Alu, &format!("select{d}{form}"), [register(I1), first, second]);
            row.output(Naming::Free, select(p, a, b)).only_if(has_select).add();
        }
    }
    t.compute(Alu, "pair", [register(I32), register(I32)], |halves| apply(Compose, halves));
    t.compute(Alu, "low", [register(I64)], |[a]| convert(Truncate, I32, a));
    t.compute(Alu, "high", [register(I64)], |a| apply(HighHalf, a));
    t.compute(Alu, "sxtw", [register(I32)], |[a]| convert(SignExtend, I64, a));
    t.compute(Alu, "zxtw", [register(I32)], |[a]| convert(ZeroExtend, I64, a));
}

/// An ALU operation in register and in immediate form.
fn both_forms(t: &mut Table, mnemonic: &str, ty: Type, bits: u32, tree: impl Fn([Expr; 2]) -> Expr) {
    t.compute(Alu, mnemonic, [register(ty), register(ty)], &tree);
    t.compute(Alu, &format!("{mnemonic}/i"), [register(ty), immediate(ty, bits)], &tree);
}

fn arithmetic(t: &mut Table) {
    for (ty, d) in SIZES {
        for (operator, bits) in [(Add, 12), (And, 10), (Or, 10), (Xor, 10)] {
            both_forms(t, &format!("{operator}{d}"), ty, bits, |operands| apply(operator, operands));
        }
        t.compute(Alu, &format!("sub{d}"), [register(ty), register(ty)], |[a, b]| a - b);
        t.compute(Alu, &format!("sub{d}/i"), [immediate(ty, 10), register(ty)], |[a, b]| a - b);
        for operator in [Shl, Shr, ShrU] {
            for (form, amount) in [("", register(I32)), ("/i", field(I32, ty.bits().ilog2()))] {
                t.compute(Alu, &format!("{operator}{d}{form}"), [register(ty), amount], |both| apply(operator, both));
            }
        }
    }
    for operator in [Min, Max, MinU, MaxU] {
        both_forms(t, &operator.to_string(), I32, 10, |operands| apply(operator, operands));
    }
    for shift in 1..=3 {
        both_forms(t, &format!("sh{shift}add"), I32, 7, |[a, b]| apply(Shl, [a, constant(shift, I32)]) + b);
    }
}

fn bits(t: &mut Table) {
    let r = register(I32);
    for operator in [Abs, LeadingZeros, TrailingZeros, CountOnes, ByteSwap] {
        t.compute(Alu, &operator.to_string(), [r], |a| apply(operator, a));
    }
    t.compute(Alu, "rotl", [r, r], |operands| apply(RotateLeft, operands));
    t.compute(Alu, "rotl/i", [r, field(I32, 5)], |operands| apply(RotateLeft, operands));
    t.compute(Alu, "andn", [r, r], |[a, b]| a & !b);
    t.compute(Alu, "sxtb", [r], |a| apply(ExtendFrom(8), a));
    t.compute(Alu, "sxth", [r], |a| apply(ExtendFrom(16), a));
    t.compute(Alu, "zxth", [r], |[a]| a & constant(0xffff, I32));
}

fn comparisons(t: &mut Table) {
    use Condition::*;
    for condition in [Eq, Ne, Lt, Le, Gt, Ge, LtU, LeU, GtU, GeU] {
        let name = Compare(condition);
        // With two registers, `greater` is `less` with the operands exchanged.
        let forms = |ty| [("/i", immediate(ty, 10)), ("", register(ty))].into_iter();
        let count = if matches!(condition, Gt | Ge | GtU | GeU) { 1 } else { 2 };
        for (ty, d) in SIZES {
            for (form, other) in forms(ty).take(count) {
                t.compute(Alu, &format!("cmp{d}.{name}{form}"), [register(ty), other], |both| apply(name, both));
            }
        }
        for (form, other) in forms(I32).take(count) {
            let (row, both) = t.row(Alu, &format!("set.{name}{form}"), [register(I32), other]);
            row.output(Naming::Free, convert(ZeroExtend, I32, apply(name, both))).add();
        }
    }
    for (name, condition) in [("test.any", Ne), ("test.none", Eq)] {
        both_forms(t, name, I32, 10, |[a, b]| compare(condition, a & b, constant(0, I32)));
    }
}

fn predicates(t: &mut Table) {
    let p = register(I1);
    t.compute(Alu, "movp", [p], |[a]| a);
    t.compute(Alu, "movp/i", [field(I1, 1)], |[a]| a);
    t.compute(Alu, "notp", [p], |[a]| !a);
    for operator in [And, Or, Xor] {
        t.compute(Alu, &format!("{operator}p"), [p, p], |operands| apply(operator, operands));
    }
    t.compute(Alu, "andnp", [p, p], |[a, b]| a & !b);
    t.compute(Alu, "ornp", [p, p], |[a, b]| a | !b);
    t.compute(Alu, "zxtp", [p], |[a]| convert(ZeroExtend, I32, a));
}

fn multiplies(t: &mut Table) {
    let r = register(I32);
    t.compute(Multiply, "mul", [r, r], |[a, b]| a * b);
    t.compute(Multiply, "mul/i", [r, immediate(I32, 10)], |[a, b]| a * b);
    for (name, operator) in [("mac", Add), ("msu", Sub)] {
        let (row, [sum, a, b]) = t.row(Multiply, name, [accumulator(I32), r, r]);
        row.output(Naming::SameAs(0), apply(operator, [sum, a * b])).add_guardable();
    }
    for (u, high, extend, divide, remainder) in
        [("", MulHigh, SignExtend, Div, Rem), ("u", MulHighU, ZeroExtend, DivU, RemU)]
    {
        let product = |a, b| convert(extend, I64, a) * convert(extend, I64, b);
        t.compute(Multiply, &format!("mulh{u}"), [r, r], |operands| apply(high, operands));
        t.compute(Multiply, &format!("mulw{u}"), [r, r], |[a, b]| product(a, b));
        let (row, [sum, a, b]) = t.row(Multiply, &format!("macw{u}"), [accumulator(I64), r, r]);
        row.output(Naming::SameAs(0), sum + product(a, b)).add_guardable();
        // The divider works in its outputs while it still needs its inputs.
        let (row, operands) = t.row(Divide, &format!("div{u}"), [r, r]);
        let (quotient, remainder) = (apply(divide, operands.clone()), apply(remainder, operands));
        row.output(Naming::Distinct, quotient).output(Naming::Distinct, remainder).add();
    }
}

fn floats(t: &mut Table) {
    use FloatCondition::*;
    for (ty, d, other) in [(Type::F32, "", Type::F64), (Type::F64, "d", Type::F32)] {
        let f = register(ty);
        for (timing, operator) in [(Float, FAdd), (Float, FSub), (Float, FMul), (Divide, FDiv)] {
            t.compute(timing, &format!("{operator}{d}"), [f, f], |operands| apply(operator, operands));
        }
        for (timing, operator) in [(Alu, FNeg), (Alu, FAbs), (Divide, FSqrt)] {
            t.compute(timing, &format!("{operator}{d}"), [f], |operand| apply(operator, operand));
        }
        for (name, condition) in [("eq", Eq), ("ne", Ne), ("lt", Lt), ("le", Le), ("un", Unordered)] {
            t.compute(Float, &format!("fcmp{d}.{name}"), [f, f], |operands| apply(FCompare(condition), operands));
        }
        t.compute(Float, &format!("cvt.{ty}.{other}"), [register(other)], |[a]| convert(FloatResize, ty, a));
        for (int, _) in SIZES {
            for (sign, to_int, to_float) in [('i', FloatToInt, IntToFloat), ('u', FloatToIntU, IntToFloatU)] {
                let name = format!("{sign}{}", int.bits());
                t.compute(Float, &format!("cvt.{name}.{ty}"), [f], |[a]| convert(to_int, int, a));
                t.compute(Float, &format!("cvt.{ty}.{name}"), [register(int)], |[a]| convert(to_float, ty, a));
            }
        }
    }
}

/// What a load or store moves.
#[derive(Clone, Copy)]
pub(super) struct Datum {
    pub suffix: &'static str,
    pub ty: Type,
    pub bytes: u8,
    pub signed: bool,
    /// Whether a store has this suffix too.
    pub stored: bool,
}

pub(super) const DATA: [Datum; 6] = [
    Datum { suffix: "b", ty: I32, bytes: 1, signed: true, stored: true },
    Datum { suffix: "bu", ty: I32, bytes: 1, signed: false, stored: false },
    Datum { suffix: "h", ty: I32, bytes: 2, signed: true, stored: true },
    Datum { suffix: "hu", ty: I32, bytes: 2, signed: false, stored: false },
    Datum { suffix: "w", ty: I32, bytes: 4, signed: false, stored: true },
    Datum { suffix: "d", ty: I64, bytes: 8, signed: false, stored: true },
];

fn memory(t: &mut Table) {
    let (r, offset) = (register(I32), immediate(I32, 11));
    for datum in DATA {
        addressed(t, datum, "", "[$a + $b]", [r, offset], |a, b| a + b);
        addressed(t, datum, "/x", "[$a + $b]", [r, r], |a, b| a + b);
        let shift = datum.bytes.ilog2();
        if shift > 0 {
            let scaled = |a, b| a + apply(Shl, [b, constant(shift.into(), I32)]);
            addressed(t, datum, "/xs", &format!("[$a + $b << {shift}]"), [r, r], scaled);
        }
    }
    // Predicates go to memory only when they are spilled.
    let (row, [base, displacement]) = t.row(Load, "ldp", [r, offset]);
    let address = Box::new(base + displacement);
    let bit = Expr::Load { ty: I1, bytes: 1, signed: false, dismissible: false, address };
    row.output(Naming::Free, bit).syntax("$0, [$a + $b]").add();
    let (row, [base, displacement, value]) = t.row(Store, "stp", [r, offset, register(I1)]);
    row.effect(Effect::Store { address: base + displacement, value, bytes: 1 }).syntax("[$a + $b], $c").add();
}

/// The load, the dismissible load and the store of one datum in one addressing mode.
fn addressed(t: &mut Table, datum: Datum, form: &str, text: &str, mode: [Leaf; 2], sum: impl Fn(Expr, Expr) -> Expr) {
    let Datum { suffix, ty, bytes, signed, stored } = datum;
    let has_dismissible = t.machine.dismissible_loads;
    let [plain, dismissible] = [false, true].map(|dismissible| {
        let (row, [a, b]) = t.row(Load, &format!("ld{suffix}{}{form}", if dismissible { ".d" } else { "" }), mode);
        let value = Expr::Load { ty, bytes, signed, dismissible, address: Box::new(sum(a, b)) };
        let row = row.output(Naming::Free, value).syntax(&format!("$0, {text}"));
        if dismissible { row.only_if(has_dismissible).add() } else { row.add_guardable() }
    });
    t.rows[plain].dismissible_form = has_dismissible.then_some(dismissible);
    if stored {
        let (row, [a, b, value]) = t.row(Store, &format!("st{suffix}{form}"), [mode[0], mode[1], register(ty)]);
        row.effect(Effect::Store { address: sum(a, b), value, bytes }).syntax(&format!("{text}, $c")).add_guardable();
    }
}

fn predicate_selects(t: &mut Table) {
    let p = register(I1);
    for (form, first, second) in [("", p, p), ("/ri", p, field(I1, 1)), ("/ir", field(I1, 1), p)] {
        t.compute(Alu, &format!("selectp{form}"), [p, first, second], |[condition, a, b]| select(condition, a, b));
    }
}
