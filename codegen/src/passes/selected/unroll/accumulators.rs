//! Accumulator splitting: a sum whose links would be the loop's longest recurrence becomes several, joined afterwards.
//!
//! Needs machine SSA and a loop of one block. A link is any row whose tree applies an associative operator to one of its
//! inputs; for floats the operation must allow it.

use crate::Target;
use crate::analysis::Induction;
use crate::edit::Emitter;
use crate::edit::loops::{ClosedLoop, add_phi, phi_of};
use crate::ir::{Block, Function, Op, Opcode, Operand, Value};
use cranelift_entity::SecondaryMap;
use fascine_isa::Expr;
use fascine_isa::Operator::{self, *};

/// A φ-function that comes round through a chain of links, each the only reader of the one before.
pub(super) struct Accumulator {
    pub value: Value,
    links: u32,
    /// That of the slowest link.
    pub latency: u32,
}

#[derive(Clone, Copy)]
struct Link {
    op: Op,
    input: usize,
    /// What joins two partial results.
    operator: Operator,
}

impl Accumulator {
    /// How many parts let `copies` iterations fit in an interval.
    pub fn ways(&self, copies: u32, interval: u32) -> u32 {
        (self.links * copies).div_ceil((interval / self.latency).max(1))
    }
}

pub(super) fn find(
    function: &Function,
    target: &Target,
    induction: &Induction,
    uses: &SecondaryMap<Value, u32>,
) -> Vec<Accumulator> {
    let accumulator = |&phi: &Op| {
        let value = function.result(phi);
        let links = chain(function, target, induction.header, value)?;
        // Only the whole sum may be read after the loop.
        let is_private = links.iter().all(|link| uses[function.source(link.op, link.input)] == 1);
        // Only accumulating rows pass a sum on early, and only to one another.
        let times =
            |input: fn(&Link) -> usize| links.iter().map(move |link| target.latency(function, link.op, input(link)));
        let accumulates =
            |link: &Link| matches!(function[link.op].opcode, Opcode::Machine(row) if target.isa()[row].accumulates());
        let latency = times(if links.iter().all(accumulates) { |link| link.input } else { |_| usize::MAX }).max()?;
        let is_counter = induction.counters.iter().any(|counter| counter.0 == value);
        (is_private && !is_counter).then_some(Accumulator { value, links: links.len() as u32, latency })
    };
    function.phis(induction.header).iter().filter_map(accumulator).collect()
}

fn chain(function: &Function, target: &Target, block: Block, start: Value) -> Option<Vec<Link>> {
    let (mut links, mut value) = (Vec::<Link>::new(), start);
    loop {
        let reads = function[block]
            .ops
            .iter()
            .flat_map(|&op| function.sources(op).iter().enumerate().map(move |(input, source)| (op, input, source)));
        let mut reads = reads.filter(|&(.., source)| source.value() == Some(value));
        let ((op, input, _), None) = (reads.next()?, reads.next()) else { return None };
        if op == phi_of(function, start) {
            return Some(links).filter(|links| !links.is_empty());
        }
        let operator = joining_operator(function, target, op, input)?;
        if links.first().is_some_and(|first| first.operator != operator) {
            return None;
        }
        links.push(Link { op, input, operator });
        value = function.result(op);
    }
}

fn joining_operator(function: &Function, target: &Target, op: Op, input: usize) -> Option<Operator> {
    let (Opcode::Machine(row), &[Operand::Value(result)]) = (function[op].opcode, function.results(op)) else {
        return None;
    };
    let Expr::Apply(operator, _, operands) = &target.isa()[row].outputs[0].value else { return None };
    let is_input = |tree: &Expr| matches!(*tree, Expr::Input(index, _) if usize::from(index) == input);
    let ([a, b], ty) = (<&[Expr; 2]>::try_from(&operands[..]).ok()?, function.ty(result));
    let joining = match *operator {
        Sub => Add,
        FAdd | FSub if function[op].reassociates => FAdd,
        Add | And | Or | Xor | Min | Max | MinU | MaxU => *operator,
        _ => return None,
    };
    let is_term = (is_input(a) && b.find(&is_input).is_none())
        || (is_input(b) && joining == *operator && a.find(&is_input).is_none());
    (is_term && target.patterns().has(joining, ty, ty)).then_some(joining)
}

/// Deals the links of the sum that starts at a φ-function out to `ways` sums.
pub(super) fn split(function: &mut Function, target: &Target, shape: &ClosedLoop, start: Value, ways: u32) {
    let Some(links) = chain(function, target, shape.header(), start).filter(|_| ways > 1) else { return };
    let (ty, operator, [entering, back]) = (function.ty(start), links[0].operator, shape.edges(function));
    let whole = function.result(links[links.len() - 1].op);
    let neutral = match operator {
        Add | Xor => function.number(ty, 0),
        FAdd => function.number(ty, 1 << (ty.bits() - 1)),
        // Counting the first value twice changes nothing.
        _ => function.source(phi_of(function, start), entering),
    };
    let mut parts = Vec::new();
    for way in 0..(ways as usize).min(links.len()) {
        let mut value = start;
        if way > 0 {
            let first = Emitter::new(function, target, shape.preheader).held(neutral);
            value = add_phi(function, shape.header(), &[first; 2]);
        }
        let phi = phi_of(function, value);
        for link in links.iter().skip(way).step_by(ways as usize) {
            function.sources_mut(link.op)[link.input] = value.into();
            value = function.result(link.op);
        }
        function.sources_mut(phi)[back] = value.into();
        parts.push(value);
    }
    let mut after = Emitter::new(function, target, shape.exit);
    while parts.len() > 1 {
        parts = parts
            .chunks(2)
            .map(|pair| pair.get(1).map_or(pair[0], |&other| after.apply(operator, pair[0], other)))
            .collect();
    }
    for phi in function.phis(shape.exit).to_vec() {
        if function.source(phi, 0) == whole {
            function.replace(function.result(phi), parts[0]);
            function[shape.exit].ops.retain(|&op| op != phi);
        }
    }
}
