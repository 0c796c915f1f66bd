//! The types of values, shared by portable operations and semantic combinators.

use std::fmt;

/// The type of a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Type {
    /// An integer of 1 to 128 bits. Operations, not types, are signed or unsigned.
    Int(u8),
    /// An IEEE 754 single.
    F32,
    /// An IEEE 754 double.
    F64,
    /// The x87's extended float, which is `long double` on x86-64. It takes ten bytes, and no other target has it.
    F80,
    /// An address, as wide as the target makes it.
    Ptr,
    /// The contents of a flags register. Only machine operations have it.
    #[doc(hidden)]
    Flags,
}

impl Type {
    /// A truth value.
    pub const I1: Type = Type::Int(1);
    /// An 8-bit integer.
    pub const I8: Type = Type::Int(8);
    /// A 16-bit integer.
    pub const I16: Type = Type::Int(16);
    /// A 32-bit integer.
    pub const I32: Type = Type::Int(32);
    /// A 64-bit integer.
    pub const I64: Type = Type::Int(64);
    /// A 128-bit integer.
    pub const I128: Type = Type::Int(128);

    /// The integer type of a width, if that is 1 to 128 bits.
    pub fn int(bits: u32) -> Option<Type> {
        (1..=128).contains(&bits).then_some(Type::Int(bits as u8))
    }

    /// The width in bits. A pointer counts as 64, the most that any target gives it.
    pub fn bits(self) -> u32 {
        match self {
            Type::Int(bits) => bits.into(),
            Type::Flags => 8,
            Type::F32 => 32,
            Type::F64 | Type::Ptr => 64,
            Type::F80 => 80,
        }
    }

    /// The bytes that a load or store of this type touches.
    pub fn bytes(self) -> u32 {
        self.bits().div_ceil(8)
    }

    /// This type, with a pointer replaced by the target's integer of the same width.
    #[doc(hidden)]
    pub fn resolved(self, pointer: Type) -> Type {
        if self == Type::Ptr { pointer } else { self }
    }

    /// Whether this is an integer of a valid width.
    pub fn is_int(self) -> bool {
        matches!(self, Type::Int(1..=128))
    }

    /// Whether this is a floating-point type.
    pub fn is_float(self) -> bool {
        matches!(self, Type::F32 | Type::F64 | Type::F80)
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Type::Int(bits) => write!(f, "i{bits}"),
            Type::F32 => f.write_str("f32"),
            Type::F64 => f.write_str("f64"),
            Type::F80 => f.write_str("f80"),
            Type::Ptr => f.write_str("ptr"),
            Type::Flags => f.write_str("flags"),
        }
    }
}
