//! Adds arithmetic and branches to a function at any SSA stage. On machine SSA each operation is selected at once.

use super::editor::long_reciprocal;
use super::selector;
use crate::Target;
use crate::analysis::{Linear, Span, TripCount, Unknown};
use crate::ir::{Access, Block, Constant, Function, Op, Opcode, Operand, Stage, Value};
use fascine_isa::Operator::{self, *};
use fascine_isa::{Condition, Type};
use smallvec::SmallVec;

/// Works before the terminator of a block. What it gives may be a constant, which [`Emitter::held`] puts in a value.
pub(crate) struct Emitter<'a> {
    pub function: &'a mut Function,
    target: &'a Target,
    block: Block,
}

impl<'a> Emitter<'a> {
    pub fn new(function: &'a mut Function, target: &'a Target, block: Block) -> Emitter<'a> {
        Emitter { function, target, block }
    }

    /// A value that a φ-function or a machine operation can read.
    pub fn held(&mut self, value: Value) -> Value {
        if self.function.stage < Stage::Selected || self.function.as_constant(value).is_none() {
            return value;
        }
        self.append(Opcode::Copy, self.function.ty(value), &[value])
    }

    pub fn compute(&mut self, operator: Operator, ty: Type, operands: &[Value]) -> Value {
        let last = operands[operands.len() - 1];
        let number = |index: usize| self.function.as_number(*operands.get(index).unwrap_or(&last));
        let numbers = (|| Some([number(0)?, number(1)?, number(2)?]))();
        match numbers.and_then(|numbers| operator.evaluate(ty, self.function.ty(last), numbers)) {
            Some(folded) => self.function.number(ty, folded as i128),
            None => self.append(Opcode::Compute(operator), ty, operands),
        }
    }

    /// An operator whose result has the type of its first operand.
    pub fn apply(&mut self, operator: Operator, a: Value, b: Value) -> Value {
        self.compute(operator, self.function.ty(a), &[a, b])
    }

    pub fn with(&mut self, operator: Operator, a: Value, number: i64) -> Value {
        let is_power = number > 0 && number.count_ones() == 1;
        let (operator, ty, number) = match operator {
            Add | Shl | ShrU if number == 0 => return a,
            Mul | DivU if is_power => {
                return self.with(if operator == Mul { Shl } else { ShrU }, a, number.ilog2().into());
            }
            RemU if is_power => (And, self.function.ty(a), number - 1),
            DivU | RemU if !self.target.patterns().has(DivU, self.function.ty(a), self.function.ty(a)) => {
                return self.without_divider(operator, a, number);
            }
            Shl | Shr | ShrU => (operator, Type::I32, number),
            _ => (operator, self.function.ty(a), number),
        };
        let b = self.function.number(ty, number.into());
        self.apply(operator, a, b)
    }

    /// Multiplies by the reciprocal of a positive number that is no power of two.
    fn without_divider(&mut self, operator: Operator, dividend: Value, divisor: i64) -> Value {
        let multiplier = long_reciprocal(divisor as u128, self.function.ty(dividend).bits());
        let high = self.with(MulHighU, dividend, multiplier as i64);
        let difference = self.apply(Sub, dividend, high);
        let half = self.with(ShrU, difference, 1);
        let mean = self.apply(Add, half, high);
        let quotient = self.with(ShrU, mean, divisor.ilog2().into());
        if operator == DivU {
            return quotient;
        }
        let product = self.with(Mul, quotient, divisor);
        self.apply(Sub, dividend, product)
    }

    pub fn compare(&mut self, condition: Condition, a: Value, b: Value) -> Value {
        self.compute(Compare(condition), Type::I1, &[a, b])
    }

    pub fn compare_with(&mut self, condition: Condition, a: Value, number: i64) -> Value {
        let b = self.function.number(self.function.ty(a), number.into());
        self.compare(condition, a, b)
    }

    /// Only before selection.
    pub fn load(&mut self, ty: Type, address: Value, access: Access) -> Value {
        let value = self.append(Opcode::Load, ty, &[address]);
        let op = self.function.definition(value).expect("it was just made");
        self.function[op].access = access;
        value
    }

    /// A sum as an integer. Its unknowns must be defined by now.
    pub fn linear(&mut self, sum: &Linear) -> Value {
        let ty = Type::Int(sum.bits as u8);
        let mut terms = sum.terms.clone();
        terms.sort_by_key(|&(_, factor)| (factor < 0, factor != 1));
        let (mut total, mut constant) = (None, sum.constant);
        for ((first, second), factor) in terms {
            let mut term = self.unknown(first, ty);
            if let Some(second) = second {
                let second = self.unknown(second, ty);
                term = self.apply(Mul, term, second);
            }
            let term = self.with(Mul, term, factor.wrapping_abs());
            total = Some(match total {
                None if factor > 0 => term,
                None => {
                    let start = self.function.number(ty, std::mem::take(&mut constant).into());
                    self.apply(Sub, start, term)
                }
                Some(total) => self.apply(if factor > 0 { Add } else { Sub }, total, term),
            });
        }
        match total {
            Some(total) => self.with(Add, total, constant),
            None => self.function.number(ty, constant.into()),
        }
    }

    /// How often a loop's body runs, where 0 stands for two to the power of the width.
    pub fn trips(&mut self, count: &TripCount) -> Value {
        if let Some(sum) = count.as_linear() {
            return self.linear(&sum);
        }
        let span = match &count.span {
            Span::Exact(span) => self.linear(span),
            Span::Clamped { from, to, signed } => {
                let (start, end) = (self.linear(from), self.linear(to));
                let end = self.maximum(*signed, end, start);
                let rounding = count.step as i64 - 1;
                match from.as_number() {
                    Some(from) if count.step == 1 => return self.with(Add, end, 1i64.wrapping_sub(from)),
                    Some(from) => self.with(Add, end, rounding.wrapping_sub(from)),
                    None => {
                        let span = self.apply(Sub, end, start);
                        self.with(Add, span, rounding)
                    }
                }
            }
        };
        let back_edges = self.with(DivU, span, count.step as i64);
        self.with(Add, back_edges, 1)
    }

    /// Replaces the terminator with a branch on an `i1`. The caller changes the successors' predecessors.
    pub fn branch(&mut self, condition: Value, if_set: Block, if_clear: Block) {
        let branch = self.function.new_op(Opcode::Branch, &[], &[condition.into()]);
        self.insert(branch);
        let data = &mut self.function[self.block];
        data.ops.pop();
        (data.successors, data.weights) = ([if_set, if_clear].into(), Default::default());
    }

    fn maximum(&mut self, signed: bool, a: Value, b: Value) -> Value {
        let (ty, (operator, condition)) =
            (self.function.ty(a), if signed { (Max, Condition::Gt) } else { (MaxU, Condition::GtU) });
        if self.target.patterns().has(operator, ty, ty) {
            return self.apply(operator, a, b);
        }
        let greater = self.compare(condition, a, b);
        self.compute(Select, ty, &[greater, a, b])
    }

    fn unknown(&mut self, unknown: Unknown, ty: Type) -> Value {
        let address = self.function.stage.address_type(Some(self.target.isa()));
        let value = match unknown {
            Unknown::Value(value) => value,
            Unknown::Symbol(symbol) => self.function.constant(address, Constant::Symbol(symbol, 0)),
            Unknown::Slot(slot) => self.function.constant(address, Constant::Slot(slot, 0)),
            Unknown::Result(op, index) => self.function.results(op)[usize::from(index)].value().expect("it has a sum"),
        };
        if self.function.ty(value) == Type::Ptr { self.compute(PtrToInt, ty, &[value]) } else { value }
    }

    fn append(&mut self, opcode: Opcode, ty: Type, sources: &[Value]) -> Value {
        let result = self.function.new_value(ty);
        let sources: SmallVec<[Operand; 3]> = sources.iter().map(|&source| source.into()).collect();
        let op = self.function.new_op(opcode, &[result.into()], &sources);
        self.insert(op);
        result
    }

    fn insert(&mut self, op: Op) {
        let (end, function) = (self.function[self.block].ops.len() - 1, &mut *self.function);
        function[op].line = function[function[self.block].ops[end]].line;
        if function.stage < Stage::Selected {
            return function[self.block].ops.insert(end, op);
        }
        let selected = selector::operation(function, self.target, op).expect("every machine computes with addresses");
        function[self.block].ops.splice(end..end, selected);
    }
}
