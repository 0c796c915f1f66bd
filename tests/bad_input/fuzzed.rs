//! The fuzzer's targets, on seeded damage to their seeds. `FASCINE_ROUNDS` asks for more.

use crate::dice::Dice;
use crate::targets::FUZZED;
use std::panic::catch_unwind;

const NUMBERS: &[&str] =
    &["0", "1", "-1", "7", "64", "129", "65536", "-2147483648", "4294967295", "18446744073709551615"];

fn fuzz(name: &str, rounds: u64) {
    let target = FUZZED.iter().find(|target| target.name == name).unwrap();
    let rounds = std::env::var("FASCINE_ROUNDS").map_or(rounds, |rounds| rounds.parse().unwrap());
    let seeds = (target.seeds)();
    for (number, seed) in seeds.iter().enumerate() {
        assert!((target.run)(seed), "seed {number} is refused");
    }
    let mut accepted = 0;
    for round in 0..rounds {
        let dice = &mut Dice(round);
        let mut input = dice.pick(&seeds);
        (0..dice.between(1, 2)).for_each(|_| damage(&mut input, dice));
        let outcome = catch_unwind(|| (target.run)(&input));
        accepted +=
            u64::from(outcome.unwrap_or_else(|_| panic!("round {round}:\n{}", String::from_utf8_lossy(&input))));
    }
    assert!((1..rounds).contains(&accepted), "{accepted} of {rounds} are accepted");
}

fn damage(input: &mut Vec<u8>, dice: &mut Dice) {
    let at = dice.below(input.len() as u32) as usize;
    if str::from_utf8(input).is_err() || dice.one_in(5) {
        input[at] ^= if dice.one_in(2) { 1 << dice.below(8) } else { dice.bits() as u8 };
        return;
    }
    // A word or a line gives way to another, or to a number.
    let by_line = dice.one_in(4);
    let parts = |byte: &u8| *byte == b'\n' || !by_line && b" ,()[]\"".contains(byte);
    let start = input[..at].iter().rposition(parts).map_or(0, |before| before + 1);
    let end = input[at..].iter().position(parts).map_or(input.len(), |after| at + after);
    let is_number = input.get(start).is_some_and(u8::is_ascii_digit);
    let other = match is_number {
        true => dice.pick(NUMBERS).as_bytes(),
        false => dice.pick(&input.split(parts).collect::<Vec<_>>()),
    };
    let other = other.to_vec();
    input.splice(start..end, other);
}

macro_rules! tests {
    ($($name:ident: $rounds:literal),*) => {$(
        #[test]
        fn $name() {
            fuzz(stringify!($name), $rounds);
        }
    )*};
}

tests!(fsn: 1000, ll: 1000, assembly: 1000, machine: 300, object: 1000, simulator: 1000);
