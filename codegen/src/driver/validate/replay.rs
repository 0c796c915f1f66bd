//! Plays a scenario on one version of a function, and says how that departs from it.

use super::coverage::Edges;
use super::objects::Allocation;
use super::scenario::{Ending, Exchange, Expected, Scenario, Whereabouts};
use super::subject::Subject;
use crate::interpret::{Cause, Isolated, Run, STACK_BOTTOM, STACK_TOP, Stop};
use rustc_hash::FxHashMap;

/// No pass makes a run this many times longer: an expansion of 128-bit arithmetic comes closest.
const MOST_SLOWDOWN: u64 = 200;

/// The edges that it took, or the first difference.
pub(super) fn replay(subject: &Subject, version: &Isolated, scenario: &Scenario) -> Result<Edges, String> {
    let mut memory = version.memory(scenario.memory.clone(), scenario.extents.clone());
    let run = version.run(&mut memory, subject.original.convention());
    let mut player = Player { subject, scenario, run, calls: 0, locals: FxHashMap::default(), edges: Edges::default() };
    player.play()?;
    Ok(player.edges)
}

struct Player<'a> {
    subject: &'a Subject<'a>,
    scenario: &'a Scenario,
    run: Run<'a>,
    calls: usize,
    /// Where this version keeps each local that a callee has been told of.
    locals: FxHashMap<Allocation, u32>,
    edges: Edges,
}

impl Player<'_> {
    fn play(&mut self) -> Result<(), String> {
        let limit = MOST_SLOWDOWN * (self.scenario.work + 100);
        let mut step = self.run.start(self.subject.original.convention(), &self.scenario.arguments);
        loop {
            step = match step {
                Ok(()) if self.run.steps > limit => return Err("it does not end".to_owned()),
                Ok(()) => {
                    let op = self.run.advance();
                    self.edges.execute(&mut self.run, op)
                }
                Err(Stop::Calls { address, is_tail }) => match self.subject.helpers.get(&address) {
                    Some(helper) => helper.perform(&mut self.run, is_tail),
                    None => match self.call(address, is_tail)? {
                        Some(step) => step,
                        None => return Ok(()),
                    },
                },
                Err(stop) => return self.end(stop),
            };
        }
    }

    /// Gives nothing if the callee does not return.
    fn call(&mut self, address: u32, is_tail: bool) -> Result<Option<Result<(), Stop>>, String> {
        let subject = self.subject;
        let name = |address| subject.objects.symbol_at(address).map_or(format!("{address:#x}"), |it| format!("`{it}`"));
        self.calls += 1;
        let (number, scenario) = (self.calls, self.scenario);
        let Some(exchange) = scenario.calls.get(number - 1) else {
            return Err(format!("it makes one call more, of {}", name(address)));
        };
        if exchange.callee != address {
            return Err(format!("call {number} is of {}, not of {}", name(address), name(exchange.callee)));
        }
        self.show(exchange).map_err(|difference| format!("at call {number}, of {}, {difference}", name(address)))?;
        if number == scenario.calls.len() && matches!(scenario.ending, Ending::InCall) {
            return Ok(None);
        }
        for &(place, bytes, bits) in &exchange.writes {
            self.run.memory.store(self.address(place), bytes, bits).map_err(|cause| format!("a callee {cause}"))?;
        }
        Ok(Some(self.run.answer(exchange.results.iter().map(|(passing, bits)| (passing, *bits)), is_tail)))
    }

    /// Shows a callee what it looks at.
    fn show(&mut self, exchange: &Exchange) -> Result<(), String> {
        for (index, (passing, expected)) in exchange.arguments.iter().enumerate() {
            let found = self.run.argument(passing);
            self.compare(found, expected).map_err(|difference| format!("argument {} {difference}", index + 1))?;
        }
        for &(place, bytes, ref expected) in &exchange.reads {
            let address = self.address(place);
            let found = self.run.memory.load(address, bytes);
            self.compare(found, expected).map_err(|difference| format!("memory at {address:#x} {difference}"))?;
        }
        self.compare_status(&exchange.status)
    }

    fn end(&mut self, stop: Stop) -> Result<(), String> {
        let missing = self.scenario.calls.len() - self.calls;
        match (stop, &self.scenario.ending) {
            (Stop::Fault(Cause::Trap), Ending::Trap) if missing == 0 => Ok(()),
            (Stop::Fault(cause), _) => Err(match self.run.function()[self.run.frame.op()].line.number() {
                0 => format!("it faults: {cause}"),
                line => format!("it faults in line {line}: {cause}"),
            }),
            _ if missing > 0 => Err(format!("it returns after {} of its {} calls", self.calls, self.calls + missing)),
            (_, Ending::Trap | Ending::InCall) => Err("it returns instead of trapping".to_owned()),
            (_, Ending::Return { results, status, memory, unspecified }) => {
                for (index, (passing, expected)) in results.iter().enumerate() {
                    let found = passing.receive(self.run.frame.incoming, &self.run.registers, self.run.memory);
                    self.compare(found, expected).map_err(|difference| format!("result {} {difference}", index + 1))?;
                }
                let found = &self.run.memory.scattered;
                let counts = |at: &u32| !(STACK_BOTTOM..STACK_TOP).contains(at) && !unspecified.contains(at);
                if let Some(at) = found.differences(memory).filter(counts).min() {
                    let (found, expected) = (found.byte(at), memory.byte(at));
                    return Err(format!("it leaves {found:#04x} in the byte at {at:#x}, not {expected:#04x}"));
                }
                self.compare_status(status)
            }
        }
    }

    fn compare(&mut self, found: Result<u128, Cause>, expected: &Expected) -> Result<(), String> {
        let found = found.map_err(|cause| format!("is out of reach: {cause}"))?;
        let wanted = match *expected {
            Expected::Anything => found,
            Expected::Bits(bits) => bits,
            Expected::AddressInLocal { object, offset } => {
                let start = (found as u32).wrapping_sub(offset);
                if !(STACK_BOTTOM..STACK_TOP).contains(&start) {
                    return Err(format!("is {found:#x}, not the address of a local"));
                }
                self.locals.entry(object).or_insert(start).wrapping_add(offset).into()
            }
            Expected::Aggregate(ref bytes) => {
                for (offset, byte) in (0..).zip(bytes) {
                    let found = self.run.memory.load(found as u32 + offset, 1);
                    let expected = byte.map_or(Expected::Anything, |byte| Expected::Bits(byte.into()));
                    self.compare(found, &expected).map_err(|difference| format!("at offset {offset} {difference}"))?;
                }
                found
            }
        };
        if found == wanted { Ok(()) } else { Err(format!("is {found:#x}, not {wanted:#x}")) }
    }

    fn compare_status(&self, expected: &[(usize, u64)]) -> Result<(), String> {
        if self.run.status() == expected { Ok(()) } else { Err("a sticky flag differs".to_owned()) }
    }

    fn address(&self, place: Whereabouts) -> u32 {
        match place {
            Whereabouts::Fixed(address) => address,
            Whereabouts::InLocal { object, offset } => self.locals[&object].wrapping_add(offset),
        }
    }
}
