//! Rewrites machine SSA by what a forward analysis has found.
//!
//! Constant results become constants, constant sources become immediates where a row has a form for that, operations
//! that only repeat a source become copies, and decided branches become jumps.

use super::context::Context;
use super::selector;
use crate::analysis::has_clear_upper_half;
use crate::analysis::sparse::{Forward, Solved, SplitSource};
use crate::ir::{Block, Constant, Function, Op, Opcode, Operand, PassResult};
use crate::machine::{Behaviour, Leaf, Step, Term};
use crate::{Target, machine};
use cranelift_entity::SecondaryMap;
use fascine_isa::{Expr, Input, InstrId, Operator, Type};
use fascine_regalloc::CopyKind;

/// An operation with one result, by the operator at the root of its tree.
#[derive(Clone, Copy)]
pub(crate) struct RootOperator<'a> {
    pub op: Op,
    pub step: Step,
    pub leaves: [Leaf; 3],
    /// The trees of the operands, one after the other.
    pub operands: &'a [Term],
}

impl RootOperator<'_> {
    /// The source that is an operand, if a copy of its register can stand for the result when the two are equal.
    pub fn copyable(&self, function: &Function, target: &Target, operand: usize) -> Option<usize> {
        let (Leaf::Input(input), Opcode::Machine(row)) = (self.leaves[operand], function[self.op].opcode) else {
            return None;
        };
        let (isa, input) = (target.isa(), usize::from(input));
        let (source, class) = (function.sources(self.op)[input].value()?, isa[row].outputs[0].class);
        let keeps_the_rest = match self.step.ty {
            ty if ty.bits() == isa.registers[class].ty.bits() => true,
            // Later code may count on the instruction to clear the rest of its register.
            Type::I32 => has_clear_upper_half(function, target, source),
            ty => ty == Type::I1,
        };
        (keeps_the_rest && isa.registers.class_of(function.ty(source)) == Some(class)).then_some(input)
    }
}

#[derive(Default)]
pub(crate) struct Edits {
    numbers: Vec<(Op, u64)>,
    /// With the source that stays, and the operator that goes.
    pub copies: Vec<(Op, usize, Operator)>,
    immediates: Vec<(Op, usize, InstrId, Operand)>,
    branches: Vec<(Block, Block)>,
}

impl Edits {
    /// `exact` gives the constant of a fact. `repeated` gives the source that an operation's result is known to equal.
    pub fn find<'a, A: Forward>(
        solved: &Solved<'a, A>,
        exact: impl Fn(&A::Fact) -> Option<u64>,
        mut repeated: impl FnMut(RootOperator<'a>, &[SplitSource]) -> Option<usize>,
    ) -> Edits {
        let (Solved { function, target, graph, analysis, .. }, mut edits, mut stack) =
            (solved, Edits::default(), Vec::new());
        for (op, sources) in graph.operations() {
            let (Opcode::Machine(row), &[Operand::Value(result)]) = (function[op].opcode, function.results(op)) else {
                continue;
            };
            let (Some(fact), [tree]) = (solved.of(result), &target.meaning(row).outputs[..]) else { continue };
            let (last, operands) = tree.split_last().expect("a tree has a root");
            let has_effect = function[op].access.is_ordered() || target.facts(row).behaviour == Behaviour::Store;
            if let Some(bits) = exact(fact).filter(|_| !has_effect && last.ty().bits() == function.ty(result).bits()) {
                let is_made = target.is_constant(function, op) || target.facts(row).copy == Some(CopyKind::Pair);
                edits.numbers.extend((!is_made).then_some((op, bits)));
                continue;
            }
            if let (&Term::Apply(step, _, leaves), false) = (last, has_effect) {
                let root = RootOperator { op, step, leaves, operands };
                let source = if step.operator == Operator::Select {
                    solved.evaluate(operands, sources, &mut stack);
                    let chosen = analysis.truth(&stack[0]).map(|is_set| if is_set { 1 } else { 2 });
                    chosen.and_then(|chosen| root.copyable(function, target, chosen))
                } else {
                    repeated(root, sources)
                };
                if let Some(source) = source {
                    edits.copies.push((op, source, step.operator));
                    continue;
                }
            }
            let as_immediate = |&(input, form): &(usize, InstrId)| {
                let Input::Immediate(field) = target.isa()[form].inputs[input] else { return None };
                let is_input = |leaf: &Expr| matches!(*leaf, Expr::Input(index, _) if usize::from(index) == input);
                let ty = target.isa()[row].outputs[0].value.find(&is_input)?.ty();
                let bits = exact(&solved.read(sources[input], ty))?;
                Some((op, input, form, machine::immediate(Constant::Bits(bits.into()), ty, field)?))
            };
            edits.immediates.extend(target.facts(row).immediate_forms.iter().find_map(as_immediate));
        }
        for value in graph.phis_and_copies() {
            if let (Some(bits), Some(op)) = (solved.of(value).and_then(&exact), function.definition(value))
                && function.results(op).len() == 1
            {
                edits.numbers.push((op, bits));
            }
        }
        edits.branches.extend(function.layout.iter().filter_map(|&block| Some((block, solved.only_successor(block)?))));
        edits
    }

    pub fn apply(self, function: &mut Function, context: &mut Context) -> PassResult {
        let counts = &mut context.statistics.sparse;
        counts.constants += self.numbers.len() as u64;
        counts.branches += self.branches.len() as u64;
        for (op, input, form, operand) in self.immediates {
            function[op].opcode = Opcode::Machine(form);
            function.sources_mut(op)[input] = operand;
        }
        for (op, source, operator) in self.copies {
            *match operator {
                Operator::And | Operator::Or | Operator::Xor => &mut counts.masks,
                Operator::ExtendFrom(_) | Operator::SignExtend | Operator::ZeroExtend => &mut counts.extensions,
                _ => &mut counts.choices,
            } += 1;
            let source = function.source(op, source);
            function.rewrite(op, Opcode::Copy, &[function.result(op).into()], &[source.into()]);
            function[op].access = Default::default();
        }
        if !self.numbers.is_empty() {
            make_numbers(function, context.target, &self.numbers)?;
        }
        self.branches.iter().for_each(|&(block, successor)| function.jump_only_to(block, successor));
        if !self.branches.is_empty() {
            function.order_blocks();
        }
        Ok(())
    }
}

fn make_numbers(function: &mut Function, target: &Target, numbers: &[(Op, u64)]) -> PassResult {
    let mut bits_of = SecondaryMap::new();
    numbers.iter().for_each(|&(op, bits)| bits_of[op] = Some(bits));
    for position in 0..function.layout.len() {
        let block = function.layout[position];
        if function[block].ops.iter().all(|&op| bits_of[op].is_none()) {
            continue;
        }
        // A φ-function that folds must follow those that stay.
        let (mut ops, mut folded) = (Vec::with_capacity(function[block].ops.len()), Vec::new());
        for op in std::mem::take(&mut function[block].ops) {
            match bits_of[op] {
                Some(bits) => folded.extend(selector::number(function, target, function.result(op), bits.into())?),
                None if function[op].opcode == Opcode::Phi => ops.push(op),
                None => ops.extend(folded.drain(..).chain([op])),
            }
        }
        function[block].ops = ops;
    }
    Ok(())
}
