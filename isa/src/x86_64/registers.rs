//! The registers of x86-64 and their System V roles. A register's number is its cell, and its number in an encoding
//! is that modulo 16.
//!
//! An `i32` is the low half of a general register. An `i1` is its low byte, which is 0 or 1.

use crate::{Abi, CellSet, Class, ClassInfo, Reg, RegInfo, Registers, Type};
use cranelift_entity::EntityRef;

pub const GENERAL: Class = Class::numbered(0);
pub const FLOAT: Class = Class::numbered(1);
pub const STATUS: Class = Class::numbered(2);

pub const RAX: Reg = Reg::numbered(0);
pub const RCX: Reg = Reg::numbered(1);
pub const RDX: Reg = Reg::numbered(2);
pub const RBX: Reg = Reg::numbered(3);
pub const RSP: Reg = Reg::numbered(4);
pub const RBP: Reg = Reg::numbered(5);
pub const RSI: Reg = Reg::numbered(6);
pub const RDI: Reg = Reg::numbered(7);
pub const FLAGS: Reg = Reg::numbered(32);

pub const fn general(number: u32) -> Reg {
    Reg::numbered(number)
}

pub const fn xmm(number: u32) -> Reg {
    Reg::numbered(16 + number)
}

pub fn cells(registers: &[Reg]) -> CellSet {
    registers.iter().map(|reg| CellSet::single(reg.index())).collect()
}

pub(super) fn file() -> Registers {
    let named = ["rax", "rcx", "rdx", "rbx", "rsp", "rbp", "rsi", "rdi"].map(String::from);
    let generals = named.into_iter().chain((8..16).map(|number| format!("r{number}"))).map(|name| (name, GENERAL));
    let all = generals.chain((0..16).map(|number| (format!("xmm{number}"), FLOAT))).chain([("rflags".into(), STATUS)]);
    let info = |(cell, (name, class))| RegInfo { name, class, cells: CellSet::single(cell), halves: None };
    let class = |name, ty, members| ClassInfo { name, ty, members, field_bits: 4 };
    // Registers that need no prefix come first, and those that instructions or addresses treat specially last.
    let by_preference = [0, 1, 2, 6, 7, 8, 9, 10, 11, 3, 14, 15, 12, 13, 5, 4].map(general);
    let classes = [
        class("general", Type::I64, by_preference.into()),
        class("float", Type::I64, (0..16).map(xmm).collect()),
        class("flags", Type::Flags, vec![FLAGS]),
    ];
    Registers {
        all: all.enumerate().map(info).collect(),
        classes: classes.into_iter().collect(),
        homes: vec![
            (Type::I1, GENERAL),
            (Type::I32, GENERAL),
            (Type::I64, GENERAL),
            (Type::F32, FLOAT),
            (Type::F64, FLOAT),
            (Type::Flags, STATUS),
        ],
    }
}

pub(super) fn abi(registers: &Registers) -> Abi {
    let callee_saved = cells(&[RBX, RBP, general(12), general(13), general(14), general(15)]);
    let all: CellSet = registers.all.values().map(|info| info.cells).collect();
    Abi {
        pointer: Type::I64,
        arguments: [RDI, RSI, RDX, RCX, general(8), general(9)].into_iter().chain((0..8).map(xmm)).collect(),
        callee_saved,
        caller_saved: all - callee_saved - cells(&[RSP]),
        status: CellSet::EMPTY,
        stack_pointer: RSP,
        frame_pointer: RBP,
        link: None,
        stack_alignment: 16,
    }
}
