//! Makes a guarded move of a select whose result has got the register of one of its arms.
//!
//! A select on a predicate of its own packet is two guarded moves, and one of them would then do nothing.

use crate::Target;
use crate::ir::{Block, Function, Op, Opcode, Operand};
use crate::machine::cells;
use fascine_isa::CellSet;

pub(super) fn halve_selects(function: &mut Function, target: &Target, block: Block) {
    let mut written = CellSet::EMPTY;
    for position in 0..function[block].ops.len() {
        let op = function[block].ops[position];
        halve(function, target, op, written);
        written |= function.results(op).iter().map(|&result| cells(target.isa(), result)).collect();
    }
}

fn halve(function: &mut Function, target: &Target, op: Op, written: CellSet) -> Option<()> {
    let (isa, Opcode::Machine(select)) = (target.isa(), function[op].opcode) else { return None };
    isa[select].packing.forwarded.iter().find(|forwarded| forwarded.more_words > 0)?;
    let (&[result], &[predicate, when_set, when_clear]) = (function.results(op), function.sources(op)) else {
        return None;
    };
    if !cells(isa, predicate).overlaps(written) || (result != when_set && result != when_clear) {
        return None;
    }
    let (sense, plain) = (result == when_clear, target.move_row(isa[select].outputs[0].class));
    let (row, source) = match if sense { when_set } else { when_clear } {
        source @ Operand::Reg(_) => (plain, source),
        source => (target.facts(plain).immediate_forms.first()?.1, source),
    };
    let form = isa[row].guarded_forms?[usize::from(sense)];
    function.rewrite(op, Opcode::Machine(form), &[result], &[source, predicate, result]);
    Some(())
}
