//! Symbolic values, built so that two that are equal stand for the same bits.
//!
//! A value is an unknown plus a number. Unknowns are hash-consed, and sums are kept in one normal form, so that
//! `(p + 4) + 4` and `p + 8` are one value, and the distance between two addresses can be read off.

use crate::ir::{Access, Operand};
use fascine_isa::{Operator, Type, sign_extend, truncate};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use smallvec::{SmallVec, smallvec};

/// A longer sum or product is not multiplied out, which bounds the work on each operation.
const MOST_SUMMANDS: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Symbolic {
    unknown: UnknownId,
    /// Zero above `bits`.
    constant: u128,
    bits: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct UnknownId(usize);

/// The empty sum.
const NOTHING: UnknownId = UnknownId(0);

/// Unknowns with their factors.
type Summands = SmallVec<[(UnknownId, u128); 2]>;

/// How an unknown comes about.
#[derive(Debug, PartialEq, Eq, Hash)]
pub(super) enum Derivation {
    /// What an operand holds as the loop is entered.
    Initial(Operand),
    /// What a plain load gives.
    Loaded(MemorySite, StoresSeen),
    /// What the ordered load gives that is the old loop's effect with this index.
    Observed(usize),
    /// What a store finds that updates memory in place.
    Overwritten(MemorySite),
    /// A sticky flag: whether any of these, which are sorted, is set.
    AnyOf(Vec<Symbolic>),
    Applied(Operator, Type, SmallVec<[Symbolic; 3]>),
    /// Sorted, and no factor is zero.
    Sum(Summands),
    /// The lower first.
    Product(UnknownId, UnknownId),
}

/// The memory that one run of a load or a store touches.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct MemorySite {
    pub address: Symbolic,
    pub bytes: u8,
    pub guard: Option<Premise>,
    pub access: Access,
}

/// That a condition is set, or that it is clear.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Premise {
    pub condition: Symbolic,
    pub is_set: bool,
}

/// A load's place among the stores that may reach it. In the old loop it comes after all of them up to some point, so
/// another load has seen the same stores if it has seen as many, up to the same one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct StoresSeen {
    pub count: usize,
    /// The highest index among the old loop's effects.
    pub last: Option<usize>,
}

impl Symbolic {
    pub fn number(number: u128, bits: u32) -> Symbolic {
        Symbolic { unknown: NOTHING, constant: truncate(number, bits), bits }
    }

    pub fn as_number(self) -> Option<u128> {
        (self.unknown == NOTHING).then_some(self.constant)
    }

    #[must_use]
    pub fn offset(self, by: i128) -> Symbolic {
        Symbolic { constant: truncate(self.constant.wrapping_add(by as u128), self.bits), ..self }
    }

    /// How far this is beyond another value, if that is a number.
    pub fn distance_from(self, other: Symbolic) -> Option<i128> {
        (self.unknown == other.unknown).then(|| sign_extend(self.constant.wrapping_sub(other.constant), self.bits))
    }
}

/// The unknowns of one loop, which both of its versions share.
pub(super) struct Algebra {
    unknowns: IndexSet<Derivation, FxBuildHasher>,
}

impl Algebra {
    pub fn new() -> Algebra {
        Algebra { unknowns: IndexSet::from_iter([Derivation::Sum(Summands::new())]) }
    }

    pub fn unknown(&mut self, derivation: Derivation, bits: u32) -> Symbolic {
        Symbolic { unknown: self.intern(derivation), constant: 0, bits }
    }

    /// Cuts a value down to a type, or extends it.
    pub fn resize(&mut self, value: Symbolic, ty: Type, signed: bool) -> Symbolic {
        let operator = match value.bits {
            bits if bits == ty.bits() => return value,
            bits if bits > ty.bits() => Operator::Truncate,
            _ if signed => Operator::SignExtend,
            _ => Operator::ZeroExtend,
        };
        self.apply(operator, Type::Int(ty.bits() as u8), Type::Int(value.bits as u8), &[value])
    }

    /// `from` is the type of the last operand.
    pub fn apply(&mut self, operator: Operator, ty: Type, from: Type, operands: &[Symbolic]) -> Symbolic {
        if operands.iter().all(|operand| operand.unknown == NOTHING) {
            let numbers = std::array::from_fn(|index| operands.get(index).map_or(0, |operand| operand.constant));
            if let Some(number) = operator.evaluate(ty, from, numbers) {
                return Symbolic::number(number, ty.bits());
            }
        }
        let sum = match *operands {
            [a, b] => self.as_sum(operator, a, b),
            _ => None,
        };
        sum.unwrap_or_else(|| self.unknown(Derivation::Applied(operator, ty, operands.into()), ty.bits()))
    }

    fn as_sum(&mut self, operator: Operator, a: Symbolic, b: Symbolic) -> Option<Symbolic> {
        const MINUS_ONE: u128 = u128::MAX;
        let zero = Symbolic::number(0, a.bits);
        Some(match (operator, b.as_number()) {
            (Operator::Shl, Some(amount)) if amount < a.bits.into() => self.add_multiple(zero, 1 << amount, a),
            _ if a.bits != b.bits => return None,
            (Operator::Add, _) => self.add_multiple(a, 1, b),
            (Operator::Sub, _) => self.add_multiple(a, MINUS_ONE, b),
            (Operator::Mul, _) => self.multiply(a, b),
            (Operator::Xor, Some(mask)) if mask == truncate(MINUS_ONE, a.bits) => self.add_multiple(b, MINUS_ONE, a),
            (Operator::Or | Operator::Xor, Some(low)) if low.unbounded_shr(self.trailing_zeros(a)) == 0 => {
                a.offset(low as i128)
            }
            _ => return None,
        })
    }

    /// `a + factor * b`
    fn add_multiple(&mut self, a: Symbolic, factor: u128, b: Symbolic) -> Symbolic {
        let with_constant = a.offset(b.constant.wrapping_mul(factor) as i128);
        if b.unknown == NOTHING {
            return with_constant;
        }
        let mut summands = self.summands(a.unknown);
        summands.extend(self.summands(b.unknown).into_iter().map(|(id, times)| (id, times.wrapping_mul(factor))));
        let mut summands = collected(summands, a.bits);
        if summands.len() > MOST_SUMMANDS {
            summands = collected(smallvec![(a.unknown, 1), (b.unknown, factor)], a.bits);
        }
        Symbolic { unknown: self.sum(summands), ..with_constant }
    }

    /// `(x + m) * (y + n)` is `x * y + m * y + n * (x + m)`.
    fn multiply(&mut self, a: Symbolic, b: Symbolic) -> Symbolic {
        let (mut left, mut right) = (self.summands(a.unknown), self.summands(b.unknown));
        if left.len() * right.len() > MOST_SUMMANDS {
            (left, right) = (smallvec![(a.unknown, 1)], smallvec![(b.unknown, 1)]);
        }
        let mut products = Summands::new();
        for &(x, x_times) in &left {
            for &(y, y_times) in &right {
                products.push((self.intern(Derivation::Product(x.min(y), x.max(y))), x_times.wrapping_mul(y_times)));
            }
        }
        let product = Symbolic { unknown: self.sum(collected(products, a.bits)), constant: 0, bits: a.bits };
        let product = self.add_multiple(product, a.constant, Symbolic { constant: 0, ..b });
        self.add_multiple(product, b.constant, a)
    }

    /// How many low bits are zero whatever the unknowns are.
    fn trailing_zeros(&self, value: Symbolic) -> u32 {
        self.summands(value.unknown).iter().fold(value.constant, |all, &(_, factor)| all | factor).trailing_zeros()
    }

    fn summands(&self, id: UnknownId) -> Summands {
        match &self.unknowns[id.0] {
            Derivation::Sum(summands) => Summands::from_slice(summands),
            _ => smallvec![(id, 1)],
        }
    }

    fn sum(&mut self, summands: Summands) -> UnknownId {
        match summands[..] {
            [(only, 1)] => only,
            _ => self.intern(Derivation::Sum(summands)),
        }
    }

    fn intern(&mut self, derivation: Derivation) -> UnknownId {
        UnknownId(self.unknowns.insert_full(derivation).0)
    }
}

/// Sorts summands, adds up the factors of each unknown, and drops those that come to nothing.
fn collected(mut summands: Summands, bits: u32) -> Summands {
    summands.sort_by_key(|&(id, _)| id);
    let total = |alike: &[(UnknownId, u128)]| {
        (alike[0].0, truncate(alike.iter().fold(0, |total: u128, &(_, factor)| total.wrapping_add(factor)), bits))
    };
    summands.chunk_by(|a, b| a.0 == b.0).map(total).filter(|&(id, factor)| id != NOTHING && factor != 0).collect()
}
