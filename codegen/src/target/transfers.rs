//! The instructions that move a register's contents, for the passes that come after selection.

use super::{Behaviour, Target};
use crate::ir::{Function, Op, Opcode, Operand, Slot};
use crate::select::Root;
use fascine_isa::{Class, Effect, Expr, Input, InstrId, Operator, Reg};
use smallvec::{SmallVec, smallvec};

impl Target {
    pub(crate) fn move_row(&self, class: Class) -> InstrId {
        self.row_for(Root::Move, |id| self.isa()[id].outputs[0].class == class)
    }

    pub(crate) fn new_move(&self, function: &mut Function, to: Reg, from: Reg) -> Op {
        let row = self.move_row(self.isa().registers[to].class);
        function.new_op(Opcode::Machine(row), &[Operand::Reg(to)], &[Operand::Reg(from)])
    }

    /// Stores a register at a base and an offset that no pointer reaches.
    pub(crate) fn new_spill(&self, function: &mut Function, class: Class, address: [Operand; 2], from: Operand) -> Op {
        self.store(function, class, self.bytes(class), address, from)
    }

    fn bytes(&self, class: Class) -> u8 {
        self.isa().registers[class].ty.bytes() as u8
    }

    fn store(&self, function: &mut Function, class: Class, bytes: u8, address: [Operand; 2], from: Operand) -> Op {
        let root = Root::Store { bytes };
        let row = self.row_for(root, |id| {
            let row = &self.isa()[id];
            row.input_class(2) == Some(class)
                && matches!(row.effect, Effect::Store { value: Expr::Input(..), .. })
                && self.has_plain_address(id)
        });
        private(function, row, &[], &[address[0], address[1], from])
    }

    /// The reverse of [`Target::new_spill`].
    pub(crate) fn new_reload(&self, function: &mut Function, class: Class, address: [Operand; 2], to: Operand) -> Op {
        self.load(function, class, self.bytes(class), address, to)
    }

    fn load(&self, function: &mut Function, class: Class, bytes: u8, address: [Operand; 2], to: Operand) -> Op {
        let root = Root::Load { bytes, signed: false };
        let row = self.row_for(root, |id| self.isa()[id].outputs[0].class == class && self.has_plain_address(id));
        private(function, row, &[to], &address)
    }

    /// Stores a register or a value in a spill slot, whatever its class.
    pub(crate) fn spill(&self, function: &mut Function, class: Class, slot: Slot, from: Operand) -> SmallVec<[Op; 2]> {
        let address = [Operand::Frame, Operand::Slot(slot, 0)];
        let Some((link, word)) = self.carrier(class) else {
            return smallvec![self.new_spill(function, class, address, from)];
        };
        let widen = self.conversion(function, Operator::ZeroExtend, [word, class], link, from);
        smallvec![widen, self.store(function, word, self.bytes(class), address, link)]
    }

    /// The reverse of [`Target::spill`].
    pub(crate) fn reload(&self, function: &mut Function, class: Class, slot: Slot, to: Operand) -> SmallVec<[Op; 2]> {
        let address = [Operand::Frame, Operand::Slot(slot, 0)];
        let Some((link, word)) = self.carrier(class) else {
            return smallvec![self.new_reload(function, class, address, to)];
        };
        let load = self.load(function, word, self.bytes(class), address, link);
        smallvec![load, self.conversion(function, Operator::Truncate, [class, word], to, link)]
    }

    /// For a class that no load fills, the register that takes it to memory and back, and that one's class. The link
    /// register is never allocated, and a frame saves it if anything writes it.
    fn carrier(&self, class: Class) -> Option<(Operand, Class)> {
        let (isa, link) = (self.isa(), self.isa().abi.link?);
        let root = Root::Load { bytes: self.bytes(class), signed: false };
        let is_loaded = self.patterns()[root].iter().any(|pattern| isa[pattern.row].outputs[0].class == class);
        (!is_loaded).then(|| (Operand::Reg(link), isa.registers[link].class))
    }

    fn conversion(&self, function: &mut Function, by: Operator, classes: [Class; 2], to: Operand, from: Operand) -> Op {
        let root = Root::compute(by, self.isa().registers[classes[0]].ty);
        let row = self.row_for(root, |id| self.isa()[id].inputs == [Input::Register(classes[1])]);
        function.new_op(Opcode::Machine(row), &[to], &[from])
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
