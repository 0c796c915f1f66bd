//! The checks that look at one operation, edit or edge at a time.

use super::Violation;
use crate::{Allocation, Block, Edit, Environment, Function, Op, Operand, Role, Side, VReg};
use cranelift_entity::EntityRef;
use fascine_isa::{CellSet, Reg};

pub fn check(function: &impl Function, environment: &Environment, allocation: &Allocation) -> Result<(), Violation> {
    let op_count = function.block_count().checked_sub(1).map_or(0, |last| function.ops(Block::new(last)).end);
    let mut definitions = vec![0; function.vreg_count()];
    let mut dedicated = CellSet::EMPTY;
    for operand in (0..op_count).flat_map(|op| function.operands(Op::new(op))) {
        definitions[operand.vreg.index()] += u32::from(!operand.role.is_use());
        if let Role::DedicatedUse(reg) = operand.role {
            dedicated |= environment.registers[reg].cells;
        }
    }
    let form = Form { function, environment, allocation, op_count, definitions, dedicated };
    form.check_tables()?;
    form.check_edges()?;
    let mut written = CellSet::EMPTY;
    for op in (0..op_count).map(Op::new).filter(|&op| !allocation.is_dropped(op)) {
        written |= form.check_op(op)?;
    }
    let edge_edits = allocation.split_edges.iter().flat_map(|edge| edge.edits.iter().copied());
    for edit in allocation.edits.iter().map(|placed| placed.edit).chain(edge_edits) {
        written |= form.check_edit(edit)?;
    }
    let unsaved = (written & environment.callee_saved) - allocation.callee_saved_used;
    unsaved.iter().next().map_or(Ok(()), |cell| Err(Violation::Unsaved { cell }))
}

struct Form<'a, F> {
    function: &'a F,
    environment: &'a Environment<'a>,
    allocation: &'a Allocation,
    op_count: usize,
    /// For each value, how many operands define it.
    definitions: Vec<u32>,
    /// The cells to which some use is dedicated.
    dedicated: CellSet,
}

impl<F: Function> Form<'_, F> {
    fn cells(&self, reg: Reg) -> CellSet {
        self.environment.registers[reg].cells
    }

    fn is_in_class(&self, reg: Reg, vreg: VReg) -> bool {
        self.environment.registers[self.function.class(vreg)].members.contains(&reg)
    }

    /// The value that an operation defines, if the operation may be repeated or deleted.
    fn repeatable(&self, op: Op) -> Option<VReg> {
        let operands = (op.index() < self.op_count).then(|| self.function.operands(op))?;
        let &[Operand { vreg, role: Role::Def }] = operands else { return None };
        let is_sole = self.definitions[vreg.index()] == 1;
        (is_sole && self.function.is_rematerialisable(vreg) && self.function.clobbers(op).is_empty()).then_some(vreg)
    }

    fn check_tables(&self) -> Result<(), Violation> {
        let Allocation { operand_registers, first_operands, edits, split_edges, dropped, .. } = self.allocation;
        let require = |holds: bool, cause| if holds { Ok(()) } else { Err(Violation::Malformed { cause }) };
        let mut expected = vec![0];
        for op in 0..self.op_count {
            expected.push(expected[op] + self.function.operands(Op::new(op)).len() as u32);
        }
        let is_complete = *first_operands == expected && operand_registers.len() == expected[self.op_count] as usize;
        require(is_complete, "the registers do not match the operands")?;
        let exists = |&reg: &Reg| self.environment.registers.all.is_valid(reg);
        require(operand_registers.iter().all(exists), "a register does not exist")?;
        require(edits.is_sorted_by_key(|placed| (placed.op, placed.side)), "the edits are out of order")?;
        require(edits.iter().all(|placed| placed.op.index() < self.op_count), "an edit is outside the function")?;
        require(split_edges.is_sorted_by(|a, b| (a.from, a.to) < (b.from, b.to)), "the split edges are out of order")?;
        require(dropped.is_sorted_by(|a, b| a < b), "the dropped operations are out of order")?;
        require(dropped.iter().all(|&op| self.repeatable(op).is_some()), "a dropped operation is not repeatable")?;
        for block in (0..self.function.block_count()).map(Block::new) {
            let terminator = Op::new(self.function.ops(block).end - 1);
            require(
                self.allocation.edits_at(terminator, Side::After).next().is_none(),
                "an edit follows a terminator",
            )?;
            require(!self.allocation.is_dropped(terminator), "a terminator is dropped")?;
        }
        Ok(())
    }

    fn check_edges(&self) -> Result<(), Violation> {
        for edge in &self.allocation.split_edges {
            let (from, to) = (edge.from, edge.to);
            if from.index() >= self.function.block_count() || !self.function.successors(from).contains(&to) {
                return Err(Violation::Edge { from, to, cause: "it does not exist" });
            } else if self.function.has_rigid_edges(from) {
                return Err(Violation::Edge { from, to, cause: "it is rigid" });
            }
        }
        Ok(())
    }

    /// Returns the cells that the operation writes.
    fn check_op(&self, op: Op) -> Result<CellSet, Violation> {
        let (operands, regs) = (self.function.operands(op), self.allocation.registers(op));
        let uses = operands.iter().zip(regs).filter(|(operand, _)| operand.role.is_use());
        let read: CellSet = uses.map(|(_, &reg)| self.cells(reg)).collect();
        let mut written = CellSet::EMPTY;
        for (index, (&Operand { vreg, role }, &reg)) in operands.iter().zip(regs).enumerate() {
            let forbid = |fault: bool, cause| if fault { Err(Violation::Operand { op, index, cause }) } else { Ok(()) };
            let cells = self.cells(reg);
            let mut naming = role;
            if let Role::TiedDef(used) = role {
                forbid(reg != regs[used as usize], "is not in the register of the use that it is tied to")?;
                naming = operands[used as usize].role;
            }
            if let Role::DedicatedUse(dedicated) | Role::DedicatedDef(dedicated) = naming {
                forbid(reg != dedicated, "is not in its dedicated register")?;
            } else {
                forbid(!self.is_in_class(reg, vreg), "is outside its class")?;
                forbid(cells.overlaps(self.environment.reserved), "is in a reserved register")?;
                forbid(!role.is_use() && cells.overlaps(self.function.clobbers(op)), "is in a clobbered register")?;
            }
            if !role.is_use() {
                forbid(role == Role::EarlyDef && cells.overlaps(read), "is written early over a use")?;
                forbid(cells.overlaps(written), "overlaps another definition")?;
                written |= cells;
            }
        }
        Ok(written | self.function.clobbers(op))
    }

    /// Returns the cells that the edit writes.
    fn check_edit(&self, edit: Edit) -> Result<CellSet, Violation> {
        let forbid = |fault: bool, cause| if fault { Err(Violation::Edit { edit, cause }) } else { Ok(()) };
        let (to, from, slot) = match edit {
            Edit::Move { to, from } => (Some(to), Some(from), None),
            Edit::Spill { to, from } => (None, Some(from), Some(to)),
            Edit::Reload { to, from } => (Some(to), None, Some(from)),
            Edit::Rematerialise { to, vreg, op } => {
                forbid(self.repeatable(op) != Some(vreg), "repeats what cannot be repeated")?;
                forbid(!self.is_in_class(to, vreg), "writes outside the value's class")?;
                (Some(to), None, None)
            }
        };
        forbid(
            to.into_iter().chain(from).any(|reg| !self.environment.registers.all.is_valid(reg)),
            "names no register",
        )?;
        forbid(slot.is_some_and(|slot| !self.allocation.slot_sizes.is_valid(slot)), "names no slot")?;
        if let (Some(to), Some(from)) = (to, from) {
            forbid(self.cells(to).len() != self.cells(from).len(), "joins registers of different widths")?;
        }
        let written = to.map_or(CellSet::EMPTY, |to| self.cells(to));
        forbid(written.overlaps(self.environment.reserved - self.dedicated), "writes a reserved register")?;
        Ok(written)
    }
}
