//! The constraints on a modulo schedule, and the two lower bounds on its initiation interval that follow from them.

use super::body::{LoopBody, Read};
use super::{Closing, describe};
use crate::Target;
use crate::analysis::Dependences;
use crate::ir::{Function, Op};
use crate::machine::{Behaviour, Workload, forwarded, lateness, read_latency, words};
use fascine_isa::{Demand, Forwarded, Instruction, Isa, Naming, Pipeline, Unit, UnitInfo};

/// `to`, in the iteration `distance` later, issues at least `latency` cycles after `from`.
#[derive(Clone, Copy)]
pub(super) struct LoopDependence {
    pub from: usize,
    pub to: usize,
    pub latency: i32,
    pub distance: i32,
}

impl LoopDependence {
    /// How much later than `from` the same iteration's `to` must be.
    pub fn delay(&self, ii: i32) -> i32 {
        self.latency - ii * self.distance
    }
}

/// What an operation takes from the machine.
#[derive(Clone, Copy, Default)]
pub(super) struct Need {
    pub unit: Option<Unit>,
    pub words: u32,
    pub demand: Demand,
    /// The cycles for which it holds the divider.
    pub divider: u32,
    /// The cycles after it in which nothing can issue.
    pub lost: u32,
    /// The cycles for which it stops the whole core, having more words than a bundle.
    pub overhang: u32,
}

impl Need {
    pub fn of(function: &Function, pipeline: &Pipeline, op: Op, row: &Instruction) -> Need {
        let all = words(row, function.sources(op));
        let (words, divider) = (all.min(pipeline.issue_width), if row.holds_divider { row.latency } else { 0 });
        Need {
            unit: Some(row.unit),
            words,
            demand: pipeline.demand(row.unit, words),
            divider,
            lost: 0,
            overhang: all - words,
        }
    }
}

/// The resource bound without any overhang, and the resource that sets it.
pub(super) fn resource_bound(pipeline: &Pipeline, needs: &[Need]) -> (u32, String) {
    let mut workload = Workload::default();
    for need in needs {
        need.unit.into_iter().for_each(|unit| workload.add(pipeline, unit, need.words));
        workload.divider += need.divider;
    }
    let cycles = (workload.issue_cycles(pipeline).ceil() as u32).max(1);
    let lost: u32 = needs.iter().map(|need| need.lost).sum();
    if workload.divider > cycles + lost {
        return (workload.divider, "the divider".to_owned());
    }
    let is_width_full = workload.words.div_ceil(pipeline.issue_width).max(1) == cycles;
    let is_full = |&(unit, info): &(Unit, &UnitInfo)| {
        workload.uses(unit).div_ceil(info.count) == cycles && (info.count < pipeline.issue_width || !is_width_full)
    };
    let taken = if lost > 0 { ", and the taken branch" } else { "" };
    let busiest = match pipeline.units.iter().rfind(is_full) {
        Some((unit, info)) => format!("the {} unit ({} used){taken}", info.name, workload.uses(unit)),
        None => format!("the issue width ({} used){taken}", workload.words),
    };
    (cycles + lost, busiest)
}

/// A web's instance is in use until `extra` cycles after `node` issues, `distance` iterations after its root did.
#[derive(Clone, Copy)]
pub(super) struct Lifetime {
    pub web: usize,
    pub root: usize,
    pub node: usize,
    pub extra: i32,
    pub distance: i32,
}

pub(super) struct Problem<'a> {
    pub body: LoopBody<'a>,
    pub needs: Vec<Need>,
    pub edges: Vec<LoopDependence>,
    pub lifetimes: Vec<Lifetime>,
    pub closing: Closing,
    pub res_mii: u32,
    pub rec_mii: u32,
}

impl<'a> Problem<'a> {
    pub fn of(
        function: &Function,
        target: &Target,
        body: LoopBody<'a>,
        memory: &Dependences,
        closing: Closing,
    ) -> Problem<'a> {
        let pipeline = &target.isa().pipeline;
        let mut needs: Vec<_> = body.nodes.iter().map(|node| Need::of(function, pipeline, node.op, node.row)).collect();
        match closing {
            Closing::Free => needs[body.exit()] = Need::default(),
            Closing::Branch { lost } => needs[body.exit()].lost = lost,
        }
        let res_mii = resource_bound(pipeline, &needs).0;
        let mut problem =
            Problem { body, needs, edges: Vec::new(), lifetimes: Vec::new(), closing, res_mii, rec_mii: 1 };
        problem.add_register_edges(target);
        problem.add_effect_edges(function, target, memory);
        let most = problem.edges.iter().map(|edge| edge.latency).sum::<i32>().max(1);
        let mut range = 1..most;
        while !range.is_empty() {
            // Most bounds are small, so the search doubles before it halves.
            let middle = (2 * range.start - 1).min(range.start.midpoint(range.end));
            let is_enough = heights(problem.needs.len(), &problem.edges, middle).is_some();
            range = if is_enough { range.start..middle } else { middle + 1..range.end };
        }
        problem.rec_mii = range.start as u32;
        problem
    }

    pub fn mii(&self) -> u32 {
        self.res_mii.max(self.rec_mii)
    }

    fn add_register_edges(&mut self, target: &Target) {
        let body = &self.body;
        let latency_of = |read: Read| body.nodes[read.node].row.latency_of(read.output);
        let mut edge = |from, to, latency: u32, distance| {
            self.edges.push(LoopDependence { from, to, latency: latency as i32, distance })
        };
        let mut lives = |read: Read, node, extra| {
            let member = body.member(read);
            if let Some((root, _)) = body.webs[member.web].root {
                self.lifetimes.push(Lifetime {
                    web: member.web,
                    root,
                    node,
                    extra,
                    distance: read.distance + member.lag,
                });
            }
        };
        for (index, node) in body.nodes.iter().enumerate() {
            let spares_sources = node.row.outputs.iter().any(|output| output.naming == Naming::Distinct);
            for (source, read) in body.strict_reads(index) {
                edge(read.node, index, flow_latency(target.isa(), body, read, node.row, source), read.distance);
                lives(read, index, spares_sources.into());
            }
            for (output, old) in body.ties(index) {
                let own = Read { node: index, output, distance: 0 };
                edge(old.node, index, latency_of(old).saturating_sub(latency_of(own)) + 1, old.distance);
                for reader in (0..body.nodes.len()).filter(|&reader| reader != index) {
                    let reads = body
                        .strict_reads(reader)
                        .filter(|(_, read)| (read.node, read.output) == (old.node, old.output));
                    reads.for_each(|(_, read)| edge(reader, index, 0, old.distance - read.distance));
                }
                if let Some((root, output)) = body.webs[body.member(own).web].root {
                    lives(
                        own,
                        index,
                        latency_of(own).saturating_sub(body.nodes[root].row.latency_of(output)) as i32 + 1,
                    );
                }
            }
        }
    }

    fn add_effect_edges(&mut self, function: &Function, target: &Target, memory: &Dependences) {
        let (nodes, exit) = (&self.body.nodes, self.body.exit());
        let behaviour = |index: usize| target.behaviour(function, nodes[index].op);
        let with_effects: Vec<usize> = (0..exit).filter(|&index| behaviour(index) != Behaviour::Pure).collect();
        for (&from, &to) in with_effects.iter().flat_map(|from| with_effects.iter().map(move |to| (from, to))) {
            let (first, second) = (&nodes[from], &nodes[to]);
            let (latency, distance) = match (behaviour(from), behaviour(to)) {
                _ if from == to => continue,
                (Behaviour::Status, Behaviour::Status) if !(first.row.raises_flag() && second.row.raises_flag()) => {
                    (first.row.latency, Some((from > to).into()))
                }
                (behaviour, _) => {
                    let waits = behaviour == Behaviour::Store || function[first.op].access.is_ordered();
                    (waits.into(), memory.distance(first.position, second.position))
                }
            };
            self.edges.extend(distance.map(|distance| LoopDependence {
                from,
                to,
                latency: latency as i32,
                distance: distance as i32,
            }));
        }
        // A count is known from the start, so its branch can go wherever the schedule leaves room for it.
        if self.body.counter.is_none() {
            let waiting = (0..exit).filter(|&index| !nodes[index].can_run_ahead);
            self.edges.extend(waiting.map(|to| LoopDependence { from: exit, to, latency: 1, distance: 1 }));
        }
    }

    /// The edges, and more that let every web do with a number of registers.
    pub fn edges_for(&self, names: i32) -> Vec<LoopDependence> {
        let mut edges = self.edges.clone();
        let reuse = |life: &Lifetime| LoopDependence {
            from: life.node,
            to: life.root,
            latency: life.extra,
            distance: names - life.distance,
        };
        edges.extend(self.lifetimes.iter().map(reuse));
        if self.body.counter.is_none() {
            edges.extend(self.leaving().map(|life| reuse(&life)));
        }
        edges
    }

    /// The lifetimes that end at the exit.
    pub fn leaving(&self) -> impl Iterator<Item = Lifetime> {
        self.body.strict_live_out().filter_map(|read| {
            let member = self.body.member(read);
            let (root, _) = self.body.webs[member.web].root?;
            Some(Lifetime {
                web: member.web,
                root,
                node: self.body.exit(),
                extra: 1,
                distance: read.distance + member.lag,
            })
        })
    }

    /// What sets the larger bound.
    pub fn bound_by(&self, function: &Function, pipeline: &Pipeline) -> String {
        if self.res_mii >= self.rec_mii {
            return resource_bound(pipeline, &self.needs).1;
        }
        // At one cycle less there is a circuit that grows without end. Following its growth leads into it.
        let (count, ii) = (self.needs.len(), self.rec_mii as i32 - 1);
        let (mut heights, mut next, mut grown) = (vec![0; count], vec![0; count], 0);
        for edge in (0..=count).flat_map(|_| self.edges.iter().rev()) {
            if heights[edge.to] + edge.delay(ii) > heights[edge.from] {
                (heights[edge.from], next[edge.from], grown) = (heights[edge.to] + edge.delay(ii), edge.to, edge.from);
            }
        }
        let circuit = |from| std::iter::successors(Some(from), |&node: &usize| Some(next[node]));
        let first = circuit(grown).skip(count).take(count).min().unwrap_or(grown);
        let nodes = [first].into_iter().chain(circuit(next[first]).take_while(|&node| node != first).take(count));
        let names: Vec<_> = nodes.map(|node| describe(function, &self.body.nodes[node])).collect();
        format!("the recurrence {}", names.join(" > "))
    }
}

/// The cycles from a definition to an input that reads it.
fn flow_latency(isa: &Isa, body: &LoopBody, read: Read, reader: &Instruction, input: usize) -> u32 {
    let producer = body.nodes[read.node].row;
    let latency = read_latency(isa, Some(reader), input, producer.latency_of(read.output), producer.accumulates());
    if !isa.traits.forwards_within_bundle {
        return latency;
    }
    let is_free = |how: Forwarded| how.unit == reader.unit && how.more_words == 0;
    match forwarded(producer, reader, input).filter(|_| read.output == 0 && producer.guard.is_none()) {
        Some(how) if is_free(how) => 0,
        // Round a recurrence a stall takes no longer than an empty cycle would, and needs no packet.
        _ if read.distance > 0 => latency.min(1),
        _ => latency + lateness(producer, read.output, reader, input),
    }
}

/// The longest path from each node, by Bellman and Ford. `None` if a circuit needs more than `ii` cycles an iteration.
pub(super) fn heights(count: usize, edges: &[LoopDependence], ii: i32) -> Option<Vec<i32>> {
    let (mut heights, mut next) = (vec![0; count], vec![None; count]);
    for _ in 0..=count {
        let mut grown = None;
        for edge in edges.iter().rev() {
            let through = heights[edge.to] + edge.delay(ii);
            if through > heights[edge.from] {
                (heights[edge.from], next[edge.from], grown) = (through, Some(edge.to), Some(edge.from));
            }
        }
        if grown.is_none() {
            return Some(heights);
        }
        // A longest path that goes round shows the circuit long before the sweeps run out.
        if std::iter::successors(grown, |&node| next[node]).nth(count).is_some() {
            break;
        }
    }
    None
}
