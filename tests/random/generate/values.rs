//! Constants, operators and variables.

use super::{Generator, Platform};
use fascine::{Condition, FloatCondition, Operator, Operator::*, Type, Value};
use std::cmp::Ordering;

impl Generator<'_> {
    pub fn ty(&mut self) -> Type {
        self.dice.pick(&self.style.types)
    }

    pub fn integer_type(&mut self) -> Type {
        Some(self.ty()).filter(|ty| ty.is_int()).unwrap_or(Type::I32)
    }

    /// Mostly the numbers at which rewrites and encodings change.
    pub fn number(&mut self, bits: u32) -> i128 {
        let power = 1i128 << self.dice.below(bits);
        let random = i128::from(self.dice.bits()) << 64 | i128::from(self.dice.bits());
        let (small, least) = (self.dice.below(12).into(), -1 << (bits - 1));
        let magnitude =
            self.dice.pick(&[0, 1, small, small, power, power.wrapping_sub(1), least, !least, random, random >> 100]);
        if self.dice.one_in(4) { magnitude.wrapping_neg() } else { magnitude }
    }

    pub fn constant(&mut self, ty: Type) -> Value {
        let bits = self.bits_of(ty);
        self.b.constant(ty, bits)
    }

    pub fn bits_of(&mut self, ty: Type) -> i128 {
        let ordinary = self.number(32) as i32 as f64 / self.dice.pick(&[1.0, 1.0, 8.0, 1e3, 1e-9]);
        let special = self.dice.pick(&[0.0, -0.0, 1.0, -1.0, 0.5, 2.0, f64::INFINITY, f64::NAN, 1e-42, 3e38]);
        let float = if self.dice.one_in(3) { special } else { ordinary };
        match ty {
            Type::F32 => (float as f32).to_bits().into(),
            Type::F64 => float.to_bits().into(),
            _ => self.number(ty.bits()),
        }
    }

    /// A value of a type: most often a recent one, and sometimes a constant.
    pub fn value(&mut self, ty: Type) -> Value {
        let known: Vec<Value> = self.values.iter().copied().filter(|&value| self.b.type_of(value) == ty).collect();
        match self.dice.below(8) {
            0 | 1 => self.constant(ty),
            _ if known.is_empty() => self.loaded(ty),
            2..=4 => self.dice.pick(&known[known.len().saturating_sub(2)..]),
            _ => self.dice.pick(&known),
        }
    }

    pub fn values_of(&mut self, types: &[Type]) -> Vec<Value> {
        types.iter().map(|&ty| self.value(ty)).collect()
    }

    /// Up to `most` types.
    pub fn types(&mut self, most: u32) -> Vec<Type> {
        (0..self.dice.between(0, most)).map(|_| self.ty()).collect()
    }

    pub fn condition(&mut self) -> Value {
        let ty = self.ty();
        let compares =
            |operator: &Operator| matches!((operator, ty.is_float()), (Compare(_), false) | (FCompare(_), true));
        let operator =
            self.dice.pick(&Operator::NAMES.iter().map(|named| named.0).filter(compares).collect::<Vec<_>>());
        let operands = self.values_of(&[ty, ty]);
        if self.dice.one_in(5) { self.value(Type::I1) } else { self.b.compute(operator, &operands) }
    }

    /// An unsigned integer below a bound, as an `i32`.
    pub fn below(&mut self, bound: u32) -> Value {
        let value = self.value(Type::I32);
        if bound.is_power_of_two() { self.with_i32(And, value, bound - 1) } else { self.with_i32(RemU, value, bound) }
    }

    pub fn resize(&mut self, value: Value, ty: Type) -> Value {
        match self.b.type_of(value).bits().cmp(&ty.bits()) {
            Ordering::Less => self.b.convert(ZeroExtend, ty, value),
            Ordering::Equal => value,
            Ordering::Greater => self.b.convert(Truncate, ty, value),
        }
    }

    /// Applies any operator at any types that it accepts, so that a new operator is tested as soon as it has a name.
    pub fn compute(&mut self) {
        let (first, second) = (self.ty(), self.ty());
        let any = self.dice.pick(Operator::NAMES).0;
        let common = self
            .dice
            .pick(&[Add, Add, Sub, Mul, And, Or, Xor, Shl, Shr, ShrU, Select, ZeroExtend, SignExtend, Truncate]);
        let extend = ExtendFrom(self.dice.below(first.bits()) as u8);
        let operator = if self.dice.one_in(40) { extend } else { self.dice.pick(&[any, any, common]) };
        match self.apply(operator, first, second) {
            Some(value) => self.values.push(value),
            None => self.compute(),
        }
    }

    /// Applies an operator in one of the ways that two types allow, if there is any.
    pub fn apply(&mut self, operator: Operator, first: Type, second: Type) -> Option<Value> {
        let related = match operator {
            Compose | HighHalf => Type::int(2 * first.bits()).unwrap_or(first),
            Bitcast => Type::Int(first.bits() as u8),
            _ => second,
        };
        let mut shapes = Vec::new();
        for result in [first, related, Type::I1] {
            for a in [first, related] {
                let operands = [vec![a], vec![a, a], vec![a, second], vec![Type::I1, a, a]];
                shapes.extend(
                    operands.into_iter().filter(|types| operator.accepts(result, types)).map(|types| (result, types)),
                );
            }
        }
        if shapes.is_empty() {
            return None;
        }
        let (result, types) = self.dice.pick(&shapes);
        let mut operands = self.values_of(&types);
        let last = operands.len() - 1;
        operands[last] = self.made_safe(operator, result, operands[last]);
        if operator == Select {
            operands[0] = self.condition();
        }
        let value = match operator.implied_type(&types) {
            Some(_) => self.b.compute(operator, &operands),
            None => self.b.convert(operator, result, operands[0]),
        };
        if self.style.platform != Platform::Core && matches!(operator, FAdd | FSub | FMul | FDiv | FSqrt | FloatResize)
        {
            let (is_nan, one_nan) =
                (self.b.compute(FCompare(FloatCondition::Unordered), &[value; 2]), self.b.constant(result, -1));
            return Some(self.b.compute(Select, &[is_nan, one_nan, value]));
        }
        Some(value)
    }

    /// A last operand with which an operator neither traps nor gives an unspecified value.
    fn made_safe(&mut self, operator: Operator, result: Type, operand: Value) -> Value {
        let ty = self.b.type_of(operand);
        let (allowed, otherwise) = match operator {
            Shl | Shr | ShrU if self.dice.one_in(2) => {
                return self.b.constant(ty, self.dice.below(result.bits()).into());
            }
            Shl | Shr | ShrU if ty.bits() <= result.bits().ilog2() => return operand,
            Shl | Shr | ShrU => {
                let width = self.b.constant(ty, result.bits().into());
                return self.b.compute(RemU, &[operand, width]);
            }
            Div | Rem if self.style.platform == Platform::X86 && [32, 64].contains(&ty.bits()) => {
                let one = self.b.constant(ty, 1);
                if self.dice.one_in(2) {
                    let number = Some(self.number(ty.bits())).filter(|number| !matches!(*number as i32, 0 | -1));
                    return self.b.constant(ty, number.unwrap_or(1 << (ty.bits() - 1)));
                }
                let next = self.b.compute(Add, &[operand, one]);
                (self.b.compute(Compare(Condition::GtU), &[next, one]), one)
            }
            _ if operator.can_trap() && self.dice.one_in(2) => {
                let number = Some(self.number(ty.bits())).filter(|number| number << (128 - ty.bits()) != 0);
                return self.b.constant(ty, number.unwrap_or(7));
            }
            _ if operator.can_trap() => {
                let zero = self.b.constant(ty, 0);
                (self.b.compute(Compare(Condition::Ne), &[operand, zero]), self.b.constant(ty, 1))
            }
            FloatToInt | FloatToIntU => {
                let limit = 2f64.powi(result.bits() as i32 - i32::from(operator == FloatToInt));
                let limit = if ty == Type::F32 { self.b.f32(limit as f32) } else { self.b.f64(limit) };
                let magnitude = self.b.compute(FAbs, &[operand]);
                let fits = self.b.compute(FCompare(FloatCondition::Lt), &[magnitude, limit]);
                let (kept, zero) = (if operator == FloatToInt { operand } else { magnitude }, self.b.constant(ty, 0));
                return self.b.compute(Select, &[fits, kept, zero]);
            }
            _ => return operand,
        };
        self.b.compute(Select, &[allowed, operand, otherwise])
    }

    /// The trees that single instructions cover, which chance alone seldom builds.
    pub fn idiom(&mut self) {
        let [a, b, c] = [(); 3].map(|()| self.value(Type::I32));
        let value = match self.dice.below(4) {
            0 => {
                let product = self.b.compute(Mul, &[a, b]);
                self.b.compute(self.dice.pick(&[Add, Sub]), &[c, product])
            }
            1 => {
                let extensions = [self.dice.pick(&[SignExtend, ZeroExtend]); 2];
                let extensions = if self.dice.one_in(5) { [SignExtend, ZeroExtend] } else { extensions };
                let wide =
                    [(extensions[0], a), (extensions[1], b)].map(|(extend, x)| self.b.convert(extend, Type::I64, x));
                let (product, sum) = (self.b.compute(Mul, &wide), self.value(Type::I64));
                self.b.compute(Add, &[product, sum])
            }
            2 => {
                let shift = self.dice.between(1, 4);
                let scaled = self.with_i32(Shl, a, shift);
                self.b.compute(Add, &[b, scaled])
            }
            _ => {
                let mask = if self.dice.one_in(2) { self.with_i32(Xor, b, u32::MAX) } else { b };
                let (masked, condition) =
                    (self.b.compute(And, &[a, mask]), self.dice.pick(&[Condition::Eq, Condition::Ne]));
                self.with_i32(Compare(condition), masked, 0)
            }
        };
        self.values.push(value);
    }

    pub fn assign(&mut self) {
        let variable = self.dice.pick(&self.variables);
        let old = self.b.get(variable);
        let ty = self.b.type_of(old);
        if !self.frozen && self.dice.one_in(2) {
            let new = self.value(ty);
            self.b.set(variable, new);
        }
        self.values.push(old);
    }

    /// More live values than some machines have registers.
    pub fn crowd(&mut self) {
        for _ in 0..self.dice.between(4, 24) {
            let ty = self.ty();
            let value = if self.dice.one_in(4) { self.condition() } else { self.loaded(ty) };
            self.values.push(value);
        }
    }
}
