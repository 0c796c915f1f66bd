//! Switches, as a balanced tree of comparisons whose leaves are ranges, bit masks and jump tables.
//!
//! Neighbouring cases with one target make a range, and dense runs of ranges make a table, after Kannan and Proebsting,
//! "Correction to 'Producing Good Code for the Case Statement'" (1994), but greedily, in linear time. If the cases
//! have weights, each new edge gets the sum of those that pass along it.

use crate::edit::Context;
use crate::ir::{Access, Block, Constant, EdgeWeights, Function, Location, Opcode, Operand, PassResult, Value};
use cranelift_entity::SecondaryMap;
use fascine_isa::{Condition, Operator, Type};
use smallvec::SmallVec;
use std::collections::BTreeMap;

/// A table replaces at least this many ranges.
const LEAST_RANGES_IN_TABLE: usize = 4;
/// A table has at most this many entries for each range that it replaces.
const ENTRIES_PER_RANGE: i128 = 8;
/// Tests of a bit mask replace at least this many ranges,
const LEAST_RANGES_IN_MASK: usize = 3;
/// which have at most this many targets.
const MOST_MASKS: usize = 2;
/// Up to this many clusters are tried one after another.
const LONGEST_CHAIN: usize = 3;

#[derive(Clone, Copy)]
struct CaseRange {
    low: i128,
    high: i128,
    target: Block,
    weight: u64,
}

/// A block that has yet to choose among some clusters, and the bounds that the value is known to be within there.
struct PendingTest<'a> {
    block: Block,
    clusters: &'a [&'a [CaseRange]],
    bounds: (i128, i128),
    /// Its share of the default's weight.
    missed: u64,
}

pub(crate) fn lower_switches(function: &mut Function, context: &mut Context) -> PassResult {
    let is_switch = |&block: &Block| function[function.terminator(block)].opcode == Opcode::Switch;
    let switches: Vec<Block> = function.layout.iter().copied().filter(is_switch).collect();
    let pointer = context.isa.abi.pointer;
    let mut landings = SecondaryMap::new();
    for &block in &switches {
        let switch = function[block].ops.pop().expect("the block ends in a switch");
        let targets = detach_successors(function, block, &mut landings);
        let weights = std::mem::take(&mut function[block].weights);
        let is_weighted = weights.0.len() == targets.len();
        let weight = |edge: usize| weights.0.get(edge).copied().map_or(0, u64::from);
        let ranges = ranges(&function.sources(switch)[1..], &targets, weight);
        let missed = (0..targets.len()).filter(|&edge| targets[edge] == targets[0]).map(weight).sum();
        let (value, line) = (function.source(switch, 0), function[switch].line);
        let mut tree = DecisionTree { function, pointer, value, line, default: targets[0], is_weighted };
        tree.build(block, &clusters(&ranges, pointer), missed);
    }
    if !switches.is_empty() {
        function.order_blocks();
    }
    Ok(())
}

/// Cuts the block's edges, and gives a block to go to for each. The tree can then make any number of edges, because none
/// of these blocks has a φ-function.
fn detach_successors(
    function: &mut Function,
    block: Block,
    landings: &mut SecondaryMap<Block, Option<(Block, Block)>>,
) -> Vec<Block> {
    let mut targets = std::mem::take(&mut function[block].successors).into_vec();
    for target in &mut targets {
        if landings[*target].is_none_or(|(switch, _)| switch != block) {
            let landing = if function.phis(*target).is_empty() { *target } else { function.split_edge(block, *target) };
            function.remove_predecessor(landing, function.predecessor_index(landing, block));
            landings[*target] = Some((block, landing));
        }
        *target = landings[*target].map_or(*target, |(_, landing)| landing);
    }
    targets
}

fn ranges(cases: &[Operand], targets: &[Block], weight: impl Fn(usize) -> u64) -> Vec<CaseRange> {
    let range = |(case, edge): (&Operand, usize)| match *case {
        Operand::Imm(case) if targets[edge] != targets[0] => {
            Some(CaseRange { low: case.into(), high: case.into(), target: targets[edge], weight: weight(edge) })
        }
        _ => None,
    };
    let mut ranges: Vec<CaseRange> = cases.iter().zip(1..).filter_map(range).collect();
    ranges.sort_unstable_by_key(|range| range.low);
    ranges.dedup_by(|next, range| {
        let continues = next.target == range.target && next.low == range.high + 1;
        if continues {
            (range.high, range.weight) = (next.high, range.weight + next.weight);
        }
        continues
    });
    ranges
}

/// How many of the first ranges a few masks of a word's width can tell apart.
fn covered_by_masks(ranges: &[CaseRange], word: Type) -> usize {
    let mut targets = SmallVec::<[Block; MOST_MASKS + 1]>::new();
    let fits = |range: &&CaseRange| {
        targets.extend((!targets.contains(&range.target)).then_some(range.target));
        targets.len() <= MOST_MASKS && range.high - ranges[0].low < word.bits().into()
    };
    ranges.iter().take_while(fits).count()
}

/// Each cluster is one range, or the ranges of one table or of one set of masks.
fn clusters(mut ranges: &[CaseRange], word: Type) -> Vec<&[CaseRange]> {
    let mut clusters = Vec::new();
    while let Some(first) = ranges.first() {
        let is_dense = |count: usize| ranges[count - 1].high - first.low < ENTRIES_PER_RANGE * count as i128;
        let mut count = ranges.len();
        if !is_dense(count) {
            count =
                (1..count).take_while(|&count| is_dense(count.max(LEAST_RANGES_IN_TABLE).min(ranges.len()))).count();
        }
        let runs = [(count, LEAST_RANGES_IN_TABLE), (covered_by_masks(ranges, word), LEAST_RANGES_IN_MASK)];
        let longest = runs.into_iter().filter(|(count, least)| count >= least).map(|(count, _)| count).max();
        let (cluster, rest) = ranges.split_at(longest.unwrap_or(1));
        clusters.push(cluster);
        ranges = rest;
    }
    clusters
}

struct DecisionTree<'a> {
    function: &'a mut Function,
    pointer: Type,
    value: Value,
    line: Location,
    default: Block,
    is_weighted: bool,
}

fn weight_of(clusters: &[&[CaseRange]]) -> u64 {
    clusters.iter().copied().flatten().map(|range| range.weight).sum()
}

impl DecisionTree<'_> {
    fn build(&mut self, block: Block, clusters: &[&[CaseRange]], missed: u64) {
        let limit = 1 << (self.function.ty(self.value).bits() - 1);
        let mut choices = vec![PendingTest { block, clusters, bounds: (-limit, limit - 1), missed }];
        while let Some(PendingTest { block, clusters, bounds, missed }) = choices.pop() {
            if clusters.len() > LONGEST_CHAIN {
                let (below, above) = clusters.split_at(clusters.len() / 2);
                let (pivot, blocks) = (above[0][0].low, [self.function.new_block(), self.function.new_block()]);
                self.branch(block, Condition::Lt, self.value, pivot, blocks);
                let missed = missed / 2;
                self.weigh(block, &[weight_of(below) + missed, weight_of(above) + missed]);
                choices.push(PendingTest { block: blocks[0], clusters: below, bounds: (bounds.0, pivot - 1), missed });
                choices.push(PendingTest { block: blocks[1], clusters: above, bounds: (pivot, bounds.1), missed });
            } else if let Some((first, rest)) = clusters.split_first() {
                let otherwise = if rest.is_empty() { self.default } else { self.function.new_block() };
                self.try_cluster(block, first, bounds, otherwise);
                self.weigh(block, &[weight_of(&[first]), weight_of(rest) + missed]);
                choices.extend((!rest.is_empty()).then_some(PendingTest {
                    block: otherwise,
                    clusters: rest,
                    bounds,
                    missed,
                }));
            } else {
                self.end(block, Opcode::Jump, &[], &[self.default]);
            }
        }
    }

    fn try_cluster(&mut self, block: Block, cluster: &[CaseRange], bounds: (i128, i128), otherwise: Block) {
        let (low, high) = (cluster[0].low, cluster[cluster.len() - 1].high);
        let inside = if let [range] = cluster { range.target } else { self.function.new_block() };
        let index = self.with(block, Operator::Sub, self.value, low);
        if bounds == (low, high) {
            self.end(block, Opcode::Jump, &[], &[inside]);
        } else if low == high {
            self.branch(block, Condition::Eq, self.value, low, [inside, otherwise]);
        } else {
            self.branch(block, Condition::LeU, index, high - low, [inside, otherwise]);
        }
        if cluster.len() > 1 && covered_by_masks(cluster, self.pointer) == cluster.len() {
            self.test_masks(inside, index, cluster);
        } else if cluster.len() > 1 {
            if bounds != (low, high) {
                self.function[block].weights = EdgeWeights::likely(90);
            }
            self.jump_through_table(inside, index, cluster);
        }
    }

    fn test_masks(&mut self, mut block: Block, index: Value, ranges: &[CaseRange]) {
        let mut masks = BTreeMap::<Block, i128>::new();
        for range in ranges {
            *masks.entry(range.target).or_default() |=
                (2 << (range.high - ranges[0].low)) - (1 << (range.low - ranges[0].low));
        }
        let ty = if ranges[ranges.len() - 1].high - ranges[0].low < 32 { Type::I32 } else { self.pointer };
        while let Some((target, mask)) = masks.pop_first() {
            let (mask, next) = (
                self.function.number(ty, mask),
                if masks.is_empty() { self.default } else { self.function.new_block() },
            );
            let shifted = self.append(block, Opcode::Compute(Operator::ShrU), ty, &[mask.into(), index.into()]);
            let bit = self.with(block, Operator::And, shifted, 1);
            self.branch(block, Condition::Ne, bit, 0, [target, next]);
            let to = |is_wanted: &dyn Fn(Block) -> bool| {
                ranges.iter().filter(|range| is_wanted(range.target)).map(|range| range.weight).sum()
            };
            self.weigh(block, &[to(&|other| other == target), to(&|other| masks.contains_key(&other))]);
            block = next;
        }
    }

    fn jump_through_table(&mut self, block: Block, mut index: Value, ranges: &[CaseRange]) {
        let mut entries = Vec::new();
        for range in ranges {
            entries.resize((range.low - ranges[0].low) as usize, self.default);
            entries.resize((range.high - ranges[0].low) as usize + 1, range.target);
        }
        let mut targets = entries.clone();
        targets.sort_unstable();
        targets.dedup();
        let table = self.function.tables.push(entries);
        let (pointer, start) = (self.pointer, self.function.constant(self.pointer, Constant::Table(table)));
        if self.function.ty(index) != pointer {
            let is_wider = self.function.ty(index).bits() > pointer.bits();
            let resize = if is_wider { Operator::Truncate } else { Operator::ZeroExtend };
            index = self.append(block, Opcode::Compute(resize), pointer, &[index.into()]);
        }
        let offset = self.with(block, Operator::Mul, index, pointer.bytes().into());
        let entry = self.append(block, Opcode::Compute(Operator::Add), pointer, &[start.into(), offset.into()]);
        let address = self.append(block, Opcode::Load, pointer, &[entry.into()]);
        let load = self.function.terminator(block);
        self.function[load].access = Access::aligned(pointer.bytes());
        self.end(block, Opcode::ComputedJump, &[address.into()], &targets);
        self.function[block].table = Some(table);
        let mut weights = vec![0; targets.len()];
        ranges.iter().for_each(|range| weights[targets.partition_point(|&to| to < range.target)] += range.weight);
        self.weigh(block, &weights);
    }

    fn weigh(&mut self, block: Block, counts: &[u64]) {
        if self.is_weighted && self.function[block].successors.len() == counts.len() {
            self.function[block].weights = EdgeWeights::of_counts(counts);
        }
    }

    fn branch(&mut self, block: Block, condition: Condition, value: Value, bound: i128, targets: [Block; 2]) {
        let holds = self.with(block, Operator::Compare(condition), value, bound);
        self.end(block, Opcode::Branch, &[holds.into()], &targets);
    }

    fn with(&mut self, block: Block, operator: Operator, value: Value, number: i128) -> Value {
        let ty = self.function.ty(value);
        let number = self.function.number(ty, number);
        let result = if let Operator::Compare(_) = operator { Type::I1 } else { ty };
        self.append(block, Opcode::Compute(operator), result, &[value.into(), number.into()])
    }

    fn append(&mut self, block: Block, opcode: Opcode, ty: Type, sources: &[Operand]) -> Value {
        let result = self.function.new_value(ty);
        let op = self.function.new_op(opcode, &[result.into()], sources);
        self.function[op].line = self.line;
        self.function[block].ops.push(op);
        result
    }

    fn end(&mut self, block: Block, opcode: Opcode, sources: &[Operand], targets: &[Block]) {
        let op = self.function.new_op(opcode, &[], sources);
        self.function[op].line = self.line;
        self.function[block].ops.push(op);
        self.function[block].successors = targets.into();
        self.function.link_predecessors([block].into_iter());
    }
}
