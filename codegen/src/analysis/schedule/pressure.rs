//! Register pressure while a region is scheduled.

use super::list::Restraint;
use crate::ir::{Function, Op, Value, side_table};
use cranelift_entity::SecondaryMap;
use fascine_isa::{CellSet, Isa, Type};
use smallvec::SmallVec;

/// Registers that compete for the same cells.
struct Bank {
    cells: CellSet,
    live: i32,
    limit: i32,
}

#[derive(Clone, Copy, Default)]
struct State {
    is_live: bool,
    outlives_region: bool,
    unplaced_reads: u32,
}

pub(crate) struct Pressure<'a> {
    function: &'a Function,
    banks: SmallVec<[Bank; 3]>,
    /// For each legal type, its bank and the cells that a value takes.
    needs: SmallVec<[(Type, usize, i32); 6]>,
    values: SecondaryMap<Value, State>,
}

impl<'a> Pressure<'a> {
    pub fn new(function: &'a Function, isa: &Isa) -> Pressure<'a> {
        let (registers, abi) = (&isa.registers, &isa.abi);
        let special: CellSet = abi.reserved().map(|reg| registers[reg].cells).collect();
        let (mut banks, mut needs) = (SmallVec::<[Bank; 3]>::new(), SmallVec::new());
        for &(ty, class) in &registers.homes {
            let members = &registers[class].members;
            let cells: CellSet = members.iter().map(|&reg| registers[reg].cells).collect();
            let bank = banks.iter().position(|bank| bank.cells.overlaps(cells)).unwrap_or_else(|| {
                // Pairs and dedicated operands keep the allocator from filling every cell.
                banks.push(Bank { cells, live: 0, limit: (cells - special).len() as i32 * 7 / 8 });
                banks.len() - 1
            });
            needs.push((ty, bank, registers[members[0]].cells.len() as i32));
        }
        Pressure { function, banks, needs, values: side_table(function.value_count()) }
    }

    fn need(&self, value: Value) -> (usize, i32) {
        let need = self.needs.iter().find(|need| need.0 == self.function.ty(value));
        need.map_or((0, 0), |&(_, bank, cells)| (bank, cells))
    }

    pub fn set_live(&mut self, value: Value, is_live: bool) {
        if std::mem::replace(&mut self.values[value].is_live, is_live) != is_live {
            let (bank, cells) = self.need(value);
            self.banks[bank].live += if is_live { cells } else { -cells };
        }
    }

    /// Goes from the end of a region to its start. Gives the values that it names, and whether each is live there.
    pub fn rewind(&mut self, region: &[Op]) -> Vec<(Value, bool)> {
        let function = self.function;
        let named = || region.iter().flat_map(|&op| function.result_values(op).chain(function.source_values(op)));
        named().for_each(|value| self.values[value].outlives_region = self.values[value].is_live);
        for &op in region.iter().rev() {
            function.result_values(op).for_each(|result| self.set_live(result, false));
            for source in function.source_values(op) {
                self.set_live(source, true);
                self.values[source].unplaced_reads += 1;
            }
        }
        named().map(|value| (value, self.values[value].is_live)).collect()
    }
}

impl Restraint for Pressure<'_> {
    fn allows(&self, op: Op) -> bool {
        self.function.result_values(op).filter(|&result| !self.values[result].is_live).all(|result| {
            let (bank, cells) = self.need(result);
            let is_freed =
                |&source: &Value| self.values[source].unplaced_reads == 1 && !self.values[source].outlives_region;
            let freed = || self.function.source_values(op).filter(is_freed).map(|source| self.need(source));
            self.banks[bank].live + cells <= self.banks[bank].limit
                || freed().filter(|&(other, _)| other == bank).map(|(_, cells)| cells).sum::<i32>() >= cells
        })
    }

    fn placed(&mut self, op: Op) {
        let function = self.function;
        function.source_values(op).for_each(|source| self.values[source].unplaced_reads -= 1);
        for value in function.source_values(op).chain(function.result_values(op)) {
            self.set_live(value, self.values[value].unplaced_reads > 0 || self.values[value].outlives_region);
        }
    }
}
