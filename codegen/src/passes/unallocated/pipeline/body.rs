//! A loop's body as a flow of values, without the names that leaving SSA form gave them.
//!
//! Each source becomes a *read*: which definition, from how many iterations ago. That drops every dependence that only
//! the reuse of a name caused. Definitions that ties force into one register form a *web*.

use crate::Target;
use crate::ir::{Function, Op, Opcode, Operand, Value};
use crate::machine::{Behaviour, base_and_offset};
use fascine_isa::{Input, Instruction, Naming};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// An offset is relaxed if its short field has room for this many steps either way.
const STEPS_OF_ROOM: i64 = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Read {
    pub node: usize,
    pub output: usize,
    pub distance: i32,
}

/// A definition's place in its web: in iteration `n` it writes the web's instance `n - lag`.
#[derive(Clone, Copy)]
pub(super) struct WebMember {
    pub web: usize,
    pub lag: i32,
}

#[derive(Clone, Copy)]
pub(super) struct Web {
    pub value: Value,
    /// The definition that starts each instance. Without one, the ties go round the loop, and there is one register.
    pub root: Option<(usize, usize)>,
    pub has_ties: bool,
}

#[derive(Clone)]
pub(super) struct BodyNode<'a> {
    pub op: Op,
    /// Where it is in the block.
    pub position: usize,
    pub row: &'a Instruction,
    /// For each source that the loop defines.
    pub reads: SmallVec<[Option<Read>; 4]>,
    /// For each result that is a value.
    pub members: SmallVec<[Option<WebMember>; 2]>,
    /// The output that is an induction variable, and its step.
    pub step: Option<(usize, i64)>,
    /// A base and its offset. The base is an induction variable, any instance of which will do if the offset makes up
    /// the difference.
    pub relaxed: Option<[usize; 2]>,
    /// Whether it may run for an iteration that turns out not to exist.
    pub can_run_ahead: bool,
}

#[derive(Clone)]
pub(super) struct LoopBody<'a> {
    /// In their old order. The last is the branch that closes the loop.
    pub nodes: Vec<BodyNode<'a>>,
    pub webs: Vec<Web>,
    /// What the first iteration finds for reads that reach back before it.
    pub initial: Vec<(Read, Value)>,
    /// What is needed after the last iteration.
    pub live_out: Vec<(Read, Value)>,
    /// The counter that the closing branch takes one from, if it does. Nothing else names it.
    pub counter: Option<Value>,
}

impl<'a> LoopBody<'a> {
    /// With `renames_moves`, the readers of a copy read its source instead, and the copy goes.
    pub fn of(
        function: &Function,
        target: &'a Target,
        ops: &[Op],
        live_out: &[Value],
        counter: Option<Value>,
        renames_moves: bool,
    ) -> LoopBody<'a> {
        let mut body =
            LoopBody { nodes: Vec::new(), webs: Vec::new(), initial: Vec::new(), live_out: Vec::new(), counter };
        body.find_reads(function, target, ops, live_out);
        if renames_moves {
            body.rename_moves(function);
        }
        body.find_webs(function);
        body.relax_inductions(function, target);
        body.pin_tied_results();
        body
    }

    pub fn exit(&self) -> usize {
        self.nodes.len() - 1
    }

    pub fn member(&self, read: Read) -> WebMember {
        self.nodes[read.node].members[read.output].expect("only values are read")
    }

    /// The step of the induction variable that a read names, if any other instance can stand in for it.
    pub fn step_of(&self, read: Read) -> Option<i64> {
        let step = self.nodes[read.node].step.filter(|&(output, _)| output == read.output && read.distance <= 1);
        step.map(|(_, step)| step)
    }

    /// The sources of a node that must get exactly the instance that they name.
    pub fn strict_reads(&self, node: usize) -> impl Iterator<Item = (usize, Read)> {
        let node = &self.nodes[node];
        let reads = node.reads.iter().enumerate().filter_map(|(index, read)| Some((index, (*read)?)));
        reads.filter(|&(index, _)| node.relaxed.is_none_or(|[base, _]| base != index))
    }

    /// The same for what is needed after the loop.
    pub fn strict_live_out(&self) -> impl Iterator<Item = Read> {
        self.live_out.iter().map(|&(read, _)| read).filter(|&read| self.step_of(read).is_none())
    }

    /// Each output that overwrites a source, and what it overwrites.
    pub fn ties(&self, node: usize) -> impl Iterator<Item = (usize, Read)> {
        let node = &self.nodes[node];
        node.row.outputs.iter().enumerate().filter_map(|(index, output)| match output.naming {
            Naming::SameAs(input) => Some((index, node.reads[usize::from(input)]?)),
            _ => None,
        })
    }

    fn find_reads(&mut self, function: &Function, target: &'a Target, ops: &[Op], live_out: &[Value]) {
        let counter = self.counter;
        let definitions = |node: usize| {
            let results = function.results(ops[node]).iter().enumerate();
            let values = results.filter_map(|(output, result)| Some((output, result.value()?)));
            values.filter(move |&(_, value)| Some(value) != counter)
        };
        let mut latest = FxHashMap::default();
        for node in 0..ops.len() {
            latest.extend(definitions(node).map(|(output, value)| (value, Read { node, output, distance: 1 })));
        }
        for (node, &op) in ops.iter().enumerate() {
            let mut reads = SmallVec::new();
            for source in function.sources(op) {
                let read = source.value().and_then(|value| Some((*latest.get(&value)?, value)));
                self.initial.extend(read.filter(|read| read.0.distance > 0 && !self.initial.contains(read)));
                reads.push(read.map(|(read, _)| read));
            }
            latest.extend(definitions(node).map(|(output, value)| (value, Read { node, output, distance: 0 })));
            let row = super::row_of(function, target, op);
            let can_run_ahead = match target.behaviour(function, op) {
                Behaviour::Pure => true,
                Behaviour::Load if function[op].access.is_ordered() => false,
                Behaviour::Load => row.dismissible_form.is_some() || !super::can_fault(function, target, op),
                _ => false,
            };
            let members = function.results(op).iter().map(|_| None).collect();
            self.nodes.push(BodyNode {
                op,
                position: node,
                row,
                reads,
                members,
                step: None,
                relaxed: None,
                can_run_ahead,
            });
        }
        self.live_out.extend(live_out.iter().filter_map(|&value| Some((*latest.get(&value)?, value))));
    }

    fn for_each_read(&mut self, visit: impl FnMut(&mut Read)) {
        let sources = self.nodes.iter_mut().flat_map(|node| node.reads.iter_mut().flatten());
        sources.chain(self.initial.iter_mut().chain(&mut self.live_out).map(|(read, _)| read)).for_each(visit);
    }

    /// Move renaming. A copy stays if a tie
    /// overwrites either of its sides, or if two values would both have to be one instance from before the loop.
    fn rename_moves(&mut self, function: &Function) {
        for copy in (0..self.nodes.len()).rev() {
            let (Opcode::Copy, &[Some(source)]) = (function[self.nodes[copy].op].opcode, &self.nodes[copy].reads[..])
            else {
                continue;
            };
            let renamed = |read: Read| Read { distance: read.distance + source.distance, ..source };
            let is_overwritten =
                |read: Read| read.node == copy || (read.node, read.output) == (source.node, source.output);
            let is_taken = |read: Read| self.initial.iter().any(|&(known, _)| known == read);
            if source.node == copy
                || (0..self.nodes.len()).flat_map(|node| self.ties(node)).any(|(_, read)| is_overwritten(read))
                || self.initial.iter().any(|&(read, _)| read.node == copy && is_taken(renamed(read)))
            {
                continue;
            }
            self.nodes.remove(copy);
            self.for_each_read(|read| {
                *read = if read.node == copy { renamed(*read) } else { *read };
                read.node -= usize::from(read.node > copy);
            });
        }
        let sources = self.nodes.iter().flat_map(|node| node.reads.iter().flatten());
        let reads: Vec<Read> = sources.chain(self.live_out.iter().map(|(read, _)| read)).copied().collect();
        self.initial.retain(|(first, _)| {
            reads
                .iter()
                .any(|read| (read.node, read.output) == (first.node, first.output) && read.distance >= first.distance)
        });
    }

    fn find_webs(&mut self, function: &Function) {
        let mut overwriter = FxHashMap::default();
        for node in 0..self.nodes.len() {
            let ties = self.ties(node);
            overwriter.extend(ties.map(|(output, read)| ((read.node, read.output), (node, output, read.distance))));
        }
        // What is left once all chains have been followed from their roots goes round in a circle.
        for wants_root in [true, false] {
            for node in 0..self.nodes.len() {
                for (output, result) in function.results(self.nodes[node].op).iter().enumerate() {
                    let Some(value) = result.value().filter(|&value| Some(value) != self.counter) else { continue };
                    let is_root = self.ties(node).all(|(tied, _)| tied != output);
                    if is_root != wants_root || self.nodes[node].members[output].is_some() {
                        continue;
                    }
                    let (web, has_ties) = (self.webs.len(), overwriter.contains_key(&(node, output)));
                    self.webs.push(Web { value, root: is_root.then_some((node, output)), has_ties });
                    let mut next = Some((node, output, 0));
                    while let Some((node, output, lag)) =
                        next.filter(|next| self.nodes[next.0].members[next.1].is_none())
                    {
                        self.nodes[node].members[output] = Some(WebMember { web, lag });
                        next = overwriter.get(&(node, output)).map(|&(node, output, more)| (node, output, lag + more));
                    }
                }
            }
        }
    }

    /// Inductive relaxation: finds the induction variables, and the offsets that can make up for their steps.
    fn relax_inductions(&mut self, function: &Function, target: &Target) {
        let number =
            |op, index| if let Operand::Imm(number) = function.sources(op)[index] { Some(number) } else { None };
        for (index, node) in self.nodes.iter_mut().enumerate() {
            node.step = node.row.outputs.iter().enumerate().find_map(|(output, result)| {
                let [base, offset] = base_and_offset(node.row, &result.value)?;
                let steps_itself = node.reads[base] == Some(Read { node: index, output, distance: 1 });
                let is_suited = result.value.ty() == target.isa().abi.pointer && node.row.latency_of(output) == 1;
                Some((output, number(node.op, offset).filter(|_| steps_itself && is_suited)?))
            });
        }
        for index in 0..self.nodes.len() {
            let node = &self.nodes[index];
            let Opcode::Machine(row) = function[node.op].opcode else { continue };
            let sum = match (target.facts(row).memory, &node.row.outputs[..]) {
                (Some(memory), _) => memory.base_and_offset,
                (None, [output]) if node.step.is_none() => base_and_offset(node.row, &output.value),
                _ => None,
            };
            self.nodes[index].relaxed = sum.filter(|&[base, offset]| {
                let step = node.reads[base].and_then(|read| self.step_of(read));
                let (Some(step), Some(number), Input::Immediate(field)) =
                    (step, number(node.op, offset), node.row.inputs[offset])
                else {
                    return false;
                };
                node.row.tied_output(base).is_none()
                    && field.extendable
                    && [-STEPS_OF_ROOM, STEPS_OF_ROOM].iter().all(|steps| field.fits_short(number + steps * step))
            });
        }
    }

    /// A tie destroys the instance before its own, which must not happen to the one that leaves the loop.
    fn pin_tied_results(&mut self) {
        let leaving: Vec<usize> = self.strict_live_out().map(|read| self.member(read).web).collect();
        for node in &mut self.nodes {
            let pins = |member: &WebMember| self.webs[member.web].has_ties && leaving.contains(&member.web);
            node.can_run_ahead &= !node.members.iter().flatten().any(pins);
        }
    }
}
