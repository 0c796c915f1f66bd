//! The cycle-counting simulator.
//!
//! Code runs a *block* at a time: the bundles from where control arrives up to the next control operation. A block is
//! decoded from its bits when it is first reached (`block`), and its rows' trees become a flat list of steps
//! (`translate`, `step`). What it computes is kept apart from how long it takes (`timing`): steps write their results
//! at once, which is right because a bundle that could tell the difference stalls or is an error. An
//! `observer` can watch: the `profiler` or the `tracer`.

mod block;
mod fault;
mod memory;
mod observer;
mod profiler;
mod step;
mod timing;
mod tracer;
mod translate;

pub use fault::{Cause, Fault};

use crate::host::{Host, Reply};
use crate::object::{Program, SectionId, guards};
use crate::{Core, UnitUse};
use block::{Block, Blocks, ExitKind};
use fascine_isa::vliw::registers::{STACK_POINTER, pair};
use fascine_isa::{Effect, Type};
use memory::{Memory, STACK_TOP};
use observer::Observer;
use step::{CYCLES, Slot, State};
use timing::Timing;

/// How a simulation ended.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Run {
    /// The exit status.
    pub outcome: Result<i32, Fault>,
    /// After a fault, these may leave out the bundles since the last jump.
    pub counts: Counts,
    /// How busy each kind of functional unit was.
    pub units: Vec<UnitUse>,
    /// The same for the words of a bundle: one for an operation, and one more for a long immediate.
    pub slots: UnitUse,
}

/// What a simulation took.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counts {
    /// From the first bundle to the exit.
    pub cycles: u64,
    /// Those that a guard nullified are among them; `nop` is not.
    pub operations: u64,
    /// Those that were issued.
    pub bundles: u64,
    /// Cycles in which an interlock held a bundle back.
    pub stalls: u64,
    /// The services that the program asked of its host.
    pub host_calls: u64,
}

impl Core {
    /// Runs a program until it exits, faults, or has taken more than `max_cycles`.
    pub fn simulate(&self, program: &Program, host: &mut Host, max_cycles: Option<u64>) -> Run {
        self.observe(program, host, max_cycles, &mut ())
    }

    fn observe<O: Observer>(
        &self,
        program: &Program,
        host: &mut Host,
        max_cycles: Option<u64>,
        observer: &mut O,
    ) -> Run {
        let mut simulator = Simulator {
            core: self,
            state: State::new(Memory::new(program)),
            timing: Timing::new(self.isa()),
            counts: Counts::default(),
        };
        let mut blocks = Blocks::new(self, program, O::MOST_BUNDLES);
        let outcome = simulator.run(program, &mut blocks, host, max_cycles.unwrap_or(u64::MAX), observer).map_err(
            |(address, cause)| {
                let offset = address.wrapping_sub(program.image.sections[SectionId::Text].address);
                let function = program.image.symbol_at(SectionId::Text, offset).map(|symbol| symbol.name.clone());
                Fault { function, address, cause }
            },
        );
        blocks.sum_up(outcome, simulator.counts)
    }
}

/// The error has the address of the bundle at fault.
type Running<T> = Result<T, (u32, Cause)>;

#[derive(Clone, Copy, Default)]
struct HardwareLoop {
    start: u32,
    end: u32,
    /// How many more times it goes back to its start.
    repeats: u32,
}

impl HardwareLoop {
    /// Where control goes instead, when it runs on into an address.
    #[inline(always)]
    fn repeats_at(&mut self, address: u32) -> Option<u32> {
        (address == self.end && self.repeats > 0).then(|| {
            self.repeats -= 1;
            self.start
        })
    }
}

struct Simulator<'a> {
    core: &'a Core,
    state: State,
    timing: Timing<'a>,
    counts: Counts,
}

impl Simulator<'_> {
    fn run(
        &mut self,
        program: &Program,
        blocks: &mut Blocks,
        host: &mut Host,
        max_cycles: u64,
        observer: &mut impl Observer,
    ) -> Running<i32> {
        let (expected, found) = (guards(program.machine()), guards(&self.core.machine));
        if expected != found {
            return Err((program.entry, Cause::OtherMachine { expected, found }));
        }
        if let Some(lacking) = program.machine().instruction_lacking_in(&self.core.machine) {
            return Err((program.entry, Cause::OtherInstruction(lacking.to_owned())));
        }
        self.state.write(Slot::of(self.core.isa(), STACK_POINTER), Type::I32, STACK_TOP.into());
        let (mut from, mut to) = (program.entry, program.entry);
        let mut loops = [HardwareLoop::default(); Effect::LOOP_LEVELS];
        loop {
            let block = blocks.enter(from, to, &mut self.state)?;
            from = block.last_address;
            self.state.write(CYCLES, Type::I64, self.counts.cycles.into());
            if let Err((step, cause)) = observer.run(block, &mut self.state) {
                return Err(self.first_fault(block, step, cause));
            }
            let exits = self.state.word(block.exit.condition) != 0;
            observer.ran(block, &self.state, &self.timing, exits).map_err(|cause| (from, cause))?;
            let cost = self.timing.pass(block, self.state.nullified, exits)?;
            self.counts.cycles += u64::from(cost.cycles);
            self.counts.stalls += u64::from(cost.stalls);
            block.runs.set(block.runs.get() + 1);
            if self.counts.cycles > max_cycles {
                return Err((from, Cause::MaxCycles(max_cycles)));
            }
            to = block.end;
            match block.exit.kind {
                _ if !exits => to = loops.iter_mut().find_map(|active| active.repeats_at(to)).unwrap_or(to),
                ExitKind::Loop { level, end } => {
                    let repeats = self.state.word(block.exit.operand).wrapping_sub(1);
                    loops[usize::from(level)] = HardwareLoop { start: to, end, repeats };
                }
                ExitKind::Jump | ExitKind::CallOrReturn => to = self.state.word(block.exit.operand),
                ExitKind::Trap => return Err((from, Cause::Trap)),
                ExitKind::Host => {
                    if let Some(status) = self.call_host(host, block.exit.operand).map_err(|cause| (from, cause))? {
                        return Ok(status);
                    }
                    observer.host_replied(&self.state).map_err(|cause| (from, cause))?;
                }
            }
        }
    }

    /// Gives the exit status, if the call ends the program.
    fn call_host(&mut self, host: &mut Host, arguments: Slot) -> Result<Option<i32>, Cause> {
        self.counts.host_calls += 1;
        let arguments = std::array::from_fn(|index| self.state.word(arguments.plus(index)));
        match host.call(arguments, &mut self.state.memory)? {
            Reply::Value(value) => self.state.write(Slot::of(self.core.isa(), pair(0)), Type::I64, value.into()),
            Reply::Exit(status) => return Ok(Some(status)),
        }
        Ok(None)
    }

    /// A step has failed, but an earlier bundle of its block may have broken a rule of timing.
    #[cold]
    fn first_fault(&self, block: &Block, step: usize, cause: Cause) -> (u32, Cause) {
        let failed = block.bundles.partition_point(|bundle| bundle.first_step <= step) - 1;
        let earlier = self.timing.check(&block.bundles[..failed], self.state.nullified);
        earlier.err().unwrap_or((block.bundles[failed].address, cause))
    }
}
