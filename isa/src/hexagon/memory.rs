//! Loads and stores. Each needs an address that is a multiple of its size, and none can be dismissed.

use super::packets::Kind::{Load, Store};
use super::row::Table;
use crate::expr::apply;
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
    /// From the inputs in `text`: the address, and the next value of `Rx`.
    meaning: fn(&[Expr]) -> (Expr, Option<Expr>),
    /// Whether it has guarded forms, and their offset if that is another.
    guarded: Option<Option<&'a str>>,
}

pub(super) fn rows(t: &mut Table) {
    for datum in DATA {
        let scale = datum.bytes.ilog2();
        let [offset, guarded_offset, step] =
            [format!("Rs+#s11:{scale}x"), format!("#u6:{scale}x"), format!("Rx++#s4:{scale}")];
        let modes = [
            Mode { form: "", text: &offset, meaning: |x| (sum(x), None), guarded: Some(Some(&guarded_offset)) },
            Mode {
                form: ".x",
                text: "Rs+Ru<<#u2",
                meaning: |x| (x[0].clone() + scaled(&x[1..]), None),
                guarded: Some(None),
            },
            Mode { form: ".pi", text: &step, meaning: |x| (x[0].clone(), Some(sum(x))), guarded: None },
        ];
        modes.iter().for_each(|mode| addressed(t, datum, mode));
    }
}

fn sum(inputs: &[Expr]) -> Expr {
    inputs[0].clone() + inputs[1].clone()
}

fn scaled(inputs: &[Expr]) -> Expr {
    apply(Shl, [inputs[0].clone(), inputs[1].clone()])
}

/// The load and the store of one datum in one mode.
fn addressed(t: &mut Table, datum: Datum, mode: &Mode) {
    let (Datum { suffix, bytes, .. }, Mode { form, text, meaning, guarded }) = (datum, mode);
    let (result, source) = if bytes == 8 { ("Rdd", "Rtt") } else { ("Rd", "Rt") };
    let (row, inputs) =
        t.row_of_any_arity(Load, &format!("ld{suffix}{form}"), &format!("{result} = mem{suffix}({text})"));
    let (address, next) = meaning(&inputs);
    let mut added = vec![next.into_iter().fold(row.output(datum.at(address)), |row, next| row.output(next)).add()];
    if datum.is_stored() {
        let text = format!("mem{suffix}({text}) = {source}");
        let (row, inputs) = t.row_of_any_arity(Store, &format!("st{suffix}{form}"), &text);
        let ((address, next), value) = (meaning(&inputs), inputs[inputs.len() - 1].clone());
        let row = row.effect(Effect::Store { address, value, bytes });
        added.push(next.into_iter().fold(row, |row, next| row.output(next)).add());
    }
    if let Some(offset) = *guarded {
        added.into_iter().for_each(|plain| t.guard(plain, offset));
    }
}
