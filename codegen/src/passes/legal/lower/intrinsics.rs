//! Intrinsics: a call of `__fascine_NAME` is the row of that name, with `_` for each `.`.
//!
//! The arguments are the row's inputs and the results its outputs, leaving out dedicated registers. Only a row that does
//! nothing but compute can be called.

use crate::edit::Context;
use crate::ir::{Constant, Failure, Function, Op, Opcode, Operand, PassResult};
use crate::machine::{immediate, intrinsic_row};
use fascine_isa::{Input, InstrId, Isa, Naming};
use smallvec::SmallVec;

/// Needs legal types.
pub(super) fn bind_intrinsics(function: &mut Function, context: &Context) -> PassResult {
    let intrinsic = |op: Op| {
        let Opcode::Call(_) = function[op].opcode else { return None };
        let Constant::Symbol(callee, 0) = function.as_constant(function.source(op, 0))? else { return None };
        let name = context.symbols.name(callee);
        Some((op, name, intrinsic_row(context.isa, name)?))
    };
    for (op, name, row) in function.all_ops().filter_map(intrinsic).collect::<Vec<_>>() {
        bind(function, context.isa, op, row).ok_or_else(|| {
            let pattern = context.isa[row].pattern(&context.isa.registers);
            Failure::Refused(format!("the arguments and result of `{name}` are not those of `{pattern}`"))
        })?;
    }
    Ok(())
}

fn bind(function: &mut Function, isa: &Isa, op: Op, row: InstrId) -> Option<()> {
    let (mut arguments, mut returned) = (function.source_values(op).skip(1), function.result_values(op));
    let fits = |value, class| isa.registers.class_of(function.ty(value)) == Some(class);
    let source = |input: &Input| match *input {
        Input::Dedicated(reg) => Some(Operand::Reg(reg)),
        Input::Register(class) | Input::Accumulator(class) => {
            arguments.next().filter(|&value| fits(value, class)).map(Operand::Value)
        }
        Input::Immediate(field) => {
            arguments.next().and_then(|value| immediate(function.as_constant(value)?, function.ty(value), field))
        }
        Input::Target { .. } => None,
    };
    let sources: SmallVec<[Operand; 4]> = isa[row].inputs.iter().map(source).collect::<Option<_>>()?;
    let results = isa[row].outputs.iter().map(|output| match output.naming {
        Naming::Dedicated(reg) => Some(Operand::Reg(reg)),
        _ => returned.next().filter(|&value| fits(value, output.class)).map(Operand::Value),
    });
    let results: SmallVec<[Operand; 2]> = results.collect::<Option<_>>()?;
    let has_more = arguments.chain(returned).next().is_some();
    (!has_more).then(|| function.rewrite(op, Opcode::Machine(row), &results, &sources))
}
