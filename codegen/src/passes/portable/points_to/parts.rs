//! Cuts the memory that one function accesses into disjoint parts, and gives those of each access and call.
//!
//! A part is split whenever a store or a call may write some of it and not all. Two operations of which one writes then
//! share a part only if they share a field. There are at most [`Parts::MOST`], so the most frequent writes come first.
//! What only one parameter reaches in each call is a part of its own.
//! After Sui et al., "Parallel construction of interprocedural memory SSA form" (2018), algorithms 1 and 2.

use super::effects::FieldEffects;
use super::fields::{FieldSet, Fields};
use super::graph::Pointer;
use super::program::{Call, Callee, FunctionConstraints, Program};
use crate::analysis::{Dominators, Frequencies, Loops};
use crate::ir::{Function, Op, Opcode, Parts};
use cranelift_entity::{PrimaryMap, SecondaryMap};
use fascine_isa::Isa;
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

/// What an operation may touch, and what of that it may write.
pub(super) struct Prediction<T> {
    pub op: Op,
    pub touched: T,
    pub written: T,
}

pub(super) struct PointsToSolution<'s> {
    pub program: &'s Program<'s>,
    pub isa: &'s Isa,
    pub fields: &'s Fields<'s>,
    pub effects: &'s PrimaryMap<Callee, FieldEffects>,
}

impl PointsToSolution<'_> {
    /// Leaves out the operations of which nothing is known.
    pub fn predict(
        &self,
        function: &Function,
        body: &FunctionConstraints,
        callers: &[&Call],
    ) -> Vec<Prediction<Parts>> {
        // Most operations touch what others do, so each set is kept and cut up only once.
        let mut sets: IndexSet<FieldSet, FxBuildHasher> = IndexSet::default();
        let mut predictions = Vec::new();
        let mut record = |op, FieldEffects { touched, written }| {
            let [touched, written] = [touched, written].map(|set| sets.insert_full(set).0);
            predictions.push(Prediction { op, touched, written });
        };
        let mut accessed = self.fields.none();
        let is_call = |op: Op| matches!(function[op].opcode, Opcode::Call(_));
        let by_op = || body.touches.chunk_by(|a, b| a.op == b.op);
        for touches in by_op().filter(|touches| !is_call(touches[0].op)) {
            let (op, effects) = (touches[0].op, FieldEffects::of(touches, self.fields));
            accessed.add(&effects.touched);
            // An access that can reach nothing is in code that never runs.
            if is_plain(function[op].opcode) && !effects.touched.is_empty() {
                record(op, effects);
            }
        }
        if accessed.is_empty() {
            return Vec::new();
        }
        let (private, mut of_calls) = (self.private(function, body), by_op().filter(|of| is_call(of[0].op)).peekable());
        for call in &self.program.calls[body.calls.clone()] {
            let own = FieldEffects::of(of_calls.next_if(|of| of[0].op == call.op).unwrap_or_default(), self.fields);
            let mut effects = self.of_callees(call, private.clone());
            effects.add(&own);
            record(call.op, effects);
        }

        let exclusive = self.exclusive_accesses(function, body, callers);
        let splitters = splitters(function, &predictions, self.isa).into_iter().map(|set| &sets[set]);
        let parts = cut(accessed, splitters, Parts::MOST - exclusive.len());
        let mut own_part = SecondaryMap::new();
        for (ops, part) in exclusive.iter().zip(parts.len()..) {
            ops.iter().for_each(|&op| own_part[op] = Some(Parts::from_bits(1 << part)));
        }
        let is_uncut = parts.len() == 1 && exclusive.is_empty();
        let met = |set: &FieldSet| parts.iter().rev().fold(0, |bits, part| bits << 1 | u16::from(part.meets(set)));
        let bits = sets.iter().map(met).map(|bits| if is_uncut && bits == 1 { u16::MAX } else { bits });
        let of_set: Vec<Parts> = bits.map(Parts::from_bits).collect();
        let in_parts = |Prediction { op, touched, written }: Prediction<usize>| {
            let [touched, written] = [touched, written].map(|set| own_part[op].unwrap_or(of_set[set]));
            Prediction { op, touched, written }
        };
        predictions.into_iter().map(in_parts).collect()
    }

    /// The function's slots that a callee can reach only through its arguments.
    fn private(&self, function: &Function, body: &FunctionConstraints) -> FieldSet {
        let returns_twice = |op: Op| matches!(function[op].opcode, Opcode::Call(id) if function[id].returns_twice);
        if body.slots.is_empty() || function.all_ops().any(returns_twice) {
            return self.fields.none();
        }
        let mut private = self.fields.of_private(body.slots.iter().copied());
        // After a recursive call, a parameter may point to the same slot of an outer activation.
        private.remove(&self.reached(body.params.iter().flatten().map(|&param| Pointer::of(param))));
        private
    }

    fn reached(&self, pointers: impl Iterator<Item = Pointer>) -> FieldSet {
        let targets = pointers.flat_map(|pointer| self.program.graph.targets(pointer));
        self.fields.of_private(targets.map(|target| target.object))
    }

    fn of_callees(&self, call: &Call, mut hidden: FieldSet) -> FieldEffects {
        let mut effects = FieldEffects::of([], self.fields);
        call.callees.iter().for_each(|&callee| effects.add(&self.effects[callee]));
        if hidden.meets(&effects.touched) {
            hidden.remove(&self.reached(call.arguments.iter().copied()));
            effects.touched.remove(&hidden);
            effects.written.remove(&hidden);
        }
        effects
    }
}

fn is_plain(opcode: Opcode) -> bool {
    matches!(opcode, Opcode::Load | Opcode::Store | Opcode::MemCopy | Opcode::MemMove | Opcode::MemSet)
}

/// The sets that are written, each once, the most telling first.
fn splitters(function: &Function, predictions: &[Prediction<usize>], isa: &Isa) -> IndexSet<usize, FxBuildHasher> {
    let loops = Loops::of(function, &Dominators::of(function));
    let (frequencies, mut frequency) = (Frequencies::of(function, &loops, isa), SecondaryMap::new());
    for &block in &function.layout {
        function[block].ops.iter().for_each(|&op| frequency[op] = frequencies[block]);
    }
    // Even without parts, a store to a constant address is told from many other accesses.
    let is_named =
        |op: Op| function[op].opcode == Opcode::Store && function.as_constant(function.source(op, 0)).is_some();
    let mut writers: Vec<_> = predictions.iter().filter(|each| function[each.op].opcode != Opcode::Load).collect();
    writers.sort_by(|a, b| frequency[b.op].total_cmp(&frequency[a.op]).then(is_named(a.op).cmp(&is_named(b.op))));
    writers.into_iter().map(|writer| writer.written).collect()
}

fn cut<'s>(whole: FieldSet, splitters: impl Iterator<Item = &'s FieldSet>, most: usize) -> Vec<FieldSet> {
    let mut parts = vec![whole];
    for splitter in splitters {
        for index in 0..parts.len() {
            if parts.len() == most {
                return parts;
            }
            if parts[index].meets(splitter) && !parts[index].is_within(splitter) {
                let mut inside = parts[index].clone();
                parts[index].remove(splitter);
                inside.remove(&parts[index]);
                parts.push(inside);
            }
        }
    }
    parts
}
