//! Induction variables: the values that move by the same amount in every iteration of a loop.
//!
//! Needs SSA form, portable or machine. One sweep writes each value of the loop as a sum of its φ-functions and of what
//! it does not change. A φ-function that comes back as itself plus an invariant is a counter. After Wolfe, "Beyond
//! Induction Variables" (1992).

use super::linear::{Linear, SumReader, Unknown, word_bits};
use super::loops::{Loop, Loops};
use crate::Target;
use crate::ir::{Block, Function, Op, Value};
use rustc_hash::{FxBuildHasher, FxHashMap};

/// Larger loops are not analysed, so that a deep nest costs no more than a constant times its size.
const MOST_OPERATIONS: usize = 1000;
/// How many definitions outside the loop are followed to find that two invariants differ by a number.
const MOST_STEPS_BACK: usize = 4;

/// A value that is `start + step * n` in iteration `n`, counted from 0. Both are known before the loop.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Evolution {
    pub start: Linear,
    pub step: Linear,
}

impl Evolution {
    pub fn is_invariant(&self) -> bool {
        self.step.as_number() == Some(0)
    }

    /// The number by which this is ahead of `other` in every iteration, if there is one.
    pub fn distance_from(&self, other: &Evolution) -> Option<i64> {
        self.start.distance_from(&other.start).filter(|_| self.step == other.step)
    }
}

pub(crate) struct Induction {
    pub header: Block,
    /// The one block that enters the loop. It may have other successors.
    pub entry: Block,
    /// The one block that goes back to the header.
    pub latch: Block,
    /// The header first, in reverse post-order, with those of inner loops.
    pub blocks: Vec<Block>,
    /// The φ-functions of the header that are induction variables, by their results.
    pub counters: Vec<(Value, Evolution)>,
    /// Every value that the loop defines, and its sum unless it is an unknown.
    sums: FxHashMap<Value, Option<Linear>>,
}

impl Induction {
    /// `None` for a loop with several entering or several back edges, or a very large one.
    pub fn of(function: &Function, target: &Target, loops: &Loops, id: Loop) -> Option<Induction> {
        let (header, blocks) = (loops.all[id].header, &loops.order[loops.all[id].span.clone()]);
        let &[first, second] = &function[header].predecessors[..] else { return None };
        let (entry, latch) = if loops.contains(id, first) { (second, first) } else { (first, second) };
        let left =
            blocks.iter().try_fold(MOST_OPERATIONS, |left, &block| left.checked_sub(function[block].ops.len()))?;
        let (counters, sums) = (Vec::new(), FxHashMap::with_capacity_and_hasher(MOST_OPERATIONS - left, FxBuildHasher));
        let mut induction = Induction { header, entry, latch, blocks: blocks.to_vec(), counters, sums };
        for &op in blocks.iter().flat_map(|&block| &function[block].ops) {
            for (index, result) in function.results(op).iter().enumerate() {
                let sum = induction.reader(function, target).result(op, index);
                if let Some(result) = result.value() {
                    induction.sums.insert(result, sum);
                }
            }
        }
        let counters = function.phis(header).iter().filter_map(|&phi| induction.counter(function, target, phi));
        induction.counters = counters.collect();
        Some(induction)
    }

    pub fn defines(&self, value: Value) -> bool {
        self.sums.contains_key(&value)
    }

    pub fn ops<'a>(&'a self, function: &'a Function) -> impl Iterator<Item = Op> {
        self.blocks.iter().flat_map(|&block| &function[block].ops).copied()
    }

    /// The blocks that every whole iteration runs: those that no edge jumps over. Each dominates the blocks after it.
    pub fn unavoidable_blocks(&self, function: &Function) -> Vec<Block> {
        let positions: FxHashMap<Block, usize> = self.blocks.iter().copied().zip(0..).collect();
        let mut farthest = 0;
        let is_unavoidable = |block: &Block| {
            let is_passed = farthest > positions[block];
            farthest = function[*block]
                .successors
                .iter()
                .filter_map(|next| positions.get(next))
                .fold(farthest, |a, &b| a.max(b));
            !is_passed
        };
        self.blocks.iter().copied().filter(is_unavoidable).collect()
    }

    /// What a φ-function of the header is on entry, and what it is in the next iteration.
    pub fn first_and_next(&self, function: &Function, phi: Op) -> [Value; 2] {
        [self.entry, self.latch].map(|from| function.source(phi, function.predecessor_index(self.header, from)))
    }

    /// How a value moves, if it is an induction variable or an invariant.
    pub fn evolution(&self, function: &Function, target: &Target, value: Value) -> Option<Evolution> {
        self.evolution_of(&self.reader(function, target).value(value)?)
    }

    /// The same for the address of a load or a store.
    pub fn address(&self, function: &Function, target: &Target, op: Op) -> Option<Evolution> {
        self.evolution_of(&self.reader(function, target).address(op)?)
    }

    /// Reads values as sums of the loop's unknowns and of values from before it.
    pub fn reader<'a>(
        &'a self,
        function: &'a Function,
        target: &'a Target,
    ) -> SumReader<'a, impl Fn(Value, u32) -> Linear> {
        let known = move |value, bits| match self.sums.get(&value) {
            Some(Some(sum)) => sum.clone(),
            Some(None) => Linear::unknown(Unknown::Value(value), bits),
            None => invariant(function, target, value, bits),
        };
        SumReader { function, target, known }
    }

    pub fn evolution_of(&self, sum: &Linear) -> Option<Evolution> {
        let [start, step] = [sum.constant, 0].map(|number| Linear::number(number, sum.bits));
        let mut total = Evolution { start, step };
        for &((first, second), factor) in &sum.terms {
            let mut term = self.evolution_of_unknown(first, sum.bits)?;
            if let Some(second) = second {
                let other = self.evolution_of_unknown(second, sum.bits)?;
                let (moving, fixed) = if other.is_invariant() { (term, other) } else { (other, term) };
                let by = fixed.is_invariant().then_some(&fixed.start)?;
                term = Evolution { start: moving.start.times(by)?, step: moving.step.times(by)? };
            }
            total =
                Evolution { start: total.start.plus(factor, &term.start), step: total.step.plus(factor, &term.step) };
        }
        Some(total)
    }

    fn evolution_of_unknown(&self, unknown: Unknown, bits: u32) -> Option<Evolution> {
        match unknown {
            Unknown::Value(value) if self.defines(value) => {
                self.counters.iter().find(|counter| counter.0 == value).map(|counter| counter.1.clone())
            }
            _ => Some(Evolution { start: Linear::unknown(unknown, bits), step: Linear::number(0, bits) }),
        }
    }

    fn counter(&self, function: &Function, target: &Target, phi: Op) -> Option<(Value, Evolution)> {
        let (reader, [first, next]) = (self.reader(function, target), self.first_and_next(function, phi));
        let step = reader.value(next)?.plus(-1, &reader.value(function.result(phi))?);
        let varies = step.unknowns().any(|unknown| matches!(unknown, Unknown::Value(value) if self.defines(value)));
        (!varies).then_some((function.result(phi), Evolution { start: reader.value(first)?, step }))
    }
}

/// A value from before the loop as one unknown plus a number. Longer sums would only be computed a second time.
pub(crate) fn invariant(function: &Function, target: &Target, value: Value, bits: u32) -> Linear {
    let reader = SumReader { function, target, known: |value, bits| Linear::unknown(Unknown::Value(value), bits) };
    let mut sum = Linear::unknown(Unknown::Value(value), bits);
    for _ in 0..MOST_STEPS_BACK {
        let [((Unknown::Value(value), None), 1)] = sum.terms[..] else { break };
        let earlier = function.definition(value).filter(|&op| function.results(op).len() == 1);
        match earlier.and_then(|op| reader.result(op, 0)) {
            Some(earlier) if matches!(earlier.terms[..], [] | [((_, None), 1)]) => sum = earlier.offset(sum.constant),
            _ => break,
        }
    }
    debug_assert_eq!(word_bits(function.ty(value), target), Some(sum.bits));
    sum
}
