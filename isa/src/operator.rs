//! The pure operators: the nodes of semantic combinators and, one each, the portable computing operations.
//!
//! Because both use one vocabulary, selection is tree matching and one evaluator folds every stage.

use crate::Type;

/// A relation between two integers or pointers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Condition {
    /// Equal.
    Eq,
    /// Not equal.
    Ne,
    /// Less, signed.
    Lt,
    /// Less or equal, signed.
    Le,
    /// Greater, signed.
    Gt,
    /// Greater or equal, signed.
    Ge,
    /// Less, unsigned.
    LtU,
    /// Less or equal, unsigned.
    LeU,
    /// Greater, unsigned.
    GtU,
    /// Greater or equal, unsigned.
    GeU,
}

impl Condition {
    /// The relation that holds exactly when this one does not.
    pub fn negated(self) -> Condition {
        use Condition::*;
        match self {
            Eq => Ne,
            Ne => Eq,
            Lt => Ge,
            Le => Gt,
            Gt => Le,
            Ge => Lt,
            LtU => GeU,
            LeU => GtU,
            GtU => LeU,
            GeU => LtU,
        }
    }

    /// The same relation with its operands exchanged.
    pub fn swapped(self) -> Condition {
        use Condition::*;
        match self {
            Eq | Ne => self,
            Lt => Gt,
            Le => Ge,
            Gt => Lt,
            Ge => Le,
            LtU => GtU,
            LeU => GeU,
            GtU => LtU,
            GeU => LeU,
        }
    }

    /// Whether the relation reads its operands as signed.
    pub fn is_signed(self) -> bool {
        matches!(self, Condition::Lt | Condition::Le | Condition::Gt | Condition::Ge)
    }
}

/// A relation between two floats. With a NaN operand only `Ne` and `Unordered` hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum FloatCondition {
    /// Equal.
    Eq,
    /// Not equal.
    Ne,
    /// Less.
    Lt,
    /// Less or equal.
    Le,
    /// Greater.
    Gt,
    /// Greater or equal.
    Ge,
    /// Either operand is a NaN.
    Unordered,
}

/// A function of up to three values, with no effect other than that a division by zero traps.
///
/// Integer arithmetic wraps at the width of its type. A name that ends in `U` reads its operands as unsigned.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Operator {
    /// The sum.
    Add,
    /// The difference.
    Sub,
    /// The low half of the product.
    Mul,
    /// The high half of the signed product.
    MulHigh,
    /// The high half of the unsigned product.
    MulHighU,
    /// The signed quotient, rounded towards zero. The least integer divided by -1 wraps, or on x86-64 may trap.
    Div,
    /// The unsigned quotient.
    DivU,
    /// The signed remainder, with the dividend's sign.
    Rem,
    /// The unsigned remainder.
    RemU,
    /// Bitwise and.
    And,
    /// Bitwise or.
    Or,
    /// Bitwise exclusive or.
    Xor,
    /// Shift left. The amount is any integer; from the width upwards it gives an unspecified value.
    Shl,
    /// Shift right, copying the sign. The amount is as for `Shl`.
    Shr,
    /// Shift right, filling with zeros. The amount is as for `Shl`.
    ShrU,
    /// Rotate left by an unsigned amount, modulo the width.
    RotateLeft,
    /// The signed minimum.
    Min,
    /// The signed maximum.
    Max,
    /// The unsigned minimum.
    MinU,
    /// The unsigned maximum.
    MaxU,
    /// The sum, clamped to the signed range.
    AddSat,
    /// The sum, clamped to the unsigned range.
    AddSatU,
    /// The difference, clamped to the signed range.
    SubSat,
    /// The difference, clamped at zero.
    SubSatU,
    /// The magnitude. The least integer stays as it is.
    Abs,
    /// The number of zeros above the highest one; the width for zero.
    LeadingZeros,
    /// The number of zeros below the lowest one; the width for zero.
    TrailingZeros,
    /// The number of ones.
    CountOnes,
    /// The bytes in reverse order. The width is a multiple of 8.
    ByteSwap,
    /// Whether two integers or pointers are in a relation.
    Compare(Condition),
    /// The second operand if the first, an `i1`, is set; otherwise the third.
    Select,
    /// A wider integer with the same unsigned value.
    ZeroExtend,
    /// A wider integer with the same signed value.
    SignExtend,
    /// The low bits, as a narrower integer.
    Truncate,
    /// The same bits as another type of the same width.
    Bitcast,
    /// A pointer moved by a signed number of bytes, given as any integer. It may only be used to reach the object
    /// that the first pointer reaches.
    Offset,
    /// A pointer's address, truncated or zero-extended.
    PtrToInt,
    /// The pointer with an address, truncated or zero-extended.
    IntToPtr,
    /// The floating-point sum.
    FAdd,
    /// The floating-point difference.
    FSub,
    /// The floating-point product.
    FMul,
    /// The floating-point quotient.
    FDiv,
    /// The float with its sign bit flipped.
    FNeg,
    /// The float with its sign bit cleared.
    FAbs,
    /// The square root.
    FSqrt,
    /// Whether two floats are in a relation.
    FCompare(FloatCondition),
    /// The nearest float of the other precision.
    FloatResize,
    /// A float rounded towards zero to a signed integer; an unspecified value if that is out of range.
    FloatToInt,
    /// A float rounded towards zero to an unsigned integer; an unspecified value if that is out of range.
    FloatToIntU,
    /// The float nearest to a signed integer.
    IntToFloat,
    /// The float nearest to an unsigned integer.
    IntToFloatU,
    /// The value with its low bits, this many, sign-extended over the rest.
    #[doc(hidden)]
    ExtendFrom(u8),
    /// The integer of twice the width with this low and this high half.
    #[doc(hidden)]
    Compose,
    /// The high half of an integer. The low half is its `Truncate`.
    #[doc(hidden)]
    HighHalf,
}

#[doc(hidden)]
impl Operator {
    /// Each operator's name in text. `ExtendFrom(n)` is left out: it is written `sext` followed by `n`.
    #[doc(hidden)]
    pub const NAMES: &[(Operator, &str)] = {
        use {Condition as C, FloatCondition as F, Operator::*};
        #[rustfmt::skip]
        let names = &[
            (Add, "add"), (Sub, "sub"), (Mul, "mul"), (MulHigh, "mulh"), (MulHighU, "mulhu"),
            (Div, "div"), (DivU, "divu"), (Rem, "rem"), (RemU, "remu"),
            (And, "and"), (Or, "or"), (Xor, "xor"), (Shl, "shl"), (Shr, "shr"), (ShrU, "shru"), (RotateLeft, "rotl"),
            (Min, "min"), (Max, "max"), (MinU, "minu"), (MaxU, "maxu"),
            (AddSat, "addsat"), (AddSatU, "addsatu"), (SubSat, "subsat"), (SubSatU, "subsatu"),
            (Abs, "abs"), (LeadingZeros, "clz"), (TrailingZeros, "ctz"), (CountOnes, "popcount"), (ByteSwap, "bswap"),
            (Compare(C::Eq), "eq"), (Compare(C::Ne), "ne"),
            (Compare(C::Lt), "lt"), (Compare(C::Le), "le"), (Compare(C::Gt), "gt"), (Compare(C::Ge), "ge"),
            (Compare(C::LtU), "ltu"), (Compare(C::LeU), "leu"), (Compare(C::GtU), "gtu"), (Compare(C::GeU), "geu"),
            (Select, "select"), (ZeroExtend, "zext"), (SignExtend, "sext"), (Truncate, "trunc"), (Bitcast, "bitcast"),
            (Offset, "offset"), (PtrToInt, "ptrtoint"), (IntToPtr, "inttoptr"),
            (FAdd, "fadd"), (FSub, "fsub"), (FMul, "fmul"), (FDiv, "fdiv"),
            (FNeg, "fneg"), (FAbs, "fabs"), (FSqrt, "fsqrt"),
            (FCompare(F::Eq), "feq"), (FCompare(F::Ne), "fne"), (FCompare(F::Unordered), "funordered"),
            (FCompare(F::Lt), "flt"), (FCompare(F::Le), "fle"), (FCompare(F::Gt), "fgt"), (FCompare(F::Ge), "fge"),
            (FloatResize, "fresize"), (FloatToInt, "ftoi"), (FloatToIntU, "ftou"),
            (IntToFloat, "itof"), (IntToFloatU, "utof"), (Compose, "compose"), (HighHalf, "high"),
        ];
        names
    };

    /// The operator that prints as `name`.
    #[doc(hidden)]
    pub fn named(name: &str) -> Option<Operator> {
        let listed = Self::NAMES.iter().find(|(_, known)| *known == name).map(|&(operator, _)| operator);
        listed.or_else(|| name.strip_prefix("sext")?.parse().ok().map(Operator::ExtendFrom))
    }

    /// The operator that gives the same result from the two operands exchanged.
    pub fn swapped(self) -> Option<Operator> {
        use {FloatCondition as F, Operator::*};
        match self {
            Add | Mul | MulHigh | MulHighU | And | Or | Xor | Min | Max | MinU | MaxU | AddSat | AddSatU => Some(self),
            FAdd | FMul | FCompare(F::Eq | F::Ne | F::Unordered) => Some(self),
            Compare(condition) => Some(Compare(condition.swapped())),
            FCompare(F::Lt) => Some(FCompare(F::Gt)),
            FCompare(F::Le) => Some(FCompare(F::Ge)),
            FCompare(F::Gt) => Some(FCompare(F::Lt)),
            FCompare(F::Ge) => Some(FCompare(F::Le)),
            _ => None,
        }
    }

    #[doc(hidden)]
    pub fn can_trap(self) -> bool {
        matches!(self, Operator::Div | Operator::DivU | Operator::Rem | Operator::RemU)
    }

    /// The result's type, for an operator whose operands decide it. A conversion's is the user's choice.
    #[doc(hidden)]
    pub fn implied_type(self, operands: &[Type]) -> Option<Type> {
        use Operator::*;
        match self {
            Compare(_) | FCompare(_) => Some(Type::I1),
            Select => operands.get(1).copied(),
            ZeroExtend | SignExtend | Truncate | Bitcast | PtrToInt | IntToPtr | FloatResize => None,
            FloatToInt | FloatToIntU | IntToFloat | IntToFloatU => None,
            Compose => Type::int(operands.first()?.bits() * 2),
            HighHalf => Type::int(operands.first()?.bits() / 2),
            _ => operands.first().copied(),
        }
    }

    /// Whether the operator can give `result` from operands of these types.
    #[doc(hidden)]
    pub fn accepts(self, result: Type, operands: &[Type]) -> bool {
        use Operator::*;
        let ints = result.is_int() && operands.iter().all(|ty| ty.is_int());
        let floats = result.is_float() && operands.iter().all(|ty| ty.is_float());
        match (self, operands) {
            (Add | Sub | Mul | MulHigh | MulHighU | Div | DivU | Rem | RemU | And | Or | Xor, &[a, b])
            | (Min | Max | MinU | MaxU | AddSat | AddSatU | SubSat | SubSatU, &[a, b]) => ints && a == result && b == a,
            (Shl | Shr | ShrU | RotateLeft, &[a, _]) => ints && a == result,
            (Abs | LeadingZeros | TrailingZeros | CountOnes, &[a]) => ints && a == result,
            (ByteSwap, &[a]) => ints && a == result && a.bits() % 8 == 0,
            (ExtendFrom(bits), &[a]) => ints && a == result && (1..a.bits()).contains(&bits.into()),
            (Compare(_), &[a, b]) => result == Type::I1 && a == b && (a.is_int() || a == Type::Ptr),
            (FCompare(_), &[a, b]) => result == Type::I1 && a == b && a.is_float(),
            (Select, &[condition, a, b]) => condition == Type::I1 && a == result && b == result,
            (ZeroExtend | SignExtend, &[a]) => ints && a.bits() < result.bits(),
            (Truncate, &[a]) => ints && a.bits() > result.bits(),
            (Bitcast, &[a]) => a.bits() == result.bits() && a != Type::Ptr && result != Type::Ptr,
            (Offset, &[a, b]) => result == Type::Ptr && a == Type::Ptr && b.is_int(),
            (PtrToInt, &[a]) => result.is_int() && a == Type::Ptr,
            (IntToPtr, &[a]) => result == Type::Ptr && a.is_int(),
            (FAdd | FSub | FMul | FDiv, &[a, b]) => floats && a == result && b == a,
            (FNeg | FAbs | FSqrt, &[a]) => floats && a == result,
            (FloatResize, &[a]) => floats && a != result,
            (FloatToInt | FloatToIntU, &[a]) => result.is_int() && a.is_float(),
            (IntToFloat | IntToFloatU, &[a]) => result.is_float() && a.is_int(),
            (Compose, &[a, b]) => ints && a == b && result.bits() == 2 * a.bits(),
            (HighHalf, &[a]) => ints && a.bits() == 2 * result.bits(),
            _ => false,
        }
    }
}

impl std::fmt::Display for Operator {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Operator::ExtendFrom(bits) => write!(f, "sext{bits}"),
            _ => f.write_str(Self::NAMES.iter().find(|(operator, _)| operator == self).map_or("?", |(_, name)| name)),
        }
    }
}
