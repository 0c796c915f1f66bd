//! Addresses, loads and stores, the stack, and atomics.

use super::{FunctionReader, Operand};
use crate::attributes::attachments;
use crate::constant::{Step, signed};
use crate::emit::{Emit, Parts};
use crate::error::{Result, fail};
use crate::types::{Kind, Ty};
use fascine_codegen::{Access, AtomicOperator, Condition, Operator, Ordering, Type, Value};
use smallvec::smallvec;

/// What an instruction says about its access.
#[derive(Clone, Copy)]
struct Manner {
    align: u32,
    volatile: bool,
    ordering: Option<Ordering>,
    class: u8,
}

impl Manner {
    /// The access to the part at an offset.
    fn at(self, offset: u64) -> Access {
        let access = Access::aligned(1 << (offset | u64::from(self.align)).trailing_zeros()).class(self.class);
        let access = if self.volatile { access.volatile() } else { access };
        self.ordering.map_or(access, |ordering| access.atomic(ordering))
    }
}

impl FunctionReader<'_, '_> {
    #[inline]
    pub(super) fn pointer(&mut self) -> Result<Value> {
        let ty = self.ty()?;
        if self.types.scalar(ty)? != Type::Ptr {
            self.check_type(ty, Ty::PTR)?;
        }
        self.scalar(Type::Ptr)
    }

    /// An address some bytes on, wrapping as the target's pointers do.
    fn moved(&mut self, address: Value, bytes: i64) -> Value {
        let word = self.types.target.word();
        if signed(bytes.into(), word.bits()) == 0 {
            return address;
        }
        let bytes = self.builder.constant(word, bytes.into());
        self.builder.binary(Operator::Offset, address, bytes)
    }

    /// An integer as a word, times a size.
    fn scaled(&mut self, count: Value, extend: Operator, size: u64) -> Value {
        let word = self.types.target.word();
        let count = self.builder.resize(count, word, extend);
        if size.is_power_of_two() && size.ilog2() < word.bits() {
            self.builder.immediate(Operator::Shl, count, size.ilog2().into())
        } else {
            self.builder.immediate(Operator::Mul, count, size.into())
        }
    }

    /// All constant indices become one offset, which is added last so that an addressing mode can take it.
    pub(super) fn element_address(&mut self) -> Result<Operand> {
        let pointee = self.ty()?;
        let mut address = self.next_operand()?;
        self.check_type(Ty::Scalar(self.types.lanes(address.ty)?.1), Ty::PTR)?;
        let (mut reached, mut bytes) = (None, 0i64);
        while self.text.eat_operand_comma() {
            let (indices, known) = self.index(&mut address)?;
            match self.types.step(pointee, &mut reached, known)? {
                Step::Bytes(more) => bytes = bytes.wrapping_add(more),
                Step::Stride(0) => {}
                Step::Stride(stride) => {
                    for (lane, &index) in address.parts.iter_mut().zip(indices.iter().cycle()) {
                        let distance = self.scaled(index, Operator::SignExtend, stride);
                        *lane = self.builder.binary(Operator::Offset, *lane, distance);
                    }
                }
            }
        }
        address.parts.iter_mut().for_each(|lane| *lane = self.moved(*lane, bytes));
        Ok(address)
    }

    /// Reads an index: its lanes, or the constant that all of them are. A vector makes `address` a vector too.
    #[inline]
    fn index(&mut self, address: &mut Operand) -> Result<(Parts, Option<i128>)> {
        let ty = self.ty()?;
        let (lanes, lane) = self.types.lanes(ty)?;
        if !lane.is_int() {
            fail!("an index must be an integer, not `{}`", self.types.describe(ty));
        }
        if ty != Ty::Scalar(lane) {
            let vector = self.types.with_lane(ty, Type::Ptr);
            if address.ty == Ty::PTR {
                *address = Operand { ty: vector, parts: smallvec![address.parts[0]; lanes] };
            }
            self.check_type(address.ty, vector)?;
        } else if self.text.at_number() {
            return Ok((Parts::new(), Some(signed(self.text.integer()?, lane.bits()))));
        }
        let indices = self.value(ty)?;
        let known = self.builder.as_integer(indices[0]).filter(|_| indices.iter().all(|&index| index == indices[0]));
        Ok((indices, known))
    }

    fn ordering(&mut self) -> Result<Ordering> {
        if self.text.eat_word("syncscope") {
            self.text.skip_arguments()?;
        }
        self.text.keyword("an atomic ordering", |word| match word {
            "unordered" | "monotonic" => Some(Ordering::Relaxed),
            "acquire" | "release" | "acq_rel" => Some(Ordering::AcquireRelease),
            "seq_cst" => Some(Ordering::Sequential),
            _ => None,
        })
    }

    /// Reads `, align N` if it is there, and otherwise gives the type's own alignment.
    #[inline]
    fn alignment(&mut self, ty: Ty) -> Result<u32> {
        if !self.text.eat_operand_comma() {
            return Ok(self.types.layout(ty)?.align);
        }
        self.text.expect_word("align")?;
        self.text.alignment()
    }

    /// Reads what follows the operands of an access.
    #[inline]
    fn manner(&mut self, ty: Ty, atomic: bool, volatile: bool) -> Result<Manner> {
        let ordering = if atomic { Some(self.types.scalar(ty).and_then(|_| self.ordering())?) } else { None };
        let align = self.alignment(ty)?;
        let class = attachments(self.text)?.alias_tag.map_or(0, |tag| self.classes.of(&self.lookahead.metadata, tag));
        Ok(Manner { align, volatile, ordering, class })
    }

    /// For a vector whose lanes are not whole bytes, the integer that holds its bits in memory.
    fn packed_bits(&mut self, ty: Ty) -> Result<Option<Type>> {
        if !self.types.layout(ty)?.packs_bits {
            return Ok(None);
        }
        match self.types.lanes(ty).ok().and_then(|(lanes, lane)| Type::int(lanes as u32 * lane.bits())) {
            None => fail!("`{}`, whose lanes are not whole bytes, is not supported in memory", self.types.describe(ty)),
            integer => Ok(integer),
        }
    }

    pub(super) fn load(&mut self) -> Result<Operand> {
        let (atomic, volatile) = (self.text.eat_word("atomic"), self.text.eat_word("volatile"));
        let ty = self.ty()?;
        self.text.expect(b',')?;
        let address = self.pointer()?;
        let manner = self.manner(ty, atomic, volatile)?;
        if let Ty::Scalar(scalar) = ty {
            return Ok(Operand::scalar(scalar, self.builder.load(scalar, address, manner.at(0))));
        }
        if let Some(integer) = self.packed_bits(ty)? {
            let (bits, (lanes, lane)) = (self.builder.load(integer, address, manner.at(0)), self.types.lanes(ty)?);
            return Ok(Operand { ty, parts: self.builder.repack(&[bits], lanes, lane) });
        }
        let mut parts = Parts::new();
        for &(offset, part) in self.types.parts(ty)?.iter() {
            let address = self.moved(address, offset as i64);
            parts.push(self.builder.load(part, address, manner.at(offset)));
        }
        Ok(Operand { ty, parts })
    }

    pub(super) fn store(&mut self) -> Result<Operand> {
        let (atomic, volatile) = (self.text.eat_word("atomic"), self.text.eat_word("volatile"));
        let Operand { ty, parts } = self.operand()?;
        self.text.expect(b',')?;
        let address = self.pointer()?;
        let manner = self.manner(ty, atomic, volatile)?;
        if let Ty::Scalar(_) = ty {
            self.builder.store(address, parts[0], manner.at(0));
        } else if let Some(integer) = self.packed_bits(ty)? {
            let bits = self.builder.repack(&parts, 1, integer)[0];
            self.builder.store(address, bits, manner.at(0));
        } else {
            for (&(offset, _), part) in self.types.parts(ty)?.iter().zip(parts) {
                let address = self.moved(address, offset as i64);
                self.builder.store(address, part, manner.at(offset));
            }
        }
        Ok(Operand::void())
    }

    pub(super) fn allocate(&mut self) -> Result<Operand> {
        if let word @ ("inalloca" | "swifterror") = self.text.peek_word() {
            fail!("`{word}` is not supported");
        }
        let ty = self.ty()?;
        let layout = self.types.layout(ty)?;
        let (mut count, mut align) = (None, layout.align);
        while self.text.eat_operand_comma() {
            match self.text.peek_word() {
                "addrspace" => fail!("`addrspace` is not supported"),
                _ if self.text.eat_word("align") => align = self.text.alignment()?,
                _ => count = Some(self.scalar_operand()?.1),
            }
        }
        let known = count.map_or(Some(1), |count| u32::try_from(self.builder.as_integer(count)?).ok());
        let address = match known.map(|count| u128::from(count) * u128::from(layout.size)) {
            Some(size) if size > i32::MAX as u128 => fail!("an `alloca` of {size} bytes is too large"),
            // The entry runs once, so what it allocates is part of the frame.
            Some(size) if self.builder.current_block() == self.entry => self.builder.stack_slot(size as u32, align),
            _ => {
                let count = count.unwrap_or_else(|| self.builder.constant(self.types.target.word(), 1));
                let size = self.scaled(count, Operator::ZeroExtend, layout.size);
                self.builder.stack_allocate(size, align)
            }
        };
        Ok(Operand::scalar(Type::Ptr, address))
    }

    pub(super) fn atomic_update(&mut self) -> Result<Operand> {
        let volatile = self.text.eat_word("volatile");
        let operator = match self.text.word() {
            "xchg" => AtomicOperator::Exchange,
            "nand" => AtomicOperator::Nand,
            "max" => AtomicOperator::Apply(Operator::Max),
            "min" => AtomicOperator::Apply(Operator::Min),
            "umax" => AtomicOperator::Apply(Operator::MaxU),
            "umin" => AtomicOperator::Apply(Operator::MinU),
            "usub_sat" => AtomicOperator::Apply(Operator::SubSatU),
            word if let Some(operator) = crate::operators::binary(word) => AtomicOperator::Apply(operator),
            word => fail!("`atomicrmw {word}` is not supported"),
        };
        let address = self.pointer()?;
        self.text.expect(b',')?;
        let (ty, operand) = self.scalar_operand()?;
        let manner = self.manner(Ty::Scalar(ty), true, volatile)?;
        Ok(Operand::scalar(ty, self.builder.atomic(operator, address, operand, manner.at(0))))
    }

    pub(super) fn compare_swap(&mut self) -> Result<Operand> {
        self.text.eat_word("weak");
        let volatile = self.text.eat_word("volatile");
        let (address, expected, new) = (self.pointer()?, self.next_operand()?, self.next_operand()?);
        self.check_type(new.ty, expected.ty)?;
        let on_success = self.ordering()?;
        let mut manner = self.manner(new.ty, true, volatile)?;
        // One ordering serves both outcomes, so it is the stronger of the two.
        if on_success == Ordering::Sequential || manner.ordering == Some(Ordering::Relaxed) {
            manner.ordering = Some(on_success);
        }
        let old = self.builder.compare_swap(address, expected.parts[0], new.parts[0], manner.at(0));
        let swapped = self.builder.compare(Condition::Eq, old, expected.parts[0]);
        let ty = self.types.intern(Kind::Struct { fields: [new.ty, Ty::Scalar(Type::I1)].into(), packed: false });
        Ok(Operand { ty, parts: smallvec![old, swapped] })
    }

    pub(super) fn fence(&mut self) -> Result<Operand> {
        let mut scope = *self.text;
        let one_thread = scope.eat_word("syncscope") && scope.eat(b'(') && scope.string()? == "singlethread";
        let ordering = self.ordering()?;
        self.builder.fence(if one_thread { Ordering::Relaxed } else { ordering });
        Ok(Operand::void())
    }

    pub(super) fn va_arg(&mut self) -> Result<Operand> {
        let list = self.pointer()?;
        self.text.expect(b',')?;
        let ty = self.ty().and_then(|ty| self.types.scalar(ty))?;
        Ok(Operand::scalar(ty, self.builder.va_arg(ty, list)))
    }
}
