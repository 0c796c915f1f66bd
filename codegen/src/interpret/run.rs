//! The state of a running program, its operands, and the loop over its operations.

use super::calls::Landing;
use super::convention::Convention;
use super::image::{Code, Image, Routine};
use super::memory::{Memory, STACK_BOTTOM, STACK_TOP};
use super::parts::RegionChecker;
use super::registers::{RegisterFile, Saved};
use super::{Cause, Externals, Fault, Interpreter, Outcome};
use crate::ir::{Block, Constant, Function, Op, Opcode, Operand, Slot, SlotKind, Value};
use cranelift_entity::EntityRef;
use fascine_isa::{CellSet, truncate};
use smallvec::SmallVec;

/// The stack above the first function's arguments, which it may read if it is variadic.
const ROOM_FOR_UNNAMED: u32 = 4096;

/// Why the loop ends.
pub(crate) enum Stop {
    /// The outermost function has returned.
    Returned,
    Exited(i32),
    Fault(Cause),
    /// An isolated function calls, and waits for [`Run::answer`].
    Calls {
        address: u32,
        is_tail: bool,
    },
}

impl From<Cause> for Stop {
    fn from(cause: Cause) -> Stop {
        Stop::Fault(cause)
    }
}

pub(crate) type Progression = Result<(), Stop>;

pub(crate) struct Run<'r> {
    pub image: &'r Image<'r>,
    pub memory: &'r mut Memory,
    /// An isolated function has none.
    pub externals: Option<&'r mut dyn Externals>,
    pub registers: RegisterFile,
    pub frame: Frame<'r>,
    /// The frames that wait for a call to return, outermost first.
    pub callers: Vec<Frame<'r>>,
    /// The values of all frames. What lies beyond the current one's is stale.
    pub values: Vec<u128>,
    pub steps: u64,
    pub cycle_reads: u64,
}

/// One activation of a function.
pub(crate) struct Frame<'r> {
    pub routine: &'r Routine<'r>,
    pub block: Block,
    /// The index of the operation after the one that is running.
    pub next: usize,
    /// Where its values start.
    pub first_value: usize,
    /// The caller's stack pointer.
    pub incoming: u32,
    /// Where its local slots start.
    pub slots: u32,
    /// The callee-saved registers on entry, once the function can name them.
    pub saved: Saved,
    pub landings: Vec<Landing>,
    /// How many more times each hardware loop goes back to its start.
    pub repeats: [u32; fascine_isa::Effect::LOOP_LEVELS],
}

impl<'r> Frame<'r> {
    pub fn new(routine: &'r Routine<'r>, first_value: usize, incoming: u32) -> Frame<'r> {
        let block = routine.function.entry();
        Frame {
            routine,
            block,
            next: 0,
            first_value,
            incoming,
            slots: 0,
            saved: Vec::new(),
            landings: Vec::new(),
            repeats: [0; _],
        }
    }

    /// The operation that is running.
    pub fn op(&self) -> Op {
        self.routine.function[self.block].ops[self.next.saturating_sub(1)]
    }
}

pub(super) fn run(
    interpreter: &mut Interpreter,
    name: &str,
    arguments: &[u128],
    externals: &mut dyn Externals,
) -> Result<Outcome, Fault> {
    let Interpreter { image, memory, steps, step_limit, cycle_reads, checked_accesses } = interpreter;
    let refused = |cause| Err(Fault { function: name.to_owned(), line: 0, cause });
    let routine = match image.globals.get(name).and_then(|&address| image.code_at(address)) {
        Some(Code::Routine(number)) => &image.routines[number],
        _ => return refused(Cause::Undefined(name.to_owned())),
    };
    if arguments.len() != routine.convention.params.len() {
        return refused(Cause::Arguments(routine.convention.params.len(), arguments.len()));
    }
    let mut run = Run::new(image, routine, &routine.convention, memory, RegisterFile::new(image.isa));
    run.externals = Some(externals);
    (run.steps, run.cycle_reads) = (*steps, *cycle_reads);
    let Err(stop) = run.start(&routine.convention, arguments).and_then(|()| match checked_accesses {
        None => run.until_stop(*step_limit, |_, _| Ok(())),
        Some(count) => {
            let mut checker = RegionChecker::new(count);
            run.until_stop(*step_limit, |run, op| checker.before(run, op))
        }
    });
    (*steps, *cycle_reads) = (run.steps, run.cycle_reads);
    let outcome = match stop {
        Stop::Returned => run.results().map(Outcome::Returned),
        Stop::Exited(status) => Ok(Outcome::Exited(status)),
        Stop::Fault(cause) => Err(cause),
        Stop::Calls { .. } => unreachable!("the program is not isolated"),
    };
    let (function, line) = (run.frame.routine.name.to_owned(), run.function()[run.frame.op()].line.number());
    outcome.map_err(|cause| Fault { function, line, cause })
}

impl<'r> Run<'r> {
    /// `convention` is that of the function's signature, now or at an earlier stage.
    pub(super) fn new(
        image: &'r Image<'r>,
        routine: &'r Routine<'r>,
        convention: &Convention,
        memory: &'r mut Memory,
        registers: RegisterFile,
    ) -> Run<'r> {
        let frame = Frame::new(routine, 0, STACK_TOP - ROOM_FOR_UNNAMED - convention.stack_bytes);
        let (callers, values) = (Vec::new(), Vec::new());
        Run { image, memory, externals: None, registers, frame, callers, values, steps: 0, cycle_reads: 0 }
    }

    pub fn start(&mut self, convention: &Convention, arguments: &[u128]) -> Progression {
        let (stack, mut cells) = (self.frame.incoming, CellSet::EMPTY);
        self.set_stack_pointer(stack.into())?;
        for (passing, &argument) in convention.params.iter().zip(arguments) {
            cells |= passing.send(argument, stack, self.image.isa, &mut self.registers, self.memory)?;
        }
        self.enter(cells)
    }

    fn results(&self) -> Result<Vec<u128>, Cause> {
        let results = self.frame.routine.convention.results.iter();
        results.map(|passing| passing.receive(self.frame.incoming, &self.registers, self.memory)).collect()
    }

    /// `watch` sees each operation before it runs.
    fn until_stop(
        &mut self,
        limit: u64,
        mut watch: impl FnMut(&Run, Op) -> Result<(), Cause>,
    ) -> Result<std::convert::Infallible, Stop> {
        while self.steps < limit {
            let op = self.advance();
            watch(self, op)?;
            self.execute(op)?;
        }
        Err(Cause::StepLimit(limit).into())
    }

    /// Moves on to the next operation, which is then to be executed.
    #[inline]
    pub fn advance(&mut self) -> Op {
        self.steps += 1;
        self.frame.next += 1;
        self.frame.op()
    }

    #[inline]
    pub fn execute(&mut self, op: Op) -> Progression {
        match self.function()[op].opcode {
            Opcode::Machine(id) => self.machine_operation(op, &self.image.isa[id]),
            opcode => self.portable_operation(op, opcode),
        }
    }

    pub fn function(&self) -> &'r Function {
        self.frame.routine.function
    }

    pub fn read(&self, operand: Operand) -> u128 {
        let (image, frame) = (self.image, &self.frame);
        let address = match operand {
            Operand::Value(value) | Operand::Pinned(value, _) => return self.value(value),
            Operand::Reg(reg) => return self.registers.read(reg),
            Operand::Imm(number) => return number as u128,
            Operand::Symbol(symbol, offset) => {
                image.addresses[frame.routine.module][symbol].wrapping_add_signed(offset)
            }
            Operand::Table(table) => frame.routine.tables[table],
            Operand::Frame => frame.slots,
            Operand::Slot(slot, offset) => return self.slot(slot, offset).wrapping_sub(frame.slots) as i32 as u128,
        };
        address.into()
    }

    fn value(&self, value: Value) -> u128 {
        let function = self.function();
        match function.as_constant(value) {
            None => self.values[self.frame.first_value + value.index()],
            Some(Constant::Bits(bits)) => {
                truncate(bits, function.ty(value).resolved(self.image.isa.abi.pointer).bits())
            }
            Some(Constant::Symbol(symbol, offset)) => self.read(Operand::Symbol(symbol, offset)),
            Some(Constant::Slot(slot, offset)) => self.slot(slot, offset).into(),
            Some(Constant::Table(table)) => self.read(Operand::Table(table)),
        }
    }

    pub fn slot(&self, slot: Slot, offset: i32) -> u32 {
        let start = match self.function().slots[slot].kind {
            SlotKind::Local | SlotKind::Spill => self.frame.slots + self.frame.routine.slots[slot],
            SlotKind::Incoming => self.frame.incoming,
            SlotKind::Outgoing => self.memory.stack_pointer,
        };
        start.wrapping_add_signed(offset)
    }

    /// Sets a result, which must have no bits above its width.
    pub fn write(&mut self, result: Operand, bits: u128) -> Progression {
        match result {
            Operand::Value(value) | Operand::Pinned(value, _) => {
                self.values[self.frame.first_value + value.index()] = bits
            }
            Operand::Reg(reg) => {
                self.registers.write(reg, bits);
                let (isa, stack_pointer) = (self.image.isa, self.image.isa.abi.stack_pointer);
                if isa.registers[reg].cells.overlaps(isa.registers[stack_pointer].cells) {
                    return self.set_stack_pointer(self.registers.read(stack_pointer) as i64);
                }
            }
            _ => unreachable!("the verifier allows only values and registers as results"),
        }
        Ok(())
    }

    pub fn set_stack_pointer(&mut self, address: i64) -> Progression {
        if !(STACK_BOTTOM.into()..=STACK_TOP.into()).contains(&address) {
            return Err(Cause::StackOverflow.into());
        }
        self.memory.stack_pointer = address as u32;
        self.registers.write(self.image.isa.abi.stack_pointer, address as u128);
        Ok(())
    }

    /// Takes the edge to the successor at an index, with its φ-functions.
    pub fn take_edge(&mut self, index: usize) -> Progression {
        let (function, from) = (self.function(), self.frame.block);
        let to = function[from].successors[index];
        let phis = function.phis(to);
        if !phis.is_empty() {
            let edge = function.predecessor_index(to, from);
            let incoming: SmallVec<[u128; 8]> =
                phis.iter().map(|&phi| self.read(function.sources(phi)[edge])).collect();
            phis.iter().zip(incoming).try_for_each(|(&phi, bits)| self.write(function.results(phi)[0], bits))?;
        }
        (self.frame.block, self.frame.next) = (to, phis.len());
        Ok(())
    }

    pub fn jump_to_address(&mut self, address: u32) -> Progression {
        if let Some(Code::Block(routine, block)) = self.image.code_at(address)
            && std::ptr::eq(&self.image.routines[routine], self.frame.routine)
            && let Some(index) = self.function()[self.frame.block].successors.iter().position(|&known| known == block)
        {
            return self.take_edge(index);
        }
        Err(Cause::Destination(address).into())
    }
}
