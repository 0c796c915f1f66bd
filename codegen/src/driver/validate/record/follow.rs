//! Looks at each operation of a recorded run just before it executes: has the memory that it reads invented, and gives
//! its results their shadows.

use super::{ScenarioRecorder, Undefined};
use crate::analysis::bytes_touched;
use crate::driver::validate::helpers::Service;
use crate::driver::validate::objects::Storage;
use crate::driver::validate::recipe::Inlet;
use crate::driver::validate::shadow;
use crate::driver::validate::shadow::{Shadow, Shadowed};
use crate::ir::{Access, Op, Opcode, Operand, Stage};
use fascine_isa::{Effect, Expr, Instruction, Operator, Type, sign_extend, truncate};
use smallvec::SmallVec;

/// The most that any target has in a `va_list`.
const LIST_BYTES: u32 = 24;

impl ScenarioRecorder<'_> {
    pub(super) fn follow(&mut self, op: Op) -> Result<(), Undefined> {
        let function = self.run.function();
        let (results, access) = (function.results(op), self.promises(op));
        let sources: SmallVec<[Shadowed; 4]> =
            function.sources(op).iter().map(|&source| self.shadowed(source)).collect();
        let moved = |ty: Type| if access.narrow > 0 { access.narrow.into() } else { ty.bytes() };
        let shadow = match function[op].opcode {
            Opcode::Machine(row) => return self.follow_row(op, &self.run.image.isa[row], &sources),
            Opcode::Compute(operator) => {
                let (ty, from) = (self.type_of(results[0]), self.type_of(function.sources(op)[sources.len() - 1]));
                let result = shadow::apply(operator, ty, from, &sources).ok_or(Undefined)?;
                self.unless_regrouped(op, &sources, ty, result.shadow)
            }
            Opcode::Copy => {
                results.iter().zip(sources).for_each(|(&result, source)| self.set_shadow(result, source.shadow));
                return Ok(());
            }
            Opcode::Load => {
                let ty = self.type_of(results[0]);
                self.load(op, sources[0], ty, moved(ty), access)?
            }
            Opcode::Store => {
                let bytes = moved(self.type_of(function.sources(op)[1]));
                return self.world.store(sources[0], bytes, access, sources[1].shadow);
            }
            Opcode::Atomic(_) | Opcode::CompareSwap => {
                let ty = self.type_of(results[0]);
                let old = self.load(op, sources[0], ty, moved(ty), access)?;
                let new = Shadow::mixture(sources[1..].iter().map(|source| source.shadow).chain([old]));
                self.world.store(sources[0], moved(ty), access, new)?;
                old
            }
            opcode @ (Opcode::MemCopy | Opcode::MemMove | Opcode::MemSet) => {
                let copy = Service::Copy { may_overlap: opcode == Opcode::MemMove };
                let service = if opcode == Opcode::MemSet { Service::Fill } else { copy };
                return self.follow_block_operation(service, [sources[0], sources[1], sources[2]], access);
            }
            Opcode::Assume if sources[0].bits == 0 => return Err(Undefined),
            Opcode::Assume | Opcode::Branch | Opcode::Switch | Opcode::ComputedJump | Opcode::StackAllocate => {
                return require_comparable(sources[0]);
            }
            Opcode::StackSave => self.stack,
            Opcode::VaStart | Opcode::VaCopy | Opcode::VaArg => self.follow_list(op, &sources)?,
            Opcode::Call(_) if self.run.intrinsic_at(sources[0].bits as u32).is_some() => {
                // It may raise a sticky flag, which has no shadow.
                sources.iter().try_for_each(|&source| require_comparable(source))?;
                Shadow::Plain
            }
            Opcode::Cycles => Shadow::Plain,
            Opcode::Entry | Opcode::Phi | Opcode::Call(_) | Opcode::Return | Opcode::Trap => return Ok(()),
            Opcode::Jump | Opcode::LoopEnd(_) | Opcode::StackRestore | Opcode::Fence => return Ok(()),
        };
        results.iter().for_each(|&result| self.set_shadow(result, shadow));
        Ok(())
    }

    /// On a machine that needs aligned addresses, lowering has split each access that does not promise one.
    fn promises(&self, op: Op) -> Access {
        let (function, target) = (self.run.function(), self.subject.target);
        let mut access = function[op].access;
        if target.isa().aligned_access
            && function.stage >= Stage::Lowered
            && let Some(bytes) = bytes_touched(function, target, op)
        {
            let needed = u32::from(bytes).min(target.isa().abi.stack_alignment);
            access.align_log2 = access.align_log2.max(needed.ilog2() as u8);
        }
        access
    }

    /// The object that a dynamic allocation has just made.
    pub(super) fn note_allocation(&mut self, op: Op) {
        let function = self.run.function();
        let [start, size] = [function.results(op)[0], function.sources(op)[0]].map(|it| self.run.read(it) as u32);
        let shadow = self.world.objects.add(Storage::Uninitialised, start..start + size);
        self.set_shadow(function.results(op)[0], shadow);
    }

    pub(super) fn follow_block_operation(
        &mut self,
        service: Service,
        [to, from, size]: [Shadowed; 3],
        access: Access,
    ) -> Result<(), Undefined> {
        require_comparable(size)?;
        let bytes = u32::try_from(size.bits).or(Err(Undefined))?;
        self.spend(bytes.into())?;
        let shadows = match service {
            _ if bytes == 0 => return Ok(()),
            Service::Copy { may_overlap: false } if (1..size.bits).contains(&to.bits.abs_diff(from.bits)) => {
                return Err(Undefined);
            }
            Service::Copy { .. } => self.world.load_block(self.run.memory, from, bytes, access)?,
            _ => vec![Shadow::mixture([from.shadow]); bytes as usize],
        };
        self.world.locate(to, bytes, access)?;
        let unaligned = Access { align_log2: 0, ..access };
        (to.bits..)
            .zip(shadows)
            .try_for_each(|(bits, shadow)| self.world.store(Shadowed { bits, ..to }, 1, unaligned, shadow))
    }

    fn load(&mut self, op: Op, address: Shadowed, ty: Type, bytes: u32, access: Access) -> Result<Shadow, Undefined> {
        let ty = if bytes < ty.bytes() { Type::Int(8 * bytes as u8) } else { ty };
        let request = self.request(Inlet::Result(op, 0), ty, self.run.function().results(op).first().copied());
        let shadow = self.world.load(self.run.memory, address, bytes, access, Some(request))?;
        // No store leaves anything in the spare bits of an integer's last byte.
        let has_spare_bits_set =
            self.run.memory.load(address.bits as u32, bytes).is_ok_and(|bits| bits != truncate(bits, ty.bits()));
        Ok(if has_spare_bits_set { Shadow::Unspecified } else { shadow })
    }

    /// Only a list of the function's own unnamed arguments can be followed. What it holds differs between versions.
    fn follow_list(&mut self, op: Op, sources: &[Shadowed]) -> Result<Shadow, Undefined> {
        let opcode = self.run.function()[op].opcode;
        let read = sources[sources.len() - 1];
        if opcode != Opcode::VaStart && !self.lists.contains(&read.bits) {
            return Err(Undefined);
        }
        let (object, _) = self.world.locate(sources[0], self.world.pointer_bytes, Access::default())?;
        let bytes = LIST_BYTES.min(self.world.objects.all[object].room.end - sources[0].bits as u32);
        self.world.store(sources[0], bytes, Access::default(), Shadow::Unspecified)?;
        self.lists.push(sources[0].bits);
        Ok(Shadow::Plain)
    }

    fn unless_regrouped(&self, op: Op, terms: &[Shadowed], ty: Type, shadow: Shadow) -> Shadow {
        let may_differ =
            self.run.function()[op].reassociates && ty.is_float() && !shadow::is_exact_in_any_order(terms, ty);
        if may_differ { Shadow::Unspecified } else { shadow }
    }

    fn follow_row(&mut self, op: Op, row: &Instruction, inputs: &[Shadowed]) -> Result<(), Undefined> {
        let mut outputs = SmallVec::<[Shadow; 2]>::new();
        for output in &row.outputs {
            let shadow = self.evaluate(op, &output.value, inputs)?.shadow;
            let float = output.value.find(&|node| node.ty().is_float()).map_or(output.value.ty(), Expr::ty);
            outputs.push(self.unless_regrouped(op, inputs, float, shadow));
        }
        let guard = row.guard.map(|guard| (inputs[usize::from(guard.input)], guard.sense));
        match &row.effect {
            Effect::Store { address, value, bytes } => {
                guard.map_or(Ok(()), |(guard, _)| require_comparable(guard))?;
                if guard.is_none_or(|(guard, sense)| (guard.bits != 0) == sense) {
                    let (address, value) = (self.evaluate(op, address, inputs)?, self.evaluate(op, value, inputs)?);
                    self.world.store(address, (*bytes).into(), self.promises(op), value.shadow)?;
                }
            }
            Effect::Branch(condition) => require_comparable(self.evaluate(op, condition, inputs)?)?,
            Effect::Jump | Effect::Loop(_) => inputs.iter().try_for_each(|&input| require_comparable(input))?,
            _ => {}
        }
        if self.run.image.isa.touches_status(row) {
            inputs.iter().try_for_each(|&input| require_comparable(input))?;
        }
        self.run
            .function()
            .results(op)
            .iter()
            .zip(outputs)
            .for_each(|(&result, shadow)| self.set_shadow(result, shadow));
        Ok(())
    }

    fn evaluate(&mut self, op: Op, tree: &Expr, inputs: &[Shadowed]) -> Result<Shadowed, Undefined> {
        let unspecified = Shadowed { bits: 0, shadow: Shadow::Unspecified };
        Ok(match *tree {
            Expr::Input(index, ty) => {
                let input = inputs[usize::from(index)];
                Shadowed { bits: truncate(input.bits, ty.bits()), ..input }
            }
            Expr::Const(bits, _) => Shadowed { bits: bits.into(), shadow: Shadow::Plain },
            Expr::Cycles => Shadowed { bits: (self.run.cycle_reads + 1).into(), shadow: Shadow::Plain },
            Expr::Apply(Operator::Select, _, ref operands) => {
                let condition = self.evaluate(op, &operands[0], inputs)?;
                let arm = self.evaluate(op, &operands[if condition.bits != 0 { 1 } else { 2 }], inputs)?;
                if condition.shadow.is_comparable() { arm } else { Shadowed { bits: arm.bits, ..unspecified } }
            }
            Expr::Apply(operator, ty, ref operands) => {
                let values = operands.iter().map(|operand| self.evaluate(op, operand, inputs));
                let values = values.collect::<Result<SmallVec<[Shadowed; 3]>, _>>()?;
                shadow::apply(operator, ty, operands[operands.len() - 1].ty(), &values).ok_or(Undefined)?
            }
            Expr::Load { ty, bytes, signed, dismissible, ref address } => {
                let (address, bytes) = (self.evaluate(op, address, inputs)?, u32::from(bytes));
                let shadow = match self.load(op, address, ty, bytes, self.promises(op)) {
                    Err(Undefined) if dismissible => return Ok(unspecified),
                    loaded => loaded?,
                };
                let bits = self.run.memory.load(address.bits as u32, bytes).or(Err(Undefined))?;
                Shadowed {
                    bits: truncate(if signed { sign_extend(bits, 8 * bytes) as u128 } else { bits }, ty.bits()),
                    shadow,
                }
            }
        })
    }

    pub(super) fn type_of(&self, operand: Operand) -> Type {
        let isa = self.run.image.isa;
        match (operand, operand.value()) {
            (_, Some(value)) => self.run.function().ty(value).resolved(isa.abi.pointer),
            (Operand::Reg(reg), _) => isa.registers[isa.registers[reg].class].ty,
            _ => isa.abi.pointer,
        }
    }
}

fn require_comparable(value: Shadowed) -> Result<(), Undefined> {
    if value.shadow.is_comparable() { Ok(()) } else { Err(Undefined) }
}
