//! Naming constraints and parallel moves. Every allocation here has also passed the checker.

use crate::support::*;
use fascine_isa::vliw::registers::{CONDITION, GENERAL, PAIR, PREDICATE, STACK_POINTER, general, pair};
use fascine_isa::{CellSet, Reg};
use fascine_regalloc::{CopyKind, Edit, Environment, Operand, Role, VReg};

fn dedicated(vreg: VReg, role: fn(Reg) -> Role, reg: Reg) -> Operand {
    Operand { vreg, role: role(reg) }
}

#[test]
fn one_value_reaches_two_dedicated_registers() {
    let mut f = Writer::default();
    let [x] = f.defined();
    let call = f.call([read_in(x, 0), read_in(x, 1)]);
    let allocation = f.finish(&machine(13));
    assert_eq!(allocation.registers(call), generals([0, 1]));
    assert_eq!(census(all_edits(&allocation)), [1, 0, 0, 0]);
}

#[test]
fn an_argument_register_that_the_call_clobbers_holds_the_argument() {
    let mut f = Writer::default();
    let [x] = f.defined();
    f.call([read_in(x, 0)]);
    assert_eq!(census(all_edits(&f.finish(&machine(1)))), [0; 4]);
}

#[test]
fn a_value_outlives_the_call_that_it_is_an_argument_of() {
    let mut f = Writer::default();
    let [x] = f.defined();
    f.call([read_in(x, 0)]);
    f.op([read(x)]);
    assert_eq!(census(all_edits(&f.finish(&machine(1)))), [0, 1, 1, 0]);
    let allocation = f.allocate(&machine(13)).unwrap();
    assert_eq!((census(all_edits(&allocation)), allocation.callee_saved_used.len()), ([1, 0, 0, 0], 1));
}

#[test]
fn a_value_stays_in_a_dedicated_register_that_is_not_clobbered() {
    let mut f = Writer::default();
    let [count] = f.defined();
    f.op([read_in(count, 1)]);
    f.op([read_in(count, 1)]);
    assert_eq!(census(all_edits(&f.finish(&machine(13)))), [0; 4]);
}

#[test]
fn only_a_dedicated_result_takes_a_clobbered_register() {
    let mut f = Writer::default();
    let [x, y] = f.vregs(GENERAL);
    let op = f.listing.add_op([def_in(x, 0), def(y)], cells(0..3), None);
    f.op([read(x), read(y)]);
    assert_eq!(f.finish(&machine(4)).registers(op), generals([0, 3]));
}

#[test]
fn a_two_address_operation_on_one_value_needs_one_register() {
    let mut f = Writer::default();
    let [x] = f.defined();
    let op = f.op([read(x), read(x), tied(x, 0)]);
    f.op([read(x)]);
    let allocation = f.finish(&machine(1));
    assert_eq!((allocation.registers(op), census(all_edits(&allocation))), (&generals([0, 0, 0])[..], [0; 4]));
}

#[test]
fn a_tie_does_not_overwrite_the_other_use() {
    // y = x - y, with x needed afterwards.
    let mut f = Writer::default();
    let [x, y] = f.defined();
    let op = f.op([read(x), read(y), tied(y, 0)]);
    f.op([read(x), read(y)]);
    for count in [2, 3] {
        let allocation = if count == 2 { f.finish(&machine(count)) } else { f.allocate(&machine(count)).unwrap() };
        assert_ne!(allocation.registers(op)[0], allocation.registers(op)[1]);
    }
}

#[test]
fn an_early_result_avoids_the_old_value_of_its_own_variable() {
    let mut f = Writer::default();
    let [x] = f.defined();
    let op = f.op([read(x), early(x)]);
    f.op([read(x)]);
    let allocation = f.finish(&machine(2));
    assert_ne!(allocation.registers(op)[0], allocation.registers(op)[1]);
}

#[test]
fn swapping_the_halves_of_a_pair_keeps_both() {
    let mut f = Writer::default();
    let ([wide], [low, high]) = (f.vregs(PAIR), f.vregs(GENERAL));
    f.op([def(wide)]);
    let first = f.copy(CopyKind::Low, [read(wide), def(low)]);
    f.copy(CopyKind::High, [read(wide), def(high)]);
    f.copy(CopyKind::Pair, [read(high), read(low), def(wide)]);
    f.op([read(wide)]);
    let allocation = f.finish(&machine(4));
    let registers = machine(4).registers;
    let [whole, half] = [0, 1].map(|index| registers[allocation.registers(first)[index]].cells);
    assert!(!whole.overlaps(half));
}

#[test]
fn a_constant_is_not_repeated_outside_its_class() {
    let mut f = Writer::default();
    let [flag] = f.vregs(CONDITION);
    f.listing.mark_rematerialisable(flag);
    f.op([def(flag)]);
    f.call([read_in(flag, 0)]);
    assert_eq!(census(all_edits(&f.finish(&machine(13)))), [1, 0, 0, 0]);
}

#[test]
fn a_constant_whose_definition_clobbers_flags_is_stored_and_not_repeated() {
    let mut f = Writer::default();
    let [zero] = f.vregs(GENERAL);
    f.listing.mark_rematerialisable(zero);
    f.listing.add_op([def(zero)], CellSet::single(64), None);
    f.call([]);
    f.op([read(zero)]);
    assert_eq!(census(all_edits(&f.finish(&machine(8)))), [0, 1, 1, 0]);
}

#[test]
fn a_value_spilled_on_both_sides_of_a_join_is_loaded_once() {
    let mut f = Writer::default();
    let [x] = f.vregs(GENERAL);
    f.jump(&[1, 2], 1.0);
    for _ in 0..2 {
        f.op([def(x)]);
        f.call([]);
        f.jump(&[3], 0.5);
    }
    f.op([read(x)]);
    assert_eq!(census(all_edits(&f.finish(&machine(8)))), [0, 2, 1, 0]);
}

#[test]
fn slots_are_shared_only_on_request() {
    let mut f = Writer::default();
    for _ in 0..3 {
        let [x] = f.defined();
        f.call([]);
        f.op([read(x)]);
    }
    assert_eq!(f.finish(&machine(8)).slot_sizes.len(), 1);
    assert_eq!(f.allocate(&Environment { share_slots: false, ..machine(8) }).unwrap().slot_sizes.len(), 3);
}

#[test]
fn each_class_gets_a_slot_of_its_own_size() {
    let mut f = Writer::default();
    for class in [GENERAL, PAIR, PREDICATE, CONDITION] {
        let [x] = f.vregs(class);
        f.op([def(x)]);
        f.call([]);
        f.op([read(x)]);
    }
    assert_eq!(f.finish(&machine(8)).slot_sizes.values().copied().collect::<Vec<_>>(), [4, 8, 1]);
}

#[test]
fn a_swap_borrows_a_free_register_or_else_a_slot() {
    let mut f = Writer::default();
    let [x, y] = f.vregs(GENERAL);
    f.op([def_in(x, 0), def_in(y, 1)]);
    f.call([read_in(x, 1), read_in(y, 0)]);
    assert_eq!(census(all_edits(&f.finish(&machine(3)))), [3, 0, 0, 0]);
    assert_eq!(census(all_edits(&f.allocate(&machine(2)).unwrap())), [1, 1, 1, 0]);
}

#[test]
fn a_swap_borrows_no_register_that_would_need_saving() {
    let mut f = Writer::default();
    let [x, y] = f.vregs(GENERAL);
    f.op([def_in(x, 0), def_in(y, 1)]);
    f.call([read_in(x, 1), read_in(y, 0)]);
    let allocation = f.finish(&Environment { reserved: cells(2..8), ..machine(13) });
    assert_eq!(allocation.callee_saved_used, CellSet::EMPTY);
}

#[test]
fn a_pair_trades_places_with_two_singles_when_nothing_is_free() {
    let mut f = Writer::default();
    let ([wide], [x, y]) = (f.vregs(PAIR), f.vregs(GENERAL));
    f.op([dedicated(wide, Role::DedicatedDef, pair(0)), def_in(x, 2), def_in(y, 3)]);
    f.call([dedicated(wide, Role::DedicatedUse, pair(2)), read_in(x, 1), read_in(y, 0)]);
    // By halves that is one cycle of four.
    assert_eq!(census(all_edits(&f.finish(&machine(4)))), [3, 1, 1, 0]);
}

#[test]
fn an_undefined_value_costs_nothing() {
    let mut f = Writer::default();
    let ([x], [undefined, stack]) = (f.defined(), f.vregs(GENERAL));
    f.op([read(x)]);
    f.call([dedicated(stack, Role::DedicatedUse, STACK_POINTER)]);
    f.jump(&[1], 1.0);
    f.op([read(undefined)]);
    assert_eq!(census(all_edits(&f.finish(&machine(1)))), [0; 4]);
}

#[test]
fn a_terminators_result_is_stored_on_its_edges() {
    let mut f = Writer::default();
    let [x] = f.vregs(GENERAL);
    f.op([def_in(x, 0)]);
    f.listing.end_block(blocks(&[1, 2]), 1.0, false);
    f.call([]);
    f.jump(&[2], 0.5);
    f.call([]);
    f.op([read(x)]);
    let allocation = f.finish(&machine(8));
    assert!(matches!(f.edits_in(&allocation, 1)[..], [Edit::Spill { .. }]));
    assert!(matches!(&allocation.split_edges[..], [edge] if matches!(edge.edits[..], [Edit::Spill { .. }])));
}

#[test]
fn a_terminators_dedicated_result_crosses_a_rigid_edge_in_its_register() {
    let mut f = Writer::default();
    let [x] = f.vregs(GENERAL);
    f.op([def_in(x, 3)]);
    f.listing.end_block(blocks(&[1, 2]), 1.0, true);
    f.call([]);
    f.jump(&[2], 0.5);
    f.call([]);
    f.op([read(x)]);
    let allocation = f.finish(&machine(8));
    assert!(matches!(f.edits_in(&allocation, 1).last(), Some(&Edit::Reload { to, .. }) if to == general(3)));
}
