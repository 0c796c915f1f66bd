//! Division by a constant, as a multiplication by its scaled reciprocal: Granlund and Montgomery, "Division by Invariant
//! Integers using Multiplication" (1994), sections 4 and 5.

use super::Editor;
use crate::ir::Value;
use fascine_isa::Operator::{self, *};
use fascine_isa::sign_extend;

impl Editor<'_> {
    /// Declines a divisor of zero, which must trap, and a type that has no cheap high product.
    pub(super) fn divide_by_constant(&mut self, operator: Operator, dividend: Value, divisor: u128) -> Option<Value> {
        let ty = self.ty(dividend);
        let is_signed = matches!(operator, Div | Rem);
        let signed_divisor = sign_extend(divisor, ty.bits());
        let magnitude = if is_signed { signed_divisor.unsigned_abs() } else { divisor };
        if divisor == 0 || !(self.is_legal(ty) || magnitude.is_power_of_two()) {
            return None;
        }
        if operator == RemU && divisor.is_power_of_two() {
            return Some(self.with(And, dividend, (divisor - 1) as i128));
        }
        let quotient = match is_signed {
            true => self.signed_quotient(dividend, magnitude),
            false => self.unsigned_quotient(dividend, magnitude),
        };
        Some(match operator {
            Div if signed_divisor < 0 => self.negate(quotient),
            Div | DivU => quotient,
            _ => {
                let product = self.with(Mul, quotient, magnitude as i128);
                self.apply(Sub, dividend, product)
            }
        })
    }

    fn unsigned_quotient(&mut self, dividend: Value, divisor: u128) -> Value {
        let (bits, log) = (self.ty(dividend).bits(), divisor.ilog2());
        if divisor.is_power_of_two() {
            return self.with(ShrU, dividend, log);
        }
        if let Some((multiplier, shift)) = reciprocal(divisor, bits, self.widths_of(dividend).unsigned) {
            let high = self.with(MulHighU, dividend, multiplier as i128);
            return self.with(ShrU, high, shift);
        }
        // The multiplier has one bit too many. That bit adds the dividend, and halving first avoids the overflow.
        let high = self.with(MulHighU, dividend, long_reciprocal(divisor, bits) as i128);
        let difference = self.apply(Sub, dividend, high);
        let half = self.with(ShrU, difference, 1);
        let mean = self.apply(Add, half, high);
        self.with(ShrU, mean, log)
    }

    fn signed_quotient(&mut self, dividend: Value, divisor: u128) -> Value {
        let (bits, log) = (self.ty(dividend).bits(), divisor.ilog2());
        if divisor == 1 {
            return dividend;
        }
        let sign = self.with(Shr, dividend, bits - 1);
        if divisor.is_power_of_two() {
            let bias = self.with(ShrU, if log == 1 { dividend } else { sign }, bits - log);
            let biased = self.apply(Add, dividend, bias);
            return self.with(Shr, biased, log);
        }
        let (multiplier, shift) = reciprocal(divisor, bits, bits - 1).expect("a spare bit leaves room for the error");
        let mut high = self.with(MulHigh, dividend, multiplier as i128);
        if multiplier >> (bits - 1) != 0 {
            high = self.apply(Add, high, dividend);
        }
        let floor = self.with(Shr, high, shift);
        self.apply(Sub, floor, sign)
    }
}

/// The low `bits` bits of the multiplier, one bit longer, that divides every number of that width exactly.
pub(crate) fn long_reciprocal(divisor: u128, bits: u32) -> u128 {
    (((2 << divisor.ilog2()) - divisor) << bits) / divisor + 1
}

/// The multiplier of `bits` bits, and the least shift of the high product, that divide every number of `precision` bits
/// exactly. The divisor is not a power of two.
fn reciprocal(divisor: u128, bits: u32, precision: u32) -> Option<(u128, u32)> {
    (0..=divisor.ilog2()).find_map(|shift| {
        let scale = 1 << (bits + shift);
        let multiplier = scale / divisor + 1;
        (multiplier * divisor - scale <= scale >> precision).then_some((multiplier, shift))
    })
}

#[cfg(test)]
mod tests {
    use super::reciprocal;

    #[test]
    fn reciprocals_are_the_published_ones() {
        assert_eq!(reciprocal(3, 32, 32), Some((0xaaaa_aaab, 1)));
        assert_eq!(reciprocal(10, 32, 32), Some((0xcccc_cccd, 3)));
        assert_eq!(reciprocal(7, 32, 32), None);
        assert_eq!(reciprocal(7, 32, 31), Some((0x9249_2493, 2)));
        assert_eq!(reciprocal(10, 64, 63), Some((0x6666_6666_6666_6667, 2)));
    }

    #[test]
    fn every_reciprocal_of_ten_bits_divides_exactly() {
        for divisor in (3..1024_u128).filter(|divisor| !divisor.is_power_of_two()) {
            assert!(reciprocal(divisor, 10, 9).is_some());
            for precision in [4, 9, 10] {
                let Some((multiplier, shift)) = reciprocal(divisor, 10, precision) else { continue };
                assert!(multiplier < 1024);
                assert!((0..1 << precision).all(|x| (x * multiplier) >> (10 + shift) == x / divisor), "{divisor}");
            }
        }
    }
}
