//! Runs the old loop on symbols, and records what each iteration does. A shorter run is a prefix of the record.

use super::execute::{MemoryEffect, Peril, SymbolicCore, Witness, name_of_operation};
use super::outline::KernelOutline;
use super::symbolic::{Algebra, MemorySite, Premise, StoresSeen, Symbolic};
use crate::Target;
use crate::ir::{Block, Function, Op, Operand, Region};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

pub(super) struct OriginalRun<'a> {
    function: &'a Function,
    target: &'a Target,
    /// The overlap test that the loop stands behind.
    tested_by: Option<u32>,
    pub iterations: Vec<IterationEnd>,
    pub effects: Vec<RecordedEffect>,
    pub loads: Vec<RecordedLoad>,
    /// Indices into `loads`, in rising order.
    pub loads_at: FxHashMap<MemorySite, SmallVec<[usize; 2]>>,
    /// The first iteration that meets each.
    pub perils: FxHashMap<Peril, usize>,
}

pub(super) struct IterationEnd {
    /// How many there have been so far.
    pub effects: usize,
    pub loads: usize,
    /// What makes the loop go on.
    pub goes_on: Premise,
    /// What each of [`KernelOutline::live_out`] holds.
    pub live_out: Vec<Symbolic>,
}

pub(super) struct RecordedEffect {
    pub op: Op,
    pub iteration: usize,
    pub effect: MemoryEffect,
}

pub(super) struct RecordedLoad {
    pub op: Op,
    pub iteration: usize,
    pub effects_before: usize,
    pub seen: StoresSeen,
}

impl<'a> OriginalRun<'a> {
    pub fn of(
        function: &'a Function,
        target: &'a Target,
        outline: &KernelOutline,
        trips: u32,
        algebra: &mut Algebra,
    ) -> Result<OriginalRun<'a>, String> {
        let body = &function[outline.header];
        let mut run = OriginalRun {
            function,
            target,
            tested_by: body.hints.tested_by,
            iterations: Vec::new(),
            effects: Vec::new(),
            loads: Vec::new(),
            loads_at: FxHashMap::default(),
            perils: FxHashMap::default(),
        };
        let mut core = SymbolicCore::new(function, target, algebra);
        for _ in 0..trips {
            let mut condition = None;
            for &op in &body.ops {
                condition = core.run(op, &mut run)?;
            }
            let condition = condition.ok_or("no test closes the old loop")?;
            run.iterations.push(IterationEnd {
                effects: run.effects.len(),
                loads: run.loads.len(),
                goes_on: Premise { condition, is_set: body.successors[0] == outline.header },
                live_out: outline.live_out.iter().map(|&operand| core.read(operand)).collect(),
            });
        }
        Ok(run)
    }

    /// Names one run of an operation. Iterations count from 1.
    pub fn name(&self, op: Op, iteration: usize) -> String {
        format!("{} of iteration {}", name_of_operation(self.function, self.target, op), iteration + 1)
    }

    /// Names a value or a register by the last operation of the loop that writes it.
    pub fn name_of_result(&self, header: Block, operand: Operand) -> String {
        let writer = self.function[header].ops.iter().rfind(|&&op| self.function.results(op).contains(&operand));
        match (operand, writer) {
            (Operand::Reg(register), _) => format!("`{}`", self.target.isa().registers[register].name),
            (_, Some(&op)) => format!("the result of {}", name_of_operation(self.function, self.target, op)),
            (_, None) => "a value from before the loop".to_owned(),
        }
    }

    /// Whether two effects must stay in the order that the old loop has them in.
    pub fn must_precede(&self, earlier: &MemoryEffect, later: &MemoryEffect) -> bool {
        earlier.site.access.keeps_order_with(later.site.access)
            || self.may_overlap(&earlier.site, &later.site, earlier.stored.is_some())
    }

    /// The place of a load among the stores, once the effects with the indices `done` have happened. In the old loop a
    /// load from that site follows the first `preceding` effects, and an overlap test speaks for no others.
    pub fn stores_seen(&self, site: &MemorySite, done: impl Iterator<Item = usize>, preceding: usize) -> StoresSeen {
        let mut seen = StoresSeen::default();
        for index in done {
            let effect = &self.effects[index].effect;
            if effect.stored.is_some() && self.may_overlap(&effect.site, site, index < preceding) {
                seen = StoresSeen { count: seen.count + 1, last: seen.last.max(Some(index)) };
            }
        }
        seen
    }

    fn may_overlap(&self, first: &MemorySite, second: &MemorySite, first_is_earlier_store: bool) -> bool {
        let is_near = |gap| -i128::from(second.bytes) < gap && gap < i128::from(first.bytes);
        second.address.distance_from(first.address).is_none_or(is_near)
            && self.region(first).may_reach(self.region(second), first_is_earlier_store)
    }

    /// What another loop's overlap test found does not hold across the iterations of this one.
    fn region(&self, site: &MemorySite) -> Region {
        let region = site.access.region;
        if self.tested_by == Some(region.test.into()) { region } else { Region { test: 0, ..region } }
    }
}

impl Witness for OriginalRun<'_> {
    fn effect(&mut self, op: Op, effect: MemoryEffect) -> Result<usize, String> {
        self.effects.push(RecordedEffect { op, iteration: self.iterations.len(), effect });
        Ok(self.effects.len() - 1)
    }

    fn plain_load(&mut self, op: Op, site: MemorySite) -> Result<StoresSeen, String> {
        let effects_before = self.effects.len();
        let seen = self.stores_seen(&site, 0..effects_before, effects_before);
        self.loads_at.entry(site).or_default().push(self.loads.len());
        self.loads.push(RecordedLoad { op, iteration: self.iterations.len(), effects_before, seen });
        Ok(seen)
    }

    fn peril(&mut self, peril: Peril) -> Result<(), String> {
        self.perils.entry(peril).or_insert(self.iterations.len());
        Ok(())
    }
}
