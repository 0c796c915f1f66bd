//! What reads each value, and what an instruction leaves in the rest of its register.

use crate::Target;
use crate::ir::{Block, Function, Op, Opcode, Operand, Value};
use cranelift_entity::{EntitySet, SecondaryMap};
use fascine_isa::{Operator, Type};
use smallvec::{SmallVec, smallvec};

/// The values that some instruction reads from whatever register they are in. Hoisting any other constant would only
/// leave a move in its place.
pub(crate) fn read_in_place(function: &Function) -> EntitySet<Value> {
    let mut values = EntitySet::new();
    for op in function.all_ops().filter(|&op| function[op].opcode != Opcode::Phi) {
        let free = function.sources(op).iter().filter(|source| matches!(source, Operand::Value(_)));
        values.extend(free.filter_map(|source| source.value()));
    }
    values
}

/// How many sources name each value.
pub(crate) fn count_uses(function: &Function) -> SecondaryMap<Value, u32> {
    let mut uses = SecondaryMap::new();
    uses.resize(function.value_count());
    function.all_ops().flat_map(|op| function.source_values(op)).for_each(|value| uses[value] += 1);
    uses
}

/// How many values a search through φ-functions looks at.
const LONGEST_SEARCH: usize = 16;

/// Whether the register that holds a value has its upper half clear, by the instruction that wrote it.
pub(crate) fn has_clear_upper_half(function: &Function, target: &Target, value: Value) -> bool {
    let mut seen: SmallVec<[Value; LONGEST_SEARCH]> = smallvec![value];
    for next in 0..LONGEST_SEARCH {
        let Some(&value) = seen.get(next) else { return true };
        let Some(op) = function.definition(value) else { return false };
        match function[op].opcode {
            Opcode::Phi | Opcode::Copy if function.sources(op).len() < LONGEST_SEARCH => {
                for source in function.source_values(op) {
                    seen.extend((!seen.contains(&source)).then_some(source));
                }
            }
            Opcode::Machine(row) => {
                let mut outputs = target.isa()[row].outputs.iter().zip(function.result_values(op));
                if !outputs.any(|(output, result)| result == value && output.value.ty() == Type::I32) {
                    return false;
                }
            }
            _ => return false,
        }
    }
    false
}

pub(crate) fn condition_of(function: &Function, block: Block) -> Option<(Op, Operator)> {
    let branch = Some(function.terminator(block)).filter(|&op| function[op].opcode == Opcode::Branch)?;
    operator_of(function, function.source(branch, 0))
}

pub(crate) fn operator_of(function: &Function, value: Value) -> Option<(Op, Operator)> {
    let op = function.definition(value)?;
    if let Opcode::Compute(operator) = function[op].opcode { Some((op, operator)) } else { None }
}
