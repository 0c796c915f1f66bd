//! What an operation's operands come to in its row: immediates, words and register cells.

use crate::ir::{Constant, Function, Op, Opcode, Operand};
use fascine_isa::{CellSet, Immediate, Input, InstrId, Instruction, Isa, Type, sign_extend};

/// A constant of a type as the operand for a field, if it fits.
pub(crate) fn immediate(constant: Constant, ty: Type, field: Immediate) -> Option<Operand> {
    match constant {
        Constant::Bits(bits) => {
            let number = if ty == Type::I1 { bits as i64 } else { sign_extend(bits, ty.bits()) as i64 };
            field.fits(number).then_some(Operand::Imm(number))
        }
        Constant::Symbol(symbol, offset) => field.holds_symbols().then_some(Operand::Symbol(symbol, offset)),
        Constant::Table(table) => field.holds_symbols().then_some(Operand::Table(table)),
        Constant::Slot(..) => None,
    }
}

pub(crate) fn row<'a>(function: &Function, isa: &'a Isa, op: Op) -> Option<&'a Instruction> {
    if let Opcode::Machine(row) = function[op].opcode { Some(&isa[row]) } else { None }
}

/// The issue slots that an instruction fills. A slot's offset counts as short until it is known.
pub(crate) fn words(row: &Instruction, sources: &[Operand]) -> u32 {
    let is_long = |(input, source): (&Input, &Operand)| match (input, source) {
        (Input::Immediate(field), &Operand::Imm(number)) => !field.fits_short(number),
        (Input::Immediate(_), Operand::Symbol(..) | Operand::Table(_)) => true,
        _ => false,
    };
    row.packing.words + u32::from(row.inputs.iter().zip(sources).any(is_long))
}

pub(crate) fn cells(isa: &Isa, operand: Operand) -> CellSet {
    if let Operand::Reg(reg) = operand { isa.registers[reg].cells } else { CellSet::EMPTY }
}

/// The form that runs only when its guard is `sense`, if there is one whose narrower fields still hold the immediates.
pub(crate) fn guarded_form(function: &Function, isa: &Isa, op: Op, sense: bool) -> Option<InstrId> {
    let Opcode::Machine(row) = function[op].opcode else { return None };
    let plain = isa[row].guard.map_or(row, |guard| guard.plain);
    let form = isa[plain].guarded_forms?[usize::from(sense)];
    let fits = |(input, source): (&Input, &Operand)| match (input, source) {
        (Input::Immediate(field), &Operand::Imm(number)) => field.fits(number),
        _ => true,
    };
    isa[form].inputs.iter().zip(function.sources(op)).all(fits).then_some(form)
}
