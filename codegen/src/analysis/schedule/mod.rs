//! List scheduling, on virtual registers or on real ones. It changes nothing.
//!
//! A block is cut into *regions*. Each gets a dependence graph, and its operations are placed cycle by cycle. The result
//! is a [`Schedule`], which can be checked before a pass applies it.

mod graph;
mod list;
mod packets;
mod place;
mod pressure;
mod stalls;

pub(crate) use graph::{BranchReach, DependenceGraph, DependenceNode};
pub(crate) use list::{Clock, Restraint, place};
pub(crate) use packets::{Packet, PacketMember, PacketPart, packets};
pub(crate) use place::MachineAccess;
pub(crate) use pressure::Pressure;
pub(crate) use stalls::{estimate, of_each};

use crate::Target;
use crate::ir::{Block, Function, Op};
use crate::machine::Behaviour;
use cranelift_entity::SecondaryMap;

/// Scheduling a region takes time that is quadratic in its length.
const LONGEST_REGION: usize = 200;

/// Each block's operations in their new order.
pub(crate) type Schedule = SecondaryMap<Block, Vec<Issue>>;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Issue {
    pub op: Op,
    /// Counted from the start of the block. A final `Jump` has the cycle in which the next block starts.
    pub cycle: u32,
}

/// A region ends with an operation that nothing may pass, or at the greatest length.
pub(crate) fn regions<'a>(
    function: &'a Function,
    target: &'a Target,
    ops: &'a [Op],
) -> impl DoubleEndedIterator<Item = &'a [Op]> {
    let runs = ops.split_inclusive(|&op| target.behaviour(function, op) == Behaviour::Barrier);
    runs.flat_map(|run| run.chunks(LONGEST_REGION))
}

/// For each operation that moves, the block that it moves to.
pub(crate) type CodeMotion = SecondaryMap<Op, Option<Block>>;
