//! Runs an instruction from its row.

use super::Cause;
use super::image::Code;
use super::memory::Memory;
use super::run::{Progression, Run};
use crate::ir::{Op, Operand, Stage};
use crate::machine::intrinsic_row;
use fascine_isa::expr::World;
use fascine_isa::{Effect, Expr, Input, Instruction, Isa, Naming, truncate};
use smallvec::SmallVec;

/// What the trees of one instruction read.
struct Leaves<'a> {
    inputs: &'a [u128],
    memory: &'a Memory,
    cycle_reads: &'a mut u64,
    isa: &'a Isa,
    fault: Option<Cause>,
}

impl World for Leaves<'_> {
    fn input(&mut self, index: usize) -> Option<u128> {
        self.inputs.get(index).copied()
    }

    fn load(&mut self, address: u64, bytes: u8, dismissible: bool) -> Option<u128> {
        match check_alignment(self.isa, address as u32, bytes)
            .and_then(|()| self.memory.load(address as u32, bytes.into()))
        {
            Err(_) if dismissible => Some(0),
            loaded => loaded.map_err(|cause| self.fault = Some(cause)).ok(),
        }
    }

    fn cycles(&mut self) -> Option<u64> {
        *self.cycle_reads += 1;
        Some(*self.cycle_reads)
    }
}

/// A row that moves more than the stack's alignment stands for several accesses.
fn check_alignment(isa: &Isa, address: u32, bytes: u8) -> Result<(), Cause> {
    let bytes = u32::from(bytes).min(isa.abi.stack_alignment);
    let is_allowed = !isa.aligned_access || address.is_multiple_of(bytes);
    if is_allowed { Ok(()) } else { Err(Cause::Misaligned(address, bytes)) }
}

impl Leaves<'_> {
    fn evaluate(&mut self, tree: &Expr) -> Result<u128, Cause> {
        tree.evaluate(self).ok_or_else(|| self.fault.take().unwrap_or(Cause::DivisionByZero))
    }
}

impl<'r> Run<'r> {
    pub(crate) fn intrinsic_at(&self, address: u32) -> Option<&'r Instruction> {
        let Some(Code::External(name)) = self.image.code_at(address) else { return None };
        intrinsic_row(self.image.isa, name).map(|row| &self.image.isa[row])
    }

    /// Runs a call that lowering is going to replace with a row.
    pub(super) fn intrinsic(&mut self, call: Op, row: &Instruction) -> Progression {
        let (arguments, results) = (&self.function().sources(call)[1..], self.function().results(call));
        let (mut given, mut results) = (arguments.iter().copied(), results.iter().copied());
        let sources = row.inputs.iter().filter_map(|input| match *input {
            Input::Dedicated(reg) => Some(Operand::Reg(reg)),
            _ => given.next(),
        });
        let inputs: SmallVec<[u128; 8]> = sources.map(|source| self.read(source)).collect();
        if inputs.len() != row.inputs.len() {
            return Err(Cause::Arguments(arguments.len() + row.inputs.len() - inputs.len(), arguments.len()).into());
        }
        for output in &row.outputs {
            let mut leaves = Leaves {
                inputs: &inputs,
                memory: self.memory,
                cycle_reads: &mut self.cycle_reads,
                isa: self.image.isa,
                fault: None,
            };
            let bits = leaves.evaluate(&output.value)?;
            let result =
                if let Naming::Dedicated(reg) = output.naming { Some(Operand::Reg(reg)) } else { results.next() };
            let width = result.and_then(Operand::value).map_or(u128::BITS, |value| self.function().ty(value).bits());
            result.map_or(Ok(()), |result| self.write(result, truncate(bits, width)))?;
        }
        Ok(())
    }

    pub(super) fn machine_operation(&mut self, op: Op, row: &Instruction) -> Progression {
        let function = self.function();
        let (sources, indirect) = function.sources(op).split_at(row.inputs.len().min(function.sources(op).len()));
        let inputs: SmallVec<[u128; 8]> = sources.iter().map(|&source| self.read(source)).collect();
        let mut leaves = Leaves {
            inputs: &inputs,
            memory: self.memory,
            cycle_reads: &mut self.cycle_reads,
            isa: self.image.isa,
            fault: None,
        };
        let mut outputs = SmallVec::<[u128; 2]>::new();
        for output in &row.outputs {
            outputs.push(leaves.evaluate(&output.value)?);
        }
        // The outputs' trees already heed the guard; a store has to ask.
        let runs = row.guard.is_none_or(|guard| (inputs[usize::from(guard.input)] != 0) == guard.sense);
        let taken = matches!(&row.effect, Effect::Branch(condition) if leaves.evaluate(condition)? != 0);
        let stored = match &row.effect {
            Effect::Store { address, value, bytes } if runs => {
                Some((leaves.evaluate(address)?, *bytes, leaves.evaluate(value)?))
            }
            _ => None,
        };
        self.registers.spoil(row.clobbers, self.steps);
        function.results(op).iter().zip(outputs).try_for_each(|(&result, bits)| self.write(result, bits))?;
        // Last, since a push moves the stack pointer first.
        if let Some((address, bytes, value)) = stored {
            check_alignment(self.image.isa, address as u32, bytes)?;
            self.memory.store(address as u32, bytes.into(), value)?;
        }
        let link = self.image.isa.abi.link;
        // A return that restores the link register goes where that then points.
        let restored = link.filter(|_| row.effect == Effect::Return && !row.outputs.is_empty());
        let is_tail_call =
            restored.is_none() && row.inputs.last().is_some_and(|&input| Some(input) != link.map(Input::Dedicated));
        let destination = restored.map(|link| self.registers.read(link)).or(inputs.last().copied()).unwrap_or(0) as u32;
        match row.effect {
            Effect::None | Effect::Store { .. } | Effect::Barrier => Ok(()),
            Effect::Branch(_) => self.take_edge(usize::from(!taken)),
            Effect::Jump if matches!(row.inputs.last(), Some(Input::Target { .. })) => self.take_edge(0),
            Effect::Jump => self.jump_to_address(destination),
            Effect::Call => self.send(indirect, &[], 0).and_then(|arguments| self.call(destination, arguments)),
            Effect::Host => self.send(indirect, &[], 0).and_then(|_| self.call_external("__host")),
            Effect::Return if is_tail_call => {
                self.send(indirect, &[], 0).and_then(|arguments| self.tail_call(destination, arguments))
            }
            Effect::Return
                if let Some(link) = link
                    && function.stage >= Stage::Framed
                    && destination != self.return_address() =>
            {
                Err(self.clobbered(link))
            }
            Effect::Return => self.send(indirect, &[], 0).and_then(|results| self.leave(results)),
            Effect::Loop(level) => {
                self.frame.repeats[usize::from(level)] = (inputs[0] as u32).wrapping_sub(1);
                Ok(())
            }
            Effect::Trap => Err(Cause::Trap.into()),
        }
    }
}
