//! A guard in a general register is a widened predicate. A comparison that writes such a register saves the widening.

use crate::edit::{Context, remove_dead_code};
use crate::ir::{Function, Op, Opcode, Operand, PassResult};
use crate::machine::Root;
use fascine_isa::{Expr, InstrId, Operator, Type};
use smallvec::SmallVec;

pub(crate) fn compare_into_registers(function: &mut Function, context: &mut Context) -> PassResult {
    let target = context.target;
    let isa = target.isa();
    let row_of = |function: &Function, op: Op| match function[op].opcode {
        Opcode::Machine(row) if target.is_function_of_sources(function, op) => Some(&isa[row]),
        _ => None,
    };
    let widen = |function: &mut Function, op: Op| {
        let Expr::Apply(Operator::ZeroExtend, ty, parts) = &row_of(function, op)?.outputs.first()?.value else {
            return None;
        };
        let [Expr::Input(0, Type::I1)] = parts[..] else { return None };
        let compare = function.definition(function.source(op, 0))?;
        let narrow = row_of(function, compare)?;
        let is_wide_form = |row: &InstrId| {
            isa[*row].inputs == narrow.inputs
                && isa[*row].outputs[0].value.children() == [narrow.outputs[0].value.clone()]
        };
        let wide = target.patterns()[Root::compute(Operator::ZeroExtend, *ty)]
            .iter()
            .map(|pattern| pattern.row)
            .find(is_wide_form)?;
        let sources = SmallVec::<[Operand; 2]>::from_slice(function.sources(compare));
        function.rewrite(op, Opcode::Machine(wide), &[function.result(op).into()], &sources);
        Some(())
    };
    function.for_each_op(|function, _, op| _ = widen(function, op));
    remove_dead_code(function, context)
}
