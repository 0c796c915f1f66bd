//! Loads and stores for a machine that needs each address to be a multiple of the size.

use super::Editor;
use crate::ir::{Access, Constant, Extension, Op, Opcode, Value};
use crate::machine::container_of;
use fascine_isa::Operator::*;
use fascine_isa::Type;

impl Editor<'_> {
    /// Keeps a load or a store if it is known to be aligned, and otherwise replaces it with one for each half.
    pub fn align_access(&mut self, op: Op) {
        let (is_load, address) = (self.function[op].opcode == Opcode::Load, self.function.source(op, 0));
        let value = if is_load { self.function.result(op) } else { self.function.source(op, 1) };
        let (ty, mut access) = (self.ty(value), self.function[op].access);
        let bytes = if access.narrow > 0 { access.narrow.into() } else { ty.bytes() };
        access.align_log2 = access.align_log2.max(self.alignment_log2(address));
        // An atomic access has to be aligned anyway.
        if u32::from(access.align_log2) >= bytes.ilog2() || access.atomic.is_some() {
            self.function[op].access = access;
            return self.keep(op);
        }
        let (integer, half) = (Type::Int(ty.bits() as u8), bytes / 2);
        let word = container_of(Type::Int(half as u8 * 8));
        access.narrow = if half < word.bytes() { half as u8 } else { 0 };
        if is_load {
            let low = self.load(word, address, 0, Access { signed: false, ..access });
            let high = self.load(word, address, half, access);
            let whole = if word == integer {
                let raised = self.with(Shl, high, half * 8);
                self.apply(Or, low, raised)
            } else {
                self.compute(Compose, integer, &[low, high])
            };
            let whole = self.compute(Bitcast, ty, &[whole]);
            self.replace(op, whole);
        } else {
            let whole = self.compute(Bitcast, integer, &[value]);
            let shifted = self.with(ShrU, whole, half * 8);
            for (offset, part) in [(0, whole), (half, shifted)] {
                let part = self.resize(part, word, Extension::Any);
                self.store(address, offset, part, access);
            }
        }
    }

    /// What the address itself shows of its alignment.
    pub(super) fn alignment_log2(&self, address: Value) -> u8 {
        match self.function.as_constant(address) {
            Some(Constant::Slot(slot, offset)) => {
                (self.function.slots[slot].align.max(1) | offset as u32).trailing_zeros() as u8
            }
            _ => 0,
        }
    }
}
