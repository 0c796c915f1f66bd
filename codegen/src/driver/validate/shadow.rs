//! What goes with each value of a recorded run: the object that it points into, or that the IR leaves it open.
//!
//! A pass may change an unspecified value and move a local, so only what is *plain* or *fixed* can be compared bit for bit.

use super::objects::Allocation;
use fascine_isa::{Condition, Operator, Type, sign_extend, truncate};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Shadow {
    #[default]
    Plain,
    /// An address outside the stack, which is the same in every version of the function.
    Fixed(Allocation),
    /// An address in the stack.
    Local(Allocation),
    Unspecified,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Shadowed {
    pub bits: u128,
    pub shadow: Shadow,
}

impl Shadow {
    pub fn is_comparable(self) -> bool {
        matches!(self, Shadow::Plain | Shadow::Fixed(_))
    }

    /// For a value that is some function of others, and no address.
    pub fn mixture(parts: impl IntoIterator<Item = Shadow>) -> Shadow {
        if parts.into_iter().all(Shadow::is_comparable) { Shadow::Plain } else { Shadow::Unspecified }
    }
}

/// The result of an operator, or nothing if it may trap. `from` is the type of the last operand.
pub(super) fn apply(operator: Operator, ty: Type, from: Type, operands: &[Shadowed]) -> Option<Shadowed> {
    let all = std::array::from_fn(|index| operands.get(index).map_or(0, |operand| operand.bits));
    let bits = operator.evaluate(ty, from, all)?;
    let overflows = matches!(operator, Operator::Div | Operator::Rem)
        && all[0] == 1 << (ty.bits() - 1)
        && sign_extend(all[1], ty.bits()) == -1;
    if operator.can_trap() && (overflows || !operands.iter().all(|operand| operand.shadow.is_comparable())) {
        return None;
    }
    let is_open = is_left_open(operator, ty, from, all, bits);
    Some(Shadowed { bits, shadow: if is_open { Shadow::Unspecified } else { propagate(operator, ty, from, operands) } })
}

fn propagate(operator: Operator, ty: Type, from: Type, operands: &[Shadowed]) -> Shadow {
    use Operator::*;
    use Shadow::*;
    let (first, last) = (operands[0], operands[operands.len() - 1]);
    let has_plain = |bits| operands.iter().any(|operand| operand.shadow == Plain && operand.bits == bits);
    match (operator, first.shadow, last.shadow) {
        (Select, Plain, _) if first.bits != 0 => operands[1].shadow,
        (Select, Plain, arm) => arm,
        (And, ..) if has_plain(0) => Plain,
        (Or, ..) if has_plain(truncate(u128::MAX, ty.bits())) => Plain,
        (Add | Offset | Sub, address, Plain) | (Add, Plain, address) => address,
        (PtrToInt | IntToPtr | Bitcast, address, _) if ty.bits() == from.bits() => address,
        (Sub | Compare(_), Local(a), Local(b)) if a == b => Plain,
        // The stack is always in the same place, apart from everything else.
        (Compare(_), Local(_), Fixed(_)) | (Compare(_), Fixed(_), Local(_)) => Plain,
        (Compare(Condition::Eq | Condition::Ne), Local(_), _) if has_plain(0) => Plain,
        _ => Shadow::mixture(operands.iter().map(|operand| operand.shadow)),
    }
}

/// Whether the IR lets a machine give another result.
fn is_left_open(operator: Operator, ty: Type, from: Type, [a, b, _]: [u128; 3], result: u128) -> bool {
    use Operator::*;
    match operator {
        Shl | Shr | ShrU => b >= ty.bits().into(),
        FloatToInt => !(-1.0..1.0).contains(&(as_double(a, from) / 2_f64.powi(ty.bits() as i32 - 1))),
        FloatToIntU => !(0.0..1.0).contains(&(as_double(a, from) / 2_f64.powi(ty.bits() as i32))),
        FAdd | FSub | FMul | FDiv | FSqrt | FloatResize => as_double(result, ty).is_nan(),
        _ => false,
    }
}

/// Whether a sum of floats is the same however it is grouped with a few hundred others of its kind.
pub(super) fn is_exact_in_any_order(terms: &[Shadowed], ty: Type) -> bool {
    let is_small_integer = |float: f64| float.fract() == 0.0 && float.abs() < 65_536.0;
    let is_negative_zero = |float: f64| float == 0.0 && float.is_sign_negative();
    terms.iter().map(|term| as_double(term.bits, ty)).all(|term| is_small_integer(term) && !is_negative_zero(term))
}

pub(super) fn as_double(bits: u128, ty: Type) -> f64 {
    f64::from_bits(Operator::FloatResize.evaluate(Type::F64, ty, [bits, 0, 0]).expect("it cannot trap") as u64)
}
