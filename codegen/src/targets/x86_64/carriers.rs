//! Moves 16-byte vectors and x87 results between their carriers and where the convention has them.
//!
//! Needs an allocated function. Each move is directly beside its entry, call or return, so no other operation sees a
//! value in a place that no register class has.

use super::X86;
use super::convention::{FLOAT_ARGUMENTS, X87_CARRIERS, upper_carrier};
use crate::ir::{Function, Op, Opcode, Operand};
use fascine_isa::x86_64::registers::xmm;
use fascine_isa::{Effect, Isa, Reg};
use smallvec::SmallVec;

/// A row's name and its two registers.
type Moves = SmallVec<[(&'static str, [Reg; 2]); 2]>;

pub(super) fn insert_moves(function: &mut Function, isa: &Isa, rows: &X86) {
    for position in 0..function.layout.len() {
        let block = function.layout[position];
        let needs_moves = |&op: &Op| moves_around(function, isa, op).is_some();
        if !function[block].ops.iter().any(needs_moves) {
            continue;
        }
        for op in std::mem::take(&mut function[block].ops) {
            let [before, after] = moves_around(function, isa, op).unwrap_or_default().map(|moves| {
                let new = |(name, registers): (_, [Reg; 2])| {
                    function.new_op(Opcode::Machine(rows.named(name)), &[], &registers.map(Operand::Reg))
                };
                Vec::from_iter(moves.into_iter().map(new))
            });
            function[block].ops.extend(before.into_iter().chain([op]).chain(after));
        }
    }
}

/// What goes before an operation and what goes after it, if anything does.
fn moves_around(function: &Function, isa: &Isa, op: Op) -> Option<[Moves; 2]> {
    let (is_call, is_return) = match function[op].opcode {
        Opcode::Entry => (false, false),
        Opcode::Machine(row) if isa[row].effect == Effect::Call => (true, false),
        // A tail call has an input, and passes arguments.
        Opcode::Machine(row) if isa[row].effect == Effect::Return => (false, isa[row].inputs.is_empty()),
        _ => return None,
    };
    let (sources, results) = (function.sources(op), function.results(op));
    let may_carry = |operand: &Operand| matches!(*operand, Operand::Reg(reg) if reg >= X87_CARRIERS[0]);
    if !sources.iter().chain(results).any(may_carry) {
        return None;
    }
    let mut before: Moves = vectors(sources).map(|pair| ("vector.join", pair)).collect();
    let mut after: Moves = vectors(results).map(|pair| ("vector.split", pair)).collect();
    if is_return {
        before.extend(extended(sources).rev().map(|pair| ("x87.return", pair)));
    } else if is_call {
        after.extend(extended(results).map(|pair| ("x87.receive", pair)));
    }
    (before.len() + after.len() > 0).then_some([before, after])
}

fn vectors(operands: &[Operand]) -> impl Iterator<Item = [Reg; 2]> {
    let pairs = (0..FLOAT_ARGUMENTS).map(|number| [xmm(number), upper_carrier(xmm(number))]);
    pairs.filter(|&[_, upper]| operands.contains(&Operand::Reg(upper)))
}

fn extended(operands: &[Operand]) -> impl DoubleEndedIterator<Item = [Reg; 2]> {
    X87_CARRIERS.as_chunks().0.iter().copied().filter(|&[low, _]| operands.contains(&Operand::Reg(low)))
}
