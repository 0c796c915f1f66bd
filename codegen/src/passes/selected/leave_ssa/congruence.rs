//! Congruence classes: sets of SSA values that can share a name, and the test of whether two such sets can merge.
//!
//! After Boissinot et al., "Revisiting Out-of-SSA Translation for Correctness, Code Quality, and Efficiency" (2009).
//! Two values *interfere* if their live ranges intersect and they hold different contents (section III-A). There is no
//! interference graph: a class is a list in dominance order, and one walk down two lists decides (section IV-B).

use crate::analysis::{Dominators, Groups, Liveness};
use crate::ir::{Block, Function, Opcode, Value, side_table};
use cranelift_entity::{EntityRef, EntitySet, PrimaryMap, SecondaryMap};
use fascine_isa::{Isa, Naming};
use smallvec::{SmallVec, smallvec};

/// A place in the dominance order of operations. Operation `n` reads at `2n` and writes at `2n + 1`, except that a
/// result which must differ from the sources is written at `2n`.
type DominancePoint = u32;

#[derive(Clone, Copy)]
struct Definition {
    block: Block,
    point: DominancePoint,
    /// The value that this one is a copy of, through any number of copies; or itself.
    contents: Value,
}

/// The live ranges of the values that take part in copies and ties.
pub(super) struct Ranges<'a> {
    dominators: &'a Dominators,
    definitions: SecondaryMap<Value, Definition>,
    uses: Groups<Value, DominancePoint>,
    block_ends: SecondaryMap<Block, DominancePoint>,
    liveness: Liveness,
}

impl<'a> Ranges<'a> {
    pub fn of(function: &Function, isa: &Isa, dominators: &'a Dominators, wanted: &EntitySet<Value>) -> Ranges<'a> {
        let unknown = Definition { block: function.entry(), point: 0, contents: Value::new(0) };
        let mut definitions: SecondaryMap<Value, Definition> = SecondaryMap::with_default(unknown);
        definitions.resize(function.value_count());
        let (mut uses, mut block_ends, mut point) = (Vec::new(), side_table(function.blocks.len()), 0);
        for &block in dominators.preorder() {
            for &op in &function[block].ops {
                let opcode = function[op].opcode;
                if opcode != Opcode::Phi {
                    uses.extend(function.source_values(op).filter(|&used| wanted.contains(used)).map(|v| (v, point)));
                }
                for (index, result) in function.results(op).iter().enumerate() {
                    let Some(value) = result.value() else { continue };
                    let is_early = matches!(opcode, Opcode::Machine(row)
                        if isa[row].outputs.get(index).is_some_and(|output| output.naming == Naming::Distinct));
                    let original = function.sources(op).get(index).and_then(|source| source.value());
                    let contents =
                        original.filter(|_| opcode == Opcode::Copy).map_or(value, |v| definitions[v].contents);
                    definitions[value] = Definition { block, point: point + u32::from(!is_early), contents };
                }
                point += 2;
            }
            block_ends[block] = point;
        }
        let liveness = Liveness::of(function, |value| wanted.contains(value));
        Ranges { dominators, definitions, uses: Groups::new(function.value_count(), &uses), block_ends, liveness }
    }

    pub fn contents(&self, value: Value) -> Value {
        self.definitions[value].contents
    }

    /// The dominance order, made total among the results of one operation.
    fn order(&self, value: Value) -> (DominancePoint, Value) {
        (self.definitions[value].point, value)
    }

    /// Whether the definition of `a`, which is not later in the order, dominates that of `b`.
    fn dominates(&self, a: Value, b: Value) -> bool {
        self.dominators.dominates(self.definitions[a].block, self.definitions[b].block)
    }

    /// In SSA form two live ranges intersect exactly if the dominating value, `a`, is live where `b` is defined.
    fn intersect(&self, a: Value, b: Value) -> bool {
        let Definition { block, point, .. } = self.definitions[b];
        let uses = &self.uses[a];
        let next_use = uses.get(uses.partition_point(|&used| used < point));
        self.definitions[a].point / 2 == point / 2
            || next_use.is_some_and(|&used| used < self.block_ends[block])
            || self.liveness.is_live_out(a, block)
    }
}

pub(super) struct Classes<'a> {
    ranges: &'a Ranges<'a>,
    /// The value that names each value's class.
    names: PrimaryMap<Value, Value>,
    /// By name, in dominance order. A class of one has an empty list.
    members: SecondaryMap<Value, SmallVec<[Value; 4]>>,
    /// The nearest dominating member of a value's own class that intersects it, and so has the same contents.
    equal_inside: SecondaryMap<Value, Option<Value>>,
    /// The same in the other class of the walk under way.
    equal_outside: SecondaryMap<Value, Option<Value>>,
    ancestors: Vec<Value>,
    visited: Vec<Value>,
    merged: Vec<Value>,
}

impl<'a> Classes<'a> {
    /// Starts with each pair of `bound` in one class. The values that this brings together must not intersect.
    pub fn new(ranges: &'a Ranges<'a>, value_count: usize, bound: &[(Value, Value)]) -> Classes<'a> {
        let mut names: PrimaryMap<Value, Value> = (0..value_count).map(Value::new).collect();
        let mut members: SecondaryMap<Value, SmallVec<[Value; 4]>> = side_table(value_count);
        for pairs in bound.chunk_by(|a, b| a.0 == b.0) {
            // A branch's result can be both the source of a φ-function and tied, and is then in a class already.
            let name = names[pairs[0].0];
            let founder = members[name].is_empty().then_some(name);
            members[name].extend(pairs.iter().map(|&(_, other)| other).chain(founder));
            members[name].sort_unstable_by_key(|&member| ranges.order(member));
            members[name].iter().for_each(|&member| names[member] = name);
        }
        let (equal_inside, equal_outside) = (side_table(value_count), side_table(value_count));
        let [ancestors, visited, merged] = Default::default();
        Classes { ranges, names, members, equal_inside, equal_outside, ancestors, visited, merged }
    }

    pub fn name(&self, value: Value) -> Value {
        self.names[value]
    }

    pub fn size(&self, value: Value) -> usize {
        self.members[self.name(value)].len().max(1)
    }

    /// Merges the classes of two values, unless a member of one interferes with a member of the other.
    pub fn try_merge(&mut self, a: Value, b: Value) {
        let (mut kept, mut dropped) = (self.name(a), self.name(b));
        if self.size(kept) < self.size(dropped) {
            std::mem::swap(&mut kept, &mut dropped);
        }
        let [first, second] = [kept, dropped].map(|name| match std::mem::take(&mut self.members[name]) {
            alone if alone.is_empty() => smallvec![name],
            members => members,
        });
        if self.walk_finds_interference(&first, &second) {
            (self.members[kept], self.members[dropped]) = (first, second);
            return;
        }
        second.iter().for_each(|&member| self.names[member] = kept);
        for &member in &self.visited {
            let candidates = [self.equal_inside[member], self.equal_outside[member]];
            self.equal_inside[member] = candidates.into_iter().flatten().max_by_key(|&other| self.ranges.order(other));
        }
        self.members[kept] = SmallVec::from_slice(&self.merged);
    }

    /// Visits both classes in dominance order, with a stack of the members that dominate the current one. Only the
    /// nearest of those matters: any other that is live here intersects it too, and so is on one of its chains.
    fn walk_finds_interference<'m>(&mut self, mut first: &'m [Value], mut second: &'m [Value]) -> bool {
        let ranges = self.ranges;
        self.ancestors.clear();
        self.visited.clear();
        self.merged.clear();
        // The outermost member of `second` on the stack.
        let mut root: Option<Value> = None;
        loop {
            // What no member of the smaller class dominates needs no test, and most of a large class is like that.
            if root.zip(first.first()).is_none_or(|(root, &next)| !ranges.dominates(root, next)) {
                let is_earlier = |&a: &Value| second.first().is_none_or(|&b| ranges.order(a) < ranges.order(b));
                let skipped;
                (skipped, first) = first.split_at(first.partition_point(is_earlier));
                self.ancestors.extend_from_slice(skipped);
                self.merged.extend_from_slice(skipped);
            }
            let from_first = match (first.first(), second.first()) {
                (None, None) => return false,
                (Some(&a), Some(&b)) => ranges.order(a) <= ranges.order(b),
                (a, _) => a.is_some(),
            };
            let current = *if from_first { &mut first } else { &mut second }.split_off_first().expect("not empty");
            while self.ancestors.pop_if(|&mut ancestor| !ranges.dominates(ancestor, current)).is_some() {}
            let mut candidate = self.ancestors.last().and_then(|&parent| {
                if self.name(parent) == self.name(current) { self.equal_outside[parent] } else { Some(parent) }
            });
            while let Some(other) = candidate.filter(|&other| !ranges.intersect(other, current)) {
                candidate = self.equal_inside[other];
            }
            if candidate.is_some_and(|other| ranges.contents(other) != ranges.contents(current)) {
                return true;
            }
            self.equal_outside[current] = candidate;
            root = root.filter(|&root| ranges.dominates(root, current)).or(Some(current));
            self.ancestors.push(current);
            self.visited.push(current);
            self.merged.push(current);
        }
    }
}
