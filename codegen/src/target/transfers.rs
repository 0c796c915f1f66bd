//! The instructions that move a register's contents, for the passes that come after selection.

use super::{Behaviour, Target};
use crate::ir::{Function, Op, Opcode, Operand};
use crate::select::Root;
use fascine_isa::{Class, Effect, Expr, InstrId, Reg};

impl Target {
    pub(crate) fn move_row(&self, class: Class) -> InstrId {
        self.row_for(Root::Move, |id| self.isa()[id].outputs[0].class == class)
    }

    pub(crate) fn new_move(&self, function: &mut Function, to: Reg, from: Reg) -> Op {
        let row = self.move_row(self.isa().registers[to].class);
        function.new_op(Opcode::Machine(row), &[Operand::Reg(to)], &[Operand::Reg(from)])
    }

    /// Stores a register at a base and an offset that no pointer reaches.
    pub(crate) fn new_spill(
        &self,
        function: &mut Function,
        class: Class,
        [base, offset]: [Operand; 2],
        from: Operand,
    ) -> Op {
        let root = Root::Store { bytes: self.isa().registers[class].ty.bytes() as u8 };
        let row = self.row_for(root, |id| {
            let row = &self.isa()[id];
            row.input_class(2) == Some(class)
                && matches!(row.effect, Effect::Store { value: Expr::Input(..), .. })
                && self.has_plain_address(id)
        });
        private(function, row, &[], &[base, offset, from])
    }

    /// The reverse of [`Target::new_spill`].
    pub(crate) fn new_reload(&self, function: &mut Function, class: Class, address: [Operand; 2], to: Operand) -> Op {
        let root = Root::Load { bytes: self.isa().registers[class].ty.bytes() as u8, signed: false };
        let row = self.row_for(root, |id| self.isa()[id].outputs[0].class == class && self.has_plain_address(id));
        private(function, row, &[to], &address)
    }

    /// The first row of a kind that passes a test, where every target has one.
    pub(crate) fn row_for(&self, root: Root, test: impl Fn(InstrId) -> bool) -> InstrId {
        let found = self.patterns()[root].iter().map(|pattern| pattern.row).find(|&row| test(row));
        found.unwrap_or_else(|| unreachable!("the table lacks a row for {root:?}"))
    }

    fn has_plain_address(&self, row: InstrId) -> bool {
        self.facts(row).memory.is_some_and(|memory| memory.base_and_offset == Some([0, 1]))
    }

    /// Whether an operation of any stage is a call.
    pub(crate) fn is_call(&self, function: &Function, op: Op) -> bool {
        match function[op].opcode {
            Opcode::Machine(row) => matches!(self.isa()[row].effect, Effect::Call | Effect::Host),
            opcode => matches!(opcode, Opcode::Call(_)),
        }
    }

    /// Whether an operation gives one value, which is the same wherever it runs.
    pub(crate) fn is_constant(&self, function: &Function, op: Op) -> bool {
        matches!(function[op].opcode, Opcode::Machine(row) if self.facts(row).behaviour == Behaviour::Pure && self.isa()[row].clobbers.is_empty())
            && matches!(function.results(op), [Operand::Value(_)])
            && function.sources(op).iter().all(|source| source.value().is_none() && !matches!(source, Operand::Reg(_)))
    }
}

fn private(function: &mut Function, row: InstrId, results: &[Operand], sources: &[Operand]) -> Op {
    let op = function.new_op(Opcode::Machine(row), results, sources);
    function[op].access.private = true;
    op
}
