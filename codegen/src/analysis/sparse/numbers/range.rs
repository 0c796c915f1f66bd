//! Ranges on the circle of a width's numbers, so that one range serves signed and unsigned readers and sums may wrap.

use super::Width;
use fascine_isa::{Condition, Operator};

/// The numbers from `start` to `start + span`, modulo the width. The range of all numbers starts at zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Range {
    pub start: u64,
    pub span: u64,
}

impl Range {
    pub fn all(width: Width) -> Range {
        Range { start: 0, span: width.mask() }
    }

    #[inline]
    pub fn new(start: u64, span: u64, width: Width) -> Range {
        if span >= width.mask() { Range::all(width) } else { Range { start: start & width.mask(), span } }
    }

    /// What the integers from one to the other wrap to.
    #[inline]
    pub fn between(least: i128, greatest: i128, width: Width) -> Range {
        Range::new(least as u64, u64::try_from(greatest - least).unwrap_or(u64::MAX), width)
    }

    pub fn end(self, width: Width) -> u64 {
        self.start.wrapping_add(self.span) & width.mask()
    }

    pub fn contains(self, number: u64, width: Width) -> bool {
        number.wrapping_sub(self.start) & width.mask() <= self.span
    }

    /// The least and the greatest number, read as signed or as unsigned.
    #[inline]
    pub fn bounds(self, signed: bool, width: Width) -> [i128; 2] {
        let bias = if signed { width.sign() } else { 0 };
        let start = self.start ^ bias;
        let [least, greatest] =
            if self.span > width.mask() - start { [0, width.mask()] } else { [start, start + self.span] };
        [i128::from(least) - i128::from(bias), i128::from(greatest) - i128::from(bias)]
    }

    pub fn union(self, other: Range, width: Width) -> Range {
        let from = |first: Range, second: Range| {
            let gap = second.start.wrapping_sub(first.start) & width.mask();
            Range::new(first.start, first.span.max(gap.saturating_add(second.span)), width)
        };
        from(self, other).or_smaller(from(other, self))
    }

    /// A range with all that the two have in common, if they have anything.
    #[inline]
    pub fn intersection(self, other: Range, width: Width) -> Option<Range> {
        let inside = |outer: Range, inner: Range| {
            let gap = inner.start.wrapping_sub(outer.start) & width.mask();
            (gap <= outer.span).then(|| Range { start: inner.start, span: inner.span.min(outer.span - gap) })
        };
        match (inside(self, other), inside(other, self)) {
            // They overlap at both ends.
            (Some(_), Some(_)) => Some(self.or_smaller(other)),
            (first, second) => first.or(second),
        }
    }

    fn or_smaller(self, other: Range) -> Range {
        if other.span < self.span { other } else { self }
    }

    /// The numbers that are in a relation to some number of this range, if there are any.
    pub fn related(self, condition: Condition, width: Width) -> Option<Range> {
        use Condition::*;
        let [least, greatest] = self.bounds(condition.is_signed(), width);
        let [floor, ceiling] = Range::all(width).bounds(condition.is_signed(), width);
        let [from, to] = match condition {
            Eq => return Some(self),
            Ne if self.span == 0 => return Some(Range::new(self.start.wrapping_add(1), width.mask() - 1, width)),
            Lt | LtU => [floor, greatest - 1],
            Le | LeU => [floor, greatest],
            Gt | GtU => [least + 1, ceiling],
            Ge | GeU => [least, ceiling],
            _ => [floor, ceiling],
        };
        (from <= to).then(|| Range::between(from, to, width))
    }

    /// The results of an operator whose last operand has the width `from`. `b` is that operand.
    #[inline]
    pub fn of(operator: Operator, width: Width, from: Width, a: Range, b: Range) -> Range {
        use Operator::*;
        let between = |least, greatest| Range::between(least, greatest, width);
        let both = |signed| (a.bounds(signed, width), b.bounds(signed, from));
        let product = |signed, shift: u32| {
            let ([a0, a1], [b0, b1]) = both(signed);
            a1.checked_mul(b1).map_or(Range::all(width), |last| {
                let corners = [a0 * b0, a0 * b1, a1 * b0];
                let [least, greatest] = [i128::min, i128::max].map(|pick| corners.into_iter().fold(last, pick));
                between(least >> shift, greatest >> shift)
            })
        };
        let is_signed = matches!(operator, Shr | Min | Max | AddSat | SubSat | Abs | Div | Rem | SignExtend);
        match operator {
            Add => return Range::new(a.start.wrapping_add(b.start), a.span.saturating_add(b.span), width),
            Sub => return Range::new(a.start.wrapping_sub(b.end(width)), a.span.saturating_add(b.span), width),
            Truncate | Bitcast => return Range::new(a.start, a.span, width),
            Xor if b == (Range { start: width.mask(), span: 0 }) => return Range::new(!a.end(width), a.span, width),
            Mul => return product(true, 0).or_smaller(product(false, 0)),
            MulHigh | MulHighU => return product(operator == MulHigh, width.bits()),
            ZeroExtend | SignExtend | HighHalf => {
                let shift = if operator == HighHalf { width.bits() } else { 0 };
                let [least, greatest] = b.bounds(is_signed, from);
                return between(least >> shift, greatest >> shift);
            }
            Compose if b == (Range { start: 0, span: 0 }) => return Range::of(ZeroExtend, width, from, a, a),
            Shl | Shr | ShrU => {}
            _ if width != from => return Range::all(width),
            _ => {}
        }
        let ([a0, a1], [b0, b1]) = both(is_signed);
        let clamped = |least: i128, greatest: i128| {
            let [floor, ceiling] = Range::all(width).bounds(is_signed, width);
            between(least.clamp(floor, ceiling), greatest.clamp(floor, ceiling))
        };
        let shifts_within = b0 >= 0 && b1 < width.bits().into();
        match operator {
            And => between(0, a1.min(b1)),
            Or => between(a0.max(b0), width.mask().into()),
            Shl if shifts_within && b0 == b1 => Range::new(a.start << b0, a.span.saturating_mul(1 << b0), width),
            Shl if shifts_within => between(a0 << b0, a1 << b1),
            Shr | ShrU if shifts_within => between((a0 >> b0).min(a0 >> b1), (a1 >> b0).max(a1 >> b1)),
            Min | MinU => between(a0.min(b0), a1.min(b1)),
            Max | MaxU => between(a0.max(b0), a1.max(b1)),
            AddSat | AddSatU => clamped(a0 + b0, a1 + b1),
            SubSat | SubSatU => clamped(a0 - b1, a1 - b0),
            Abs => between(a0.max(-a1).max(0), a1.max(-a0)),
            // A division by zero has no result.
            Div | DivU if b0 >= 0 && b1 > 0 => between((a0 / b1).min(a0 / b0.max(1)), (a1 / b1).max(a1 / b0.max(1))),
            Rem | RemU => {
                let most = (b1.max(-b0) - 1).max(0);
                between(a0.clamp(-most, 0), a1.clamp(0, most))
            }
            LeadingZeros | TrailingZeros | CountOnes => between(0, width.bits().into()),
            ExtendFrom(low) => {
                let low = Width::new(low.into());
                Range::of(SignExtend, width, low, a, Range::new(a.start, a.span, low))
            }
            _ => Range::all(width),
        }
    }
}
