//! Small functions whose best allocation can be worked out by hand.

use crate::support::*;
use fascine_isa::vliw::registers::{GENERAL, PAIR};
use fascine_regalloc::{CopyKind, Environment};

#[test]
fn copies_and_ties_of_dying_values_vanish() {
    let mut f = Writer::default();
    let [a, b, c, d] = f.vregs(GENERAL);
    f.op([def_in(a, 2)]);
    let ops = [
        f.copy(CopyKind::Whole, [read(a), def(b)]),
        f.op([read(b), tied(c, 0)]),
        f.copy(CopyKind::Whole, [def(d), read(c)]),
    ];
    f.op([read_in(d, 2)]);
    let allocation = f.finish(&Environment { spread: true, ..machine(13) });
    assert!(ops.iter().all(|&op| allocation.registers(op) == generals([2, 2])));
    assert_eq!(census(all_edits(&allocation)), [0; 4]);
}

#[test]
fn halves_are_computed_and_read_in_place() {
    let mut f = Writer::default();
    let ([low, high], [wide], [top]) = (f.defined(), f.vregs(PAIR), f.vregs(GENERAL));
    let join = f.copy(CopyKind::Pair, [read(low), read(high), def(wide)]);
    let part = f.copy(CopyKind::High, [read(wide), def(top)]);
    f.op([read(top)]);
    let environment = Environment { spread: true, ..large_machine() };
    let allocation = f.finish(&environment);
    let &[low, high, wide] = allocation.registers(join) else { panic!() };
    assert_eq!(environment.registers[wide].halves, Some([low, high]));
    assert_eq!(allocation.registers(part), [wide, high]);
}

#[test]
fn spreading_takes_caller_saved_registers_in_turn() {
    let mut f = Writer::default();
    let ops = [(); 10].map(|()| {
        let [x] = f.defined();
        f.op([read(x)])
    });
    let packed = f.finish(&machine(13));
    let spread = f.allocate(&Environment { spread: true, ..machine(13) }).unwrap();
    assert_eq!(ops.map(|op| packed.registers(op)[0]), generals([0; 10]));
    assert_eq!(ops.map(|op| spread.registers(op)[0]), generals([0, 1, 2, 3, 4, 5, 6, 7, 0, 1]));
}

#[test]
fn values_that_a_loop_does_not_use_are_stored_outside_it() {
    let mut f = Writer::default();
    let (idle, busy) = (f.defined::<3>(), f.vregs::<4>(GENERAL));
    (0..4).for_each(|_| f.read_each(&idle));
    busy.iter().for_each(|&x| _ = f.op([def(x)]));
    f.jump(&[1], 1.0);
    busy.iter().for_each(|&x| _ = f.op([read(x), def(x)]));
    f.jump(&[1, 2], 100.0);
    f.read_each(&idle);
    let allocation = f.finish(&machine(4));
    assert_eq!(f.edits_in(&allocation, 1), []);
    assert_eq!(census(all_edits(&allocation)), [0, 3, 3, 0]);
}

#[test]
fn two_loops_each_keep_their_own_values_in_registers() {
    let mut f = Writer::default();
    let (first, second) = (f.defined::<3>(), f.defined::<3>());
    f.jump(&[1], 1.0);
    f.read_each(&first);
    f.jump(&[1, 2], 50.0);
    f.jump(&[3], 1.0);
    f.read_each(&second);
    f.jump(&[3, 4], 50.0);
    f.read_each(&first);
    f.read_each(&second);
    let allocation = f.finish(&machine(3));
    assert_eq!((f.edits_in(&allocation, 1), f.edits_in(&allocation, 3)), (vec![], vec![]));
    assert_eq!(allocation.split_edges, []);
}

#[test]
fn a_rare_call_in_a_loop_pays_for_the_values_that_cross_it() {
    let mut f = Writer::default();
    let [counter, limit] = f.defined();
    f.jump(&[1], 1.0);
    f.op([read(counter), read(limit), def(counter)]);
    f.jump(&[2, 3], 1000.0);
    f.call([]);
    f.jump(&[3], 10.0);
    f.jump(&[1, 4], 1000.0);
    let allocation = f.finish(&machine(8));
    // The limit never changes, so it is stored once, before the loop.
    let edits = [0, 1, 2, 3].map(|block| census(f.edits_in(&allocation, block)));
    assert_eq!(edits, [[0, 1, 0, 0], [0; 4], [0, 1, 2, 0], [0; 4]]);
}

#[test]
fn a_callee_saved_register_is_not_saved_for_a_cold_path() {
    let mut f = Writer::default();
    f.jump(&[1, 2], 1.0);
    let [x] = f.defined();
    f.call([]);
    f.op([read(x)]);
    f.jump(&[2], 0.01);
    let allocation = f.finish(&machine(13));
    assert_eq!((allocation.callee_saved_used.len(), census(all_edits(&allocation))), (0, [0, 1, 1, 0]));
}

#[test]
fn constants_are_repeated_and_their_definitions_dropped() {
    let mut f = Writer::default();
    let [constant] = f.vregs(GENERAL);
    f.listing.mark_rematerialisable(constant);
    let definition = f.op([def(constant)]);
    f.call([]);
    f.read_each(&[constant, constant]);
    f.call([read_in(constant, 3)]);
    f.call([read_in(constant, 1)]);
    let allocation = f.finish(&machine(8));
    assert_eq!((&allocation.dropped[..], allocation.slot_sizes.len()), (&[definition][..], 0));
    assert_eq!(census(all_edits(&allocation)), [0, 0, 0, 2]);
}

#[test]
fn a_value_that_is_loaded_and_not_changed_is_not_stored_again() {
    let mut f = Writer::default();
    let [x] = f.defined();
    f.jump(&[1, 2], 1.0);
    for _ in 0..3 {
        f.call([]);
        f.read_each(&[x, x]);
    }
    f.jump(&[2], 0.1);
    let allocation = f.finish(&machine(8));
    assert_eq!(census(f.edits_in(&allocation, 1)), [0, 1, 3, 0]);
    assert_eq!(f.edits_in(&allocation, 0), []);
}

#[test]
fn a_threaded_interpreter_keeps_its_state_in_registers() {
    // Seven values of state, five callee-saved registers, and a call in every tenth handler.
    let handlers: Vec<u32> = (1..=100).collect();
    let mut f = Writer::default();
    let (idle, state) = (f.defined::<6>(), f.defined::<7>());
    for block in 0..=100 {
        let [x, y] = f.defined();
        f.op([read(x), read(y), read(state[block % 7]), def(state[(block + 1) % 7])]);
        let calls = block % 10 == 5;
        if calls {
            f.call([read_in(idle[block / 10 % 6], 0)]);
        }
        let [target] = f.vregs(GENERAL);
        f.op([read(state[0]), def(target), def(state[0])]);
        f.op([read(target)]);
        f.listing.end_block(blocks(&handlers), if block == 0 { 1.0 } else { [100.0, 10.0][usize::from(calls)] }, true);
    }
    let allocation = f.allocate(&machine(13)).unwrap();
    for block in handlers {
        let [_, spills, reloads, _] = census(f.edits_in(&allocation, block));
        if block % 10 == 5 {
            // Two values of state are saved around the call, and its argument is loaded.
            assert!(spills <= 2 && reloads <= 3, "block {block} has {spills} spills and {reloads} reloads");
        } else {
            assert_eq!(f.edits_in(&allocation, block), [], "block {block}");
        }
    }
}
