//! Register pressure: how many registers the live values need after each operation.

use crate::analysis::Liveness;
use crate::ir::{Function, Value};
use cranelift_entity::EntitySet;
use fascine_isa::{CellSet, Class, Isa};

#[derive(Clone, Debug)]
pub struct PressureProfile {
    /// The step whose operations are counted.
    pub step: usize,
    pub banks: Vec<BankPressure>,
}

/// The registers of one class, and of those that overlap it. A pair counts as two.
#[derive(Clone, Debug)]
pub struct BankPressure {
    pub name: &'static str,
    /// Those that the ABI does not reserve.
    pub available: usize,
    /// After each operation, in layout order.
    pub live: Vec<usize>,
}

impl PressureProfile {
    /// Needs virtual registers.
    pub(super) fn of(function: &Function, isa: &Isa, step: usize) -> PressureProfile {
        let registers = &isa.registers;
        let cells =
            |class: Class| registers[class].members.iter().map(|&reg| registers[reg].cells).collect::<CellSet>();
        let reserved: CellSet = isa.abi.reserved().map(|reg| registers[reg].cells).collect();
        let liveness = Liveness::of(function, |_| true);
        let (mut banks, mut counted) = (Vec::new(), CellSet::EMPTY);
        for &(_, class) in &registers.homes {
            let bank = cells(class);
            if bank.is_empty() || bank.overlaps(counted) {
                continue;
            }
            counted |= bank;
            let size =
                |class: Class| registers[class].members.first().map_or(0, |&reg| (registers[reg].cells & bank).len());
            let needs = |value| registers.class_of(function.ty(value)).map_or(0, size).div_ceil(size(class));
            let (available, live) = ((bank - reserved).len() / size(class), count_live(function, &liveness, needs));
            banks.push(BankPressure { name: registers[class].name, available, live });
        }
        PressureProfile { step, banks }
    }
}

fn count_live(function: &Function, liveness: &Liveness, needs: impl Fn(Value) -> usize) -> Vec<usize> {
    let (mut counts, mut live) = (Vec::new(), EntitySet::new());
    for &block in function.layout.iter().rev() {
        let (ops, at_end) = (&function[block].ops, liveness.live_out(block));
        let mut count: usize = at_end.iter().filter(|&&value| live.insert(value)).map(|&value| needs(value)).sum();
        for &op in ops.iter().rev() {
            counts.push(count);
            count -= function.result_values(op).filter(|&value| live.remove(value)).map(&needs).sum::<usize>();
            count += function.source_values(op).filter(|&value| live.insert(value)).map(&needs).sum::<usize>();
        }
        let read = ops.iter().flat_map(|&op| function.source_values(op));
        read.chain(at_end.iter().copied()).for_each(|value| _ = live.remove(value));
    }
    counts.reverse();
    counts
}
