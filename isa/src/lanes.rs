//! Lanes: how a tree reads the halves and bytes of a word, and how it builds a word from them.
//!
//! Packed rows need no operators of their own. A lane is read with the shifts and masks that scalar code would use, and
//! a packed result is the `Compose` of truncated lanes. The functions here write those shapes and read them back.

use crate::expr::{Expr, apply, constant, convert};
use crate::{Instruction, Operator::*, Type};

/// The bits of a word that holds lanes.
pub const WORD_BITS: u32 = 32;

/// A part of a word, extended to a word.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Lane {
    /// 8 or 16.
    pub bits: u32,
    /// Counted from the low end, and in a pair on into its high word.
    pub index: u32,
    pub signed: bool,
}

impl Lane {
    /// The lanes of one size, lowest first.
    pub fn all(bits: u32, signed: bool) -> impl Iterator<Item = Lane> + Clone {
        (0..WORD_BITS / bits).map(move |index| Lane { bits, index, signed })
    }

    /// The least and the greatest number that it holds.
    pub fn range(self) -> [i64; 2] {
        if self.signed { [-1 << (self.bits - 1), (1 << (self.bits - 1)) - 1] } else { [0, (1 << self.bits) - 1] }
    }

    /// The trees that read each lane of this size and sign from a word or a pair, lowest first.
    pub fn each_of(self, whole: &Expr) -> Vec<Expr> {
        let words = match whole.ty() {
            Type::I64 => vec![convert(Truncate, Type::I32, whole.clone()), apply(HighHalf, [whole.clone()])],
            _ => vec![whole.clone()],
        };
        words.iter().flat_map(|word| Lane::all(self.bits, self.signed).map(|lane| lane.of(word))).collect()
    }

    /// The tree that reads it from a word.
    pub fn of(self, word: &Expr) -> Expr {
        let number = |value: u32| constant(value.into(), Type::I32);
        let (shift, is_top) = (self.index * self.bits, (self.index + 1) * self.bits == WORD_BITS);
        let down = if is_top && self.signed { Shr } else { ShrU };
        let lowered = if shift == 0 { word.clone() } else { apply(down, [word.clone(), number(shift)]) };
        match self.signed {
            _ if is_top => lowered,
            true => apply(ExtendFrom(self.bits as u8), [lowered]),
            false => lowered & number((1 << self.bits) - 1),
        }
    }
}

/// The word that has the low bits of two or four words as its lanes, lowest first.
pub fn pack(lanes: impl IntoIterator<Item = Expr>) -> Expr {
    let parts: Vec<Expr> = lanes.into_iter().collect();
    pack_lanes(WORD_BITS / parts.len() as u32, parts)
}

/// The same for a word or a pair, given the bits of a lane.
pub fn pack_lanes(bits: u32, lanes: impl IntoIterator<Item = Expr>) -> Expr {
    let mut parts: Vec<Expr> = lanes.into_iter().map(|part| convert(Truncate, Type::Int(bits as u8), part)).collect();
    while parts.len() > 1 {
        parts = parts.chunks(2).map(|halves| apply(Compose, [halves[0].clone(), halves[1].clone()])).collect();
    }
    parts.remove(0)
}

impl Expr {
    /// The input and the lane that this tree reads, if [`Lane::of`] could have made it.
    pub fn as_lane(&self) -> Option<(u8, Lane)> {
        let (inner, extension) = match (self, self.children()) {
            (&Expr::Apply(ExtendFrom(bits), ..), [inner]) => (inner, Some((bits.into(), true))),
            (Expr::Apply(And, ..), [inner, Expr::Const(mask @ (0xff | 0xffff), _)]) => {
                (inner, Some((mask.count_ones(), false)))
            }
            _ => (self, None),
        };
        let (word, shift, signed) = match (inner, inner.children()) {
            (Expr::Apply(down @ (Shr | ShrU), ..), [word, Expr::Const(shift, _)]) => {
                (word, *shift as u32, *down == Shr)
            }
            _ => (inner, 0, false),
        };
        let (input, below) = match (word, word.children()) {
            (&Expr::Input(input, Type::I32), _) => (input, 0),
            (Expr::Apply(Truncate, Type::I32, _), &[Expr::Input(input, _)]) => (input, 0),
            (Expr::Apply(HighHalf, Type::I32, _), &[Expr::Input(input, _)]) => (input, WORD_BITS),
            _ => return None,
        };
        let (bits, signed) = extension.unwrap_or((WORD_BITS.saturating_sub(shift), signed));
        (matches!(bits, 8 | 16) && shift % bits == 0)
            .then(|| (input, Lane { bits, index: (below + shift) / bits, signed }))
    }

    /// The words that [`pack`] made this tree of.
    pub fn as_pack(&self) -> Option<Vec<&Expr>> {
        match self {
            Expr::Apply(Truncate, Type::I8 | Type::I16, word) => Some(vec![&word[0]]),
            Expr::Apply(Compose, _, halves) => Some([halves[0].as_pack()?, halves[1].as_pack()?].concat()),
            _ => None,
        }
    }

    /// Adds the lanes that the tree reads to a list.
    fn list_lanes(&self, lanes: &mut Vec<(u8, Lane)>) {
        match self.as_lane() {
            Some(lane) => lanes.push(lane),
            None => self.children().iter().for_each(|child| child.list_lanes(lanes)),
        }
    }
}

impl Instruction {
    /// Whether it works on several lanes at once, and so stands for no one expression of scalar code.
    pub fn is_packed(&self) -> bool {
        let Some(output) = self.outputs.first().filter(|_| !self.is_custom) else { return false };
        let mut lanes = Vec::new();
        output.value.list_lanes(&mut lanes);
        output.value.as_pack().is_some_and(|parts| parts.len() > 1)
            || lanes.iter().any(|(input, lane)| lanes.iter().any(|(same, other)| same == input && other != lane))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_lane_reads_its_bits_and_is_recognised() {
        let word = Expr::Input(3, Type::I32);
        let lanes = [(16, true), (16, false), (8, true), (8, false)].map(|(bits, signed)| Lane::all(bits, signed));
        let read = lanes.into_iter().flatten().map(|lane| {
            assert_eq!(lane.of(&word).as_lane(), Some((3, lane)));
            lane.of(&word).evaluate(&mut |_| Some(0x80ff_7f01)).unwrap() as i32
        });
        let expected = [0x7f01, -0x7f01, 0x7f01, 0x80ff, 1, 127, -1, -128, 1, 127, 255, 128];
        assert_eq!(read.collect::<Vec<_>>(), expected);
        assert_eq!(word.as_lane(), None);
    }

    #[test]
    fn a_pack_has_its_first_lane_lowest() {
        let parts = [0x101, 0x202, 0x303, -1].map(|number| constant(number, Type::I32));
        let packed = pack(parts.clone());
        assert_eq!(packed.evaluate(&mut |_| None), Some(0xff03_0201));
        assert_eq!(packed.as_pack(), Some(parts.iter().collect()));
    }
}
