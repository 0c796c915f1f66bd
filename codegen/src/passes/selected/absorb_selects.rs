//! Turns a select into a guard on the operation that feeds it, with the select's other source as the old value.
//!
//! That saves an operation and its latency. But the operation must now wait for the guard, so it has to be quick or an
//! accumulation; and it overwrites the old value, so that has to be dead afterwards.

use crate::Target;
use crate::analysis::count_uses;
use crate::edit::Context;
use crate::ir::{Block, Function, Op, Opcode, Operand, PassResult, Value};
use crate::machine::guarded_form;
use cranelift_entity::{EntitySet, SecondaryMap};
use fascine_isa::{Condition, Expr, Naming, Operator};
use smallvec::SmallVec;

pub(crate) fn absorb_selects(function: &mut Function, context: &mut Context) -> PassResult {
    let target = context.target;
    if !function.all_ops().any(|op| Select::of(function, target, op).is_some()) {
        return Ok(());
    }
    let uses = count_uses(function);
    let mut sweep = GuardSweep { uses, ..GuardSweep::default() };
    let mut absorbed = EntitySet::new();
    function.for_each_op(|function, block, op| {
        sweep.pass(function, block, op);
        let Some(select) = Select::of(function, target, op) else { return };
        let absorb = |sense| sweep.absorb(function, target, block, &select, sense);
        absorbed.extend([true, false].into_iter().find_map(absorb));
    });
    function.retain_ops(|_, _, op| !absorbed.contains(op));
    Ok(())
}

struct Select {
    op: Op,
    guard: Value,
    /// The result when the guard is clear, then when it is set.
    arms: [Value; 2],
}

impl Select {
    /// A select of two registers, or a guarded move.
    fn of(function: &Function, target: &Target, op: Op) -> Option<Select> {
        let Opcode::Machine(row) = function[op].opcode else { return None };
        let Expr::Apply(Operator::Select, _, parts) = &target.isa()[row].outputs.first()?.value else { return None };
        let guard = match (&parts[0], parts[0].children()) {
            (Expr::Apply(Operator::Compare(Condition::Ne), ..), [guard, Expr::Const(0, _)]) | (guard, _) => guard,
        };
        let value = |tree: &Expr| match *tree {
            Expr::Input(index, _) => function.sources(op)[usize::from(index)].value(),
            _ => None,
        };
        Some(Select { op, guard: value(guard)?, arms: [value(&parts[2])?, value(&parts[1])?] })
    }
}

#[derive(Default)]
struct GuardSweep {
    uses: SecondaryMap<Value, u32>,
    homes: SecondaryMap<Value, Option<Block>>,
    /// The block that last read each value, and how often it has so far.
    reads: SecondaryMap<Value, (Option<Block>, u32)>,
}

impl GuardSweep {
    fn pass(&mut self, function: &Function, block: Block, op: Op) {
        function.result_values(op).for_each(|result| self.homes[result] = Some(block));
        for source in function.source_values(op).filter(|_| function[op].opcode != Opcode::Phi) {
            let (reader, count) = self.reads[source];
            self.reads[source] = (Some(block), if reader == Some(block) { count + 1 } else { 1 });
        }
    }

    /// Rewrites the select, and gives the operation that is now part of it.
    fn absorb(
        &self,
        function: &mut Function,
        target: &Target,
        block: Block,
        select: &Select,
        sense: bool,
    ) -> Option<Op> {
        let isa = target.isa();
        let (own, old) = (select.arms[usize::from(sense)], select.arms[usize::from(!sense)]);
        let feeder = function.definition(own).filter(|_| self.uses[own] == 1 && self.homes[own] == Some(block))?;
        let Opcode::Machine(row) = function[feeder].opcode else { return None };
        let form = guarded_form(function, isa, feeder, sense)?;
        let mut sources = SmallVec::<[Operand; 5]>::from_slice(function.sources(feeder));
        let guard_type = isa.registers[isa[form].input_class(isa[form].guard?.input.into())?].ty;
        let repeats = function[block].successors.contains(&block) && self.homes[old] != Some(block);
        let old_dies = self.reads[old].1 == self.uses[old] && !repeats;
        let is_plain = isa[row].guard.is_none() && target.is_function_of_sources(function, feeder);
        // A move between registers may cost nothing as it is.
        (is_plain && target.facts(row).copy.is_none() && guard_type == function.ty(select.guard)).then_some(())?;
        sources.push(select.guard.into());
        match isa[row].outputs[..] {
            [ref only] => match only.naming {
                Naming::SameAs(input) if sources[usize::from(input)] == old.into() => {}
                Naming::Free if isa[row].latency == isa[target.move_row(only.class)].latency && old_dies => {
                    sources.push(old.into());
                }
                _ => return None,
            },
            _ => return None,
        }
        function.rewrite(select.op, Opcode::Machine(form), &[function.result(select.op).into()], &sources);
        Some(feeder)
    }
}
