//! Hexagon's registers and their roles. Cell `n` is `rn`, and cell `32 + n` is `pn`.

use crate::{Abi, CellSet, Class, ClassInfo, Reg, Registers, Type};

pub use crate::paired::{GENERAL, PAIR, PREDICATE, general};

const CONTROL: Class = Class::numbered(3);

pub const STACK_POINTER: Reg = general(29);
pub const FRAME_POINTER: Reg = general(30);
pub const LINK: Reg = general(31);
/// Those two, as a frame keeps them for the caller.
pub const FRAME_RECORD: Reg = pair(30);
/// Holds the callee of a tail call. It is neither an argument nor preserved.
pub const TAIL_CALLEE: Reg = general(28);
/// `ugp`, which only the system sets.
pub const THREAD_POINTER: Reg = predicate(PREDICATES);

const GENERALS: u32 = 32;
const PREDICATES: u32 = 4;

/// The pair whose low half is the even register `low`.
pub const fn pair(low: u32) -> Reg {
    Reg::numbered(GENERALS + low / 2)
}

pub const fn predicate(number: u32) -> Reg {
    Reg::numbered(GENERALS + GENERALS / 2 + number)
}

pub(super) fn cell(number: u32) -> CellSet {
    CellSet::single(number as usize)
}

pub(super) fn file() -> Registers {
    let class = |name, ty, field_bits, members| ClassInfo { name, ty, members, field_bits };
    let classes = [
        class("general", Type::I32, 5, (0..GENERALS).map(general).collect()),
        class("pair", Type::I64, 5, (0..GENERALS).step_by(2).map(pair).collect()),
        class("predicate", Type::I1, 2, (0..PREDICATES).map(predicate).collect()),
        class("control", Type::I32, 5, vec![THREAD_POINTER]),
    ];
    crate::paired::file(GENERALS, PREDICATES, ("ugp", CONTROL), &classes)
}

pub(super) fn abi(registers: &Registers) -> Abi {
    let callee_saved = (16..28).map(cell).collect::<CellSet>() | registers[FRAME_POINTER].cells;
    let all: CellSet = (0..GENERALS + PREDICATES).map(cell).collect();
    Abi {
        pointer: Type::I32,
        arguments: (0..6).map(general).chain((0..6).step_by(2).map(pair)).collect(),
        callee_saved,
        caller_saved: all - callee_saved - registers[STACK_POINTER].cells,
        status: registers[THREAD_POINTER].cells,
        stack_pointer: STACK_POINTER,
        frame_pointer: FRAME_POINTER,
        link: Some(LINK),
        stack_alignment: 8,
    }
}
