use fascine_regalloc::{DuplicateDestination, Move, sequentialize};

/// Runs the sequence on locations that hold their own numbers, compares it with the parallel copy, and counts it.
fn moves_needed(copies: &[Move<usize>], locations: usize) -> usize {
    let moves = sequentialize(copies.iter().copied(), |_| locations).unwrap();
    let mut actual: Vec<usize> = (0..=locations).collect();
    let mut expected = actual.clone();
    moves.iter().for_each(|step| actual[step.to] = actual[step.from]);
    copies.iter().for_each(|copy| expected[copy.to] = copy.from);
    assert_eq!(actual[..locations], expected[..locations], "{copies:?} became {moves:?}");
    moves.len()
}

/// One move for each real copy, and one for each cycle whose members are read by the cycle alone.
fn fewest_moves(copies: &[Move<usize>]) -> usize {
    let real: Vec<_> = copies.iter().filter(|copy| copy.to != copy.from).collect();
    let source = |to: &usize| real.iter().find(|copy| copy.to == *to).map(|copy| copy.from);
    let read_once = |from: usize| real.iter().filter(|copy| copy.from == from).count() == 1;
    let leads_closed_cycle = |first: usize| {
        let walk: Vec<_> = std::iter::successors(source(&first), source).take(real.len()).collect();
        walk.contains(&first) && walk.iter().all(|&member| member >= first && read_once(member))
    };
    real.len() + real.iter().filter(|copy| leads_closed_cycle(copy.to)).count()
}

#[test]
fn every_copy_over_five_registers_is_right_and_shortest() {
    // Each register has one of five sources, or none.
    for code in 0..6usize.pow(5) {
        let all = (0..5).map(|to| Move { to, from: code / 6usize.pow(to as u32) % 6 });
        let mut copies: Vec<_> = all.filter(|copy| copy.from < 5).collect();
        for _ in 0..2 {
            assert_eq!(moves_needed(&copies, 5), fewest_moves(&copies), "{copies:?}");
            copies.reverse();
        }
    }
}

#[test]
fn a_swap_takes_three_moves_and_a_fan_out_two() {
    assert_eq!(moves_needed(&[Move { to: 0, from: 1 }, Move { to: 1, from: 0 }], 2), 3);
    assert_eq!(moves_needed(&[Move { to: 1, from: 0 }, Move { to: 2, from: 0 }], 3), 2);
}

#[test]
fn long_cycles_and_many_cycles() {
    const COUNT: usize = 25_000;
    let copies = |source: fn(usize) -> usize| (0..COUNT).map(|to| Move { to, from: source(to) }).collect::<Vec<_>>();
    assert_eq!(moves_needed(&copies(|to| (to + 1) % COUNT), COUNT), COUNT + 1);
    assert_eq!(moves_needed(&copies(|to| to ^ 1), COUNT), COUNT + COUNT / 2);
}

#[test]
fn a_duplicate_destination_is_rejected() {
    for from in 0..3 {
        let copies = [Move { to: 0, from }, Move { to: 2, from: 0 }, Move { to: 0, from: 1 }];
        assert_eq!(sequentialize(copies, |_| 3), Err(DuplicateDestination(0)));
    }
}
