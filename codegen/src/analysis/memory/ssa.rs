//! Memory SSA: each region of a function's memory is a variable in SSA form, kept beside the code.
//!
//! An operation has a μ for each region that it only reads and a χ for each that it may write, and a block has a φ for
//! each region whose versions meet there. Calls are described by regions too, so functions need nothing of each other.
//! After Sui et al., "Parallel construction of interprocedural memory SSA form" (2018), 2.2.
//!
//! Nodes are numbered in layout order. So if one point dominates another, the nodes on the paths between them have
//! higher numbers than the first, and the versions that reach the first have lower ones.

use super::regions::{RegionSet, Regions};
use crate::analysis::dominators::Dominators;
use crate::analysis::groups::Groups;
use crate::analysis::joins::{Frontiers, JoinSets};
use crate::ir::{Block, Function, Op};
use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap, entity_impl};
use smallvec::SmallVec;

/// A μ, a χ or a φ. All but a μ are also the version of the region that they make.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct MemoryNode(u32);
entity_impl!(MemoryNode, "m");

#[derive(Clone, Copy)]
pub(crate) enum MemoryNodeData {
    /// The region as the function finds it.
    Entry,
    Mu(Op, MemoryNode),
    Chi(Op, MemoryNode),
    /// Its sources are the region's versions at the ends of the block's predecessors.
    Phi(Block),
}

pub(crate) struct MemorySsa {
    pub regions: Regions,
    nodes: PrimaryMap<MemoryNode, MemoryNodeData>,
    /// The first of each operation's nodes, which are in the order of their regions.
    first: SecondaryMap<Op, MemoryNode>,
    blocks: SecondaryMap<Block, BlockNodes>,
    /// For each block, a row with each region's version at its end.
    ends: Vec<MemoryNode>,
}

#[derive(Clone, Copy, Default)]
struct BlockNodes {
    phis: RegionSet,
    first: MemoryNode,
    row: usize,
}

impl MemorySsa {
    pub fn of(function: &Function, dominators: &Dominators, regions: Regions) -> MemorySsa {
        let count = regions.count();
        let (blocks, accesses) = place_phis(function, dominators, &regions);
        let phis: usize = blocks.values().map(|block| block.phis.len()).sum();
        let mut ssa = MemorySsa {
            regions,
            nodes: PrimaryMap::with_capacity(count + phis + accesses),
            first: SecondaryMap::new(),
            blocks,
            ends: Vec::with_capacity(count * function.layout.len()),
        };
        ssa.first.resize(function.op_count());
        function.layout.iter().for_each(|&block| ssa.rename(function, block, dominators.parent(block)));
        ssa
    }

    /// Where a block has no φ, it starts with the version that its immediate dominator ends with.
    fn rename(&mut self, function: &Function, block: Block, dominator: Option<Block>) {
        let (row, count) = (self.ends.len(), self.regions.count());
        match dominator.map(|dominator| self.blocks[dominator].row) {
            Some(above) => self.ends.extend_from_within(above..above + count),
            None => self.ends.extend((0..count).map(|_| self.nodes.push(MemoryNodeData::Entry))),
        }
        let (current, data) = (&mut self.ends[row..], &mut self.blocks[block]);
        (data.first, data.row) = (self.nodes.next_key(), row);
        data.phis.iter().for_each(|region| current[region] = self.nodes.push(MemoryNodeData::Phi(block)));
        for &op in &function[block].ops {
            let effects = self.regions.effects(op);
            self.first[op] = self.nodes.next_key();
            for region in effects.touched().iter() {
                if effects.writes.contains(region) {
                    current[region] = self.nodes.push(MemoryNodeData::Chi(op, current[region]));
                } else {
                    self.nodes.push(MemoryNodeData::Mu(op, current[region]));
                }
            }
        }
    }

    pub fn node_count(&self) -> usize {
        self.nodes.len()
    }

    /// An operation's μ and χ nodes, with their regions.
    pub fn nodes_of(&self, op: Op) -> impl Iterator<Item = (usize, MemoryNode)> + use<> {
        self.regions.effects(op).touched().iter().zip((self.first[op].0..).map(MemoryNode))
    }

    pub fn phis_of(&self, block: Block) -> impl Iterator<Item = (usize, MemoryNode)> + use<> {
        self.blocks[block].phis.iter().zip((self.start_of(block).0..).map(MemoryNode))
    }

    /// The version of each region that an operation finds.
    pub fn seen_by(&self, op: Op) -> impl Iterator<Item = (usize, MemoryNode)> {
        self.nodes_of(op).map(|(region, node)| match self[node] {
            MemoryNodeData::Mu(_, version) | MemoryNodeData::Chi(_, version) => (region, version),
            MemoryNodeData::Entry | MemoryNodeData::Phi(_) => unreachable!("an operation has only μ and χ nodes"),
        })
    }

    pub fn at_end(&self, block: Block, region: usize) -> MemoryNode {
        self.ends[self.blocks[block].row + region]
    }

    /// The first number from a block's φ nodes on.
    pub fn start_of(&self, block: Block) -> MemoryNode {
        self.blocks[block].first
    }

    /// The first number after an operation's nodes.
    pub fn after(&self, op: Op) -> MemoryNode {
        MemoryNode::new(self.first[op].index() + self.regions.effects(op).touched().len())
    }

    /// The first number after a block's φ nodes.
    pub fn after_phis(&self, block: Block) -> MemoryNode {
        MemoryNode::new(self.start_of(block).index() + self.blocks[block].phis.len())
    }

    /// For each version, the nodes that take it.
    pub fn users(&self, function: &Function) -> Groups<MemoryNode, MemoryNode> {
        let mut pairs = Vec::with_capacity(2 * self.nodes.len());
        for (node, data) in &self.nodes {
            if let MemoryNodeData::Mu(_, version) | MemoryNodeData::Chi(_, version) = *data {
                pairs.push((version, node));
            }
        }
        for &block in &function.layout {
            for (region, phi) in self.phis_of(block) {
                pairs.extend(function[block].predecessors.iter().map(|&from| (self.at_end(from, region), phi)));
            }
        }
        Groups::new(self.nodes.len(), &pairs)
    }
}

impl std::ops::Index<MemoryNode> for MemorySsa {
    type Output = MemoryNodeData;

    fn index(&self, node: MemoryNode) -> &MemoryNodeData {
        &self.nodes[node]
    }
}

/// Also counts the μ and χ nodes. Most regions are written by the same calls, so they share their join sets.
fn place_phis(
    function: &Function,
    dominators: &Dominators,
    regions: &Regions,
) -> (SecondaryMap<Block, BlockNodes>, usize) {
    let mut blocks: SecondaryMap<Block, BlockNodes> = SecondaryMap::new();
    blocks.resize(function.blocks.len());
    let (mut writers, mut accesses) = (Vec::new(), 0);
    for &block in &function.layout {
        let mut written = RegionSet::default();
        for effects in function[block].ops.iter().map(|&op| regions.effects(op)) {
            written = written | effects.writes;
            accesses += effects.touched().len();
        }
        writers.extend(written.iter().map(|region| (MemoryNode::new(region), block)));
    }
    if !writers.is_empty() && function.layout.iter().any(|&block| function[block].predecessors.len() > 1) {
        let (writers, frontiers) = (Groups::new(regions.count(), &writers), Frontiers::of(function, dominators));
        let mut joins = JoinSets::new(&frontiers);
        // A region's number is that of its version at the entry.
        let mut order: SmallVec<[MemoryNode; RegionSet::MOST]> = (0..regions.count()).map(MemoryNode::new).collect();
        order.sort_by_key(|&region| writers[region].len());
        for region in order {
            joins.of(&writers[region]).iter().for_each(|&join| blocks[join].phis.0 |= 1 << region.0);
        }
    }
    (blocks, accesses)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Module;
    use crate::testing::{TARGET, any_function, reached, seeded};
    use proptest::prelude::*;
    use std::collections::BTreeSet;

    /// The definition: the writes of a region, or `None` for the entry, that are the last on some path to an operation.
    fn last_writes(function: &Function, regions: &Regions, region: usize, at: (Block, usize)) -> BTreeSet<Option<Op>> {
        let writes = |op: &Op| regions.effects(*op).writes.contains(region);
        let write_in = |(block, end): (Block, usize)| function[block].ops[..end].iter().copied().rfind(writes);
        let back = |point: (Block, usize)| {
            let predecessors = function[point.0].predecessors.iter().filter(move |_| write_in(point).is_none());
            predecessors.map(|&from| (from, function[from].ops.len()))
        };
        let ends = reached([at], back).into_iter().map(|point| (point.0, write_in(point)));
        ends.filter(|&(block, write)| write.is_some() || block == function.entry()).map(|(_, write)| write).collect()
    }

    fn behind_phis(function: &Function, ssa: &MemorySsa, region: usize, version: MemoryNode) -> BTreeSet<Option<Op>> {
        let sources = |node: MemoryNode| match ssa[node] {
            MemoryNodeData::Phi(block) => {
                function[block].predecessors.iter().map(|&from| ssa.at_end(from, region)).collect()
            }
            _ => Vec::new(),
        };
        let write = |node: MemoryNode| match ssa[node] {
            MemoryNodeData::Entry => Some(None),
            MemoryNodeData::Chi(op, _) | MemoryNodeData::Mu(op, _) => Some(Some(op)),
            MemoryNodeData::Phi(_) => None,
        };
        reached([version], sources).into_iter().filter_map(write).collect()
    }

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn each_access_sees_exactly_the_writes_that_reach_it(text in any_function()) {
            let module = Module::parse(&format!("fascine 1\n{text}"), &TARGET).unwrap();
            let function = &module.functions[0];
            let ssa = MemorySsa::of(function, &Dominators::of(function), Regions::of(function, &module.symbols));
            for &block in &function.layout {
                for (position, &op) in function[block].ops.iter().enumerate() {
                    for (region, version) in ssa.seen_by(op) {
                        let expected = last_writes(function, &ssa.regions, region, (block, position));
                        prop_assert_eq!(behind_phis(function, &ssa, region, version), expected);
                    }
                }
            }
        }
    }
}
