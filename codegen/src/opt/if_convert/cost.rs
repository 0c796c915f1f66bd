//! The stopping rule of if-conversion: whether a region that can be converted would be faster for it.

use super::{LONGEST_ARM, Region};
use crate::Target;
use crate::ir::{Function, Op, Opcode};
use fascine_isa::Isa;
use smallvec::SmallVec;

/// `selects` is how many φ-functions of the join have to choose.
pub(super) fn pays(function: &Function, target: &Target, region: &Region, selects: usize) -> bool {
    let pays = if target.isa().pipeline.reorders { pays_out_of_order } else { pays_in_order };
    pays(function, target.isa(), region, selects)
}

/// A branch that is predicted costs next to nothing, and breaks the dependence on its condition. So only one that may
/// well go either way gives way, and only to a few quick instructions.
fn pays_out_of_order(function: &Function, isa: &Isa, region: &Region, selects: usize) -> bool {
    const MOST_INSTRUCTIONS: usize = 4;
    const LEAST_PROBABILITY: f32 = 0.2;
    let sides = [0, 1].map(|side| region.ops(function, side));
    sides[0].len() + sides[1].len() + selects <= MOST_INSTRUCTIONS
        && sides.iter().all(|ops| longest_chain(function, isa, ops) <= 2.0)
        && region.probabilities.iter().all(|&probability| probability >= LEAST_PROBABILITY)
}

/// Compares the expected cycles with and without the branch. Each is bound by a dependence chain or by issue width.
fn pays_in_order(function: &Function, isa: &Isa, region: &Region, selects: usize) -> bool {
    let sides = [0, 1].map(|side| region.ops(function, side));
    let (width, chains) = (isa.pipeline.issue_width as f32, sides.map(|ops| longest_chain(function, isa, ops)));
    let alone = |side: usize| region.probabilities[side] * chains[side].max(sides[side].len() as f32 / width);
    let jumps = if region.arms().count() == 2 {
        1.0
    } else {
        region.probabilities[usize::from(region.sides[1] == region.head)]
    };
    // Without the branch, the arms also overlap with the code on either side of them.
    let with_branch = 1.0 + jumps * isa.pipeline.taken_branch as f32 + alone(0) + alone(1) + 2.0 * (1.0 - 1.0 / width);
    let together = (sides[0].len() + sides[1].len() + selects) as f32 / width;
    together.max(chains[0].max(chains[1]) + f32::from(selects > 0)) <= with_branch
}

fn longest_chain(function: &Function, isa: &Isa, ops: &[Op]) -> f32 {
    let mut ready: SmallVec<[u32; LONGEST_ARM]> = SmallVec::new();
    for &op in ops {
        let producers = function
            .source_values(op)
            .filter_map(|source| ops.iter().position(|&other| Some(other) == function.definition(source)));
        let start = producers.map(|producer| ready[producer]).max().unwrap_or(0);
        ready.push(start + if let Opcode::Machine(row) = function[op].opcode { isa[row].latency } else { 0 });
    }
    ready.into_iter().max().unwrap_or(0) as f32
}
