//! Leaves SSA form, after Boissinot et al., "Revisiting Out-of-SSA Translation for Correctness, Code Quality, and
//! Efficiency" (2009): isolate with copies, coalesce the copies that can go, and put the rest in sequence.
//!
//! ```text
//! loop: %i = phi %start, %next         loop: %i' = phi %start', %next'          loop: %i = add %i, 1
//!       %next = add %i, 1        =>          %i = copy %i'                =>
//!                                            %next = add %i, 1
//!                                            %next' = copy %next
//! ```
//!
//! Needs machine SSA. Gives virtual registers, in which tied operands are one value. A pinned operand keeps its
//! register as a constraint of that operand alone, so it never keeps two classes apart: the allocator, which can split
//! a live range, puts the value there.

mod congruence;
mod flags;
mod isolate;
#[cfg(test)]
mod tests;
mod uncoalesced;

use crate::analysis::{Flow, count_uses};
use crate::edit::{Context, Level};
use crate::ir::{Function, Op, Opcode, Operand, PassResult, Value, side_table};
use congruence::{Classes, Ranges};
use cranelift_entity::EntitySet;
use fascine_regalloc::{Move, sequentialize};
use isolate::isolate;
use smallvec::SmallVec;

/// A test costs as much as its two classes are large. Past this much for each copy on average, only small classes are
/// tried, which keeps the pass linear; the allocator's hints still remove most of what that leaves.
const STEPS_PER_COPY: usize = 256;
/// The sources of a very wide φ-function need no test, and would pay for a quadratic number of steps elsewhere. So the
/// whole is limited too.
const MOST_STEPS: usize = 1 << 22;

pub(crate) fn leave_ssa(function: &mut Function, context: &mut Context) -> PassResult {
    flags::expose_flags(function, context.target);
    if context.level == Level::O0 && uncoalesced::is_possible(function) {
        let copies = uncoalesced::insert_copies(function, context.isa);
        context.statistics.copies_inserted += copies;
        context.statistics.copies_remaining += copies;
        return Ok(());
    }
    let bound = isolate(function, context.isa);
    if bound.is_empty() && function.all_ops().all(|op| function[op].opcode != Opcode::Copy) {
        return Ok(());
    }
    let flow = Flow::of(function, context.isa);
    let copies = copies_by_frequency(function, &flow);
    let mut related = EntitySet::new();
    related.extend(copies.iter().chain(&bound).flat_map(|&(a, b)| [a, b]));
    let ranges = Ranges::of(function, context.isa, &flow.dominators, &related);
    let mut classes = Classes::new(&ranges, function.value_count(), &bound);
    let home = |value| context.isa.registers.class_of(function.ty(value));
    let mut steps = (STEPS_PER_COPY * copies.len()).min(MOST_STEPS);
    for &(result, source) in &copies {
        let cost = classes.size(result) + classes.size(source);
        let affordable = cost <= steps.max(STEPS_PER_COPY);
        if affordable && classes.name(result) != classes.name(source) && home(result) == home(source) {
            steps = steps.saturating_sub(cost);
            classes.try_merge(result, source);
        }
    }
    context.statistics.copies_inserted += copies.len() as u64;
    function.note(|notes, _| related.iter().for_each(|value| notes.inherit(value.into(), classes.name(value).into())));
    rename(function, &ranges, &classes, context);
    Ok(())
}

fn copies_by_frequency(function: &Function, flow: &Flow) -> Vec<(Value, Value)> {
    let mut blocks = function.layout.clone();
    blocks.sort_by(|&a, &b| flow.frequencies[b].total_cmp(&flow.frequencies[a]));
    let ops = blocks.iter().flat_map(|&block| &function[block].ops).filter(|&&op| function[op].opcode == Opcode::Copy);
    ops.flat_map(|&op| function.result_values(op).zip(function.source_values(op))).collect()
}

/// Gives each value the name of its class, drops the φ-functions, and puts the parallel copies in sequence.
fn rename(function: &mut Function, ranges: &Ranges, classes: &Classes, context: &mut Context) {
    let mut constants = side_table(function.value_count());
    for op in function.all_ops().filter(|&op| context.target.is_constant(function, op)) {
        constants[function.result(op)] = Some(op);
    }
    let mut ops = Vec::new();
    for position in 0..function.layout.len() {
        let block = function.layout[position];
        std::mem::swap(&mut ops, &mut function[block].ops);
        for op in ops.drain(..) {
            match function[op].opcode {
                Opcode::Phi => {}
                Opcode::Copy => {
                    let sequence = sequence_of(function, op, classes, |source| constants[ranges.contents(source)]);
                    context.statistics.copies_remaining += sequence.len() as u64;
                    function[block].ops.extend(sequence);
                }
                _ => {
                    let (results, sources) = function.operands_mut(op);
                    let values = results.iter_mut().chain(sources).filter_map(Operand::value_mut);
                    values.for_each(|value| *value = classes.name(*value));
                    function[block].ops.push(op);
                }
            }
        }
    }
    let uses = count_uses(function);
    function.retain_ops(|function, _, op| !context.target.is_constant(function, op) || uses[function.result(op)] > 0);
}

/// A copy of a constant becomes that constant again, which costs the same and ends the original's live range sooner.
fn sequence_of(
    function: &mut Function,
    copy: Op,
    classes: &Classes,
    constant_in: impl Fn(Value) -> Option<Op>,
) -> Vec<Op> {
    let mut pairs: SmallVec<[(Value, Value); 4]> =
        function.result_values(copy).map(|result| classes.name(result)).zip(function.source_values(copy)).collect();
    // Results of one class have the same contents, so one copy serves them; none is needed if a source is there already.
    pairs.sort_by_key(|&(to, source)| (to, classes.name(source) != to));
    pairs.dedup_by_key(|&mut (to, _)| to);
    pairs.retain(|&mut (to, source)| classes.name(source) != to);
    let (mut moves, mut constants) = (Vec::new(), Vec::new());
    for (to, source) in pairs {
        match constant_in(source) {
            Some(constant) => constants.push(function.duplicate(constant, &[to.into()])),
            None => moves.push(Move { to, from: classes.name(source) }),
        }
    }
    let moves = sequentialize(moves, |saved| function.new_value(function.ty(saved))).expect("results are distinct");
    let create = |step: &Move<Value>| function.new_op(Opcode::Copy, &[step.to.into()], &[step.from.into()]);
    moves.iter().map(create).chain(constants).collect()
}
