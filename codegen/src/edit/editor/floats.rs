//! Floating-point operators in terms of those that every machine with floats has.

use super::{Editor, ones};
use crate::ir::{Extension, Value};
use fascine_isa::Operator::{self, *};
use fascine_isa::{Condition, FloatCondition, Type};

impl Editor<'_> {
    /// Gives nothing for an operator on integers alone.
    pub fn expand_float(&mut self, operator: Operator, ty: Type, operands: &[Value]) -> Option<Value> {
        let (a, b) = (operands[0], operands[operands.len() - 1]);
        Some(match operator {
            FNeg | FAbs => {
                let (bits, magnitude) = (self.bits_of(a), ones(ty.bits() - 1));
                let changed =
                    if operator == FNeg { self.with(Xor, bits, !magnitude) } else { self.with(And, bits, magnitude) };
                self.compute(Bitcast, ty, &[changed])
            }
            Select if ty.is_float() => {
                let arms = [operands[1], b].map(|arm| self.bits_of(arm));
                let chosen = self.select(a, arms[0], arms[1]);
                self.compute(Bitcast, ty, &[chosen])
            }
            FCompare(FloatCondition::Ne)
                if self.target.patterns().has(FCompare(FloatCondition::Eq), ty, self.ty(a)) =>
            {
                let equal = self.compute(FCompare(FloatCondition::Eq), ty, operands);
                self.with(Xor, equal, 1)
            }
            FCompare(condition) => {
                let [at_least, at_most] =
                    [[a, b], [b, a]].map(|both| self.compute(FCompare(FloatCondition::Ge), Type::I1, &both));
                let equal = self.apply(And, at_least, at_most);
                self.with(Xor, equal, condition == FloatCondition::Ne)
            }
            FloatToIntU if ty == Type::I32 => {
                let wide = self.compute(FloatToInt, Type::I64, &[a]);
                self.resize(wide, ty, Extension::Any)
            }
            IntToFloatU if self.widths_of(a).unsigned < 64 => {
                let wide = self.resize(a, Type::I64, Extension::Zero);
                self.compute(IntToFloat, ty, &[wide])
            }
            FloatToIntU => self.float_to_unsigned(a),
            IntToFloatU => self.unsigned_to_float(a, ty),
            _ => return None,
        })
    }

    fn bits_of(&mut self, float: Value) -> Value {
        self.compute(Bitcast, Type::Int(self.ty(float).bits() as u8), &[float])
    }

    /// A float from 2^63 up is converted less that, which is exact.
    fn float_to_unsigned(&mut self, float: Value) -> Value {
        let (ty, top) = (self.ty(float), 2_f64.powi(63));
        let top = self.number(ty, if ty == Type::F32 { (top as f32).to_bits().into() } else { top.to_bits().into() });
        let is_large = self.compute(FCompare(FloatCondition::Ge), Type::I1, &[float, top]);
        let reduced = self.apply(FSub, float, top);
        let [small, rest] = [float, reduced].map(|float| self.compute(FloatToInt, Type::I64, &[float]));
        let large = self.with(Xor, rest, i64::MIN);
        self.select(is_large, large, small)
    }

    /// An integer from 2^63 up is halved, keeping its lowest bit so that it rounds as the whole would.
    fn unsigned_to_float(&mut self, integer: Value, ty: Type) -> Value {
        let (half, lowest) = (self.with(ShrU, integer, 1), self.with(And, integer, 1));
        let halved = self.apply(Or, half, lowest);
        let [small, half] = [integer, halved].map(|integer| self.compute(IntToFloat, ty, &[integer]));
        let (is_large, large) = (self.compare_with_zero(Condition::Lt, integer), self.apply(FAdd, half, half));
        self.select(is_large, large, small)
    }
}
