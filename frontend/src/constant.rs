//! Constants and constant expressions, for initialisers and operands alike.
//!
//! `undef` and `poison` are zero, so every use of one sees the same bits.

use crate::error::{Result, deeper, fail};
use crate::globals::{Global, Globals};
use crate::lexer::{Lexer, unescape};
use crate::lookahead::block_address;
use crate::operators;
use crate::types::{Kind, Ty, Types};
use fascine_codegen::{Module, Operator, Symbol, Type};

/// A scalar constant.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Constant {
    /// Zero above the type's width.
    Bits(Type, u128),
    Address(Symbol, i64),
    /// Arithmetic on an address, which only the linker or the running program can do.
    Computed(Operator, Type, Vec<Constant>),
}

impl Constant {
    pub fn ty(&self) -> Type {
        match *self {
            Constant::Bits(ty, _) | Constant::Computed(_, ty, _) => ty,
            Constant::Address(..) => Type::Ptr,
        }
    }
}

/// Takes the pieces of a constant in the order of their offsets.
pub(crate) trait Sink {
    fn scalar(&mut self, offset: u64, constant: Constant) -> Result<()>;
    fn bytes(&mut self, offset: u64, bytes: &[u8]);
    fn zero(&mut self, types: &mut Types, ty: Ty) -> Result<()>;
}

/// Gathers a value's parts.
impl Sink for Vec<Constant> {
    fn scalar(&mut self, _: u64, constant: Constant) -> Result<()> {
        self.push(constant);
        Ok(())
    }

    fn bytes(&mut self, _: u64, bytes: &[u8]) {
        self.extend(bytes.iter().map(|&byte| Constant::Bits(Type::I8, byte.into())));
    }

    fn zero(&mut self, types: &mut Types, ty: Ty) -> Result<()> {
        types.for_each_part(ty, |part| self.push(Constant::Bits(part, 0)))
    }
}

pub(crate) struct ConstantReader<'r, 't> {
    pub text: &'r mut Lexer<'t>,
    pub types: &'r mut Types<'t>,
    pub globals: &'r mut Globals<'t>,
    pub module: &'r mut Module,
}

impl ConstantReader<'_, '_> {
    /// Reads a constant of any type.
    pub fn read(&mut self, ty: Ty, sink: &mut impl Sink) -> Result<()> {
        self.read_at(ty, 0, sink, 0)
    }

    pub fn read_scalar(&mut self, ty: Type) -> Result<Constant> {
        self.scalar(ty, 0)
    }

    fn read_at(&mut self, ty: Ty, offset: u64, sink: &mut impl Sink, depth: u32) -> Result<()> {
        let start = self.text.offset();
        if let Ty::Scalar(scalar) = ty {
            return sink.scalar(offset, self.scalar(scalar, depth)?).map_err(|fault| fault.or_at(start));
        }
        if self.text.at_number() && self.types.wide_bits(ty).is_some() {
            let parts = self.types.parts(ty)?;
            let limbs = self.text.keyword("an integer", |word| limbs(word, parts.len()))?;
            let mut each = parts.iter().zip(limbs);
            return each.try_for_each(|(part, limb)| sink.scalar(offset + part.0, self.number(part.1, limb.into())));
        }
        match (self.text.word(), self.types.kind(ty)) {
            ("zeroinitializer" | "undef" | "poison", _) => sink.zero(self.types, ty),
            ("c", Some(&Kind::Array(length, Ty::Scalar(Type::I8)))) => {
                let bytes = unescape(self.text.string()?);
                if bytes.len() as u64 != length {
                    fail!(at start, "this string has {} bytes, and its type has {length}", bytes.len());
                }
                sink.bytes(offset, &bytes);
                Ok(())
            }
            ("splat", Some(Kind::Vector(..))) => {
                let (_, lane) = self.types.lanes(ty)?;
                self.text.expect(b'(')?;
                self.expect_type(Ty::Scalar(lane))?;
                let constant = self.scalar(lane, deeper(depth)?)?;
                self.text.expect(b')')?;
                self.types.parts(ty)?.iter().try_for_each(|part| sink.scalar(offset + part.0, constant.clone()))
            }
            ("bitcast", Some(Kind::Vector(..))) => {
                let (lanes, parts) = (self.bitcast(ty, deeper(depth)?)?, self.types.parts(ty)?);
                parts.iter().zip(lanes).try_for_each(|(part, lane)| sink.scalar(offset + part.0, lane))
            }
            (_, Some(Kind::Unsupported(name, _))) => fail!(at start, "the type `{name}` is not supported"),
            ("", _) => self.members(ty, offset, sink, deeper(depth)?),
            (word, _) => fail!(at start, "`{word}` as a constant `{}` is not supported", self.types.describe(ty)),
        }
    }

    fn members(&mut self, ty: Ty, offset: u64, sink: &mut impl Sink, depth: u32) -> Result<()> {
        let start = self.text.offset();
        let (open, close, packed) = match self.types.kind(ty) {
            Some(Kind::Array(..)) => (b'[', b']', false),
            Some(Kind::Vector(..)) => (b'<', b'>', false),
            Some(&Kind::Struct { packed, .. }) => (b'{', b'}', packed),
            _ => fail!(at start, "`{}` has no constants", self.types.describe(ty)),
        };
        if packed {
            self.text.expect(b'<')?;
        }
        self.text.expect(open)?;
        let mut count = 0;
        while self.text.next_item(count, close)? {
            let member = self.types.member(ty, count as u64).map_err(|fault| fault.or_at(self.text.offset()))?;
            self.expect_type(member.ty)?;
            self.read_at(member.ty, offset + member.offset, sink, depth)?;
            count += 1;
        }
        if self.types.member_count(ty) != Some(count as u64) {
            fail!(at start, "this constant has too few members for `{}`", self.types.describe(ty));
        }
        if packed { self.text.expect(b'>') } else { Ok(()) }
    }

    fn expect_type(&mut self, expected: Ty) -> Result<()> {
        let start = self.text.offset();
        let found = self.types.read(self.text)?;
        if found != expected {
            fail!(at start, "expected `{}`, found `{}`", self.types.describe(expected), self.types.describe(found));
        }
        Ok(())
    }

    fn scalar(&mut self, ty: Type, depth: u32) -> Result<Constant> {
        let start = self.text.offset();
        let constant = match self.text.peek() {
            b'0'..=b'9' | b'-' | b'+' => match ty {
                Type::F32 => Constant::Bits(ty, single_bits(self.text.float()?).into()),
                Type::F64 => Constant::Bits(ty, self.text.float()?.to_bits().into()),
                Type::F80 => {
                    let bits = |word: &str| {
                        u128::from_str_radix(word.strip_prefix("0xK")?, 16).ok().filter(|bits| bits >> 80 == 0)
                    };
                    Constant::Bits(ty, self.text.keyword("`0xK` and 20 hexadecimal digits", bits)?)
                }
                Type::Ptr => return Err(self.text.expected("a pointer")),
                _ => self.text.integer().map(|value| self.number(ty, value))?,
            },
            b'@' => {
                let name = self.text.name(b'@')?;
                Constant::Address(self.globals.symbol(self.module, Global::Named(name), start)?, 0)
            }
            b'b' if self.text.peek_word() == "blockaddress" => {
                let (function, block) = block_address(self.text)?;
                Constant::Address(self.globals.symbol(self.module, Global::Label(function, block), start)?, 0)
            }
            b'a'..=b'z' => match self.text.word() {
                "undef" | "poison" | "zeroinitializer" => Constant::Bits(ty, 0),
                "null" => Constant::Bits(Type::Ptr, 0),
                "false" => Constant::Bits(Type::I1, 0),
                "true" => Constant::Bits(Type::I1, 1),
                "dso_local_equivalent" | "no_cfi" => self.scalar(ty, deeper(depth)?)?,
                "bitcast" => self.bitcast(Ty::Scalar(ty), deeper(depth)?)?.remove(0),
                word => self.expression(word, deeper(depth)?).map_err(|fault| fault.or_at(start))?,
            },
            _ => return Err(self.text.expected("a value")),
        };
        if constant.ty() != ty {
            fail!(at start, "expected `{ty}`, found a constant of type `{}`", constant.ty());
        }
        Ok(constant)
    }

    fn typed_scalar(&mut self, depth: u32) -> Result<Constant> {
        let ty = self.types.read(self.text)?;
        self.scalar(self.types.scalar(ty)?, depth)
    }

    fn expression(&mut self, word: &str, depth: u32) -> Result<Constant> {
        operators::skip_flags(self.text)?;
        let operator = match word {
            "getelementptr" => return self.element_address(depth),
            "icmp" => Operator::Compare(operators::condition(self.text)?),
            "select" => Operator::Select,
            _ => match operators::binary(word).or_else(|| operators::conversion(word)) {
                Some(operator) => operator,
                None => fail!("the constant `{word}` is not supported"),
            },
        };
        self.text.expect(b'(')?;
        let mut operands = vec![self.typed_scalar(depth)?];
        while self.text.eat(b',') {
            operands.push(self.typed_scalar(depth)?);
        }
        let ty = match operator {
            Operator::Compare(_) => Type::I1,
            _ if self.text.eat_word("to") => self.types.read(self.text).and_then(|ty| self.types.scalar(ty))?,
            _ => operands[operands.len() - 1].ty(),
        };
        self.text.expect(b')')?;
        self.apply(operator, ty, operands)
    }

    /// Reads what follows `bitcast`, and gives the lanes of its result.
    fn bitcast(&mut self, ty: Ty, depth: u32) -> Result<Vec<Constant>> {
        self.text.expect(b'(')?;
        let from = self.types.read(self.text)?;
        let ((from_lanes, from_lane), (lanes, lane)) = (self.types.lanes(from)?, self.types.lanes(ty)?);
        let mut source = Vec::new();
        self.read_at(from, 0, &mut source, depth)?;
        self.text.expect_word("to")?;
        self.expect_type(ty)?;
        self.text.expect(b')')?;
        if from_lanes == lanes {
            return source.into_iter().map(|each| self.apply(Operator::Bitcast, lane, vec![each])).collect();
        }
        let mut bits = Vec::new();
        for each in source {
            let Constant::Bits(_, value) = each else { fail!("a `bitcast` that regroups an address is not supported") };
            bits.extend((0..from_lane.bits()).map(|bit| value >> bit & 1));
        }
        if bits.len() != lanes * lane.bits() as usize || from_lane == Type::Ptr || lane == Type::Ptr {
            fail!("`bitcast` does not convert `{}` to `{}`", self.types.describe(from), self.types.describe(ty));
        }
        let gather = |bits: &[u128]| Constant::Bits(lane, bits.iter().rfold(0, |high, bit| high << 1 | bit));
        Ok(bits.chunks(lane.bits() as usize).map(gather).collect())
    }

    fn element_address(&mut self, mut depth: u32) -> Result<Constant> {
        self.text.expect(b'(')?;
        let pointee = self.types.read(self.text)?;
        self.text.expect(b',')?;
        let mut address = self.typed_scalar(depth)?;
        let (word, mut outer) = (self.types.target.word(), None);
        while self.text.next_item(1, b')')? {
            depth = deeper(depth)?;
            operators::skip_flags(self.text)?;
            let index = self.typed_scalar(depth)?;
            let known = if let Constant::Bits(ty, bits) = index { Some(signed(bits as i128, ty.bits())) } else { None };
            let distance = match self.types.step(pointee, &mut outer, known)? {
                Step::Bytes(bytes) => self.number(word, bytes.into()),
                Step::Stride(stride) => {
                    let index = match index.ty().bits().cmp(&word.bits()) {
                        std::cmp::Ordering::Less => self.apply(Operator::SignExtend, word, vec![index])?,
                        std::cmp::Ordering::Equal => index,
                        std::cmp::Ordering::Greater => self.apply(Operator::Truncate, word, vec![index])?,
                    };
                    self.apply(Operator::Mul, word, vec![index, self.number(word, stride.into())])?
                }
            };
            address = self.apply(Operator::Offset, Type::Ptr, vec![address, distance])?;
        }
        Ok(address)
    }

    fn number(&self, ty: Type, value: i128) -> Constant {
        Constant::Bits(ty, value as u128 & (u128::MAX >> (128 - self.types.target.bits(ty))))
    }

    /// Applies an operator, now if the operands are known.
    fn apply(&self, operator: Operator, ty: Type, mut operands: Vec<Constant>) -> Result<Constant> {
        let types: Vec<Type> = operands.iter().map(Constant::ty).collect();
        if operator == Operator::Bitcast && types == [ty] {
            return Ok(operands.remove(0));
        }
        if !operator.accepts(ty, &types) {
            fail!("the operands of this constant expression have the wrong types");
        }
        let word = self.types.target.word();
        if let (Operator::Offset, &[Constant::Address(symbol, addend), Constant::Bits(_, bytes)]) =
            (operator, &operands[..])
        {
            return Ok(Constant::Address(symbol, signed(i128::from(addend) + bytes as i128, word.bits()) as i64));
        }
        let mut known = [0; 3];
        for (known, operand) in known.iter_mut().zip(&operands) {
            let &Constant::Bits(_, bits) = operand else { return Ok(Constant::Computed(operator, ty, operands)) };
            *known = bits;
        }
        match operator.evaluate(ty.resolved(word), types[types.len() - 1].resolved(word), known) {
            Some(bits) => Ok(Constant::Bits(ty, bits)),
            None => fail!("this constant expression divides by zero"),
        }
    }
}

/// What one index of a `getelementptr` adds to the address.
pub(crate) enum Step {
    /// This many bytes, modulo 2^64.
    Bytes(i64),
    /// The index, which is not known, times this many bytes.
    Stride(u64),
}

impl Types<'_> {
    /// Takes one index of a `getelementptr`. `reached` is the type that those before it lead to, if there are any.
    pub fn step(&mut self, pointee: Ty, reached: &mut Option<Ty>, index: Option<i128>) -> Result<Step> {
        let (element, stride) = match *reached {
            None if index == Some(0) => (pointee, 0),
            None => (pointee, self.layout(pointee)?.size),
            Some(outer) => match (self.element(outer)?, index) {
                (Some(element), _) => element,
                (None, Some(index)) => {
                    let field = self.member(outer, index.try_into().unwrap_or(u64::MAX))?;
                    *reached = Some(field.ty);
                    return Ok(Step::Bytes(field.offset as i64));
                }
                (None, None) => fail!("an index into `{}` must be a constant", self.describe(outer)),
            },
        };
        *reached = Some(element);
        Ok(index.map_or(Step::Stride(stride), |index| Step::Bytes((index as i64).wrapping_mul(stride as i64))))
    }
}

/// The low `bits` bits of a value, read as signed.
pub(crate) fn signed(value: i128, bits: u32) -> i128 {
    value << (128 - bits) >> (128 - bits)
}

/// The low `count` limbs of a decimal integer.
fn limbs(word: &str, count: usize) -> Option<Vec<u64>> {
    let (digits, sign) = word.strip_prefix('-').map_or((word, 1), |digits| (digits, -1));
    let mut limbs = vec![0; count];
    for digit in digits.chars() {
        let mut carry = sign * i128::from(digit.to_digit(10)?);
        for limb in &mut limbs {
            let sum = i128::from(*limb) * 10 + carry;
            (*limb, carry) = (sum as u64, sum >> 64);
        }
    }
    (!digits.is_empty()).then_some(limbs)
}

/// The single that a double stands for. A cast would not keep a NaN's payload.
fn single_bits(double: f64) -> u32 {
    let bits = double.to_bits();
    let nan = (bits >> 32) as u32 & 0xff80_0000 | 0x7f80_0000 | (bits >> 29) as u32 & 0x007f_ffff;
    if double.is_nan() { nan } else { (double as f32).to_bits() }
}
