//! Checks operations after selection: an instruction against its row, the others by register class.

use super::{Checked, Verifier, require};
use crate::ir::{Op, Opcode, Operand, Stage};
use fascine_isa::{Effect, Input, InstrId, Instruction, Naming, Reg};

const NOT_DEDICATED: &str = "has no dedicated register, and so cannot be pinned";

impl Verifier<'_> {
    pub(super) fn structural_operation(&self, op: Op) -> Checked {
        let (results, sources) = (self.function.results(op), self.function.sources(op));
        let is_address = |operand| self.class(operand) == self.isa().registers.class_of(self.address());
        let same_class = |result, source| self.class(result) == self.class(source);
        let is_plain = |operand: &Operand| matches!(operand, Operand::Value(_));
        let opcode = self.function[op].opcode;
        if opcode != Opcode::Entry && self.stage < Stage::Allocated {
            require!(results.iter().chain(sources).all(is_plain), "this operation takes only plain values");
        }
        match (opcode, results, sources) {
            (Opcode::Entry, _, []) => self.indirect_operands(results)?,
            (Opcode::Jump | Opcode::LoopEnd(_), [], []) => {}
            (Opcode::StackSave, &[pointer], []) | (Opcode::StackRestore, [], &[pointer]) => {
                require!(is_address(pointer), "the operand cannot hold the stack pointer");
            }
            (Opcode::Phi, &[result], _) => {
                require!(sources.iter().all(|&source| same_class(result, source)), "the register classes differ");
            }
            (Opcode::Copy, ..) if results.len() == sources.len() => {
                require!(self.stage < Stage::Virtual || sources.len() == 1, "out of SSA form, a copy has one source");
                let agree = results.iter().zip(sources).all(|(&result, &source)| same_class(result, source));
                require!(agree, "the register classes differ");
            }
            _ => return Err("the number of operands or results is wrong".into()),
        }
        Ok(())
    }

    pub(super) fn machine_operation(&self, op: Op, id: InstrId) -> Checked {
        let (results, sources) = (self.function.results(op), self.function.sources(op));
        let Some(row) = self.isa().instructions.get(id).filter(|row| row.available) else {
            return Err("this machine has no such instruction".into());
        };
        let must_wait = matches!(row.effect, Effect::Jump | Effect::Branch(_) | Effect::Call | Effect::Host);
        require!(!must_wait || self.stage >= Stage::Selected, "before selection, no instruction jumps or calls");
        let hides_flags = |flags: &fascine_isa::Flags| flags.comparisons[id].is_some() || flags.consumers[id].is_some();
        let is_stand_in = self.stage >= Stage::Virtual && self.isa().flags.as_ref().is_some_and(hides_flags);
        require!(!is_stand_in, "out of SSA form, comparisons and their uses go through the flags");
        let inputs = match (&row.effect, &row.inputs[..]) {
            (Effect::Jump | Effect::Branch(_) | Effect::Loop(_), [inputs @ .., Input::Target { .. }]) | (_, inputs) => {
                inputs
            }
        };
        let calls = matches!(row.effect, Effect::Call | Effect::Host);
        require!(calls || !self.function[op].returns_twice, "only a call can return twice");
        let (found, wanted) = (sources.len(), inputs.len());
        let may_have_more = calls || row.effect == Effect::Return;
        require!(
            found == wanted || (found > wanted && may_have_more),
            "the number of operands is {found}, not {wanted}"
        );
        let (found, wanted) = (results.len(), row.outputs.len());
        require!(found == wanted || (found > wanted && calls), "the number of results is {found}, not {wanted}");
        let (sources, indirect_sources) = sources.split_at(inputs.len());
        let (results, indirect_results) = results.split_at(row.outputs.len());
        self.indirect_operands(indirect_sources)?;
        self.indirect_operands(indirect_results)?;
        for (index, (&source, &input)) in sources.iter().zip(inputs).enumerate() {
            self.input(source, input).map_err(|cause| format!("operand {} {cause}", index + 1))?;
        }
        let slots = sources.iter().filter(|source| matches!(source, Operand::Slot(..))).count();
        let frames = sources.iter().filter(|&&source| source == Operand::Frame).count();
        require!(slots == frames && slots <= 1, "`frame` and a slot go together");
        for index in 0..results.len() {
            self.output(row, index, results, sources).map_err(|cause| format!("result {} {cause}", index + 1))?;
        }
        Ok(())
    }

    fn input(&self, source: Operand, input: Input) -> Checked {
        match (input, source) {
            (Input::Register(_) | Input::Accumulator(_), Operand::Pinned(..)) => return Err(NOT_DEDICATED.into()),
            (Input::Register(class) | Input::Accumulator(class), _) => {
                require!(self.fits_class(source, class), "must be in a {} register", self.isa().registers[class].name);
            }
            (Input::Dedicated(reg), _) => self.dedicated(source, reg)?,
            (Input::Immediate(field), Operand::Imm(number)) => {
                require!(field.fits(number), "does not fit its field");
            }
            (Input::Immediate(field), Operand::Symbol(..) | Operand::Table(_)) => {
                require!(field.holds_symbols(), "has no room for an address");
            }
            (Input::Immediate(field), Operand::Slot(..)) => {
                require!(field.holds_slots(), "has no room for an address");
            }
            (Input::Immediate(_), _) => return Err("must be an immediate".into()),
            (Input::Target { .. }, Operand::Symbol(..)) => {}
            (Input::Target { .. }, _) => return Err("must be a symbol".into()),
        }
        Ok(())
    }

    fn output(&self, row: &Instruction, index: usize, results: &[Operand], sources: &[Operand]) -> Checked {
        let (result, output) = (results[index], &row.outputs[index]);
        let class_name = self.isa().registers[output.class].name;
        require!(self.fits_class(result, output.class), "must be in a {class_name} register");
        require!(!results[..index].iter().any(|&other| self.collide(result, other)), "shares a register with another");
        let is_dedicated = matches!(output.naming, Naming::Dedicated(_));
        require!(is_dedicated || !matches!(result, Operand::Pinned(..)), "{NOT_DEDICATED}");
        match output.naming {
            Naming::Free => {}
            Naming::Dedicated(reg) => self.dedicated(result, reg)?,
            Naming::SameAs(tied) => {
                let source = sources[usize::from(tied)];
                let holds = if self.stage < Stage::Virtual { source.value().is_some() } else { source == result };
                require!(holds, "must share its register with operand {}", tied + 1);
            }
            Naming::Distinct => {
                require!(
                    !sources.iter().any(|&source| self.collide(result, source)),
                    "shares a register with an operand"
                );
            }
        }
        Ok(())
    }

    fn dedicated(&self, operand: Operand, reg: Reg) -> Checked {
        let is_there = matches!(operand, Operand::Reg(found) | Operand::Pinned(_, found) if found == reg);
        require!(is_there, "must be in {}", self.isa().registers[reg].name);
        Ok(())
    }
}
