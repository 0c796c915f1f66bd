//! The steps of allocation, in order.

use crate::assign::{self, Assignment};
use crate::cfg::Cfg;
use crate::constraints::{Constraints, Wish};
use crate::edits::Sequencer;
use crate::interval::{Intervals, State};
use crate::liveness::Liveness;
use crate::occupancy::Occupancy;
use crate::resolve::{Location, Resolution, Transfer};
use crate::slots::Slots;
use crate::{Allocation, Environment, Error, Function, local, split};
use cranelift_entity::EntityRef;
use fascine_isa::{CellSet, Reg, Registers};

/// The register allocator. It keeps its memory from one function to the next, and nothing else.
#[derive(Default)]
pub struct Allocator {
    cfg: Cfg,
    constraints: Constraints,
    liveness: Liveness,
    intervals: Intervals,
    occupancy: Occupancy,
    assignment: assign::Buffers,
    resolution: Resolution,
    slots: Slots,
    local: local::Buffers,
}

impl Allocator {
    /// Takes a fraction of the time of [`Allocator::allocate`], and keeps few values in registers between blocks.
    pub fn allocate_quickly(&mut self, function: &impl Function, environment: &Environment) -> Option<Allocation> {
        local::allocate(function, environment, &mut self.local)
    }

    pub fn allocate(&mut self, function: &impl Function, environment: &Environment) -> Result<Allocation, Error> {
        let Allocator { cfg, constraints, liveness, intervals, occupancy, assignment, resolution, slots, .. } = self;
        let registers = environment.registers;
        cfg.build(function)?;
        let cells: CellSet = registers.all.values().map(|info| info.cells).collect();
        occupancy.reset(cells.iter().last().map_or(0, |last| last + 1), cfg);
        intervals.clear();
        constraints.build(function, registers, cfg, occupancy, intervals)?;
        liveness.build(function, registers, cfg, constraints, intervals);
        split::pin_exit_definitions(cfg, constraints, liveness, intervals);

        let mut assignment = Assignment { environment, cfg, constraints, intervals, occupancy, buffers: assignment };
        assignment.run()?;
        let operand_registers = operand_registers(constraints, assignment.intervals);
        resolution.build(assignment, liveness, &operand_registers)?;

        let (transfers, recipes) = (&resolution.transfers, &constraints.recipes);
        let in_memory = transfers.iter().filter(|transfer| {
            (transfer.to == Location::Home || transfer.from == Location::Home)
                && recipes[transfer.value.index()].is_none()
        });
        slots.assign(in_memory.map(|transfer| transfer.value), registers, liveness, intervals, environment.share_slots);

        let written = constraints.written | cells_written(registers, intervals, transfers);
        let mut allocation = Allocation {
            operand_registers,
            first_operands: constraints.first_operands.clone(),
            dropped: resolution.dropped.clone(),
            callee_saved_used: environment.callee_saved & written,
            ..Allocation::default()
        };
        let off_limits = environment.reserved | (environment.callee_saved - written);
        Sequencer { environment, cfg, occupancy, recipes, slots, off_limits }.run(transfers, &mut allocation);
        allocation.slot_sizes = slots.sizes.clone();
        Ok(allocation)
    }
}

fn operand_registers(constraints: &Constraints, intervals: &Intervals) -> Vec<Reg> {
    let dedication = |wish: &Wish| if let Wish::Dedicated(reg) = *wish { reg } else { Reg::new(0) };
    let mut registers: Vec<Reg> = constraints.wishes.iter().map(dedication).collect();
    for (id, interval) in &intervals.all {
        if let State::In(reg) = interval.state {
            let direct = intervals.mentions(id).iter().filter(|mention| mention.access.is_direct());
            direct.for_each(|mention| registers[mention.operand as usize] = reg);
        }
    }
    for &(alias, owner) in &constraints.aliases {
        registers[alias as usize] = registers[owner as usize];
    }
    registers
}

fn cells_written(registers: &Registers, intervals: &Intervals, transfers: &[Transfer]) -> CellSet {
    let held = intervals.all.values().filter_map(|interval| match interval.state {
        State::In(reg) => Some(reg),
        _ => None,
    });
    let filled = transfers.iter().filter_map(|transfer| match transfer.to {
        Location::Reg(reg) => Some(reg),
        Location::Home => None,
    });
    held.chain(filled).map(|reg| registers[reg].cells).collect()
}
