//! The bytes that an access touches, which tell apart accesses of one region.
//!
//! Two addresses compare only if they have one base. The caller sees to it that the base is not computed anew between
//! the two accesses.

use crate::ir::{Constant, Function, Op, Opcode, Origin, Region, Slot, Symbol, Symbols, Value};
use fascine_isa::{Operator, Type, sign_extend};

/// How many additions of a number are looked through.
const LONGEST_CHAIN: usize = 8;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum AddressBase {
    Value(Value),
    Symbol(Symbol),
    Slot(Slot),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Address {
    pub base: AddressBase,
    pub offset: i32,
}

/// The value that stands for one that may have been replaced.
pub(crate) fn current(function: &Function, mut value: Value) -> Value {
    while let Origin::Alias(next) = function.origin(value) {
        value = next;
    }
    value
}

impl Address {
    /// The address `offset` bytes past a value.
    pub fn of(function: &Function, mut value: Value, mut offset: i32) -> Address {
        value = current(function, value);
        for _ in 0..LONGEST_CHAIN {
            let Some((base, sum)) = step(function, value, offset) else { break };
            (value, offset) = (current(function, base), sum);
        }
        match function.as_constant(value).and_then(|constant| constant.moved(offset)) {
            Some(Constant::Symbol(symbol, offset)) => Address { base: AddressBase::Symbol(symbol), offset },
            Some(Constant::Slot(slot, offset)) => Address { base: AddressBase::Slot(slot), offset },
            _ => Address { base: AddressBase::Value(value), offset },
        }
    }
}

fn step(function: &Function, value: Value, offset: i32) -> Option<(Value, i32)> {
    let adds = |&op: &Op| matches!(function[op].opcode, Opcode::Compute(Operator::Offset | Operator::Add));
    let op = function.definition(value).filter(adds)?;
    let distance = function.source(op, 1);
    let distance = sign_extend(function.as_number(distance)?, function.ty(distance).bits());
    Some((function.source(op, 0), offset.checked_add(distance.try_into().ok()?)?))
}

/// What a load gives or a store takes.
pub(crate) fn moved_value(function: &Function, op: Op) -> Value {
    if function[op].opcode == Opcode::Load { function.result(op) } else { function.source(op, 1) }
}

/// Whether an operation is a load or a store that may be optimised.
pub(crate) fn is_plain(function: &Function, op: Op) -> bool {
    matches!(function[op].opcode, Opcode::Load | Opcode::Store) && !function[op].access.is_ordered()
}

/// Whether two accesses share a byte, if the second starts so far after the first. Addresses wrap at 32 bits or more.
pub(crate) fn bytes_overlap(distance: i64, first_bytes: u32, second_bytes: u32) -> bool {
    let distance = distance as u32;
    distance < first_bytes || distance.wrapping_neg() < second_bytes
}

#[derive(Clone, Copy)]
pub(crate) struct ByteSpan {
    pub address: Address,
    pub bytes: u32,
    pub facts: Region,
}

impl ByteSpan {
    /// That of a load or a store.
    pub fn of(function: &Function, op: Op, pointer: Type) -> ByteSpan {
        let (access, ty) = (function[op].access, function.ty(moved_value(function, op)));
        let bytes = if access.narrow == 0 { ty.resolved(pointer).bytes() } else { access.narrow.into() };
        ByteSpan { address: Address::of(function, function.source(op, 0), 0), bytes, facts: access.region }
    }

    /// All that an operation writes, if that is one known place.
    pub fn written_by(function: &Function, op: Op, pointer: Type) -> Option<ByteSpan> {
        match function[op].opcode {
            _ if function[op].access.is_ordered() => None,
            Opcode::Store => Some(ByteSpan::of(function, op, pointer)),
            Opcode::MemSet | Opcode::MemCopy | Opcode::MemMove => ByteSpan::of_block(function, op, 0),
            _ => None,
        }
    }

    /// All that an operation reads, if that is one known place.
    pub fn read_by(function: &Function, op: Op, pointer: Type) -> Option<ByteSpan> {
        match function[op].opcode {
            _ if function[op].access.is_ordered() => None,
            Opcode::Load => Some(ByteSpan::of(function, op, pointer)),
            Opcode::MemCopy | Opcode::MemMove => ByteSpan::of_block(function, op, 1),
            _ => None,
        }
    }

    fn of_block(function: &Function, op: Op, index: usize) -> Option<ByteSpan> {
        let bytes = function.as_number(function.source(op, 2))?.try_into().ok()?;
        Some(ByteSpan {
            address: Address::of(function, function.source(op, index), 0),
            bytes,
            facts: Region::default(),
        })
    }

    fn span(&self) -> (i64, i64) {
        (self.address.offset.into(), i64::from(self.address.offset) + i64::from(self.bytes))
    }

    /// Whether a later access of the same region may touch some of these bytes.
    pub fn may_reach(&self, later: &ByteSpan, is_store: bool) -> bool {
        if self.address.base == later.address.base {
            bytes_overlap(later.span().0 - self.span().0, self.bytes, later.bytes)
        } else {
            self.facts.may_reach(later.facts, is_store)
        }
    }

    pub fn covers(&self, other: &ByteSpan) -> bool {
        self.address.base == other.address.base && self.span().0 <= other.span().0 && other.span().1 <= self.span().1
    }

    /// Whether it lies within a slot or a data object, so that a load of it cannot trap.
    pub fn is_always_there(&self, function: &Function, symbols: &Symbols) -> bool {
        let size = match self.address.base {
            AddressBase::Slot(slot) => function.slots[slot].size,
            AddressBase::Symbol(symbol) => symbols[symbol].sure_size(),
            AddressBase::Value(_) => 0,
        };
        self.span().0 >= 0 && self.span().1 <= size.into()
    }
}
