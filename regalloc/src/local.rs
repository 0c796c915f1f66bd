//! The quick allocator: one forward walk, with no liveness analysis.
//!
//! Registers are a cache of memory. A value that more than one block mentions has a slot, which holds it whenever
//! control leaves a block. Constants are made again where they are used. See Cooper and Torczon, "Engineering a
//! Compiler", on bottom-up local allocation.

use crate::tables::refill;
use crate::{
    Allocation, Block, CopyKind, Edit, Environment, Function, Op, Operand, PlacedEdit, Role, Side, Slot, VReg,
};
use cranelift_entity::EntityRef;
use fascine_isa::{CellSet, Reg};

#[derive(Default)]
pub struct Buffers {
    values: Vec<Value>,
    predecessors: Vec<u32>,
    free_slots: Vec<Slot>,
}

#[derive(Clone, Copy, Default)]
struct Value {
    block: Option<Block>,
    crosses_blocks: bool,
    is_defined: bool,
    /// Whether its register holds what memory does not.
    is_dirty: bool,
    last_mention: u32,
    /// The operation that can make it again.
    recipe: Option<Op>,
    reg: Option<Reg>,
    slot: Option<Slot>,
}

/// Gives up on a terminator whose result outlives it, and on constraints that cannot be met one operand at a time.
pub fn allocate(function: &impl Function, environment: &Environment, buffers: &mut Buffers) -> Option<Allocation> {
    survey(function, buffers);
    let Buffers { values, predecessors, free_slots } = buffers;
    free_slots.clear();
    let mut walk = Walk {
        function,
        environment,
        values,
        free_slots,
        owners: [(VReg::new(0), 0); CellSet::CAPACITY],
        occupied: CellSet::EMPTY,
        written: CellSet::EMPTY,
        op: Op::new(0),
        allocation: Allocation::default(),
    };
    for block in (0..function.block_count()).map(Block::new) {
        let ops = function.ops(block);
        for index in ops.clone() {
            walk.op = Op::new(index);
            walk.operation(index + 1 == ops.end)?;
        }
        let next = Block::new(block.index() + 1);
        if !function.successors(block).contains(&next) || predecessors[next.index()] > 1 {
            walk.vacate(walk.occupied);
        }
    }
    let mut allocation = walk.allocation;
    allocation.first_operands.push(allocation.operand_registers.len() as u32);
    allocation.callee_saved_used = environment.callee_saved & walk.written;
    Some(allocation)
}

fn survey(function: &impl Function, Buffers { values, predecessors, .. }: &mut Buffers) {
    refill(values, function.vreg_count(), Value::default());
    refill(predecessors, function.block_count(), 0);
    for block in (0..function.block_count()).map(Block::new) {
        function.successors(block).iter().for_each(|next| predecessors[next.index()] += 1);
        let ops = function.ops(block);
        for op in ops.clone().map(Op::new) {
            let operands = function.operands(op);
            for &Operand { vreg, .. } in operands.iter().filter(|operand| operand.role.is_use()) {
                let value = &mut values[vreg.index()];
                value.crosses_blocks |= value.block != Some(block);
                value.last_mention = op.as_u32();
            }
            for &Operand { vreg, role } in operands.iter().filter(|operand| !operand.role.is_use()) {
                let value = &mut values[vreg.index()];
                let is_repeatable = function.is_rematerialisable(vreg)
                    && (operands.len(), role, value.is_defined) == (1, Role::Def, false)
                    && function.clobbers(op).is_empty()
                    && op.index() + 1 < ops.end;
                (value.recipe, value.is_defined) = (is_repeatable.then_some(op), true);
                (value.block, value.last_mention) = (Some(block), op.as_u32());
            }
        }
    }
}

struct Walk<'a, F> {
    function: &'a F,
    environment: &'a Environment<'a>,
    values: &'a mut [Value],
    free_slots: &'a mut Vec<Slot>,
    /// For each occupied cell: its value, and the last operation that named it.
    owners: [(VReg, u32); CellSet::CAPACITY],
    occupied: CellSet,
    written: CellSet,
    op: Op,
    allocation: Allocation,
}

impl<F: Function> Walk<'_, F> {
    fn operation(&mut self, is_terminator: bool) -> Option<()> {
        let (operands, first) = (self.function.operands(self.op), self.allocation.operand_registers.len());
        let mut regs = std::mem::take(&mut self.allocation.operand_registers);
        self.allocation.first_operands.push(first as u32);
        regs.resize(first + operands.len(), Reg::new(0));
        if matches!(operands, [only] if self.values[only.vreg.index()].recipe == Some(self.op)) {
            self.allocation.dropped.push(self.op);
        } else {
            let read = self.place_uses(operands, &mut regs[first..])?;
            self.place_definitions(operands, &mut regs[first..], read, is_terminator)?;
        }
        self.allocation.operand_registers = regs;
        Some(())
    }

    /// Gives the cells that the operation reads.
    fn place_uses(&mut self, operands: &[Operand], regs: &mut [Reg]) -> Option<CellSet> {
        let (mut read, mut destroyed) = (CellSet::EMPTY, self.function.clobbers(self.op));
        for (index, &Operand { vreg, role }) in operands.iter().enumerate() {
            match role {
                Role::DedicatedUse(reg) if self.values[vreg.index()].reg != Some(reg) => {
                    if self.values[vreg.index()].recipe.is_some() && !self.is_in_class(reg, vreg) {
                        self.fetch(vreg, read | self.cells(reg))?;
                    }
                    self.vacate(self.cells(reg));
                    self.fill(reg, vreg);
                    (regs[index], read) = (reg, read | self.cells(reg));
                }
                Role::DedicatedUse(reg) => (regs[index], read) = (reg, read | self.cells(reg)),
                Role::DedicatedDef(reg) => destroyed |= self.cells(reg),
                _ => {}
            }
        }
        let mut tied = 0_u64;
        for &Operand { vreg: result, role } in operands {
            let Role::TiedDef(index) = role else { continue };
            let source = operands[usize::from(index)];
            tied |= 1_u64.checked_shl(index.into())?;
            if source.role == Role::Use {
                regs[usize::from(index)] = self.place_tied(source.vreg, result, read | destroyed)?;
                read |= self.cells(regs[usize::from(index)]);
            }
        }
        for (index, operand) in operands.iter().enumerate() {
            if operand.role == Role::Use && tied.unbounded_shr(index as u32) & 1 == 0 {
                regs[index] = self.fetch(operand.vreg, read)?;
                read |= self.cells(regs[index]);
            }
        }
        Some(read)
    }

    /// A register that holds a source, and that the result may overwrite.
    fn place_tied(&mut self, source: VReg, result: VReg, taken: CellSet) -> Option<Reg> {
        let suits = |walk: &Self, reg| !walk.cells(reg).overlaps(taken) && walk.is_in_class(reg, result);
        let own = self.values[source.index()].reg.filter(|&reg| suits(self, reg));
        if own.is_some() && (source == result || self.is_expendable(source)) {
            return own;
        }
        let size = |vreg| self.environment.registers[self.function.class(vreg)].members.len();
        let reg = self.choose(if size(result) < size(source) { result } else { source }, taken)?;
        self.fill(reg, source);
        (self.is_in_class(reg, source) && self.is_in_class(reg, result)).then_some(reg)
    }

    fn place_definitions(&mut self, operands: &[Operand], regs: &mut [Reg], read: CellSet, ends: bool) -> Option<()> {
        let mut written = self.function.clobbers(self.op);
        for (index, &Operand { vreg, role }) in operands.iter().enumerate() {
            if !role.is_use() || !self.outlives(vreg) {
                self.release(vreg);
            }
            regs[index] = match role {
                Role::DedicatedDef(reg) => reg,
                Role::TiedDef(source) => regs[usize::from(source)],
                _ => continue,
            };
            written |= self.cells(regs[index]);
        }
        self.vacate(written);
        for (index, &Operand { vreg, role }) in operands.iter().enumerate() {
            regs[index] = match role {
                Role::Def => self.reuse_copied(operands, regs, vreg).or_else(|| self.choose(vreg, written))?,
                Role::EarlyDef => self.choose(vreg, written | read)?,
                _ => continue,
            };
            written |= self.cells(regs[index]);
        }
        if ends {
            self.occupied.iter().for_each(|cell| self.save(self.owners[cell].0, Side::Before));
        }
        self.written |= written;
        for (&Operand { vreg, role }, &reg) in operands.iter().zip(&*regs) {
            if !self.outlives(vreg) {
                self.retire(vreg);
            } else if !role.is_use() {
                (!ends).then(|| self.define(vreg, reg, matches!(role, Role::Def | Role::EarlyDef)))?;
            }
        }
        Some(())
    }

    /// The register of a copy's source, if the source can do without it. The copy then does nothing.
    fn reuse_copied(&mut self, operands: &[Operand], regs: &[Reg], result: VReg) -> Option<Reg> {
        let (source, reg) = (operands[0], regs[0]);
        let can_reuse = self.function.copy_kind(self.op) == Some(CopyKind::Whole)
            && source.role == Role::Use
            && self.is_expendable(source.vreg)
            && self.is_in_class(reg, result);
        can_reuse.then(|| self.vacate(self.cells(reg))).map(|()| reg)
    }

    fn define(&mut self, vreg: VReg, reg: Reg, is_chosen: bool) {
        self.release(vreg);
        self.occupy(vreg, reg);
        self.values[vreg.index()].is_dirty = true;
        if !is_chosen && (self.cells(reg).overlaps(self.environment.reserved) || !self.is_in_class(reg, vreg)) {
            self.save(vreg, Side::After);
            self.release(vreg);
        }
    }

    /// The value's register, which it gets now if it has none.
    fn fetch(&mut self, vreg: VReg, taken: CellSet) -> Option<Reg> {
        let reg = match self.values[vreg.index()].reg {
            Some(reg) => reg,
            None => self.choose(vreg, taken).inspect(|&reg| self.fill(reg, vreg))?,
        };
        self.occupy(vreg, reg);
        Some(reg)
    }

    /// Empties a register of a value's class: a free one, or else the one that was named longest ago. A callee-saved
    /// register would cost a save, and comes last.
    fn choose(&mut self, vreg: VReg, taken: CellSet) -> Option<Reg> {
        let Environment { registers, reserved, callee_saved, .. } = *self.environment;
        let members = || registers[self.function.class(vreg)].members.iter().copied();
        let busy = reserved | taken | self.occupied | callee_saved;
        if let Some(free) = members().find(|&reg| !self.cells(reg).overlaps(busy)) {
            return Some(free);
        }
        let age = |reg| (self.cells(reg) & self.occupied).iter().map(|cell| self.owners[cell].1).max();
        let allowed = members().filter(|&reg| !self.cells(reg).overlaps(reserved | taken));
        let reg = allowed.min_by_key(|&reg| (self.cells(reg).overlaps(callee_saved), age(reg)))?;
        self.vacate(self.cells(reg));
        Some(reg)
    }

    /// Puts a value in an empty register.
    fn fill(&mut self, to: Reg, vreg: VReg) {
        let edit = match self.values[vreg.index()] {
            Value { reg: Some(from), .. } => Edit::Move { to, from },
            Value { recipe: Some(op), .. } => Edit::Rematerialise { to, vreg, op },
            _ => Edit::Reload { to, from: self.slot(vreg) },
        };
        self.written |= self.cells(to);
        self.allocation.edits.push(PlacedEdit { op: self.op, side: Side::Before, edit });
    }

    fn vacate(&mut self, cells: CellSet) {
        while let Some(cell) = (cells & self.occupied).iter().next() {
            self.save(self.owners[cell].0, Side::Before);
            self.release(self.owners[cell].0);
        }
    }

    fn save(&mut self, vreg: VReg, side: Side) {
        if let Value { reg: Some(from), is_dirty: true, .. } = self.values[vreg.index()] {
            let edit = Edit::Spill { to: self.slot(vreg), from };
            self.allocation.edits.push(PlacedEdit { op: self.op, side, edit });
            self.values[vreg.index()].is_dirty = false;
        }
    }

    fn occupy(&mut self, vreg: VReg, reg: Reg) {
        self.values[vreg.index()].reg = Some(reg);
        self.occupied |= self.cells(reg);
        self.cells(reg).iter().for_each(|cell| self.owners[cell] = (vreg, self.op.as_u32()));
    }

    /// Takes a value's register from it, and saves nothing.
    fn release(&mut self, vreg: VReg) {
        let value = &mut self.values[vreg.index()];
        value.is_dirty = false;
        if let Some(reg) = value.reg.take() {
            self.occupied = self.occupied - self.cells(reg);
        }
    }

    /// Frees the slot of a value that nothing will mention again.
    fn retire(&mut self, vreg: VReg) {
        self.free_slots.extend(self.values[vreg.index()].slot.take().filter(|_| self.environment.share_slots));
    }

    fn slot(&mut self, vreg: VReg) -> Slot {
        let (value, sizes) = (&mut self.values[vreg.index()], &mut self.allocation.slot_sizes);
        *value.slot.get_or_insert_with(|| {
            let size = self.environment.registers[self.function.class(vreg)].ty.bytes();
            let free = self.free_slots.pop_if(|&mut slot| !value.crosses_blocks && sizes[slot] == size);
            free.unwrap_or_else(|| sizes.push(size))
        })
    }

    /// Whether a value may be needed after this operation.
    fn outlives(&self, vreg: VReg) -> bool {
        let value = &self.values[vreg.index()];
        value.crosses_blocks || value.last_mention > self.op.as_u32()
    }

    fn is_expendable(&self, vreg: VReg) -> bool {
        !self.values[vreg.index()].is_dirty || !self.outlives(vreg)
    }

    fn cells(&self, reg: Reg) -> CellSet {
        self.environment.registers[reg].cells
    }

    fn is_in_class(&self, reg: Reg, vreg: VReg) -> bool {
        self.environment.registers[self.function.class(vreg)].members.contains(&reg)
    }
}
