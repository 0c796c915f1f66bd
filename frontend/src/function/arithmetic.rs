//! Arithmetic, comparisons and conversions. On a vector each applies lane by lane.

use super::{Expectation, FunctionReader, Operand};
use crate::emit::{Emit, Parts};
use crate::error::{Result, fail};
use crate::operators;
use crate::types::Ty;
use fascine_codegen::{Builder, Condition, FloatCondition, Operator, Type, Value};

/// An ordered `fcmp` predicate. Each of the others is the negation of one.
#[derive(Clone, Copy)]
enum Predicate {
    Never,
    LessOrGreater,
    Holds(FloatCondition),
}

impl FunctionReader<'_, '_> {
    /// Reads `type a, b`.
    #[inline]
    fn pair(&mut self) -> Result<(Operand, Parts)> {
        let a = self.operand()?;
        self.text.expect(b',')?;
        let b = self.value(a.ty)?;
        Ok((a, b))
    }

    #[inline]
    fn zip(
        &mut self,
        mut a: Operand,
        b: &[Value],
        mut lane: impl FnMut(&mut Builder, Value, Value) -> Value,
    ) -> Operand {
        a.parts.iter_mut().zip(b).for_each(|(a, &b)| *a = lane(&mut self.builder, *a, b));
        a
    }

    pub(super) fn binary(&mut self, word: &str, operator: Operator, flags: operators::Flags) -> Result<Operand> {
        let (a, b) = self.pair()?;
        if self.types.wide_bits(a.ty).is_some() {
            return self.wide_binary(word, operator, &a, &b);
        }
        let (_, lane) = self.types.lanes(a.ty)?;
        if !operator.accepts(lane, &[lane, lane]) {
            fail!("`{word}` does not apply to `{}`", self.types.describe(a.ty));
        }
        // LLVM writes `2 * i + 1` as a disjoint `or`, which would hide it from addressing modes and induction variables.
        let adds = flags.disjoint && operator == Operator::Or && self.builder.as_integer(b[0]).is_some();
        Ok(self.zip(a, &b, |builder, a, b| builder.binary(if adds { Operator::Add } else { operator }, a, b)))
    }

    pub(super) fn float_remainder(&mut self) -> Result<Operand> {
        let (a, b) = self.pair()?;
        let (_, lane) = self.types.lanes(a.ty)?;
        if !lane.is_float() {
            fail!("`frem` does not apply to `{}`", self.types.describe(a.ty));
        }
        Ok(self.zip(a, &b, |builder, a, b| builder.call_math("fmod", lane, &[a, b])))
    }

    pub(super) fn negate(&mut self) -> Result<Operand> {
        let mut operand = self.operand()?;
        operand.parts.iter_mut().for_each(|lane| *lane = self.builder.compute(Operator::FNeg, &[*lane]));
        Ok(operand)
    }

    pub(super) fn compare(&mut self) -> Result<Operand> {
        let condition = operators::condition(self.text)?;
        let (a, b) = self.pair()?;
        if self.types.wide_bits(a.ty).is_some() {
            return Ok(Operand::scalar(Type::I1, self.wide_compare(condition, &a.parts, &b)));
        }
        self.types.lanes(a.ty)?;
        let (ty, compared) = (self.types.with_lane(a.ty, Type::I1), a.parts[0]);
        let parts = self.zip(a, &b, |builder, a, b| builder.compare(condition, a, b)).parts;
        if let Some(hint) = self.expectation.filter(|hint| hint.value == compared)
            && let (Condition::Eq | Condition::Ne, Some(other)) = (condition, self.builder.as_integer(b[0]))
        {
            let holds = (hint.expected == other) == (condition == Condition::Eq);
            self.expectation = Some(Expectation { value: parts[0], expected: holds.into(), ..hint });
        }
        Ok(Operand { ty, parts })
    }

    pub(super) fn compare_floats(&mut self) -> Result<Operand> {
        use {FloatCondition::*, Predicate::*};
        let (predicate, negated) = self.text.keyword("a floating-point comparison", |word| {
            Some(match word {
                "false" | "true" => (Never, word == "true"),
                "one" | "ueq" => (LessOrGreater, word == "ueq"),
                "uno" | "ord" => (Holds(Unordered), word == "ord"),
                "olt" | "uge" => (Holds(Lt), word == "uge"),
                "ole" | "ugt" => (Holds(Le), word == "ugt"),
                "ogt" | "ule" => (Holds(Gt), word == "ule"),
                "oge" | "ult" => (Holds(Ge), word == "ult"),
                "oeq" => (Holds(Eq), false),
                "une" => (Holds(Ne), false),
                _ => return None,
            })
        })?;
        let (a, b) = self.pair()?;
        self.types.lanes(a.ty)?;
        let ty = self.types.with_lane(a.ty, Type::I1);
        let result = self.zip(a, &b, |builder, a, b| {
            let holds = match predicate {
                Never => return builder.constant(Type::I1, negated.into()),
                Holds(condition) => builder.compare_floats(condition, a, b),
                LessOrGreater => {
                    let (less, greater) = (builder.compare_floats(Lt, a, b), builder.compare_floats(Gt, a, b));
                    builder.binary(Operator::Or, less, greater)
                }
            };
            if negated { builder.immediate(Operator::Xor, holds, 1) } else { holds }
        });
        Ok(Operand { ty, ..result })
    }

    pub(super) fn select(&mut self) -> Result<Operand> {
        let (condition, a, b) = (self.operand()?, self.next_operand()?, self.next_operand()?);
        self.check_type(b.ty, a.ty)?;
        if condition.ty != Ty::Scalar(Type::I1) {
            let mask = self.types.with_lane(a.ty, Type::I1);
            self.check_type(condition.ty, mask)?;
        }
        let mut index = 0;
        Ok(self.zip(a, &b.parts, |builder, a, b| {
            index += 1;
            builder.select(condition.parts[(index - 1) % condition.parts.len()], a, b)
        }))
    }

    pub(super) fn convert(&mut self, word: &str, operator: Operator) -> Result<Operand> {
        let Operand { ty: from, mut parts } = self.operand()?;
        self.text.expect_word("to")?;
        let ty = self.ty()?;
        if self.types.wide_bits(from).or(self.types.wide_bits(ty)).is_some() {
            return self.wide_convert(word, operator, &Operand { ty: from, parts }, ty);
        }
        let ((from_lanes, from_lane), (lanes, lane)) = (self.types.lanes(from)?, self.types.lanes(ty)?);
        let same_lanes = from_lanes == lanes;
        if operator == Operator::Bitcast && same_lanes && from_lane == lane {
            return Ok(Operand { ty, parts });
        }
        if same_lanes && operator.accepts(lane, &[from_lane]) {
            parts.iter_mut().for_each(|part| *part = self.builder.convert(operator, lane, *part));
            return Ok(Operand { ty, parts });
        }
        let same_size = from_lanes * from_lane.bits() as usize == lanes * lane.bits() as usize;
        if operator != Operator::Bitcast || !same_size || from_lane == Type::Ptr || lane == Type::Ptr {
            fail!("`{word}` does not convert `{}` to `{}`", self.types.describe(from), self.types.describe(ty));
        }
        Ok(Operand { ty, parts: self.builder.repack(&parts, lanes, lane) })
    }
}
