//! Loads and stores that also step their address: by post-increment, or round a circular buffer.
//!
//! The stepped register is the first input and the last output. The address unit has it ready after one cycle.

use super::instructions::{DATA, Datum};
use super::row::Timing::{Load, Store};
use super::row::{Leaf, Table, immediate, register};
use crate::expr::{Expr, apply, constant, convert};
use crate::{Effect, Naming, Operator::*, Type, Wrap};

const I32: Type = Type::I32;

pub(super) fn rows(t: &mut Table) {
    for datum in DATA {
        for (form, step) in [("/pi", immediate(I32, 8)), ("/px", register(I32))] {
            stepping(t, datum, form, "[$p ++ $b]", step, |pointer, step| (pointer.clone(), pointer + step));
        }
    }
    // The pair holds the buffer's address and its bound.
    for datum in DATA.into_iter().filter(|datum| datum.bytes <= 4) {
        for wrap in Wrap::ALL {
            stepping(t, datum, &format!(".{}", wrap.name()), "[$b, $p]", register(Type::I64), |index, buffer| {
                let offset = match datum.bytes.ilog2() {
                    0 => index.clone(),
                    shift => apply(Shl, [index.clone(), constant(shift.into(), I32)]),
                };
                (convert(Truncate, I32, buffer.clone()) + offset, wrap.next(index, apply(HighHalf, [buffer])))
            });
        }
    }
}

/// The load, the dismissible load and the store of one datum. `mode` gives the address and the next value of the stepped
/// register, which is `$p` in `text`.
fn stepping(
    t: &mut Table,
    datum: Datum,
    form: &str,
    text: &str,
    second: Leaf,
    mode: impl Fn(Expr, Expr) -> (Expr, Expr),
) {
    let Datum { suffix, ty, bytes, signed, stored } = datum;
    let has_dismissible = t.machine.dismissible_loads;
    let [plain, dismissible] = [false, true].map(|dismissible| {
        let name = format!("ld{suffix}{}{form}", if dismissible { ".d" } else { "" });
        let (row, [a, b]) = t.row(Load, &name, [register(I32), second]);
        let (address, next) = mode(a, b);
        let row = row.output(Naming::Free, Expr::Load { ty, bytes, signed, dismissible, address: Box::new(address) });
        row.output(Naming::SameAs(0), next)
            .syntax(&format!("$0, {}", text.replace("$p", "$1")))
            .only_if(has_dismissible || !dismissible)
            .add()
    });
    t.rows[plain].dismissible_form = has_dismissible.then_some(dismissible);
    if stored {
        let (row, [a, b, value]) = t.row(Store, &format!("st{suffix}{form}"), [register(I32), second, register(ty)]);
        let (address, next) = mode(a, b);
        let row = row.output(Naming::SameAs(0), next).effect(Effect::Store { address, value, bytes });
        row.syntax(&format!("{}, $c", text.replace("$p", "$0"))).add();
    }
}
