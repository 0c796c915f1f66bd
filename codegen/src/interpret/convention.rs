//! Where the arguments and results of a signature travel.
//!
//! This states the modelled core's convention a second time, on purpose: calls between a portable function
//! and a lowered one check the lowering against it. Any other target's is its own, which tests check against C compilers.

use super::Cause;
use super::memory::Memory;
use super::registers::{JUNK, RegisterFile};
use crate::Target;
use crate::ir::{Extension, Param, Signature};
use crate::machine::{ArgumentLocation, legal_signature};
use fascine_isa::{CellSet, Isa, Reg, Type, sign_extend, truncate};
use smallvec::SmallVec;

pub(crate) struct Convention {
    pub params: Vec<Passing>,
    pub results: Vec<Passing>,
    /// Where the named arguments end on the stack.
    pub named_bytes: u32,
    pub stack_bytes: u32,
    /// The registers that a variadic function saves for its unnamed arguments, and where.
    pub spare: Vec<(Reg, u32)>,
}

/// How one argument or result travels.
#[derive(Clone)]
pub(crate) struct Passing {
    pub param: Param,
    /// Least significant first. An aggregate has one, on the stack.
    pub pieces: SmallVec<[Piece; 2]>,
}

#[derive(Clone, Copy)]
pub(crate) enum Piece {
    Register(Reg),
    /// A distance from the caller's stack pointer.
    Stack(u32),
}

/// The bytes in each piece of a scalar, and the number of pieces.
pub(super) fn pieces_of(ty: Type) -> (u32, u32) {
    if ty.bits() <= 32 { (4, 1) } else { (8, ty.bits().div_ceil(64)) }
}

impl Convention {
    /// Gives nothing for a variadic function with results on the stack, which could not tell where they go.
    pub fn of(signature: &Signature, target: &Target) -> Option<Convention> {
        let isa = target.isa();
        if !target.platform().has_plain_convention() {
            return Convention::from_target(signature, target);
        }
        let (named, unnamed) = signature.params.split_at(signature.named.unwrap_or(signature.params.len()));
        let mut stack_bytes = 0;
        let mut params = assign(named, &isa.abi.arguments, &mut stack_bytes, isa);
        let named_bytes = stack_bytes;
        params.extend(assign(unnamed, &[], &mut stack_bytes, isa));
        let argument_bytes = stack_bytes;
        let results = assign(&signature.results, &isa.abi.arguments, &mut stack_bytes, isa);
        let is_possible = signature.named.is_none() || stack_bytes == argument_bytes;
        let stack_bytes = stack_bytes.next_multiple_of(isa.abi.stack_alignment);
        is_possible.then_some(Convention { params, results, named_bytes, stack_bytes, spare: Vec::new() })
    }

    fn from_target(signature: &Signature, target: &Target) -> Option<Convention> {
        let (isa, pointer) = (target.isa(), target.isa().abi.pointer);
        let layout = target.platform().call_layout(&legal_signature(signature, pointer), isa).ok()?;
        let passings = |params: &[Param], places: &[ArgumentLocation]| {
            let mut pieces = places.iter().map(|&place| match place {
                ArgumentLocation::Register(reg) => Piece::Register(reg),
                ArgumentLocation::Stack(offset) => Piece::Stack(offset),
            });
            let passing = |&param: &Param| {
                let param = Param { ty: param.ty.resolved(pointer), ..param };
                Passing { param, pieces: pieces.by_ref().take(pieces_of(param.ty).1 as usize).collect() }
            };
            params.iter().map(passing).collect()
        };
        Some(Convention {
            params: passings(&signature.params, &layout.params),
            results: passings(&signature.results, &layout.results),
            named_bytes: layout.stack_bytes,
            stack_bytes: layout.stack_bytes.next_multiple_of(isa.abi.stack_alignment),
            spare: layout.spare,
        })
    }
}

fn assign(params: &[Param], registers: &[Reg], stack_bytes: &mut u32, isa: &Isa) -> Vec<Passing> {
    let mut free_cell = 0;
    let mut place = |bytes: u32, align: u32, registers: &[Reg]| {
        let fits = |reg: &&Reg| {
            let info = &isa.registers[**reg];
            isa.registers[info.class].ty.bytes() == bytes && info.cells.iter().all(|cell| cell >= free_cell)
        };
        if let Some(&reg) = registers.iter().find(fits) {
            free_cell = isa.registers[reg].cells.iter().last().map_or(0, |cell| cell + 1);
            return Piece::Register(reg);
        }
        let offset = stack_bytes.next_multiple_of(align.clamp(4, isa.abi.stack_alignment));
        *stack_bytes = offset + bytes.next_multiple_of(4);
        Piece::Stack(offset)
    };
    let passing = |&param: &Param| {
        let param = Param { ty: param.ty.resolved(isa.abi.pointer), ..param };
        let (bytes, count) = pieces_of(param.ty);
        let pieces = match param.by_value {
            Some((size, align)) => [place(size, align, &[])].into_iter().collect(),
            None => (0..count).map(|_| place(bytes, bytes, registers)).collect(),
        };
        Passing { param, pieces }
    };
    params.iter().map(passing).collect()
}

impl Passing {
    /// A value of some type in one register.
    pub fn in_register(ty: Type, reg: Reg) -> Passing {
        Passing { param: ty.into(), pieces: [Piece::Register(reg)].into_iter().collect() }
    }

    /// Puts a value where it travels, given the caller's stack pointer. Gives the cells that it takes.
    pub fn send(
        &self,
        value: u128,
        stack: u32,
        isa: &Isa,
        registers: &mut RegisterFile,
        memory: &mut Memory,
    ) -> Result<CellSet, Cause> {
        let (bits, (bytes, _)) = (self.param.ty.bits(), pieces_of(self.param.ty));
        let mut rest = match self.param.extension {
            Extension::Any => JUNK.unbounded_shl(bits) | truncate(value, bits),
            Extension::Zero => truncate(value, bits),
            Extension::Sign => sign_extend(value, bits) as u128,
        };
        if bytes == 4 {
            rest = JUNK << 32 | truncate(rest, 32);
        }
        let mut cells = CellSet::EMPTY;
        for &piece in &self.pieces {
            match (piece, self.param.by_value) {
                (Piece::Stack(offset), Some((size, _))) => memory.copy(stack + offset, value as u32, size)?,
                (Piece::Stack(offset), None) => memory.store(stack + offset, bytes, rest)?,
                (Piece::Register(reg), _) => {
                    registers.write(reg, rest);
                    cells |= isa.registers[reg].cells;
                }
            }
            rest >>= 8 * bytes;
        }
        Ok(cells)
    }

    /// The value that has arrived, given the caller's stack pointer.
    pub fn receive(&self, stack: u32, registers: &RegisterFile, memory: &Memory) -> Result<u128, Cause> {
        let (mut value, (bytes, _)) = (0, pieces_of(self.param.ty));
        for &piece in self.pieces.iter().rev() {
            value = value << (8 * bytes)
                | match piece {
                    Piece::Stack(offset) if self.param.by_value.is_some() => (stack + offset).into(),
                    Piece::Stack(offset) => memory.load(stack + offset, bytes)?,
                    Piece::Register(reg) => truncate(registers.read(reg), 8 * bytes),
                };
        }
        Ok(truncate(value, self.param.ty.bits()))
    }
}
