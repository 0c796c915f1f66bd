//! The checker of modulo schedules. It takes nothing from the edges, the lifetimes or the reservation table.
//!
//! It lays out enough iterations for the kernel to come round, as one list of events in the order that they will run, and
//! plays them on registers that remember which instance of which definition they hold.

use super::body::{Body, Read};
use super::plan::{Plan, Repeat};
use crate::Target;
use crate::analysis::Dependences;
use crate::ir::Function;
use crate::schedule::words;
use crate::target::Behaviour;
use fascine_isa::{Forwarding, Input};
use rustc_hash::FxHashMap;

type Verdict = Result<(), String>;

pub(super) fn check(function: &Function, target: &Target, body: &Body, memory: &Dependences, plan: &Plan) -> Verdict {
    let checker = Checker { function, target, body, plan };
    let mut sorted = plan.order.clone();
    sorted.sort_unstable();
    if !sorted.into_iter().eq(0..body.nodes.len())
        || plan.order.last() != Some(&body.exit())
        || !plan.order.is_sorted_by_key(|&node| plan.times[node] % plan.ii)
    {
        return Err("the kernel does not hold each operation once, by cycle, with the branch last".to_owned());
    }
    if plan.names.iter().any(|names| plan.copies % names != 0) {
        return Err("some value's registers do not come round with the kernel".to_owned());
    }
    checker.resources()?;
    checker.effects(memory)?;
    checker.registers()
}

struct Checker<'a> {
    function: &'a Function,
    target: &'a Target,
    body: &'a Body<'a>,
    plan: &'a Plan,
}

impl Checker<'_> {
    fn fault(&self, node: usize, what: &str) -> Verdict {
        let (time, ii) = (self.plan.times[node], self.plan.ii);
        Err(format!("`{}` in cycle {time} of a loop with II {ii} {what}", self.body.nodes[node].row.name))
    }

    /// Orders all events.
    fn when(&self, node: usize, iteration: i32) -> (i32, usize) {
        let rank = self.plan.order.iter().position(|&known| known == node).unwrap_or(0);
        (self.plan.times[node] + iteration * self.plan.ii, rank)
    }

    fn resources(&self) -> Verdict {
        let (pipeline, nodes, plan) = (&self.target.isa().pipeline, &self.body.nodes, self.plan);
        let issued = 0..nodes.len() - usize::from(plan.repeat == Repeat::Counted);
        for node in issued.clone() {
            let (row, after) =
                (nodes[node].row, |other: usize| (plan.times[other] - plan.times[node]).rem_euclid(plan.ii));
            let bundle: Vec<_> = issued.clone().filter(|&other| after(other) == 0).map(|other| &nodes[other]).collect();
            let all_words: u32 = bundle.iter().map(|other| words(other.row, self.function.sources(other.op))).sum();
            let shares = || bundle.iter().flat_map(|other| pipeline.shares(other.row.unit));
            let taken = |unit| shares().filter(|share| share.0 == unit).map(|share| share.1).sum::<u32>();
            let divides =
                |other: usize| other != node && nodes[other].row.holds_divider && after(other) < row.latency as i32;
            if (bundle.len() > 1 && all_words > pipeline.issue_width)
                || pipeline.units.iter().any(|(unit, info)| taken(unit) > info.count)
                || (row.holds_divider && (row.latency as i32 > plan.ii || issued.clone().any(divides)))
            {
                return self.fault(node, "needs more than the machine has");
            }
        }
        Ok(())
    }

    fn effects(&self, memory: &Dependences) -> Verdict {
        let (nodes, exit) = (&self.body.nodes, self.body.exit());
        let behaviour = |node: usize| self.target.behaviour(self.function, nodes[node].op);
        for from in (0..exit).filter(|&node| behaviour(node) != Behaviour::Pure) {
            let is_harmless = behaviour(from) == Behaviour::Load
                && !self.function[nodes[from].op].access.is_ordered()
                && (nodes[from].row.dismissible_form.is_some()
                    || !super::can_fault(self.function, self.target, nodes[from].op));
            if !is_harmless && self.when(from, 1) < self.when(exit, 0) {
                return self.fault(from, "runs before its iteration is known to exist");
            }
            for to in (0..exit).filter(|&to| to != from) {
                let shares_flag = [from, to].iter().all(|&node| behaviour(node) == Behaviour::Status)
                    && ![from, to].iter().all(|&node| nodes[node].row.raises_flag());
                let through_memory = memory.distance(nodes[from].position, nodes[to].position);
                let Some(distance) = through_memory.or(shares_flag.then_some((to < from).into())) else { continue };
                let (first, second) = (self.when(from, 0), self.when(to, distance as i32));
                if second < first || (second.0 == first.0 && behaviour(from) != Behaviour::Load) {
                    return self.fault(to, "passes an operation that it conflicts with");
                }
            }
        }
        Ok(())
    }

    fn registers(&self) -> Verdict {
        let (body, plan) = (self.body, self.plan);
        let register = |read: Read, iteration: i32| {
            let member = body.member(read);
            (member.web, (iteration - read.distance - member.lag).rem_euclid(plan.names[member.web]))
        };
        let reads = body.nodes.iter().flat_map(|node| node.reads.iter().flatten());
        let warm = reads.chain(body.live_out.iter().map(|(read, _)| read)).map(|read| read.distance).max().unwrap_or(0);
        let mut contents = FxHashMap::default();
        for pass in 0..warm + plan.stages() + plan.copies {
            for &node in &plan.order {
                let (iteration, row) = (pass - plan.stage(node), body.nodes[node].row);
                let now = plan.times[node] + iteration * plan.ii;
                let instance = |read: Read| (read.node, read.output, iteration - read.distance);
                for (source, read) in body.strict_reads(node).filter(|_| iteration >= warm) {
                    let producer = body.nodes[read.node].row;
                    let is_forwarded =
                        producer.accumulates() && matches!(row.inputs.get(source), Some(Input::Accumulator(_)));
                    let is_new = producer.packing.forwarding != Forwarding::None
                        && row
                            .packing
                            .forwarded
                            .iter()
                            .any(|it| (it.input.into(), it.unit, it.more_words) == (source, row.unit, 0));
                    let latency = match self.target.isa().pipeline.packets {
                        Some(_) => u32::from(!is_new || read.output > 0 || producer.guard.is_some()),
                        None if is_forwarded || row.is_old_value(source) => 1,
                        None => producer.latency_of(read.output),
                    };
                    if contents.get(&register(read, iteration)) != Some(&instance(read)) {
                        return self.fault(node, "finds another value in its source's register");
                    }
                    if now < plan.times[read.node] + (iteration - read.distance) * plan.ii + latency as i32 {
                        return self.fault(node, "reads a result before it is ready");
                    }
                }
                // An instance that is not there yet is left to the epilogue; a later one has destroyed it.
                let is_lost = |read: Read| {
                    let held = contents.get(&register(read, iteration));
                    held.is_some_and(|&(writer, _, written): &(usize, usize, i32)| {
                        (written, writer) > (iteration - read.distance, read.node)
                    })
                };
                if node == body.exit() && iteration >= warm && body.strict_live_out().any(is_lost) {
                    return self.fault(node, "leaves after a value that is needed later has been overwritten");
                }
                for output in
                    (0..body.nodes[node].members.len()).filter(|&output| body.nodes[node].members[output].is_some())
                {
                    contents.insert(register(Read { node, output, distance: 0 }, iteration), (node, output, iteration));
                }
            }
        }
        Ok(())
    }
}
