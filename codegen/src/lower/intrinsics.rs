//! Intrinsics: a call of `__fascine_NAME` is the row of that name, with `_` for each `.`.
//!
//! The arguments are the row's inputs and the results its outputs, leaving out dedicated registers. Only a row that does
//! nothing but compute can be called.

use crate::ir::{Constant, Function, Op, Opcode, Operand};
use crate::pipeline::{Context, Failure, Outcome};
use crate::select::immediate;
use fascine_isa::{Effect, Input, InstrId, Instruction, Isa, Naming};
use smallvec::SmallVec;

const PREFIX: &str = "__fascine_";

/// The row that a function of this name stands for.
pub(crate) fn intrinsic_row(isa: &Isa, function: &str) -> Option<InstrId> {
    let name = function.strip_prefix(PREFIX)?;
    let dotted = name.bytes().map(|byte| if byte == b'_' { b'.' } else { byte });
    let is_named =
        |row: &Instruction| if row.is_custom { row.mnemonic == name } else { row.name.bytes().eq(dotted.clone()) };
    let (id, row) = isa.available().find(|(_, row)| is_named(row))?;
    (row.effect == Effect::None && row.load().is_none() && !row.outputs.is_empty()).then_some(id)
}

/// Needs legal types.
pub(super) fn bind_intrinsics(function: &mut Function, context: &Context) -> Outcome {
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
