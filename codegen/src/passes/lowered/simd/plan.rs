//! Plans: what a run stores and what it leaves behind, as nodes; their cost; and the steps that improve one.

use super::graph::{INSTRUCTION, NodeKind, Nodes, ValueGraph, ValueNode, Variation};
use super::matcher::Pack;
use super::memory::{Store, joined};
use super::search::PackSearch;
use crate::machine::Workload;
use cranelift_entity::{EntityRef, SecondaryMap};
use fascine_isa::Operator::*;
use fascine_isa::Type;
use rustc_hash::FxHashMap;

/// How much an instruction counts that does not add to the bound, as a share of its issue slot.
const SLACK_COST: f32 = 0.125;
/// Loads are merged for this many bases at most, since each try costs a walk over the graph.
const MOST_BASES: usize = 8;

#[derive(Clone)]
pub(super) struct PackedCode {
    pub stores: Vec<Store>,
    /// The values that are read after the run.
    pub results: Vec<ValueNode>,
}

impl PackedCode {
    /// How often each node is an operand or a root, among those that the plan needs.
    pub fn uses(&self, graph: &ValueGraph) -> SecondaryMap<ValueNode, u32> {
        let mut uses = SecondaryMap::with_capacity(graph.len());
        let stored = self.stores.iter().flat_map(|store| [store.site.address, store.value]);
        let mut pending: Vec<ValueNode> = stored.chain(self.results.iter().copied()).collect();
        while let Some(node) = pending.pop() {
            uses[node] += 1;
            if uses[node] == 1 {
                pending.extend(&graph[node].operands);
            }
        }
        uses
    }

    /// The cycles that the busiest resource needs, as a fraction.
    pub fn cycles(&self, graph: &ValueGraph) -> f32 {
        let pipeline = &graph.isa.pipeline;
        let (mut workload, mut seen) = (Workload::default(), vec![false; graph.len()]);
        self.stores.iter().for_each(|_| workload.add(pipeline, graph.rows.memory_unit, 1));
        let stored = self.stores.iter().flat_map(|store| [graph.base_register(store.site), store.value]);
        let mut pending: Vec<ValueNode> = stored.chain(self.results.iter().copied()).collect();
        while let Some(node) = pending.pop() {
            if let (Some((unit, reads)), false) = (&graph[node].instruction, seen[node.index()]) {
                seen[node.index()] = true;
                workload.add(pipeline, *unit, 1);
                pending.extend(reads);
            }
        }
        workload.cycles(pipeline) + SLACK_COST * (workload.words as f32 / pipeline.issue_width as f32)
    }

    /// The cheapest plan found with the same effect. It may be this one.
    pub fn improved(&self, graph: &mut ValueGraph) -> PackedCode {
        let mut best = self.clone();
        best.keep_cheaper(self.packed(graph), graph);
        best.keep_cheaper(best.with_paired_stores(graph), graph);
        for bytes in [2, 4] {
            let loads = graph.memory.loads.iter().filter(|load| load.site.bytes == bytes);
            let paired = loads.filter(|load| graph.memory.neighbour(load, 1).is_some());
            let mut bases: Vec<u32> = paired.map(|load| load.site.base).collect();
            bases.sort_unstable();
            bases.dedup();
            for base in bases.into_iter().take(MOST_BASES) {
                best.keep_cheaper(best.with_paired_loads(graph, base, bytes), graph);
            }
        }
        best
    }

    fn keep_cheaper(&mut self, other: PackedCode, graph: &ValueGraph) {
        if other.cycles(graph) < self.cycles(graph) {
            *self = other;
        }
    }

    /// With words or pairs stored in place of halves and bytes, and with packed sums.
    fn packed(&self, graph: &mut ValueGraph) -> PackedCode {
        let mut search = PackSearch::new(graph, self);
        let mut stores = self.stores.clone();
        stores.iter_mut().for_each(|store| store.value = search.scalar(store.value));
        let originals: FxHashMap<u32, ValueNode> =
            self.stores.iter().map(|store| (store.site.position, store.value)).collect();
        let widths = if search.graph.rows.fills_pairs { &[8, 4][..] } else { &[4] };
        for (width, bytes) in widths.iter().flat_map(|&width| [(width, 1), (width, 2)]) {
            for group in neighbours(&stores, bytes, usize::from(width / bytes)) {
                let lanes = Pack::of(8 * u32::from(bytes), group.iter().map(|store| originals[&store.site.position]));
                let word = search.graph.memory.can_join(&stores, &group).then(|| search.pack(lanes)).flatten();
                join(&mut stores, &group, word, search.graph);
            }
        }
        PackedCode { stores, results: self.results.iter().map(|&result| search.scalar(result)).collect() }
    }

    /// With register pairs stored in place of words.
    fn with_paired_stores(&self, graph: &mut ValueGraph) -> PackedCode {
        let mut stores = self.stores.clone();
        for group in neighbours(&stores, 4, 2) {
            let pair = graph.memory.can_join(&stores, &group).then(|| pair(graph, group[0].value, group[1].value));
            join(&mut stores, &group, pair.flatten(), graph);
        }
        PackedCode { stores, results: self.results.clone() }
    }

    /// With one load for each two neighbours of a size and a base, and its halves in their place.
    fn with_paired_loads(&self, graph: &mut ValueGraph, base: u32, bytes: u8) -> PackedCode {
        let uses = self.uses(graph);
        let needed: Vec<ValueNode> = uses.iter().filter(|&(_, &count)| count > 0).map(|(node, _)| node).collect();
        let sites = needed.iter().filter_map(|&node| Some((graph.as_load(node)?, node)));
        let mut loads: Vec<_> = sites.filter(|(load, _)| (load.site.base, load.site.bytes) == (base, bytes)).collect();
        loads.sort_by_key(|(load, _)| (load.version, load.site.offset));
        let mut new: FxHashMap<ValueNode, ValueNode> = FxHashMap::default();
        for (load, low) in loads {
            if let Some(high) = graph.memory.neighbour(&load, 1).filter(|&high| uses[high] > 0)
                && !new.contains_key(&low)
                && let Some(both) = graph.wide_load(low, 2)
            {
                new.extend([(low, part(graph, both, low, false)), (high, part(graph, both, high, true))]);
            }
        }
        for node in needed {
            if graph.as_load(node).is_none() {
                let operands: Nodes = graph[node].operands.iter().map(|old| *new.get(old).unwrap_or(old)).collect();
                new.insert(node, graph.rebuilt(node, &operands));
            }
        }
        let new = |old: ValueNode| *new.get(&old).unwrap_or(&old);
        PackedCode {
            stores: self.stores.iter().map(|&store| Store { value: new(store.value), ..store }).collect(),
            results: self.results.iter().copied().map(new).collect(),
        }
    }
}

/// Disjoint groups of `count` stores of a size that follow each other in memory.
fn neighbours(stores: &[Store], bytes: u8, count: usize) -> Vec<Vec<Store>> {
    let mut sorted: Vec<Store> = stores.iter().copied().filter(|store| store.site.bytes == bytes).collect();
    sorted.sort_by_key(|store| (store.site.base, store.site.offset));
    let runs = sorted.chunk_by(|low, high| low.site.is_followed_by(&high.site));
    runs.flat_map(|run| run.chunks_exact(count)).map(<[Store]>::to_vec).collect()
}

/// Replaces a group with one store of `value`, unless that takes more instructions.
fn join(stores: &mut Vec<Store>, group: &[Store], value: Option<ValueNode>, graph: &ValueGraph) {
    let apart: u32 = group.iter().map(|store| graph[store.value].weight + INSTRUCTION).sum();
    let Some(value) = value.filter(|&value| graph[value].weight + INSTRUCTION <= apart) else { return };
    let sites: Vec<_> = group.iter().map(|store| store.site).collect();
    stores.retain(|store| sites.iter().all(|site| site.position != store.site.position));
    stores.push(Store { site: joined(&sites).0, value });
}

/// The register pair with two words as its halves.
fn pair(graph: &mut ValueGraph, low: ValueNode, high: ValueNode) -> Option<ValueNode> {
    if graph.as_load(low).is_some_and(|load| load.site.bytes == 4 && graph.memory.neighbour(&load, 1) == Some(high)) {
        return graph.wide_load(low, 2);
    }
    match [low, high].map(|half| (graph[half].ty, graph[half].kind)) {
        // Any other constant would take more moves than the stores that it saves.
        [(_, NodeKind::Number(low)), (_, NodeKind::Number(high))] => {
            (high == low >> 32).then(|| graph.number(Type::I64, low))
        }
        [(Type::I32, _), (Type::I32, _)] if graph[low].motion.max(graph[high].motion) != Variation::Counting => {
            Some(graph.compute(Compose, Type::I64, &[low, high]))
        }
        _ => None,
    }
}

/// What a narrow load gives, as a half of the wide one.
fn part(graph: &mut ValueGraph, both: ValueNode, narrow: ValueNode, is_high: bool) -> ValueNode {
    let (ty, signed) = (graph[narrow].ty, graph.as_load(narrow).is_some_and(|load| load.site.access.signed));
    let word = match (graph[both].ty, is_high) {
        (Type::I64, _) => graph.compute(if is_high { HighHalf } else { Truncate }, Type::I32, &[both]),
        (_, true) => graph.with(if signed { Shr } else { ShrU }, both, 16),
        (_, false) if signed => graph.compute(ExtendFrom(16), Type::I32, &[both]),
        (_, false) => graph.with(And, both, 0xffff),
    };
    if ty == Type::I32 { word } else { graph.compute(Bitcast, ty, &[word]) }
}
