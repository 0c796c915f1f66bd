//! Calls and returns in a recorded run.
//!
//! A callee does all that the IR lets it. It reads its arguments and whatever has been stored where it can find it,
//! following pointers as it goes. What it writes is decided later, when the function loads it.

use super::world::{CalleeReach, World, is_within};
use super::{ScenarioRecorder, Undefined};
use crate::driver::validate::helpers::{HelperFunction, Service};
use crate::driver::validate::objects::{Allocation, Storage};
use crate::driver::validate::recipe::Inlet;
use crate::driver::validate::scenario::{Ending, Exchange, Expected, Whereabouts, extended};
use crate::driver::validate::shadow;
use crate::driver::validate::shadow::{Shadow, Shadowed};
use crate::interpret::{Memory, Passing, Stop};
use crate::ir::{Access, Op, Opcode, Operand, Stage, Tail};

impl ScenarioRecorder<'_> {
    /// The run has stopped at a call. Gives nothing if the callee does not return.
    pub(super) fn call(&mut self, op: Op, address: u32, is_tail: bool) -> Result<Option<Result<(), Stop>>, Undefined> {
        let function = self.run.function();
        let [arguments, results] = self.operands_of_call(op);
        if function.sources(op).first().is_some_and(|&callee| !self.shadow(callee).is_comparable()) {
            return Err(Undefined);
        }
        if let Some(helper) = self.subject.helpers.get(&address) {
            let shadow = self.follow_helper(helper, &arguments, function[op].access)?;
            results.iter().for_each(|&(_, result)| self.set_shadow(result, shadow));
            return Ok(Some(helper.perform(&mut self.run, is_tail)));
        }
        let promises_tail = matches!(function[op].opcode, Opcode::Call(call) if function[call].tail != Tail::Unknown);
        self.world.reach = CalleeReach {
            touched: function[op].access.region.parts,
            written: if function.stage == Stage::Portable {
                function.written[op]
            } else {
                function[op].access.region.parts
            },
            spares_frame: is_tail || promises_tail,
        };
        let arguments = arguments.iter().map(|(passing, source)| self.expect_argument(passing, *source));
        let arguments = arguments.collect::<Result<_, _>>()?;
        let reads = self.world.show_to_callee(self.run.memory);
        let mut answers = Vec::new();
        for (index, (passing, result)) in results.into_iter().enumerate() {
            let value =
                self.world.invent(self.request(Inlet::Result(op, index), passing.param.ty, Some(result)), false)?;
            self.set_shadow(result, value.shadow);
            answers.push((passing, value.bits));
        }
        let stays = self.world.exchanges.len() + 1 >= self.world.recipe.last_call;
        let status = self.run.status();
        let step = (!stays).then(|| self.run.answer(answers.iter().map(|(passing, bits)| (passing, *bits)), is_tail));
        self.world.exchanges.push(Exchange {
            callee: address,
            arguments,
            reads,
            status,
            writes: Vec::new(),
            results: answers,
        });
        Ok(step)
    }

    /// The run has returned by way of an operation.
    pub(super) fn ending(&mut self, op: Op, was_tail_call: bool) -> Result<Ending, Undefined> {
        let function = self.run.function();
        let returned = match function.stage {
            _ if was_tail_call => Vec::new(),
            Stage::Portable | Stage::Legal => self
                .subject
                .original
                .convention()
                .results
                .iter()
                .cloned()
                .zip(function.sources(op).iter().copied())
                .collect(),
            _ => self.in_registers(&function.sources(op)[self.row_operands(op)[0]..]),
        };
        let mut results = Vec::new();
        for (passing, source) in returned {
            let passing = extended(&passing);
            let bits =
                passing.receive(self.run.frame.incoming, &self.run.registers, self.run.memory).or(Err(Undefined))?;
            results.push((
                passing,
                if self.shadow(source).is_comparable() { Expected::Bits(bits) } else { Expected::Anything },
            ));
        }
        let open =
            self.world.bytes.iter().filter(|(_, byte)| byte.shadow.is_some_and(|shadow| !shadow.is_comparable()));
        let unspecified = open.map(|(&(_, address), _)| address).collect();
        Ok(Ending::Return {
            results,
            status: self.run.status(),
            memory: std::mem::take(&mut self.run.memory.scattered),
            unspecified,
        })
    }

    /// The arguments and the results. From lowering on, only those in registers are known.
    fn operands_of_call(&self, op: Op) -> [Vec<(Passing, Operand)>; 2] {
        let function = self.run.function();
        let [inputs, outputs] = self.row_operands(op);
        let (arguments, results) = (&function.sources(op)[inputs..], &function.results(op)[outputs..]);
        let Opcode::Call(call) = function[op].opcode else {
            return [self.in_registers(arguments), self.in_registers(results)];
        };
        let pair = |passings: &[Passing], operands: &[Operand]| {
            passings.iter().cloned().zip(operands.iter().copied()).collect()
        };
        match self.run.frame.routine.calls.get(&call) {
            Some(convention) => [pair(&convention.params, arguments), pair(&convention.results, results)],
            None => [self.in_registers(arguments), self.in_registers(results)],
        }
    }

    /// How many sources and results of a call or a return are not handed over.
    fn row_operands(&self, op: Op) -> [usize; 2] {
        match self.run.function()[op].opcode {
            Opcode::Machine(row) => [self.run.image.isa[row].inputs.len(), self.run.image.isa[row].outputs.len()],
            Opcode::Call(_) => [1, 0],
            _ => [0, 0],
        }
    }

    fn in_registers(&self, operands: &[Operand]) -> Vec<(Passing, Operand)> {
        let passing = |&operand: &Operand| match operand {
            Operand::Pinned(_, reg) | Operand::Reg(reg) => {
                Some((Passing::in_register(self.type_of(operand), reg), operand))
            }
            _ => None,
        };
        operands.iter().filter_map(passing).collect()
    }

    fn expect_argument(&mut self, passing: &Passing, source: Operand) -> Result<(Passing, Expected), Undefined> {
        let passing = extended(passing);
        let Some((size, _)) = passing.param.by_value else {
            let bits = self.run.argument(&passing).or(Err(Undefined))?;
            return Ok((passing, self.world.hand_over(Shadowed { bits, shadow: self.shadow(source) })));
        };
        self.spend(size.into())?;
        let address = self.shadowed(source);
        let shadows = self.world.load_block(self.run.memory, address, size, Access::default())?;
        let byte = |(shadow, at): (Shadow, u32)| shadow.is_comparable().then(|| self.run.memory.scattered.byte(at));
        Ok((passing, Expected::Aggregate(shadows.into_iter().zip(address.bits as u32..).map(byte).collect())))
    }

    /// Gives the shadow of its result.
    fn follow_helper(
        &mut self,
        helper: &HelperFunction,
        arguments: &[(Passing, Operand)],
        access: Access,
    ) -> Result<Shadow, Undefined> {
        let bits = helper.arguments(&self.run).or(Err(Undefined))?;
        let shadows: Vec<Shadow> = arguments.iter().map(|&(_, source)| self.shadow(source)).collect();
        if let Service::Compute(operator, ty, from) = helper.service {
            let operands = bits.map(|bits| Shadowed { bits, shadow: Shadow::mixture(shadows.iter().copied()) });
            return Ok(shadow::apply(operator, ty, from, &operands[..helper.parameter_count()])
                .ok_or(Undefined)?
                .shadow);
        }
        let shadows: [Shadow; 3] = shadows.try_into().or(Err(Undefined))?;
        let operands = std::array::from_fn(|index| Shadowed { bits: bits[index], shadow: shadows[index] });
        self.follow_block_operation(helper.service, operands, access)?;
        Ok(shadows[0])
    }
}

impl World<'_> {
    /// A callee sees a value, and so finds what it points to.
    fn hand_over(&mut self, value: Shadowed) -> Expected {
        match value.shadow {
            Shadow::Plain => Expected::Bits(value.bits),
            Shadow::Fixed(object) => {
                self.objects.all[object].is_revealed = true;
                Expected::Bits(value.bits)
            }
            Shadow::Local(object) if !matches!(self.objects.all[object].storage, Storage::Stack) => {
                let local = &mut self.objects.all[object];
                local.is_revealed = true;
                Expected::AddressInLocal { object, offset: (value.bits as u32).wrapping_sub(local.room.start) }
            }
            Shadow::Local(_) | Shadow::Unspecified => Expected::Anything,
        }
    }

    /// What a callee reads. A pointer comes before what it reveals.
    fn show_to_callee(&mut self, memory: &Memory) -> Vec<(Whereabouts, u32, Expected)> {
        let mut reads = Vec::new();
        loop {
            let is_shown = |key: &(Allocation, u32)| {
                self.is_visible_to_callee(key.0) && is_within(self.bytes[key].parts, self.reach.touched)
            };
            let (shown, hidden): (Vec<_>, Vec<_>) = self.unseen.iter().copied().partition(is_shown);
            self.unseen = hidden;
            if shown.is_empty() {
                return reads;
            }
            for (object, at) in shown {
                let byte = self.bytes.entry((object, at)).or_default();
                byte.is_unseen = false;
                let shadow = byte.shadow.unwrap_or_default();
                let is_alike = |at| {
                    self.bytes
                        .get(&(object, at))
                        .is_some_and(|it| it.shadow == Some(shadow) && is_within(it.parts, self.reach.touched))
                };
                let starts_pointer = shadow != Shadow::Plain
                    && at.is_multiple_of(self.pointer_bytes)
                    && (at..at + self.pointer_bytes).all(is_alike);
                let (bytes, shadow) =
                    if starts_pointer { (self.pointer_bytes, shadow) } else { (1, Shadow::mixture([shadow])) };
                let expected = self.hand_over(Shadowed { bits: memory.scattered.load(at, bytes), shadow });
                reads.push((self.whereabouts(object, at), bytes, expected));
            }
        }
    }
}
