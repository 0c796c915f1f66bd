//! Modulo addressing: an access to a circular buffer also steps its index round the buffer.
//!
//! Needs lowered code. The index is a φ-function that wraps in one of the ways that [`Wrap`] lists, or a counter under a
//! mask, which first gets such a φ-function of its own.

use crate::Target;
use crate::analysis::{Induction, Linear, Unknown, bytes_touched};
use crate::edit::loops::{add_recurrence, phi_of, preheader};
use crate::edit::{Emitter, Technique, TechniqueCounts};
use crate::ir::{Function, Op, Opcode, Operand, Value};
use fascine_isa::Operator::{self, *};
use fascine_isa::{Condition, Expr, InstrId, Transfer, Type, Wrap, expr};
use smallvec::SmallVec;

/// Gives whether it changed the loop.
pub(super) fn use_modulo_addressing(
    function: &mut Function,
    target: &Target,
    induction: &mut Induction,
    techniques: &mut TechniqueCounts,
) -> bool {
    if target.stepping_rows().is_empty() || induction.has_side_exits(function) {
        return false;
    }
    let blocks = induction.unavoidable_blocks(function);
    let ops = blocks.iter().flat_map(|&block| &function[block].ops).copied();
    let mut accesses: Vec<_> = ops.filter_map(|op| Some((op, indexed(function, target, induction, op)?))).collect();
    let mut changed = false;
    // The last access through an index takes its step.
    while let Some((op, (base, index))) = accesses.pop() {
        accesses.retain(|(_, (_, other))| *other != index);
        if let Some(technique) = fuse(function, target, induction, op, &base, index) {
            techniques.count(technique);
            changed = true;
        }
    }
    changed
}

/// The invariant base and the index of an access to an element of an array.
fn indexed(function: &Function, target: &Target, induction: &Induction, op: Op) -> Option<(Linear, Value)> {
    let bytes =
        bytes_touched(function, target, op).filter(|_| matches!(function[op].opcode, Opcode::Load | Opcode::Store))?;
    let address = induction.reader(function, target).address(op)?;
    let is_index = |unknown: &Unknown| matches!(*unknown, Unknown::Value(value) if induction.defines(value));
    let index @ Unknown::Value(value) = address.unknowns().find(is_index)? else { return None };
    let base = address.clone().plus(-i64::from(bytes), &Linear::unknown(index, address.bits));
    let is_invariant = !base.unknowns().any(|unknown| is_index(&unknown));
    is_invariant.then_some((base, value))
}

fn fuse(
    function: &mut Function,
    target: &Target,
    induction: &mut Induction,
    op: Op,
    base: &Linear,
    index: Value,
) -> Option<Technique> {
    let definition = function.definition(index)?;
    let wraps_itself = function.phis(induction.header).contains(&definition);
    let (row, (bound, more), index, next) = if wraps_itself {
        let [_, next] = induction.first_and_next(function, definition);
        let (wrap, bound, more) = wrap_of(function, index, next).filter(|&(_, bound, _)| !induction.defines(bound))?;
        let is_read_early = |other: Op| function.source_values(other).any(|source| source == next);
        let mut earlier =
            induction.ops(function).skip(function.phis(induction.header).len()).take_while(|&other| other != op);
        if is_read_early(op) || earlier.any(is_read_early) {
            return None;
        }
        (row_for(function, target, op, wrap)?, (bound, more), index, next)
    } else {
        let [counter, mask] = view(function, index, And)?;
        let moves = induction.evolution(function, target, counter)?;
        let is_mask = function.as_number(mask).is_some_and(|mask| (mask + 1).is_power_of_two());
        let step = moves.step.as_number().filter(|step| is_mask && step.unsigned_abs() == 1)?;
        let row = row_for(function, target, op, if step > 0 { Wrap::MaskedUp } else { Wrap::MaskedDown })?;
        let before = preheader(function, target, induction);
        let mut emitter = Emitter::new(function, target, before);
        let start = emitter.linear(&moves.start);
        let start = emitter.apply(And, start, mask);
        let own = add_recurrence(function, target, induction, start, |latch, own| latch.apply(And, own, mask));
        function.replace(index, own);
        induction.blocks.iter().for_each(|&block| function[block].ops.retain(|&other| other != definition));
        (row, (mask, 0), own, induction.first_and_next(function, phi_of(function, own))[1])
    };
    let before = preheader(function, target, induction);
    let mut emitter = Emitter::new(function, target, before);
    let (base, bound) = (emitter.linear(base), emitter.with(Add, bound, more));
    let buffer = emitter.compute(Compose, Type::I64, &[base, bound]);
    let step = function.definition(next)?;
    induction.blocks.iter().for_each(|&block| function[block].ops.retain(|&other| other != step));
    let results: SmallVec<[Operand; 2]> = function.results(op).iter().copied().chain([next.into()]).collect();
    let stored = function.sources(op)[1..].iter().copied();
    let sources: SmallVec<[Operand; 3]> = [index.into(), buffer.into()].into_iter().chain(stored).collect();
    function.rewrite(op, Opcode::Machine(row), &results, &sources);
    (function[op].access.narrow, function[op].access.signed) = (0, false);
    Some(if wraps_itself { Technique::CircularIndex } else { Technique::CircularCounter })
}

fn row_for(function: &Function, target: &Target, op: Op, wrap: Wrap) -> Option<InstrId> {
    let (bytes, ty) = (bytes_touched(function, target, op)?, Type::I32);
    let (moved, transfer) = match function[op].opcode {
        Opcode::Load => {
            (function.result(op), Transfer::Load { ty, bytes, signed: function[op].access.signed, dismissible: false })
        }
        _ => (function.source(op, 1), Transfer::Store { ty, bytes }),
    };
    let next = wrap.next(Expr::Input(0, ty), expr::apply(HighHalf, [Expr::Input(1, Type::I64)]));
    let fits = |&row: &InstrId| {
        let row = &target.isa()[row];
        row.transfer() == Some(transfer) && row.outputs.last().is_some_and(|output| output.value == next)
    };
    target.stepping_rows().iter().copied().find(fits).filter(|_| function.ty(moved).bits() == ty.bits())
}

/// How `next` follows from `index`, and the bound as a value plus a number.
fn wrap_of(function: &Function, index: Value, next: Value) -> Option<(Wrap, Value, i64)> {
    let steps = |function: &Function, value, by: i32| {
        view(function, value, Add).is_some_and(|[from, step]| from == index && number(function, step) == Some(by))
    };
    if let Some([a, b]) = view(function, next, And) {
        let masked =
            [(a, b), (b, a)].into_iter().flat_map(|pair| [(1, Wrap::MaskedUp, pair), (-1, Wrap::MaskedDown, pair)]);
        return masked
            .into_iter()
            .find(|&(by, _, (moved, _))| steps(function, moved, by))
            .map(|(_, wrap, (_, mask))| (wrap, mask, 0));
    }
    let [test, mut wrapped, mut moved] = view(function, next, Select)?;
    let comparison = function.definition(test)?;
    let Opcode::Compute(Compare(mut condition)) = function[comparison].opcode else { return None };
    let [mut a, mut b] = view(function, test, Compare(condition))?;
    if steps(function, wrapped, 1) || steps(function, wrapped, -1) {
        (wrapped, moved, condition) = (moved, wrapped, condition.negated());
    }
    if b == moved || b == index {
        (a, b, condition) = (b, a, condition.swapped());
    }
    let goes_up = steps(function, moved, 1) && number(function, wrapped) == Some(0);
    let goes_down = steps(function, moved, -1) && a == index;
    match (condition, number(function, b)) {
        (Condition::Eq, _) if goes_up && a == moved => Some((Wrap::UpTo, b, 0)),
        (Condition::Eq, _) if goes_up && a == index => Some((Wrap::UpTo, b, 1)),
        (Condition::Ge, _) if goes_up && a == moved => Some((Wrap::UpPast, b, 0)),
        (Condition::Gt, Some(last)) if goes_up && a == moved && last < i32::MAX => Some((Wrap::UpPast, b, 1)),
        (Condition::Eq, Some(0)) if goes_down => Some((Wrap::DownTo, wrapped, 0)),
        (Condition::Le, Some(0)) | (Condition::Lt, Some(1)) if goes_down => Some((Wrap::DownPast, wrapped, 0)),
        _ => None,
    }
}

fn number(function: &Function, value: Value) -> Option<i32> {
    function.as_number(value).map(|bits| bits as i32)
}

/// The operands of a value's definition, if that applies an operator.
fn view<const N: usize>(function: &Function, value: Value, operator: Operator) -> Option<[Value; N]> {
    let op = function.definition(value).filter(|&op| function[op].opcode == Opcode::Compute(operator))?;
    Some(std::array::from_fn(|index| function.source(op, index)))
}
