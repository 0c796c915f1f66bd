//! Checks the transfer functions against the evaluation of numbers, for every operator on integers of many widths.

use super::analysis::{Analysis, Backward, Forward};
use super::demanded::Demanded;
use super::numbers::{Bits, Number, Numbers, Range, Width};
use crate::machine::Step;
use crate::testing::seeded;
use fascine_isa::{Operator, Type};
use proptest::prelude::*;
use std::sync::LazyLock;

const WIDTHS: [u8; 8] = [1, 2, 3, 8, 16, 32, 33, 64];

/// Each operator with all the types that it accepts.
static STEPS: LazyLock<Vec<(Step, Vec<Type>)>> = LazyLock::new(|| {
    let operators =
        Operator::NAMES.iter().map(|&(operator, _)| operator).chain([1, 2, 8, 16].map(Operator::ExtendFrom));
    let (types, mut steps) = (WIDTHS.map(Type::Int), Vec::new());
    for (operator, ty, from) in
        operators.flat_map(|it| types.into_iter().flat_map(move |ty| types.map(|from| (it, ty, from))))
    {
        let shapes = [vec![from], vec![from, from], vec![ty, from], vec![Type::I1, ty, from]];
        let operands = shapes.into_iter().find(|operands| operator.accepts(ty, operands));
        steps.extend(operands.map(|operands| (Step { operator, ty, from }, operands)));
    }
    steps
});

/// Mostly near a power of two, or a shift amount.
fn word() -> impl Strategy<Value = u64> {
    let near = |(power, offset): (u32, i64)| 1_u64.unbounded_shl(power).wrapping_add_signed(offset);
    let powers = prop::sample::select(&[7, 8, 15, 16, 31, 32, 33, 62, 63, 64][..]);
    prop_oneof![0..66_u64, (powers, -3..4_i64).prop_map(near), (0..65_u32, -2..3_i64).prop_map(near), any::<u64>()]
}

/// A number, and how loosely it is known.
#[derive(Clone, Copy, Debug)]
struct Sample {
    word: u64,
    below: u64,
    above: u64,
    known: u64,
}

fn sample() -> impl Strategy<Value = Sample> {
    let slack = || prop_oneof![Just(0), 0..4_u64, word()];
    let known = prop_oneof![Just(0), word(), word().prop_map(|word| !word)];
    (word(), slack(), slack(), known).prop_map(|(word, below, above, known)| Sample { word, below, above, known })
}

impl Sample {
    fn at(self, ty: Type) -> (u64, Number) {
        let (width, word) = (Width::of(ty), self.word & Width::of(ty).mask());
        let range = Range::new(word.wrapping_sub(self.below), self.below.saturating_add(self.above), width);
        let bits = Bits { zeros: !word & self.known & width.mask(), ones: word & self.known };
        (word, Number::reduced(range, bits, width))
    }
}

fn evaluate(step: Step, words: &[u64]) -> Option<u64> {
    let operands = [0, 1, 2].map(|index| words.get(index).map_or(0, |&word| word.into()));
    step.operator.evaluate(step.ty, step.from, operands).map(|bits| bits as u64)
}

/// Written without the methods under test.
fn covers(number: &Number, word: u64, ty: Type) -> bool {
    let (Number { range, bits }, modulus) = (number, 1_u128 << ty.bits());
    let is_tidy = [range.start, range.span, bits.zeros, bits.ones].iter().all(|&part| u128::from(part) < modulus);
    is_tidy
        && (u128::from(word) + modulus - u128::from(range.start)) % modulus <= range.span.into()
        && word & bits.zeros == 0
        && !word & bits.ones == 0
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn a_result_is_within_its_fact(samples in [sample(), sample(), sample()]) {
        for (step, types) in STEPS.iter() {
            let (words, facts): (Vec<u64>, Vec<Number>) = samples.iter().zip(types).map(|(it, &ty)| it.at(ty)).unzip();
            let fact = Numbers.apply(*step, &facts);
            let is_right = evaluate(*step, &words).is_none_or(|result| covers(&fact, result, step.ty));
            prop_assert!(is_right, "{step:?} of {words:x?} in {facts:x?} is not in {fact:x?}");
        }
    }

    #[test]
    fn joining_widening_and_assuming_lose_no_number(a in sample(), b in sample(), limit in sample()) {
        for ty in WIDTHS.map(Type::Int) {
            let ((x, a), (y, b)) = (a.at(ty), b.at(ty));
            let joined = Numbers.join(&a, &b, ty);
            for fact in [joined, Numbers.widen(&a, &joined, &limit.at(ty).1, ty)] {
                prop_assert!(covers(&fact, x, ty) && covers(&fact, y, ty), "{a:x?} and {b:x?} give {fact:x?}");
            }
            for (step, _) in STEPS.iter().filter(|(step, _)| step.from == ty) {
                if let (Operator::Compare(condition), Some(1)) = (step.operator, evaluate(*step, &[x, y])) {
                    let fact = Numbers.assume(&a, condition, &b, ty);
                    prop_assert!(covers(&fact, x, ty), "{x:x} in {a:x?} is {condition:?} {y:x} in {b:x?}: {fact:x?}");
                }
            }
        }
    }

    #[test]
    fn other_bits_do_not_reach_the_demanded(samples in [sample(), sample(), sample()], asked in word(), noise: u64) {
        for (step, types) in STEPS.iter() {
            let words: Vec<u64> = samples.iter().zip(types).map(|(it, &ty)| it.at(ty).0).collect();
            let constants: Vec<_> = words.iter().zip(&samples).map(|(&word, it)| (it.below == 0).then_some(word.into())).collect();
            let asked = asked & Width::of(step.ty).mask();
            let spoil = |index: usize| {
                let spare = !Demanded.operand(*step, index, &asked, &constants) & Width::of(types[index]).mask();
                words[index] ^ if constants[index].is_some() { 0 } else { noise & spare }
            };
            let spoilt: Vec<u64> = (0..words.len()).map(spoil).collect();
            let [before, after] = [&words, &spoilt].map(|words| evaluate(*step, words).map(|result| result & asked));
            prop_assert_eq!(before, after, "{:?} of {:x?} and of {:x?} under {:x}", step, words, spoilt, asked);
        }
    }
}

/// Knowing nothing would pass the tests above.
#[test]
fn ranges_are_tight() {
    use Operator::*;
    let (ty, width) = (Type::I32, Width::new(32));
    let cases = [
        (Add, [-5, 5], [1, 2], [-4, 7]),
        (Sub, [0, 9], [0, 9], [-9, 9]),
        (Mul, [-3, 4], [-2, 5], [-15, 20]),
        (And, [-1000, 1000], [255, 255], [0, 255]),
        (Or, [0, 5], [16, 16], [16, 23]),
        (Xor, [0, 5], [0, 9], [0, 15]),
        (Shl, [-1, 3], [4, 4], [-16, 48]),
        (Shr, [-17, 40], [2, 3], [-5, 10]),
        (ShrU, [-1, 0], [24, 24], [0, 255]),
        (Div, [-20, 9], [2, 5], [-10, 4]),
        (Rem, [-100, 3], [10, 10], [-9, 3]),
        (RemU, [-1, 1], [7, 7], [0, 6]),
        (Min, [-7, 100], [0, 20], [-7, 20]),
        (Abs, [-7, 3], [-7, 3], [0, 7]),
        (ExtendFrom(8), [250, 260], [250, 260], [-6, 4]),
    ];
    for (operator, a, b, expected) in cases {
        let operands = [a, b].map(|[least, greatest]| Number::within(Range::between(least, greatest, width), width));
        assert_eq!(
            Numbers.apply(Step { operator, ty, from: ty }, &operands).range.bounds(true, width),
            expected,
            "{operator}"
        );
    }
}
