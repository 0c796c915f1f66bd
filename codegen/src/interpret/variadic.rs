//! The operations on a `va_list`, until they are lowered.
//!
//! Where all unnamed arguments are on the stack, a list is one pointer. Where some can be in registers it is System V's:
//! a cursor for the saved integers, one for the saved floats, that pointer, and the address of the saved registers.

use super::Cause;
use super::convention::pieces_of;
use super::run::Run;
use fascine_isa::Type;

const INTEGERS_END: u32 = 48;
pub(super) const SAVE_AREA_BYTES: u32 = 176;

impl Run<'_> {
    /// The offset of a list's pointer to the stack.
    fn stack_field(&self) -> u32 {
        if self.image.saves_registers { 8 } else { 0 }
    }

    pub(super) fn list_bytes(&self) -> u32 {
        if self.image.saves_registers { 24 } else { self.image.isa.abi.pointer.bytes() }
    }

    /// Stores the registers that can hold unnamed arguments, at the function's entry.
    pub(super) fn save_spare_registers(&mut self) -> Result<(), Cause> {
        let (routine, slots) = (self.frame.routine, self.frame.slots);
        let mut spare = routine.convention.spare.iter();
        spare.try_for_each(|&(reg, offset)| self.memory.store(slots + offset, 8, self.registers.read(reg)))
    }

    pub(super) fn start_list(&mut self, list: u32) -> Result<(), Cause> {
        let (convention, pointer) = (&self.frame.routine.convention, self.image.isa.abi.pointer.bytes());
        if self.image.saves_registers {
            for (field, area) in [(0, 0..INTEGERS_END), (4, INTEGERS_END..SAVE_AREA_BYTES)] {
                let first = convention.spare.iter().map(|spare| spare.1).filter(|offset| area.contains(offset)).min();
                self.memory.store(list + field, 4, first.unwrap_or(area.end).into())?;
            }
            self.memory.store(list + 16, pointer, self.frame.slots.into())?;
        }
        self.memory.store(list + self.stack_field(), pointer, (self.frame.incoming + convention.named_bytes).into())
    }

    /// Moves a list past an argument, and gives its address.
    pub(super) fn next_argument(&mut self, list: u32, ty: Type) -> Result<u32, Cause> {
        let (pointer, (piece, count)) = (self.image.isa.abi.pointer.bytes(), pieces_of(ty));
        let bytes = piece.max(pointer) * count;
        if self.image.saves_registers && ty != Type::F80 {
            let (field, step, end) = if ty.is_float() { (4, 16, SAVE_AREA_BYTES) } else { (0, bytes, INTEGERS_END) };
            let cursor = self.memory.load(list.wrapping_add(field), 4)? as u32;
            if cursor <= end - step {
                self.memory.store(list + field, 4, (cursor + step).into())?;
                return Ok((self.memory.load(list + 16, pointer)? as u32).wrapping_add(cursor));
            }
        }
        let (field, align) = (list.wrapping_add(self.stack_field()), bytes.min(self.image.isa.abi.stack_alignment));
        let next = self.memory.load(field, pointer)?.next_multiple_of(align.into());
        self.memory.store(field, pointer, next + u128::from(bytes)).map(|()| next as u32)
    }
}
