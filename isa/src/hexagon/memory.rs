//! Loads and stores. Each needs an address that is a multiple of its size, and none can be dismissed.

use super::packets::Kind::{Load, SlotZero, Store};
use super::row::Table;
use crate::expr::{apply, number};
use crate::{Effect, Expr, Operator::*, Type};

/// What a load or store moves.
#[derive(Clone, Copy)]
struct Datum {
    suffix: &'static str,
    bytes: u8,
    signed: bool,
}

const DATA: [Datum; 6] = [
    Datum { suffix: "b", bytes: 1, signed: true },
    Datum { suffix: "ub", bytes: 1, signed: false },
    Datum { suffix: "h", bytes: 2, signed: true },
    Datum { suffix: "uh", bytes: 2, signed: false },
    Datum { suffix: "w", bytes: 4, signed: false },
    Datum { suffix: "d", bytes: 8, signed: false },
];

impl Datum {
    fn is_stored(self) -> bool {
        !self.suffix.starts_with('u')
    }

    fn at(self, address: Expr) -> Expr {
        let ty = if self.bytes == 8 { Type::I64 } else { Type::I32 };
        Expr::Load { ty, bytes: self.bytes, signed: self.signed, dismissible: false, address: Box::new(address) }
    }
}

/// An addressing mode.
struct Mode<'a> {
    form: &'a str,
    text: &'a str,
    /// From the inputs in `text`.
    address: fn(&[Expr]) -> Expr,
    /// Whether it has guarded forms, and their offset if that is another.
    guarded: Option<Option<&'a str>>,
}

pub(super) fn rows(t: &mut Table) {
    for datum in DATA {
        let scale = datum.bytes.ilog2();
        let [offset, guarded_offset, step] =
            [format!("Rs+#s11:{scale}x"), format!("#u6:{scale}x"), format!("Rx++#s4:{scale}")];
        let mode = |form, text, address, guarded| Mode { form, text, address, guarded };
        let modes = [
            mode("", &*offset, sum as fn(&[Expr]) -> Expr, Some(Some(&*guarded_offset))),
            mode(".x", "Rs+Ru<<#u2", |x| x[0].clone() + scaled(&x[1..]), Some(None)),
            mode(".table", "Ru<<#u2+#u0x", |x| scaled(x) + x[2].clone(), None),
            mode(".abs", "#u0x", |x| x[0].clone(), Some(None)),
            mode(".pi", &step, |x| x[0].clone(), Some(None)),
        ];
        modes.iter().for_each(|mode| addressed(t, datum, mode));
        if datum.is_stored() && datum.bytes < 8 {
            without_registers(t, datum);
        }
    }
}

fn sum(inputs: &[Expr]) -> Expr {
    inputs[0].clone() + inputs[1].clone()
}

fn scaled(inputs: &[Expr]) -> Expr {
    apply(Shl, [inputs[0].clone(), inputs[1].clone()])
}

/// The load and the stores of one datum in one mode.
fn addressed(t: &mut Table, datum: Datum, mode: &Mode) {
    let (Datum { suffix, bytes, .. }, Mode { form, text, address, guarded }) = (datum, mode);
    let (result, source) = if bytes == 8 { ("Rdd", "Rtt") } else { ("Rd", "Rt") };
    let next = |inputs: &[Expr]| text.starts_with("Rx").then(|| sum(inputs)).into_iter();
    let (row, inputs) =
        t.row_of_any_arity(Load, &format!("ld{suffix}{form}"), &format!("{result} = mem{suffix}({text})"));
    let mut added =
        vec![next(&inputs).fold(row.output(datum.at(address(&inputs))), |row, next| row.output(next)).add()];
    let parts = [("", None, datum.is_stored()), (".h", Some(16), suffix == "h")];
    for (part, shift, _) in parts.into_iter().filter(|&(.., exists)| exists) {
        let assignment = format!("mem{suffix}({text}) = {source}{part}");
        let (row, inputs) = t.row_of_any_arity(Store, &format!("st{suffix}{part}{form}"), &assignment);
        let value =
            shift.into_iter().fold(inputs[inputs.len() - 1].clone(), |word, by| apply(ShrU, [word, number(by)]));
        let row = row.effect(Effect::Store { address: address(&inputs), value, bytes });
        added.push(next(&inputs).fold(row, |row, next| row.output(next)).add());
    }
    if let Some(offset) = *guarded {
        added.into_iter().for_each(|plain| t.guard(plain, offset));
    }
}

/// The store of an immediate, and the operations on memory.
fn without_registers(t: &mut Table, datum: Datum) {
    let (Datum { suffix, bytes, .. }, scale) = (datum, datum.bytes.ilog2());
    let (row, [base, offset, value]) =
        t.row(Store, &format!("st{suffix}.i"), &format!("mem{suffix}(Rs+#u6:{scale}) = #s8x"));
    let plain = row.effect(Effect::Store { address: base + offset, value, bytes }).add();
    t.guard(plain, Some("#s6x"));
    let mut update = |name: &str, assignment: &str, tree: &dyn Fn(Expr, Expr) -> Expr| {
        let text = format!("mem{suffix}(Rs+#u6:{scale}x) {assignment}");
        let (row, [base, offset, operand]) = t.row(SlotZero, &format!("{name}.mem{suffix}"), &text);
        let address = base + offset;
        row.effect(Effect::Store { value: tree(datum.at(address.clone()), operand), address, bytes }).add();
    };
    for (operator, sign) in [(Add, '+'), (Sub, '-'), (And, '&'), (Or, '|')] {
        update(&operator.to_string(), &format!("{sign}= Rt"), &|old, operand| apply(operator, [old, operand]));
    }
    update("add.i", "+= #u5", &|old, operand| old + operand);
    update("sub.i", "-= #u5", &|old, operand| old + (number(0) - operand));
    update("setbit", "= setbit(#u5)", &|old, place| old | apply(Shl, [number(1), place]));
    update("clrbit", "= clrbit(#u5)", &|old, place| old & !apply(Shl, [number(1), place]));
}
