//! From the scheduler's times to all that the expander needs: the order within each cycle, the registers of each web
//! (Lam's modulo variable expansion), the place of the closing branch, and how the kernel repeats.

use super::Closing;
use super::bounds::{Lifetime, Need, Problem};
use super::iterative::ReservationTable;
use crate::Target;
use crate::ir::{Function, Value};
use fascine_isa::{CellSet, Class, Isa};
use rustc_hash::FxHashMap;

/// Beyond this, the prologue and the epilogues are too much code.
const MOST_STAGES: i32 = 24;
pub(super) const MOST_COPIES: i32 = 8;

/// How a kernel of several copies runs for just as many iterations as the loop has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Repeat {
    /// Each copy ends in the closing branch.
    Tested,
    /// The kernel counts whole rounds, and the iterations that are left over follow it.
    Counted,
}

#[derive(Clone)]
pub(super) struct ModuloSchedule {
    pub ii: i32,
    /// For each node. The first stage starts at 0, and the closing branch is the last thing in its stage.
    pub times: Vec<i32>,
    /// The nodes by their cycle in the kernel, such that running them one by one is the same as issuing them together.
    pub order: Vec<usize>,
    /// For each web, the registers that its instances take in turn. Each divides `copies`.
    pub names: Vec<i32>,
    pub copies: i32,
    pub repeat: Repeat,
}

/// What is promised about the number of iterations.
#[derive(Clone, Copy)]
pub(super) struct Trips {
    pub least: i64,
    pub is_exact: bool,
}

impl ModuloSchedule {
    pub fn stage(&self, node: usize) -> i32 {
        self.times[node] / self.ii
    }

    pub fn stages(&self) -> i32 {
        self.times.iter().max().map_or(1, |last| last / self.ii + 1)
    }

    /// `branch` is what the closing branch needs where it is an instruction.
    pub fn of(
        problem: &Problem,
        ii: i32,
        times: Vec<i32>,
        table: &ReservationTable,
        branch: &Need,
        trips: Trips,
    ) -> Option<ModuloSchedule> {
        let names = vec![1; problem.body.webs.len()];
        let mut plan = ModuloSchedule { ii, times, order: Vec::new(), names, copies: 1, repeat: Repeat::Tested };
        let ranks = plan.rank_within_cycles(problem)?;
        for life in &problem.lifetimes {
            let span = plan.span(life);
            let is_read_first = life.extra > 0 || ranks[life.node] <= ranks[life.root];
            plan.need_names(life.web, (span - i32::from(is_read_first)).div_euclid(ii) + 1);
        }
        problem.leaving().for_each(|life| plan.need_names(life.web, life.distance + 1));
        if problem.body.counter.is_some() {
            plan.place_counting_branch(problem, table, branch, trips);
        }
        for life in problem.leaving() {
            plan.need_names(life.web, (plan.span(&life) - 1).div_euclid(ii) + 1);
        }
        for names in &mut plan.names {
            *names = (*names..=plan.copies).find(|names| plan.copies % names == 0)?;
        }
        let (exit, first) = (problem.body.exit(), *plan.times.iter().min()?);
        let start_of_stage = plan.times[exit] + problem.needs[exit].lost as i32 + 1;
        let origin = first - (first - start_of_stage).rem_euclid(ii);
        plan.times.iter_mut().for_each(|time| *time -= origin);
        plan.order = (0..=exit).collect();
        plan.order.sort_by_key(|&node| (plan.times[node] % ii, ranks[node]));
        (plan.stages() <= MOST_STAGES && plan.copies <= MOST_COPIES).then_some(plan)
    }

    fn span(&self, life: &Lifetime) -> i32 {
        self.times[life.node] + life.extra + life.distance * self.ii - self.times[life.root]
    }

    fn need_names(&mut self, web: usize, names: i32) {
        self.names[web] = self.names[web].max(names);
        self.copies = self.copies.max(names);
    }

    /// Orders the operations of each cycle. A reader goes before the writer that takes its register, which saves a name,
    /// wherever the dependences allow. `None` if they allow no order.
    fn rank_within_cycles(&self, problem: &Problem) -> Option<Vec<usize>> {
        let (body, times) = (&problem.body, &self.times);
        let exit = body.exit();
        let together = |&(a, b): &(usize, usize)| a != b && a.max(b) < exit && (times[a] - times[b]) % self.ii == 0;
        let tight = problem.edges.iter().filter(|edge| times[edge.from] + edge.delay(self.ii) == times[edge.to]);
        let relaxed =
            body.nodes.iter().enumerate().filter_map(|(index, node)| Some((index, node.reads[node.relaxed?[0]]?.node)));
        let tight = tight.filter(|edge| edge.latency == 0).map(|edge| (edge.from, edge.to));
        let mut must: Vec<_> = tight.chain(relaxed).filter(together).collect();
        let mut should: Vec<_> = problem.lifetimes.iter().map(|life| (life.node, life.root)).filter(together).collect();
        let mut left: Vec<usize> = (0..exit).collect();
        left.sort_by_key(|&node| (times[node].rem_euclid(self.ii), -times[node], node));
        let mut ranks = vec![exit; exit + 1];
        for rank in 0..exit {
            let is_free = |pairs: &[(usize, usize)], node: usize| pairs.iter().all(|pair| pair.1 != node);
            let best = left.iter().position(|&node| is_free(&must, node) && is_free(&should, node));
            let node = left.remove(best.or_else(|| left.iter().position(|&node| is_free(&must, node)))?);
            must.retain(|pair| pair.0 != node);
            should.retain(|pair| pair.0 != node);
            ranks[node] = rank;
        }
        Some(ranks)
    }

    /// All stages before the branch's run ahead of it, and need no test in the prologue; those after it make up the
    /// epilogue. So it goes as late as it can, unless the loop is known to run long enough for any prologue.
    fn place_counting_branch(&mut self, problem: &Problem, table: &ReservationTable, branch: &Need, trips: Trips) {
        let (exit, ii) = (problem.body.exit(), self.ii);
        let Some((&first, &last)) = self.times[..exit].iter().min().zip(self.times[..exit].iter().max()) else {
            return;
        };
        let most_stages = i64::from((last - first) / ii + 2);
        let is_known = trips.is_exact && trips.least >= most_stages + i64::from(self.copies);
        let has_room = (0..ii).any(|row| table.fits(branch, row));
        if problem.closing == Closing::Free && (self.copies == 1 || is_known || !has_room) {
            self.repeat = Repeat::Counted;
            self.copies = if is_known { self.copies } else { (self.copies as u32).next_power_of_two() as i32 };
        }
        let waiting = (0..exit).filter(|&node| !problem.body.nodes[node].can_run_ahead).map(|node| self.times[node]);
        let kept = problem.leaving().map(|life| self.times[life.root] + (self.copies - life.distance - 1) * ii);
        let top = if trips.least >= most_stages { first } else { waiting.chain(kept).fold(last, i32::min) } + ii - 1;
        let is_possible = |&time: &i32| match (problem.closing, self.repeat) {
            (_, Repeat::Counted) => true,
            (Closing::Free, _) => table.fits(branch, time),
            (Closing::Branch { .. }, _) => (time - self.times[exit]) % ii == 0,
        };
        let cost = |&time: &i32| {
            let (before, after) = ((time - first).div_euclid(ii), (last - time + ii - 1).div_euclid(ii));
            let tests = (i64::from(after) + 1 - trips.least).max(0) as i32;
            let idle = (time - last).max(0) + if before == 0 { first - (time + 1 - ii) } else { 0 };
            (2 * tests + idle, before + after)
        };
        self.times[exit] = (top + 1 - ii..=top).filter(is_possible).min_by_key(cost).expect("one of the rows has room");
    }

    /// Whether the kernel's values fit the registers, with a margin for the allocator's imperfect packing.
    pub fn fits_registers(&self, problem: &Problem, function: &Function, target: &Target) -> bool {
        let (isa, body) = (target.isa(), &problem.body);
        let mut classes: FxHashMap<Value, Class> = FxHashMap::default();
        let mut invariants: Vec<Value> = body.counter.into_iter().collect();
        for node in &body.nodes {
            for (index, source) in function.sources(node.op).iter().enumerate() {
                let Some(value) = source.value() else { continue };
                let value = node.reads[index].map_or(value, |read| body.webs[body.member(read).web].value);
                invariants.extend((node.reads[index].is_none() && !invariants.contains(&value)).then_some(value));
                let narrow = node
                    .row
                    .input_class(index)
                    .filter(|&class| Some(class) != isa.registers.class_of(function.ty(value)));
                classes.extend(narrow.map(|class| (value, class)));
            }
        }
        let class_of = |value| classes.get(&value).copied().or_else(|| isa.registers.class_of(function.ty(value)));
        let mut spans = vec![1; body.webs.len()];
        for life in problem.lifetimes.iter().copied().chain(problem.leaving()) {
            spans[life.web] = spans[life.web].max(self.span(&life));
        }
        let webs = body.webs.iter().zip(spans).map(|(web, span)| match web.root {
            Some((root, _)) => (web.value, self.times[root], span),
            None => (web.value, 0, self.ii),
        });
        let ranges = webs.chain(invariants.into_iter().map(|value| (value, 0, self.ii)));
        let ranges: Vec<_> = ranges.filter_map(|(value, start, span)| Some((class_of(value)?, start, span))).collect();
        let reserved: CellSet = isa.abi.reserved().map(|reg| isa.registers[reg].cells).collect();
        let banks: Vec<_> = isa.registers.classes.keys().map(|class| cells_of(isa, class)).collect();
        banks.iter().all(|&bank| {
            let mut live = vec![0; self.ii as usize];
            for &(class, start, span) in
                ranges.iter().filter(|range| bank.contains_all(banks[range.0.as_u32() as usize]))
            {
                let size = isa.registers[isa.registers[class].members[0]].cells.len();
                (start..start + span).for_each(|time| live[(time % self.ii) as usize] += size);
            }
            let room = (bank - reserved).len();
            live.into_iter().all(|live| live <= room - room / 8)
        })
    }
}

fn cells_of(isa: &Isa, class: Class) -> CellSet {
    isa.registers[class].members.iter().map(|&reg| isa.registers[reg].cells).collect()
}
