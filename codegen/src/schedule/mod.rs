//! List scheduling, once on virtual registers and once on real ones.
//!
//! Both passes cut each block into *regions*, build a region's dependence graph, and place its operations cycle by
//! cycle. The first keeps only the order, and holds back what would need too many registers. The second makes bundles,
//! and carries unfinished results from block to block. Each gives a [`Schedule`] that can be checked before it is
//! applied.

pub(crate) mod bundle;
mod check;
mod check_packets;
#[cfg(test)]
mod check_packets_tests;
#[cfg(test)]
mod check_tests;
mod fill;
pub(crate) mod forwarding;
mod graph;
mod kernel;
mod list;
pub(crate) mod modulo;
pub(crate) mod order;
mod packetize;
pub(crate) mod packets;
mod place;
mod reach;
mod selects;
pub(crate) mod stalls;
pub(crate) mod superblock;

use crate::Target;
use crate::ir::{Block, Function, Op, Opcode, Operand};
use crate::target::Behaviour;
use cranelift_entity::SecondaryMap;
use fascine_isa::{Input, Instruction, Isa};

/// Scheduling a region takes time that is quadratic in its length.
const LONGEST_REGION: usize = 200;

/// Each block's operations in their new order.
type Schedule = SecondaryMap<Block, Vec<Issue>>;

#[derive(Clone, Copy, Debug)]
struct Issue {
    op: Op,
    /// Counted from the start of the block. A final `Jump` has the cycle in which the next block starts.
    cycle: u32,
}

/// A region ends with an operation that nothing may pass, or at the greatest length.
fn regions<'a>(function: &'a Function, target: &'a Target, ops: &'a [Op]) -> impl DoubleEndedIterator<Item = &'a [Op]> {
    let runs = ops.split_inclusive(|&op| target.behaviour(function, op) == Behaviour::Barrier);
    runs.flat_map(|run| run.chunks(LONGEST_REGION))
}

fn row<'a>(function: &Function, isa: &'a Isa, op: Op) -> Option<&'a Instruction> {
    if let Opcode::Machine(row) = function[op].opcode { Some(&isa[row]) } else { None }
}

/// The issue slots that an instruction fills. A slot's offset counts as short until it is known.
pub(crate) fn words(row: &Instruction, sources: &[Operand]) -> u32 {
    let is_long = |(input, source): (&Input, &Operand)| match (input, source) {
        (Input::Immediate(field), &Operand::Imm(number)) => !field.fits_short(number),
        (Input::Immediate(_), Operand::Symbol(..) | Operand::Table(_)) => true,
        _ => false,
    };
    row.packing.words + u32::from(row.inputs.iter().zip(sources).any(is_long))
}
