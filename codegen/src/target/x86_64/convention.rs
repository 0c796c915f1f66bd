//! The System V calling convention, for values of legal types.

use crate::finish::frame::within_limit;
use crate::ir::{Param, Signature};
use crate::lower::{CallLayout, Location};
use crate::pipeline::Failure;
use fascine_isa::x86_64::registers::{RAX, RDX, xmm};
use fascine_isa::{Isa, Reg};

const EIGHTBYTE: u64 = 8;

pub(super) fn call_layout(signature: &Signature, isa: &Isa) -> Result<CallLayout, Failure> {
    let mut stack_bytes = 0_u64;
    let mut place = |params: &[Param], registers: &[Reg]| {
        let mut free: smallvec::SmallVec<[Reg; 16]> = registers.into();
        let take = |param: &Param| {
            let fits = |&reg: &Reg| {
                param.by_value.is_none() && Some(isa.registers[reg].class) == isa.registers.class_of(param.ty)
            };
            if let Some(index) = free.iter().position(fits) {
                return Location::Register(free.remove(index));
            }
            let (size, align) = param.by_value.unwrap_or((8, 8));
            let offset = stack_bytes.next_multiple_of(EIGHTBYTE.max(align.into()));
            stack_bytes = offset + u64::from(size).next_multiple_of(EIGHTBYTE);
            Location::Stack(offset as u32)
        };
        params.iter().map(take).collect::<smallvec::SmallVec<[Location; 8]>>()
    };
    let params = place(&signature.params, &isa.abi.arguments);
    let results = place(&signature.results, &[RAX, RDX, xmm(0), xmm(1)]).into_iter().collect();
    Ok(CallLayout { params, results, stack_bytes: within_limit(stack_bytes)? })
}
