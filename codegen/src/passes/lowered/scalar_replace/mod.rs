//! Scalar replacement: elements that one iteration touches reach later ones in registers, and a store that a later
//! iteration overwrites unread is left out. After Surendran, Barik, Zhao and Sarkar, "Inter-iteration Scalar Replacement
//! Using Array SSA Form" (2014).
//!
//! ```text
//! b[i] = a[i - 1] + a[i] + a[i + 1]      =>      z = a[i + 1]; b[i] = x + y + z; x = y; y = z
//! ```
//!
//! Needs lowered code with alias facts. Guarantees that no byte is touched that the original did not touch.

mod array_ssa;
mod arrays;
mod carry;
mod loads;
mod peel;
mod pressure;
mod stores;
mod subscripts;

use crate::Target;
use crate::analysis::Induction;
use crate::edit::loops::transform_chosen;
use crate::edit::{Context, Technique, TechniqueCounts};
use crate::ir::{Block, Function, Op, Opcode, PassResult};
use crate::machine::Behaviour;
use arrays::Arrays;
use loads::Decision;
use rustc_hash::{FxHashMap, FxHashSet};

/// Each array is analysed against every access, so their number is bounded.
const MOST_ACCESSES: usize = 128;
/// A shorter loop spends on its first elements what it would save.
const FEWEST_TRIPS: u64 = 4;

pub(crate) fn replace_scalars(function: &mut Function, context: &mut Context) -> PassResult {
    let target = context.target;
    // The headers of the loops that need another look, once their blocks and values have settled.
    let (mut peeled, mut storing) = (FxHashMap::default(), FxHashSet::default());
    let mut replace_loads =
        |function: &mut Function, induction: &mut Induction, iterations_before, techniques: &mut TechniqueCounts| {
            let arrays = Arrays::of(function, target, induction);
            let decision = loads::decide(function, target, induction, &arrays, iterations_before);
            let (header, changed) = match &decision {
                Decision::Keep => (induction.header, false),
                Decision::Peel(count, iterations) => {
                    techniques.count(Technique::PeeledFirstIterations);
                    (peel::first(function, target, induction, count, *iterations), true)
                }
                Decision::Replace(plans) => {
                    techniques.count(Technique::ReplacedLoads);
                    plans.iter().for_each(|plan| carry::carry(function, target, induction, plan));
                    (induction.header, true)
                }
            };
            storing.extend(arrays.all.iter().any(|array| array.stores > 1).then_some(header));
            (changed, if let Decision::Peel(_, iterations) = decision { Some((header, iterations)) } else { None })
        };
    let is_plain = |function: &Function, blocks: &[Block]| is_plain(function, target, blocks);
    transform_chosen(function, context, is_plain, |function, mut induction, around| {
        let (changed, rest) = replace_loads(function, &mut induction, 0, around.techniques);
        peeled.extend(rest);
        changed
    })?;
    if !peeled.is_empty() {
        let is_peeled = |_: &Function, blocks: &[Block]| peeled.contains_key(&blocks[0]);
        transform_chosen(function, context, is_peeled, |function, mut induction, around| {
            let iterations = peeled[&induction.header];
            replace_loads(function, &mut induction, iterations, around.techniques).0
        })?;
    }
    if !storing.is_empty() {
        let is_storing = |_: &Function, blocks: &[Block]| storing.contains(&blocks[0]);
        transform_chosen(function, context, is_storing, |function, induction, around| {
            let changed = stores::remove_dead(function, target, &induction).is_some();
            around.techniques.count_if(changed, Technique::RemovedStores);
            changed
        })?;
    }
    Ok(())
}

/// Whether a loop touches memory several times and only by plain loads and stores.
fn is_plain(function: &Function, target: &Target, blocks: &[Block]) -> bool {
    let mut accesses = 0;
    let mut is_plain_op = |&op: &Op| match target.behaviour(function, op) {
        Behaviour::Load | Behaviour::Store => {
            accesses += 1;
            matches!(function[op].opcode, Opcode::Load | Opcode::Store) && !function[op].access.is_ordered()
        }
        behaviour => behaviour != Behaviour::Barrier,
    };
    let is_plain_block = |&block: &Block| {
        let ops = &function[block].ops;
        ops[..ops.len() - 1].iter().all(&mut is_plain_op) && !target.has_rigid_edges(function, block)
    };
    blocks.iter().all(is_plain_block) && (2..=MOST_ACCESSES).contains(&accesses)
}

/// The most iterations that a loop is known to run.
fn most_trips(function: &Function, target: &Target, induction: &Induction) -> u64 {
    let known = induction.trip_count(function, target).and_then(|count| count.as_number());
    known.or(function[induction.header].hints.most_trips.map(u64::from)).unwrap_or(u64::MAX)
}
