//! The rewriting engine that legalisation and lowering share.
//!
//! It visits operations in layout order, so a value's definition is final before its uses are seen, φ-functions aside.
//! A visit keeps its operation or emits others, and those are simplified and visited in turn. So each rule takes only
//! one step towards the machine, and relies on the others for the rest.

mod alignment;
mod divide;
mod expand;
mod floats;
mod halves;
mod helper_calls;
mod idioms;
mod long_multiply;
mod memory;
mod promote;
mod simplify;
mod widths;

pub(crate) use divide::long_reciprocal;
pub(crate) use promote::extension_for;
pub(crate) use widths::Widths;

use super::context::Context;
use crate::Target;
use crate::ir::{Access, Extension, Function, Location, Op, Opcode, Operand, Symbols, Value, side_table};
use cranelift_entity::SecondaryMap;
use fascine_isa::{Condition, InstrId, Operator, Type};
use smallvec::SmallVec;

pub(crate) struct Editor<'a> {
    pub function: &'a mut Function,
    pub target: &'a Target,
    pub(super) symbols: &'a Symbols,
    pub widths: SecondaryMap<Value, Widths>,
    /// That of the operation being visited.
    line: Location,
    emitted: Vec<Emission>,
}

#[derive(Clone, Copy)]
enum Emission {
    Visit(Op),
    Keep(Op),
}

impl<'a> Editor<'a> {
    pub fn new(function: &'a mut Function, context: &Context<'a>) -> Editor<'a> {
        let widths = side_table(function.value_count());
        Editor {
            function,
            target: context.target,
            symbols: context.symbols,
            widths,
            line: Location::UNKNOWN,
            emitted: Vec::new(),
        }
    }

    pub fn rewrite(&mut self, mut visit: impl FnMut(&mut Editor, Op)) {
        let mut pending = Vec::new();
        for position in 0..self.function.layout.len() {
            let block = self.function.layout[position];
            pending.extend(self.function[block].ops.drain(..).rev().map(Emission::Visit));
            while let Some(step) = pending.pop() {
                match step {
                    Emission::Keep(op) => {
                        self.record_widths(op);
                        self.function[block].ops.push(op);
                    }
                    Emission::Visit(op) => {
                        self.line = self.function[op].line;
                        self.function.resolve_sources(op);
                        if !self.simplify(op) {
                            visit(self, op);
                        }
                        pending.extend(self.emitted.drain(..).rev());
                    }
                }
            }
        }
        self.function.resolve_aliases();
    }

    /// Puts an operation in the block as it is, after those emitted so far.
    pub fn keep(&mut self, op: Op) {
        self.emitted.push(Emission::Keep(op));
    }

    /// Has an operation visited, after those emitted so far.
    pub fn visit_next(&mut self, op: Op) {
        self.emitted.push(Emission::Visit(op));
    }

    /// Makes the only result of the operation being visited stand for a value.
    pub fn replace(&mut self, op: Op, value: Value) {
        self.function.replace(self.function.result(op), value);
    }

    pub fn ty(&self, value: Value) -> Type {
        self.function.ty(value)
    }

    pub fn pointer(&self) -> Type {
        self.target.isa().abi.pointer
    }

    pub fn number(&mut self, ty: Type, bits: i128) -> Value {
        self.function.number(ty, bits)
    }

    pub fn operands(&self, op: Op) -> SmallVec<[Value; 4]> {
        self.function.source_values(op).collect()
    }

    /// An operation that is in no block yet.
    pub fn create(&mut self, opcode: Opcode, ty: Option<Type>, sources: &[Value]) -> Op {
        let result = ty.map(|ty| Operand::Value(self.function.new_value(ty)));
        let sources: SmallVec<[Operand; 4]> = sources.iter().map(|&source| source.into()).collect();
        let op = self.function.new_op(opcode, result.as_slice(), &sources);
        self.function[op].line = self.line;
        op
    }

    pub fn emit(&mut self, opcode: Opcode, ty: Option<Type>, sources: &[Value]) -> Op {
        let op = self.create(opcode, ty, sources);
        self.visit_next(op);
        op
    }

    /// Emits a row that selection would not choose.
    pub fn instruction(&mut self, row: InstrId, results: &[Operand], sources: &[Operand]) -> Op {
        let op = self.function.new_op(Opcode::Machine(row), results, sources);
        self.function[op].line = self.line;
        self.keep(op);
        op
    }

    pub fn compute(&mut self, operator: Operator, ty: Type, operands: &[Value]) -> Value {
        let op = self.emit(Opcode::Compute(operator), Some(ty), operands);
        self.function.result(op)
    }

    /// An operator whose result has the type of its first operand.
    pub fn apply(&mut self, operator: Operator, a: Value, b: Value) -> Value {
        self.compute(operator, self.ty(a), &[a, b])
    }

    /// Like [`Editor::apply`], with a constant second operand.
    pub fn with(&mut self, operator: Operator, a: Value, b: impl Into<i128>) -> Value {
        let b = self.number(if is_shift(operator) { Type::I32 } else { self.ty(a) }, b.into());
        self.apply(operator, a, b)
    }

    pub fn negate(&mut self, value: Value) -> Value {
        let zero = self.number(self.ty(value), 0);
        self.apply(Operator::Sub, zero, value)
    }

    pub fn compare(&mut self, condition: Condition, a: Value, b: Value) -> Value {
        self.compute(Operator::Compare(condition), Type::I1, &[a, b])
    }

    pub fn compare_with_zero(&mut self, condition: Condition, value: Value) -> Value {
        let zero = self.number(self.ty(value), 0);
        self.compare(condition, value, zero)
    }

    pub fn select(&mut self, condition: Value, a: Value, b: Value) -> Value {
        self.compute(Operator::Select, self.ty(a), &[condition, a, b])
    }

    /// An integer truncated or extended to a type.
    pub fn resize(&mut self, value: Value, ty: Type, extension: Extension) -> Value {
        let operator = match self.ty(value).bits().cmp(&ty.bits()) {
            std::cmp::Ordering::Equal => return value,
            std::cmp::Ordering::Greater => Operator::Truncate,
            std::cmp::Ordering::Less if extension == Extension::Sign => Operator::SignExtend,
            std::cmp::Ordering::Less => Operator::ZeroExtend,
        };
        self.compute(operator, ty, &[value])
    }

    pub fn load(&mut self, ty: Type, address: Value, offset: u32, access: Access) -> Value {
        let address = self.with(Operator::Add, address, offset);
        let op = self.emit(Opcode::Load, Some(ty), &[address]);
        self.function[op].access = access.at_offset(offset);
        self.function.result(op)
    }

    pub fn store(&mut self, address: Value, offset: u32, value: Value, access: Access) {
        let address = self.with(Operator::Add, address, offset);
        let op = self.emit(Opcode::Store, None, &[address, value]);
        self.function[op].access = access.at_offset(offset);
    }

    /// The operator that defines a value, and its first and last operands.
    pub fn view(&mut self, value: Value) -> Option<(Operator, Value, Value)> {
        let op = self.function.definition(value)?;
        let Opcode::Compute(operator) = self.function[op].opcode else { return None };
        self.function.resolve_sources(op);
        Some((operator, self.function.source(op, 0), self.function.source(op, self.function.sources(op).len() - 1)))
    }

    pub fn is_legal(&self, ty: Type) -> bool {
        self.target.isa().registers.class_of(ty).is_some()
    }

    /// Whether one instruction does what a computing operation does.
    pub fn machine_has(&self, op: Op, operator: Operator) -> bool {
        let last = self.function.source(op, self.function.sources(op).len() - 1);
        self.target.patterns().has(operator, self.ty(self.function.result(op)), self.ty(last))
    }
}

/// Whether the second operand is an amount, whose type is its own.
pub(super) fn is_shift(operator: Operator) -> bool {
    matches!(operator, Operator::Shl | Operator::Shr | Operator::ShrU | Operator::RotateLeft)
}

/// The integer with the low `bits` bits set.
pub(super) fn ones(bits: u32) -> i128 {
    u128::MAX.unbounded_shr(128 - bits) as i128
}

/// Folds what a change to lowered code has made constant.
pub(crate) fn simplify_operations(function: &mut Function, context: &mut Context) {
    Editor::new(function, context).rewrite(|editor, op| match editor.function[op].opcode {
        Opcode::Compute(operator) if !editor.machine_has(op, operator) => editor.reduce(op, operator),
        _ => editor.keep(op),
    });
}
