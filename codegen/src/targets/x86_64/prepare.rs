//! What x86-64 does to a portable function before its types are made legal.

use super::{X86, atomics, extended};
use crate::edit::Context;
use crate::ir::{Block, Constant, Function, Opcode, PassResult, Signature, Symbol, Value};
use crate::targets::append;
use crate::targets::atomics::expand_loops;
use crate::targets::thread_locals::look_up_thread_locals;
use cranelift_entity::EntityRef;
use fascine_isa::Type;

pub(super) fn prepare(function: &mut Function, context: &Context, rows: &X86) -> PassResult {
    let has_extended = (0..function.value_count()).any(|index| function.ty(Value::new(index)) == Type::F80);
    look_up_thread_locals(function, context.symbols, find_thread_local);
    expand_loops(function, atomics::INSTRUCTIONS)?;
    if has_extended {
        extended::remove(function, context, rows);
    }
    Ok(())
}

/// From here on a *call* of a thread-local symbol gives its address, for which the encoder writes the general-dynamic
/// sequence of Drepper, "ELF Handling For Thread-Local Storage". That is right in any library, and in an executable the
/// linker replaces it with two moves.
fn find_thread_local(function: &mut Function, block: Block, symbol: Symbol) -> Value {
    let call = Opcode::Call(function.intern_signature(&Signature::new().result(Type::I64)));
    let callee = function.constant(Type::I64, Constant::Symbol(symbol, 0));
    append(function, block, call, Type::I64, &[callee])
}
