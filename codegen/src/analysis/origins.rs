//! Where each pointer comes from, and which addresses escape.
//!
//! Needs portable code, in which only `Offset`, selects, copies and φ-functions make a pointer from another.

use super::groups::Groups;
use crate::ir::{Constant, Function, Op, Opcode, Slot, Symbol, Symbols, Value};
use cranelift_entity::{EntityRef, SecondaryMap};
use fascine_isa::{Operator, Type};
use rustc_hash::FxHashSet;

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(crate) enum Provenance {
    /// Nothing has reached the value yet.
    #[default]
    Pending,
    Parameter,
    /// From memory, a call or an integer: also whatever has escaped there.
    Fetched,
    Global(Symbol),
    Slot(Slot),
    Restrict(Value),
    Several,
}

impl Provenance {
    fn meet(self, other: Provenance) -> Provenance {
        use Provenance::*;
        match (self, other) {
            _ if self == other => self,
            (Pending, known) | (known, Pending) => known,
            (Parameter | Global(_), Parameter | Global(_)) => Parameter,
            (Parameter | Global(_) | Fetched, Parameter | Global(_) | Fetched) => Fetched,
            _ => Several,
        }
    }
}

/// Where each pointer of a function comes from.
pub(crate) struct Origins {
    pub sources: SecondaryMap<Value, Provenance>,
    /// The slots and `restrict` parameters whose address gets into memory, a call, an integer or a mixed pointer.
    pub escaped: FxHashSet<Provenance>,
}

impl Origins {
    pub fn of(function: &Function, symbols: &Symbols) -> Origins {
        let sources = trace(function, symbols);
        let mut escaped = FxHashSet::default();
        for op in function.all_ops() {
            for (index, value) in
                function.source_values(op).enumerate().filter(|&(_, value)| function.ty(value) == Type::Ptr)
            {
                let is_contained = match function[op].opcode {
                    Opcode::Load | Opcode::Store => index == 0,
                    Opcode::MemCopy | Opcode::MemMove | Opcode::MemSet | Opcode::Compute(Operator::Compare(_)) => true,
                    _ => derives(function, op) && sources[function.result(op)] == sources[value],
                };
                if !is_contained && matches!(sources[value], Provenance::Slot(_) | Provenance::Restrict(_)) {
                    escaped.insert(sources[value]);
                }
            }
        }
        Origins { sources, escaped }
    }
}

/// Whether an operation's one result points into what one of its sources does.
fn derives(function: &Function, op: Op) -> bool {
    matches!(function[op].opcode, Opcode::Phi | Opcode::Copy | Opcode::Compute(Operator::Offset | Operator::Select))
        && function.results(op).len() == 1
}

/// Each value changes at most four times, as it sinks towards `Several`.
fn trace(function: &Function, symbols: &Symbols) -> SecondaryMap<Value, Provenance> {
    let is_pointer = |value: &Value| function.ty(*value) == Type::Ptr;
    let (mut sources, mut flows) = (SecondaryMap::with_capacity(function.value_count()), Vec::new());
    let mut pending = Vec::new();
    for value in (0..function.value_count()).map(Value::new).filter(is_pointer) {
        sources[value] = match function.as_constant(value) {
            Some(Constant::Symbol(symbol, _)) if symbols[symbol].is_alias => Provenance::Parameter,
            Some(Constant::Symbol(symbol, _)) => Provenance::Global(symbol),
            Some(Constant::Slot(slot, _)) => Provenance::Slot(slot),
            Some(_) => Provenance::Fetched,
            None => continue,
        };
        pending.push(value);
    }
    for op in function.all_ops() {
        for (index, result) in function.result_values(op).enumerate().filter(|(_, result)| is_pointer(result)) {
            if derives(function, op) {
                flows.extend(function.source_values(op).filter(is_pointer).map(|source| (source, result)));
                continue;
            }
            sources[result] = match function[op].opcode {
                Opcode::Entry if function.signature.params[index].restrict => Provenance::Restrict(result),
                Opcode::Entry => Provenance::Parameter,
                _ => Provenance::Fetched,
            };
            pending.push(result);
        }
    }
    let derived = Groups::new(function.value_count(), &flows);
    while let Some(value) = pending.pop() {
        for &result in &derived[value] {
            let met = sources[result].meet(sources[value]);
            if std::mem::replace(&mut sources[result], met) != met {
                pending.push(result);
            }
        }
    }
    sources
}
