//! The straight-line code that does what a region does: Mahlke et al., "Effective Compiler Support for Predicated
//! Execution Using the Hyperblock" (1992).
//!
//! It is built from copies, so that it can be measured and dropped. All of the region runs before the first branch,
//! which goes to the likeliest exit. A loop with several other exits tells them apart only once it has been left.

mod emit;

use super::logic::Condition;
use super::region::AcyclicRegion;
use crate::Target;
use crate::analysis::sparse::Safety;
use crate::edit::TechniqueCounts;
use crate::ir::{Block, EdgeWeights, Function, Op, Opcode, Slot, Value};
use emit::GuardedEmitter;
use smallvec::SmallVec;

pub(super) struct Hyperblock {
    pub ops: Vec<Op>,
    /// In the order in which they are tested.
    pub exits: SmallVec<[Exit; 2]>,
    /// Each value of the region's blocks, the head excepted, with the member that defines it and what stands for it.
    pub renamed: Vec<(usize, Value, Value)>,
    pub selects: usize,
    pub techniques: TechniqueCounts,
}

pub(super) struct Exit {
    pub to: Block,
    pub probability: f32,
    /// What the φ-functions there take.
    pub arguments: SmallVec<[Value; 4]>,
    /// The branch that takes this exit, which the last one does not need.
    pub branch: Option<Op>,
    /// How many of the operations run before that.
    pub end: usize,
}

impl Hyperblock {
    /// Changes no block of the function. May add the scratch slot.
    pub fn build(
        function: &mut Function,
        target: &Target,
        safety: Safety,
        region: &AcyclicRegion,
        scratch: &mut Option<Slot>,
    ) -> Option<Hyperblock> {
        let mut emitter = GuardedEmitter::new(function, target, safety, scratch);
        let (mut predicates, mut renamed) = (SmallVec::<[Condition; 8]>::new(), Vec::new());
        let predicate_of = |emitter: &mut GuardedEmitter, predicates: &[Condition], block| {
            let dominator = region.dominator_of(block);
            let onward = emitter.logic.reaches(region, dominator, block);
            emitter.logic.and(predicates[dominator], onward)
        };
        for (index, member) in region.members.iter().enumerate() {
            if index == 0 {
                predicates.push(Condition::ALWAYS);
            } else {
                predicates.push(predicate_of(&mut emitter, &predicates, member.block));
                let ops = emitter.function[member.block].ops.clone();
                for (&phi, value) in ops.iter().zip(arguments(&mut emitter, region, member.block)?) {
                    emitter.rename(emitter.function.result(phi), value);
                }
                for &op in &ops[emitter.function.phis(member.block).len()..ops.len() - 1] {
                    emitter.copy(op, predicates[index])?;
                }
                let defined: Vec<Value> = ops.iter().flat_map(|&op| emitter.function.result_values(op)).collect();
                renamed.extend(defined.into_iter().map(|old| (index, old, emitter.name(old))));
            }
            let test = member.test.map(|test| emitter.name(test));
            let test = test.map_or(Condition::ALWAYS, |test| emitter.logic.test(test));
            emitter.logic.tests.push(test);
        }
        let (targets, mut exits) = (region.exits(), SmallVec::<[Exit; 2]>::new());
        for (index, &(to, probability)) in targets.iter().enumerate() {
            let (arguments, mut branch) = (arguments(&mut emitter, region, to)?, None);
            if index + 1 < targets.len() {
                let predicate = predicate_of(&mut emitter, &predicates, to);
                branch = Some(emitter.branch(predicate)?);
            }
            exits.push(Exit { to, probability, arguments, branch, end: emitter.ops.len() });
        }
        if !region.is_loop {
            exits.iter_mut().for_each(|exit| exit.end = emitter.ops.len());
        }
        Some(Hyperblock { selects: emitter.selects, techniques: emitter.techniques, ops: emitter.ops, exits, renamed })
    }

    /// Puts the hyperblock at the end of the region's head. Leaves aliases, and blocks out of order.
    pub fn replace(self, function: &mut Function, region: &AcyclicRegion) {
        for member in region.members.iter().filter(|member| !member.is_shared) {
            for &(to, _) in member.edges.iter().filter(|edge| edge.0 == region.head() || !region.owns(edge.0)) {
                if let Some(index) = function.find_predecessor(to, member.block) {
                    function.remove_predecessor(to, index);
                }
            }
        }
        for member in region.members[1..].iter().filter(|member| !member.is_shared) {
            function[member.block] = Default::default();
        }
        for &(_, old, new) in self.renamed.iter().filter(|entry| !region.members[entry.0].is_shared) {
            function.replace(old, new);
        }
        let (mut block, mut start, mut remaining) = (region.head(), 0, 1.0);
        let line = function[function.terminator(block)].line;
        function[block].ops.pop();
        function[block].successors.clear();
        for exit in &self.exits {
            let has_ended = !function[block].successors.is_empty();
            let needs_block = exit.branch.is_some() || exit.end > start;
            if has_ended && needs_block {
                let next = function.new_block();
                link(function, block, next, &[]);
                block = next;
            }
            if !has_ended || needs_block {
                let last = exit.branch.unwrap_or_else(|| function.new_op(Opcode::Jump, &[], &[]));
                function[last].line = line;
                function[block].ops.extend(self.ops[start..exit.end].iter().chain([&last]));
                let percent = (100.0 * exit.probability / remaining).round().min(100.0) as u8;
                function[block].weights = exit.branch.map(|_| EdgeWeights::likely(percent)).unwrap_or_default();
            }
            link(function, block, exit.to, &exit.arguments);
            (start, remaining) = (exit.end, (remaining - exit.probability).max(f32::EPSILON));
        }
    }
}

/// What the φ-functions of a block take when it is entered from the region.
fn arguments(emitter: &mut GuardedEmitter, region: &AcyclicRegion, block: Block) -> Option<SmallVec<[Value; 4]>> {
    let phis = SmallVec::<[Op; 4]>::from_slice(emitter.function.phis(block));
    let senders = region.members.iter().filter(|member| !phis.is_empty() && member.leads_to(block));
    let edges: SmallVec<[(Block, usize); 4]> =
        senders.map(|member| (member.block, emitter.function.predecessor_index(block, member.block))).collect();
    let choose = |phi| {
        let sent: SmallVec<[(Block, Value); 4]> =
            edges.iter().map(|&(from, edge)| (from, emitter.name(emitter.function.source(phi, edge)))).collect();
        let choice = emitter.logic.choice(region, block, |member| {
            sent.iter().find(|entry| entry.0 == member.block).expect("it is a predecessor").1
        });
        emitter.choose(choice, emitter.function.ty(emitter.function.result(phi)))
    };
    phis.into_iter().map(choose).collect()
}

fn link(function: &mut Function, from: Block, to: Block, arguments: &[Value]) {
    function[from].successors.push(to);
    function.push_predecessor(to, from);
    for (index, &argument) in arguments.iter().enumerate() {
        function.push_source(function[to].ops[index], argument.into());
    }
}
