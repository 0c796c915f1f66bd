//! Carries out a plan: one sweep of Array SSA form gives each available element a value, and each φ of the form becomes
//! φ-functions of those. Dead code removal drops the ones that no replaced load needs.

use super::array_ssa::{ArrayNode, ArraySsa, Subscript};
use super::arrays::Array;
use super::loads::{ArrayReplacement, First};
use super::peel;
use super::subscripts::Subscripts;
use crate::Target;
use crate::analysis::Induction;
use crate::edit::Emitter;
use crate::edit::loops::{add_phi, preheader, set_next};
use crate::ir::{Access, Block, Function, Op, Region, Value};
use fascine_isa::{Condition, Operator};
use smallvec::SmallVec;

pub(super) fn carry(function: &mut Function, target: &Target, induction: &mut Induction, plan: &ArrayReplacement) {
    let (form, array) = (&plan.form, plan.form.array);
    preheader(function, target, induction);
    let old_phis = function.phis(induction.header).to_vec();
    let mut values: Vec<Subscripts<Value>> = Vec::with_capacity(form.nodes.len());
    for (name, node) in form.nodes.iter().enumerate() {
        values.push(match *node {
            ArrayNode::Header => {
                let phi = |(at, first)| {
                    let first = first_value(function, target, induction, array, at, first);
                    (at, add_phi(function, induction.header, &[first; 2]))
                };
                plan.carried.iter().map(phi).collect()
            }
            ArrayNode::Join(block, ref names) => {
                let joined = |(at, first)| {
                    let all: SmallVec<[Value; 2]> =
                        names.iter().map(|&name| values[name].get(at)).collect::<Option<_>>()?;
                    Some((
                        at,
                        if all.iter().all(|&each| each == first) { first } else { add_phi(function, block, &all) },
                    ))
                };
                values[names[0]].iter().filter_map(joined).collect()
            }
            ArrayNode::Touch { before, reference, place } => {
                let (mut held, op) = (values[before].clone(), reference.op);
                let mut after = InsertionPoint { function, target, block: reference.block, op: Some(op) };
                if reference.writes {
                    held.forget(array, reference, place);
                }
                match place {
                    Subscript::Element(at) if plan.replaced.contains(&name) => {
                        let value = held.get(at).expect("the element is available");
                        let value = after.converted(value, Some(array.access), reference.access);
                        function.replace(function.result(op), value);
                        function[reference.block].ops.retain(|&other| other != op);
                    }
                    Subscript::Element(at) if reference.writes => {
                        held.set(at, after.converted(after.function.source(op, 1), None, array.access));
                    }
                    Subscript::Element(at) => {
                        held.set(at, after.converted(after.function.result(op), Some(reference.access), array.access));
                    }
                    Subscript::From(_) | Subscript::Anywhere => {}
                }
                held
            }
        });
    }
    let phis: Vec<(i64, Value)> = values[ArraySsa::HEADER].iter().collect();
    for &(at, phi) in &phis {
        set_next(function, induction, phi, values[form.last].get(at + array.step).expect("the element is available"));
    }
    // An element's next value may be the φ-function of the one ahead of it, so that is merged first.
    let mut ahead_first = phis;
    ahead_first.sort_by_key(|&(at, _)| -at * array.step.signum());
    ahead_first.into_iter().for_each(|(_, phi)| merge_with_equal(function, induction, phi, &old_phis));
}

/// The front end may have carried the same element already.
fn merge_with_equal(function: &mut Function, induction: &Induction, value: Value, others: &[Op]) {
    let phi = function.definition(value).expect("it was just made");
    others.iter().chain([&phi]).for_each(|&each| function.resolve_sources(each));
    if let Some(&equal) = others.iter().find(|&&other| function.sources(other) == function.sources(phi)) {
        function.replace(value, function.result(equal));
        function[induction.header].ops.retain(|&other| other != phi);
    }
}

fn first_value(
    function: &mut Function,
    target: &Target,
    induction: &Induction,
    array: &Array,
    at: i64,
    first: First,
) -> Value {
    let block = induction.entry;
    let address = match first {
        First::Loaded(op) => {
            let (value, access) = (function.result(op), function[op].access);
            return InsertionPoint { function, target, block, op: None }.converted(value, Some(access), array.access);
        }
        First::Load => Emitter::new(function, target, block).linear(&array.first_address(at)),
        First::LoadFor { iteration } => {
            let count = peel::count(function, target, induction).expect("the loop is counted");
            let mut before = Emitter::new(function, target, block);
            let trips = before.trips(&count);
            let last = before.with(Operator::Add, trips, -1);
            let is_reached = before.compare_with(Condition::GeU, last, iteration.into());
            let [wanted, other] =
                [at, at - i64::from(iteration) * array.step].map(|at| before.linear(&array.first_address(at)));
            before.compute(Operator::Select, before.function.ty(wanted), &[is_reached, wanted, other])
        }
    };
    // What an overlap test found holds only within the loop.
    let region = Region { test: 0, group: 0, ..array.access.region };
    Emitter::new(function, target, block).load(array.ty, address, Access { region, ..array.access })
}

/// The place just after an operation, or else at the end of a block.
struct InsertionPoint<'a> {
    function: &'a mut Function,
    target: &'a Target,
    block: Block,
    op: Option<Op>,
}

impl InsertionPoint<'_> {
    /// What a load with the access `to` gives of an element that was loaded with `from`, or else stored, as `value`.
    fn converted(&mut self, value: Value, from: Option<Access>, to: Access) -> Value {
        if to.narrow == 0 || from.is_some_and(|from| from.signed == to.signed) {
            return value;
        }
        let (ty, bits, end) = (self.function.ty(value), to.narrow * 8, self.function[self.block].ops.len() - 1);
        let mut emitter = Emitter::new(self.function, self.target, self.block);
        let extended = if !to.signed {
            emitter.with(Operator::And, value, (1 << bits) - 1)
        } else if self.target.patterns().has(Operator::ExtendFrom(bits), ty, ty) {
            emitter.compute(Operator::ExtendFrom(bits), ty, &[value])
        } else {
            let spare = i64::from(ty.bits() - u32::from(bits));
            let high = emitter.with(Operator::Shl, value, spare);
            emitter.with(Operator::Shr, high, spare)
        };
        let ops = &mut self.function[self.block].ops;
        if let Some(position) = ops.iter().position(|&op| Some(op) == self.op) {
            let terminator = ops.len() - 1;
            ops[position + 1..terminator].rotate_right(terminator - end);
        }
        extended
    }
}
