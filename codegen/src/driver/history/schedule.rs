//! The bundles and the loops of a finished function.

use super::{SourcePlace, place};
use crate::analysis::Loops;
use crate::ir::{Function, LoopReport, Notes, Op, Opcode};
use cranelift_entity::{EntityRef, SecondaryMap};
use fascine_isa::Isa;

#[derive(Clone, Debug)]
pub struct Bundle {
    pub block: u32,
    /// The innermost loop around it, as an index into the function's.
    pub within: Option<usize>,
    /// When the scheduler expects it to issue, from the start of its block.
    pub cycle: u32,
    /// Without `nop`.
    pub operations: Vec<Issued>,
}

#[derive(Clone, Debug)]
pub struct Issued {
    /// An index into the function's lines.
    pub line: usize,
    /// An index into the target's units.
    pub unit: usize,
    /// In a pipelined loop, how many iterations have started since its own.
    pub stage: Option<u32>,
}

#[derive(Clone, Debug)]
pub struct LoopOutline {
    pub header: u32,
    /// The loop around it, which comes later in the list.
    pub outer: Option<usize>,
    pub at: SourcePlace,
    pub report: Option<LoopReport>,
}

pub(super) fn bundles(
    function: &Function,
    isa: &Isa,
    notes: &Notes,
    loops: &Loops,
    lines: &SecondaryMap<Op, usize>,
) -> Vec<Bundle> {
    let row = |&op: &Op| if let Opcode::Machine(row) = function[op].opcode { Some((op, &isa[row])) } else { None };
    let mut bundles = Vec::new();
    for &block in &function.layout {
        let mut next_cycle = 0;
        for ops in function[block].ops.chunk_by(|_, &next| function[next].joins_bundle) {
            let Some((first, _)) = ops.iter().find_map(row) else { continue };
            let cycle = notes.cycles[first].max(next_cycle);
            next_cycle = cycle + 1;
            let working = ops.iter().filter_map(row).filter(|(_, row)| !row.is_idle());
            let issued =
                working.map(|(op, row)| Issued { line: lines[op], unit: row.unit.index(), stage: notes.stages[op] });
            let within = loops.around(block).map(EntityRef::index);
            bundles.push(Bundle { block: block.as_u32(), within, cycle, operations: issued.collect() });
        }
    }
    bundles
}

pub(super) fn outlines(function: &Function, loops: &Loops) -> Vec<LoopOutline> {
    let outlines = loops.all.iter().map(|(id, data)| LoopOutline {
        header: data.header.as_u32(),
        outer: data.parent.map(EntityRef::index),
        at: place(loops.location(function, id)),
        report: function[data.header].report.as_deref().cloned(),
    });
    outlines.collect()
}
