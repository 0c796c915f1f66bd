//! Checks what operands say about registers: classes, pins and overlaps.

use super::{Checked, Verifier, require};
use crate::ir::{Operand, Stage, Value};
use fascine_isa::{CellSet, Class, Reg};

impl Verifier<'_> {
    /// The widest class of a value or a register.
    pub(super) fn class(&self, operand: Operand) -> Option<Class> {
        let registers = &self.isa().registers;
        match operand {
            Operand::Reg(reg) => Some(registers[reg].class),
            _ => registers.class_of(self.function.ty(operand.value()?)),
        }
    }

    /// The cells that an operand is known to be in.
    pub(super) fn cells(&self, operand: Operand) -> CellSet {
        match operand {
            Operand::Reg(reg) | Operand::Pinned(_, reg) => self.isa().registers[reg].cells,
            _ => CellSet::EMPTY,
        }
    }

    fn exists(&self, reg: Reg) -> Checked {
        let registers = &self.isa().registers;
        let exists = registers.all.get(reg).is_some_and(|info| registers[info.class].members.contains(&reg));
        require!(exists, "a register is not one of this machine's");
        Ok(())
    }

    pub(super) fn is_status(&self, reg: Reg) -> bool {
        self.exists(reg).is_ok() && self.isa().abi.status.overlaps(self.cells(Operand::Reg(reg)))
    }

    pub(super) fn physical_register(&self, reg: Reg) -> Checked {
        self.exists(reg)?;
        let (abi, name) = (&self.isa().abi, &self.isa().registers[reg].name);
        let may_be_named =
            abi.reserved().any(|reserved| reserved == reg) || self.stage >= Stage::Allocated || self.is_status(reg);
        require!(may_be_named, "before allocation, only a pinned value can be in {name}");
        Ok(())
    }

    pub(super) fn pin(&self, value: Value, reg: Reg) -> Checked {
        self.exists(reg)?;
        let (abi, info, ty) = (&self.isa().abi, &self.isa().registers[reg], self.function.ty(value));
        require!(self.class(value.into()) == Some(info.class), "{} cannot hold a value of type {ty}", info.name);
        let reserved: CellSet = abi.reserved().map(|reg| self.cells(Operand::Reg(reg))).collect();
        require!(!info.cells.overlaps(reserved), "no value can be pinned to {}, which is reserved", info.name);
        Ok(())
    }

    /// Whether an operand can fill a field of a class. The allocator narrows a value's class to the field's.
    pub(super) fn fits_class(&self, operand: Operand, class: Class) -> bool {
        let registers = &self.isa().registers;
        let members = &registers[class].members;
        match operand {
            Operand::Reg(reg) | Operand::Pinned(_, reg) => members.contains(&reg),
            Operand::Frame => members.contains(&self.isa().abi.stack_pointer),
            _ => self.class(operand) == members.first().map(|&member| registers[member].class),
        }
    }

    /// The arguments, or the results, of a call or a return.
    pub(super) fn indirect_operands(&self, operands: &[Operand]) -> Checked {
        let mut taken = CellSet::EMPTY;
        for &operand in operands {
            let cells = self.cells(operand);
            require!(!cells.is_empty(), "every argument and result needs its register");
            require!(!taken.overlaps(cells), "two arguments, or two results, share a register");
            taken |= cells;
        }
        Ok(())
    }

    /// Whether two operands are one value, or registers that overlap.
    pub(super) fn collide(&self, a: Operand, b: Operand) -> bool {
        self.cells(a).overlaps(self.cells(b)) || (a.value().is_some() && a.value() == b.value())
    }
}
