//! Short ways to write the small expansions that instructions and intrinsics need.

use crate::constant::Constant;
use fascine_codegen::{Builder, Condition, FloatCondition, Operator, Signature, Type, Value};
use smallvec::SmallVec;
use std::cmp::Ordering;

/// The scalars that stand for one LLVM value.
pub(crate) type Parts = SmallVec<[Value; 4]>;

pub(crate) trait Emit {
    fn bits_of(&mut self, value: Value) -> u32;
    /// A constant of the same type as `like`.
    fn like(&mut self, like: Value, bits: i128) -> Value;
    /// The float of the same type as `like` that is nearest to `value`.
    fn float_like(&mut self, like: Value, value: f64) -> Value;
    fn binary(&mut self, operator: Operator, a: Value, b: Value) -> Value;
    /// An operator with a constant second operand. One that changes nothing is left out.
    fn immediate(&mut self, operator: Operator, a: Value, b: i128) -> Value;
    fn compare(&mut self, condition: Condition, a: Value, b: Value) -> Value;
    fn compare_floats(&mut self, condition: FloatCondition, a: Value, b: Value) -> Value;
    fn select(&mut self, condition: Value, if_set: Value, if_clear: Value) -> Value;
    /// An integer truncated to a type, or widened to it by `extend`.
    fn resize(&mut self, value: Value, ty: Type, extend: Operator) -> Value;
    /// The same bits as a type that may be the one they have.
    fn reinterpret(&mut self, value: Value, ty: Type) -> Value;
    /// The same bits as an integer.
    fn as_bits(&mut self, value: Value) -> Value;
    /// The bits of some lanes, the first lowest, as `count` lanes of another type. Missing bits are zero.
    fn repack(&mut self, lanes: &[Value], count: usize, ty: Type) -> Parts;
    /// Calls the form of a C library function that its first argument requires.
    fn call_math(&mut self, name: &str, result: Type, arguments: &[Value]) -> Value;
    fn materialise(&mut self, constant: &Constant) -> Value;
}

impl Emit for Builder<'_> {
    fn bits_of(&mut self, value: Value) -> u32 {
        self.type_of(value).bits()
    }

    fn like(&mut self, like: Value, bits: i128) -> Value {
        let ty = self.type_of(like);
        self.constant(ty, bits)
    }

    fn float_like(&mut self, like: Value, value: f64) -> Value {
        let double = self.f64(value);
        match self.type_of(like) {
            Type::F32 => self.f32(value as f32),
            Type::F80 => self.convert(Operator::FloatResize, Type::F80, double),
            _ => double,
        }
    }

    fn binary(&mut self, operator: Operator, a: Value, b: Value) -> Value {
        self.compute(operator, &[a, b])
    }

    fn immediate(&mut self, operator: Operator, a: Value, b: i128) -> Value {
        if b == 0 && matches!(operator, Operator::Shl | Operator::Shr | Operator::ShrU | Operator::RotateLeft) {
            return a;
        }
        let b = self.like(a, b);
        self.binary(operator, a, b)
    }

    fn compare(&mut self, condition: Condition, a: Value, b: Value) -> Value {
        self.binary(Operator::Compare(condition), a, b)
    }

    fn compare_floats(&mut self, condition: FloatCondition, a: Value, b: Value) -> Value {
        self.binary(Operator::FCompare(condition), a, b)
    }

    fn select(&mut self, condition: Value, if_set: Value, if_clear: Value) -> Value {
        self.compute(Operator::Select, &[condition, if_set, if_clear])
    }

    fn resize(&mut self, value: Value, ty: Type, extend: Operator) -> Value {
        match self.bits_of(value).cmp(&ty.bits()) {
            Ordering::Less => self.convert(extend, ty, value),
            Ordering::Equal => value,
            Ordering::Greater => self.convert(Operator::Truncate, ty, value),
        }
    }

    fn reinterpret(&mut self, value: Value, ty: Type) -> Value {
        if self.type_of(value) == ty { value } else { self.convert(Operator::Bitcast, ty, value) }
    }

    fn as_bits(&mut self, value: Value) -> Value {
        let ty = Type::Int(self.bits_of(value) as u8);
        self.reinterpret(value, ty)
    }

    fn repack(&mut self, lanes: &[Value], count: usize, ty: Type) -> Parts {
        let lanes: Parts = lanes.iter().map(|&lane| self.as_bits(lane)).collect();
        let (from, to) = (self.bits_of(lanes[0]) as usize, ty.bits() as usize);
        let integer = Type::Int(to as u8);
        let gather = |index: usize| {
            let (low, mut gathered) = (index * to, None);
            for (source, &lane) in lanes.iter().enumerate().take((low + to).div_ceil(from)).skip(low / from) {
                let piece = self.immediate(Operator::ShrU, lane, low.saturating_sub(source * from) as i128);
                let piece = self.resize(piece, integer, Operator::ZeroExtend);
                let piece = self.immediate(Operator::Shl, piece, (source * from).saturating_sub(low) as i128);
                gathered = Some(gathered.map_or(piece, |below| self.binary(Operator::Or, below, piece)));
            }
            let gathered = gathered.unwrap_or_else(|| self.constant(integer, 0));
            self.reinterpret(gathered, ty)
        };
        (0..count).map(gather).collect()
    }

    fn call_math(&mut self, name: &str, result: Type, arguments: &[Value]) -> Value {
        let suffix = match self.type_of(arguments[0]) {
            Type::F32 => "f",
            Type::F80 => "l",
            _ => "",
        };
        let symbol = self.module().symbol(&format!("{name}{suffix}"));
        let callee = self.address(symbol, 0);
        let signature = Signature::new().result(result);
        let signature =
            arguments.iter().fold(signature, |signature, &argument| signature.param(self.type_of(argument)));
        self.call(callee, &signature, arguments)[0]
    }

    fn materialise(&mut self, constant: &Constant) -> Value {
        match *constant {
            Constant::Bits(ty, bits) => self.constant(ty, bits as i128),
            Constant::Address(symbol, addend) => match addend.try_into() {
                Ok(near) => self.address(symbol, near),
                Err(_) => {
                    let (base, far) = (self.address(symbol, 0), self.constant(Type::I64, addend.into()));
                    self.binary(Operator::Offset, base, far)
                }
            },
            Constant::Computed(operator, ty, ref operands) => {
                let operands: Parts = operands.iter().map(|operand| self.materialise(operand)).collect();
                match operands[..] {
                    [operand] => self.convert(operator, ty, operand),
                    _ => self.compute(operator, &operands),
                }
            }
        }
    }
}
