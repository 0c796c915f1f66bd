//! The checker of a modulo schedule's timing: the resources of each cycle, and the latencies between operations.
//!
//! It takes nothing from the edges or the reservation table. What the expanded code computes is left to the validator in
//! `verify/pipelined`, which in turn sees no cycles.

use super::body::LoopBody;
use super::plan::{ModuloSchedule, Repeat};
use crate::Target;
use crate::analysis::Dependences;
use crate::ir::Function;
use crate::machine::{Behaviour, words};
use fascine_isa::{Forwarding, Input};

type TimingVerdict = Result<(), String>;

pub(super) fn check(
    function: &Function,
    target: &Target,
    body: &LoopBody,
    memory: &Dependences,
    plan: &ModuloSchedule,
) -> TimingVerdict {
    let checker = TimingChecker { function, target, body, plan };
    if !plan.order.is_sorted_by_key(|&node| plan.times[node].rem_euclid(plan.ii)) {
        return Err("the kernel does not hold its operations by cycle".to_owned());
    }
    checker.resources()?;
    checker.effects(memory)?;
    checker.latencies()
}

struct TimingChecker<'a> {
    function: &'a Function,
    target: &'a Target,
    body: &'a LoopBody<'a>,
    plan: &'a ModuloSchedule,
}

impl TimingChecker<'_> {
    fn fault(&self, node: usize, what: &str) -> TimingVerdict {
        let (time, ii) = (self.plan.times[node], self.plan.ii);
        Err(format!("`{}` in cycle {time} of a loop with II {ii} {what}", self.body.nodes[node].row.name))
    }

    fn cycle(&self, node: usize, iteration: i32) -> i32 {
        self.plan.times[node] + iteration * self.plan.ii
    }

    fn resources(&self) -> TimingVerdict {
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

    /// Only a load may share its cycle with a later operation that it conflicts with.
    fn effects(&self, memory: &Dependences) -> TimingVerdict {
        let (nodes, exit) = (&self.body.nodes, self.body.exit());
        let behaviour = |node: usize| self.target.behaviour(self.function, nodes[node].op);
        for from in (0..exit).filter(|&node| matches!(behaviour(node), Behaviour::Store | Behaviour::Status)) {
            for to in (0..exit).filter(|&to| to != from) {
                let shares_flag = [from, to].iter().all(|&node| behaviour(node) == Behaviour::Status)
                    && ![from, to].iter().all(|&node| nodes[node].row.raises_flag());
                let through_memory = memory.distance(nodes[from].position, nodes[to].position);
                let Some(distance) = through_memory.or(shares_flag.then_some((to < from).into())) else { continue };
                if self.cycle(to, distance as i32) <= self.cycle(from, 0) {
                    return self.fault(to, "does not wait for an operation that it conflicts with");
                }
            }
        }
        Ok(())
    }

    fn latencies(&self) -> TimingVerdict {
        for (node, row) in self.body.nodes.iter().map(|node| node.row).enumerate() {
            for (source, read) in self.body.strict_reads(node) {
                let producer = self.body.nodes[read.node].row;
                let is_forwarded =
                    producer.accumulates() && matches!(row.inputs.get(source), Some(Input::Accumulator(_)));
                let is_new = producer.packing.forwarding != Forwarding::None
                    && row
                        .packing
                        .forwarded
                        .iter()
                        .any(|it| (it.input.into(), it.unit, it.more_words) == (source, row.unit, 0));
                let latency = match self.target.isa().traits.forwards_within_bundle {
                    true => u32::from(!is_new || read.output > 0 || producer.guard.is_some()),
                    false if is_forwarded || row.is_old_value(source) => 1,
                    false => producer.latency_of(read.output),
                };
                if self.cycle(node, read.distance) < self.cycle(read.node, 0) + latency as i32 {
                    return self.fault(node, "reads a result before it is ready");
                }
            }
        }
        Ok(())
    }
}
