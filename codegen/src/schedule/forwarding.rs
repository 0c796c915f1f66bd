//! What the operations of one packet can hand to one another, and what it costs. The rows' [`Packing`] has the facts.
//!
//! [`Packing`]: fascine_isa::Packing

use super::graph::cells;
use super::{row, words};
use crate::ir::{Function, Op, Operand};
use fascine_isa::{Demand, Forwarded, Forwarding, Instruction, Isa};

/// How an input can take a row's first output in the packet that makes it. A guarded producer needs a reader with the
/// same guard, which the caller sees to.
pub(crate) fn forwarded(producer: &Instruction, reader: &Instruction, input: usize) -> Option<Forwarded> {
    let found = reader.packing.forwarded.iter().find(|forwarded| usize::from(forwarded.input) == input);
    found.copied().filter(|_| producer.packing.forwarding != Forwarding::None)
}

/// What an operation takes of its packet when it has such an input.
pub(super) fn demand_beside(function: &Function, isa: &Isa, op: Op, row: &Instruction, how: Forwarded) -> Demand {
    isa.pipeline.demand(how.unit, words(row, function.sources(op)) + how.more_words)
}

/// The cycle that a late result needs beyond its latency to reach an early input.
pub(crate) fn lateness(producer: &Instruction, output: usize, reader: &Instruction, input: usize) -> u32 {
    (producer.packing.is_late && output == 0 && input < 8 && reader.packing.early_inputs >> input & 1 != 0).into()
}

/// Whether an operation is a comparison that a branch can make itself.
pub(crate) fn is_jump_test(function: &Function, isa: &Isa, op: Op) -> bool {
    let Some(test) = row(function, isa, op).and_then(|row| row.packing.jump_test.as_ref()) else { return false };
    match *function.sources(op) {
        [_, Operand::Imm(number)] => test.immediates.contains(&number),
        [first, second @ (Operand::Reg(_) | Operand::Value(_))] => first != second,
        _ => false,
    }
}

/// Whether a comparison and a near branch on it are one word. Virtual registers are taken to end up where they can be.
pub(super) fn compounds(function: &Function, isa: &Isa, op: Op) -> bool {
    let test = row(function, isa, op).and_then(|row| row.packing.jump_test.as_ref());
    let (Some(packets), Some(test)) = (&isa.pipeline.packets, test) else { return false };
    let mut operands = function.results(op).iter().chain(function.sources(op));
    test.compounds
        && is_jump_test(function, isa, op)
        && operands.all(|&operand| packets.compound_cells.contains_all(cells(isa, operand)))
}
