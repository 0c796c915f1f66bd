//! The operations of a hyperblock: copies of the region's, and what computes its predicates and choices.
//!
//! Equal computations are made once. Each step gives `None` if the machine has no instruction for it. The recursion is
//! over formulas, which the size of a region bounds.

use super::super::logic::{Choice, Condition, Formula, Logic};
use crate::Target;
use crate::analysis::Treatment;
use crate::analysis::sparse::Safety;
use crate::edit::Technique;
use crate::edit::{TechniqueCounts, selector};
use crate::ir::{Constant, Function, Op, Opcode, Operand, Slot, SlotData, SlotKind, Value};
use crate::machine::{Root, guarded_form};
use fascine_isa::{Expr, Operator, Type, sign_extend};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// The scratch slot's size and alignment: the most that one instruction moves.
const SCRATCH_BYTES: u32 = 8;

pub(super) struct GuardedEmitter<'a> {
    pub function: &'a mut Function,
    target: &'a Target,
    safety: Safety<'a>,
    scratch: &'a mut Option<Slot>,
    pub logic: Logic,
    pub ops: Vec<Op>,
    pub selects: usize,
    pub techniques: TechniqueCounts,
    names: FxHashMap<Value, Value>,
    /// The value that holds a formula, and whether it is set when the formula is true.
    predicates: FxHashMap<usize, (Value, bool)>,
    chosen: FxHashMap<(usize, Type), Value>,
}

impl<'a> GuardedEmitter<'a> {
    pub fn new(
        function: &'a mut Function,
        target: &'a Target,
        safety: Safety<'a>,
        scratch: &'a mut Option<Slot>,
    ) -> GuardedEmitter<'a> {
        let (ops, selects, techniques, names, predicates, chosen) = Default::default();
        GuardedEmitter {
            function,
            target,
            safety,
            scratch,
            logic: Logic::new(),
            ops,
            selects,
            techniques,
            names,
            predicates,
            chosen,
        }
    }

    /// What stands for a value in the hyperblock.
    pub fn name(&mut self, value: Value) -> Value {
        let value = self.function.resolve(value);
        self.names.get(&value).copied().unwrap_or(value)
    }

    pub fn rename(&mut self, old: Value, new: Value) {
        self.names.insert(old, new);
    }

    /// Adds a copy of an operation that does no harm unless the condition holds.
    pub fn copy(&mut self, original: Op, condition: Condition) -> Option<()> {
        let mut results = SmallVec::<[Operand; 2]>::from_slice(self.function.results(original));
        for value in results.iter_mut().filter_map(Operand::value_mut) {
            *value = self.function.new_value(self.function.ty(*value));
        }
        let op = self.function.duplicate(original, &results);
        self.rename_sources(op);
        if condition != Condition::ALWAYS {
            let treatment = Treatment::of(self.function, self.target, self.safety, op)?;
            self.techniques.count(match treatment {
                Treatment::Speculate => Technique::UnguardedOperation,
                Treatment::Dismiss(_) => Technique::UnguardedLoad,
                Treatment::Guard => Technique::GuardedOperation,
                Treatment::Redirect(_) => Technique::RedirectedAccess,
                Treatment::DivideByOne(_) => Technique::DivisionByOne,
            });
            match treatment {
                Treatment::Speculate => {}
                Treatment::Dismiss(form) => self.function[op].opcode = Opcode::Machine(form),
                Treatment::Guard => self.guard(op, condition)?,
                Treatment::Redirect(inputs) => self.redirect(op, inputs, condition)?,
                Treatment::DivideByOne(input) => self.source_or(op, input, condition, 1)?,
            }
        }
        self.place(op);
        for (index, result) in results.iter().enumerate() {
            if let (Some(old), Some(new)) = (self.function.results(original)[index].value(), result.value()) {
                let new = self.name(new);
                self.rename(old, new);
            }
        }
        Some(())
    }

    /// A branch that is taken if the condition holds. It is not among the operations.
    pub fn branch(&mut self, condition: Condition) -> Option<Op> {
        let (test, sense) = self.predicate(condition)?;
        let mut rows = self.target.patterns()[Root::Branch].iter().map(|pattern| pattern.row);
        let row = rows.find(|&row| self.target.facts(row).branch_sense == Some(sense))?;
        Some(self.function.new_op(Opcode::Machine(row), &[], &[test.into()]))
    }

    pub fn choose(&mut self, choice: usize, ty: Type) -> Option<Value> {
        match self.logic.choices[choice] {
            Choice::Only(value) => Some(value),
            Choice::Between(..) if self.chosen.contains_key(&(choice, ty)) => Some(self.chosen[&(choice, ty)]),
            Choice::Between(condition, first, second) => {
                let (first, second) = (self.choose(first, ty)?, self.choose(second, ty)?);
                let value = self.select(ty, condition, first, second)?;
                self.chosen.insert((choice, ty), value);
                Some(value)
            }
        }
    }

    fn select(&mut self, ty: Type, condition: Condition, first: Value, second: Value) -> Option<Value> {
        let (test, sense) = self.predicate(condition)?;
        let [set, clear] = if sense { [first, second] } else { [second, first] }.map(|arm| self.as_immediate(arm, ty));
        self.selects += 1;
        self.target.patterns().has(Operator::Select, ty, ty).then_some(())?;
        self.compute(Operator::Select, ty, &[test, set, clear])
    }

    /// The selector makes immediates only of what it can see to be constants.
    fn as_immediate(&mut self, value: Value, ty: Type) -> Value {
        let function = &*self.function;
        let bits = function.definition(value).filter(|&op| self.target.is_constant(function, op)).and_then(|op| {
            let Opcode::Machine(row) = function[op].opcode else { return None };
            let mut input = |index: usize| match function.sources(op)[index] {
                Operand::Imm(number) => Some(number as u128),
                _ => None,
            };
            self.target.isa()[row].outputs[0].value.evaluate(&mut input)
        });
        match bits.map(|bits| sign_extend(bits, ty.bits())) {
            Some(number @ -64..64) => self.function.number(ty, number),
            _ => value,
        }
    }

    /// A value, and whether it is set or clear when the condition holds. Guards, selects and branches all have both
    /// senses, so nothing is ever negated.
    fn predicate(&mut self, condition: Condition) -> Option<(Value, bool)> {
        let (value, sense) = match self.logic.formulas[condition.formula].clone() {
            Formula::Test(value) => (value, true),
            Formula::All(_) if self.predicates.contains_key(&condition.formula) => self.predicates[&condition.formula],
            Formula::All(factors) => {
                let made = if factors.is_empty() { (self.number(Type::I1, 1)?, true) } else { self.all(&factors)? };
                self.predicates.insert(condition.formula, made);
                made
            }
        };
        Some((value, sense == condition.sense))
    }

    /// Splitting at a power of two keeps the height logarithmic, and lets nested blocks share their prefixes.
    fn all(&mut self, factors: &[Condition]) -> Option<(Value, bool)> {
        let (left, right) = factors.split_at(factors.len().next_power_of_two() / 2);
        let (left, right) = (self.logic.all(left), self.logic.all(right));
        match (self.predicate(left)?, self.predicate(right)?) {
            ((a, true), (b, true)) => Some((self.compute(Operator::And, Type::I1, &[a, b])?, true)),
            ((a, false), (b, false)) => Some((self.compute(Operator::Or, Type::I1, &[a, b])?, false)),
            ((set, true), (clear, false)) | ((clear, false), (set, true)) => {
                let zero = self.function.number(Type::I1, 0);
                Some((self.compute(Operator::Select, Type::I1, &[clear, zero, set])?, true))
            }
        }
    }

    /// Nothing reads the results when a new guard fails, so zero will do for their old values.
    fn guard(&mut self, op: Op, mut condition: Condition) -> Option<()> {
        let isa = self.target.isa();
        let Opcode::Machine(row) = self.function[op].opcode else { return None };
        if let Some(own) = isa[row].guard {
            let test = self.narrow(self.function.sources(op)[usize::from(own.input)].value()?)?;
            let test = self.logic.test(test);
            condition = self.logic.and(condition, if own.sense { test } else { !test });
        }
        let (mut test, sense) = self.predicate(condition)?;
        let form = guarded_form(self.function, isa, op, sense)?;
        let input = usize::from(isa[form].guard?.input);
        let ty = isa.registers[isa[form].input_class(input)?].ty;
        if ty != Type::I1 {
            test = self.compute(Operator::ZeroExtend, ty, &[test])?;
        }
        match self.function.sources_mut(op).get_mut(input) {
            Some(old) => *old = test.into(),
            None => self.function.push_source(op, test.into()),
        }
        while let Some(output) = isa[form].tied_output(self.function.sources(op).len()) {
            let zero = self.number(isa[form].outputs[output].value.ty(), 0)?;
            self.function.push_source(op, zero.into());
        }
        self.function[op].opcode = Opcode::Machine(form);
        Some(())
    }

    /// A guard as a predicate, which it is not if it is in a general register.
    fn narrow(&mut self, guard: Value) -> Option<Value> {
        let (function, ty) = (&*self.function, self.function.ty(guard));
        let widened = function.definition(guard).and_then(|op| {
            let Opcode::Machine(row) = function[op].opcode else { return None };
            let tree = &self.target.isa()[row].outputs.first()?.value;
            let widens =
                matches!((tree, tree.children()), (Expr::Apply(Operator::ZeroExtend, ..), [Expr::Input(0, Type::I1)]));
            function.sources(op).first()?.value().filter(|_| widens)
        });
        match widened {
            _ if ty == Type::I1 => Some(guard),
            Some(test) => Some(self.name(test)),
            None => {
                let zero = self.function.number(ty, 0);
                self.compute(Operator::Compare(fascine_isa::Condition::Ne), Type::I1, &[guard, zero])
            }
        }
    }

    fn redirect(&mut self, op: Op, [base, other]: [usize; 2], condition: Condition) -> Option<()> {
        let (ty, sources) = (self.target.isa().abi.pointer, self.function.sources(op));
        let address = match (sources[base], sources[other]) {
            (Operand::Frame, Operand::Slot(slot, offset)) => self.function.constant(ty, Constant::Slot(slot, offset)),
            (Operand::Value(address), Operand::Imm(0) | Operand::Value(_)) => address,
            (Operand::Value(start), offset) => {
                let offset = match offset {
                    Operand::Imm(number) => self.function.number(ty, number.into()),
                    Operand::Symbol(symbol, offset) => self.function.constant(ty, Constant::Symbol(symbol, offset)),
                    _ => return None,
                };
                self.compute(Operator::Add, ty, &[start, offset])?
            }
            _ => return None,
        };
        match self.function.sources(op)[other] {
            Operand::Value(_) => self.source_or(op, other, condition, 0)?,
            _ => self.function.sources_mut(op)[other] = Operand::Imm(0),
        }
        let data = SlotData { kind: SlotKind::Local, size: SCRATCH_BYTES, align: SCRATCH_BYTES };
        let slot = *self.scratch.get_or_insert_with(|| self.function.slots.push(data));
        let harmless = self.function.constant(ty, Constant::Slot(slot, 0));
        self.function.sources_mut(op)[base] = self.select(ty, condition, address, harmless)?.into();
        Some(())
    }

    /// Gives an input a harmless number for when the condition fails.
    fn source_or(&mut self, op: Op, input: usize, condition: Condition, harmless: i128) -> Option<()> {
        let source = self.function.source(op, input);
        let ty = self.function.ty(source);
        let harmless = self.function.number(ty, harmless);
        self.function.sources_mut(op)[input] = self.select(ty, condition, source, harmless)?.into();
        Some(())
    }

    fn number(&mut self, ty: Type, bits: u128) -> Option<Value> {
        let result = self.function.new_value(ty);
        let ops = selector::number(self.function, self.target, result, bits).ok()?;
        Some(self.place_all(ops, result))
    }

    fn compute(&mut self, operator: Operator, ty: Type, operands: &[Value]) -> Option<Value> {
        let result = self.function.new_value(ty);
        let operands: SmallVec<[Operand; 3]> = operands.iter().map(|&value| value.into()).collect();
        let ops = selector::computation(self.function, self.target, operator, result, &operands).ok()?;
        Some(self.place_all(ops, result))
    }

    fn place_all(&mut self, ops: Vec<Op>, result: Value) -> Value {
        for op in ops {
            self.rename_sources(op);
            self.place(op);
        }
        self.name(result)
    }

    fn rename_sources(&mut self, op: Op) {
        self.function.resolve_sources(op);
        for value in self.function.sources_mut(op).iter_mut().filter_map(Operand::value_mut) {
            *value = self.names.get(value).copied().unwrap_or(*value);
        }
    }

    fn place(&mut self, op: Op) {
        let function = &*self.function;
        let meaning = |op: Op| (function[op].opcode, function.sources(op));
        let candidates = if self.target.is_function_of_sources(function, op) { &self.ops[..] } else { &[] };
        match candidates.iter().find(|&&earlier| meaning(earlier) == meaning(op)) {
            Some(&twin) => self.names.extend(function.result_values(op).zip(function.result_values(twin))),
            None => self.ops.push(op),
        }
    }
}
