//! Replaces a load with what an earlier load or store of its place moved, or takes it out of loops.
//!
//! One sweep in layout order remembers the accesses of each address. Memory SSA is asked only when one of them
//! dominates the load, or each way into the join before it, or when the load's address is invariant.

use super::registers::{REACH, budget_for, may_call};
use super::{AccessRewriter, QueryPoint, without_test};
use crate::analysis::Loop;
use crate::analysis::memory::{Address, AddressBase, ByteSpan, current, is_plain, moved_value};
use crate::ir::{Block, Op, Opcode, Operand, Value, side_table};
use cranelift_entity::SecondaryMap;
use fascine_isa::{Operator, Type};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// How many earlier accesses of an address are tried, and how many ways into a join.
const MOST_TRIED: usize = 8;
/// How many blocks before a load a join is looked for.
const FURTHEST_JOIN: usize = 4;

/// The most operations, and the most calls, on a path from the entry that goes round no loop.
#[derive(Clone, Copy, Default)]
struct Depth {
    ops: u32,
    calls: u32,
}

#[derive(Clone, Copy)]
struct AvailableAccess {
    op: Op,
    block: Block,
    depth: Depth,
    /// The access of the same address before it.
    earlier: Option<u32>,
}

struct LoadSweep<'m, 'a> {
    memory: &'m mut AccessRewriter<'a>,
    known: Vec<AvailableAccess>,
    latest: FxHashMap<Address, u32>,
    /// At the start and at the end of each block.
    depths: SecondaryMap<Block, (Depth, Depth)>,
    /// How many operations the sweep has passed.
    position: u32,
    /// The last position at which each value is used, once that has been asked.
    last_uses: Option<SecondaryMap<Value, u32>>,
    /// How many values are now kept across calls.
    kept_across_calls: usize,
}

/// Gives the plain stores, in order.
pub(super) fn remove_and_hoist(memory: &mut AccessRewriter) -> Vec<(Block, Op)> {
    let expected = memory.function.op_count() / 4;
    let mut sweep = LoadSweep {
        known: Vec::with_capacity(expected),
        latest: FxHashMap::with_capacity_and_hasher(expected, Default::default()),
        depths: side_table(memory.function.blocks.len()),
        position: 0,
        last_uses: None,
        kept_across_calls: 0,
        memory,
    };
    for position in 0..sweep.memory.function.layout.len() {
        sweep.visit(sweep.memory.function.layout[position]);
    }
    let accesses = sweep.known.iter().map(|known| (known.block, known.op));
    accesses.filter(|&(_, op)| sweep.memory.function[op].opcode == Opcode::Store).collect()
}

pub(super) fn hoist_all(memory: &mut AccessRewriter) {
    for position in 0..memory.function.layout.len() {
        let block = memory.function.layout[position];
        for index in 0..memory.function[block].ops.len() {
            let op = memory.function[block].ops[index];
            if memory.function[op].opcode == Opcode::Load && is_plain(memory.function, op) {
                hoist(memory, block, op);
            }
        }
    }
}

/// Moves a load before the outermost loop that it can leave.
fn hoist(memory: &mut AccessRewriter, block: Block, load: Op) -> bool {
    let (address, result) = (memory.function.source(load, 0), memory.function.result(load));
    let (mut around, mut left, mut best) = (memory.nest.loops.around(block), SmallVec::<[Loop; 4]>::new(), None);
    while let Some(id) = around
        && let Some(chain) = memory.invariant_chain(id, address)
        && let Some(body) = memory.body(id)
    {
        let (mut place, header) = (memory.place(load), body.entry.1);
        if memory.function[header].hints.tested_by != Some(place.facts.test.into()) {
            place.facts = without_test(place.facts);
        }
        if !(memory.can_load_early(&body, (block, load), &place)
            && memory.has_room(id, memory.function.ty(result))
            && memory.is_unchanged(load, &place, memory.ssa.start_of(header), QueryPoint::AtLoad))
        {
            break;
        }
        left.push(id);
        (best, around) = (Some((body.entry, chain)), memory.nest.loops.all[id].parent);
    }
    let Some((edge, chain)) = best else { return false };
    let (mut ops, address) = memory.recompute(&chain, address);
    memory.function.sources_mut(load)[0] = address.into();
    memory.function[load].access.region = without_test(memory.function[load].access.region);
    ops.push(load);
    memory.nest.put_on_entry(edge, &ops);
    memory.dropped.insert(load);
    left.iter().for_each(|&id| memory.nest.give_register(id));
    memory.counts.loads_moved += 1;
    true
}

impl LoadSweep<'_, '_> {
    fn visit(&mut self, block: Block) {
        let ends = self.memory.function[block].predecessors.iter().map(|&from| self.depths[from].1);
        let start = ends.fold(Depth::default(), |a, b| Depth { ops: a.ops.max(b.ops), calls: a.calls.max(b.calls) });
        let mut depth = start;
        self.depths[block].0 = start;
        for index in 0..self.memory.function[block].ops.len() {
            let op = self.memory.function[block].ops[index];
            if is_plain(self.memory.function, op) {
                let (mut place, number) = (self.memory.place(op), self.known.len() as u32);
                place.facts = without_test(place.facts);
                let known = AvailableAccess { op, block, depth, earlier: self.latest.insert(place.address, number) };
                self.known.push(known);
                if self.memory.function[op].opcode == Opcode::Load {
                    self.improve(known, &place);
                }
            } else {
                depth.calls += u32::from(may_call(self.memory.function, self.memory.target, op));
            }
            depth.ops += 1;
            self.position += 1;
        }
        self.depths[block].1 = depth;
    }

    fn improve(&mut self, load: AvailableAccess, place: &ByteSpan) {
        let value = match self.forwarded(load, place) {
            None if hoist(self.memory, load.block, load.op) => return,
            None => self.joined(load, place),
            value => value,
        };
        if let Some(value) = value {
            self.memory.function.replace(self.memory.function.result(load.op), value);
            self.memory.drop_access(load.op);
            self.memory.counts.loads_removed += 1;
        }
    }

    /// The latest of a list of accesses that dominates a block's end, as far as the sweep has come, and its value.
    fn dominating(&self, latest: Option<u32>, block: Block) -> Option<(AvailableAccess, Value)> {
        let at = |number: Option<u32>| number.map(|number| self.known[number as usize]);
        let mut tried = std::iter::successors(at(latest), |known| at(known.earlier)).take(MOST_TRIED);
        let known = tried.find(|known| self.memory.dominators.dominates(known.block, block))?;
        Some((known, current(self.memory.function, moved_value(self.memory.function, known.op))))
    }

    /// The loaded value, from an access that dominates the load.
    fn forwarded(&mut self, load: AvailableAccess, place: &ByteSpan) -> Option<Value> {
        let (source, value) = self.dominating(load.earlier, load.block)?;
        let (from, to) =
            (self.memory.function.ty(value), self.memory.function.ty(self.memory.function.result(load.op)));
        let conversion = if from == to { None } else { Some(conversion(from, to)?) };
        let since = self.memory.ssa.after(source.op);
        if !(self.memory.is_unchanged(load.op, place, since, QueryPoint::AtLoad) && self.keep(value, source, load)) {
            return None;
        }
        let Some(operator) = conversion else { return Some(value) };
        let function = &mut *self.memory.function;
        let converted = function.new_value(to);
        let op = function.new_op(Opcode::Compute(operator), &[converted.into()], &[value.into()]);
        function[op].line = function[load.op].line;
        self.memory.before.push((load.op, op));
        self.memory.nest.set_home(op, load.block);
        Some(converted)
    }

    /// Finds a register to keep a value in from one access to another, if that is better than loading it again.
    fn keep(&mut self, value: Value, source: AvailableAccess, load: AvailableAccess) -> bool {
        if self.memory.function.as_constant(value).is_some() || self.is_used_later(value) {
            return true;
        }
        let (ty, nest) = (self.memory.function.ty(value), &self.memory.nest);
        let registers = budget_for(self.memory.target.isa(), ty);
        let entered: SmallVec<[Loop; 4]> =
            nest.around(load.block).take_while(|&id| !nest.loops.contains(id, source.block)).collect();
        let crosses_call = load.depth.calls > source.depth.calls;
        let fits = load.depth.ops - source.depth.ops <= REACH * registers.all as u32
            && (!crosses_call || self.kept_across_calls < registers.preserved / 4)
            && entered.iter().all(|&id| self.memory.has_room(id, ty));
        if fits {
            entered.iter().for_each(|&id| self.memory.nest.give_register(id));
            self.kept_across_calls += usize::from(crosses_call);
        }
        fits
    }

    fn is_used_later(&mut self, value: Value) -> bool {
        let function = &*self.memory.function;
        let last_uses = self.last_uses.get_or_insert_with(|| {
            let mut last_uses = side_table(function.value_count());
            for (op, position) in function.all_ops().zip(0..) {
                function.source_values(op).for_each(|source| last_uses[source] = position);
            }
            last_uses
        });
        last_uses[value] > self.position
    }

    /// The loaded value, as a φ-function of what each way into the join before the load has accessed.
    fn joined(&mut self, load: AvailableAccess, place: &ByteSpan) -> Option<Value> {
        let (function, loops) = (&*self.memory.function, &self.memory.nest.loops);
        let only_way =
            |&block: &Block| Some(&function[block].predecessors).filter(|all| all.len() == 1).map(|all| all[0]);
        let join = std::iter::successors(Some(load.block), only_way).take(FURTHEST_JOIN).last()?;
        let (ways, around) = (&function[join].predecessors, loops.around(load.block));
        if !(2..=MOST_TRIED).contains(&ways.len()) || loops.headed_by(join).is_some() || loops.around(join) != around {
            return None;
        }
        let is_of_join =
            |op: &Op| function[*op].opcode == Opcode::Phi && function.phis(join).iter().take(64).any(|phi| phi == op);
        let chosen_base = match place.address.base {
            AddressBase::Value(base) => function.definition(base).filter(is_of_join),
            _ => None,
        };
        let (ty, start) = (function.ty(function.result(load.op)), self.depths[join].0);
        let (mut found, mut longest) = (SmallVec::<[(Block, Op, Value, ByteSpan); 2]>::new(), 0);
        for (index, &way) in ways.iter().enumerate() {
            let (address, latest) = match chosen_base {
                Some(phi) => {
                    let address = Address::of(function, function.source(phi, index), place.address.offset);
                    (address, self.latest.get(&address).copied())
                }
                None => (place.address, load.earlier),
            };
            let (source, value) = self.dominating(latest, way).filter(|&(_, value)| function.ty(value) == ty)?;
            if function.as_constant(value).is_none() {
                let end = self.depths[way].1;
                let is_in_loop = around.is_none_or(|id| loops.contains(id, source.block));
                // The way of a cycle with several entries may be still to come.
                let distance = end.ops.checked_sub(source.depth.ops).filter(|_| end.calls == source.depth.calls);
                longest = longest.max(distance.filter(|_| is_in_loop)?);
            }
            found.push((way, source.op, value, ByteSpan { address, ..*place }));
        }
        let memory = &mut *self.memory;
        let reach = REACH * budget_for(memory.target.isa(), ty).all as u32;
        let holds = load.depth.calls == start.calls
            && longest + (load.depth.ops - start.ops) <= reach
            && found.iter().all(|&(_, source, ..)| source != load.op)
            && memory.is_unchanged(load.op, place, memory.ssa.after_phis(join), QueryPoint::AtLoad)
            && found.iter().all(|(way, source, _, place)| {
                memory.is_unchanged(load.op, place, memory.ssa.after(*source), QueryPoint::EndOf(*way))
            });
        holds.then(|| {
            let sources: SmallVec<[Operand; 2]> = found.iter().map(|&(_, _, value, _)| value.into()).collect();
            let value = memory.function.new_value(ty);
            let phi = memory.function.new_op(Opcode::Phi, &[value.into()], &sources);
            memory.phis.push((join, phi));
            memory.nest.set_home(phi, join);
            value
        })
    }
}

/// What makes of a stored value the one that a load of another type finds at its address. The narrow value is a value
/// of its own type, so what extends it afterwards still does.
fn conversion(from: Type, to: Type) -> Option<Operator> {
    let fills_bytes = |ty: Type| ty.is_int() && ty.bits() == 8 * ty.bytes();
    match (from, to) {
        (Type::F32, Type::I32) | (Type::I32, Type::F32) | (Type::F64, Type::I64) | (Type::I64, Type::F64) => {
            Some(Operator::Bitcast)
        }
        _ => (fills_bytes(from) && fills_bytes(to) && to.bits() < from.bits()).then_some(Operator::Truncate),
    }
}
