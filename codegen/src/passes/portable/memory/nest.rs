//! What the clients need to know of a function's loops, and the operations that they put on the edges of loops.

use super::AccessRewriter;
use super::registers::{budget_for, may_call};
use crate::analysis::memory::{ByteSpan, current};
use crate::analysis::{Dominators, Loop, Loops, has_cycle};
use crate::ir::{Access, Block, Function, Op, Opcode, Operand, Value};
use cranelift_entity::SecondaryMap;
use cranelift_entity::packed_option::PackedOption;
use fascine_isa::Type;
use smallvec::SmallVec;
use std::rc::Rc;

/// Larger loops are left alone. That also bounds how many loops around it look at an operation.
const MOST_BLOCKS: usize = 64;
const MOST_OPERATIONS: usize = 4000;
/// How many operations of a loop are repeated outside it for one address.
const LONGEST_ADDRESS: usize = 12;

pub(super) type FlowEdge = (Block, Block);

pub(super) struct Nest {
    pub loops: Loops,
    /// The block of each operation. One that is put on the edge into a loop counts as in the block before.
    homes: SecondaryMap<Op, PackedOption<Block>>,
    /// Each loop is studied when it is first asked about.
    bodies: SecondaryMap<Loop, Option<Option<Rc<SingleEntryLoop>>>>,
    /// How many more values each loop must now keep in registers.
    given: SecondaryMap<Loop, usize>,
    entering: Vec<(FlowEdge, Op)>,
    leaving: Vec<(FlowEdge, Op)>,
}

/// A loop with one way in.
pub(super) struct SingleEntryLoop {
    pub entry: FlowEdge,
    pub exits: Vec<FlowEdge>,
    latches: Vec<Block>,
    /// The operations that touch memory, in order.
    pub accesses: Vec<(Block, Op)>,
    /// Those that are sure to run once the loop is entered, sorted.
    certain: Vec<Op>,
    /// How many values live all round the loop.
    held: usize,
    has_call: bool,
}

impl Nest {
    pub fn of(function: &Function, dominators: &Dominators) -> Nest {
        let loops = if has_cycle(function) { Loops::of(function, dominators) } else { Loops::default() };
        let mut homes = SecondaryMap::<Op, PackedOption<Block>>::new();
        if !loops.all.is_empty() {
            homes.resize(function.op_count());
            for &block in function.layout.iter().filter(|&&block| loops.around(block).is_some()) {
                function[block].ops.iter().for_each(|&op| homes[op] = block.into());
            }
        }
        let (bodies, given, entering, leaving) = Default::default();
        Nest { loops, homes, bodies, given, entering, leaving }
    }

    pub fn set_home(&mut self, op: Op, block: Block) {
        self.homes[op] = block.into();
    }

    /// The operation that defines a value, if it is in a loop.
    fn definition_in(&self, function: &Function, id: Loop, value: Value) -> Option<Op> {
        let is_inside = |&op: &Op| self.homes[op].expand().is_some_and(|home| self.loops.contains(id, home));
        function.definition(current(function, value)).filter(is_inside)
    }

    /// The loops around a block, from the inside.
    pub fn around(&self, block: Block) -> impl Iterator<Item = Loop> {
        std::iter::successors(self.loops.around(block), |&id| self.loops.all[id].parent).take(MOST_BLOCKS + 1)
    }

    pub fn give_register(&mut self, id: Loop) {
        self.given[id] += 1;
    }

    pub fn put_on_entry(&mut self, edge: FlowEdge, ops: &[Op]) {
        ops.iter().for_each(|&op| self.set_home(op, edge.0));
        self.entering.extend(ops.iter().map(|&op| (edge, op)));
    }

    pub fn put_on_exit(&mut self, edge: FlowEdge, ops: &[Op]) {
        self.leaving.extend(ops.iter().map(|&op| (edge, op)));
    }

    /// An edge from one loop straight into another ends the first before it starts the second.
    pub fn fill_edges(&mut self, function: &mut Function) {
        let blocks = function.blocks.len();
        self.leaving.append(&mut self.entering);
        self.leaving.sort_by_key(|&(edge, _)| edge);
        for from_one in self.leaving.chunk_by(|a, b| a.0.0 == b.0.0) {
            let (from, groups) = (from_one[0].0.0, || from_one.chunk_by(|a, b| a.0 == b.0));
            let is_branch = function[from].successors.len() > 1;
            let is_critical = |function: &Function, to: Block| is_branch && function[to].predecessors.len() > 1;
            let critical: Vec<Block> =
                groups().map(|group| group[0].0.1).filter(|&to| is_critical(function, to)).collect();
            let mut middles = function.split_edges(from, critical).into_iter();
            for group in groups() {
                let to = group[0].0.1;
                let (block, position) = match is_branch {
                    false => (from, function[from].ops.len() - 1),
                    true if is_critical(function, to) => (middles.next().expect("the edge was split"), 0),
                    true => (to, function.phis(to).len()),
                };
                function[block].ops.splice(position..position, group.iter().map(|&(_, op)| op));
            }
        }
        if function.blocks.len() > blocks {
            function.order_blocks();
        }
    }
}

impl AccessRewriter<'_> {
    /// `None` for a loop that is left alone.
    pub(super) fn body(&mut self, id: Loop) -> Option<Rc<SingleEntryLoop>> {
        if self.nest.bodies[id].is_none() {
            self.nest.bodies[id] = Some(self.study(id).map(Rc::new));
        }
        self.nest.bodies[id].clone().flatten()
    }

    fn study(&self, id: Loop) -> Option<SingleEntryLoop> {
        let (function, loops) = (&*self.function, &self.nest.loops);
        let (header, blocks) = (loops.all[id].header, &loops.order[loops.all[id].span.clone()]);
        let size = |&block: &Block| function[block].ops.len() + function[block].successors.len();
        if blocks.len() > MOST_BLOCKS || blocks.iter().map(size).sum::<usize>() > MOST_OPERATIONS {
            return None;
        }
        let (latches, entries): (Vec<Block>, Vec<Block>) =
            function[header].predecessors.iter().partition(|&&from| loops.contains(id, from));
        let (&[before], false) = (&entries[..], self.target.has_rigid_edges(function, *entries.first()?)) else {
            return None;
        };
        let (exits, accesses, certain, held, has_call) = Default::default();
        let mut body = SingleEntryLoop { entry: (before, header), exits, latches, accesses, certain, held, has_call };
        // A block is sure to run if no edge before it leaves, goes back, or leads past it.
        let (mut invariants, mut may_stop, mut furthest) = (Vec::new(), false, 0);
        for &block in blocks {
            for &op in &function[block].ops {
                let is_call = may_call(function, self.target, op);
                body.has_call |= is_call;
                may_stop |= is_call || function[op].access.is_ordered();
                if !self.ssa.regions.effects(op).touched().is_empty() {
                    body.accesses.push((block, op));
                    body.certain.extend((!may_stop && furthest <= loops.position(block)).then_some(op));
                }
                if function[op].opcode == Opcode::Phi {
                    body.held += usize::from(loops.headed_by(block).is_some());
                    continue;
                }
                invariants.extend(function.source_values(op).map(|value| current(function, value)).filter(|&value| {
                    function.as_constant(value).is_none() && self.nest.definition_in(function, id, value).is_none()
                }));
            }
            for &to in &function[block].successors {
                may_stop |= !loops.contains(id, to) || loops.position(to) <= loops.position(block);
                furthest = furthest.max(loops.position(to));
                body.exits.extend((!loops.contains(id, to)).then_some((block, to)));
            }
        }
        invariants.sort_unstable();
        invariants.dedup();
        body.held += invariants.len();
        body.certain.sort_unstable();
        body.exits.sort_unstable();
        body.exits.dedup();
        Some(body)
    }

    pub(super) fn has_room(&mut self, id: Loop, ty: Type) -> bool {
        let (registers, given) = (budget_for(self.target.isa(), ty), self.nest.given[id]);
        let room = |body: &SingleEntryLoop| if body.has_call { registers.preserved } else { registers.usable() };
        self.body(id).is_some_and(|body| given < registers.for_one_pass() && body.held + given < room(&body))
    }

    /// Whether a load before a loop, of the place of an access in it, is safe and likely to be needed.
    pub(super) fn can_load_early(&self, body: &SingleEntryLoop, (block, op): (Block, Op), place: &ByteSpan) -> bool {
        let is_aligned = place.address.offset.trailing_zeros() >= self.function[op].access.align_log2.into();
        body.certain.binary_search(&op).is_ok()
            || (is_aligned
                && place.is_always_there(self.function, self.symbols)
                && body.latches.iter().all(|&latch| self.dominators.dominates(block, latch)))
    }

    /// The operations of a loop that compute an address, sources first, if it is the same in every iteration.
    pub(super) fn invariant_chain(&self, id: Loop, address: Value) -> Option<SmallVec<[Op; 4]>> {
        let inside = |value: Value| self.nest.definition_in(self.function, id, value);
        let mut chain = SmallVec::<[Op; 4]>::from_iter(inside(address));
        let mut next = 0;
        while let Some(&op) = chain.get(next) {
            let is_pure = matches!(self.function[op].opcode, Opcode::Compute(operator) if !operator.can_trap());
            if !is_pure || chain.len() > LONGEST_ADDRESS {
                return None;
            }
            chain.extend(self.function.source_values(op).filter_map(inside));
            next += 1;
        }
        chain.reverse();
        Some(chain)
    }

    /// Copies of such a chain, and the address that they give.
    pub(super) fn recompute(&mut self, chain: &[Op], address: Value) -> (Vec<Op>, Value) {
        let (function, mut copies) = (&mut *self.function, Vec::new());
        let renamed = |function: &Function, copies: &[Op], value: Value| {
            let definition = function.definition(current(function, value));
            let mut pairs = chain.iter().zip(copies);
            pairs.find(|(old, _)| Some(**old) == definition).map_or(value, |(_, &copy)| function.result(copy))
        };
        for &op in chain {
            let result = function.new_value(function.ty(function.result(op)));
            let copy = function.duplicate(op, &[result.into()]);
            for index in 0..function.sources(copy).len() {
                function.sources_mut(copy)[index] = renamed(function, &copies, function.source(copy, index)).into();
            }
            copies.push(copy);
        }
        let address = renamed(function, &copies, address);
        (copies, address)
    }

    /// A new load or store, at the source line of another operation.
    pub(super) fn new_access(&mut self, like: Op, access: Access, opcode: Opcode, address: Value, value: Value) -> Op {
        let operands = [Operand::from(address), value.into()];
        let op = match opcode {
            Opcode::Load => self.function.new_op(opcode, &operands[1..], &operands[..1]),
            _ => self.function.new_op(opcode, &[], &operands),
        };
        (self.function[op].access, self.function[op].line) = (access, self.function[like].line);
        op
    }
}
