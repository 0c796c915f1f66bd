//! The ways in which an index steps round a circular buffer.

use crate::Condition;
use crate::expr::{Expr, compare, constant, select};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wrap {
    /// Up, keeping the bits that the bound has.
    MaskedUp,
    MaskedDown,
    /// Up, and to zero on meeting the bound.
    UpTo,
    /// Up, and to zero on meeting or passing the bound, signed.
    UpPast,
    /// Down, and from zero to the bound.
    DownTo,
    /// Down, and from zero or less to the bound.
    DownPast,
}

impl Wrap {
    pub const ALL: [Wrap; 6] =
        [Wrap::MaskedUp, Wrap::MaskedDown, Wrap::UpTo, Wrap::UpPast, Wrap::DownTo, Wrap::DownPast];

    pub fn name(self) -> &'static str {
        ["incm", "decm", "inceq", "incge", "deceq", "decle"][self as usize]
    }

    /// The index after `index`.
    pub fn next(self, index: Expr, bound: Expr) -> Expr {
        let zero = constant(0, index.ty());
        let [up, down] = [1, -1].map(|step| index.clone() + constant(step, index.ty()));
        match self {
            Wrap::MaskedUp => up & bound,
            Wrap::MaskedDown => down & bound,
            Wrap::UpTo => select(compare(Condition::Eq, up.clone(), bound), zero, up),
            Wrap::UpPast => select(compare(Condition::Ge, up.clone(), bound), zero, up),
            Wrap::DownTo => select(compare(Condition::Eq, index, zero), bound, down),
            Wrap::DownPast => select(compare(Condition::Le, index, zero), bound, down),
        }
    }
}
