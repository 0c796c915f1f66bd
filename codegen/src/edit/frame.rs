//! The part of frame layout that every target shares: where the slots go, and the operands that name them.

use crate::Target;
use crate::ir::{Failure, Function, Opcode, Operand, Slot, SlotKind};
use cranelift_entity::SecondaryMap;
use fascine_isa::{CellSet, Isa, Reg};

/// Far above any real stack, and low enough that every offset fits 32 signed bits.
const LARGEST_FRAME: u64 = 1 << 29;

pub(crate) fn within_limit(bytes: u64) -> Result<u32, Failure> {
    if bytes > LARGEST_FRAME {
        return Err(Failure::Refused(format!("it needs {bytes} bytes of stack, and the limit is {LARGEST_FRAME}")));
    }
    Ok(bytes as u32)
}

/// Whether the function needs a frame pointer.
pub(crate) fn moves_stack_pointer(function: &Function) -> bool {
    function.all_ops().any(|op| function[op].opcode == Opcode::StackRestore)
}

/// The cells that the function's own instructions write.
pub(crate) fn written_cells(function: &Function, isa: &Isa) -> CellSet {
    let mut cells = CellSet::EMPTY;
    for op in function.all_ops() {
        if let Opcode::Machine(row) = function[op].opcode {
            cells |= isa[row].clobbers;
        }
        for result in function.results(op) {
            if let &Operand::Reg(reg) = result {
                cells |= isa.registers[reg].cells;
            }
        }
    }
    cells
}

pub(crate) struct Slots {
    offsets: SecondaryMap<Slot, u64>,
    origin: i32,
    pub end: u64,
}

impl Slots {
    /// Places the slots that some operand names, upwards from `start`. Those that are named most often for their size go
    /// first, where offsets are short.
    pub fn place(function: &Function, start: u64) -> Slots {
        let mut mentions: SecondaryMap<Slot, u64> = SecondaryMap::new();
        for source in function.all_ops().flat_map(|op| function.sources(op)) {
            if let &Operand::Slot(slot, _) = source {
                mentions[slot] += 1;
            }
        }
        let mut own: Vec<_> = function
            .slots
            .iter()
            .filter(|&(slot, data)| mentions[slot] > 0 && data.kind != SlotKind::Incoming)
            .collect();
        own.sort_by_key(|&(slot, data)| (u64::from(data.size) << 16) / mentions[slot]);
        let mut slots = Slots { offsets: SecondaryMap::new(), origin: 0, end: start };
        for (slot, data) in own {
            slots.offsets[slot] = slots.end.next_multiple_of(data.align.max(1).into());
            slots.end = slots.offsets[slot] + u64::from(data.size.max(1));
        }
        slots
    }

    /// The same slots, as a register sees them from which their offset 0 is at a distance.
    pub fn moved_by(mut self, distance: i32) -> Slots {
        self.origin = distance;
        self
    }
}

/// Puts `base` and an offset in place of each slot, and moves in place of the operations that hide the stack pointer.
/// The function's stack arguments are `incoming` bytes above the slots' offset 0.
pub(crate) fn resolve_slots(function: &mut Function, target: &Target, slots: &Slots, base: Reg, incoming: u32) {
    let stack_pointer = target.isa().abi.stack_pointer;
    let copy = Opcode::Machine(target.move_row(target.isa().registers[stack_pointer].class));
    function.for_each_op(|function, _, op| match function[op].opcode {
        Opcode::StackSave => function.rewrite(op, copy, &[function.results(op)[0]], &[Operand::Reg(stack_pointer)]),
        Opcode::StackRestore => function.rewrite(op, copy, &[Operand::Reg(stack_pointer)], &[function.sources(op)[0]]),
        _ => {
            for index in 0..function.sources(op).len() {
                function.sources_mut(op)[index] = match function.sources(op)[index] {
                    Operand::Frame => Operand::Reg(base),
                    Operand::Slot(slot, offset) => {
                        let start = if function.slots[slot].kind == SlotKind::Incoming {
                            incoming
                        } else {
                            slots.offsets[slot] as u32
                        };
                        Operand::Imm(offset.wrapping_add_unsigned(start).wrapping_add(slots.origin).into())
                    }
                    other => other,
                };
            }
        }
    });
    function.slots.clear();
}
