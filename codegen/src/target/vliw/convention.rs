//! The modelled core's calling convention, as `docs/core.md` states it.

use crate::finish::frame::within_limit;
use crate::ir::{Access, Op, Opcode, Param, Signature, Value};
use crate::lower::{CallLayout, Editor, Location, Unnamed};
use crate::pipeline::Failure;
use fascine_isa::{Isa, Operator, Type};

const WORD: u32 = 4;

pub(super) fn call_layout(signature: &Signature, isa: &Isa) -> Result<CallLayout, Failure> {
    let mut places = Places { isa, next_cell: 0, stack_bytes: 0 };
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

struct Places<'a> {
    isa: &'a Isa,
    next_cell: usize,
    stack_bytes: u64,
}

impl Places<'_> {
    fn take(&mut self, param: &Param, is_named: bool) -> Location {
        let registers = &self.isa.registers;
        let is_free = |&reg: &_| {
            let info: &fascine_isa::RegInfo = &registers[reg];
            Some(info.class) == registers.class_of(param.ty) && info.cells.iter().all(|cell| cell >= self.next_cell)
        };
        if let Some(reg) =
            self.isa.abi.arguments.iter().copied().find(is_free).filter(|_| is_named && param.by_value.is_none())
        {
            self.next_cell = registers[reg].cells.iter().last().map_or(0, |cell| cell + 1);
            return Location::Register(reg);
        }
        let (size, align) = param.by_value.unwrap_or((param.ty.bytes(), param.ty.bytes()));
        let offset = self.stack_bytes.next_multiple_of(align.clamp(WORD, self.isa.abi.stack_alignment).into());
        self.stack_bytes = offset + u64::from(size).next_multiple_of(WORD.into());
        Location::Stack(offset as u32)
    }
}

/// A list is one pointer, to the next unnamed argument or to the padding before it.
pub(super) fn start_list(editor: &mut Editor, list: Value, unnamed: Unnamed) {
    editor.store(list, 0, unnamed.stack, Access::aligned(WORD));
}

pub(super) fn use_list(editor: &mut Editor, op: Op) {
    let (list, word) = (editor.function.source(op, 0), Access::aligned(WORD));
    let next = match editor.function[op].opcode {
        Opcode::VaCopy => editor.load(Type::I32, editor.function.source(op, 1), 0, word),
        _ => {
            let ty = editor.ty(editor.function.result(op));
            let mut address = editor.load(Type::I32, list, 0, word);
            let align = if ty.bytes() > WORD { 2 * WORD } else { WORD };
            if align > WORD {
                let past_padding = editor.with(Operator::Add, address, align - 1);
                address = editor.with(Operator::And, past_padding, -i128::from(align));
            }
            let argument = editor.load(ty, address, 0, Access::aligned(align));
            editor.replace(op, argument);
            editor.with(Operator::Add, address, ty.bytes().next_multiple_of(align))
        }
    };
    editor.store(list, 0, next, word);
}
