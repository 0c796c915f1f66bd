//! How many registers a loop can spare for elements.
//!
//! An estimate, from one sweep back over the blocks as if they were one. Each array counts as one pointer, since
//! strength reduction will replace the arithmetic of its addresses.

use super::arrays::Arrays;
use crate::Target;
use crate::analysis::Induction;
use crate::ir::{Function, Value};
use crate::machine::{Behaviour, RegisterBudget};
use cranelift_entity::SecondaryMap;
use fascine_isa::{Class, Isa, Type};
use rustc_hash::FxHashSet;

pub(super) struct SpareRegisters<'a> {
    isa: &'a Isa,
    spare: SecondaryMap<Class, usize>,
}

impl<'a> SpareRegisters<'a> {
    pub fn of(function: &Function, target: &'a Target, induction: &Induction, arrays: &Arrays) -> SpareRegisters<'a> {
        let isa = target.isa();
        let [mut throughout, mut now, mut peak] = [(); 3].map(|()| SecondaryMap::<Class, usize>::new());
        let needs =
            |value: Value| registers_for(isa, function.ty(value)).filter(|_| function.as_constant(value).is_none());
        let phis = function.phis(induction.header);
        let is_counter = |phi| induction.counters.iter().any(|counter| counter.0 == function.result(phi));
        let carried = phis.iter().filter(|&&phi| !is_counter(phi));
        let mut read: Vec<Value> = carried.map(|&phi| induction.first_and_next(function, phi)[1]).collect();
        let (mut live, mut references) = (FxHashSet::default(), arrays.references.iter().rev().peekable());
        for &op in induction.ops(function).skip(phis.len()).collect::<Vec<_>>().iter().rev() {
            let mut is_needed = target.behaviour(function, op) != Behaviour::Pure;
            for (class, count) in function.result_values(op).filter(|result| live.remove(result)).filter_map(needs) {
                (now[class], is_needed) = (now[class] - count, true);
            }
            let walks = references.next_if(|reference| reference.op == op).is_some_and(|found| found.address.is_some());
            read.extend(function.source_values(op).skip(walks.into()).filter(|_| is_needed));
            for value in read.drain(..).filter(|&value| live.insert(value)) {
                let Some((class, count)) = needs(value) else { continue };
                (if induction.defines(value) { &mut now } else { &mut throughout })[class] += count;
                peak[class] = peak[class].max(now[class]);
            }
        }
        let mut spare = SecondaryMap::new();
        for &(ty, class) in &isa.registers.homes {
            let pointers = if isa.registers.class_of(isa.abi.pointer) == Some(class) { arrays.all.len() } else { 0 };
            spare[class] = RegisterBudget::of(isa, ty).spare(isa, pointers + throughout[class] + peak[class]);
        }
        SpareRegisters { isa, spare }
    }

    /// Sets aside registers for some values, if there are enough.
    pub fn take(&mut self, ty: Type, values: usize) -> bool {
        let Some((class, count)) = registers_for(self.isa, ty) else { return false };
        self.spare[class].checked_sub(values * count).map(|left| self.spare[class] = left).is_some()
    }
}

/// A value that is wider than a pointer takes a pair.
fn registers_for(isa: &Isa, ty: Type) -> Option<(Class, usize)> {
    let is_pair = ty.bits() > isa.abi.pointer.bits();
    Some((isa.registers.class_of(if is_pair { isa.abi.pointer } else { ty })?, 1 + usize::from(is_pair)))
}
