//! Random functions, all of which have an allocation.

use crate::support::*;
use fascine_isa::vliw::registers::{CONDITION, GENERAL, PAIR, PREDICATE, general, pair};
use fascine_isa::{CellSet, Class};
use fascine_regalloc::{Allocator, Block, CopyKind, Environment, Function, Listing, Operand, Role, VReg, check};
use fastrand::Rng;

const CLASSES: [Class; 8] = [GENERAL, GENERAL, GENERAL, GENERAL, GENERAL, PAIR, PREDICATE, CONDITION];

/// Cases that few seeds give: a pair that crowds out a condition, and a constant's old register across its definition.
const RARE_SEEDS: [u64; 2] = [3583, 37106];

struct Generator {
    rng: Rng,
    listing: Listing,
    calls_clobber: CellSet,
    /// The values that may be defined anywhere.
    variables: Vec<VReg>,
    /// The values that may be used.
    values: Vec<VReg>,
}

impl Generator {
    fn fresh(&mut self, class: Class) -> VReg {
        let vreg = self.listing.add_vreg(class);
        self.values.push(vreg);
        vreg
    }

    /// Mostly a recent value.
    fn source(&mut self, class: Class) -> VReg {
        let first = if self.rng.bool() { 0 } else { self.values.len().saturating_sub(6) };
        let fitting = self.values[first..].iter().copied().filter(|&vreg| self.listing.class(vreg) == class);
        self.rng.choice(fitting.collect::<Vec<_>>()).unwrap_or_else(|| self.fresh(class))
    }

    fn target(&mut self, class: Class) -> VReg {
        let fitting = self.variables.iter().copied().filter(|&vreg| self.listing.class(vreg) == class);
        self.rng.choice(fitting.collect::<Vec<_>>()).filter(|_| self.rng.bool()).unwrap_or_else(|| self.fresh(class))
    }

    fn class(&mut self) -> Class {
        CLASSES[self.rng.usize(..CLASSES.len())]
    }

    fn single(&mut self) -> Class {
        if self.rng.u8(..5) == 0 { CONDITION } else { GENERAL }
    }

    fn uses(&mut self, most: usize) -> Vec<Operand> {
        let classes: Vec<Class> = (0..self.rng.usize(..=most)).map(|_| self.class()).collect();
        classes.into_iter().map(|class| read(self.source(class))).collect()
    }

    /// Operands dedicated to some of `r0` to `r3`, singly or as pairs.
    fn dedicated(&mut self, role: fn(fascine_isa::Reg) -> Role) -> Vec<Operand> {
        let mut operands: Vec<Operand> = Vec::new();
        for low in [0, 2] {
            let (first, second) = (self.single(), self.single());
            let places = match self.rng.u8(..5) {
                0 => vec![(PAIR, pair(low))],
                1 => vec![(first, general(low)), (second, general(low + 1))],
                2 => vec![(first, general(low + 1))],
                _ => vec![],
            };
            for (class, reg) in places {
                let role = role(reg);
                let vreg = if role.is_use() { self.source(class) } else { self.target(class) };
                if role.is_use() || operands.iter().all(|operand| operand.vreg != vreg) {
                    operands.push(Operand { vreg, role });
                }
            }
        }
        operands
    }

    fn add_op(&mut self) {
        let (class, single) = (self.class(), self.single());
        let (mut clobbers, mut copy) = (CellSet::EMPTY, None);
        let operands = match self.rng.u8(..16) {
            0 | 1 => {
                clobbers =
                    if self.rng.u8(..4) == 0 { CellSet::single(self.rng.usize(..4)) } else { self.calls_clobber };
                let target = if self.rng.bool() { vec![read(self.source(single))] } else { vec![] };
                [target, self.dedicated(Role::DedicatedUse), self.dedicated(Role::DedicatedDef)].concat()
            }
            2 => {
                let constant = self.fresh(class);
                self.listing.mark_rematerialisable(constant);
                vec![def(constant)]
            }
            3 | 4 => {
                let result = if class == GENERAL { single } else { class };
                [vec![read(self.source(class))], self.uses(1), vec![tied(self.target(result), 0)]].concat()
            }
            5 => [self.uses(2), vec![early(self.target(class))]].concat(),
            6 => {
                copy = Some(CopyKind::Whole);
                vec![read(self.source(class)), def(self.target(class))]
            }
            7 => {
                copy = Some(if self.rng.bool() { CopyKind::Low } else { CopyKind::High });
                vec![read(self.source(PAIR)), def(self.target(single))]
            }
            8 => {
                copy = Some(CopyKind::Pair);
                vec![read(self.source(GENERAL)), read(self.source(single)), def(self.target(PAIR))]
            }
            9 => {
                let shifted = read(self.source(GENERAL));
                vec![shifted, read_in(self.source(GENERAL), 1), tied(self.target(GENERAL), self.rng.u16(..2))]
            }
            10 => [self.uses(2), vec![def(self.target(PREDICATE)), def(self.target(single))]].concat(),
            _ => [self.uses(3), vec![def(self.target(class))]].concat(),
        };
        self.listing.add_op(operands, clobbers, copy);
    }

    fn add_block(&mut self, index: u32, count: u32) {
        (0..self.rng.u8(..10)).for_each(|_| self.add_op());
        let rigid = self.rng.u8(..6) == 0;
        let mut operands = self.uses(2);
        let class = self.class();
        match self.rng.u8(..12) {
            0 => operands.push(def(self.target(class))),
            1 if !rigid => operands.push(def_in(self.target(GENERAL), 2)),
            2 if !rigid => operands = vec![read(self.source(class)), tied(self.target(class), 0)],
            _ => {}
        }
        // Many values pinned at one junction might not fit, so there only the first predicate is defined.
        if let Some(result) = operands.last_mut().filter(|last| rigid && !last.role.is_use()) {
            result.vreg = self.variables[0];
        }
        self.listing.add_op(operands, CellSet::EMPTY, None);
        let mut successors: Vec<u32> = (index + 1..count).take(usize::from(self.rng.u8(..8) > 0)).collect();
        if count > 1 {
            successors.extend((0..self.rng.u8(..if rigid { 5 } else { 3 })).map(|_| self.rng.u32(1..count)));
        }
        let frequency = [0.01, 1.0, 1.0, 2.0, 10.0, 100.0][self.rng.usize(..6)];
        self.listing.end_block(successors.into_iter().map(Block::from_u32), frequency, rigid);
    }
}

pub fn case(seed: u64) -> (Listing, Environment<'static>) {
    let mut rng = Rng::with_seed(seed);
    let mut environment = [machine(8), machine(10), machine(13), large_machine()][rng.usize(..4)];
    (environment.spread, environment.share_slots) = (rng.bool(), rng.u8(..8) > 0);
    let (calls_clobber, listing) = (caller_saved(&environment), Listing::default());
    let mut generator = Generator { rng, listing, calls_clobber, variables: Vec::new(), values: Vec::new() };
    for index in 0..generator.rng.u8(1..24) {
        let class = if index == 0 { PREDICATE } else { generator.class() };
        let variable = generator.fresh(class);
        generator.variables.push(variable);
        if generator.rng.u8(..8) > 0 {
            generator.listing.add_op([def(variable)], CellSet::EMPTY, None);
        }
    }
    let count = generator.rng.u32(1..16);
    (0..count).for_each(|index| generator.add_block(index, count));
    (generator.listing, environment)
}

#[test]
fn random_functions_pass_the_checker() {
    let seeds = std::env::var("FASCINE_SEEDS").map_or(3000, |seeds| seeds.parse().unwrap());
    let mut allocator = Allocator::default();
    for seed in (0..seeds).chain(RARE_SEEDS) {
        let (listing, environment) = case(seed);
        let allocation = allocator.allocate(&listing, &environment).unwrap_or_else(|error| panic!("{seed}: {error}"));
        check(&listing, &environment, &allocation).unwrap_or_else(|violation| panic!("{seed}: {violation}"));
    }
}

#[test]
fn the_quick_allocator_passes_the_checker_or_gives_up() {
    let seeds = std::env::var("FASCINE_SEEDS").map_or(6000, |seeds| seeds.parse().unwrap());
    let (mut allocator, mut allocated) = (Allocator::default(), 0);
    for seed in 0..seeds {
        let (listing, environment) = case(seed);
        if let Some(allocation) = allocator.allocate_quickly(&listing, &environment) {
            check(&listing, &environment, &allocation).unwrap_or_else(|violation| panic!("{seed}: {violation}"));
            allocated += 1;
        }
    }
    // One terminator in four defines a value, which is reason to give up.
    assert!(allocated > seeds / 4, "{allocated}");
}

#[test]
fn a_used_allocator_answers_like_a_new_one() {
    let mut used = Allocator::default();
    for (listing, environment) in (0..200).map(case) {
        assert_eq!(used.allocate(&listing, &environment), Allocator::default().allocate(&listing, &environment));
    }
}
