//! Huge functions, which a quadratic or recursive step would not get through.

use crate::support::*;
use fascine_isa::vliw::registers::GENERAL;

const SIZE: u32 = 40_000;

#[test]
fn uses_that_alternate_between_dedicated_registers() {
    let mut f = Writer::default();
    let [x] = f.defined();
    (0..SIZE).for_each(|index| _ = f.op([read_in(x, index % 2)]));
    let [moves, spills, ..] = census(all_edits(&f.finish(&machine(13))));
    assert_eq!((moves, spills), (SIZE as usize / 2, 0));
}

#[test]
fn one_value_across_many_calls() {
    let mut f = Writer::default();
    let [x] = f.defined();
    for _ in 0..SIZE {
        f.call([]);
        f.op([read(x)]);
    }
    assert_eq!(census(all_edits(&f.finish(&machine(8)))), [0, 1, SIZE as usize, 0]);
}

#[test]
fn many_values_live_at_once() {
    let mut f = Writer::default();
    let values: Vec<_> = (0..SIZE / 2).map(|_| f.defined::<1>()[0]).collect();
    f.read_each(&values);
    let [_, spills, reloads, _] = census(all_edits(&f.finish(&machine(8))));
    assert!(spills == reloads && (values.len() - 8..=values.len()).contains(&spills), "{spills}");
}

#[test]
fn a_long_chain_of_loops_under_pressure() {
    let mut f = Writer::default();
    let variables = f.defined::<10>();
    f.jump(&[1], 1.0);
    for block in (1..SIZE / 2).step_by(2) {
        let ([temporary], variable) = (f.vregs(GENERAL), variables[block as usize / 2 % 10]);
        f.op([read(variable), def(temporary)]);
        f.op([read(temporary), def(variable)]);
        f.jump(&[block, block + 1], 20.0);
        f.jump(&[block + 2], 1.0);
    }
    let allocation = f.finish(&machine(6));
    let in_loops =
        allocation.edits.iter().filter(|placed| (placed.op.as_u32() + 1) % 4 != 3 && placed.op.as_u32() > 10);
    assert_eq!(in_loops.count(), 0);
}

#[test]
fn each_of_many_loops_loads_its_invariant_before_it_starts() {
    const LOOPS: u32 = 1000;
    let mut f = Writer::default();
    let invariants = f.defined::<{ LOOPS as usize }>();
    f.jump(&[1], 1.0);
    for (invariant, block) in invariants.into_iter().zip((1..).step_by(2)) {
        f.op([read(invariant)]);
        f.defined::<4>();
        f.jump(&[block, block + 1], 20.0);
        f.jump(&[block + 2], 1.0);
    }
    let allocation = f.finish(&machine(6));
    assert!((0..LOOPS).all(|index| f.edits_in(&allocation, 2 * index + 1).is_empty()));
}
