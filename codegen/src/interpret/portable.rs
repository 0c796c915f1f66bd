//! Runs the operations that are not instructions.

use super::Cause;
use super::run::{Progression, Run};
use crate::ir::{Access, AtomicOperator, Op, Opcode, Operand};
use fascine_isa::{Type, sign_extend, truncate};
use smallvec::SmallVec;

impl Run<'_> {
    pub(super) fn portable_operation(&mut self, op: Op, opcode: Opcode) -> Progression {
        let (function, pointer) = (self.function(), self.image.isa.abi.pointer);
        let (results, sources, access) = (function.results(op), function.sources(op), function[op].access);
        let type_of = |operand: Operand| operand.value().map_or(pointer, |value| function.ty(value).resolved(pointer));
        let mut operands = [0; 3];
        operands.iter_mut().zip(sources).for_each(|(bits, &source)| *bits = self.read(source));
        let [first, second, third] = operands;
        let address = first as u32;
        let result = match opcode {
            Opcode::Compute(operator) => operator
                .evaluate(type_of(results[0]), type_of(sources[sources.len() - 1]), operands)
                .ok_or(Cause::DivisionByZero)?,
            Opcode::Copy => {
                let copied: SmallVec<[u128; 4]> = sources.iter().map(|&source| self.read(source)).collect();
                return results.iter().zip(copied).try_for_each(|(&result, bits)| self.write(result, bits));
            }
            Opcode::Cycles => {
                self.cycle_reads += 1;
                self.cycle_reads.into()
            }

            Opcode::Load => self.load(address, type_of(results[0]), access)?,
            Opcode::Store => {
                return Ok(self.memory.store(address, bytes_moved(type_of(sources[1]), access), second)?);
            }
            Opcode::MemCopy | Opcode::MemMove => return Ok(self.memory.copy(address, second as u32, third as u32)?),
            Opcode::MemSet => return Ok(self.memory.fill(address, third as u32, second as u8)?),
            Opcode::Atomic(operator) => {
                self.update(address, type_of(results[0]), access, |ty, old| match operator {
                    AtomicOperator::Exchange => Some(second),
                    AtomicOperator::Nand => Some(!(old & second)),
                    AtomicOperator::Apply(operator) => operator.evaluate(ty, ty, [old, second, 0]),
                })?
            }
            Opcode::CompareSwap => self
                .update(address, type_of(results[0]), access, |_, old| Some(if old == second { third } else { old }))?,
            Opcode::Fence | Opcode::Assume => return Ok(()),

            Opcode::StackSave => self.memory.stack_pointer.into(),
            Opcode::StackRestore => return self.set_stack_pointer(address.into()),
            Opcode::StackAllocate => {
                // The area for the arguments of calls moves down with the stack pointer.
                let outgoing = i64::from(self.frame.routine.outgoing_bytes);
                let align = i64::from(self.image.isa.abi.stack_alignment.max(1 << access.align_log2));
                let start = (i64::from(self.memory.stack_pointer) + outgoing - i64::from(first as u32)) & -align;
                self.set_stack_pointer(start - outgoing)?;
                start as u128
            }
            Opcode::VaStart => return Ok(self.start_list(address)?),
            Opcode::VaArg => {
                let argument = self.next_argument(address, type_of(results[0]))?;
                self.load(argument, type_of(results[0]), access)?
            }
            Opcode::VaCopy => return Ok(self.memory.copy(address, second as u32, self.list_bytes())?),

            Opcode::Jump => return self.take_edge(0),
            Opcode::LoopEnd(level) => {
                let repeats = &mut self.frame.repeats[usize::from(level)];
                let is_done = std::mem::replace(repeats, repeats.saturating_sub(1)) == 0;
                return self.take_edge(is_done.into());
            }
            Opcode::Branch => return self.take_edge(usize::from(first == 0)),
            Opcode::Switch => {
                let case = Operand::Imm(sign_extend(first, type_of(sources[0]).bits()) as i64);
                return self.take_edge(sources.iter().position(|&source| source == case).unwrap_or(0));
            }
            Opcode::ComputedJump => return self.jump_to_address(address),
            Opcode::Entry => return self.receive(results, &self.frame.routine.convention.params, self.frame.incoming),
            Opcode::Call(_) if let Some(row) = self.intrinsic_at(address) => return self.intrinsic(op, row),
            Opcode::Call(signature) => {
                let passings = self.frame.routine.calls.get(&signature).map_or(&[][..], |call| &call.params);
                let arguments = self.send(&sources[1..], passings, self.memory.stack_pointer)?;
                return self.call(address, arguments);
            }
            Opcode::Return => {
                let results = self.send(sources, &self.frame.routine.convention.results, self.frame.incoming)?;
                return self.leave(results);
            }
            Opcode::Trap => return Err(Cause::Trap.into()),
            Opcode::Phi | Opcode::Machine(_) => unreachable!("edges run φ-functions, and rows run instructions"),
        };
        self.write(results[0], result)
    }

    fn load(&self, address: u32, ty: Type, access: Access) -> Result<u128, Cause> {
        let bytes = bytes_moved(ty, access);
        let bits = self.memory.load(address, bytes)?;
        Ok(truncate(if access.signed { sign_extend(bits, 8 * bytes) as u128 } else { bits }, ty.bits()))
    }

    /// Replaces what is in memory, and gives what it was.
    fn update(
        &mut self,
        address: u32,
        ty: Type,
        access: Access,
        new: impl FnOnce(Type, u128) -> Option<u128>,
    ) -> Result<u128, Cause> {
        let old = self.load(address, ty, access)?;
        let new = new(ty, old).ok_or(Cause::DivisionByZero)?;
        self.memory.store(address, ty.bytes(), truncate(new, ty.bits())).map(|()| old)
    }
}

fn bytes_moved(ty: Type, access: Access) -> u32 {
    if access.narrow == 0 { ty.bytes() } else { access.narrow.into() }
}
