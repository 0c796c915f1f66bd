//! Makes the flags a value, on a target that has them.
//!
//! The SSA passes see a comparison give an `i1`, which they can move and merge. This step, the last in SSA form, puts an
//! instruction that gives the flags directly before each branch or select, by repeating the comparison or else by testing
//! the `i1`. Guarantees that nothing destroys the flags while they are live: the allocator cannot spill them.

use crate::Target;
use crate::analysis::count_uses;
use crate::ir::{Function, Op, Opcode, Operand, Value};
use crate::machine::Behaviour;
use cranelift_entity::SecondaryMap;
use fascine_isa::{FlagSource, Flags, InstrId, Type};
use smallvec::SmallVec;

pub(crate) fn expose_flags(function: &mut Function, target: &Target) {
    let Some(flags) = &target.isa().flags else { return };
    let mut uses = count_uses(function);
    feed_consumers(function, target, flags, &mut uses);
    let mut ops = Vec::new();
    for position in 0..function.layout.len() {
        let block = function.layout[position];
        std::mem::swap(&mut ops, &mut function[block].ops);
        for op in ops.drain(..) {
            if let Some(source) = row_of(function, op).and_then(|row| flags.comparisons[row]) {
                if uses[function.result(op)] == 0 {
                    continue;
                }
                let (set, given) = (flags.set[usize::from(source.condition)], repeat(function, op, source));
                function.rewrite(op, Opcode::Machine(set), &[function.results(op)[0]], &[function.results(given)[0]]);
                function[op].access = Default::default();
                function[block].ops.push(given);
            }
            function[block].ops.push(op);
        }
    }
}

fn feed_consumers(function: &mut Function, target: &Target, flags: &Flags, uses: &mut SecondaryMap<Value, u32>) {
    let isa = target.isa();
    let flag_cells = isa.registers[isa.registers[isa[flags.test.row].outputs[0].class].members[0]].cells;
    // For each comparison: its block, and how many writes to memory came before it.
    let mut places = SecondaryMap::new();
    let (mut ops, mut writes) = (Vec::new(), 0_u32);
    for position in 0..function.layout.len() {
        let block = function.layout[position];
        std::mem::swap(&mut ops, &mut function[block].ops);
        let mut current: Option<Op> = None;
        for op in ops.drain(..) {
            let row = row_of(function, op);
            if let Some(forms) = row.and_then(|row| flags.consumers[row].as_ref()) {
                let bit = function.source(op, 0);
                let comparison =
                    function.definition(bit).and_then(|op| Some((op, flags.comparisons[row_of(function, op)?]?)));
                // Far from the comparison, repeating it must not keep more values live than its result would.
                let repeatable =
                    comparison.filter(|&(comparison, _)| match (target.behaviour(function, comparison), places[bit]) {
                        (Behaviour::Pure, Some((home, _))) => {
                            home == block || function.source_values(comparison).count() == 1
                        }
                        (_, place) => place == Some((block, writes)),
                    });
                let (given, condition) = match repeatable {
                    Some((comparison, source)) => (repeat(function, comparison, source), source.condition),
                    None => (new_flags(function, flags.test.row, &[bit.into()]), flags.test.condition),
                };
                uses[bit] -= u32::from(repeatable.is_some());
                let meaning = |op: Op| (function[op].opcode, function.sources(op));
                if current.is_none_or(|current| meaning(current) != meaning(given)) {
                    function[block].ops.push(given);
                    current = Some(given);
                }
                function[op].opcode = Opcode::Machine(forms[usize::from(condition)]);
                function.sources_mut(op)[0] = function.results(current.unwrap_or(given))[0];
            } else if matches!(target.behaviour(function, op), Behaviour::Store | Behaviour::Barrier) {
                (current, writes) = (None, writes + 1);
            } else if let Some(row) = row.filter(|&row| isa[row].clobbers.overlaps(flag_cells)) {
                current = None;
                if flags.comparisons[row].is_some() {
                    places[function.result(op)] = Some((block, writes));
                }
            }
            function[block].ops.push(op);
        }
    }
}

fn row_of(function: &Function, op: Op) -> Option<InstrId> {
    if let Opcode::Machine(row) = function[op].opcode { Some(row) } else { None }
}

fn repeat(function: &mut Function, comparison: Op, source: FlagSource) -> Op {
    let sources: SmallVec<[Operand; 6]> = function.sources(comparison).into();
    let op = new_flags(function, source.row, &sources);
    (function[op].line, function[op].access) = (function[comparison].line, function[comparison].access);
    op
}

fn new_flags(function: &mut Function, row: InstrId, sources: &[Operand]) -> Op {
    let flags = function.new_value(Type::Flags);
    function.new_op(Opcode::Machine(row), &[flags.into()], sources)
}
