//! The clients of ranges, known bits and demanded bits on machine SSA.
//!
//! Besides what [folding](crate::edit::Edits) does with constants and branches, this removes the masks, extensions and choices
//! that change no bit, or none that is demanded, and gives loops the bounds of their trip counts.
//!
//! Every bit that is demanded keeps the value that it had. What the first kind of removal relies on is demanded by the
//! copy that it leaves, so the second kind cannot take that away.

mod trip_bounds;

use crate::Target;
use crate::analysis::has_clear_upper_half;
use crate::analysis::sparse::numbers::RANGE_STRATEGY;
use crate::analysis::sparse::{Demanded, Number, Numbers, Solved, SplitGraph, Width};
use crate::edit::{Context, Edits, RootOperator};
use crate::ir::{Function, Operand, PassResult};
use crate::machine::Leaf;
use fascine_isa::{Condition, Operator, Type};

pub(crate) fn narrow(function: &mut Function, context: &mut Context) -> PassResult {
    let (target, mut graph) = (context.target, SplitGraph::of(function, context.target, RANGE_STRATEGY));
    let solved = Solved::new(&Numbers, function, target, &graph);
    let (mut stack, mut candidates) = (Vec::new(), Vec::new());
    let mut edits = Edits::find(&solved, Number::exact, |root, sources| {
        if !may_repeat(root.step.operator) {
            return None;
        }
        solved.evaluate(root.operands, sources, &mut stack);
        let source = repeated_source(function, target, root, &stack);
        if source.is_none()
            && let Some(changed) = changed_bits(function, root)
        {
            candidates.extend(
                root.copyable(function, target, 0).map(|source| (root.op, source, root.step.operator, changed)),
            );
        }
        source
    });
    let bounds = trip_bounds::find(&solved);
    if !candidates.is_empty() {
        edits.copies.iter().for_each(|&(op, source, _)| graph.make_copy(function.result(op), source));
        let demanded = graph.backward(&Demanded, function, target);
        for (op, source, operator, changed) in candidates {
            if demanded.of(function.result(op)).is_some_and(|bits| bits & changed == 0) {
                edits.copies.push((op, source, operator));
                context.statistics.sparse.undemanded += 1;
            }
        }
    }
    context.statistics.sparse.bounded_loops += bounds.len() as u64;
    bounds.into_iter().for_each(|(header, hints)| function[header].hints = hints);
    edits.apply(function, context)
}

fn may_repeat(operator: Operator) -> bool {
    use Operator::*;
    matches!(operator, And | Or | Xor | ExtendFrom(_) | SignExtend | ZeroExtend | Min | Max | MinU | MaxU | Abs)
}

/// The source that an operation's result always equals.
fn repeated_source(function: &Function, target: &Target, root: RootOperator, operands: &[Number]) -> Option<usize> {
    use Operator::*;
    let width = Width::of(root.step.from);
    let keeps = |kept: &Number, other: &Number| {
        let holds = |condition| kept.compare(condition, other, width) == Some(true);
        let [least, greatest] = kept.range.bounds(true, width);
        match root.step.operator {
            And => kept.bits.zeros | other.bits.ones == width.mask(),
            Or => kept.bits.ones | other.bits.zeros == width.mask(),
            Xor => other.exact() == Some(0),
            Min => holds(Condition::Le),
            Max => holds(Condition::Ge),
            MinU => holds(Condition::LeU),
            MaxU => holds(Condition::GeU),
            Abs => least >= 0,
            ExtendFrom(bits) => least >= -1 << (bits - 1) && greatest < 1 << (bits - 1),
            SignExtend => least >= 0 && root.step.from == Type::I32,
            _ => false,
        }
    };
    let last = operands.len() - 1;
    let kept =
        (0..=last).find(|&index| root.step.ty.bits() <= 64 && keeps(&operands[index], &operands[last - index]))?;
    let source = root.copyable(function, target, kept)?;
    (root.step.operator != SignExtend || has_clear_upper_half(function, target, function.source(root.op, source)))
        .then_some(source)
}

/// The bits in which the result of a mask or an extension can differ from its first operand.
fn changed_bits(function: &Function, root: RootOperator) -> Option<u64> {
    let constant = || match root.leaves[1] {
        Leaf::Const(bits) => Some(bits),
        Leaf::Input(index) if let Operand::Imm(number) = function.sources(root.op)[usize::from(index)] => {
            Some(number as u64)
        }
        _ => None,
    };
    match root.step.operator {
        _ if root.step.ty.bits() > 64 || root.step.from == Type::I1 => None,
        Operator::And => constant().map(|mask| !mask),
        Operator::Or | Operator::Xor => constant(),
        Operator::ExtendFrom(bits) => Some(u64::MAX << bits),
        Operator::SignExtend | Operator::ZeroExtend => Some(!Width::of(root.step.from).mask()),
        _ => None,
    }
}
