//! The classification of C's aggregates, by eightbytes: section 3.2.3 of the AMD64 psABI.

use super::convention::{FLOAT_ARGUMENTS, INTEGER_ARGUMENTS};
use crate::ir::{Param, Role};
use crate::machine::{CType, Way};
use fascine_isa::Type;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Class {
    Padding,
    Integer,
    Sse,
    SseUp,
    X87,
    X87Up,
    Memory,
}
use Class::*;

pub(super) fn classify(params: &[CType], result: Option<&CType>) -> (Vec<Way>, Option<Way>) {
    let in_memory = |ty: &CType| Way::Memory(ty.align().max(8));
    let result = result
        .map(|ty| ty.as_scalar().or_else(|| pieces(ty, eightbytes(ty)).map(Way::Pieces)).unwrap_or(in_memory(ty)));
    let mut integers = INTEGER_ARGUMENTS - u32::from(matches!(result, Some(Way::Memory(_))));
    let mut floats = FLOAT_ARGUMENTS;
    let way = |ty: &CType| {
        let classes = eightbytes(ty);
        let count = |class| classes.iter().filter(|&&found| found == class).count() as u32;
        // An argument takes all the registers that it needs, or none.
        let fits = count(Integer) <= integers && count(Sse) <= floats && count(X87) == 0;
        let pieces = pieces(ty, classes).filter(|_| fits);
        if pieces.is_some() {
            (integers, floats) = (integers - count(Integer), floats - count(Sse));
        }
        ty.as_scalar().or(pieces.map(Way::Pieces)).unwrap_or(in_memory(ty))
    };
    (params.iter().map(way).collect(), result)
}

fn eightbytes(ty: &CType) -> [Class; 2] {
    if ty.size() > 16 {
        return [Memory; 2];
    }
    let mut classes = [Padding; 2];
    for &(offset, param) in &ty.scalars {
        let own: &[Class] = match param.ty {
            _ if !offset.is_multiple_of(param.ty.bytes().next_power_of_two()) => return [Memory; 2],
            _ if param.role == Role::Vector => &[Sse, SseUp],
            Type::F80 => &[X87, X87Up],
            Type::F32 | Type::F64 => &[Sse],
            Type::Int(65..) => &[Integer, Integer],
            _ => &[Integer],
        };
        classes[offset as usize / 8..].iter_mut().zip(own).for_each(|(class, &own)| *class = merged(*class, own));
    }
    match classes {
        [first, SseUp] if first != Sse => [first, Sse],
        _ => classes,
    }
}

fn merged(a: Class, b: Class) -> Class {
    match (a, b) {
        _ if a == b => a,
        (Padding, _) => b,
        (Memory, _) => Memory,
        (Integer, _) | (_, Integer) => Integer,
        (X87 | X87Up, _) | (_, X87 | X87Up) => Memory,
        _ => Sse,
    }
}

/// Gives nothing for an aggregate that travels in memory.
fn pieces(ty: &CType, classes: [Class; 2]) -> Option<Vec<(u32, Param)>> {
    let piece = |(offset, class): (u32, Class)| match class {
        Integer => Some(ty.integer_piece(offset, 8)),
        Sse => Some((offset, if ty.size() < u64::from(offset) + 8 { Type::F32 } else { Type::F64 }.into())),
        _ => None,
    };
    match classes {
        [Sse, SseUp] => Some(vec![(0, Param::vector())]),
        [X87, X87Up] => Some(vec![(0, Type::F80.into())]),
        _ => [0, 8].into_iter().zip(classes).filter(|&(_, class)| class != Padding).map(piece).collect(),
    }
}
