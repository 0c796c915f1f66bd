//! Finds the object that each load and store reaches, by following its address back to where the pointer came from.
//!
//! Needs portable code, in which only `Offset`, selects, copies and φ-functions make a pointer from another. The result
//! stays on the access as its region, whatever later passes do to the address. A pointer from two origins reaches
//! anything, so `restrict` pointers that a loop exchanges promise nothing.

use crate::analysis::{Origins, Provenance};
use crate::edit::Context;
use crate::ir::{Function, Object, Opcode, PassResult};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

pub(crate) fn find_objects(function: &mut Function, context: &mut Context) -> PassResult {
    let Origins { sources, escaped } = Origins::of(function, context.symbols);
    let restrict_escapes = escaped.iter().any(|source| matches!(source, Provenance::Restrict(_)));
    let mut numbers: IndexSet<Provenance, FxBuildHasher> = IndexSet::default();
    function.for_each_op(|function, _, op| {
        if !matches!(function[op].opcode, Opcode::Load | Opcode::Store) {
            return;
        }
        let source = sources[function.source(op, 0)];
        function[op].access.region.object = match source {
            Provenance::Pending | Provenance::Several => return,
            Provenance::Fetched if restrict_escapes => return,
            Provenance::Parameter | Provenance::Fetched => Object::Outside,
            Provenance::Slot(_) if !escaped.contains(&source) => Object::Own(numbers.insert_full(source).0 as u8),
            Provenance::Restrict(_) => Object::Own(numbers.insert_full(source).0 as u8),
            Provenance::Slot(_) | Provenance::Global(_) => Object::Named(numbers.insert_full(source).0 as u8),
        };
    });
    Ok(())
}
