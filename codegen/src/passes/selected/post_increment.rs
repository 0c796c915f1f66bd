//! Post-increment addressing: one access through a loop's pointer also steps it.
//!
//! Needs machine SSA. All accesses at a constant distance from the pointer are first made to use it, which folds the
//! chain of steps that unrolling leaves. The first that can takes the step, so that no load waits for a store; those
//! after it use the new pointer, and the old one dies.

use crate::Target;
use crate::analysis::{Induction, Linear, Unknown};
use crate::edit::loops::{for_innermost, only_computes, phi_of, set_next};
use crate::edit::{Context, Emitter, Technique};
use crate::ir::{Function, Op, Opcode, Operand, PassResult, Value};
use fascine_isa::{Effect, Expr, Input, InstrId, Instruction, Operator};
use smallvec::SmallVec;

/// An access whose address is a register plus an immediate.
struct OffsetAccess {
    op: Op,
    row: InstrId,
    inputs: [usize; 2],
    /// From the pointer as it is when the iteration starts.
    offset: i64,
    is_unavoidable: bool,
}

pub(crate) fn use_post_increment(function: &mut Function, context: &mut Context) -> PassResult {
    if context.target.stepping_rows().is_empty() {
        return Ok(());
    }
    for_innermost(function, context, |function, induction, around| {
        let target = around.target;
        let uses = around.uses(function);
        // A pointer that is read after the loop would need a copy in place of its step.
        let read_inside = |value| {
            induction.ops(function).flat_map(|op| function.source_values(op)).filter(|&source| source == value).count()
        };
        let pointers =
            induction.counters.iter().filter(|&&(pointer, _)| uses[pointer] as usize == read_inside(pointer));
        let plans: Vec<_> = pointers
            .map(|(pointer, moves)| (*pointer, &moves.step, accesses(function, target, &induction, *pointer)))
            .collect();
        let mut changed = false;
        for (pointer, step, accesses) in plans.into_iter().filter(|(.., accesses)| !accesses.is_empty()) {
            if let Some(technique) = fuse(function, target, &induction, pointer, step, &accesses) {
                around.techniques.count(technique);
                changed = true;
            }
        }
        changed
    })
}

fn accesses(function: &Function, target: &Target, induction: &Induction, pointer: Value) -> Vec<OffsetAccess> {
    let (reader, unavoidable) = (induction.reader(function, target), induction.unavoidable_blocks(function));
    let start = Linear::unknown(Unknown::Value(pointer), target.pointer_bits());
    let ops = induction.blocks.iter().flat_map(|block| function[*block].ops.iter().map(move |&op| (block, op)));
    let access = |(block, op): (_, Op)| {
        let Opcode::Machine(row) = function[op].opcode else { return None };
        let inputs = target.facts(row).memory?.base_and_offset?;
        matches!(target.isa()[row].inputs[inputs[1]], Input::Immediate(field) if field.extendable).then_some(())?;
        let offset = reader.address(op)?.distance_from(&start).filter(|offset| offset.unsigned_abs() < 1 << 24)?;
        Some(OffsetAccess { op, row, inputs, offset, is_unavoidable: unavoidable.contains(block) })
    };
    ops.filter_map(access).collect()
}

fn fuse(
    function: &mut Function,
    target: &Target,
    induction: &Induction,
    pointer: Value,
    step: &Linear,
    accesses: &[OffsetAccess],
) -> Option<Technique> {
    let [_, old_next] = induction.first_and_next(function, phi_of(function, pointer));
    // An access or a branch that steps the pointer already has to stay.
    let old_step = function
        .definition(old_next)
        .filter(|&op| only_computes(function, target, op) && step.as_number() != Some(0))?;
    let distance = step.as_number().filter(|step| step.unsigned_abs() < 1 << 24);
    let stepping_form = |access: &OffsetAccess| {
        let takes_step = |row: &Instruction| match (row.inputs[1], distance) {
            (Input::Immediate(field), Some(step)) => field.fits_short(step),
            (input, _) => matches!(input, Input::Register(_)),
        };
        let mut rows = target.stepping_rows().iter().copied();
        let is_plain = access.offset == 0 && access.is_unavoidable;
        rows.find(|&row| {
            is_plain
                && is_post_increment_of(&target.isa()[row], &target.isa()[access.row])
                && takes_step(&target.isa()[row])
        })
    };
    let first_candidate = if distance.is_some() { 0 } else { accesses.len() - 1 };
    let (position, row) =
        (first_candidate..accesses.len()).find_map(|index| Some((index, stepping_form(&accesses[index])?)))?;
    let carrier = accesses[position].op;
    let amount = match (target.isa()[row].inputs[1], distance) {
        (Input::Immediate(_), Some(step)) => Operand::Imm(step),
        _ if !function.results(function.terminator(induction.entry)).is_empty() => return None,
        _ => {
            let mut emitter = Emitter::new(function, target, induction.entry);
            let step = emitter.linear(step);
            emitter.held(step).into()
        }
    };
    let next = function.new_value(function.ty(pointer));
    for (index, access) in accesses.iter().enumerate() {
        let (base, moved) = if index > position { (next, distance.unwrap_or(0)) } else { (pointer, 0) };
        function.sources_mut(access.op)[access.inputs[0]] = base.into();
        function.sources_mut(access.op)[access.inputs[1]] = Operand::Imm(access.offset - moved);
    }
    let results: SmallVec<[Operand; 2]> = function.results(carrier).iter().copied().chain([next.into()]).collect();
    let stored = function.sources(carrier)[2..].iter().copied();
    let sources: SmallVec<[Operand; 3]> = [pointer.into(), amount].into_iter().chain(stored).collect();
    function.rewrite(carrier, Opcode::Machine(row), &results, &sources);
    set_next(function, induction, pointer, next);
    // The old step stays if something reads it before the new one is there.
    let is_early = |op: Op| {
        !function.phis(induction.header).contains(&op) && function.source_values(op).any(|read| read == old_next)
    };
    let is_read_early = induction.ops(function).take_while(|&op| op != carrier).chain([carrier]).any(is_early);
    let is_seen_early = induction.has_side_exits(function)
        && !induction.ops(function).skip_while(|&op| op != carrier).any(|op| op == old_step);
    if !is_read_early && !is_seen_early {
        induction.blocks.iter().for_each(|&block| function[block].ops.retain(|&op| op != old_step));
        function.replace(old_next, next);
    }
    Some(if matches!(amount, Operand::Imm(_)) { Technique::StepByNumber } else { Technique::StepByRegister })
}

/// Whether `row` moves what `plain` does, and adds its second input to its first.
fn is_post_increment_of(row: &Instruction, plain: &Instruction) -> bool {
    let adds = |tree: &Expr| {
        matches!((tree, tree.children()), (Expr::Apply(Operator::Add, ..), [Expr::Input(0, _), Expr::Input(1, _)]))
    };
    let stored = |row: &Instruction| match &row.effect {
        Effect::Store { value, .. } => Some((value.clone(), row.input_class(2))),
        _ => None,
    };
    plain.guard.is_none()
        && row.outputs.last().is_some_and(|output| adds(&output.value))
        && row.transfer() == plain.transfer()
        && stored(row) == stored(plain)
}
