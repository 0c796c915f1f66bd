//! The first step out of SSA form: copies that make every naming constraint trivial to meet.
//!
//! Each φ-function gets a new result and new sources, joined to the old ones by one parallel copy at the start of its
//! block and one before the terminator of each predecessor. Each tied source gets a copy just before its operation.
//! Guarantees that the operands of a φ-function, and those of a tie, can share a name: their live ranges are disjoint.

use crate::analysis::count_uses;
use crate::ir::{Block, Function, Op, Opcode, Operand, Value, side_table};
use cranelift_entity::{EntitySet, SecondaryMap};
use fascine_isa::{Isa, Naming};

/// Gives the pairs of values that must share a name.
pub(super) fn isolate(function: &mut Function, isa: &Isa) -> Vec<(Value, Value)> {
    let handed_on = split_edges_of_defining_branches(function);
    let mut bound = Vec::new();
    let mut at_end: SecondaryMap<Block, ParallelCopy> = side_table(function.blocks.len());
    for position in 0..function.layout.len() {
        let block = function.layout[position];
        let phis = function.phis(block).len();
        let mut at_start = ParallelCopy::default();
        for position in 0..phis {
            let phi = function[block].ops[position];
            let result = function.result(phi);
            let joined = function.new_value(function.ty(result));
            function.set_result(phi, 0, joined.into());
            at_start.add(result, joined);
            for index in 0..function[block].predecessors.len() {
                if handed_on.contains(function.source(phi, index)) {
                    bound.push((joined, function.source(phi, index)));
                    continue;
                }
                let own = function.new_value(function.ty(result));
                at_end[function[block].predecessors[index]].add(own, function.source(phi, index));
                function.sources_mut(phi)[index] = own.into();
                bound.push((joined, own));
            }
        }
        let copy = at_start.create(function);
        function[block].ops.splice(phis..phis, copy);
    }
    let mut ops = Vec::new();
    for position in 0..function.layout.len() {
        let block = function.layout[position];
        std::mem::swap(&mut ops, &mut function[block].ops);
        let terminator = ops.last().copied();
        for op in ops.drain(..) {
            let for_phis = if Some(op) == terminator { at_end[block].create(function) } else { None };
            let for_ties = isolate_ties(function, isa, op, &mut bound);
            function[block].ops.extend(for_phis.into_iter().chain(for_ties).chain([op]));
        }
    }
    bound
}

/// No copy in a block can follow its terminator, so these edges, and no others, need a block of their own. But a
/// result that only one φ-function reads is as good as such a copy: those are given back, and a counted loop keeps its
/// back edge.
fn split_edges_of_defining_branches(function: &mut Function) -> EntitySet<Value> {
    let (mut uses, mut handed_on) = (None, EntitySet::new());
    let before = function.blocks.len();
    for position in 0..function.layout.len() {
        let block = function.layout[position];
        let terminator = function.terminator(block);
        if function.results(terminator).is_empty() {
            continue;
        }
        for index in 0..function[block].successors.len() {
            let successor = function[block].successors[index];
            let edge = function.predecessor_index(successor, block);
            let sources = function.phis(successor).iter().map(|&phi| function.source(phi, edge));
            let results: Vec<_> = sources.filter(|&source| function.definition(source) == Some(terminator)).collect();
            let uses = uses.get_or_insert_with(|| count_uses(function));
            if results.iter().all(|&result| uses[result] == 1) {
                handed_on.extend(results);
            } else {
                function.split_edge(block, successor);
            }
        }
    }
    if function.blocks.len() > before {
        function.order_blocks();
    }
    handed_on
}

fn isolate_ties(function: &mut Function, isa: &Isa, op: Op, bound: &mut Vec<(Value, Value)>) -> Option<Op> {
    let Opcode::Machine(row) = function[op].opcode else { return None };
    let mut copy = ParallelCopy::default();
    for (index, output) in isa[row].outputs.iter().enumerate() {
        if let (Naming::SameAs(input), Some(result)) = (output.naming, function.results(op)[index].value()) {
            let own = function.new_value(function.ty(result));
            copy.add(own, function.source(op, input.into()));
            function.sources_mut(op)[usize::from(input)] = own.into();
            bound.push((result, own));
        }
    }
    copy.create(function)
}

#[derive(Clone, Default)]
struct ParallelCopy {
    results: Vec<Operand>,
    sources: Vec<Operand>,
}

impl ParallelCopy {
    fn add(&mut self, result: Value, source: Value) {
        self.results.push(result.into());
        self.sources.push(source.into());
    }

    fn create(&self, function: &mut Function) -> Option<Op> {
        (!self.results.is_empty()).then(|| function.new_op(Opcode::Copy, &self.results, &self.sources))
    }
}
