//! The modelled core's calling convention, as `docs/core.md` states it.

use crate::edit::within_limit;
use crate::ir::{Failure, Param, Signature};
use crate::machine::{ArgumentLocation, CallLayout};
use crate::targets::words::WORD;
use fascine_isa::Isa;

pub(super) fn call_layout(signature: &Signature, isa: &Isa) -> Result<CallLayout, Failure> {
    let mut places = CoreArguments { isa, next_cell: 0, stack_bytes: 0 };
    let named = signature.named.unwrap_or(usize::MAX);
    let params = signature.params.iter().enumerate().map(|(index, param)| places.take(param, index < named)).collect();
    let argument_bytes = places.stack_bytes;
    places.next_cell = 0;
    let results = signature.results.iter().map(|result| places.take(result, true)).collect();
    if signature.named.is_some() && places.stack_bytes > argument_bytes {
        return Err(Failure::Refused("a variadic function cannot have more results than registers hold".to_owned()));
    }
    Ok(CallLayout { params, results, stack_bytes: within_limit(places.stack_bytes)?, ..CallLayout::default() })
}

struct CoreArguments<'a> {
    isa: &'a Isa,
    next_cell: usize,
    stack_bytes: u64,
}

impl CoreArguments<'_> {
    fn take(&mut self, param: &Param, is_named: bool) -> ArgumentLocation {
        let registers = &self.isa.registers;
        let is_free = |&reg: &_| {
            let info: &fascine_isa::RegInfo = &registers[reg];
            Some(info.class) == registers.class_of(param.ty) && info.cells.iter().all(|cell| cell >= self.next_cell)
        };
        if let Some(reg) =
            self.isa.abi.arguments.iter().copied().find(is_free).filter(|_| is_named && param.by_value.is_none())
        {
            self.next_cell = registers[reg].cells.iter().last().map_or(0, |cell| cell + 1);
            return ArgumentLocation::Register(reg);
        }
        let (size, align) = param.by_value.unwrap_or((param.ty.bytes(), param.ty.bytes()));
        let offset = self.stack_bytes.next_multiple_of(align.clamp(WORD, self.isa.abi.stack_alignment).into());
        self.stack_bytes = offset + u64::from(size).next_multiple_of(WORD.into());
        ArgumentLocation::Stack(offset as u32)
    }
}
