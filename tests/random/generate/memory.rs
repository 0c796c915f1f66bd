//! Loads, stores, slots and the dynamic stack.

use super::{Area, AreaKind, Generator, Platform};
use fascine::{Access, AtomicOperator, Operator, Ordering, Type, Value};

impl Generator<'_> {
    pub fn locals(&mut self) {
        for _ in 0..self.dice.between(1, 4) {
            let ty = self.ty();
            let (variable, value) = (self.b.variable(ty), self.value(ty));
            self.b.set(variable, value);
            self.variables.push(variable);
        }
        for _ in 0..self.dice.pick(&[0, 0, 1, 2]) {
            let (bytes, align) = (self.dice.pick(&[16, 16, 20, 37, 64]), self.dice.pick(&[1, 4, 8, 8, 32]));
            // A large slot takes others beyond the reach of a short offset.
            let padding = self.dice.pick(&[0, 0, 0, 5000]);
            let start = self.b.stack_slot(bytes + padding, align);
            self.add_area(start, bytes, align);
        }
    }

    fn add_area(&mut self, start: Value, bytes: u32, align: u32) {
        let (size, access) = (self.i32(bytes), Access::aligned(align));
        match self.dice.below(3) {
            0 => {
                let byte = self.value(Type::I8);
                self.b.memset(start, byte, size, access);
            }
            1 if bytes.is_multiple_of(4) => (0..bytes).step_by(4).for_each(|offset| {
                let (field, value) = (self.with_i32(Operator::Offset, start, offset), self.value(Type::I32));
                self.b.store(field, value, Access::default());
            }),
            _ => self.b.memcpy(start, self.areas[0].start, size, Access::default()),
        }
        if align > 8 && !self.frozen {
            let address = self.b.convert(Operator::PtrToInt, Type::I32, start);
            let misalignment = self.with_i32(Operator::And, address, align - 1);
            self.observe(misalignment);
        }
        self.areas.push(Area { start, bytes, kind: AreaKind::Local });
    }

    /// The address of some bytes in an area.
    pub fn address(&mut self, bytes: u32, writes: bool) -> Value {
        let suits = |area: &&Area| match area.kind {
            _ if area.bytes < bytes => false,
            AreaKind::Constant => !writes,
            AreaKind::Global => true,
            AreaKind::Local => !writes || !self.frozen,
        };
        let area = self.dice.pick(&self.areas.iter().filter(suits).copied().collect::<Vec<_>>());
        let room = area.bytes - bytes + 1;
        match self.dice.below(8) {
            0 => {
                let operands = [self.condition(), area.start, self.address(bytes, writes)];
                self.b.compute(Operator::Select, &operands)
            }
            1 | 2 => {
                let shift = self.dice.below(4);
                let index = self.below(1 << room.div_ceil(1 << shift).ilog2());
                let (offset, ty) = (
                    self.with_i32(Operator::Shl, index, shift),
                    self.dice.pick(&[Type::I32, Type::I32, Type::I8, Type::I64]),
                );
                let offset = self.resize(offset, ty);
                self.b.compute(Operator::Offset, &[area.start, offset])
            }
            // A few offsets recur, so that accesses meet and overlap.
            choice => {
                let offset = self.dice.below(room) & if choice < 7 { 0b1100 } else { u32::MAX };
                self.with_i32(Operator::Offset, area.start, offset)
            }
        }
    }

    fn access(&mut self) -> Access {
        if self.dice.one_in(10) { Access::default().volatile() } else { Access::default() }
    }

    pub fn loaded(&mut self, ty: Type) -> Value {
        let (address, access) = (self.address(ty.bytes(), false), self.access());
        self.b.load(ty, address, access)
    }

    pub fn load(&mut self) {
        let ty = self.ty();
        let value = self.loaded(ty);
        self.values.push(value);
    }

    pub fn store(&mut self) {
        let ty = self.ty();
        let (address, value, access) = (self.address(ty.bytes(), true), self.value(ty), self.access());
        self.b.store(address, value, access);
    }

    pub fn block_move(&mut self) {
        let most = self.dice.pick(&[8, 16, 64, 100]);
        let (size, ty) = (self.dice.between(0, most), self.dice.pick(&[Type::I32, Type::I8, Type::I64]));
        let size = if self.dice.one_in(3) { self.below(most) } else { self.i32(size) };
        let (size, to, access) = (self.resize(size, ty), self.address(most, true), self.access());
        match self.dice.below(3) {
            0 => self.b.memcpy(to, self.areas[0].start, size, access),
            1 if self.dice.one_in(2) => {
                let [to, from] =
                    [(); 2].map(|()| self.dice.below(24) as i32).map(|offset| self.symbol("state", offset));
                self.b.memmove(to, from, size, access);
            }
            1 => {
                let from = self.address(most, false);
                self.b.memmove(to, from, size, access);
            }
            _ => {
                let byte = self.value(Type::I8);
                self.b.memset(to, byte, size, access);
            }
        }
    }

    pub fn atomic(&mut self) {
        use {AtomicOperator::*, Operator::*};
        let (ty, offset) = (self.ty(), 16 * self.dice.below(2));
        let is_refused = self.style.platform != Platform::Core && ![8, 16, 32, 64].contains(&ty.bits());
        let ty = if is_refused { Type::I16 } else { ty };
        let (address, operand) = (self.with_i32(Offset, self.areas[1].start, offset), self.value(ty));
        let ordering = self.dice.pick(&[Ordering::Relaxed, Ordering::AcquireRelease, Ordering::Sequential]);
        let access = Access::aligned(16).atomic(ordering);
        let operator = match ty {
            Type::Ptr => Exchange,
            _ if ty.is_float() && self.style.platform != Platform::Core => Exchange,
            _ if ty.is_float() => self.dice.pick(&[Exchange, Apply(FAdd)]),
            _ => {
                let applied = self.dice.pick(&[Add, Sub, And, Or, Xor, Min, Max, MinU, MaxU]);
                self.dice.pick(&[Exchange, Nand, Apply(applied), Apply(applied)])
            }
        };
        let old = if !ty.is_float() && self.dice.one_in(3) {
            let expected = if self.dice.one_in(2) { self.b.load(ty, address, access) } else { self.value(ty) };
            self.b.fence(ordering);
            self.b.compare_swap(address, expected, operand, access)
        } else {
            self.b.atomic(operator, address, operand, access)
        };
        self.values.push(old);
    }

    pub fn dynamic_stack(&mut self) {
        let mark = self.dice.one_in(2).then(|| self.b.stack_save());
        let (extra, align) = (self.below(64), self.dice.pick(&[1, 8, 64]));
        let size = self.with_i32(Operator::Add, extra, 24);
        let start = self.b.stack_allocate(size, align);
        self.add_area(start, 24, align);
        if let Some(mark) = mark {
            self.scope(6, |_| {});
            self.areas.pop();
            self.b.stack_restore(mark);
        }
    }
}
