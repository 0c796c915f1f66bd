//! What a function does with the values that come into it, which says how they are best invented.
//!
//! These are guesses: a wrong one costs inputs that reach less, and never a false alarm.

use crate::Target;
use crate::analysis::{Groups, Loops};
use crate::ir::{Constant, Function, Op, Opcode, Operand, Slot, Stage, Value};
use crate::machine::Behaviour;
use cranelift_entity::{EntitySet, SecondaryMap};
use fascine_isa::{Effect, Expr, Operator, Type, sign_extend};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// How many conversions and masks may lie between a value and its comparison with a number.
const MOST_STEPS_BACK: usize = 3;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Influence {
    #[default]
    Data,
    /// It decides a branch that leaves no loop.
    Choice,
    /// It bounds a loop, or is an index, a size, a divisor or the amount of a shift. It should be small.
    Count,
    Pointer,
}

pub(super) struct Roles {
    of_values: SecondaryMap<Value, Influence>,
    /// The numbers that a value is compared with.
    compared: FxHashMap<Value, Vec<i128>>,
    /// Those of all values.
    pub numbers: Vec<i128>,
}

impl Roles {
    pub fn of(function: &Function, loops: &Loops, target: &Target) -> Roles {
        let mut roles = Roles { of_values: SecondaryMap::new(), compared: FxHashMap::default(), numbers: Vec::new() };
        let mut uses: Vec<(Value, Influence)> = Vec::new();
        for &block in &function.layout {
            let leaves = |&next| loops.around(block).is_some_and(|id| !loops.contains(id, next));
            if function[block].successors.len() > 1 {
                let role =
                    if function[block].successors.iter().any(leaves) { Influence::Count } else { Influence::Choice };
                uses.extend(function.source_values(function.terminator(block)).map(|value| (value, role)));
            }
        }
        for op in function.all_ops() {
            uses.extend(small_sources(function, target, op).into_iter().map(|value| (value, Influence::Count)));
            roles.note_comparison(function, target, op);
        }
        roles.spread(function, target, uses);
        if function.stage > Stage::Portable {
            pointers(function, target).iter().for_each(|value| roles.of_values[value] = Influence::Pointer);
        }
        roles.numbers.sort_unstable();
        roles.numbers.dedup();
        roles
    }

    pub fn of_value(&self, function: &Function, value: Value) -> Influence {
        if function.ty(value) == Type::Ptr { Influence::Pointer } else { self.of_values[value] }
    }

    pub fn compared_with(&self, value: Option<Value>) -> &[i128] {
        value.and_then(|value| self.compared.get(&value)).map_or(&[], Vec::as_slice)
    }

    /// Hands each role back to what the value is computed from, also by way of a slot.
    fn spread(&mut self, function: &Function, target: &Target, mut pending: Vec<(Value, Influence)>) {
        let slot_of = |op: Op| match function.as_constant(function.source(op, 0)) {
            Some(Constant::Slot(slot, _)) => Some(slot),
            _ => None,
        };
        let stores = function.all_ops().filter(|&op| function[op].opcode == Opcode::Store);
        let stored: Vec<(Slot, Value)> = stores.filter_map(|op| Some((slot_of(op)?, function.source(op, 1)))).collect();
        let stored = Groups::new(function.slots.len(), &stored);
        let mut of_slots: SecondaryMap<Slot, Influence> = SecondaryMap::new();
        while let Some((value, role)) = pending.pop() {
            if self.of_values[value] >= role {
                continue;
            }
            self.of_values[value] = role;
            let Some(op) = function.definition(value) else { continue };
            if matches!(target.behaviour(function, op), Behaviour::Pure | Behaviour::Partial) {
                pending.extend(function.source_values(op).map(|source| (source, role)));
            } else if function[op].opcode == Opcode::Load
                && let Some(slot) = slot_of(op).filter(|&slot| of_slots[slot] < role)
            {
                of_slots[slot] = role;
                pending.extend(stored[slot].iter().map(|&source| (source, role)));
            }
        }
    }

    fn note_comparison(&mut self, function: &Function, target: &Target, op: Op) {
        let is_comparison = |node: &Expr| matches!(node, Expr::Apply(Operator::Compare(_), ..));
        let compares = match function[op].opcode {
            Opcode::Compute(Operator::Compare(_)) | Opcode::Switch => true,
            Opcode::Machine(row) => target.isa()[row].outputs.iter().any(|output| is_comparison(&output.value)),
            _ => false,
        };
        if !compares {
            return;
        }
        let number = |&source: &Operand| match source {
            Operand::Imm(number) => Some(number.into()),
            _ => source.value().and_then(|it| Some(sign_extend(function.as_number(it)?, function.ty(it).bits()))),
        };
        let numbers: Vec<i128> = function.sources(op).iter().filter_map(number).collect();
        let only_variable = |op: Op| {
            let mut variables = function.source_values(op).filter(|&value| function.as_constant(value).is_none());
            variables.next().filter(|_| variables.next().is_none())
        };
        let earlier = |&value: &Value| {
            let op = function.definition(value).filter(|&op| target.behaviour(function, op) == Behaviour::Pure)?;
            only_variable(op)
        };
        for value in std::iter::successors(only_variable(op), earlier).take(1 + MOST_STEPS_BACK) {
            self.compared.entry(value).or_default().extend(&numbers);
        }
        self.numbers.extend(numbers);
    }
}

/// The sources that make no sense unless they are small, or addresses.
fn small_sources(function: &Function, target: &Target, op: Op) -> SmallVec<[Value; 3]> {
    use Operator::*;
    let indices: SmallVec<[usize; 3]> = match function[op].opcode {
        Opcode::Load | Opcode::Store | Opcode::StackAllocate | Opcode::Assume => [0].into_iter().collect(),
        Opcode::MemCopy | Opcode::MemMove => (0..3).collect(),
        Opcode::MemSet => [0, 2].into_iter().collect(),
        Opcode::Compute(Shl | Shr | ShrU | Div | DivU | Rem | RemU | Offset) => [1].into_iter().collect(),
        Opcode::Machine(_) => {
            let names = |index: &usize| {
                let is_input = |node: &Expr| matches!(*node, Expr::Input(input, _) if usize::from(input) == *index);
                address_tree(function, target, op).is_some_and(|tree| tree.find(&is_input).is_some())
            };
            (0..function.sources(op).len()).filter(names).collect()
        }
        _ => SmallVec::new(),
    };
    indices.into_iter().filter_map(|index| function.sources(op)[index].value()).collect()
}

fn address_tree<'t>(function: &Function, target: &'t Target, op: Op) -> Option<&'t Expr> {
    let Opcode::Machine(row) = function[op].opcode else { return None };
    match &target.isa()[row].effect {
        Effect::Store { address, .. } => Some(address),
        _ => target.isa()[row].load()?.children().first(),
    }
}

/// Once addresses are integers: the values that come first in a sum which is an address.
fn pointers(function: &Function, target: &Target) -> EntitySet<Value> {
    let base_of = |op: Op| match function[op].opcode {
        Opcode::Load | Opcode::Store => function.sources(op)[0].value(),
        _ => function.sources(op)[first_term(address_tree(function, target, op)?)?].value(),
    };
    let mut pending: Vec<Value> = function.all_ops().filter_map(base_of).collect();
    let mut pointers = EntitySet::new();
    while let Some(value) = pending.pop() {
        let Some(op) = function.definition(value).filter(|_| pointers.insert(value)) else { continue };
        match function[op].opcode {
            Opcode::Phi | Opcode::Copy => pending.extend(function.source_values(op)),
            Opcode::Compute(Operator::Select) => pending.extend(function.source_values(op).skip(1)),
            Opcode::Compute(Operator::Add | Operator::Offset | Operator::Sub) => pending.push(function.source(op, 0)),
            Opcode::Machine(row) => {
                let mut outputs = target.isa()[row].outputs.iter().zip(function.results(op));
                let tree = outputs.find(|(_, result)| result.value() == Some(value)).map(|(output, _)| &output.value);
                pending.extend(tree.and_then(first_term).and_then(|input| function.sources(op)[input].value()));
            }
            _ => {}
        }
    }
    pointers
}

fn first_term(tree: &Expr) -> Option<usize> {
    match tree {
        Expr::Input(index, _) => Some((*index).into()),
        Expr::Apply(Operator::Add | Operator::Sub, _, terms) => terms.iter().find_map(first_term),
        _ => None,
    }
}
