//! How long a block takes, and whether it keeps the rules of a machine without interlocks.
//!
//! [`Scoreboard`] is the whole timing model. A block's time depends only on the results in flight at its start, on its
//! guards and on whether it jumps, and those repeat: so each case is worked out once and then looked up, as in Schnarr
//! and Larus, "Fast Out-Of-Order Processor Simulation Using Memoization".

use super::block::{Block, ExitKind};
use super::translate::{HOST_ARGUMENTS, Issued, register};
use super::{Cause, Running};
use crate::Stall;
use fascine_isa::vliw::registers::{general, pair};
use fascine_isa::{CellSet, Effect, Input, Instruction, Isa, Reg};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

/// With more cases than this, all are forgotten, which bounds the memory of a run.
const MOST_CASES: usize = 1 << 18;

pub(super) struct Bundle {
    pub address: u32,
    pub first_step: usize,
    /// More than one only for a long immediate at width one.
    pub cycles: u32,
    pub demands: Vec<Demand>,
}

/// What one operation asks of the pipeline. If its guard nullifies it, it asks only for that guard.
#[derive(Default)]
pub(super) struct Demand {
    guard: CellSet,
    guard_bit: u16,
    reads: CellSet,
    accumulators: CellSet,
    writes: CellSet,
    /// The sticky flag among the writes, which it sets without reading.
    raises: CellSet,
    /// The stepped address among the writes, which is ready in the next cycle.
    steps: CellSet,
    latency: u32,
    holds_divider: bool,
    /// What waiting for its results counts as.
    stall: Stall,
}

impl Demand {
    pub fn new(isa: &Isa, (operation, guard_bit): Issued) -> Demand {
        let row = &isa[operation.id];
        let cells = |reg: Reg| isa.registers[reg].cells;
        let writes = operation.outputs.iter().filter_map(register).map(cells).collect::<CellSet>() | row.clobbers;
        let (latency, holds_divider, stall) = (row.latency, row.holds_divider, stall_for(isa, row));
        let mut demand = Demand { guard_bit, writes, latency, holds_divider, stall, ..Demand::default() };
        for (index, (input, operand)) in row.inputs.iter().zip(&operation.inputs).enumerate() {
            let set = match input {
                _ if row.is_old_value(index) => continue,
                _ if row.guard.is_some_and(|guard| usize::from(guard.input) == index) => &mut demand.guard,
                Input::Dedicated(_) if row.raises_flag() => &mut demand.raises,
                Input::Accumulator(_) => &mut demand.accumulators,
                _ => &mut demand.reads,
            };
            *set |= register(operand).map_or(CellSet::EMPTY, cells);
        }
        if row.steps_address() {
            demand.steps = operation.outputs.last().and_then(register).map_or(CellSet::EMPTY, cells);
        }
        if row.effect == Effect::Host {
            demand.reads |= (0..HOST_ARGUMENTS).map(general).map(cells).collect();
            demand.writes |= cells(pair(0));
        }
        demand
    }

    pub fn runs(&self, nullified: u16) -> bool {
        self.guard_bit & nullified == 0
    }
}

fn stall_for(isa: &Isa, row: &Instruction) -> Stall {
    let has_floats = || row.outputs.iter().any(|output| output.value.find(&|node| node.ty().is_float()).is_some());
    match () {
        _ if row.holds_divider => Stall::Divide,
        _ if row.load().is_some() => Stall::Load,
        _ if isa.pipeline.units[row.unit].name != "mul" => Stall::Other,
        _ if has_floats() => Stall::Float,
        _ => Stall::Multiply,
    }
}

/// What is in flight, in cycles from now.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct Scoreboard {
    pending: Vec<Pending>,
    divider: u32,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Pending {
    cells: CellSet,
    /// Those of the cells that are only being raised, in whatever order.
    raises: CellSet,
    wait: u32,
    /// Whether an accumulator input can have it already.
    accumulated: bool,
    stall: Stall,
}

#[derive(Clone, Copy)]
enum Hazard {
    Read(CellSet, Stall),
    Write(CellSet),
    Divider,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Cost {
    pub cycles: u32,
    pub stalls: u32,
}

/// How long a bundle is held back, why, and for which of its operations.
#[derive(Clone, Copy)]
pub(super) struct Wait {
    pub cycles: u32,
    pub cause: Stall,
    pub operation: usize,
}

impl Scoreboard {
    fn issue_all(&mut self, isa: &Isa, bundles: &[Bundle], nullified: u16) -> Running<Cost> {
        let mut cost = Cost::default();
        for bundle in bundles {
            let stall = self.issue(isa, bundle, nullified).map_err(|cause| (bundle.address, cause))?.cycles;
            cost = Cost { cycles: cost.cycles + stall + bundle.cycles, stalls: cost.stalls + stall };
        }
        Ok(cost)
    }

    fn issue(&mut self, isa: &Isa, bundle: &Bundle, nullified: u16) -> Result<Wait, Cause> {
        let runs = |demand: &Demand| demand.runs(nullified);
        let waits = bundle.demands.iter().map(|demand| self.wait(demand, runs(demand)));
        let (operation, (by, hazard)) =
            waits.enumerate().max_by_key(|&(_, (cycles, _))| cycles).unwrap_or((0, (0, Hazard::Divider)));
        if by > 0 && !isa.pipeline.interlocks {
            return Err(match hazard {
                Hazard::Read(cells, _) => Cause::EarlyRead { register: name(isa, cells), by },
                Hazard::Write(cells) => Cause::EarlyWrite { register: name(isa, cells), by },
                Hazard::Divider => Cause::BusyDivider { by },
            });
        }
        self.advance(by);
        let earlier = self.pending.len();
        for demand in bundle.demands.iter().filter(|demand| runs(demand)) {
            let (cells, raises, wait) = (demand.writes - demand.steps, demand.raises, demand.latency);
            // No stall can part two operations of one bundle.
            let clash = |new: &Pending| {
                let at_once = if new.wait == wait { cells - (new.raises & raises) } else { CellSet::EMPTY };
                new.cells & if new.wait == 1 { at_once | demand.steps } else { at_once }
            };
            if let Some(twice) = self.pending[earlier..].iter().map(clash).find(|twice| !twice.is_empty()) {
                return Err(Cause::IllegalBundle(format!("it writes {} twice", name(isa, twice))));
            }
            if !demand.steps.is_empty() {
                let (cells, raises) = (demand.steps, CellSet::EMPTY);
                self.pending.push(Pending { cells, raises, wait: 1, accumulated: false, stall: Stall::Other });
            }
            if demand.holds_divider && std::mem::replace(&mut self.divider, wait) > 0 {
                return Err(Cause::IllegalBundle("it needs the divider twice".to_owned()));
            }
            let (accumulated, stall) = (!demand.accumulators.is_empty(), demand.stall);
            self.pending.push(Pending { cells, raises, wait, accumulated, stall });
        }
        self.advance(bundle.cycles);
        let cause = match hazard {
            Hazard::Read(_, stall) => stall,
            Hazard::Write(_) => Stall::Overwrite,
            Hazard::Divider => Stall::Divide,
        };
        Ok(Wait { cycles: by, cause, operation })
    }

    /// The cycles until an operation may issue, and what holds it back for longest.
    fn wait(&self, demand: &Demand, runs: bool) -> (u32, Hazard) {
        let mut longest = (if runs && demand.holds_divider { self.divider } else { 0 }, Hazard::Divider);
        for &Pending { cells, raises, wait, accumulated, stall } in &self.pending {
            let accumulators = if accumulated { CellSet::EMPTY } else { demand.accumulators };
            let reads = if runs { demand.guard | demand.reads | accumulators } else { demand.guard };
            let hazard = if reads.overlaps(cells) {
                (wait, Hazard::Read(reads & cells, stall))
            } else if runs && demand.writes.overlaps(cells - (raises & demand.raises)) {
                ((wait + 1).saturating_sub(demand.latency), Hazard::Write(demand.writes & cells))
            } else {
                continue;
            };
            longest = std::cmp::max_by_key(hazard, longest, |&(cycles, _)| cycles);
        }
        longest
    }

    fn advance(&mut self, cycles: u32) {
        self.divider = self.divider.saturating_sub(cycles);
        self.pending.retain_mut(|pending| {
            pending.wait = pending.wait.saturating_sub(cycles);
            pending.wait > 0 && !pending.cells.is_empty()
        });
    }

    /// Takes a block's exit, and gives the cycles lost.
    fn leave(&mut self, isa: &Isa, exit: ExitKind) -> Result<u32, Cause> {
        let lost = if matches!(exit, ExitKind::Jump | ExitKind::CallOrReturn) { isa.pipeline.taken_branch } else { 0 };
        self.advance(lost);
        match self.pending.iter().max_by_key(|pending| pending.wait) {
            Some(pending) if exit == ExitKind::CallOrReturn && !isa.pipeline.interlocks => {
                Err(Cause::PendingAcrossCall { register: name(isa, pending.cells), by: pending.wait })
            }
            _ => Ok(lost),
        }
    }
}

/// The register that is exactly these cells, or else one among them.
fn name(isa: &Isa, cells: CellSet) -> String {
    let within = isa.registers.all.values().filter(|info| cells.contains_all(info.cells));
    within.min_by_key(|info| info.cells != cells).map(|info| info.name.clone()).unwrap_or_default()
}

/// All that a block's time depends on.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Case {
    block: u32,
    scoreboard: u32,
    nullified: u16,
    exits: bool,
}

/// A cost, and the scoreboard afterwards.
type Outcome = (Cost, u32);

pub(super) struct Timing<'a> {
    isa: &'a Isa,
    scoreboards: IndexSet<Scoreboard, FxBuildHasher>,
    present: u32,
    /// How often the cases have been forgotten, and the scoreboards numbered anew.
    pub generation: u32,
    cases: FxHashMap<Case, Outcome>,
    /// For each block, its last case that went on and its last that exited.
    recent: Vec<Option<(Case, Outcome)>>,
}

impl<'a> Timing<'a> {
    pub fn new(isa: &'a Isa) -> Timing<'a> {
        Timing::starting_with(isa, Scoreboard::default(), 0)
    }

    fn starting_with(isa: &'a Isa, scoreboard: Scoreboard, generation: u32) -> Timing<'a> {
        let scoreboards = [scoreboard].into_iter().collect();
        Timing { isa, scoreboards, present: 0, generation, cases: FxHashMap::default(), recent: Vec::new() }
    }

    /// Lets the time of a block pass.
    #[inline(always)]
    pub fn pass(&mut self, block: &Block, nullified: u16, exits: bool) -> Running<Cost> {
        let case = self.case(block, nullified, exits);
        let cost;
        (cost, self.present) = match self.recent.get(case.recent_index()) {
            Some(&Some((recent, outcome))) if recent == case => outcome,
            _ => self.look_up(block, case)?,
        };
        Ok(cost)
    }

    #[inline(always)]
    pub fn case(&self, block: &Block, nullified: u16, exits: bool) -> Case {
        Case { block: block.index, scoreboard: self.present, nullified, exits }
    }

    /// What each bundle of a block would wait for now, and the cycles lost after it. `None` if it breaks a rule.
    pub fn explain(&self, block: &Block, nullified: u16, exits: bool) -> Option<(Vec<Wait>, u32)> {
        let mut scoreboard = self.scoreboard();
        let waits = block.bundles.iter().map(|bundle| scoreboard.issue(self.isa, bundle, nullified).ok());
        let waits = waits.collect::<Option<_>>()?;
        Some((waits, if exits { scoreboard.leave(self.isa, block.exit.kind).ok()? } else { 0 }))
    }

    /// Whether some bundles could issue now.
    pub fn check(&self, bundles: &[Bundle], nullified: u16) -> Running<()> {
        self.scoreboard().issue_all(self.isa, bundles, nullified).map(drop)
    }

    fn scoreboard(&self) -> Scoreboard {
        self.scoreboards[self.present as usize].clone()
    }

    #[inline(never)]
    fn look_up(&mut self, block: &Block, case: Case) -> Running<Outcome> {
        let Some(&outcome) = self.cases.get(&case) else { return self.work_out(block, case) };
        self.recent[case.recent_index()] = Some((case, outcome));
        Ok(outcome)
    }

    #[cold]
    fn work_out(&mut self, block: &Block, case: Case) -> Running<Outcome> {
        let mut scoreboard = self.scoreboard();
        let mut cost = scoreboard.issue_all(self.isa, &block.bundles, case.nullified)?;
        if case.exits {
            cost.cycles += scoreboard.leave(self.isa, block.exit.kind).map_err(|cause| (block.last_address, cause))?;
        }
        if self.cases.len() >= MOST_CASES {
            *self = Timing::starting_with(self.isa, scoreboard, self.generation + 1);
            return Ok((cost, self.present));
        }
        let outcome = (cost, self.scoreboards.insert_full(scoreboard).0 as u32);
        self.cases.insert(case, outcome);
        self.recent.resize(self.recent.len().max(case.recent_index() + 1), None);
        Ok(outcome)
    }
}

impl Case {
    pub fn recent_index(&self) -> usize {
        2 * self.block as usize + usize::from(self.exits)
    }
}
