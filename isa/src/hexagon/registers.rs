//! Hexagon's registers and their roles. Cell `n` is `rn`, and cell `32 + n` is `pn`.

use crate::{Abi, CellSet, Class, ClassInfo, Reg, RegInfo, Registers, Type};

pub const GENERAL: Class = Class::numbered(0);
pub const PAIR: Class = Class::numbered(1);
pub const PREDICATE: Class = Class::numbered(2);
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

pub const fn general(number: u32) -> Reg {
    Reg::numbered(number)
}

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
    let single = |name, class, cells| RegInfo { name, class, cells, halves: None };
    let generals = (0..GENERALS).map(|n| single(format!("r{n}"), GENERAL, cell(n)));
    let pairs = (0..GENERALS).step_by(2).map(|n| RegInfo {
        name: format!("d{n}"),
        class: PAIR,
        cells: cell(n) | cell(n + 1),
        halves: Some([general(n), general(n + 1)]),
    });
    let predicates = (0..PREDICATES).map(|n| single(format!("p{n}"), PREDICATE, cell(GENERALS + n)));
    let thread_pointer = single("ugp".to_owned(), CONTROL, cell(GENERALS + PREDICATES));
    let class = |name, ty, field_bits, members| ClassInfo { name, ty, members, field_bits };
    let classes = [
        class("general", Type::I32, 5, (0..GENERALS).map(general).collect()),
        class("pair", Type::I64, 5, (0..GENERALS).step_by(2).map(pair).collect()),
        class("predicate", Type::I1, 2, (0..PREDICATES).map(predicate).collect()),
        class("control", Type::I32, 5, vec![THREAD_POINTER]),
    ];
    Registers {
        all: generals.chain(pairs).chain(predicates).chain([thread_pointer]).collect(),
        classes: classes.into_iter().collect(),
        homes: vec![
            (Type::I1, PREDICATE),
            (Type::I32, GENERAL),
            (Type::I64, PAIR),
            (Type::F32, GENERAL),
            (Type::F64, PAIR),
        ],
    }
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
