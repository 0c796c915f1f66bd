//! The clients of memory SSA: they remove redundant loads and dead stores, and move loads and stores out of loops.
//!
//! All work on one memory SSA form. So they only mark the operations that go and collect those that come, and the
//! blocks change at the end. No path gains a store, or a load that can trap. Ordered accesses stay as they are.

mod dead_stores;
mod loads;
mod nest;
mod promote;
mod registers;

use crate::Target;
use crate::analysis::memory::{ByteSpan, MemoryNode, MemoryNodeData, MemorySsa, Regions, is_plain};
use crate::analysis::{Dominators, has_cycle};
use crate::edit::promote_slots;
use crate::edit::{Context, MemoryCounts, remove_dead_code};
use crate::ir::{Block, Function, Op, PassResult, Region, Symbols};
use crate::machine::Behaviour;
use cranelift_entity::{EntityRef, EntitySet};
use fascine_isa::Type;
use nest::Nest;

/// How many versions one question looks at, which keeps the passes linear.
const LONGEST_WALK: usize = 400;

/// Runs all the clients on portable code.
pub(crate) fn optimise_accesses(function: &mut Function, context: &mut Context) -> PassResult {
    if !function.all_ops().any(|op| is_plain(function, op)) {
        return Ok(());
    }
    let regions = Regions::of(function, context.symbols);
    let mut memory = AccessRewriter::new(function, context, regions);
    let stores = loads::remove_and_hoist(&mut memory);
    dead_stores::remove(&mut memory, &stores);
    let has_variables = promote::promote_places(&mut memory, &stores);
    memory.finish(context)?;
    if has_variables { promote_slots(function, context) } else { Ok(()) }
}

/// Hoists loads again in lowered code, where flattened loops and overlap tests have made more of them invariant.
pub(crate) fn hoist_loads(function: &mut Function, context: &mut Context) -> PassResult {
    if !has_cycle(function) {
        return Ok(());
    }
    let regions = Regions::of_lowered(function, context.target);
    let mut memory = AccessRewriter::new(function, context, regions);
    loads::hoist_all(&mut memory);
    memory.finish(context)
}

struct AccessRewriter<'a> {
    function: &'a mut Function,
    target: &'a Target,
    symbols: &'a Symbols,
    pointer: Type,
    dominators: Dominators,
    ssa: MemorySsa,
    nest: Nest,
    /// The accesses that no longer touch their place.
    gone: EntitySet<Op>,
    /// The operations that are to leave their blocks.
    dropped: EntitySet<Op>,
    /// The operations that are to come in just before another.
    before: Vec<(Op, Op)>,
    phis: Vec<(Block, Op)>,
    counts: MemoryCounts,
    walk: Walk,
}

/// The state of a search among nodes, which is kept from one to the next.
#[derive(Default)]
struct Walk {
    /// The last search that came to each node.
    marks: Vec<u32>,
    search: u32,
    pending: Vec<(usize, MemoryNode)>,
}

impl Walk {
    fn start(&mut self, ssa: &MemorySsa) {
        self.marks.resize(ssa.node_count(), 0);
        self.search += 1;
        self.pending.clear();
    }

    fn is_new(&mut self, node: MemoryNode) -> bool {
        std::mem::replace(&mut self.marks[node.index()], self.search) != self.search
    }
}

/// Where a question about a load's place is asked.
#[derive(Clone, Copy)]
enum QueryPoint {
    AtLoad,
    EndOf(Block),
}

impl<'a> AccessRewriter<'a> {
    fn new(function: &'a mut Function, context: &Context<'a>, regions: Regions) -> AccessRewriter<'a> {
        let dominators = Dominators::of(function);
        let (gone, dropped, before, phis, counts, walk) = Default::default();
        AccessRewriter {
            ssa: MemorySsa::of(function, &dominators, regions),
            nest: Nest::of(function, &dominators),
            function,
            target: context.target,
            symbols: context.symbols,
            pointer: context.isa.abi.pointer,
            dominators,
            gone,
            dropped,
            before,
            phis,
            counts,
            walk,
        }
    }

    fn place(&self, op: Op) -> ByteSpan {
        ByteSpan::of(self.function, op, self.pointer)
    }

    fn drop_access(&mut self, op: Op) {
        self.gone.insert(op);
        self.dropped.insert(op);
    }

    /// Whether an operation that writes one of a place's regions may write the place.
    fn may_write(&self, op: Op, place: &ByteSpan) -> bool {
        let access = self.function[op].access;
        match ByteSpan::written_by(self.function, op, self.pointer) {
            Some(written) => written.may_reach(place, true),
            None if self.target.behaviour(self.function, op) == Behaviour::Store && !access.is_ordered() => {
                access.region.may_reach(place.facts, true)
            }
            None => true,
        }
    }

    /// Whether an operation that reads one of a place's regions may read the place.
    fn may_read(&self, op: Op, place: &ByteSpan) -> bool {
        ByteSpan::read_by(self.function, op, self.pointer).is_none_or(|read| read.may_reach(place, false))
    }

    /// Whether nothing writes a place of a load's regions on any path to `point` from one that dominates it, and that
    /// has the node numbers from `since` on after it.
    fn is_unchanged(&mut self, load: Op, place: &ByteSpan, since: MemoryNode, point: QueryPoint) -> bool {
        self.walk.start(&self.ssa);
        self.walk.pending.extend(self.ssa.seen_by(load).map(|(region, seen)| match point {
            QueryPoint::AtLoad => (region, seen),
            QueryPoint::EndOf(block) => (region, self.ssa.at_end(block, region)),
        }));
        let mut steps = 0;
        while let Some((region, version)) = self.walk.pending.pop() {
            if version < since || !self.walk.is_new(version) {
                continue;
            }
            match self.ssa[version] {
                MemoryNodeData::Phi(block) => {
                    let predecessors = &self.function[block].predecessors;
                    steps += predecessors.len();
                    let sources = predecessors.iter().map(|&from| (region, self.ssa.at_end(from, region)));
                    self.walk.pending.extend(sources.take(LONGEST_WALK));
                }
                MemoryNodeData::Chi(op, before) if !self.may_write(op, place) => {
                    steps += 1;
                    self.walk.pending.push((region, before));
                }
                _ => return false,
            }
            if steps > LONGEST_WALK {
                return false;
            }
        }
        true
    }

    fn finish(mut self, context: &mut Context) -> PassResult {
        if self.counts == MemoryCounts::default() {
            return Ok(());
        }
        context.statistics.memory.add(&self.counts);
        let function = self.function;
        self.before.sort_by_key(|&(op, _)| op);
        self.phis.sort_by_key(|&(block, _)| block);
        for position in 0..function.layout.len() {
            let block = function.layout[position];
            let mut ops: Vec<Op> = with_key(&self.phis, block).collect();
            for &op in &function[block].ops {
                ops.extend(with_key(&self.before, op).chain((!self.dropped.contains(op)).then_some(op)));
            }
            function[block].ops = ops;
        }
        self.nest.fill_edges(function);
        function.resolve_aliases();
        remove_dead_code(function, context)
    }
}

fn with_key<K: Copy + Ord>(sorted: &[(K, Op)], key: K) -> impl Iterator<Item = Op> {
    let start = sorted.partition_point(|pair| pair.0 < key);
    sorted[start..].iter().take_while(move |pair| pair.0 == key).map(|pair| pair.1)
}

/// An overlap test says nothing outside the loop that stands behind it.
fn without_test(facts: Region) -> Region {
    Region { test: 0, group: 0, ..facts }
}
