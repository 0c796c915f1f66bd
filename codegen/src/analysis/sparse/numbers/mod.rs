//! What is known of an integer: its range and its known bits, each of which sharpens the other.
//!
//! One analysis finds both, since a second propagation would cost more than the larger fact does. Nothing is known of a
//! value of more than 64 bits, or of a shift by the width or more, on which targets differ.

mod bits;
mod range;

pub(crate) use bits::Bits;
pub(crate) use range::Range;

use super::analysis::{Analysis, Forward};
use super::strategy::Strategy;
use crate::machine::Step;
use fascine_isa::{Condition, Operator, Type};

/// A width of 1 to 64 bits, as the mask of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Width(u64);

impl Width {
    #[inline]
    pub fn new(bits: u32) -> Width {
        Width(u64::MAX >> (64 - bits.min(64)))
    }

    #[inline]
    pub fn of(ty: Type) -> Width {
        Width::new(ty.bits())
    }

    pub fn bits(self) -> u32 {
        64 - self.0.leading_zeros()
    }

    pub fn mask(self) -> u64 {
        self.0
    }

    pub fn sign(self) -> u64 {
        self.0 ^ self.0 >> 1
    }

    /// The low bits of a word, read as signed.
    pub fn signed(self, word: u64) -> i64 {
        ((word & self.0) ^ self.sign()).wrapping_sub(self.sign()) as i64
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Number {
    pub range: Range,
    pub bits: Bits,
}

impl Number {
    pub fn any(width: Width) -> Number {
        Number { range: Range::all(width), bits: Bits::default() }
    }

    pub fn exactly(word: u64, width: Width) -> Number {
        let ones = word & width.mask();
        Number { range: Range { start: ones, span: 0 }, bits: Bits { zeros: !ones & width.mask(), ones } }
    }

    pub fn within(range: Range, width: Width) -> Number {
        Number::reduced(range, Bits::default(), width)
    }

    pub fn exact(&self) -> Option<u64> {
        (self.range.span == 0).then_some(self.range.start)
    }

    pub fn may_be(&self, word: u64, width: Width) -> bool {
        self.range.contains(word, width) && !self.bits.contradicts(Number::exactly(word, width).bits)
    }

    fn is_any(&self, width: Width) -> bool {
        self.range.span == width.mask() && self.bits.known() == 0
    }

    /// If the two contradict each other the code cannot run, and any answer is right.
    #[inline]
    pub(super) fn reduced(mut range: Range, mut bits: Bits, width: Width) -> Number {
        if bits.known() != 0 {
            let by_bits = Range::new(bits.ones, width.mask() & !bits.known(), width);
            range = range.intersection(by_bits, width).unwrap_or(by_bits);
            let low = bits.trailing();
            let below = low.ones.wrapping_sub(range.start) & low.known();
            if low.known() != 0 && below <= range.span {
                range = Range::new(range.start.wrapping_add(below), (range.span - below) & !low.known(), width);
            }
        }
        if range.span <= width.mask() - range.start {
            let differing = range.start ^ (range.start + range.span);
            let shared = width.mask() & !u64::MAX.unbounded_shr(differing.leading_zeros());
            bits = Bits {
                zeros: bits.zeros & !shared | !range.start & shared,
                ones: bits.ones & !shared | range.start & shared,
            };
        }
        Number { range, bits }
    }

    /// Whether a relation holds, if it is the same for all the numbers of both.
    pub fn compare(&self, condition: Condition, other: &Number, width: Width) -> Option<bool> {
        use Condition::*;
        let (low, high, holds) = match condition {
            Eq | Ne => {
                let differ = self.bits.contradicts(other.bits) || self.range.intersection(other.range, width).is_none();
                return (differ || self.range.span | other.range.span == 0).then_some(differ == (condition == Ne));
            }
            Lt | LtU => (self, other, true),
            Ge | GeU => (self, other, false),
            Gt | GtU => (other, self, true),
            Le | LeU => (other, self, false),
            _ => return None,
        };
        let signed = condition.is_signed();
        let (low, high) = (low.range.bounds(signed, width), high.range.bounds(signed, width));
        if low[1] < high[0] { Some(holds) } else { (low[0] >= high[1]).then_some(!holds) }
    }
}

/// Ranges and known bits.
pub(crate) struct Numbers;

impl Analysis for Numbers {
    type Fact = Number;

    #[inline]
    fn unknown(&self, ty: Type) -> Number {
        Number::any(Width::of(ty))
    }

    fn join(&self, a: &Number, b: &Number, ty: Type) -> Number {
        Number { range: a.range.union(b.range, Width::of(ty)), bits: a.bits.union(b.bits) }
    }

    /// The end that moves goes as far as the limit. Only low bits stay known: a counter would lose the others one by one.
    fn widen(&self, old: &Number, new: &Number, limit: &Number, ty: Type) -> Number {
        let (width, [old, grown, limit]) = (Width::of(ty), [old.range, new.range, limit.range]);
        let from_to = |start: u64, end: u64| Range::new(start, end.wrapping_sub(start) & width.mask(), width);
        let range = match grown {
            _ if limit == Range::all(width) => limit,
            _ if grown.start == old.start => from_to(old.start, limit.end(width)),
            _ if grown.end(width) == old.end(width) => from_to(limit.start, old.end(width)),
            _ => limit,
        };
        Number::reduced(range.union(grown, width), new.bits.trailing(), width)
    }
}

impl Forward for Numbers {
    #[inline]
    fn constant(&self, bits: u128, ty: Type) -> Number {
        if ty.bits() > 64 { self.unknown(ty) } else { Number::exactly(bits as u64, Width::of(ty)) }
    }

    fn apply(&self, step: Step, operands: &[Number]) -> Number {
        let Step { operator, ty, from } = step;
        let (width, last, a, b) = (Width::of(ty), Width::of(from), &operands[0], &operands[operands.len() - 1]);
        if ty.bits().max(from.bits()) > 64 {
            return Number::any(width);
        }
        match operator {
            Operator::Select => match a.exact() {
                Some(condition) => operands[if condition != 0 { 1 } else { 2 }],
                None => self.join(&operands[1], b, ty),
            },
            Operator::Compare(condition) => {
                a.compare(condition, b, last).map_or(Number::any(width), |holds| Number::exactly(holds.into(), width))
            }
            Operator::Add | Operator::Sub | Operator::Xor if a.is_any(width) || b.is_any(width) => Number::any(width),
            _ if let (Some(a), Some(b)) = (a.exact(), b.exact()) => {
                let result = operator.evaluate(ty, from, [a.into(), b.into(), 0]);
                result.map_or(Number::any(width), |word| Number::exactly(word as u64, width))
            }
            _ => {
                let range = Range::of(operator, width, last, a.range, b.range);
                Number::reduced(range, Bits::of(operator, width, last, a.bits, b.bits), width)
            }
        }
    }

    fn assume(&self, fact: &Number, condition: Condition, other: &Number, ty: Type) -> Number {
        let width = Width::of(ty);
        match other.range.related(condition, width).and_then(|related| fact.range.intersection(related, width)) {
            Some(range) if range != fact.range && ty.bits() <= 64 => Number::reduced(range, fact.bits, width),
            _ => *fact,
        }
    }

    fn truth(&self, fact: &Number) -> Option<bool> {
        fact.exact().map(|bit| bit != 0)
    }
}

/// What the two arms of a branch know of a value seldom adds up to more than was known before it.
pub(crate) const RANGE_STRATEGY: Strategy = Strategy::E_SSA.without_joins();
