//! Prints a function with its memory SSA form in comments.

use super::print::{Names, print_with_comments};
use crate::analysis::memory::{MemoryNode, MemoryNodeData, MemorySsa, Regions};
use crate::analysis::{Dominators, Provenance};
use crate::ir::{Block, Function, Op, Symbols};
use cranelift_entity::SecondaryMap;
use fascine_isa::Isa;

/// Needs portable code. Version `v` of region `r` is `Rr.v`.
pub(crate) fn print_memory_ssa(function: &Function, symbols: &Symbols, isa: Option<&Isa>) -> String {
    let ssa = MemorySsa::of(function, &Dominators::of(function), Regions::of(function, symbols));
    let (mut numbers, mut counts) = (SecondaryMap::<MemoryNode, u32>::new(), vec![0; ssa.regions.count()]);
    for &block in &function.layout {
        let nodes = ssa.phis_of(block).chain(function[block].ops.iter().flat_map(|&op| ssa.nodes_of(op)));
        for (region, node) in nodes.filter(|&(_, node)| !matches!(ssa[node], MemoryNodeData::Mu(..))) {
            counts[region] += 1;
            numbers[node] = counts[region];
        }
    }
    let version = |region: usize, node: MemoryNode| format!("R{region}.{}", numbers[node]);
    let describe = |names: &Names, (region, node): (usize, MemoryNode)| match ssa[node] {
        MemoryNodeData::Entry => version(region, node),
        MemoryNodeData::Mu(_, seen) => format!("μ({})", version(region, seen)),
        MemoryNodeData::Chi(_, seen) => format!("{} = χ({})", version(region, node), version(region, seen)),
        MemoryNodeData::Phi(block) => {
            let mut predecessors = function[block].predecessors.to_vec();
            predecessors.sort_by_key(|&from| names.block(from));
            let source =
                |&from: &Block| format!("b{}: {}", names.block(from), version(region, ssa.at_end(from, region)));
            format!("{} = φ({})", version(region, node), predecessors.iter().map(source).collect::<Vec<_>>().join(", "))
        }
    };
    let comment = |names: &Names, block: Block, op: Option<Op>| {
        let words: Vec<String> = match op {
            Some(op) => ssa.nodes_of(op).map(|node| describe(names, node)).collect(),
            None if block == function.entry() => legend(&ssa.regions, symbols, names),
            None => ssa.phis_of(block).map(|node| describe(names, node)).collect(),
        };
        words.join(", ")
    };
    print_with_comments(function, symbols, isa, &comment)
}

fn legend(regions: &Regions, symbols: &Symbols, names: &Names) -> Vec<String> {
    let meaning = |region: usize| match regions.object(region) {
        Some(Provenance::Global(symbol)) => format!("@{}", symbols.name(symbol).escape_debug()),
        Some(Provenance::Slot(slot)) => format!("${}", names.slot(slot)),
        Some(Provenance::Restrict(value)) => format!("*%{}", names.value(value)),
        Some(_) => "more objects".to_owned(),
        None => "other memory".to_owned(),
    };
    (0..regions.count()).map(|region| format!("R{region} is {}", meaning(region))).collect()
}
