//! Where the values of a call travel, once their types are legal.

use crate::ir::{Param, Role, Signature};
use fascine_isa::{Reg, Type};
use smallvec::{SmallVec, smallvec};

/// Where a signature's values travel.
#[derive(Clone, Debug, Default)]
pub(crate) struct CallLayout {
    pub params: SmallVec<[ArgumentLocation; 8]>,
    pub results: SmallVec<[ArgumentLocation; 8]>,
    pub stack_bytes: u32,
    /// What the stack pointer must be a multiple of at the call, if that is more than it always is.
    pub stack_align: u32,
    /// A register that tells a variadic callee a number.
    pub count: Option<(Reg, u32)>,
    /// The registers that further unnamed arguments would take, and where the callee saves each.
    pub spare: Vec<(Reg, u32)>,
    /// Where the callee gives its result address back.
    pub result_address: Option<Reg>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ArgumentLocation {
    Register(Reg),
    /// The distance from the caller's stack pointer.
    Stack(u32),
}

impl CallLayout {
    /// An empty aggregate has a place on the stack, though it takes no bytes.
    pub fn uses_stack(&self) -> bool {
        self.params.iter().chain(&self.results).any(|place| matches!(place, ArgumentLocation::Stack(_)))
    }
}

pub(crate) type LegalParts<T> = SmallVec<[T; 2]>;

pub(crate) fn part_types(ty: Type) -> LegalParts<Type> {
    match container_of(ty) {
        Type::I128 | Type::F80 => smallvec![Type::I64; 2],
        container => smallvec![container],
    }
}

pub(crate) fn legal_signature(signature: &Signature, pointer: Type) -> Signature {
    let parts = |param: &Param| {
        let (by_value, types) = (param.by_value, part_types(param.ty.resolved(pointer)));
        let first = match param.role {
            Role::Plain if param.ty == Type::F80 => Role::Extended,
            Role::Plain if types.len() > 1 => Role::Low,
            role => role,
        };
        types.into_iter().zip([first, Role::High]).map(move |(ty, role)| Param { by_value, role, ..ty.into() })
    };
    Signature {
        params: signature.params.iter().flat_map(parts).collect(),
        results: signature.results.iter().flat_map(parts).collect(),
        named: signature.named.map(|named| signature.params[..named].iter().flat_map(parts).count()),
        returns_twice: signature.returns_twice,
        tail: signature.tail,
    }
}

/// The type in which values of a type are computed and passed. An `i128` is its own, and is split into halves instead.
pub(crate) fn container_of(ty: Type) -> Type {
    match ty {
        Type::Int(bits) => Type::Int(bits.next_power_of_two().max(32)),
        _ => ty,
    }
}
