//! Finds the parameters through which a function writes memory that nothing else touches during the call.
//!
//! Points-to sets merge all calls, so after `f(a, b)` and `f(b, c)` the two parameters share a target. Here each call
//! is looked at by itself. It needs all callers to be known.

use super::effects::FieldEffects;
use super::fields::FieldSet;
use super::graph::Pointer;
use super::parts::PointsToSolution;
use super::program::{Call, DirectAccess, FunctionConstraints, Program, agreeing};
use crate::analysis::{Origins, Provenance};
use crate::ir::{Function, Op, Opcode};

/// Later pointers are not looked at, which bounds the work and the parts that it takes.
const MOST_POINTERS: usize = 8;

impl PointsToSolution<'_> {
    /// For each such parameter, the loads and stores through it.
    pub fn exclusive_accesses(
        &self,
        function: &Function,
        body: &FunctionConstraints,
        callers: &[&Call],
    ) -> Vec<Vec<Op>> {
        let params = body.params.iter().enumerate().filter_map(|(index, node)| Some((index, Pointer::of((*node)?))));
        let params: Vec<(usize, Pointer)> = params.take(MOST_POINTERS).collect();
        let expected = &function.signature.params;
        let fits = |call: &&Call| agreeing(&call.signature.params, expected) == expected.len();
        if params.len() < 2 || callers.is_empty() || body.has_escaped || body.synchronises || !callers.iter().all(fits)
        {
            return Vec::new();
        }
        let merged: Vec<FieldSet> = params.iter().map(|&(_, pointer)| self.fields.reached_by(pointer)).collect();
        // For each parameter, a bit for each other one that some call lets it overlap.
        let (mut overlaps, mut arguments) = (vec![0u8; params.len()], Vec::new());
        for call in callers {
            arguments.clear();
            arguments.extend(params.iter().map(|&(index, _)| self.fields.reached_by(call.arguments[index])));
            (0..params.len()).for_each(|this| overlaps[this] |= overlapping(&arguments, this));
        }
        let gains = |this: usize| overlapping(&merged, this) != overlaps[this];
        if !(0..params.len()).any(gains) {
            return Vec::new();
        }

        let mut through: Vec<Vec<&DirectAccess>> = vec![Vec::new(); params.len()];
        let mut rest = FieldEffects::of([], self.fields);
        let origin = parameter_behind(function, self.program);
        for touch in &body.touches {
            match origin(touch.op).and_then(|index| params.iter().position(|param| param.0 == index)) {
                Some(position) => through[position].push(touch),
                None => self.fields.add(&mut rest.touched, touch),
            }
        }
        let callees = self.program.calls[body.calls.clone()].iter().flat_map(|call| &call.callees);
        callees.for_each(|&callee| rest.add(&self.effects[callee]));
        let used = through.iter().rev().fold(0, |bits, touches| bits << 1 | u8::from(!touches.is_empty()));
        let is_exclusive = |&this: &usize| {
            let is_written = through[this].iter().any(|touch| touch.writes);
            is_written && gains(this) && overlaps[this] & used == 0 && !merged[this].meets(&rest.touched)
        };
        (0..params.len())
            .filter(is_exclusive)
            .map(|this| through[this].iter().map(|touch| touch.op).collect())
            .collect()
    }
}

/// A bit for each other set that one of them meets.
fn overlapping(sets: &[FieldSet], this: usize) -> u8 {
    let others = (0..sets.len()).filter(|&other| other != this && sets[other].meets(&sets[this]));
    others.fold(0, |bits, other| bits | 1 << other)
}

/// Gives the index of the parameter that a load's or a store's address is made from, and from nothing else.
fn parameter_behind<'f>(function: &'f Function, program: &Program) -> impl Fn(Op) -> Option<usize> + use<'f> {
    // Origins tell only `restrict` parameters from each other.
    let mut marked = function.clone();
    marked.signature.params.iter_mut().for_each(|param| param.restrict = true);
    let sources = Origins::of(&marked, &program.module.symbols).sources;
    move |op| {
        matches!(function[op].opcode, Opcode::Load | Opcode::Store).then_some(())?;
        let Provenance::Restrict(param) = sources[function.source(op, 0)] else { return None };
        function.result_values(function.definition(param)?).position(|value| value == param)
    }
}
