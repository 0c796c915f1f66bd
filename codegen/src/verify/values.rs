//! Checks that operands name things that exist at this stage, and that values are defined where they are used.

use super::{Checked, Culprit, Verifier, Violation, require};
use crate::analysis::Dominators;
use crate::ir::{Block, Constant, Op, Opcode, Operand, Origin, Slot, SlotKind, Stage, Symbol, Table, Value};
use crate::text::stage_name;
use cranelift_entity::EntityRef;
use cranelift_entity::packed_option::PackedOption;

/// A block and an index into its operations.
#[derive(Clone, Copy, Default)]
struct OpPosition {
    block: PackedOption<Block>,
    index: u32,
}

struct Definitions {
    points: Vec<OpPosition>,
    /// In SSA form, and only if there is more than one block.
    dominators: Option<Dominators>,
}

impl Verifier<'_> {
    pub(super) fn values(&self) -> Result<(), Violation> {
        let function = self.function;
        let mut points = vec![OpPosition::default(); function.value_count()];
        let mut placed = vec![false; function.op_count()];
        for &block in &function.layout {
            for (index, &op) in function[block].ops.iter().enumerate() {
                let point = OpPosition { block: block.into(), index: index as u32 };
                Culprit::Op(block, op).blame(self.define(op, point, &mut points, &mut placed))?;
            }
        }
        let dominators = (self.stage < Stage::Virtual && function.layout.len() > 1).then(|| Dominators::of(function));
        let definitions = Definitions { points, dominators };
        for &block in &function.layout {
            for (index, &op) in function[block].ops.iter().enumerate() {
                Culprit::Op(block, op).blame(self.uses(block, index, &definitions))?;
            }
        }
        Ok(())
    }

    fn define(&self, op: Op, point: OpPosition, points: &mut [OpPosition], placed: &mut [bool]) -> Checked {
        require!(!std::mem::replace(&mut placed[op.index()], true), "the operation is in two places");
        for &result in self.function.results(op) {
            self.operand(result)?;
            let Some(value) = result.value() else {
                require!(matches!(result, Operand::Reg(_)), "a result must be a value or a register");
                let is_flag = self.isa().abi.status.overlaps(self.cells(result));
                require!(self.stage >= Stage::Allocated || is_flag, "before allocation, a result must be a value");
                continue;
            };
            let (origin, earlier) = (self.function.origin(value), std::mem::replace(&mut points[value.index()], point));
            self.ty(self.function.ty(value))?;
            require!(!matches!(origin, Origin::Constant(_) | Origin::Alias(_)), "a result is a constant or an alias");
            if self.stage < Stage::Virtual {
                require!(earlier.block.is_none(), "a result is defined twice");
                require!(origin == Origin::Op(op), "a result has another operation on record as its definition");
            }
        }
        Ok(())
    }

    fn uses(&self, block: Block, index: usize, definitions: &Definitions) -> Checked {
        let (function, data) = (self.function, &self.function[block]);
        let (sources, is_phi) = (function.sources(data.ops[index]), function[data.ops[index]].opcode == Opcode::Phi);
        require!(!is_phi || sources.len() == data.predecessors.len(), "a phi needs one value for each predecessor");
        for (position, &source) in sources.iter().enumerate() {
            self.operand(source)?;
            let Some(value) = source.value() else { continue };
            if let Some(constant) = function.as_constant(value) {
                self.constant(value, constant)?;
                continue;
            }
            let (defined, number) = (definitions.points[value.index()], position + 1);
            require!(!matches!(function.origin(value), Origin::Alias(_)), "operand {number} has been replaced");
            let Some(home) = defined.block.expand() else { return Err(format!("nothing defines operand {number}")) };
            // A φ-function reads each source at the end of its predecessor.
            let (block, index) = if is_phi { (data.predecessors[position], u32::MAX) } else { (block, index as u32) };
            let dominates = match &definitions.dominators {
                _ if self.stage >= Stage::Virtual => true,
                Some(dominators) if home != block => dominators.dominates(home, block),
                _ => defined.index < index,
            };
            require!(dominates || !is_phi, "a value is not defined on every path through its predecessor");
            require!(dominates, "operand {number} is not defined on every path to here");
        }
        Ok(())
    }

    fn operand(&self, operand: Operand) -> Checked {
        use Stage::*;
        let (what, stages) = match operand {
            Operand::Value(_) => ("values", Portable..=Virtual),
            Operand::Pinned(..) => ("pinned values", Legal..=Virtual),
            Operand::Reg(reg) if self.stage == Legal && self.is_status(reg) => return Ok(()),
            Operand::Reg(_) => ("registers", Lowered..=Bundled),
            Operand::Imm(_) => return Ok(()),
            Operand::Symbol(symbol, _) => return self.symbol(symbol),
            Operand::Table(table) => return self.table(table),
            Operand::Frame | Operand::Slot(..) => ("frame operands", Selected..=Allocated),
        };
        require!(stages.contains(&self.stage), "there are no {what} at the {} stage", stage_name(self.stage));
        match operand {
            Operand::Pinned(value, reg) => self.pin(value, reg),
            Operand::Reg(reg) => self.physical_register(reg),
            Operand::Slot(slot, _) => self.slot(slot),
            _ => Ok(()),
        }
    }

    fn constant(&self, value: Value, constant: Constant) -> Checked {
        let ty = self.function.ty(value);
        require!(self.stage < Stage::Selected, "there are no constant values after selection");
        self.ty(ty)?;
        match constant {
            Constant::Bits(bits) => {
                require!(bits.unbounded_shr(ty.bits()) == 0, "a constant is too wide for {ty}");
                return Ok(());
            }
            Constant::Symbol(symbol, _) => self.symbol(symbol)?,
            Constant::Slot(slot, _) => self.slot(slot)?,
            Constant::Table(table) => self.table(table)?,
        }
        require!(ty == self.address(), "an address has type {}, not {ty}", self.address());
        Ok(())
    }

    pub(super) fn symbol(&self, symbol: Symbol) -> Checked {
        require!(symbol.index() < self.symbols.len(), "a symbol belongs to another module");
        Ok(())
    }

    fn slot(&self, slot: Slot) -> Checked {
        let Some(data) = self.function.slots.get(slot) else { return Err("a slot does not exist".into()) };
        let is_reachable = self.stage < Stage::Lowered || data.align <= self.isa().abi.stack_alignment;
        require!(is_reachable, "after lowering, no slot is more aligned than the stack");
        let stages = match data.kind {
            SlotKind::Local => Stage::Portable..=Stage::Allocated,
            SlotKind::Incoming | SlotKind::Spill => Stage::Lowered..=Stage::Allocated,
            SlotKind::Outgoing => Stage::Lowered..=Stage::Lowered,
        };
        require!(stages.contains(&self.stage), "there is no such kind of slot at the {} stage", stage_name(self.stage));
        Ok(())
    }

    fn table(&self, table: Table) -> Checked {
        require!(self.stage >= Stage::Legal, "there are no tables in portable code");
        require!(self.function.tables.is_valid(table), "a table does not exist");
        Ok(())
    }
}
