//! The checker against corrupted allocations, and against execution.

use crate::random;
use crate::support::*;
use cranelift_entity::EntityRef;
use fascine_isa::vliw::registers::{CONDITION, GENERAL, general};
use fascine_isa::{CellSet, Reg, Registers};
use fascine_regalloc::{
    Allocation, Allocator, Block, Edit, Function, Listing, Op, PlacedEdit, Side, Slot, SplitEdge, VReg, Violation,
    check,
};
use fastrand::Rng;
use std::collections::HashMap;

/// A loop with a call, and an allocation for it that was worked out by hand.
fn sample() -> (Writer, Allocation) {
    let mut f = Writer::default();
    let ([x, y, z], [flag]) = (f.vregs(GENERAL), f.vregs(CONDITION));
    f.listing.mark_rematerialisable(z);
    f.op([def_in(x, 0), def(y)]); // op0
    f.op([def(z)]);
    f.jump(&[1], 1.0);
    f.op([read(x), read(y), tied(x, 0)]); // op3
    f.listing.add_op([def(flag)], cells(0..4), None);
    f.op([read(z), early(flag)]);
    f.op([]);
    f.listing.end_block(blocks(&[1, 2]), 9.0, true);
    f.op([read(x)]); // op7
    f.listing.end_block([], 1.0, false);
    let (slot, op) = (Slot::new(0), Op::new);
    let allocation = Allocation {
        operand_registers: generals([0, 8, 0, 0, 8, 0, 4, 5, 4, 0]).to_vec(),
        first_operands: vec![0, 2, 3, 3, 6, 7, 9, 9, 10],
        edits: vec![
            PlacedEdit { op: op(3), side: Side::After, edit: Edit::Spill { to: slot, from: general(0) } },
            PlacedEdit {
                op: op(5),
                side: Side::Before,
                edit: Edit::Rematerialise { to: general(5), vreg: z, op: op(1) },
            },
            PlacedEdit { op: op(6), side: Side::Before, edit: Edit::Reload { to: general(0), from: slot } },
        ],
        split_edges: vec![],
        dropped: vec![op(1)],
        slot_sizes: [4].into_iter().collect(),
        callee_saved_used: CellSet::single(8),
    };
    (f, allocation)
}

fn split(from: usize, to: usize, edit: Edit) -> Vec<SplitEdge> {
    vec![SplitEdge { from: Block::new(from), to: Block::new(to), edits: vec![edit] }]
}

#[test]
fn each_corruption_is_rejected_for_its_own_reason() {
    const OVERWRITE: Edit = Edit::Move { to: general(8), from: general(1) };
    let (f, good) = sample();
    assert_eq!(check(&f.listing, &machine(10), &good), Ok(()));
    type Corruption = fn(&mut Allocation);
    let corruptions: [(Corruption, &str); 22] = [
        (|a| a.operand_registers[0] = general(1), "dedicated register"),
        (|a| a.operand_registers[5] = general(1), "tied"),
        (|a| a.operand_registers[8] = general(5), "written early"),
        (|a| a.operand_registers[8] = general(1), "outside its class"),
        (|a| a.operand_registers[8] = general(11), "reserved"),
        (|a| a.operand_registers[1] = general(0), "another definition"),
        (|a| a.operand_registers[1] = Reg::new(999), "does not exist"),
        (|a| a.operand_registers[4] = general(9), "op3 does not receive the value that op0 gives v1"),
        // Right on entry, and clobbered on the way round the loop.
        (|a| [1, 4].into_iter().for_each(|index| a.operand_registers[index] = general(2)), "op0 gives v1"),
        (|a| _ = a.operand_registers.pop(), "do not match"),
        (|a| _ = a.edits.remove(0), "op3 gives v0"),
        (|a| _ = a.edits.remove(1), "op1 gives v2"),
        (|a| _ = a.edits.remove(2), "op3 gives v0"),
        (|a| a.edits[0].side = Side::Before, "op3 gives v0"),
        (|a| a.edits[2].side = Side::After, "follows a terminator"),
        (|a| a.edits.reverse(), "out of order"),
        (|a| a.slot_sizes[Slot::new(0)] = 2, "op3 gives v0"),
        (|a| a.slot_sizes.clear(), "names no slot"),
        (|a| a.dropped.push(Op::new(4)), "not repeatable"),
        (|a| a.callee_saved_used = CellSet::EMPTY, "cell 8"),
        (|a| a.split_edges = split(0, 1, OVERWRITE), "op0 gives v1"),
        (|a| a.split_edges = split(1, 2, OVERWRITE), "rigid"),
    ];
    for (corrupt, expected) in corruptions {
        let mut allocation = good.clone();
        corrupt(&mut allocation);
        let actual = check(&f.listing, &machine(10), &allocation).expect_err(expected).to_string();
        assert!(actual.contains(expected), "{actual:?} does not mention {expected:?}");
    }
}

/// Runs a function and its allocation side by side. Each definition makes a new token for each cell.
struct Run<'a> {
    listing: &'a Listing,
    registers: &'a Registers,
    allocation: &'a Allocation,
    values: HashMap<VReg, Vec<u64>>,
    cells: [u64; CellSet::CAPACITY],
    slots: HashMap<Slot, Vec<u64>>,
    tokens: u64,
}

impl Run<'_> {
    fn get(&self, reg: Reg) -> Vec<u64> {
        self.registers[reg].cells.iter().map(|cell| self.cells[cell]).collect()
    }

    fn set(&mut self, reg: Reg, tokens: Option<Vec<u64>>) {
        let tokens = tokens.into_iter().flatten().chain(std::iter::repeat(0));
        self.registers[reg].cells.iter().zip(tokens).for_each(|(cell, token)| self.cells[cell] = token);
    }

    fn edit(&mut self, edit: Edit) {
        match edit {
            Edit::Move { to, from } => self.set(to, Some(self.get(from))),
            Edit::Spill { to, from } => _ = self.slots.insert(to, self.get(from)),
            Edit::Reload { to, from } => self.set(to, self.slots.get(&from).cloned()),
            Edit::Rematerialise { to, vreg, .. } => self.set(to, Some(self.constant(vreg, to))),
        }
    }

    fn constant(&self, vreg: VReg, reg: Reg) -> Vec<u64> {
        (0..self.registers[reg].cells.len()).map(|part| !(2 * vreg.index() + part) as u64).collect()
    }

    /// Whether each use of a defined value reads the right tokens.
    fn step(&mut self, op: Op) -> bool {
        let allocation = self.allocation;
        allocation.edits_at(op, Side::Before).for_each(|edit| self.edit(edit));
        let operands = || self.listing.operands(op).iter().zip(allocation.registers(op));
        let mut uses = operands().filter(|(operand, _)| operand.role.is_use());
        let is_right = uses.all(|(used, &reg)| self.values.get(&used.vreg).is_none_or(|value| *value == self.get(reg)));
        self.listing.clobbers(op).iter().for_each(|cell| self.cells[cell] = 0);
        for (operand, &reg) in operands().filter(|(operand, _)| !operand.role.is_use()) {
            let member = self.registers[self.listing.class(operand.vreg)].members[0];
            let mut tokens = self.constant(operand.vreg, member);
            if !self.listing.is_rematerialisable(operand.vreg) {
                self.tokens += 2;
                tokens = (self.tokens..).take(tokens.len()).collect();
            }
            self.values.insert(operand.vreg, tokens.clone());
            if !allocation.is_dropped(op) {
                self.set(reg, Some(tokens));
            }
        }
        allocation.edits_at(op, Side::After).for_each(|edit| self.edit(edit));
        is_right
    }
}

fn runs_right(listing: &Listing, registers: &Registers, allocation: &Allocation, rng: &mut Rng) -> bool {
    let (values, slots) = Default::default();
    let mut run = Run { listing, registers, allocation, values, cells: [0; CellSet::CAPACITY], slots, tokens: 0 };
    let mut block = Block::new(0);
    for _ in 0..30 {
        if !listing.ops(block).all(|op| run.step(Op::new(op))) {
            return false;
        }
        let Some(&next) = rng.choice(listing.successors(block)) else { break };
        let edges = allocation.split_edges.iter().filter(|edge| (edge.from, edge.to) == (block, next));
        edges.flat_map(|edge| &edge.edits).for_each(|&edit| run.edit(edit));
        block = next;
    }
    true
}

#[test]
fn whatever_goes_wrong_when_run_is_rejected() {
    let mut wrong_runs = 0;
    for seed in 0..800 {
        let ((listing, environment), mut rng) = (random::case(seed), Rng::with_seed(seed));
        let mut allocation = Allocator::default().allocate(&listing, &environment).unwrap();
        assert!(runs_right(&listing, environment.registers, &allocation, &mut rng), "{seed}");
        let Some(index) = rng.choice(0..allocation.edits.len()) else { continue };
        match (&mut allocation.edits[index].edit, rng.bool()) {
            (Edit::Spill { to: slot, .. } | Edit::Reload { from: slot, .. }, true) => *slot = Slot::new(0),
            _ => _ = allocation.edits.remove(index),
        }
        if !(0..4).all(|_| runs_right(&listing, environment.registers, &allocation, &mut rng)) {
            wrong_runs += 1;
            assert!(matches!(check(&listing, &environment, &allocation), Err(Violation::WrongValue { .. })), "{seed}");
        }
    }
    assert!(wrong_runs > 200, "only {wrong_runs} corruptions had an effect");
}
