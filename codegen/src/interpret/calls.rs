//! Calls and returns, external functions, `setjmp` and `longjmp`.
//!
//! Until a function's frame is laid out, the interpreter does the work of its prologue and epilogue. From then on it
//! checks that the function has done that work itself.

use super::convention::Passing;
use super::image::Code;
use super::registers::Saved;
use super::run::{Frame, Progression, Run, Stop};
use super::{Cause, Reply};
use crate::ir::{Block, Opcode, Operand, Stage};
use fascine_isa::{CellSet, Reg, truncate};

/// Frames and values are outside the program's stack, so a runaway recursion need not exhaust that first.
const MOST_FRAMES: usize = 1 << 20;
const MOST_VALUES: usize = 1 << 25;
/// Return addresses are made up, and lie where nothing else does.
const FIRST_RETURN_ADDRESS: u32 = 0xc000_0000;

/// What a call of `setjmp` has recorded in its caller's frame. The buffer holds only the depth and `serial`.
pub(crate) struct Landing {
    /// The call's block, the index after it, and its buffer.
    site: (Block, usize, u32),
    serial: u64,
    stack_pointer: u32,
    saved: Saved,
    values: Vec<u128>,
}

impl Run<'_> {
    /// Puts arguments or results where they travel: by `passings` until lowering, then by their own registers.
    pub(super) fn send(&mut self, operands: &[Operand], passings: &[Passing], stack: u32) -> Result<CellSet, Stop> {
        let (isa, mut cells) = (self.image.isa, CellSet::EMPTY);
        for (index, &operand) in operands.iter().enumerate() {
            let bits = self.read(operand);
            cells |= match operand {
                Operand::Pinned(_, reg) | Operand::Reg(reg) => {
                    self.registers.write(reg, bits);
                    isa.registers[reg].cells
                }
                _ => passings[index].send(bits, stack, isa, &mut self.registers, self.memory)?,
            };
        }
        Ok(cells)
    }

    /// The counterpart of [`Run::send`].
    pub(super) fn receive(&mut self, operands: &[Operand], passings: &[Passing], stack: u32) -> Progression {
        for (index, &operand) in operands.iter().enumerate() {
            let bits = match operand {
                // Coalescing gives values of several types one name, whose own type then says nothing of their width.
                Operand::Pinned(value, reg) if self.function().stage < Stage::Virtual => {
                    truncate(self.registers.read(reg), self.function().ty(value).bits())
                }
                Operand::Pinned(_, reg) | Operand::Reg(reg) => self.registers.read(reg),
                _ => passings[index].receive(stack, &self.registers, self.memory)?,
            };
            self.write(operand, bits)?;
        }
        Ok(())
    }

    pub(super) fn call(&mut self, address: u32, arguments: CellSet) -> Progression {
        let (abi, stack_pointer) = (&self.image.isa.abi, self.memory.stack_pointer);
        if !stack_pointer.is_multiple_of(abi.stack_alignment) {
            return Err(Cause::Clobbered("the stack's alignment".to_owned()).into());
        }
        let routine = match self.image.code_at(address) {
            None if self.image.thread_locals.contains(&address) => return self.reply(address.into()),
            _ if self.externals.is_none() => return Err(Stop::Calls { address, is_tail: false }),
            Some(Code::Routine(number)) => &self.image.routines[number],
            Some(Code::External("setjmp" | "_setjmp")) => return self.set_jump(),
            Some(Code::External("longjmp" | "_longjmp")) => return self.long_jump(),
            Some(Code::External(name)) => return self.call_external(name),
            Some(Code::Block(..)) | None => return Err(Cause::Destination(address).into()),
        };
        let callee = Frame::new(routine, self.frame.first_value + self.function().value_count(), stack_pointer);
        self.callers.push(std::mem::replace(&mut self.frame, callee));
        self.enter(arguments)
    }

    /// Puts another function's frame in place of the current one.
    pub(super) fn tail_call(&mut self, address: u32, arguments: CellSet) -> Progression {
        self.give_up_frame()?;
        match self.image.code_at(address) {
            _ if self.externals.is_none() => Err(Stop::Calls { address, is_tail: true }),
            Some(Code::Routine(number)) => {
                self.frame = Frame::new(&self.image.routines[number], self.frame.first_value, self.frame.incoming);
                self.enter(arguments)
            }
            Some(Code::External(name)) if self.callers.is_empty() => {
                let value = self.perform(name)?;
                self.put_reply(value).and(Err(Stop::Returned))
            }
            _ => {
                self.frame = self.callers.pop().ok_or(Cause::Destination(address))?;
                self.call(address, arguments)
            }
        }
    }

    /// The stack pointer as the current function found it: below the return address, if a call pushes that.
    fn entry_stack_pointer(&self) -> i64 {
        let abi = &self.image.isa.abi;
        i64::from(self.frame.incoming) - if abi.link.is_none() { i64::from(abi.pointer.bytes()) } else { 0 }
    }

    /// Starts the current frame, whose arguments are in these cells.
    pub(super) fn enter(&mut self, arguments: CellSet) -> Progression {
        let (abi, routine, stage) = (&self.image.isa.abi, self.frame.routine, self.function().stage);
        let values = self.frame.first_value + routine.function.value_count();
        if self.callers.len() > MOST_FRAMES || values > MOST_VALUES {
            return Err(Cause::StackOverflow.into());
        }
        self.values.resize(values.max(self.values.len()), 0);
        self.registers.spoil(abi.caller_saved - arguments, self.steps);
        if let Some(link) = abi.link {
            self.registers.write(link, self.return_address().into());
        } else {
            self.set_stack_pointer(self.entry_stack_pointer())?;
            self.memory.store(self.memory.stack_pointer, abi.pointer.bytes(), self.return_address().into())?;
        }
        if stage >= Stage::Allocated {
            self.frame.saved = self.registers.save(abi.callee_saved);
        }
        if stage >= Stage::Framed {
            return Ok(());
        }
        let slots = (self.entry_stack_pointer() - i64::from(routine.slot_bytes)) & -i64::from(routine.slot_align);
        self.frame.slots = slots as u32;
        self.set_stack_pointer(slots - i64::from(routine.outgoing_bytes))?;
        Ok(self.save_spare_registers()?)
    }

    pub(super) fn return_address(&self) -> u32 {
        FIRST_RETURN_ADDRESS + 4 * self.callers.len() as u32
    }

    pub(super) fn clobbered(&self, reg: Reg) -> Stop {
        Cause::Clobbered(self.image.isa.registers[reg].name.clone()).into()
    }

    fn give_up_frame(&mut self) -> Progression {
        let (abi, top) = (&self.image.isa.abi, self.memory.stack_pointer);
        if self.function().stage < Stage::Framed {
            self.registers.restore(&self.frame.saved);
        } else if let Some(reg) = self.registers.changed(&self.frame.saved) {
            return Err(self.clobbered(reg));
        } else if i64::from(top) != self.entry_stack_pointer() {
            return Err(self.clobbered(abi.stack_pointer));
        } else if abi.link.is_none() && self.memory.load(top, abi.pointer.bytes())? != self.return_address().into() {
            return Err(Cause::Clobbered("the return address".to_owned()).into());
        }
        self.set_stack_pointer(self.frame.incoming.into())
    }

    /// Returns from the current frame, whose results are in these cells.
    pub(super) fn leave(&mut self, results: CellSet) -> Progression {
        self.give_up_frame()?;
        self.frame = self.callers.pop().ok_or(Stop::Returned)?;
        self.resume(results)
    }

    /// Completes the current frame's call, whose results are in these cells.
    pub(super) fn resume(&mut self, results: CellSet) -> Progression {
        self.registers.spoil(self.image.isa.abi.caller_saved - results, self.steps);
        let (function, op) = (self.function(), self.frame.op());
        let (outputs, convention) = match function[op].opcode {
            Opcode::Machine(id) => (self.image.isa[id].outputs.len(), None),
            Opcode::Call(signature) => (0, self.frame.routine.calls.get(&signature)),
            _ => unreachable!("only calls are resumed"),
        };
        let passings = convention.map_or(&[][..], |convention| &convention.results);
        self.receive(&function.results(op)[outputs..], passings, self.memory.stack_pointer)
    }

    /// Those that no register holds are on the stack, if the call has so many.
    pub(super) fn arguments(&self) -> [u32; 8] {
        let (abi, registers) = (&self.image.isa.abi, &self.image.isa.registers);
        let is_word = |&&reg: &&Reg| Some(registers[reg].class) == registers.class_of(abi.pointer);
        let (in_registers, bytes) = (abi.arguments.iter().take_while(is_word).count(), abi.pointer.bytes());
        std::array::from_fn(|index| match index.checked_sub(in_registers) {
            None => self.registers.read(abi.arguments[index]) as u32,
            Some(later) => self.memory.load(self.memory.stack_pointer + bytes * later as u32, 4).unwrap_or(0) as u32,
        })
    }

    /// Completes the current frame's call with up to 64 bits of result.
    fn reply(&mut self, value: u64) -> Progression {
        self.put_reply(value).and_then(|results| self.resume(results))
    }

    fn put_reply(&mut self, value: u64) -> Result<CellSet, Stop> {
        Ok(self.image.reply.results[0].send(value.into(), 0, self.image.isa, &mut self.registers, self.memory)?)
    }

    fn perform(&mut self, name: &str) -> Result<u64, Stop> {
        let arguments = self.arguments();
        let externals = self.externals.as_mut().ok_or_else(|| Cause::Undefined(name.to_owned()))?;
        match externals.call(name, arguments, self.memory)? {
            Reply::Value(value) => Ok(value),
            Reply::Exit(status) => Err(Stop::Exited(status)),
        }
    }

    pub(super) fn call_external(&mut self, name: &str) -> Progression {
        self.perform(name).and_then(|value| self.reply(value))
    }

    fn set_jump(&mut self) -> Progression {
        let [buffer, ..] = self.arguments();
        let site = (self.frame.block, self.frame.next, buffer);
        // A loop sets the same buffer again and again, and must not pile up landings.
        let landings = &mut self.frame.landings;
        let earlier = landings.iter().position(|landing| landing.site == site).map(|index| landings.swap_remove(index));
        let serial = earlier.map_or(self.steps, |landing| landing.serial);
        let saved = self.registers.save(self.image.isa.abi.callee_saved);
        let values = self.values[self.frame.first_value..][..self.frame.routine.function.value_count()].to_vec();
        landings.push(Landing { site, serial, stack_pointer: self.memory.stack_pointer, saved, values });
        self.memory.store(buffer, 12, u128::from(serial) << 32 | self.callers.len() as u128)?;
        self.reply(0)
    }

    /// Values and callee-saved registers go back to what they were at the `setjmp`. Memory stays as it is now.
    fn long_jump(&mut self) -> Progression {
        let [buffer, value, ..] = self.arguments();
        let contents = self.memory.load(buffer, 12)?;
        let (depth, serial) = (contents as u32 as usize, (contents >> 32) as u64);
        let frame = self.callers.iter().chain([&self.frame]).nth(depth).ok_or(Cause::StaleJump)?;
        let index = frame.landings.iter().position(|landing| landing.serial == serial).ok_or(Cause::StaleJump)?;
        if let Some(frame) = self.callers.drain(depth..).next() {
            self.frame = frame;
        }
        let Landing { site: (block, next, _), stack_pointer, ref saved, ref values, .. } = self.frame.landings[index];
        self.registers.restore(saved);
        self.values[self.frame.first_value..][..values.len()].copy_from_slice(values);
        (self.frame.block, self.frame.next) = (block, next);
        self.set_stack_pointer(stack_pointer.into())?;
        self.reply(value.max(1).into())
    }
}
