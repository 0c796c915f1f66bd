//! The modelled core's stack frame. From the stack pointer up it holds the stack arguments of calls, the saved
//! registers, and the slots; the function's own stack arguments lie above it.
//!
//! A function that moves the stack pointer keeps its first value in the frame pointer.

use crate::Target;
use crate::edit::{Sites, Slots, moves_stack_pointer, resolve_slots, within_limit, written_cells};
use crate::ir::{Function, Op, Operand, PassResult};
use crate::targets::words::add_immediate;
use fascine_isa::vliw::registers::{FRAME_POINTER, GENERAL, LINK, PAIR, STACK_POINTER};
use fascine_isa::{CellSet, Isa, Reg};

pub(super) fn build(function: &mut Function, target: &Target, sites: &Sites) -> PassResult {
    let isa = target.isa();
    let is_dynamic = moves_stack_pointer(function);
    let frame_pointer = if is_dynamic { isa.registers[FRAME_POINTER].cells } else { CellSet::EMPTY };
    let to_save = (written_cells(function, isa) | frame_pointer) & (isa.abi.callee_saved | isa.registers[LINK].cells);
    let (saves, end_of_saves) = place_saves(isa, to_save, function.outgoing_bytes);
    let slots = Slots::place(function, end_of_saves.into());
    let size = within_limit(slots.end.next_multiple_of(isa.abi.stack_alignment.into()))?;
    resolve_slots(function, target, &slots, if is_dynamic { FRAME_POINTER } else { STACK_POINTER }, size);

    let address = |offset: u32| [Operand::Reg(STACK_POINTER), Operand::Imm(offset.into())];
    let mut prologue = Vec::from_iter(move_stack_pointer(function, target, -i64::from(size)));
    for &(reg, offset) in &saves {
        prologue.push(target.new_spill(function, isa.registers[reg].class, address(offset), Operand::Reg(reg)));
    }
    prologue.extend(is_dynamic.then(|| target.new_move(function, FRAME_POINTER, STACK_POINTER)));
    sites.insert(function, prologue, |function, _| {
        let mut epilogue = Vec::from_iter(is_dynamic.then(|| target.new_move(function, STACK_POINTER, FRAME_POINTER)));
        for &(reg, offset) in saves.iter().rev() {
            epilogue.push(target.new_reload(function, isa.registers[reg].class, address(offset), Operand::Reg(reg)));
        }
        epilogue.extend(move_stack_pointer(function, target, size.into()));
        epilogue
    });
    Ok(())
}

/// Saves whole pairs where it can. Gives each register's offset, and where the last one ends.
fn place_saves(isa: &Isa, mut cells: CellSet, mut end: u32) -> (Vec<(Reg, u32)>, u32) {
    let mut saves = Vec::new();
    for class in [PAIR, GENERAL] {
        for &reg in &isa.registers[class].members {
            if cells.contains_all(isa.registers[reg].cells) {
                cells = cells - isa.registers[reg].cells;
                saves.push((reg, end));
                end += isa.registers[class].ty.bytes();
            }
        }
    }
    (saves, end)
}

fn move_stack_pointer(function: &mut Function, target: &Target, bytes: i64) -> Option<Op> {
    (bytes != 0).then(|| add_immediate(function, target, STACK_POINTER, STACK_POINTER, bytes))
}
