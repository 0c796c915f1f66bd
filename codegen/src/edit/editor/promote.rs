//! Arithmetic on an integer that no register fits, done in the next wider one, its *container*.
//!
//! Each such value becomes the truncation of its container, by an operation that is in no block. The container's upper
//! bits are unspecified: an operator that reads them asks for an extension, which the simplifier drops if it is known
//! to be there.

use super::{Editor, is_shift, ones};
use crate::ir::{Extension, Op, Opcode, Value};
use crate::machine::container_of;
use fascine_isa::Operator::{self, *};
use fascine_isa::{Type, sign_extend};
use smallvec::SmallVec;

/// How an operator needs the upper bits of its operands. Of a shift, this is about the first operand.
pub(crate) fn extension_for(operator: Operator) -> Extension {
    match operator {
        Div | Rem | Shr | Min | Max | Abs | MulHigh | AddSat | SubSat | SignExtend | IntToFloat => Extension::Sign,
        Compare(condition) if condition.is_signed() => Extension::Sign,
        Add | Sub | Mul | And | Or | Xor | Shl | Select | Truncate | ExtendFrom(_) => Extension::Any,
        ByteSwap | TrailingZeros => Extension::Any,
        _ => Extension::Zero,
    }
}

impl Editor<'_> {
    /// Takes a computing operation that the machine lacks one step towards those that it has.
    pub fn reduce(&mut self, op: Op, operator: Operator) {
        let (ty, mut operands) = (self.ty(self.function.result(op)), self.operands(op));
        let from = self.ty(operands[usize::from(operator == Select)]);
        let is_narrow = |ty| container_of(ty) != ty;
        let value = match operator {
            _ if is_shift(operator) && self.ty(operands[1]) != Type::I32 => {
                if operator == RotateLeft && !ty.bits().is_power_of_two() && self.ty(operands[1]).bits() > 32 {
                    operands[1] = self.with(RemU, operands[1], ty.bits());
                }
                operands[1] = self.resize(operands[1], Type::I32, Extension::Zero);
                self.compute(operator, ty, &operands)
            }
            // This is the form that every `i128` takes, and only its halves are ever read.
            Compose if ty == Type::I128 => return,
            RotateLeft | Compose | HighHalf => self.expand(operator, ty, &operands),
            Truncate if ty == Type::I1 && !is_narrow(from) => self.expand(operator, ty, &operands),
            _ if is_narrow(from) || (is_narrow(ty) && !matches!(operator, Compare(_))) => {
                let wide = self.promote(operator, ty, from, &operands);
                self.narrowed(wide, ty)
            }
            _ => self.expand(operator, ty, &operands),
        };
        self.replace(op, value);
    }

    /// The value of type `ty` that a container holds.
    pub fn narrowed(&mut self, container: Value, ty: Type) -> Value {
        if self.is_legal(ty) || self.ty(container) == ty {
            return self.resize(container, ty, Extension::Any);
        }
        let op = self.create(Opcode::Compute(Truncate), Some(ty), &[container]);
        self.function.result(op)
    }

    /// The container of a value whose definition has been visited.
    pub fn widened(&mut self, value: Value, extension: Extension) -> Value {
        let ty = self.ty(value);
        let (bits, wide) = (ty.bits(), container_of(ty));
        let container = match self.function.as_number(value) {
            _ if wide == ty => return value,
            Some(number) => self.number(wide, number as i128),
            None if self.is_legal(ty) => self.compute(ZeroExtend, wide, &[value]),
            None => self.view(value).expect("a promoted value is a truncation").1,
        };
        match extension {
            Extension::Any => container,
            Extension::Zero => self.with(And, container, ones(bits)),
            Extension::Sign => self.compute(ExtendFrom(bits as u8), wide, &[container]),
        }
    }

    /// Gives the result's container; of a comparison, the result itself.
    fn promote(&mut self, operator: Operator, ty: Type, from: Type, operands: &[Value]) -> Value {
        let extension = match (operator, extension_for(operator)) {
            // Equality and unsigned order survive either extension, so take the one that costs nothing.
            (Compare(_), _) if operands.iter().all(|&operand| self.is_sign_extended(operand)) => Extension::Sign,
            (_, extension) => extension,
        };
        let mut wide: SmallVec<[Value; 3]> = SmallVec::new();
        for (index, &operand) in operands.iter().enumerate() {
            wide.push(match self.function.as_number(operand) {
                _ if operator == Select && index == 0 => operand,
                // A small negative immediate is shorter than its unsigned twin.
                Some(number) if matches!(operator, Add | Mul | Xor) => {
                    self.number(container_of(from), sign_extend(number, from.bits()))
                }
                _ => self.widened(operand, extension),
            });
        }
        let (bits, container, a) = (ty.bits(), container_of(ty), wide[0]);
        let spare = container.bits() - bits;
        match operator {
            Compare(condition) => self.compare(condition, a, wide[1]),
            ZeroExtend | SignExtend | Truncate => self.resize(a, container, extension),
            LeadingZeros => {
                let count = self.compute(operator, container, &[a]);
                self.with(Sub, count, spare)
            }
            TrailingZeros => {
                let bounded = self.with(Or, a, 1_i128 << bits);
                self.compute(operator, container, &[bounded])
            }
            ByteSwap => {
                let swapped = self.compute(operator, container, &[a]);
                self.with(ShrU, swapped, spare)
            }
            MulHigh | MulHighU => {
                let at_top = self.with(Shl, a, spare);
                self.apply(operator, at_top, wide[1])
            }
            AddSat | AddSatU | SubSat | SubSatU => self.clamped(operator, bits, a, wide[1]),
            _ => self.compute(operator, container, &wide),
        }
    }

    /// The container has a spare bit, so it holds the exact result.
    fn clamped(&mut self, operator: Operator, bits: u32, a: Value, b: Value) -> Value {
        let exact = self.apply(if matches!(operator, AddSat | AddSatU) { Add } else { Sub }, a, b);
        match operator {
            AddSatU => self.with(MinU, exact, ones(bits)),
            SubSatU => self.with(Max, exact, 0),
            _ => {
                let at_most = self.with(Min, exact, ones(bits - 1));
                self.with(Max, at_most, !ones(bits - 1))
            }
        }
    }

    fn is_sign_extended(&mut self, value: Value) -> bool {
        let bits = self.ty(value).bits();
        self.function.as_number(value).is_some()
            || matches!(self.view(value), Some((Truncate, container, _)) if self.widths_of(container).signed <= bits)
    }
}
