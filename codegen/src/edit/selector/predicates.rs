//! Other spellings of comparisons and of selects between truth values, for a machine that has only some of them.

use super::Selector;
use crate::Target;
use crate::ir::{Function, Op, Opcode, Operand, PassResult, Value};
use cranelift_entity::EntitySet;
use fascine_isa::Operator::{self, *};
use fascine_isa::{Condition, Type, sign_extend, truncate};

/// Negates each comparison whose opposite is the better instruction, if only branches and selects read it. Those take
/// either sense for nothing.
pub(crate) fn choose_senses(function: &mut Function, target: &Target) {
    let patterns = target.patterns();
    if !patterns.prefers_some_senses() {
        return;
    }
    let mut fixed = EntitySet::with_capacity(function.value_count());
    for op in function.all_ops() {
        let takes_either = matches!(function[op].opcode, Opcode::Branch | Opcode::Compute(Select));
        fixed.extend(function.source_values(op).skip(takes_either.into()));
    }
    let mut negated = EntitySet::with_capacity(function.value_count());
    function.for_each_op(|function, block, op| match function[op].opcode {
        Opcode::Compute(Compare(_)) => {
            let condition = fit_bound(function, target, op);
            let (result, ty) = (function.result(op), function.ty(function.source(op, 0)));
            if !fixed.contains(result) && patterns.prefers_opposite(condition, ty) {
                function[op].opcode = Opcode::Compute(Compare(condition.negated()));
                negated.insert(result);
            }
        }
        Opcode::Compute(Select) if negated.contains(function.source(op, 0)) => function.sources_mut(op).swap(1, 2),
        Opcode::Branch if negated.contains(function.source(op, 0)) => function.swap_successors(block),
        _ => {}
    });
    if !negated.is_empty() {
        function.order_blocks();
    }
}

/// Makes `x <= 4` of `x < 5` and the like, if only that has an immediate form. Gives the comparison's condition.
fn fit_bound(function: &mut Function, target: &Target, op: Op) -> Condition {
    use Condition::*;
    let Opcode::Compute(Compare(condition)) = function[op].opcode else { unreachable!("it is a comparison") };
    let lowered = match condition {
        Lt => Le,
        Ge => Gt,
        LtU => LeU,
        GeU => GtU,
        _ => return condition,
    };
    let (patterns, ty) = (target.patterns(), function.ty(function.source(op, 1)));
    let least = if condition.is_signed() { truncate(1 << (ty.bits() - 1), ty.bits()) } else { 0 };
    match function.as_number(function.source(op, 1)) {
        Some(bound) if bound != least && !patterns.has_bound(condition, ty) && patterns.has_bound(lowered, ty) => {
            function.sources_mut(op)[1] = function.number(ty, sign_extend(bound, ty.bits()) - 1).into();
            function[op].opcode = Opcode::Compute(Compare(lowered));
            lowered
        }
        _ => condition,
    }
}

impl Selector<'_> {
    /// Selects a computation of an `i1` as several instructions, if no row has its operator. Says whether it did.
    pub(super) fn select_in_steps(&mut self, op: Op, operator: Operator) -> Result<bool, crate::ir::Failure> {
        let (patterns, ty) = (self.target.patterns(), self.function.ty(self.function.source(op, 1)));
        let source = |function: &Function, index| function.source(op, index);
        match operator {
            Compare(_) => {
                let condition = fit_bound(self.function, self.target, op);
                if !patterns.is_stand_in(Compare(condition), ty) {
                    return Ok(false);
                }
                let (opposite, value) =
                    self.step(Compare(condition.negated()), [0, 1].map(|index| source(self.function, index)));
                let one = self.function.number(Type::I1, 1);
                self.finish_steps(op, Xor, [value, one], &[opposite])?;
            }
            Select if patterns.is_stand_in(Select, ty) => {
                let [condition, a, b] = [0, 1, 2].map(|index| source(self.function, index));
                let one = self.function.number(Type::I1, 1);
                let (first, when_set) = self.step(And, [condition, a]);
                let (second, is_clear) = self.step(Xor, [condition, one]);
                let (third, when_clear) = self.step(And, [b, is_clear]);
                self.finish_steps(op, Or, [when_set, when_clear], &[first, second, third])?;
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    fn step(&mut self, operator: Operator, operands: [Value; 2]) -> (Op, Value) {
        let result = self.function.new_value(Type::I1);
        (self.usage.homes[result], self.usage.counts[result]) = (Some(self.block), 1);
        (self.function.new_op(Opcode::Compute(operator), &[result.into()], &operands.map(Operand::from)), result)
    }

    /// Makes `op` the last step, and selects it and those of the earlier ones that it does not cover.
    fn finish_steps(&mut self, op: Op, operator: Operator, operands: [Value; 2], earlier: &[Op]) -> PassResult {
        let (start, result) = (self.backwards.len(), self.function.result(op));
        self.function.rewrite(op, Opcode::Compute(operator), &[result.into()], &operands.map(Operand::from));
        self.select(op)?;
        for &step in earlier.iter().rev() {
            let (function, result) = (&*self.function, self.function.result(step));
            if self.backwards[start..].iter().any(|&user| function.source_values(user).any(|read| read == result)) {
                self.select(step)?;
            }
        }
        Ok(())
    }
}
