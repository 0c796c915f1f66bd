//! The expander: writes the prologue, the kernel and the epilogues of a plan. It decides nothing.
//!
//! *Pass* `k` runs stage `s` of iteration `k - s`, for each stage. The prologue is the passes in which some stage has no
//! iteration yet. Each pass from the closing branch's stage on ends one iteration's test, and where that can leave, an
//! epilogue finishes the iterations up to that one and forgets those that had run ahead. So every trip count is served,
//! and no copy of the old loop is kept. After Rau, Schlansker and Tirumalai, "Code Generation Schema for Modulo
//! Scheduled Loops" (1992).

use super::body::{LoopBody, Read};
use super::plan::{ModuloSchedule, Repeat, Trips};
use crate::Target;
use crate::edit::Emitter;
use crate::ir::{Block, EdgeWeights, Function, Op, Opcode, Operand, Value};
use fascine_isa::{Condition, Operator};
use fascine_regalloc::{Move, sequentialize};
use smallvec::SmallVec;

/// How often, in percent, a loop is taken to go on past a test outside its kernel.
const GOES_ON: u8 = 80;

/// `entry` ends in a jump to `header`, which is the whole loop.
pub(super) fn expand(
    function: &mut Function,
    target: &Target,
    [entry, header]: [Block; 2],
    body: &LoopBody,
    plan: &ModuloSchedule,
    trips: Trips,
) {
    let stays = usize::from(function[header].successors[0] != header);
    let exit = function[header].successors[1 - stays];
    function.remove_predecessor(exit, function.predecessor_index(exit, header));
    function[entry].successors.clear();
    let data = &mut function[header];
    (data.ops, data.successors, data.predecessors, data.weights) = Default::default();
    // The kernel does not run as often as the loop did.
    data.hints = data.hints.requests();
    let (names, late) = choose_names(function, body, plan);
    let (latest, block) = (vec![-1; body.nodes.len()], entry);
    let mut expander = Expander { function, target, body, plan, names, late, latest, block, exit, stays, uncounted: 0 };
    let first = plan.stages() - 1;
    for pass in 0..first {
        expander.pass(pass, i32::MAX, None);
        match i64::from(pass - expander.exit_stage() + 1) {
            ..=0 => {}
            done if done < trips.least => expander.uncounted += 1,
            _ => expander.test(pass, None, None),
        }
    }
    match plan.repeat {
        Repeat::Tested => expander.tested_kernel(header, first),
        Repeat::Counted => expander.counted_kernel(header, first, trips),
    }
}

/// The registers of each web, and the initial values that must wait for theirs to be free. A value from before the loop
/// stays where it is if it can.
fn choose_names(
    function: &mut Function,
    body: &LoopBody,
    plan: &ModuloSchedule,
) -> (Vec<Vec<Value>>, Vec<(Read, Value)>) {
    let mut names: Vec<Vec<Option<Value>>> = plan.names.iter().map(|&count| vec![None; count as usize]).collect();
    let mut late = body.initial.clone();
    late.sort_by_key(|&(read, _)| -(read.distance + body.member(read).lag));
    late.retain(|&(read, value)| {
        let member = body.member(read);
        let turn = (-read.distance - member.lag).rem_euclid(plan.names[member.web]);
        *names[member.web][turn as usize].get_or_insert(value) != value
    });
    let mut taken: Vec<Value> = body.initial.iter().map(|&(_, value)| value).collect();
    let mut named = Vec::new();
    for (web, names) in body.webs.iter().zip(names) {
        let mut unused = || {
            let value = if taken.contains(&web.value) { function.new_value(function.ty(web.value)) } else { web.value };
            taken.push(value);
            value
        };
        named.push(names.into_iter().map(|name| name.unwrap_or_else(&mut unused)).collect());
    }
    (named, late)
}

struct Expander<'a> {
    function: &'a mut Function,
    target: &'a Target,
    body: &'a LoopBody<'a>,
    plan: &'a ModuloSchedule,
    names: Vec<Vec<Value>>,
    /// The initial values that are not yet in their webs' registers, which still hold older ones.
    late: Vec<(Read, Value)>,
    /// For each node, the last iteration that it has run for.
    latest: Vec<i32>,
    /// The block that is being filled. It ends in a jump that has no successor yet.
    block: Block,
    exit: Block,
    /// Which successor of the closing branch stays in the loop.
    stays: usize,
    /// The tests that were left out, and so have not been taken off the counter.
    uncounted: i64,
}

impl Expander<'_> {
    fn exit_stage(&self) -> i32 {
        self.plan.stage(self.body.exit())
    }

    fn tested_kernel(&mut self, header: Block, first: i32) {
        self.settle_counter();
        self.go_to(header);
        let last_row = self.plan.times[self.body.exit()] % self.plan.ii;
        for copy in 0..self.plan.copies {
            // Only the last copy's branch is taken, so the others leave its lost cycles to the next block.
            let start = if copy == 0 { 0 } else { self.plan.ii - 1 - last_row };
            self.pass(first + copy, i32::MAX, Some(start));
            self.test(first + copy, (copy + 1 == self.plan.copies).then_some(header), Some(start + last_row));
        }
    }

    fn counted_kernel(&mut self, header: Block, first: i32, trips: Trips) {
        let (counter, copies) = (self.body.counter.expect("the loop is counted"), self.plan.copies);
        let passes = trips.least - i64::from(first - self.exit_stage());
        let is_known = trips.is_exact && passes >= copies.into();
        let after = self.new_block();
        let rounds = if is_known || copies == 1 {
            self.uncounted += if is_known { passes - passes / i64::from(copies) } else { 0 };
            self.settle_counter();
            counter
        } else {
            self.divide_counter(counter, after)
        };
        self.go_to(header);
        (0..copies).for_each(|copy| self.pass(first + copy, i32::MAX, Some(copy * self.plan.ii)));
        self.count_down(rounds, [header, after], Some(copies * self.plan.ii - 1));
        self.block = after;
        // After whole rounds every value is in the register that it had before them, so one ending serves for none too.
        let left_over = if is_known || copies == 1 { (passes % i64::from(copies)) as i32 } else { copies };
        let next = first + copies;
        for pass in next..next + left_over {
            self.pass(pass, i32::MAX, None);
            if !is_known && pass + 1 < next + left_over {
                self.test(pass, None, None);
            }
        }
        self.epilogue(next + left_over - 1);
    }

    /// Leaves from one to `copies` passes in the counter, and gives the rounds. Goes to `after` if there are none.
    fn divide_counter(&mut self, counter: Value, after: Block) -> Value {
        let (copies, uncounted) = (i64::from(self.plan.copies), std::mem::take(&mut self.uncounted));
        let mut emitter = Emitter::new(self.function, self.target, self.block);
        let all_but_one = emitter.with(Operator::Add, counter, -1 - uncounted);
        // A packet can hold the division and a jump on its result, but not a count-down as well.
        let is_tested = self.target.isa().pipeline.compare_jumps.is_some();
        let [rounds, rest] = [(Operator::DivU, !is_tested), (Operator::RemU, true)].map(|(operator, one_more)| {
            let part = emitter.with(operator, all_but_one, copies);
            emitter.with(Operator::Add, part, one_more.into())
        });
        let some = is_tested.then(|| emitter.compare_with(Condition::Ne, rounds, 0));
        self.copy(counter, rest);
        let next = self.new_block();
        match some {
            Some(some) => {
                Emitter::new(self.function, self.target, self.block).branch(some, next, after);
                self.end_block(self.function.terminator(self.block), [next, after], None);
            }
            None => self.count_down(rounds, [next, after], None),
        }
        self.block = next;
        rounds
    }

    fn settle_counter(&mut self) {
        if let (Some(counter), uncounted @ 1..) = (self.body.counter, std::mem::take(&mut self.uncounted)) {
            let left = self.add(counter, -uncounted);
            self.copy(counter, left);
        }
    }

    /// Ends the block with the closing branch, and writes the way out. Goes on in `next`, or in a new block.
    fn test(&mut self, pass: i32, next: Option<Block>, cycle: Option<i32>) {
        let (next, leaving) = (next.unwrap_or_else(|| self.new_block()), self.new_block());
        self.settle_counter();
        if let Some(counter) = self.body.counter {
            self.count_down(counter, [next, leaving], cycle);
        } else {
            let branch = self.instance(self.body.exit(), pass - self.exit_stage());
            self.end_block(branch, if self.stays == 0 { [next, leaving] } else { [leaving, next] }, cycle);
        }
        let (latest, late) = (self.latest.clone(), self.late.clone());
        self.block = leaving;
        self.epilogue(pass);
        (self.block, self.latest, self.late) = (next, latest, late);
    }

    fn epilogue(&mut self, after_pass: i32) {
        let last = after_pass - self.exit_stage();
        (after_pass + 1..last + self.plan.stages()).for_each(|pass| self.pass(pass, last, None));
        let mut moves = Vec::new();
        for &(read, to) in &self.body.live_out {
            let from = match self.body.step_of(read) {
                Some(_) => {
                    let (name, behind) = self.latest_instance(read, last);
                    self.add(name, behind)
                }
                None => self.name(read, last),
            };
            moves.extend((to != from).then_some(Move { to, from }));
        }
        let function = &mut *self.function;
        let moves = sequentialize(moves, |saved| function.new_value(function.ty(saved))).expect("results are distinct");
        moves.iter().for_each(|step| self.copy(step.to, step.from));
        self.function[self.block].successors.push(self.exit);
        self.function[self.exit].predecessors.push(self.block);
    }

    /// Writes a pass, without the closing branch and the iterations after `last`. In the kernel it has a first cycle.
    fn pass(&mut self, pass: i32, last: i32, start: Option<i32>) {
        for &node in self.plan.order.iter().filter(|&&node| node != self.body.exit()) {
            let iteration = pass - self.plan.stage(node);
            if (0..=last).contains(&iteration) {
                let op = self.instance(node, iteration);
                self.function.planned_cycles[op] =
                    start.map(|start| (start + self.plan.times[node] % self.plan.ii) as u16);
                self.function.note(|notes, _| notes.stages[op] = start.and(Some(self.plan.stage(node) as u32)));
                self.append(op);
                self.latest[node] = iteration;
            }
            let is_due = |&(read, _): &(Read, Value)| read.node == node && -read.distance == iteration;
            while let Some(index) = self.late.iter().position(is_due) {
                let (read, value) = self.late.remove(index);
                self.copy(self.name(read, 0), value);
            }
        }
    }

    fn instance(&mut self, index: usize, iteration: i32) -> Op {
        let node = &self.body.nodes[index];
        let mut results = SmallVec::<[Operand; 2]>::from(self.function.results(node.op));
        for (output, result) in results.iter_mut().enumerate().filter(|(_, result)| result.value().is_some()) {
            *result = self.name(Read { node: index, output, distance: 0 }, iteration).into();
        }
        let op = self.function.duplicate(node.op, &results);
        for (source, read) in self.body.strict_reads(index) {
            self.function.sources_mut(op)[source] = self.name(read, iteration).into();
        }
        if let Some([base, offset]) = node.relaxed
            && let (Some(read), Operand::Imm(number)) = (node.reads[base], self.function.sources(op)[offset])
        {
            let (name, behind) = self.latest_instance(read, iteration);
            let sources = self.function.sources_mut(op);
            (sources[base], sources[offset]) = (name.into(), Operand::Imm(number + behind));
        }
        if let Some(form) = node.row.dismissible_form.filter(|_| self.plan.stage(index) < self.exit_stage()) {
            self.function[op].opcode = Opcode::Machine(form);
        }
        op
    }

    fn name(&self, read: Read, iteration: i32) -> Value {
        let member = self.body.member(read);
        let names = &self.names[member.web];
        names[(iteration - read.distance - member.lag).rem_euclid(names.len() as i32) as usize]
    }

    /// The register that holds an induction variable now, and how far that is behind what an iteration reads.
    fn latest_instance(&self, read: Read, iteration: i32) -> (Value, i64) {
        let (latest, step) = (self.latest[read.node], self.body.step_of(read).expect("the read is relaxed"));
        // Until the variable's first value moves in, its register holds what a trailing variable starts with, and that
        // need not be one step behind.
        let waiting = self.late.iter().find(|&&(late, _)| late == Read { distance: 1, ..read });
        let name = waiting.map_or_else(|| self.name(Read { distance: 0, ..read }, latest), |&(_, value)| value);
        (name, i64::from(iteration - read.distance - latest) * step)
    }

    fn add(&mut self, value: Value, number: i64) -> Value {
        Emitter::new(self.function, self.target, self.block).with(Operator::Add, value, number)
    }

    fn copy(&mut self, to: Value, from: Value) {
        let copy = self.function.new_op(Opcode::Copy, &[to.into()], &[from.into()]);
        self.append(copy);
    }

    fn append(&mut self, op: Op) {
        let ops = &mut self.function[self.block].ops;
        ops.insert(ops.len() - 1, op);
    }

    fn new_block(&mut self) -> Block {
        let block = self.function.new_block();
        self.open(block);
        block
    }

    fn open(&mut self, block: Block) {
        let jump = self.function.new_op(Opcode::Jump, &[], &[]);
        self.function[block].ops.push(jump);
    }

    fn go_to(&mut self, header: Block) {
        self.function[self.block].successors.push(header);
        self.function[header].predecessors.push(self.block);
        self.open(header);
        self.block = header;
    }

    fn count_down(&mut self, counter: Value, successors: [Block; 2], cycle: Option<i32>) {
        let closing = self.function[self.body.nodes[self.body.exit()].op];
        let branch = self.function.new_op(closing.opcode, &[counter.into()], &[counter.into()]);
        self.function[branch].line = closing.line;
        self.end_block(branch, successors, cycle);
    }

    fn end_block(&mut self, branch: Op, successors: [Block; 2], cycle: Option<i32>) {
        self.function.planned_cycles[branch] = cycle.map(|cycle| cycle as u16);
        let stage = cycle.and(Some(self.exit_stage() as u32));
        self.function.note(|notes, _| notes.stages[branch] = stage);
        let data = &mut self.function[self.block];
        data.ops.pop();
        data.ops.push(branch);
        data.successors = successors.into();
        let first = if self.stays == 0 { GOES_ON } else { 100 - GOES_ON };
        data.weights = if cycle.is_none() { EdgeWeights::likely(first) } else { EdgeWeights::default() };
        successors.into_iter().for_each(|successor| self.function[successor].predecessors.push(self.block));
    }
}
