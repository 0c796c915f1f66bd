//! Copies of a loop: a second version behind a test, or a second loop that finishes the iterations.
//!
//! Needs SSA form, portable or machine, and a loop that only its latch leaves. The caller ends with
//! [`Function::order_blocks`], and dead code removal drops the φ-functions that nothing reads.

use super::phi_of;
use crate::Target;
use crate::analysis::Induction;
use crate::edit::emitter::Emitter;
use crate::ir::{Block, Function, Op, Opcode, Operand, Value};
use fascine_isa::{Condition, Operator};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// For each value of an original, that of its copy.
#[derive(Default)]
pub(crate) struct Renaming(pub FxHashMap<Value, Value>);

impl Renaming {
    pub fn of(&self, value: Value) -> Value {
        self.0.get(&value).copied().unwrap_or(value)
    }

    pub fn rename_sources(&self, function: &mut Function, op: Op) {
        function.sources_mut(op).iter_mut().filter_map(Operand::value_mut).for_each(|value| *value = self.of(*value));
    }

    /// An operation like `op`, in no block, with new results and the same sources.
    pub fn copy(&mut self, function: &mut Function, op: Op) -> Op {
        let copy = function.duplicate(op, &SmallVec::<[Operand; 2]>::from_slice(function.results(op)));
        self.rename_results(function, copy, |_| true);
        // Making the copy put it on record as the definition of the original's results.
        (0..function.results(op).len()).for_each(|index| function.set_result(op, index, function.results(op)[index]));
        copy
    }

    fn rename_results(&mut self, function: &mut Function, op: Op, wanted: impl Fn(Value) -> bool) {
        for index in 0..function.results(op).len() {
            let mut result = function.results(op)[index];
            if let Some(value) = result.value_mut().filter(|value| wanted(**value)) {
                let new = function.new_value(function.ty(*value));
                self.0.insert(std::mem::replace(value, new), new);
                function.set_result(op, index, result);
            }
        }
    }
}

/// A loop between two blocks of its own, each of which ends in a jump. Values leave it only through the φ-functions of
/// `exit`.
#[derive(Clone)]
pub(crate) struct ClosedLoop {
    pub preheader: Block,
    /// The header first and the latch last.
    pub blocks: Vec<Block>,
    pub exit: Block,
}

impl ClosedLoop {
    /// Whether [`ClosedLoop::of`] can take a loop.
    pub fn fits(function: &Function, target: &Target, induction: &Induction) -> bool {
        // Copies of a loop get new terminators, which would lose what the old ones define.
        let is_plain = |&block: &Block| {
            function[block].table.is_none()
                && !target.has_rigid_edges(function, block)
                && function.results(function.terminator(block)).is_empty()
        };
        let labelled = |&(_, block): &(_, Option<Block>)| block.is_some_and(|block| induction.blocks.contains(&block));
        induction.exit(function).is_some()
            && induction.blocks.last() == Some(&induction.latch)
            && !induction.has_side_exits(function)
            && induction.blocks.iter().chain([&induction.entry]).all(is_plain)
            && !function.labels.iter().any(labelled)
            && !induction.ops(function).any(|op| target.is_call(function, op))
    }

    /// Gives a loop that fits its preheader and its exit. Its operations stay, but their results get new names: the old
    /// ones now name the exit's φ-functions, so that no use outside need be found. Sums from before the loop stay valid.
    pub fn of(function: &mut Function, induction: &Induction) -> (ClosedLoop, Renaming) {
        let after = induction.exit(function).expect("the loop fits");
        let preheader = function.split_edge(induction.entry, induction.header);
        let shape = ClosedLoop {
            preheader,
            blocks: induction.blocks.clone(),
            exit: function.split_edge(induction.latch, after),
        };
        let (mut renaming, mut phis) = (Renaming::default(), Vec::new());
        for op in induction
            .unavoidable_blocks(function)
            .into_iter()
            .flat_map(|block| function[block].ops.clone())
            .collect::<Vec<_>>()
        {
            let results: SmallVec<[Value; 2]> = function.result_values(op).collect();
            renaming.rename_results(function, op, |_| true);
            phis.extend(
                results.into_iter().map(|old| function.new_op(Opcode::Phi, &[old.into()], &[renaming.of(old).into()])),
            );
        }
        function[shape.exit].ops.splice(0..0, phis);
        shape.ops(function).into_iter().for_each(|op| renaming.rename_sources(function, op));
        (shape, renaming)
    }

    pub fn header(&self) -> Block {
        self.blocks[0]
    }

    pub fn latch(&self) -> Block {
        self.blocks[self.blocks.len() - 1]
    }

    pub fn ops(&self, function: &Function) -> Vec<Op> {
        self.blocks.iter().flat_map(|&block| &function[block].ops).copied().collect()
    }

    /// Where the value on entry, and that for the next iteration, are among the sources of the header's φ-functions.
    pub fn edges(&self, function: &Function) -> [usize; 2] {
        [self.preheader, self.latch()].map(|from| function.predecessor_index(self.header(), from))
    }

    /// Makes a copy that runs in this loop's place unless `condition`, an `i1` of the preheader, is set.
    pub fn version(&mut self, function: &mut Function, target: &Target, condition: Value) -> ClosedLoop {
        let test = self.preheader;
        self.preheader = function.split_edge(test, self.header());
        let copy = self.twin(function);
        Emitter::new(function, target, test).branch(condition, self.preheader, copy.preheader);
        function[copy.preheader].predecessors.push(test);
        copy
    }

    /// Makes a copy that carries on where this loop stops, if `some_left` is set. Unless `some_here` is set, it does all
    /// the work. Both are `i1`s of the preheader; without the first, this loop always runs. The caller then has this loop
    /// stop early.
    pub fn add_remainder(
        &mut self,
        function: &mut Function,
        target: &Target,
        some_here: Option<Value>,
        some_left: Value,
    ) -> ClosedLoop {
        let rest = match some_here {
            Some(condition) => self.version(function, target, condition),
            None => self.twin(function),
        };
        let (join, [first, next]) = (function[self.exit].successors[0], self.edges(function));
        Emitter::new(function, target, self.exit).branch(some_left, rest.preheader, join);
        function[rest.preheader].predecessors.push(self.exit);
        for index in 0..function.phis(self.header()).len() {
            let [own, other] = [self.header(), rest.header()].map(|header| function[header].ops[index]);
            let reached = add_phi(function, self.exit, &[function.source(own, next)]);
            let sources = [function.source(own, first), reached];
            let start = add_phi(function, rest.preheader, &sources[some_here.is_none().into()..]);
            // A machine constant may have the type of a float with the same bits.
            function.retype(start, function.ty(reached));
            function.sources_mut(other)[first] = start.into();
        }
        for header in [self.header(), rest.header()] {
            function[header].hints = function[header].hints.requests();
        }
        rest
    }

    /// Ends the loop by a new counter, after `trips` iterations. That is a value from before the loop.
    pub fn stop_after(&self, function: &mut Function, target: &Target, trips: Value) {
        let (counter, [_, back]) = (add_phi(function, self.header(), &[trips; 2]), self.edges(function));
        let mut end = Emitter::new(function, target, self.latch());
        let left = end.with(Operator::Add, counter, -1);
        let again = end.compare_with(Condition::Ne, left, 0);
        end.branch(again, self.header(), self.exit);
        let phi = phi_of(function, counter);
        function.sources_mut(phi)[back] = left.into();
    }

    /// A copy whose preheader has no predecessor yet, and whose exit joins this loop's in a new block.
    fn twin(&mut self, function: &mut Function) -> ClosedLoop {
        let join = self.exit;
        self.exit = function.split_edge(self.latch(), join);
        for phi in function.phis(join).to_vec() {
            function.sources_mut(phi)[0] = add_phi(function, self.exit, &[function.source(phi, 0)]).into();
        }
        let originals: Vec<Block> = self.blocks.iter().copied().chain([self.exit]).collect();
        let mut places: FxHashMap<Block, Block> =
            originals.iter().map(|&block| (block, function.new_block())).collect();
        let (preheader, jump) = (function.new_block(), function.new_op(Opcode::Jump, &[], &[]));
        function[preheader].ops.push(jump);
        function[preheader].successors.push(places[&self.header()]);
        places.insert(self.preheader, preheader);
        let mut renaming = Renaming::default();
        for block in &originals {
            let mut data = function[*block].clone();
            data.ops.iter_mut().for_each(|op| *op = renaming.copy(function, *op));
            for neighbour in data.successors.iter_mut().chain(&mut data.predecessors) {
                *neighbour = places.get(neighbour).copied().unwrap_or(*neighbour);
            }
            function[places[block]] = data;
        }
        for block in &originals {
            function[places[block]].ops.clone().into_iter().for_each(|op| renaming.rename_sources(function, op));
        }
        function[join].predecessors.push(places[&self.exit]);
        for phi in function.phis(join).to_vec() {
            function.push_source(phi, renaming.of(function.source(phi, 0)).into());
        }
        ClosedLoop {
            preheader,
            blocks: self.blocks.iter().map(|block| places[block]).collect(),
            exit: places[&self.exit],
        }
    }
}

/// Puts copies of a one-block loop's body before it, until there are `copies` in all. `first` says what the φ-functions
/// stand for in the first. Gives what they stand for in the last, which is the original.
pub(crate) fn repeat_body(function: &mut Function, block: Block, copies: u32, first: Renaming) -> Renaming {
    let (ops, count) = (function[block].ops.clone(), function.phis(block).len());
    let ((phis, body), back) = (ops.split_at(count), function.predecessor_index(block, block));
    let (mut current, mut added) = (first, Vec::new());
    for _ in 1..copies {
        for &op in &body[..body.len() - 1] {
            let copy = current.copy(function, op);
            current.rename_sources(function, copy);
            added.push(copy);
        }
        current =
            Renaming(phis.iter().map(|&phi| (function.result(phi), current.of(function.source(phi, back)))).collect());
    }
    ops.iter().for_each(|&op| current.rename_sources(function, op));
    function[block].ops.splice(count..count, added);
    current
}

/// Adds a φ-function after those that a block has.
pub(crate) fn add_phi(function: &mut Function, block: Block, sources: &[Value]) -> Value {
    let result = function.new_value(function.ty(sources[0]));
    let sources: SmallVec<[Operand; 2]> = sources.iter().map(|&source| source.into()).collect();
    let (phi, position) = (function.new_op(Opcode::Phi, &[result.into()], &sources), function.phis(block).len());
    function[block].ops.insert(position, phi);
    result
}
