//! The instructions that move a register's contents, for the passes that come after selection.

use super::Target;
use super::facts::Behaviour;
use super::patterns::Root;
use crate::ir::{Function, Op, Opcode, Operand, Slot, Stage};
use fascine_isa::{Class, Effect, Expr, Input, InstrId, Operator, Reg};
use smallvec::{SmallVec, smallvec};

const HAS_ROW: &str = "the table has such a row for each class that needs one";

/// The rows for one class of registers.
pub(super) struct TransferRows {
    copy: Option<InstrId>,
    store: Option<InstrId>,
    load: Option<InstrId>,
    /// For a class that no load fills, the register that takes it to memory and back, and that one's class: `store` and
    /// `load` are then for that. The link register is never allocated, and a frame saves it if anything writes it.
    carrier: Option<(Operand, Class)>,
}

impl TransferRows {
    fn of(target: &Target, class: Class) -> TransferRows {
        let (isa, bytes) = (target.isa(), target.isa().registers[class].ty.bytes() as u8);
        let rows = |root| target.patterns()[root].iter().map(|pattern| pattern.row);
        let loads = || rows(Root::Load { bytes, signed: false });
        let link = isa.abi.link.filter(|_| loads().all(|id| isa[id].outputs[0].class != class));
        let carried = link.map_or(class, |link| isa.registers[link].class);
        let stores_whole = |&id: &InstrId| {
            isa[id].input_class(2) == Some(carried)
                && matches!(isa[id].effect, Effect::Store { value: Expr::Input(..), .. })
                && target.has_plain_address(id)
        };
        TransferRows {
            copy: rows(Root::Move).find(|&id| isa[id].outputs[0].class == class),
            store: rows(Root::Store { bytes }).find(stores_whole),
            load: loads().find(|&id| isa[id].outputs[0].class == carried && target.has_plain_address(id)),
            carrier: link.map(|link| (Operand::Reg(link), carried)),
        }
    }
}

impl Target {
    fn transfer_rows(&self, class: Class) -> &TransferRows {
        let all = || self.isa().registers.classes.keys().map(|class| TransferRows::of(self, class)).collect();
        &self.0.transfer_rows.get_or_init(all)[class]
    }

    pub(crate) fn move_row(&self, class: Class) -> InstrId {
        self.transfer_rows(class).copy.expect(HAS_ROW)
    }

    pub(crate) fn new_move(&self, function: &mut Function, to: Reg, from: Reg) -> Op {
        let row = self.move_row(self.isa().registers[to].class);
        function.new_op(Opcode::Machine(row), &[Operand::Reg(to)], &[Operand::Reg(from)])
    }

    /// Stores a register at a base and an offset that no pointer reaches.
    pub(crate) fn new_spill(&self, function: &mut Function, class: Class, address: [Operand; 2], from: Operand) -> Op {
        private(function, self.transfer_rows(class).store.expect(HAS_ROW), &[], &[address[0], address[1], from])
    }

    /// The reverse of [`Target::new_spill`].
    pub(crate) fn new_reload(&self, function: &mut Function, class: Class, address: [Operand; 2], to: Operand) -> Op {
        private(function, self.transfer_rows(class).load.expect(HAS_ROW), &[to], &address)
    }

    /// Stores a register or a value in a spill slot, whatever its class.
    pub(crate) fn spill(&self, function: &mut Function, class: Class, slot: Slot, from: Operand) -> SmallVec<[Op; 2]> {
        let address = [Operand::Frame, Operand::Slot(slot, 0)];
        let Some((link, word)) = self.carrier(function, class) else {
            return smallvec![self.new_spill(function, class, address, from)];
        };
        let widen = self.conversion(function, Operator::ZeroExtend, [word, class], link, from);
        smallvec![widen, self.new_spill(function, class, address, link)]
    }

    /// The reverse of [`Target::spill`].
    pub(crate) fn reload(&self, function: &mut Function, class: Class, slot: Slot, to: Operand) -> SmallVec<[Op; 2]> {
        let address = [Operand::Frame, Operand::Slot(slot, 0)];
        let Some((link, word)) = self.carrier(function, class) else {
            return smallvec![self.new_reload(function, class, address, to)];
        };
        let load = self.new_reload(function, class, address, link);
        smallvec![load, self.conversion(function, Operator::Truncate, [class, word], to, link)]
    }

    /// In SSA form, a new value takes the place of the link register.
    fn carrier(&self, function: &mut Function, class: Class) -> Option<(Operand, Class)> {
        let (link, word) = self.transfer_rows(class).carrier?;
        let is_ssa = function.stage == Stage::Selected;
        Some((if is_ssa { function.new_value(self.isa().registers[word].ty).into() } else { link }, word))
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
