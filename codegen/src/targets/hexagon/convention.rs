//! Where arguments and results travel, after the "Qualcomm Hexagon Application Binary Interface" and clang.

use crate::edit::within_limit;
use crate::ir::{Failure, Param, Signature};
use crate::machine::{ArgumentLocation, CType, CallLayout, Way};
use crate::targets::words::WORD;
use fascine_isa::Reg;
use fascine_isa::hexagon::registers::{general, pair};

/// From `r0`.
const ARGUMENT_REGISTERS: u32 = 6;
/// A larger aggregate travels in memory.
const LARGEST_IN_REGISTERS: u64 = 8;

/// A small aggregate is an integer while registers are left, and after that only if its alignment is a whole integer's.
/// Clang counts neither a result's address nor the end of the named arguments here, and so neither does this.
pub(super) fn classify(params: &[CType], result: Option<&CType>) -> (Vec<Way>, Option<Way>) {
    let way = |ty: &CType, has_register: bool| {
        ty.as_scalar().unwrap_or_else(|| match ty.size() {
            0 => Way::Pieces(Vec::new()),
            size @ ..=LARGEST_IN_REGISTERS if has_register || size == ty.align().into() => {
                Way::Pieces(vec![ty.integer_piece(0, 2 * WORD)])
            }
            _ => Way::Memory(ty.align()),
        })
    };
    let mut next = 0;
    let mut has_register = |ty: &CType| {
        (1..=LARGEST_IN_REGISTERS).contains(&ty.size()) && take_register(&mut next, ty.size() as u32).is_some()
    };
    (params.iter().map(|ty| way(ty, has_register(ty))).collect(), result.map(|ty| way(ty, true)))
}

/// A register that a pair has skipped stays empty, even if the pair then goes on the stack.
fn take_register(next: &mut u32, bytes: u32) -> Option<Reg> {
    let count = bytes.div_ceil(WORD);
    let first = next.next_multiple_of(count);
    *next = ARGUMENT_REGISTERS.min(first + count);
    (first < ARGUMENT_REGISTERS).then(|| if count == 1 { general(first) } else { pair(first) })
}

pub(super) fn call_layout(signature: &Signature) -> Result<CallLayout, Failure> {
    let mut places = HexagonArguments { next_register: 0, stack_bytes: 0, stack_align: 0 };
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

struct HexagonArguments {
    next_register: u32,
    stack_bytes: u64,
    stack_align: u32,
}

impl HexagonArguments {
    fn take(&mut self, param: &Param, is_named: bool) -> ArgumentLocation {
        let bytes = param.ty.bytes().max(WORD);
        if is_named
            && param.by_value.is_none()
            && let Some(reg) = take_register(&mut self.next_register, bytes)
        {
            return ArgumentLocation::Register(reg);
        }
        // A named aggregate takes at least eight bytes, at its own alignment, but `va_arg` steps by whole words.
        let (size, align) = param.by_value.unwrap_or((bytes, bytes));
        let size = if is_named && param.by_value.is_some() { size.max(2 * WORD) } else { size };
        let offset = self.stack_bytes.next_multiple_of(align.max(if is_named { 1 } else { WORD }).into());
        (self.stack_bytes, self.stack_align) = (offset + u64::from(size), self.stack_align.max(align));
        ArgumentLocation::Stack(offset as u32)
    }
}
