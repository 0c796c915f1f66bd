//! Integers and addresses as sums of unknowns, and the operations that compute such sums.
//!
//! A sum wraps at the width of its type, so it needs no promise about overflow. A term is one unknown or the product of
//! two, which is enough for `row * width`. Portable operations and rows are read alike, through their operators.

use crate::Target;
use crate::ir::{Constant, Function, Op, Opcode, Operand, Slot, Stage, Symbol, Value};
use fascine_isa::{Effect, Expr, Operator, Type, sign_extend};
use smallvec::{SmallVec, smallvec};

/// Longer sums count as unknowns, which bounds the work on each operation.
const MOST_TERMS: usize = 6;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Unknown {
    Symbol(Symbol),
    Slot(Slot),
    Value(Value),
    /// Out of SSA form: a result of an operation, by its index.
    Result(Op, u8),
}

/// An unknown, or two in rising order.
pub(crate) type Product = (Unknown, Option<Unknown>);

#[derive(Debug, PartialEq, Eq, Hash)]
pub(crate) struct Linear {
    /// Sorted, and no factor is zero.
    pub terms: SmallVec<[(Product, i64); 2]>,
    /// Like the factors, sign-extended from `bits`.
    pub constant: i64,
    pub bits: u32,
}

impl Clone for Linear {
    /// A `SmallVec` clones its items one by one, and sums are cloned very often.
    fn clone(&self) -> Linear {
        Linear { terms: SmallVec::from_slice(&self.terms), ..*self }
    }
}

impl Linear {
    pub fn number(constant: i64, bits: u32) -> Linear {
        Linear { terms: SmallVec::new(), constant: wrap(constant, bits), bits }
    }

    pub fn unknown(unknown: Unknown, bits: u32) -> Linear {
        Linear { terms: smallvec![((unknown, None), 1)], constant: 0, bits }
    }

    pub fn as_number(&self) -> Option<i64> {
        self.terms.is_empty().then_some(self.constant)
    }

    pub fn unknowns(&self) -> impl Iterator<Item = Unknown> {
        self.terms.iter().flat_map(|&((first, second), _)| [Some(first), second]).flatten()
    }

    #[must_use]
    pub fn offset(mut self, by: i64) -> Linear {
        self.constant = wrap(self.constant.wrapping_add(by), self.bits);
        self
    }

    /// `self + factor * other`
    #[must_use]
    pub fn plus(mut self, factor: i64, other: &Linear) -> Linear {
        other.terms.iter().for_each(|&(product, times)| self.add_term(product, times.wrapping_mul(factor)));
        self.offset(other.constant.wrapping_mul(factor))
    }

    #[must_use]
    pub fn scaled(&self, factor: i64) -> Linear {
        Linear::number(0, self.bits).plus(factor, self)
    }

    /// `None` if a term would have three unknowns.
    pub fn times(&self, other: &Linear) -> Option<Linear> {
        let mut product = other.scaled(self.constant);
        for &(term, factor) in &self.terms {
            product.add_term(term, factor.wrapping_mul(other.constant));
            for &(other_term, other_factor) in &other.terms {
                let ((a, None), (b, None)) = (term, other_term) else { return None };
                product.add_term((a.min(b), Some(a.max(b))), factor.wrapping_mul(other_factor));
            }
        }
        Some(product)
    }

    /// The number that `other` must be moved by to give this sum, if it is one.
    pub fn distance_from(&self, other: &Linear) -> Option<i64> {
        (self.terms == other.terms).then(|| wrap(self.constant.wrapping_sub(other.constant), self.bits))
    }

    /// How many low bits are zero whatever the unknowns are.
    pub fn trailing_zeros(&self) -> u32 {
        self.terms.iter().fold(self.constant, |all, &(_, factor)| all | factor).trailing_zeros().min(self.bits)
    }

    fn add_term(&mut self, product: Product, factor: i64) {
        let index = self.terms.binary_search_by_key(&product, |term| term.0).unwrap_or_else(|index| {
            self.terms.insert(index, (product, 0));
            index
        });
        self.terms[index].1 = wrap(self.terms[index].1.wrapping_add(factor), self.bits);
        if self.terms[index].1 == 0 {
            self.terms.remove(index);
        }
    }
}

fn wrap(number: i64, bits: u32) -> i64 {
    sign_extend(number as u128, bits) as i64
}

/// Reads operations as sums. `known` gives the sum for a value that is not a constant.
pub(crate) struct SumReader<'a, F> {
    pub function: &'a Function,
    pub target: &'a Target,
    pub known: F,
}

/// The width of a type that the machine computes addresses or counts in.
pub(crate) fn word_bits(ty: Type, target: &Target) -> Option<u32> {
    let ty = ty.resolved(target.isa().abi.pointer);
    (ty == Type::I32 || ty == target.isa().abi.pointer).then(|| ty.bits())
}

impl<F: Fn(Value, u32) -> Linear> SumReader<'_, F> {
    pub fn value(&self, value: Value) -> Option<Linear> {
        let Some(bits) = word_bits(self.function.ty(value), self.target) else {
            // After selection, an integer and a float with the same bits are one constant.
            let op = self.function.definition(value).filter(|&op| self.target.is_constant(self.function, op))?;
            let Opcode::Machine(row) = self.function[op].opcode else { return None };
            return self
                .tree(op, &self.target.isa()[row].outputs[0].value)
                .filter(|_| self.function.stage == Stage::Selected);
        };
        match self.function.as_constant(value) {
            None => Some((self.known)(value, bits)),
            Some(Constant::Bits(number)) => Some(Linear::number(number as i64, bits)),
            Some(Constant::Symbol(symbol, offset)) => self.operand(Operand::Symbol(symbol, offset), bits),
            Some(Constant::Slot(slot, offset)) => self.operand(Operand::Slot(slot, offset), bits),
            Some(Constant::Table(_)) => None,
        }
    }

    /// The result at an index, if it is a sum of the sources.
    pub fn result(&self, op: Op, index: usize) -> Option<Linear> {
        let function = self.function;
        let bits = word_bits(function.ty(function.results(op)[index].value()?), self.target)?;
        let source = |index: usize| self.operand(*function.sources(op).get(index)?, bits);
        let sum = match function[op].opcode {
            Opcode::Copy => source(index),
            Opcode::Compute(operator) => apply(operator, source),
            Opcode::Machine(row) => self.tree(op, &self.target.isa()[row].outputs.get(index)?.value),
            _ => None,
        };
        sum.filter(|sum| sum.bits == bits && sum.terms.len() <= MOST_TERMS)
    }

    /// Where a load or a store starts.
    pub fn address(&self, op: Op) -> Option<Linear> {
        match self.function[op].opcode {
            Opcode::Load | Opcode::Store => self.value(self.function.source(op, 0)),
            Opcode::Machine(row) => match (&self.target.isa()[row].effect, self.target.isa()[row].load()) {
                (Effect::Store { address, .. }, _) => self.tree(op, address),
                (_, Some(Expr::Load { address, .. })) => self.tree(op, address),
                _ => None,
            },
            _ => None,
        }
    }

    /// A part of the row of a machine operation.
    pub fn tree(&self, op: Op, tree: &Expr) -> Option<Linear> {
        let bits = word_bits(tree.ty(), self.target)?;
        match tree {
            Expr::Input(index, _) => self.operand(self.function.sources(op)[usize::from(*index)], bits),
            Expr::Const(number, _) => Some(Linear::number(*number as i64, bits)),
            Expr::Apply(operator, _, operands) => apply(*operator, |index| self.tree(op, &operands[index])),
            _ => None,
        }
    }

    fn operand(&self, operand: Operand, bits: u32) -> Option<Linear> {
        match operand {
            Operand::Value(value) | Operand::Pinned(value, _) => self.value(value),
            Operand::Imm(number) => Some(Linear::number(number, bits)),
            Operand::Symbol(symbol, offset) => {
                Some(Linear::unknown(Unknown::Symbol(symbol), bits).offset(offset.into()))
            }
            // The slot that goes with the frame register stands for both.
            Operand::Frame => Some(Linear::number(0, bits)),
            Operand::Slot(slot, offset) => Some(Linear::unknown(Unknown::Slot(slot), bits).offset(offset.into())),
            Operand::Reg(_) | Operand::Table(_) => None,
        }
    }
}

fn apply(operator: Operator, operand: impl Fn(usize) -> Option<Linear>) -> Option<Linear> {
    use Operator::*;
    let (a, b) = match operator {
        PtrToInt | IntToPtr => return operand(0),
        Add | Offset | Sub | Mul | Shl | Or | Xor => (operand(0)?, operand(1)?),
        _ => return None,
    };
    match (operator, b.as_number()) {
        (Shl, Some(amount)) if (0..a.bits.into()).contains(&amount) => Some(a.scaled(1 << amount)),
        _ if a.bits != b.bits => None,
        (Add | Offset, _) => Some(a.plus(1, &b)),
        (Sub, _) => Some(a.plus(-1, &b)),
        (Mul, _) => a.times(&b),
        (Xor, Some(-1)) => Some(b.plus(-1, &a)),
        (Or | Xor, Some(low)) if (low as u64).unbounded_shr(a.trailing_zeros()) == 0 => Some(a.offset(low)),
        _ => None,
    }
}

/// How many bytes a load or a store touches.
pub(crate) fn bytes_touched(function: &Function, target: &Target, op: Op) -> Option<u8> {
    let whole = |value| function.ty(value).resolved(target.isa().abi.pointer).bytes() as u8;
    match function[op].opcode {
        Opcode::Load | Opcode::Store if function[op].access.narrow > 0 => Some(function[op].access.narrow),
        Opcode::Load => Some(whole(function.result(op))),
        Opcode::Store => Some(whole(function.source(op, 1))),
        Opcode::Machine(row) => target.facts(row).memory.map(|memory| memory.bytes),
        _ => None,
    }
}
