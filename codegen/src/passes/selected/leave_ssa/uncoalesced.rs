//! The quick way out of SSA form, for `-O0`: every φ-function and tie gets its copies, and none is coalesced.
//!
//! This is Method I of Sreedhar et al., "Translating Out of Static Single Assignment Form". A φ-function's sources
//! meet in a new register that nothing else reads, so the copies are right in any order and on any edge.

use crate::ir::{Block, Function, Op, Opcode, Operand, Value};
use cranelift_entity::SecondaryMap;
use fascine_isa::{Isa, Naming};
use smallvec::SmallVec;

/// No copy can follow a terminator, so none may define a value.
pub(super) fn is_possible(function: &Function) -> bool {
    function.layout.iter().all(|&block| function.results(function.terminator(block)).is_empty())
}

/// Gives the number of copies that it inserts.
pub(super) fn insert_copies(function: &mut Function, isa: &Isa) -> u64 {
    let before = function.op_count();
    let mut at_end: SecondaryMap<Block, Vec<Op>> = SecondaryMap::new();
    function.for_each_op(|function, block, phi| {
        if function[phi].opcode == Opcode::Phi {
            let result = function.result(phi);
            let joined = function.new_value(function.ty(result));
            for index in 0..function.sources(phi).len() {
                let source = function.sources(phi)[index];
                at_end[function[block].predecessors[index]].push(copy(function, joined, source));
            }
            function.rewrite(phi, Opcode::Copy, &[result.into()], &[joined.into()]);
        }
    });
    let mut ops = Vec::new();
    for position in 0..function.layout.len() {
        let block = function.layout[position];
        let terminator = function.terminator(block);
        for index in 0..function[block].ops.len() {
            let op = function[block].ops[index];
            if op == terminator {
                ops.append(&mut at_end[block]);
            }
            place(function, isa, op, &mut ops);
        }
        function[block].ops.clone_from(&ops);
        ops.clear();
    }
    (function.op_count() - before) as u64
}

fn place(function: &mut Function, isa: &Isa, op: Op, ops: &mut Vec<Op>) {
    match function[op].opcode {
        Opcode::Machine(row) => {
            for (index, output) in isa[row].outputs.iter().enumerate() {
                if let (Naming::SameAs(input), Some(result)) = (output.naming, function.results(op)[index].value()) {
                    let source = std::mem::replace(&mut function.sources_mut(op)[usize::from(input)], result.into());
                    ops.push(copy(function, result, source.value().map_or(source, Operand::Value)));
                }
            }
        }
        // In SSA form, no result of a parallel copy is among its sources.
        Opcode::Copy if function.results(op).len() > 1 => {
            let pairs: SmallVec<[_; 4]> = function.result_values(op).zip(function.source_values(op)).collect();
            return ops.extend(pairs.into_iter().map(|(result, source)| copy(function, result, source.into())));
        }
        _ => {}
    }
    ops.push(op);
}

fn copy(function: &mut Function, result: Value, source: Operand) -> Op {
    function.new_op(Opcode::Copy, &[result.into()], &[source])
}
