//! What the passes ask about each row, read off its trees once so that no pass walks them in a loop.

use cranelift_entity::PrimaryMap;
use fascine_isa::expr::{compare, constant};
use fascine_isa::{Condition, Effect, Expr, Input, InstrId, Instruction, Isa, Naming, Operator, Output, Type};
use fascine_regalloc::CopyKind;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

#[derive(Clone, Debug)]
pub(crate) struct RowFacts {
    pub behaviour: Behaviour,
    pub memory: Option<MemoryUse>,
    pub copy: Option<CopyKind>,
    /// For a branch on its first input alone: whether it is taken when that is set.
    pub branch_sense: Option<bool>,
    /// The branch that is taken exactly when this one is not.
    pub inverse: Option<InstrId>,
    /// For a row with a tie: the row that gives the same with the tied input and another exchanged, and those two.
    pub commuted: Option<(InstrId, [usize; 2])>,
    /// Whether it only clears the upper half of a register.
    pub clears_upper_half: bool,
    /// Whether some operand needs a smaller class than its registers' own.
    pub narrows: bool,
    /// Register inputs, each with the row that has an immediate there and is otherwise the same.
    pub immediate_forms: SmallVec<[(usize, InstrId); 2]>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Behaviour {
    /// Its outputs depend on its inputs alone, and it can run anywhere.
    Pure,
    /// The same, but it can trap.
    Partial,
    Load,
    Store,
    /// It reads or writes a status bit, which no value stands for: it is never removed, repeated or speculated.
    Status,
    /// It transfers control or reads the clock: nothing moves past it.
    Barrier,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct MemoryUse {
    pub bytes: u8,
    /// The inputs of an address that is a register plus an immediate.
    pub base_and_offset: Option<[usize; 2]>,
    pub can_fault: bool,
}

/// The rows that run counted loops.
#[derive(Clone, Debug)]
pub(crate) struct LoopRows {
    /// Takes one from a register, and branches unless that leaves zero.
    pub count_down: Option<InstrId>,
    /// What starts a hardware loop, for each level that the machine has.
    pub set_ups: Vec<InstrId>,
    /// The same with the count in a field, if the machine has that.
    pub immediate_set_ups: Vec<InstrId>,
}

impl LoopRows {
    pub(super) fn of(isa: &Isa) -> LoopRows {
        let counts_down = |row: &Instruction| {
            let [output] = &row.outputs[..] else { return false };
            let [counter, one, zero] = [Expr::Input(0, Type::I32), constant(1, Type::I32), constant(0, Type::I32)];
            let left = counter - one;
            output.value == left && row.effect == Effect::Branch(compare(Condition::Ne, left, zero))
        };
        let branches = isa.available().filter(|(_, row)| matches!(row.effect, Effect::Branch(_)));
        let set_ups = |takes_register: bool| {
            let rows = isa.available().filter(|(_, row)| row.effect.loop_level().is_some());
            rows.filter(|(_, row)| row.input_class(0).is_some() == takes_register).map(|(id, _)| id).collect()
        };
        LoopRows {
            count_down: branches.filter(|(_, row)| counts_down(row)).map(|(id, _)| id).next(),
            set_ups: set_ups(true),
            immediate_set_ups: set_ups(false),
        }
    }
}

pub(super) fn derive(isa: &Isa) -> PrimaryMap<InstrId, RowFacts> {
    let mut facts: PrimaryMap<InstrId, RowFacts> = isa.instructions.values().map(|row| of_row(isa, row)).collect();
    let mut by_meaning: FxHashMap<&Expr, SmallVec<[InstrId; 2]>> = FxHashMap::default();
    let mut branches = Vec::new();
    for (id, row) in isa.available() {
        match (&row.effect, row.outputs.as_slice()) {
            (Effect::None, [output]) => by_meaning.entry(&output.value).or_default().push(id),
            (Effect::Branch(condition), _) => branches.push((id, condition)),
            _ => {}
        }
    }
    for (&id, &other) in
        by_meaning.values().flat_map(|rows| rows.iter().flat_map(move |a| rows.iter().map(move |b| (a, b))))
    {
        facts[id].immediate_forms.extend(input_made_immediate(&isa[id], &isa[other]).map(|input| (input, other)));
    }
    for (id, row) in isa.available().filter(|(_, row)| row.effect == Effect::None && row.guard.is_none()) {
        let [Output { naming: Naming::SameAs(tied), value: Expr::Apply(operator, ty, operands), .. }] =
            &row.outputs[..]
        else {
            continue;
        };
        match (operator, &operands[..]) {
            (_, [Expr::Input(0, _), Expr::Input(1, _)])
                if *tied == 0 && operator.swapped() == Some(*operator) && row.inputs[0] == row.inputs[1] =>
            {
                facts[id].commuted = Some((id, [0, 1]));
            }
            (Operator::Select, [condition, new @ Expr::Input(1, _), old @ Expr::Input(2, _)]) if *tied == 2 => {
                let opposite = Expr::Apply(*operator, *ty, vec![!condition.clone(), new.clone(), old.clone()]);
                if let Some(&[other]) = by_meaning.get(&opposite).map(|rows| &rows[..]) {
                    (facts[id].commuted, facts[other].commuted) = (Some((other, [2, 1])), Some((id, [2, 1])));
                }
            }
            _ => {}
        }
    }
    for &(id, condition) in &branches {
        let negated = match condition {
            Expr::Apply(Operator::Compare(test), ty, operands) => {
                Expr::Apply(Operator::Compare(test.negated()), *ty, operands.clone())
            }
            _ => !condition.clone(),
        };
        if let Some(&(other, _)) = branches.iter().find(|(_, other)| **other == negated) {
            (facts[id].inverse, facts[other].inverse) = (Some(other), Some(id));
        }
    }
    facts
}

fn of_row(isa: &Isa, row: &Instruction) -> RowFacts {
    let computes = |test: fn(&Expr) -> bool| row.outputs.iter().any(|output| output.value.find(&test).is_some());
    let memory = |address: &Expr, bytes, can_fault| {
        Some(MemoryUse { bytes, base_and_offset: base_and_offset(row, address), can_fault })
    };
    let (behaviour, memory) = match (&row.effect, row.load()) {
        (Effect::Store { address, bytes, .. }, _) => (Behaviour::Store, memory(address, *bytes, true)),
        (Effect::None, Some(Expr::Load { address, bytes, dismissible, .. })) => {
            (Behaviour::Load, memory(address, *bytes, !dismissible))
        }
        (Effect::None, _) if computes(|node| *node == Expr::Cycles) => (Behaviour::Barrier, None),
        (Effect::None, _) if computes(|node| matches!(node, Expr::Apply(operator, ..) if operator.can_trap())) => {
            (Behaviour::Partial, None)
        }
        (Effect::None, _) if isa.touches_status(row) => (Behaviour::Status, None),
        (Effect::None, _) => (Behaviour::Pure, None),
        _ => (Behaviour::Barrier, None),
    };
    let predicate = Expr::Input(0, Type::I1);
    let branch_sense = match &row.effect {
        Effect::Branch(condition) if *condition == predicate => Some(true),
        Effect::Branch(condition) if *condition == !predicate => Some(false),
        _ => None,
    };
    let inputs = (0..row.inputs.len()).filter_map(|index| row.input_class(index));
    let mut classes = inputs.chain(row.outputs.iter().map(|output| output.class));
    RowFacts {
        behaviour,
        memory,
        copy: copy_kind(row),
        branch_sense,
        inverse: None,
        commuted: None,
        clears_upper_half: clears_upper_half(row),
        narrows: classes.any(|class| isa.registers.is_subclass(class)),
        immediate_forms: SmallVec::new(),
    }
}

/// The inputs of a tree that adds an immediate to a register.
pub(crate) fn base_and_offset(row: &Instruction, tree: &Expr) -> Option<[usize; 2]> {
    let Expr::Apply(Operator::Add, _, operands) = tree else { return None };
    let [Expr::Input(base, _), Expr::Input(offset, _)] = operands[..] else { return None };
    let [base, offset] = [base, offset].map(usize::from);
    matches!((row.inputs[base], row.inputs[offset]), (Input::Register(_), Input::Immediate(_)))
        .then_some([base, offset])
}

fn copy_kind(row: &Instruction) -> Option<CopyKind> {
    let [output] = row.outputs.as_slice() else { return None };
    if !row.inputs.iter().all(|input| matches!(input, Input::Register(_))) {
        return None;
    }
    match (&output.value, output.value.children()) {
        (Expr::Input(..), _) => Some(CopyKind::Whole),
        (Expr::Apply(Operator::Truncate, half, _), [Expr::Input(_, whole)]) if whole.bits() == 2 * half.bits() => {
            Some(CopyKind::Low)
        }
        (Expr::Apply(Operator::HighHalf, ..), [Expr::Input(..)]) => Some(CopyKind::High),
        (Expr::Apply(Operator::Compose, ..), [Expr::Input(0, _), Expr::Input(1, _)]) => Some(CopyKind::Pair),
        _ => None,
    }
}

fn clears_upper_half(row: &Instruction) -> bool {
    let [output] = row.outputs.as_slice() else { return false };
    row.input_class(0) == Some(output.class)
        && match (&output.value, output.value.children()) {
            (Expr::Apply(Operator::ZeroExtend, Type::I64, _), [Expr::Input(_, Type::I32)]) => true,
            (Expr::Apply(Operator::And, Type::I64, _), [Expr::Input(..), Expr::Const(mask, _)]) => {
                *mask == u32::MAX.into()
            }
            _ => false,
        }
}

fn input_made_immediate(row: &Instruction, other: &Instruction) -> Option<usize> {
    let mut differing = (0..row.inputs.len()).filter(|&index| other.inputs.get(index) != Some(&row.inputs[index]));
    let (index, None) = (differing.next()?, differing.next()) else { return None };
    let alike = row.inputs.len() == other.inputs.len() && row.outputs[0].naming == other.outputs[0].naming;
    (alike && matches!((row.inputs[index], other.inputs[index]), (Input::Register(_), Input::Immediate(_))))
        .then_some(index)
}
