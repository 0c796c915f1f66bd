//! The modelled core's registers and their roles.
//!
//! Every special role is below `r16`, so it is the same on every machine. Cell `n` is `rn`, and cell `64 + n` is `pn`.

use crate::{Abi, CellSet, Class, ClassInfo, Reg, Registers, Type};

pub use crate::paired::{GENERAL, PAIR, PREDICATE, general};

/// The general registers that a three-bit guard field can name on a `cmov` or `conditional` machine.
pub const CONDITION: Class = Class::numbered(3);
/// The sticky overflow bit alone.
pub const STATUS: Class = Class::numbered(4);

pub const FRAME_POINTER: Reg = general(13);
pub const LINK: Reg = general(14);
pub const STACK_POINTER: Reg = general(15);
pub const OVERFLOW: Reg = predicate(PREDICATES);

const MOST_GENERAL: u32 = 64;
const PREDICATES: u32 = 8;

/// The pair whose low half is the even register `low`.
pub const fn pair(low: u32) -> Reg {
    Reg::numbered(MOST_GENERAL + low / 2)
}

pub const fn predicate(number: u32) -> Reg {
    Reg::numbered(MOST_GENERAL + MOST_GENERAL / 2 + number)
}

pub(super) fn file(count: u32) -> Registers {
    let class = |name, ty, field_bits, members| ClassInfo { name, ty, members, field_bits };
    let classes = [
        class("general", Type::I32, 6, (0..count).map(general).collect()),
        class("pair", Type::I64, 5, (0..count / 2).map(|n| pair(2 * n)).collect()),
        class("predicate", Type::I1, 3, (0..PREDICATES).map(predicate).collect()),
        class("condition", Type::I32, 3, (4..12).map(general).collect()),
        class("status", Type::I1, 0, vec![OVERFLOW]),
    ];
    crate::paired::file(MOST_GENERAL, PREDICATES, ("ov", STATUS), &classes)
}

pub(super) fn abi(registers: &Registers) -> Abi {
    let cells = |class: Class| registers[class].members.iter().map(|&reg| registers[reg].cells).collect::<CellSet>();
    // Alternate groups of eight, so that every size of register file has some of each kind.
    let preserved = (8..14).chain(24..32).chain(40..48).chain(56..64).map(CellSet::single).collect::<CellSet>();
    let callee_saved = preserved & cells(GENERAL);
    Abi {
        pointer: Type::I32,
        arguments: (0..8).map(general).chain((0..8).step_by(2).map(pair)).collect(),
        callee_saved,
        caller_saved: (cells(GENERAL) | cells(PREDICATE)) - callee_saved - registers[STACK_POINTER].cells,
        status: registers[OVERFLOW].cells,
        stack_pointer: STACK_POINTER,
        frame_pointer: FRAME_POINTER,
        link: Some(LINK),
        stack_alignment: 8,
    }
}
