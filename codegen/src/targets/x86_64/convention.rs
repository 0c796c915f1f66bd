//! The System V calling convention, for values of legal types: section 3.2.3 of the AMD64 psABI.
//!
//! No register class holds a 16-byte vector or an x87 number. Their halves travel in *carriers*, registers that the
//! convention has no other use for, and `carriers.rs` moves them the last step.

use crate::edit::within_limit;
use crate::ir::{Failure, Param, Role, Signature};
use crate::machine::{ArgumentLocation, CallLayout};
use fascine_isa::x86_64::registers::{RAX, RDX, general, xmm};
use fascine_isa::{Isa, Reg};
use smallvec::SmallVec;

pub(super) const INTEGER_ARGUMENTS: u32 = 6;
pub(super) const FLOAT_ARGUMENTS: u32 = 8;
const EIGHTBYTE: u32 = 8;

/// What carries the halves of `st0`, then those of `st1`.
pub(super) const X87_CARRIERS: [Reg; 4] = [general(8), general(9), general(10), general(11)];

/// What carries the upper half of a vector in an argument register.
pub(super) fn upper_carrier(reg: Reg) -> Reg {
    Reg::numbered(reg.as_u32() + FLOAT_ARGUMENTS)
}

pub(super) fn call_layout(signature: &Signature, isa: &Isa) -> Result<CallLayout, Failure> {
    let (integers, floats) = isa.abi.arguments.split_at(INTEGER_ARGUMENTS as usize);
    let mut places =
        SystemVArguments { integers, floats, x87: &[], stack_bytes: 0, stack_align: isa.abi.stack_alignment };
    let mut layout = CallLayout { params: places.take_all(&signature.params), ..CallLayout::default() };
    if signature.named.is_some() {
        layout.count = Some((RAX, FLOAT_ARGUMENTS - places.floats.len() as u32));
        layout.spare = super::variadic::save_area(places.integers, places.floats);
    }
    let (argument_bytes, result_floats) = (places.stack_bytes, [xmm(0), xmm(1)]);
    let mut places = SystemVArguments { integers: &[RAX, RDX], floats: &result_floats, x87: &X87_CARRIERS, ..places };
    layout.results = places.take_all(&signature.results);
    if signature.named.is_some() && places.stack_bytes > argument_bytes {
        return Err(Failure::Refused("a variadic function cannot have more results than registers hold".to_owned()));
    }
    layout.result_address = (signature.results.is_empty() && signature.result_address().is_some()).then_some(RAX);
    Ok(CallLayout { stack_bytes: within_limit(places.stack_bytes)?, stack_align: places.stack_align, ..layout })
}

/// The registers that are still free, and the stack that is taken.
struct SystemVArguments<'a> {
    integers: &'a [Reg],
    floats: &'a [Reg],
    x87: &'a [Reg],
    stack_bytes: u64,
    stack_align: u32,
}

impl SystemVArguments<'_> {
    fn take_all(&mut self, params: &[Param]) -> SmallVec<[ArgumentLocation; 8]> {
        let mut places = SmallVec::new();
        // The halves of a value go both in registers or both on the stack.
        for halves in params.chunk_by(|_, next| next.role == Role::High) {
            if let Some(registers) = self.take_registers(halves) {
                places.extend(registers.into_iter().map(ArgumentLocation::Register));
                continue;
            }
            let bytes = EIGHTBYTE * halves.len() as u32;
            let (size, align) = halves[0].by_value.unwrap_or((bytes, bytes));
            let start = self.stack_bytes.next_multiple_of(align.max(EIGHTBYTE).into());
            self.stack_bytes = start + u64::from(size).next_multiple_of(EIGHTBYTE.into());
            self.stack_align = self.stack_align.max(align);
            places.extend((0..halves.len() as u64).map(|half| ArgumentLocation::Stack((start + 8 * half) as u32)));
        }
        places
    }

    fn take_registers(&mut self, halves: &[Param]) -> Option<SmallVec<[Reg; 2]>> {
        let free = match halves[0] {
            Param { by_value: Some(_), .. } => return None,
            Param { role: Role::Vector, .. } => {
                return self.floats.split_off_first().map(|&reg| [reg, upper_carrier(reg)].into());
            }
            Param { role: Role::Extended, .. } => &mut self.x87,
            Param { ty, .. } if ty.is_float() => &mut self.floats,
            _ => &mut self.integers,
        };
        free.split_off(..halves.len()).map(SmallVec::from_slice)
    }
}
