//! Memory operations in terms of the loads and stores that a machine has.

use super::Editor;
use crate::ir::{Access, AtomicOperator, Extension, Op, Opcode, Value};
use crate::machine::container_of;
use fascine_isa::Operator::*;
use fascine_isa::{Condition, Type};
use smallvec::SmallVec;

/// The bytes of the widest load and store.
const WIDEST: u32 = 8;
/// A copy or fill of more pieces than this is a call.
const MOST_PIECES: u32 = 8;
/// The pieces that a copy holds in registers at once.
const PIECES_IN_FLIGHT: usize = 4;

impl Editor<'_> {
    /// Replaces the load of an integer that does not fill a register.
    pub fn legalize_load(&mut self, op: Op, signed: bool) {
        let (ty, address) = (self.ty(self.function.result(op)), self.function.source(op, 0));
        let access = self.function[op].access;
        let value = match first_piece(ty) {
            None => {
                let narrow = narrow_bytes(ty);
                let container =
                    self.load(container_of(ty), address, 0, Access { narrow, signed: signed && narrow > 0, ..access });
                self.narrowed(container, ty)
            }
            Some(first) => {
                let low = self.load(first, address, 0, access);
                let high = self.load(Type::Int((ty.bits() - first.bits()) as u8), address, first.bytes(), access);
                let [low, high] = [low, high].map(|piece| self.resize(piece, ty, Extension::Zero));
                let high = self.with(Shl, high, first.bits());
                self.apply(Or, low, high)
            }
        };
        self.replace(op, value);
    }

    /// Replaces the store of an integer that does not fill a register.
    pub fn legalize_store(&mut self, op: Op) {
        let (address, value, access) =
            (self.function.source(op, 0), self.function.source(op, 1), self.function[op].access);
        let ty = self.ty(value);
        match first_piece(ty) {
            None => {
                let container =
                    self.widened(value, if ty.bits().is_multiple_of(8) { Extension::Any } else { Extension::Zero });
                self.store(address, 0, container, Access { narrow: narrow_bytes(ty), ..access });
            }
            Some(first) => {
                let (low, shifted) = (self.resize(value, first, Extension::Any), self.with(ShrU, value, first.bits()));
                let high = self.resize(shifted, Type::Int((ty.bits() - first.bits()) as u8), Extension::Any);
                self.store(address, 0, low, access);
                self.store(address, first.bytes(), high, access);
            }
        }
    }

    /// Replaces a copy, move or fill with loads and stores if it is small, and otherwise with a call.
    pub fn expand_block_operation(&mut self, op: Op) {
        let (opcode, access, operands) = (self.function[op].opcode, self.function[op].access, self.operands(op));
        let (name, most_pieces) = match opcode {
            Opcode::MemCopy => ("memcpy", MOST_PIECES),
            Opcode::MemMove => ("memmove", PIECES_IN_FLIGHT as u32),
            _ => ("memset", MOST_PIECES),
        };
        let pieces = self.function.as_number(operands[2]).filter(|&size| size <= (most_pieces * WIDEST).into());
        let pieces = pieces.map(|size| self.pieces(size as u32, access));
        let Some(pieces) = pieces.filter(|pieces| !access.volatile && pieces.len() <= most_pieces as usize) else {
            let size = self.resize(operands[2], self.pointer(), Extension::Zero);
            self.call_helper(name, self.pointer(), &[operands[0], operands[1], size]);
            return;
        };
        let widest = container_of(pieces.first().map_or(Type::I8, |&(_, piece)| piece));
        let fill = (opcode == Opcode::MemSet).then(|| self.repeated_byte(operands[1], widest));
        let facts = |piece| Access { narrow: narrow_bytes(piece), ..access };
        for group in pieces.chunks(PIECES_IN_FLIGHT) {
            let read = |&(offset, piece): &(u32, Type)| match fill {
                Some(fill) => self.resize(fill, container_of(piece), Extension::Any),
                None => self.load(container_of(piece), operands[1], offset, facts(piece)),
            };
            let values: SmallVec<[Value; 4]> = group.iter().map(read).collect();
            for (&(offset, piece), value) in group.iter().zip(values) {
                self.store(operands[0], offset, value, facts(piece));
            }
        }
    }

    /// The offset and the type of each access that moves a block, the widest first.
    fn pieces(&self, size: u32, access: Access) -> SmallVec<[(u32, Type); 8]> {
        let integer = |bytes: u32| Type::Int(bytes as u8 * 8);
        if !self.target.isa().aligned_access {
            // The last piece may overlap the one before it.
            let bytes = 1 << size.clamp(1, WIDEST).ilog2();
            return (0..size.div_ceil(bytes))
                .map(|index| ((index * bytes).min(size - bytes), integer(bytes)))
                .collect();
        }
        let (mut pieces, mut offset) = (SmallVec::new(), 0);
        while offset < size {
            let bytes = 1 << (size - offset).min(WIDEST).ilog2().min(access.align_log2.into());
            pieces.push((offset, integer(bytes)));
            offset += bytes;
        }
        pieces
    }

    fn repeated_byte(&mut self, container: Value, ty: Type) -> Value {
        let byte = self.with(And, container, 0xff);
        let word = self.with(Mul, byte, 0x0101_0101);
        if ty == self.ty(word) { word } else { self.compute(Compose, ty, &[word, word]) }
    }

    /// Replaces an atomic update or a fence, on a core with one thread and no interrupts.
    pub fn expand_atomic(&mut self, op: Op) {
        let (opcode, operands) = (self.function[op].opcode, self.operands(op));
        if opcode == Opcode::Fence {
            return;
        }
        let access = Access { atomic: None, ..self.function[op].access };
        let old = self.load(self.ty(operands[1]), operands[0], 0, access);
        let new = match opcode {
            Opcode::Atomic(AtomicOperator::Exchange) => operands[1],
            Opcode::Atomic(AtomicOperator::Apply(operator)) => self.apply(operator, old, operands[1]),
            Opcode::Atomic(AtomicOperator::Nand) => {
                let both = self.apply(And, old, operands[1]);
                self.with(Xor, both, -1)
            }
            _ => {
                let as_expected = self.compare(Condition::Eq, old, operands[1]);
                self.select(as_expected, operands[2], old)
            }
        };
        self.store(operands[0], 0, new, access);
        self.replace(op, old);
    }
}

/// The type of the first of several accesses, if one cannot move an integer.
fn first_piece(ty: Type) -> Option<Type> {
    let bytes = (1 << ty.bytes().ilog2()).min(WIDEST);
    (bytes < ty.bytes()).then_some(Type::Int(bytes as u8 * 8))
}

fn narrow_bytes(ty: Type) -> u8 {
    if ty.bytes() < container_of(ty).bytes() { ty.bytes() as u8 } else { 0 }
}
