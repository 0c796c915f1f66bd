//! How many low bits of an integer decide the rest.
//!
//! One forward step for each operation that the editor keeps; nothing is assumed of a value that comes round a loop.
//! This is what removes the extensions that promotion asks for, and what finds widening multiplications.

use super::Editor;
use crate::ir::{Extension, Op, Opcode, Value};
use fascine_isa::{Operator, sign_extend};

/// The value is the zero-extension of its low `unsigned` bits, and the sign-extension of its low `signed` bits.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Widths {
    pub unsigned: u32,
    pub signed: u32,
}

const UNKNOWN: u32 = 128;

impl Default for Widths {
    fn default() -> Widths {
        Widths { unsigned: UNKNOWN, signed: UNKNOWN }
    }
}

impl Widths {
    pub fn extended(extension: Extension, bits: u32) -> Widths {
        match extension {
            Extension::Any => Widths::default(),
            Extension::Zero => Widths { unsigned: bits, signed: UNKNOWN },
            Extension::Sign => Widths { unsigned: UNKNOWN, signed: bits },
        }
    }

    fn either(self, other: Widths) -> Widths {
        Widths { unsigned: self.unsigned.max(other.unsigned), signed: self.signed.max(other.signed) }
    }
}

impl Editor<'_> {
    pub(super) fn widths_of(&self, value: Value) -> Widths {
        let bits = self.ty(value).bits();
        let Widths { unsigned, signed } = match self.function.as_number(value) {
            Some(number) => {
                let extended = sign_extend(number, bits);
                let signed = 129 - (extended ^ (extended >> 127)).leading_zeros();
                Widths { unsigned: 128 - number.leading_zeros(), signed }
            }
            None => self.widths[value],
        };
        Widths { unsigned: unsigned.min(bits), signed: signed.min(unsigned + 1).min(bits) }
    }

    pub(super) fn record_widths(&mut self, op: Op) {
        let data = self.function[op];
        let widths = match data.opcode {
            Opcode::Load if data.access.narrow > 0 => {
                let extension = if data.access.signed { Extension::Sign } else { Extension::Zero };
                Widths::extended(extension, u32::from(data.access.narrow) * 8)
            }
            Opcode::Phi => {
                let sources = self.function.source_values(op).map(|source| self.widths_of(source));
                sources.reduce(Widths::either).unwrap_or_default()
            }
            Opcode::Compute(operator) => self.computed_widths(op, operator),
            _ => return,
        };
        self.widths[self.function.result(op)] = widths;
    }

    /// Those of the two bounds, if a minimum with a constant follows a maximum with one.
    fn clamp_widths(&self, minimum: Op) -> Option<Widths> {
        let function = &*self.function;
        let maximum = function.definition(function.source(minimum, 0));
        let maximum = maximum.filter(|&op| function[op].opcode == Opcode::Compute(Operator::Max))?;
        let bound = |op| function.as_number(function.source(op, 1)).map(|_| self.widths_of(function.source(op, 1)));
        Some(bound(minimum)?.either(bound(maximum)?))
    }

    fn computed_widths(&self, op: Op, operator: Operator) -> Widths {
        use Operator::*;
        let last = self.function.source(op, self.function.sources(op).len() - 1);
        let (a, b) = (self.widths_of(self.function.source(op, usize::from(operator == Select))), self.widths_of(last));
        let bits = self.ty(self.function.result(op)).bits();
        let amount = self.function.as_number(last).filter(|&amount| amount < bits.into()).map(|amount| amount as u32);
        let both = a.either(b);
        let (unsigned, signed) = match (operator, amount) {
            (And, _) => (a.unsigned.min(b.unsigned), both.signed),
            (Min, _) if let Some(bounds) = self.clamp_widths(op) => (bounds.unsigned, bounds.signed),
            (Or | Xor | Select | Min | Max | MinU | MaxU, _) => (both.unsigned, both.signed),
            (Add, _) => (both.unsigned + 1, both.signed + 1),
            (Sub, _) => (UNKNOWN, both.signed + 1),
            (Mul, _) => (a.unsigned + b.unsigned, a.signed + b.signed),
            (Shl, Some(amount)) => (a.unsigned + amount, a.signed + amount),
            (ShrU, Some(amount)) => (a.unsigned.saturating_sub(amount), UNKNOWN),
            (Shr, Some(amount)) => (UNKNOWN, a.signed.saturating_sub(amount).max(1)),
            (ShrU | DivU | ZeroExtend, _) => (a.unsigned, UNKNOWN),
            (SignExtend, _) if a.unsigned < self.ty(last).bits() => (a.unsigned, a.signed),
            (Shr | SignExtend, _) => (UNKNOWN, a.signed),
            (RemU, _) => (b.unsigned, UNKNOWN),
            (Truncate, _) => (a.unsigned, a.signed),
            (ExtendFrom(low), _) => (UNKNOWN, low.into()),
            (LeadingZeros | TrailingZeros | CountOnes, _) => (bits.ilog2() + 1, UNKNOWN),
            _ => (UNKNOWN, UNKNOWN),
        };
        Widths { unsigned, signed }
    }
}
