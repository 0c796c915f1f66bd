//! Where arguments and results travel, after the "Qualcomm Hexagon Application Binary Interface" and clang.

use crate::c_abi::{CType, Way};
use crate::finish::frame::within_limit;
use crate::ir::{Param, Signature};
use crate::lower::{CallLayout, Location};
use crate::pipeline::Failure;
use crate::target::words::WORD;
use fascine_isa::hexagon::registers::{general, pair};

/// From `r0`.
const ARGUMENT_REGISTERS: u32 = 6;
/// A larger aggregate travels in memory.
const LARGEST_IN_REGISTERS: u64 = 8;

pub(super) fn classify(ty: &CType) -> Way {
    ty.as_scalar().unwrap_or_else(|| match ty.size() {
        0 => Way::Pieces(Vec::new()),
        ..=LARGEST_IN_REGISTERS => Way::Pieces(vec![ty.integer_piece(0, 2 * WORD)]),
        _ => Way::Memory(ty.align()),
    })
}

pub(super) fn call_layout(signature: &Signature) -> Result<CallLayout, Failure> {
    let mut places = Places { next_register: 0, stack_bytes: 0, stack_align: 0 };
    let named = signature.named.unwrap_or(usize::MAX);
    let params = signature.params.iter().enumerate().map(|(index, param)| places.take(param, index < named)).collect();
    let argument_bytes = places.stack_bytes;
    places.next_register = 0;
    let results = signature.results.iter().map(|result| places.take(result, true)).collect();
    if signature.named.is_some() && places.stack_bytes > argument_bytes {
        return Err(Failure::Refused("a variadic function cannot have more results than registers hold".to_owned()));
    }
    let stack_bytes = within_limit(places.stack_bytes.next_multiple_of(WORD.into()))?;
    let stack_align = if places.stack_align > 2 * WORD { places.stack_align } else { 0 };
    Ok(CallLayout { params, results, stack_bytes, stack_align, ..CallLayout::default() })
}

struct Places {
    next_register: u32,
    stack_bytes: u64,
    stack_align: u32,
}

impl Places {
    /// A register that a pair has skipped stays empty, even if the pair then goes on the stack.
    fn take(&mut self, param: &Param, is_named: bool) -> Location {
        let bytes = param.ty.bytes().max(WORD);
        if is_named && param.by_value.is_none() {
            let first = self.next_register.next_multiple_of(bytes / WORD);
            self.next_register = ARGUMENT_REGISTERS.min(first + bytes / WORD);
            if first < ARGUMENT_REGISTERS {
                return Location::Register(if bytes == WORD { general(first) } else { pair(first) });
            }
        }
        // Named aggregates lie as close as their alignment allows, but `va_arg` steps by whole words.
        let (size, align) = param.by_value.unwrap_or((bytes, bytes));
        let offset = self.stack_bytes.next_multiple_of(align.max(if is_named { 1 } else { WORD }).into());
        (self.stack_bytes, self.stack_align) = (offset + u64::from(size), self.stack_align.max(align));
        Location::Stack(offset as u32)
    }
}
