//! The interval that a word lies in, read as signed. It decides whether the word survives a stay in a lane.
//!
//! The transfer functions are those of the [sparse analyses](crate::sparse).

use crate::analysis::sparse;
use crate::analysis::sparse::{Analysis, Forward, Number, Numbers, Width};
use crate::ir::{Access, Function, Opcode, Value};
use crate::machine::Step;
use fascine_isa::Operator::{self, *};
use fascine_isa::lanes::Lane;
use fascine_isa::{Type, sign_extend};
use smallvec::SmallVec;

/// The least and the greatest value.
pub(super) type LaneRange = [i64; 2];

const WORD: LaneRange = [i32::MIN as i64, i32::MAX as i64];
/// What a signed or an unsigned half can hold.
pub(super) const ANY_HALF: LaneRange = [i16::MIN as i64, u16::MAX as i64];
/// How many definitions are followed for a value from outside the graph.
const MOST_STEPS_BACK: u32 = 3;

pub(super) fn is_within([least, greatest]: LaneRange, outer: LaneRange) -> bool {
    outer[0] <= least && greatest <= outer[1]
}

pub(super) fn of_type(ty: Type) -> LaneRange {
    if ty == Type::I32 { WORD } else { [i64::MIN, i64::MAX] }
}

pub(super) fn of_load(ty: Type, access: Access) -> LaneRange {
    let lane = Lane { bits: 8 * u32::from(access.narrow), index: 0, signed: access.signed };
    if matches!(access.narrow, 1 | 2) { lane.range() } else { of_type(ty) }
}

pub(super) fn of_value(function: &Function, value: Value) -> LaneRange {
    looking_back(function, value, MOST_STEPS_BACK)
}

fn looking_back(function: &Function, value: Value, steps: u32) -> LaneRange {
    let ty = function.ty(value);
    if let Some(bits) = function.as_number(value) {
        return [sign_extend(bits, ty.bits()) as i64; 2];
    }
    match function.definition(value).map(|op| (op, function[op].opcode)) {
        Some((op, Opcode::Load)) => of_load(ty, function[op].access),
        Some((op, Opcode::Compute(operator))) if steps > 0 => {
            let sources = function.source_values(op).map(|source| looking_back(function, source, steps - 1));
            of_operator(operator, ty, &sources.collect::<SmallVec<[LaneRange; 3]>>())
        }
        _ => of_type(ty),
    }
}

pub(super) fn of_operator(operator: Operator, ty: Type, operands: &[LaneRange]) -> LaneRange {
    let (a, b) = (operands[usize::from(operator == Select)], operands[operands.len() - 1]);
    if ty != Type::I32 || !is_within(a, WORD) || !is_within(b, WORD) {
        return if operator == ZeroExtend && ty == Type::I32 { [0, 1] } else { of_type(ty) };
    }
    let width = Width::of(ty);
    let number = |&[least, greatest]: &LaneRange| {
        Number::within(sparse::Range::between(least.into(), greatest.into(), width), width)
    };
    let result = match operator {
        Select => Numbers.join(&number(&a), &number(&b), ty),
        // The operands of a conversion have another type.
        _ if operator.implied_type(&[ty; 2]) != Some(ty) => return WORD,
        _ => Numbers.apply(Step { operator, ty, from: ty }, &[number(&a), number(&b)]),
    };
    result.range.bounds(true, width).map(|bound| bound as i64)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_result_is_in_its_range() {
        let bounds = [WORD[0], -32768, -129, -1, 0, 1, 15, 31, 255, 32767, 65536, WORD[1]];
        let ranges: Vec<LaneRange> =
            (0..bounds.len()).flat_map(|i| bounds[i..].iter().map(move |&b| [bounds[i], b])).collect();
        let samples =
            |[least, greatest]: LaneRange| [least, (least + greatest) / 2, 0.clamp(least, greatest), greatest];
        for operator in [Add, Sub, Mul, Shl, Shr, ShrU, Min, Max, MinU, MaxU, And, Or, Xor, Abs, ExtendFrom(8)] {
            for (&a, &b) in ranges.iter().flat_map(|a| ranges.iter().map(move |b| (a, b))) {
                let range = of_operator(operator, Type::I32, &[a, b]);
                for (x, y) in samples(a).into_iter().flat_map(|x| samples(b).map(|y| (x, y))) {
                    let bits = operator.evaluate(Type::I32, Type::I32, [x, y, 0].map(|n| (n as u32).into())).unwrap();
                    assert!(is_within([(bits as i32).into(); 2], range), "{operator} {x}, {y} is not in {range:?}");
                }
            }
        }
    }
}
