//! Moving members in and out of aggregates and vectors. With constant indices that only renames parts.

use super::{FunctionReader, Operand};
use crate::emit::{Emit, Parts};
use crate::error::{Result, fail};
use crate::types::{Kind, Ty};
use fascine_codegen::{Condition, Operator, Type, Value};
use std::ops::Range;

impl FunctionReader<'_, '_> {
    /// Reads a path of indices into an aggregate, and gives the type and the parts that it leads to.
    fn path(&mut self, mut ty: Ty) -> Result<(Ty, Range<usize>)> {
        let mut first = 0;
        while self.text.eat_operand_comma() {
            let member = self.types.member(ty, self.text.unsigned()?)?;
            (ty, first) = (member.ty, first + member.first_part as usize);
        }
        Ok((ty, first..first + self.types.layout(ty)?.parts as usize))
    }

    pub(super) fn extract_value(&mut self) -> Result<Operand> {
        let aggregate = self.operand()?;
        let (ty, range) = self.path(aggregate.ty)?;
        Ok(Operand { ty, parts: aggregate.parts[range].into() })
    }

    pub(super) fn insert_value(&mut self) -> Result<Operand> {
        let (mut aggregate, member) = (self.operand()?, self.next_operand()?);
        let (ty, range) = self.path(aggregate.ty)?;
        self.check_type(member.ty, ty)?;
        aggregate.parts[range].copy_from_slice(&member.parts);
        Ok(aggregate)
    }

    /// Reads a lane's index, as an `i32`. One that is out of range gives poison, so its high bits do not matter.
    fn lane_index(&mut self) -> Result<LaneIndex> {
        self.text.expect(b',')?;
        let (ty, index) = self.scalar_operand()?;
        Ok(match self.builder.as_integer(index) {
            Some(known) => LaneIndex::Known((known as u128 & u128::MAX >> (128 - ty.bits())) as usize),
            None => LaneIndex::Computed(self.builder.resize(index, Type::I32, Operator::ZeroExtend)),
        })
    }

    /// `chosen` if the index is `lane`, and `other` if not.
    fn if_lane(&mut self, index: LaneIndex, lane: usize, chosen: Value, other: Value) -> Value {
        match index {
            LaneIndex::Known(known) if known == lane => chosen,
            LaneIndex::Known(_) => other,
            LaneIndex::Computed(index) => {
                let here = self.builder.immediate(Operator::Compare(Condition::Eq), index, lane as i128);
                self.builder.select(here, chosen, other)
            }
        }
    }

    pub(super) fn extract_element(&mut self) -> Result<Operand> {
        let (vector, index) = (self.operand()?, self.lane_index()?);
        let (lanes, ty) = self.types.lanes(vector.ty)?;
        let value =
            (1..lanes).fold(vector.parts[0], |other, lane| self.if_lane(index, lane, vector.parts[lane], other));
        Ok(Operand::scalar(ty, value))
    }

    pub(super) fn insert_element(&mut self) -> Result<Operand> {
        let (mut vector, element, index) = (self.operand()?, self.next_operand()?, self.lane_index()?);
        self.check_type(element.ty, Ty::Scalar(self.types.lanes(vector.ty)?.1))?;
        for (lane, part) in vector.parts.iter_mut().enumerate() {
            *part = self.if_lane(index, lane, element.parts[0], *part);
        }
        Ok(vector)
    }

    pub(super) fn shuffle(&mut self) -> Result<Operand> {
        let (mut both, second, mask) = (self.operand()?, self.next_operand()?, self.next_operand()?);
        self.check_type(second.ty, both.ty)?;
        let ((_, lane), (lanes, _)) = (self.types.lanes(both.ty)?, self.types.lanes(mask.ty)?);
        both.parts.extend(second.parts);
        let pick = |&index| both.parts.get(usize::try_from(self.builder.as_integer(index)?).ok()?).copied();
        let Some(parts) = mask.parts.iter().map(pick).collect::<Option<Parts>>() else {
            fail!("the mask of a `shufflevector` must be constant lanes of its operands");
        };
        Ok(Operand { ty: self.types.intern(Kind::Vector(lanes as u64, Ty::Scalar(lane))), parts })
    }
}

#[derive(Clone, Copy)]
enum LaneIndex {
    Known(usize),
    Computed(Value),
}
