//! What the operations of one packet can hand to one another, and what it costs. The rows' [`Packing`] has the facts.
//!
//! [`Packing`]: fascine_isa::Packing

use super::operands::{cells, row, words};
use crate::ir::{Function, Op, Operand};
use fascine_isa::{Demand, Forwarded, Forwarding, Input, Instruction, Isa};

/// How an input can take a row's first output in the packet that makes it. A guarded producer needs a reader with the
/// same guard, which the caller sees to.
pub(crate) fn forwarded(producer: &Instruction, reader: &Instruction, input: usize) -> Option<Forwarded> {
    let found = reader.packing.forwarded.iter().find(|forwarded| usize::from(forwarded.input) == input);
    found.copied().filter(|_| producer.packing.forwarding != Forwarding::None)
}

/// What an operation takes of its packet when it has such an input.
pub(crate) fn demand_beside(function: &Function, isa: &Isa, op: Op, row: &Instruction, how: Forwarded) -> Demand {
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
pub(crate) fn compounds(function: &Function, isa: &Isa, op: Op) -> bool {
    let test = row(function, isa, op).and_then(|row| row.packing.jump_test.as_ref());
    let (Some(jumps), Some(test)) = (&isa.pipeline.compare_jumps, test) else { return false };
    let mut operands = function.results(op).iter().chain(function.sources(op));
    test.compounds
        && is_jump_test(function, isa, op)
        && operands.all(|&operand| jumps.compound_cells.contains_all(cells(isa, operand)))
}

/// How many cycles after its producer issues the source at an index can be read.
pub(crate) fn read_latency(
    isa: &Isa,
    reader: Option<&Instruction>,
    index: usize,
    latency: u32,
    accumulates: bool,
) -> u32 {
    match reader.map(|row| (row, row.inputs.get(index))) {
        // An argument or a result is read only where the call or return leads.
        Some((_, None)) => latency.saturating_sub(1 + isa.pipeline.taken_branch),
        Some((row, _)) if row.is_old_value(index) => 0,
        Some((_, Some(Input::Accumulator(_)))) if accumulates => 1,
        _ => latency,
    }
}
