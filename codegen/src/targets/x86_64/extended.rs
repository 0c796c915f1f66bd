//! Removes the type `f80`. Its arithmetic becomes x87 rows on two halves, and all that only moves it moves an `i80`.

use super::{X86, variadic};
use crate::edit::Context;
use crate::edit::editor::Editor;
use crate::ir::{Extension, Function, Opcode, Operand, Value};
use cranelift_entity::EntityRef;
use fascine_isa::Operator::{self, *};
use fascine_isa::{Condition, FloatCondition, Type};
use smallvec::SmallVec;

const F80: Type = Type::F80;
const I80: Type = Type::Int(80);
/// The exponent field of 1.
const BIAS: i32 = 0x3fff;

pub(super) fn remove(function: &mut Function, context: &Context, rows: &X86) {
    Editor::new(function, context).rewrite(|editor, op| {
        let function = &*editor.function;
        let is_extended = function.result_values(op).chain(function.source_values(op)).any(|it| function.ty(it) == F80);
        match function[op].opcode {
            Opcode::Compute(operator) if is_extended && !matches!(operator, Bitcast | Select) => {
                let (ty, operands) = (function.ty(function.result(op)), editor.operands(op));
                let result = X87Expander { editor, rows }.expand(operator, ty, &operands);
                editor.replace(op, result);
            }
            Opcode::VaArg if is_extended => variadic::use_list(editor, op),
            _ => editor.keep(op),
        }
    });
    for value in (0..function.value_count()).map(Value::new) {
        match function.as_number(value) {
            _ if function.ty(value) != F80 => {}
            None => function.retype(value, I80),
            Some(bits) => {
                let integer = function.number(I80, bits as i128);
                function.replace(value, integer);
            }
        }
    }
    function.for_each_op(|function, _, op| {
        if function[op].opcode == Opcode::Compute(Bitcast) && function.ty(function.result(op)) == I80 {
            function[op].opcode = Opcode::Copy;
        }
    });
    function.resolve_aliases();
}

struct X87Expander<'e, 'a> {
    editor: &'e mut Editor<'a>,
    rows: &'e X86,
}

impl X87Expander<'_, '_> {
    fn expand(&mut self, operator: Operator, ty: Type, operands: &[Value]) -> Value {
        use FloatCondition::*;
        let (a, b) = (operands[0], operands[operands.len() - 1]);
        match operator {
            FNeg | FAbs | FCompare(Eq | Ne) => self.editor.expand_float(operator, ty, operands).expect("it has these"),
            FCompare(Gt) => self.row(&FCompare(Lt).to_string(), ty, &[b, a]),
            FCompare(Ge) => self.row(&FCompare(Le).to_string(), ty, &[b, a]),
            FloatResize if ty == F80 => self.row(&format!("from.{}", self.editor.ty(a)), ty, operands),
            FloatResize => self.row(&format!("to.{ty}"), ty, operands),
            FloatToInt | FloatToIntU => self.integer_part(a, ty),
            IntToFloat | IntToFloatU => self.nearest(a, operator),
            _ => self.row(&operator.to_string(), ty, operands),
        }
    }

    fn halves(&mut self, float: Value) -> [Value; 2] {
        let bits = self.editor.compute(Bitcast, I80, &[float]);
        let wide = self.editor.resize(bits, Type::I128, Extension::Any);
        self.editor.halves(wide)
    }

    fn row(&mut self, name: &str, ty: Type, operands: &[Value]) -> Value {
        let mut sources = SmallVec::<[Operand; 4]>::new();
        for &operand in operands {
            match self.editor.ty(operand) {
                F80 => sources.extend(self.halves(operand).map(Operand::Value)),
                _ => sources.push(operand.into()),
            }
        }
        let (row, editor) = (self.rows.named(&format!("x87.{name}")), &mut *self.editor);
        if ty != F80 {
            let result = editor.function.new_value(ty);
            editor.instruction(row, &[result.into()], &sources);
            return result;
        }
        let halves = [Type::I64; 2].map(|half| editor.function.new_value(half));
        editor.instruction(row, &halves.map(Operand::Value), &sources);
        let wide = editor.compute(Compose, Type::I128, &halves);
        let bits = editor.resize(wide, I80, Extension::Any);
        editor.compute(Bitcast, F80, &[bits])
    }

    /// The x87 rounds to nearest unless its control word is changed, so this shifts the significand instead.
    fn integer_part(&mut self, float: Value, ty: Type) -> Value {
        let ([significand, top], editor) = (self.halves(float), &mut *self.editor);
        let (wide, top) =
            (Type::Int(ty.bits().next_power_of_two().max(64) as u8), editor.resize(top, Type::I32, Extension::Any));
        let (significand, exponent) =
            (editor.resize(significand, wide, Extension::Zero), editor.with(And, top, 0x7fff));
        let at_top = editor.with(Shl, significand, wide.bits() - 64);
        let [highest, one] = [BIAS + wide.bits() as i32 - 1, BIAS].map(|field| editor.number(Type::I32, field.into()));
        let amount = editor.apply(Sub, highest, exponent);
        let (shifted, zero) = (editor.apply(ShrU, at_top, amount), editor.number(wide, 0));
        let is_fraction = editor.compare(Condition::Lt, exponent, one);
        let magnitude = editor.select(is_fraction, zero, shifted);
        let (sign, negated) = (editor.with(And, top, 0x8000), editor.negate(magnitude));
        let is_negative = editor.compare_with_zero(Condition::Ne, sign);
        let result = editor.select(is_negative, negated, magnitude);
        editor.resize(result, ty, Extension::Any)
    }

    /// Any 64 bits convert exactly, so a sum of two parts rounds only once.
    fn nearest(&mut self, integer: Value, operator: Operator) -> Value {
        let (bits, is_signed) = (self.editor.ty(integer).bits(), operator == IntToFloat);
        let extension = if is_signed { Extension::Sign } else { Extension::Zero };
        if bits + u32::from(!is_signed) <= 64 {
            let signed = self.editor.resize(integer, Type::I64, extension);
            return self.row("from.i64", F80, &[signed]);
        }
        let (editor, split) = (&mut *self.editor, if bits > 64 { 64 } else { 32 });
        let whole = editor.resize(integer, Type::Int(2 * split), extension);
        let [low, high] = editor.halves(whole);
        let (low, high) = (editor.compute(IntToFloatU, F80, &[low]), editor.compute(operator, F80, &[high]));
        let scale = editor.number(F80, i128::from(BIAS + i32::from(split)) << 64 | 1 << 63);
        let scaled = editor.apply(FMul, high, scale);
        editor.apply(FAdd, scaled, low)
    }
}
