//! Demanded bits: those of a value that can reach an effect. Changing any other changes nothing that the program does.

use super::analysis::{Analysis, Backward};
use super::numbers::Width;
use crate::machine::Step;
use fascine_isa::{Operator, Type};

pub(crate) struct Demanded;

impl Analysis for Demanded {
    /// A mask. All of a value of more than 64 bits is demanded.
    type Fact = u64;

    fn unknown(&self, ty: Type) -> u64 {
        Width::of(ty).mask()
    }

    fn join(&self, a: &u64, b: &u64, _: Type) -> u64 {
        a | b
    }
}

impl Backward for Demanded {
    fn operand(&self, step: Step, index: usize, &result: &u64, constants: &[Option<u128>]) -> u64 {
        use Operator::*;
        let (width, from) = (Width::of(step.ty), Width::of(step.from));
        if step.ty.bits().max(step.from.bits()) > 64 {
            return u64::MAX;
        }
        let other = constants.get(index ^ 1).copied().flatten().map(|bits| bits as u64);
        let amount = other.filter(|&amount| index == 0 && amount < width.bits().into());
        let extended = |low: Width| result & low.mask() | if result > low.mask() { low.sign() } else { 0 };
        match (step.operator, amount) {
            (And, _) => result & other.unwrap_or(u64::MAX),
            (Or, _) => result & !other.unwrap_or(0),
            (Select, _) if index == 0 => 1,
            (Xor | Select | Truncate | Bitcast, _) => result,
            // Carries only go up.
            (Add | Sub | Mul, _) => u64::MAX.unbounded_shr(result.leading_zeros()),
            (Shl, Some(amount)) => result >> amount,
            (ShrU, Some(amount)) => result << amount & width.mask(),
            (Shr, Some(amount)) => extended(Width::new(width.bits() - amount as u32)) << amount,
            (ZeroExtend, _) => result & from.mask(),
            (SignExtend, _) => extended(from),
            (ExtendFrom(low), _) => extended(Width::new(low.into())),
            (ByteSwap, _) => result.swap_bytes() >> (64 - width.bits()),
            (HighHalf, _) => result << width.bits(),
            (Compose, _) => result >> (index as u32 * from.bits()) & from.mask(),
            _ if index + 1 == constants.len() => from.mask(),
            _ => width.mask() | from.mask(),
        }
    }
}
