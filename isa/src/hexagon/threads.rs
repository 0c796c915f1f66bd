//! What threads need: a fence, a compare-and-swap, and the address of a thread's own variable.
//!
//! The last two are several packets that nothing may come between. Each stands alone as if it were one packet, whose
//! text closes and opens braces.

use super::packets::Kind::Solo;
use super::registers::THREAD_POINTER;
use super::row::Table;
use crate::expr::{compare, select};
use crate::{Condition, Effect, Expr, Input, Naming, Piece, Type};

pub(super) fn rows(t: &mut Table) {
    t.row::<0>(Solo, "barrier", "barrier").0.effect(Effect::Barrier).add();

    let (row, [offset]) = t.row(Solo, "thread_local", "Rd #u0x");
    let id = row.output(Expr::Input(1, Type::I32) + offset).add();
    t.rows[id].inputs.push(Input::Dedicated(THREAD_POINTER));
    t.rows[id].syntax = syntax("$x = ugp }\n\t{ $x = add($x,$a@TPREL)");

    for (size, ty, operands) in [("w", Type::I32, "Rd Pd Rs Rt Ru"), ("d", Type::I64, "Rdd Pd Rs Rtt Ruu")] {
        let (row, [address, expected, new]) = t.row(Solo, &format!("cas{size}"), operands);
        let bytes = ty.bytes() as u8;
        let old = Expr::Load { ty, bytes, signed: false, dismissible: false, address: Box::new(address.clone()) };
        let is_expected = compare(Condition::Eq, old.clone(), expected);
        let effect = Effect::Store { address, value: select(is_expected.clone(), new, old.clone()), bytes };
        let id = row.output(old).output(is_expected).effect(effect).add();
        let row = &mut t.rows[id];
        row.outputs.iter_mut().for_each(|output| output.naming = Naming::Distinct);
        row.packing.words = 7;
        row.syntax = syntax(&format!(
            "nop }}\n8:\t{{ $x = mem{size}_locked($a) }}\n\t{{ $y = cmp.eq($x,$b); if (!$y.new) jump:nt 9f }}\n\
             \t{{ mem{size}_locked($a,$y) = $c }}\n\t{{ if (!$y) jump:nt 8b }}\n9:\t{{ nop"
        ));
    }
}

/// `$a` is the first input, and `$x` the first output.
fn syntax(text: &str) -> Vec<Piece> {
    let mut parts = text.split('$');
    let mut pieces = Vec::from_iter(parts.next().map(|start| Piece::Text(start.to_owned())));
    for part in parts {
        let letter = part.as_bytes()[0];
        pieces.push(if letter >= b'x' { Piece::Output(letter - b'x') } else { Piece::Input(letter - b'a') });
        pieces.push(Piece::Text(part[1..].to_owned()));
    }
    pieces
}
