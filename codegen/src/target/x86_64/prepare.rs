//! What x86-64 does to a portable function before its types are made legal.

use super::{X86, atomics, extended};
use crate::ir::{Block, Constant, Function, Op, Opcode, Signature, Symbol, Symbols, Value};
use crate::pipeline::{Context, Outcome};
use cranelift_entity::EntityRef;
use fascine_isa::{Operator, Type};
use rustc_hash::FxHashMap;

pub(super) fn prepare(function: &mut Function, context: &Context, rows: &X86) -> Outcome {
    let (mut has_extended, mut has_thread_local) = (false, false);
    for value in (0..function.value_count()).map(Value::new) {
        has_extended |= function.ty(value) == Type::F80;
        has_thread_local |= thread_local(function, context.symbols, value).is_some();
    }
    if has_thread_local {
        function.resolve_aliases();
        look_up_thread_locals(function, context.symbols);
    }
    atomics::expand_loops(function)?;
    if has_extended {
        extended::remove(function, context, rows);
    }
    Ok(())
}

fn thread_local(function: &Function, symbols: &Symbols, value: Value) -> Option<(Symbol, i32)> {
    match function.as_constant(value)? {
        Constant::Symbol(symbol, offset) if symbols[symbol].thread_local => Some((symbol, offset)),
        _ => None,
    }
}

/// The address of a thread-local variable is no constant. From here on a *call* of its symbol gives it, for which the
/// encoder writes the general-dynamic sequence of Drepper, "ELF Handling For Thread-Local Storage". That is right in any
/// library, and in an executable the linker replaces it with two moves.
fn look_up_thread_locals(function: &mut Function, symbols: &Symbols) {
    let call = Opcode::Call(function.intern_signature(&Signature::new().result(Type::I64)));
    let mut known: FxHashMap<(Block, Symbol), Value> = FxHashMap::default();
    let mut resolve = |function: &mut Function, block: Block, user: Op, index: usize| {
        let source = function.sources(user)[index].value();
        let Some((symbol, offset)) = source.and_then(|source| thread_local(function, symbols, source)) else { return };
        let start = *known.entry((block, symbol)).or_insert_with(|| {
            let callee = function.constant(Type::I64, Constant::Symbol(symbol, 0));
            append(function, block, call, Type::I64, &[callee])
        });
        let offset = function.number(Type::I64, offset.into());
        let address = append(function, block, Opcode::Compute(Operator::Add), Type::I64, &[start, offset]);
        function.sources_mut(user)[index] = address.into();
    };
    let mut phis = Vec::new();
    for block in function.layout.clone() {
        for op in std::mem::take(&mut function[block].ops) {
            if function[op].opcode == Opcode::Phi {
                phis.push((block, op));
            } else {
                (0..function.sources(op).len()).for_each(|index| resolve(function, block, op, index));
            }
            function[block].ops.push(op);
        }
    }
    for (block, phi) in phis {
        for (index, predecessor) in function[block].predecessors.clone().into_iter().enumerate() {
            let terminator = function[predecessor].ops.pop();
            resolve(function, predecessor, phi, index);
            function[predecessor].ops.extend(terminator);
        }
    }
}

/// Puts an operation with one result at the end of a block.
pub(super) fn append(function: &mut Function, block: Block, opcode: Opcode, ty: Type, sources: &[Value]) -> Value {
    let (result, sources) = (function.new_value(ty), Vec::from_iter(sources.iter().map(|&source| source.into())));
    let op = function.new_op(opcode, &[result.into()], &sources);
    function[block].ops.push(op);
    result
}
