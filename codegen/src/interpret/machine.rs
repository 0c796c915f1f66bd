//! Runs an instruction from its row.

use super::Cause;
use super::memory::Memory;
use super::run::{Run, Step};
use crate::ir::{Op, Stage};
use fascine_isa::expr::World;
use fascine_isa::{Effect, Expr, Input, Instruction};
use smallvec::SmallVec;

/// What the trees of one instruction read.
struct Leaves<'a> {
    inputs: &'a [u128],
    memory: &'a Memory,
    cycle_reads: &'a mut u64,
    fault: Option<Cause>,
}

impl World for Leaves<'_> {
    fn input(&mut self, index: usize) -> Option<u128> {
        self.inputs.get(index).copied()
    }

    fn load(&mut self, address: u64, bytes: u8, dismissible: bool) -> Option<u128> {
        match self.memory.load(address as u32, bytes.into()) {
            Err(_) if dismissible => Some(0),
            loaded => loaded.map_err(|cause| self.fault = Some(cause)).ok(),
        }
    }

    fn cycles(&mut self) -> Option<u64> {
        *self.cycle_reads += 1;
        Some(*self.cycle_reads)
    }
}

impl Leaves<'_> {
    fn evaluate(&mut self, tree: &Expr) -> Result<u128, Cause> {
        tree.evaluate(self).ok_or_else(|| self.fault.take().unwrap_or(Cause::DivisionByZero))
    }
}

impl Run<'_> {
    pub(super) fn machine_operation(&mut self, op: Op, row: &Instruction) -> Step {
        let function = self.function();
        let (sources, indirect) = function.sources(op).split_at(row.inputs.len().min(function.sources(op).len()));
        let inputs: SmallVec<[u128; 8]> = sources.iter().map(|&source| self.read(source)).collect();
        let mut leaves = Leaves { inputs: &inputs, memory: self.memory, cycle_reads: self.cycle_reads, fault: None };
        let mut outputs = SmallVec::<[u128; 2]>::new();
        for output in &row.outputs {
            outputs.push(leaves.evaluate(&output.value)?);
        }
        // The outputs' trees already heed the guard; a store has to ask.
        let runs = row.guard.is_none_or(|guard| (inputs[usize::from(guard.input)] != 0) == guard.sense);
        let taken = matches!(&row.effect, Effect::Branch(condition) if leaves.evaluate(condition)? != 0);
        if let (Effect::Store { address, value, bytes }, true) = (&row.effect, runs) {
            let (address, value) = (leaves.evaluate(address)?, leaves.evaluate(value)?);
            self.memory.store(address as u32, (*bytes).into(), value)?;
        }
        self.registers.spoil(row.clobbers, self.steps);
        function.results(op).iter().zip(outputs).try_for_each(|(&result, bits)| self.write(result, bits))?;
        let destination = inputs.last().map_or(0, |&address| address as u32);
        match row.effect {
            Effect::None | Effect::Store { .. } => Ok(()),
            Effect::Branch(_) => self.take_edge(usize::from(!taken)),
            Effect::Jump if matches!(row.inputs.last(), Some(Input::Target { .. })) => self.take_edge(0),
            Effect::Jump => self.jump_to_address(destination),
            Effect::Call => self.send(indirect, &[], 0).and_then(|arguments| self.call(destination, arguments)),
            Effect::Host => self.send(indirect, &[], 0).and_then(|_| self.call_external("__host")),
            Effect::Return if function.stage >= Stage::Framed && destination != self.return_address() => {
                Err(self.clobbered(self.image.isa.abi.link.unwrap_or(self.image.isa.abi.stack_pointer)))
            }
            Effect::Return => self.send(indirect, &[], 0).and_then(|results| self.leave(results)),
            Effect::Trap => Err(Cause::Trap.into()),
        }
    }
}
