//! The regions that if-conversion considers: acyclic, with one head that is their only entry.
//!
//! A block that is also entered from elsewhere can belong to a region with one exit. It is *shared*: the hyperblock gets
//! a copy, which is tail duplication. Such a block dominates nothing outside the region, so SSA form needs no repair.

use crate::Target;
use crate::analysis::sparse::Safety;
use crate::analysis::{Flow, Loop, Loops, Treatment};
use crate::ir::{Block, Function, Op, Opcode, Value};
use crate::machine::Behaviour;
use cranelift_entity::{EntitySet, SecondaryMap};
use smallvec::{SmallVec, smallvec};

/// The largest region, not counting the operations of its head.
#[derive(Clone, Copy)]
pub(super) struct Limits {
    blocks: usize,
    pub ops: usize,
    duplicated_ops: usize,
}

const LOOP: Limits = Limits { blocks: 32, ops: 200, duplicated_ops: 0 };
const IN_ORDER: Limits = Limits { blocks: 7, ops: 48, duplicated_ops: 8 };
const OUT_OF_ORDER: Limits = Limits { blocks: 3, ops: 16, duplicated_ops: 0 };

#[derive(Clone)]
pub(super) struct AcyclicRegion {
    /// The head first, and each block after its predecessors.
    pub members: SmallVec<[RegionBlock; 4]>,
    /// Whether it is the whole body of a loop. Edges back to the head count as exits.
    pub is_loop: bool,
}

#[derive(Clone)]
pub(super) struct RegionBlock {
    pub block: Block,
    /// What it branches on, unless it jumps.
    pub test: Option<Value>,
    /// Where it goes when the test is clear, then when it is set, and how likely that is.
    pub edges: SmallVec<[(Block, f32); 2]>,
    /// The index of its immediate dominator.
    pub dominator: usize,
    /// How often it runs for each run of the head.
    pub frequency: f32,
    pub is_shared: bool,
}

impl RegionBlock {
    pub fn leads_to(&self, block: Block) -> bool {
        self.edges.iter().any(|edge| edge.0 == block)
    }

    /// The operations between the φ-functions and the terminator.
    pub fn body<'f>(&self, function: &'f Function) -> &'f [Op] {
        let ops = &function[self.block].ops;
        &ops[function.phis(self.block).len()..ops.len() - 1]
    }
}

impl AcyclicRegion {
    pub fn head(&self) -> Block {
        self.members[0].block
    }

    /// The index of the member that an edge to `block` leads to, unless that edge is an exit.
    pub fn inside(&self, block: Block) -> Option<usize> {
        self.members.iter().position(|member| member.block == block).filter(|&index| index > 0)
    }

    /// Where the region can be left for, and how likely each is. The likeliest comes first, but in a loop the head does.
    pub fn exits(&self) -> SmallVec<[(Block, f32); 4]> {
        let mut exits: SmallVec<[(Block, f32); 4]> = SmallVec::new();
        for member in &self.members {
            for &(to, probability) in member.edges.iter().filter(|edge| self.inside(edge.0).is_none()) {
                match exits.iter_mut().find(|exit| exit.0 == to) {
                    Some(exit) => exit.1 += member.frequency * probability,
                    None => exits.push((to, member.frequency * probability)),
                }
            }
        }
        let repeats = |block| self.is_loop && block == self.head();
        exits.sort_by(|a, b| repeats(b.0).cmp(&repeats(a.0)).then(b.1.total_cmp(&a.1)));
        exits
    }

    /// The last member that every path to `block` passes.
    pub fn dominator_of(&self, block: Block) -> usize {
        let sources = (0..self.members.len()).filter(|&index| self.members[index].leads_to(block));
        let meet = |mut a: usize, mut b: usize| {
            while a != b {
                (a, b) = (a.min(b), self.members[a.max(b)].dominator);
            }
            a
        };
        sources.reduce(meet).unwrap_or(0)
    }

    pub fn branches(&self) -> usize {
        self.members.iter().filter(|member| member.test.is_some()).count()
    }

    /// Whether a block goes away with the region, or is its head.
    pub fn owns(&self, block: Block) -> bool {
        self.members.iter().any(|member| member.block == block && !member.is_shared)
    }
}

/// What is known of a function's flow. It stays true enough while regions collapse.
pub(super) struct Survey<'a> {
    target: &'a Target,
    pub safety: Safety<'a>,
    pub loops: Loops,
    pub labelled: EntitySet<Block>,
    /// How likely each block is to go to its first successor.
    pub first_share: SecondaryMap<Block, f32>,
    pub limits: Limits,
}

impl<'a> Survey<'a> {
    pub fn of(function: &Function, target: &'a Target, safety: Safety<'a>) -> Survey<'a> {
        let Flow { loops, frequencies, .. } = Flow::of(function, target.isa());
        let mut first_share = SecondaryMap::with_capacity(function.blocks.len());
        for &block in function.layout.iter().filter(|&&block| !function[block].successors.is_empty()) {
            first_share[block] = frequencies.probability(block, 0);
        }
        let limits = if target.isa().traits.predicts_branches { OUT_OF_ORDER } else { IN_ORDER };
        Survey { target, safety, loops, labelled: function.labelled_blocks(), first_share, limits }
    }

    pub fn note_branch(&mut self, function: &Function, block: Block) {
        self.first_share[block] =
            function[block].weights.likelihood().map_or(1.0, |percent| f32::from(percent) / 100.0);
    }

    /// The body of an innermost loop that has several blocks and no call.
    pub fn loop_body(&self, function: &Function, id: Loop) -> Option<AcyclicRegion> {
        let (&header, rest) = self.loops.order[self.loops.all[id].span.clone()].split_first()?;
        let is_plain = |&block: &Block| {
            let is_barrier = |&op: &Op| self.target.behaviour(function, op) == Behaviour::Barrier;
            self.loops.around(block) == Some(id) && !function[block].ops.iter().rev().skip(1).any(is_barrier)
        };
        if rest.is_empty() || rest.len() >= LOOP.blocks || !is_plain(&header) || function[header].ops.len() > LOOP.ops {
            return None;
        }
        let mut region = AcyclicRegion { members: smallvec![self.member(function, header)?], is_loop: true };
        rest.iter().all(|block| is_plain(block) && self.grow(function, &mut region, *block, LOOP)).then_some(region)
    }

    /// The regions that start with the branch of `head`, the most promising first.
    pub fn regions(&self, function: &Function, head: Block) -> Vec<AcyclicRegion> {
        let Some(first) = self.member(function, head).filter(|member| member.test.is_some()) else { return Vec::new() };
        let start = AcyclicRegion { members: smallvec![first], is_loop: false };
        let mut regions = Vec::from_iter(self.closed(function, start.clone()));
        if !self.target.isa().traits.predicts_branches {
            self.add_open(function, start, &mut regions);
        }
        regions
    }

    /// The smallest region in which all paths come together again.
    fn closed(&self, function: &Function, mut region: AcyclicRegion) -> Option<AcyclicRegion> {
        while region.exits().len() > 1 {
            let next = *self.frontier(&region).first()?;
            (self.is_movable(function, next) && self.grow(function, &mut region, next, self.limits)).then_some(())?;
        }
        Some(region)
    }

    /// Regions with a side exit, in which one branch does the work of several.
    fn add_open(&self, function: &Function, mut region: AcyclicRegion, regions: &mut Vec<AcyclicRegion>) {
        let limits = Limits { duplicated_ops: 0, ..self.limits };
        while self
            .frontier(&region)
            .into_iter()
            .any(|next| self.is_movable(function, next) && self.grow(function, &mut region, next, limits))
        {
            match region.exits().len() {
                1 => return,
                2 if region.branches() > 1 => regions.push(region.clone()),
                _ => {}
            }
        }
    }

    /// The exits that could become members, in order.
    fn frontier(&self, region: &AcyclicRegion) -> SmallVec<[Block; 4]> {
        let loops = &self.loops;
        let is_ahead = |&block: &Block| {
            loops.position(block) > loops.position(region.head()) && loops.around(block) == loops.around(region.head())
        };
        let mut blocks: SmallVec<[Block; 4]> = region.exits().iter().map(|exit| exit.0).filter(is_ahead).collect();
        blocks.sort_by_key(|&block| loops.position(block));
        blocks
    }

    fn is_movable(&self, function: &Function, block: Block) -> bool {
        let ops = &function[block].ops;
        let can_run = |&op: &Op| {
            function[op].opcode == Opcode::Phi || Treatment::of(function, self.target, self.safety, op).is_some()
        };
        ops.len() <= self.limits.ops && ops[..ops.len() - 1].iter().all(can_run)
    }

    /// Adds a block that the region leads to, if it fits.
    fn grow(&self, function: &Function, region: &mut AcyclicRegion, block: Block, limits: Limits) -> bool {
        let Some(mut member) = self.member(function, block) else { return false };
        member.is_shared = !function[block].predecessors.iter().all(|&from| region.owns(from));
        let size = |counts: fn(&RegionBlock) -> bool| -> usize {
            let counted = region.members[1..].iter().chain([&member]).filter(|member| counts(member));
            counted.map(|member| function[member.block].ops.len()).sum()
        };
        let closes_cycle = member.edges.iter().any(|&(to, _)| to == block || region.inside(to).is_some());
        if closes_cycle
            || self.labelled.contains(block)
            || region.members.len() == limits.blocks
            || size(|_| true) > limits.ops
            || size(|member| member.is_shared) > limits.duplicated_ops
        {
            return false;
        }
        member.dominator = region.dominator_of(block);
        member.frequency = region.exits().iter().find(|exit| exit.0 == block).map_or(0.0, |exit| exit.1);
        region.members.push(member);
        true
    }

    /// A block that ends in a jump, or in a branch on one predicate.
    fn member(&self, function: &Function, block: Block) -> Option<RegionBlock> {
        let (&last, successors) = (function[block].ops.last()?, &function[block].successors);
        let (test, edges) = match function[last].opcode {
            Opcode::Jump => (None, smallvec![(successors[0], 1.0)]),
            Opcode::Machine(row) => {
                let (taken_when_set, share) = (self.target.facts(row).branch_sense?, self.first_share[block]);
                let [taken, other] = [(successors[0], share), (successors[1], 1.0 - share)];
                let edges = if taken_when_set { [other, taken] } else { [taken, other] };
                (Some(function.sources(last)[0].value()?), edges.into())
            }
            _ => return None,
        };
        Some(RegionBlock { block, test, edges, dominator: 0, frequency: 1.0, is_shared: false })
    }
}
