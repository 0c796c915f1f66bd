//! Known bits.

use super::Width;
use fascine_isa::Operator;

/// The bits that are sure to be clear, and those that are sure to be set. Neither has any above the width.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Bits {
    pub zeros: u64,
    pub ones: u64,
}

impl Bits {
    pub fn known(self) -> u64 {
        self.zeros | self.ones
    }

    /// The known bits below the lowest unknown one.
    pub fn trailing(self) -> Bits {
        let low = self.known() & !self.known().wrapping_add(1);
        self.map(|bits| bits & low)
    }

    pub fn union(self, other: Bits) -> Bits {
        Bits { zeros: self.zeros & other.zeros, ones: self.ones & other.ones }
    }

    pub fn contradicts(self, other: Bits) -> bool {
        self.zeros & other.ones | self.ones & other.zeros != 0
    }

    fn map(self, each: impl Fn(u64) -> u64) -> Bits {
        Bits { zeros: each(self.zeros), ones: each(self.ones) }
    }

    /// A carry is known where the least and the greatest sum agree on it.
    fn sum(self, other: Bits, carry: u64) -> Bits {
        let least = self.ones.wrapping_add(other.ones).wrapping_add(carry);
        let greatest = (!self.zeros).wrapping_add(!other.zeros).wrapping_add(carry);
        let known = self.known() & other.known() & !(least ^ greatest);
        Bits { zeros: !least & known, ones: least & known }
    }

    /// The results of an operator whose last operand has the width `from`. `b` is that operand.
    #[inline]
    pub fn of(operator: Operator, width: Width, from: Width, a: Bits, b: Bits) -> Bits {
        use Operator::*;
        let amount = (b.known() == from.mask() && b.ones < width.bits().into()).then_some(b.ones as u32);
        let with_zeros = |bits: Bits, zeros: u64| Bits { zeros: bits.zeros | zeros, ..bits };
        let bits = match (operator, amount) {
            (And, _) => Bits { zeros: a.zeros | b.zeros, ones: a.ones & b.ones },
            (Or, _) => Bits { zeros: a.zeros & b.zeros, ones: a.ones | b.ones },
            (Xor, _) => Bits { zeros: a.zeros & b.zeros | a.ones & b.ones, ones: a.zeros & b.ones | a.ones & b.zeros },
            (Add, _) => a.sum(b, 0),
            (Sub, _) => a.sum(Bits { zeros: b.ones, ones: b.zeros }, 1),
            (Mul, _) => {
                Bits { zeros: !u64::MAX.unbounded_shl(a.zeros.trailing_ones() + b.zeros.trailing_ones()), ones: 0 }
            }
            (Shl, Some(amount)) => with_zeros(a.map(|bits| bits << amount), !(u64::MAX << amount)),
            (ShrU, Some(amount)) => with_zeros(a.map(|bits| bits >> amount), !(width.mask() >> amount)),
            (Shr, Some(amount)) => a.map(|bits| (width.signed(bits) >> amount) as u64),
            (RotateLeft, Some(amount)) => a.map(|bits| bits << amount | bits.unbounded_shr(width.bits() - amount)),
            (ByteSwap, _) => a.map(|bits| bits.swap_bytes() >> (64 - width.bits())),
            (Min | Max | MinU | MaxU, _) => a.union(b),
            (Truncate | Bitcast, _) => a,
            (ZeroExtend, _) => with_zeros(a, !from.mask()),
            (SignExtend, _) => a.map(|bits| from.signed(bits) as u64),
            (ExtendFrom(low), _) => a.map(|bits| Width::new(low.into()).signed(bits) as u64),
            (HighHalf, _) => a.map(|bits| bits >> width.bits()),
            (Compose, _) => Bits { zeros: a.zeros | b.zeros << from.bits(), ones: a.ones | b.ones << from.bits() },
            _ => Bits::default(),
        };
        bits.map(|bits| bits & width.mask())
    }
}
