//! Signatures, calls, returns and `longjmp`.

use super::{Area, AreaKind, Callee, Generator, Passed, Platform, Style};
use crate::dice::Dice;
use fascine::{Access, Condition, Operator, Param, Signature, Type, Value};

/// A call is left out if it could run more statements than this in all.
const MOST_COST: u32 = 600;

impl Callee {
    pub fn new(name: String, dice: &mut Dice, style: &Style) -> Callee {
        let mut list = |counts: &[u32], aggregates: bool| -> Vec<Passed> {
            let passed = |dice: &mut Dice| match dice.pick(&style.types) {
                _ if aggregates && dice.one_in(8) => {
                    Passed::Aggregate(dice.pick(&[0, 1, 6, 16, 23, 100]), dice.pick(&[1, 4, 8]))
                }
                ty if ty.is_int() => {
                    Passed::Scalar(ty, dice.pick(&[ty.into(), Param::signed(ty), Param::unsigned(ty)]))
                }
                ty => Passed::Scalar(ty, ty.into()),
            };
            (0..dice.pick(counts)).map(|_| passed(dice)).collect()
        };
        let (params, mut results) = (list(&[0, 1, 2, 2, 3, 5, 12], true), list(&[0, 1, 1, 1, 2, 4, 10], false));
        let unnamed = dice.one_in(5).then(|| (0..dice.below(6)).map(|_| dice.pick(&style.types)).collect());
        if unnamed.is_some() {
            // A variadic function has only registers for its results.
            results.truncate(if style.platform == Platform::Core { 2 } else { 1 });
        }
        Callee { name, params, unnamed, results, cost: 0 }
    }

    pub fn signature(&self) -> Signature {
        let param = |passed: &Passed| match *passed {
            Passed::Scalar(_, param) => param,
            Passed::Aggregate(bytes, align) => Param::by_value(bytes, align),
        };
        let signature = self.params.iter().map(param).fold(Signature::new(), Signature::param);
        let signature = self.results.iter().map(param).fold(signature, Signature::result);
        if self.unnamed.is_some() { signature.variadic() } else { signature }
    }
}

impl Generator<'_> {
    pub fn parameters(&mut self) {
        for (index, &passed) in self.own.params.iter().enumerate() {
            let value = self.b.parameter(index);
            match passed {
                Passed::Scalar(..) => self.values.push(value),
                Passed::Aggregate(bytes, _) => self.areas.push(Area { start: value, bytes, kind: AreaKind::Local }),
            }
        }
        let Some(unnamed) = &self.own.unnamed else { return };
        let mut list = self.b.stack_slot(24, 8);
        self.b.va_start(list);
        for &ty in unnamed {
            if self.dice.one_in(4) {
                let original = std::mem::replace(&mut list, self.b.stack_slot(24, 8));
                self.b.va_copy(list, original);
                self.values.push(self.b.va_arg(ty, original));
            }
            self.values.push(self.b.va_arg(ty, list));
        }
    }

    fn passed_values(&mut self, list: &[Passed]) -> Vec<Value> {
        let value = |&passed: &Passed| match passed {
            Passed::Scalar(ty, _) => self.value(ty),
            Passed::Aggregate(bytes, 1) => self.address(bytes, false),
            Passed::Aggregate(..) => self.areas[self.dice.below(2) as usize].start,
        };
        list.iter().map(value).collect()
    }

    pub fn leave(&mut self) {
        let results = self.passed_values(&self.own.results);
        for index in 0..self.variables.len() {
            let last = self.b.get(self.variables[index]);
            self.observe(last);
        }
        self.publish_checksum();
        self.b.ret(&results);
    }

    pub fn call(&mut self) {
        let affordable: Vec<_> = self.callees.iter().filter(|callee| callee.cost * self.repeats <= MOST_COST).collect();
        if !affordable.is_empty() {
            let callee = self.dice.pick(&affordable);
            self.call_to(callee);
        }
    }

    pub fn call_to(&mut self, callee: &Callee) {
        let mut arguments = self.passed_values(&callee.params);
        arguments.extend(self.values_of(callee.unnamed.as_deref().unwrap_or_default()));
        let mut address = self.symbol(&callee.name, 0);
        if self.dice.one_in(4) {
            let (hidden, access) = (self.b.stack_slot(24, 8), Access::aligned(4).volatile());
            self.b.store(hidden, address, access);
            address = self.b.load(Type::Ptr, hidden, access);
        }
        self.cost += callee.cost * self.repeats;
        self.values.extend(self.b.call(address, &callee.signature(), &arguments));
    }

    /// Values from before the `setjmp` must survive whatever runs until the `longjmp`.
    pub fn long_jump(&mut self) {
        let (buffer, plain) = (self.b.stack_slot(256, 8), Signature::new().param(Type::Ptr));
        let [set_jump, long_jump] = ["setjmp", "longjmp"].map(|name| self.symbol(name, 0));
        let given = self.b.call(set_jump, &plain.clone().result(Type::I32).returns_twice(), &[buffer])[0];
        let (is_first, [first, second]) = (self.with_i32(Operator::Compare(Condition::Eq), given, 0), self.blocks());
        self.b.branch(is_first, first, second);
        self.b.switch_to(first);
        let frozen = std::mem::replace(&mut self.frozen, true);
        self.scope(8, |g| {
            let value = g.value(Type::I32);
            g.b.call(long_jump, &plain.param(Type::I32), &[buffer, value]);
            g.b.trap();
        });
        self.frozen = frozen;
        self.b.switch_to(second);
        self.values.push(given);
    }
}
