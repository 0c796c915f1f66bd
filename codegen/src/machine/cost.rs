//! The cost model: what operations take of a machine's resources, time and registers, and how long a loop runs.
//!
//! Every figure about the machine comes from its rows, so a machine file steers every pass that asks here.

use super::{Root, Target};
use crate::ir::{Function, LoopHints, Op, Opcode};
use cranelift_entity::EntityRef;
use fascine_isa::{Input, Instruction, Isa, Pipeline, Type, Unit};
use smallvec::SmallVec;

/// The count that is assumed of a loop when nothing is known, and of one that is the whole of its nest, which then
/// walks a block of samples and not a filter's taps. Measured on the kernels and CMSIS-DSP: one count of 32, 64 or 128
/// for both costs 1% to 5% on the kernels, and 16 keeps Hexagon from packing a matrix product.
pub(crate) const LIKELY_TRIPS: u32 = 24;
const LIKELY_TRIPS_ALONE: u32 = 128;
/// A loop with a known count up to this is better made straight code than given tests, peeled iterations or a kernel.
pub(crate) const SHORT_LOOP: u64 = 16;

/// The count that a loop is known to have, or else the likely one, as far as its promises allow.
pub(crate) fn expected_trips(known: Option<u32>, hints: LoopHints, is_nested: bool) -> u32 {
    let likely = if is_nested { LIKELY_TRIPS } else { LIKELY_TRIPS_ALONE };
    known.unwrap_or(likely.max(hints.least_trips.unwrap_or(0)).min(hints.most_trips.unwrap_or(u32::MAX)))
}

/// What some operations need of the issue slots, of each unit and of the divider.
#[derive(Clone, Default)]
pub(crate) struct Workload {
    pub words: u32,
    /// The cycles for which they hold the divider.
    pub divider: u32,
    units: SmallVec<[u32; 12]>,
}

impl Workload {
    pub fn add(&mut self, pipeline: &Pipeline, unit: Unit, words: u32) {
        self.words += words;
        self.units.resize(pipeline.units.len(), 0);
        pipeline.shares(unit).for_each(|(unit, share)| self.units[unit.index()] += share);
    }

    pub fn add_row(&mut self, pipeline: &Pipeline, row: &Instruction, words: u32) {
        self.add(pipeline, row.unit, words);
        self.divider += if row.holds_divider { row.latency } else { 0 };
    }

    pub fn times(&self, copies: u32) -> Workload {
        let units = self.units.iter().map(|uses| uses * copies).collect();
        Workload { words: self.words * copies, divider: self.divider * copies, units }
    }

    pub fn uses(&self, unit: Unit) -> u32 {
        self.units.get(unit.index()).copied().unwrap_or(0)
    }

    /// The cycles that it takes to issue them all, as a fraction.
    pub fn issue_cycles(&self, pipeline: &Pipeline) -> f32 {
        let units = pipeline.units.iter().map(|(unit, info)| self.uses(unit) as f32 / info.count.max(1) as f32);
        units.fold(self.words as f32 / pipeline.issue_width as f32, f32::max)
    }

    /// Rau's resource bound, as a fraction.
    pub fn cycles(&self, pipeline: &Pipeline) -> f32 {
        self.issue_cycles(pipeline).max(self.divider as f32)
    }
}

impl Target {
    /// The cycles from the source at an index to the results. A portable operation counts as the plainest row for it.
    pub(crate) fn latency(&self, function: &Function, op: Op, source: usize) -> u32 {
        let root = match function[op].opcode {
            Opcode::Machine(row) if matches!(self.isa()[row].inputs.get(source), Some(Input::Accumulator(_))) => {
                return 1;
            }
            Opcode::Machine(row) => return self.isa()[row].latency,
            Opcode::Phi | Opcode::Copy => return 0,
            Opcode::Load => Root::Load { bytes: 4, signed: false },
            Opcode::Compute(operator) => Root::compute(operator, function.ty(function.result(op))),
            _ => return 1,
        };
        self.patterns()[root].last().map_or(1, |pattern| self.isa()[pattern.row].latency)
    }
}

/// How many values of one type a pass may count on keeping in registers. A value that is spilled costs more than what
/// it saved, so every limit leaves room for the function's own.
pub(crate) struct RegisterBudget {
    pub all: usize,
    /// Those that a call preserves.
    pub preserved: usize,
}

impl RegisterBudget {
    pub fn of(isa: &Isa, ty: Type) -> RegisterBudget {
        let members = isa.registers.class_of(ty).map_or(&[][..], |class| &isa.registers[class].members);
        let preserved = members.iter().filter(|&&reg| isa.abi.callee_saved.contains_all(isa.registers[reg].cells));
        RegisterBudget { all: members.len(), preserved: preserved.count() }
    }

    /// How many values can be live at once, with room for the code around them.
    pub fn usable(&self) -> usize {
        self.all * 3 / 4
    }

    /// How many values one pass may add to those that a loop holds throughout.
    pub fn for_one_pass(&self) -> usize {
        self.all / 3
    }

    /// How many more a loop that holds some can take. On an in-order core, overlapping its iterations needs the rest.
    pub fn spare(&self, isa: &Isa, held: usize) -> usize {
        let left = self.all.saturating_sub(held);
        if isa.traits.issues_out_of_order { left } else { left / 2 }
    }
}

/// Packets and stalls for one call of each function, with each block weighed by its estimated frequency.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The packets that run.
    pub packets: f64,
    /// The cycles in which a packet waits for a result, by Fascine's model of the core's latencies.
    pub stalls: f64,
}

impl std::ops::AddAssign for Estimate {
    fn add_assign(&mut self, other: Estimate) {
        self.packets += other.packets;
        self.stalls += other.stalls;
    }
}
