//! The address of a thread-local variable is no constant, so each block that names one finds it first.

use super::append;
use crate::ir::{Block, Constant, Function, Op, Opcode, Symbol, Symbols, Value};
use cranelift_entity::EntityRef;
use fascine_isa::Operator;
use rustc_hash::FxHashMap;

fn thread_local(function: &Function, symbols: &Symbols, value: Value) -> Option<(Symbol, i32)> {
    match function.as_constant(value)? {
        Constant::Symbol(symbol, offset) if symbols[symbol].thread_local => Some((symbol, offset)),
        _ => None,
    }
}

/// `find` adds to a block what gives the address of a variable.
pub(super) fn look_up_thread_locals(
    function: &mut Function,
    symbols: &Symbols,
    find: impl Fn(&mut Function, Block, Symbol) -> Value,
) {
    if (0..function.value_count()).all(|index| thread_local(function, symbols, Value::new(index)).is_none()) {
        return;
    }
    function.resolve_aliases();
    let mut known: FxHashMap<(Block, Symbol), Value> = FxHashMap::default();
    let mut resolve = |function: &mut Function, block: Block, user: Op, index: usize| {
        let source = function.sources(user)[index].value();
        let Some((symbol, offset)) = source.and_then(|source| thread_local(function, symbols, source)) else { return };
        let start = *known.entry((block, symbol)).or_insert_with(|| find(function, block, symbol));
        let offset = function.number(function.ty(start), offset.into());
        let address = append(function, block, Opcode::Compute(Operator::Add), function.ty(start), &[start, offset]);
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
