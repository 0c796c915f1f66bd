//! From a bundle's trees to steps.
//!
//! Guarantees that every read sees the state before the bundle. As when a parallel copy is sequentialised, a write
//! waits for those who read its register, and where that goes round in a circle the old value is set aside. Stores
//! come after all loads.

use super::block::{Exit, ExitKind};
use super::step::{Access, CYCLES, FIRST_CONSTANT, FIRST_TEMPORARY, ONE, SLOTS, Shape, Slot, State, Step, ZERO, cells};
use fascine_isa::vliw::encoding::{Operand, Operation};
use fascine_isa::vliw::registers::general;
use fascine_isa::{CellSet, Effect, Expr, Instruction, Isa, Operator, Reg, Type, truncate};
use rustc_hash::FxHashMap;

pub(super) const HOST_ARGUMENTS: u32 = 8;

/// An operation whose target is an address, with its bit among the block's guarded operations (or zero).
pub(super) type Issued<'a> = (&'a Operation, u16);

/// The constants that have a slot.
#[derive(Default)]
pub(super) struct Constants {
    slots: FxHashMap<(u128, usize), Slot>,
    cells: usize,
}

pub(super) struct Translator<'a> {
    isa: &'a Isa,
    state: &'a mut State,
    constants: &'a mut Constants,
    steps: &'a mut Vec<Step>,
    /// Cells of temporaries in use.
    temporaries: usize,
    /// The registers whose old values have been set aside.
    saved: Vec<(Reg, Slot)>,
}

/// One write of an operation.
struct Task<'a> {
    issued: Issued<'a>,
    value: &'a Expr,
    destination: Destination<'a>,
    reads: Vec<Reg>,
    writes: CellSet,
}

#[derive(Clone, Copy)]
enum Destination<'a> {
    Register(Reg),
    Memory { address: &'a Expr, bytes: u8 },
}

pub(super) fn register(operand: &Operand) -> Option<Reg> {
    if let Operand::Register(reg) = *operand { Some(reg) } else { None }
}

impl<'a> Translator<'a> {
    pub fn new(isa: &'a Isa, state: &'a mut State, constants: &'a mut Constants, steps: &'a mut Vec<Step>) -> Self {
        Translator { isa, state, constants, steps, temporaries: 0, saved: Vec::new() }
    }

    /// Appends the steps of the bundle that ends at address `end`, and gives its control operation's exit.
    pub fn bundle(mut self, bundle: &[Issued<'a>], end: u32) -> Result<Option<Exit>, String> {
        let isa = self.isa;
        let return_address = Expr::Const(end.into(), Type::I32);
        let mut tasks = Vec::new();
        for &issued in bundle {
            let row = self.plain(issued.0);
            let outputs = row.outputs.iter().zip(issued.0.outputs.iter().filter_map(register));
            tasks
                .extend(outputs.map(|(output, reg)| Task::new(isa, issued, &output.value, Destination::Register(reg))));
            tasks.extend(match &row.effect {
                Effect::Call => Some(Task::new(
                    isa,
                    issued,
                    &return_address,
                    Destination::Register(fascine_isa::vliw::registers::LINK),
                )),
                Effect::Store { address, value, bytes } => {
                    Some(Task::new(isa, issued, value, Destination::Memory { address, bytes: *bytes }))
                }
                _ => None,
            });
        }
        let written = tasks.iter().map(|task| task.writes).collect();
        let exit = bundle.iter().find_map(|&issued| self.exit(issued, written));

        // Of two writes to one register the slower lands last, and of two stores the later.
        tasks.sort_by_key(|task| if task.is_store() { u32::MAX } else { isa[task.issued.0.id].latency });
        while !tasks.is_empty() {
            let is_read = |reg: &Reg, task: &Task| isa.registers[*reg].cells.overlaps(task.writes);
            let is_free = |&index: &usize| {
                let (before, task, after) = (&tasks[..index], &tasks[index], &tasks[index + 1..]);
                !before.iter().any(|earlier| task.is_store() || earlier.writes.overlaps(task.writes))
                    && !before.iter().chain(after).any(|other| other.reads.iter().any(|reg| is_read(reg, task)))
            };
            let task = tasks.remove((0..tasks.len()).find(is_free).unwrap_or(0));
            for &reg in tasks.iter().flat_map(|other| &other.reads).filter(|reg| is_read(reg, &task)) {
                self.save(reg);
            }
            self.guarded(task.issued, |this| this.perform(&task));
        }
        if written.overlaps(isa.registers[isa.abi.stack_pointer].cells) {
            self.steps.push(Step::check_stack(Slot::of(isa, isa.abi.stack_pointer)));
        }
        if FIRST_TEMPORARY + self.temporaries > FIRST_CONSTANT {
            return Err("its operations' trees are too large to simulate".to_owned());
        }
        Ok(exit)
    }

    /// The row without its guard, whose inputs are the first of the guarded form's.
    fn plain(&self, operation: &Operation) -> &'a Instruction {
        &self.isa[self.isa[operation.id].guard.map_or(operation.id, |guard| guard.plain)]
    }

    /// Comes first in its bundle, and leaves what it reads where the bundle does not write.
    fn exit(&mut self, issued @ (operation, _): Issued, written: CellSet) -> Option<Exit> {
        let effect = &self.plain(operation).effect;
        let mut kind = ExitKind::of(effect)?;
        if let (ExitKind::Loop { end, .. }, Some(&Operand::Number(address))) = (&mut kind, operation.inputs.last()) {
            *end = address as u32;
        }
        let is_overwritten = |reg: &Reg| self.isa.registers[*reg].cells.overlaps(written);
        let overwritten: Vec<_> = operation.inputs.iter().filter_map(register).filter(is_overwritten).collect();
        overwritten.into_iter().for_each(|reg| self.save(reg));
        let operand = match kind {
            ExitKind::Trap => ZERO,
            ExitKind::Loop { .. } => self.value(operation, &Expr::Input(0, Type::I32), None),
            ExitKind::Jump | ExitKind::CallOrReturn => {
                let last = self.plain(operation).inputs.len() - 1;
                self.value(operation, &Expr::Input(last as u8, Type::I32), None)
            }
            ExitKind::Host => {
                let first = self.temporary(HOST_ARGUMENTS as usize);
                for index in 0..HOST_ARGUMENTS {
                    self.copy(Slot::of(self.isa, general(index)), Type::I32, Some(first.plus(index as usize)));
                }
                first
            }
        };
        let decide = |this: &mut Self, into| match effect {
            Effect::Branch(condition) => this.value(operation, condition, into),
            _ => this.copy(ONE, Type::I1, into),
        };
        if self.isa[operation.id].guard.is_none() {
            return Some(Exit { kind, condition: decide(self, None), operand });
        }
        let condition = self.temporary(1);
        self.copy(ZERO, Type::I1, Some(condition));
        self.guarded(issued, |this| _ = decide(this, Some(condition)));
        Some(Exit { kind, condition, operand })
    }

    fn perform(&mut self, task: &Task) {
        let (operation, ty) = (task.issued.0, task.value.ty());
        match task.destination {
            Destination::Register(reg) => {
                let (slot, full) = (Some(Slot::of(self.isa, reg)), self.type_of(reg));
                let value = self.value(operation, task.value, slot.filter(|_| ty.bits() == full.bits()));
                self.resize(value, ty, full, slot);
            }
            Destination::Memory { address, bytes } => {
                let (address, value) = (self.address(operation, address), self.value(operation, task.value, None));
                let value = self.resize(value, ty, Type::Int((8 * bytes).max(ty.bits() as u8)), None);
                self.steps.push(Step::store(bytes, address, value));
            }
        }
    }

    fn guarded(&mut self, (operation, bit): Issued, body: impl FnOnce(&mut Self)) {
        let Some(guard) = self.isa[operation.id].guard else { return body(self) };
        let reg = register(&operation.inputs[usize::from(guard.input)]).expect("a guard is a register");
        self.only_if(self.source(reg), guard.sense, bit, body);
    }

    fn only_if(&mut self, condition: Slot, sense: bool, bit: u16, body: impl FnOnce(&mut Self)) {
        let start = self.steps.len();
        body(self);
        self.steps.insert(start, Step::guard(condition, sense, self.steps.len() - start, bit));
    }

    /// Computes a tree, and gives its slot: `into` if there is one, which only the last step to run writes.
    fn value(&mut self, operation: &Operation, tree: &Expr, into: Option<Slot>) -> Slot {
        let ty = tree.ty();
        match tree {
            Expr::Input(index, _) => match operation.inputs[usize::from(*index)] {
                // What others in the bundle have raised stays raised.
                Operand::Register(reg) if is_raised(self.isa, operation, *index) => {
                    self.copy(Slot::of(self.isa, reg), ty, into)
                }
                Operand::Register(reg) => self.resize(self.source(reg), self.type_of(reg), ty, into),
                Operand::Number(number) => self.constant(truncate(number as u128, ty.bits()), ty, into),
            },
            Expr::Const(value, _) => self.constant((*value).into(), ty, into),
            Expr::Cycles => self.copy(CYCLES, ty, into),
            Expr::Apply(Operator::Select, _, operands) if operands[1..].iter().any(can_fault) => {
                let (condition, result) = (self.value(operation, &operands[0], None), self.temporary(cells(ty)));
                for (sense, arm) in [true, false].into_iter().zip(&operands[1..]) {
                    self.only_if(condition, sense, 0, |this| _ = this.value(operation, arm, Some(result)));
                }
                self.copy(result, ty, into)
            }
            Expr::Apply(operator, _, operands) => {
                let mut slots = [ZERO; 3];
                for (slot, operand) in slots.iter_mut().zip(operands) {
                    *slot = self.value(operation, operand, None);
                }
                let [first, others] = [0, operands.len() - 1].map(|index| operands[index].ty());
                self.compute(Shape { operator: *operator, ty, first, others }, slots, into)
            }
            &Expr::Load { bytes, signed, dismissible, ref address, .. } => {
                let address = self.address(operation, address);
                let loaded = Type::Int(32 * bytes.div_ceil(4));
                let slot = into.filter(|_| loaded.bits() == ty.bits()).unwrap_or_else(|| self.temporary(cells(loaded)));
                self.steps.push(Step::load(Access { bytes, signed, dismissible }, slot, address));
                if signed && ty.bits() > loaded.bits() {
                    return self.convert(Operator::SignExtend, slot, loaded, ty, into);
                }
                self.resize(slot, loaded, ty, into)
            }
        }
    }

    /// Two slots whose sum is the address.
    fn address(&mut self, operation: &Operation, tree: &Expr) -> [Slot; 2] {
        match tree {
            Expr::Apply(Operator::Add, Type::I32, terms) => [0, 1].map(|at| self.value(operation, &terms[at], None)),
            _ => [self.value(operation, tree, None), ZERO],
        }
    }

    fn constant(&mut self, value: u128, ty: Type, into: Option<Slot>) -> Slot {
        let (constants, count) = (&mut *self.constants, cells(ty));
        let slot = if let Some(&slot) = constants.slots.get(&(value, count)) {
            slot
        } else if FIRST_CONSTANT + constants.cells + count <= SLOTS {
            let slot = Slot((FIRST_CONSTANT + constants.cells) as u16);
            constants.cells += count;
            constants.slots.insert((value, count), slot);
            self.state.write(slot, ty, value);
            slot
        } else {
            let slot = self.temporary(count);
            self.steps.extend((0..count).map(|at| Step::literal(slot.plus(at), (value >> (32 * at)) as u32)));
            slot
        };
        self.copy(slot, ty, into)
    }

    /// Truncates or extends with zeros.
    fn resize(&mut self, slot: Slot, from: Type, to: Type, into: Option<Slot>) -> Slot {
        if to.bits() < from.bits() {
            self.convert(Operator::Truncate, slot, from, to, into)
        } else if cells(to) > cells(from) {
            self.convert(Operator::ZeroExtend, slot, from, to, into)
        } else {
            self.copy(slot, to, into)
        }
    }

    fn copy(&mut self, slot: Slot, ty: Type, into: Option<Slot>) -> Slot {
        let whole = Type::Int(32 * cells(ty) as u8);
        if into.is_none_or(|into| into == slot) {
            slot
        } else {
            self.convert(Operator::Bitcast, slot, whole, whole, into)
        }
    }

    fn convert(&mut self, operator: Operator, slot: Slot, from: Type, ty: Type, into: Option<Slot>) -> Slot {
        self.compute(Shape { operator, ty, first: from, others: from }, [slot, ZERO, ZERO], into)
    }

    fn compute(&mut self, shape: Shape, operands: [Slot; 3], into: Option<Slot>) -> Slot {
        let result = into.unwrap_or_else(|| self.temporary(cells(shape.ty)));
        self.steps.push(Step::compute(shape, result, operands));
        result
    }

    /// If these run out, the bundle is refused at its end.
    fn temporary(&mut self, cells: usize) -> Slot {
        self.temporaries += cells;
        Slot((FIRST_TEMPORARY + self.temporaries - cells).min(FIRST_CONSTANT) as u16)
    }

    /// Where a register's value from before the bundle is.
    fn source(&self, reg: Reg) -> Slot {
        self.saved.iter().find(|(saved, _)| *saved == reg).map_or(Slot::of(self.isa, reg), |&(_, slot)| slot)
    }

    fn save(&mut self, reg: Reg) {
        if self.saved.iter().all(|(saved, _)| *saved != reg) {
            let aside = self.temporary(cells(self.type_of(reg)));
            self.copy(Slot::of(self.isa, reg), self.type_of(reg), Some(aside));
            self.saved.push((reg, aside));
        }
    }

    fn type_of(&self, reg: Reg) -> Type {
        self.isa.registers[self.isa.registers[reg].class].ty
    }
}

impl<'a> Task<'a> {
    fn new(isa: &Isa, issued: Issued<'a>, value: &'a Expr, destination: Destination<'a>) -> Task<'a> {
        let (address, writes) = match destination {
            Destination::Register(reg) => (None, isa.registers[reg].cells),
            Destination::Memory { address, .. } => (Some(address), CellSet::EMPTY),
        };
        let is_read = |index: u8| {
            let is_input = |node: &Expr| matches!(*node, Expr::Input(input, _) if input == index);
            isa[issued.0.id].guard.is_some_and(|guard| guard.input == index)
                || address.into_iter().chain([value]).any(|tree| tree.find(&is_input).is_some())
        };
        let reads =
            (0..).zip(&issued.0.inputs).filter(|&(index, _)| is_read(index) && !is_raised(isa, issued.0, index));
        Task { issued, value, destination, reads: reads.filter_map(|(_, input)| register(input)).collect(), writes }
    }

    fn is_store(&self) -> bool {
        matches!(self.destination, Destination::Memory { .. })
    }
}

/// Whether an input is the sticky flag that the operation raises.
fn is_raised(isa: &Isa, operation: &Operation, input: u8) -> bool {
    isa[operation.id].raises_flag() && usize::from(input) + 1 == operation.inputs.len()
}

fn can_fault(tree: &Expr) -> bool {
    let faults = |node: &Expr| match node {
        Expr::Load { dismissible, .. } => !dismissible,
        Expr::Apply(operator, ..) => operator.can_trap(),
        _ => false,
    };
    tree.find(&faults).is_some()
}
