//! Register allocation: describes a function to the allocator, and applies the answer.
//!
//! Needs virtual registers. Guarantees that every operand is a register that meets its row's constraints, and that
//! copies are instructions or gone.

mod second_return;

use crate::Target;
use crate::analysis::Flow;
use crate::edit::{Context, Level, moves_stack_pointer};
use crate::ir::{
    Block, Failure, Function, Op, Opcode, Operand, PassResult, Slot, SlotData, SlotKind, Value, side_table,
};
use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap};
use fascine_isa::{CellSet, Class, Effect, Isa, Naming, Reg};
use fascine_regalloc::{self as regalloc, Allocation, CopyKind, Edit, Environment, Listing, Role, Side, VReg};
use smallvec::{SmallVec, smallvec};

/// A pipelined kernel has no slot for a reload and no slack for its latency, so it counts as running this much more often.
const KERNEL_WEIGHT: f32 = 32.0;

pub(crate) fn allocate_registers(function: &mut Function, context: &mut Context) -> PassResult {
    let (target, isa) = (context.target, context.isa);
    second_return::save_live_values(function, target);
    let is_quick = context.level == Level::O0;
    let flow = (!is_quick).then(|| Flow::of(function, isa));
    let order = flow.as_ref().map_or_else(|| function.layout.clone(), |flow| flow.loops.order.clone());
    let frequency = |block| flow.as_ref().map_or(1.0, |flow| flow.frequencies[block]);
    let ops = describe(function, target, &order, frequency, &mut context.listing);
    let frame_pointer = moves_stack_pointer(function).then_some(isa.abi.frame_pointer);
    let reserved = isa.abi.reserved().chain(frame_pointer);
    let environment = Environment {
        registers: &isa.registers,
        reserved: reserved.map(|reg| isa.registers[reg].cells).collect(),
        callee_saved: isa.abi.callee_saved,
        spread: !isa.traits.renames_registers,
        share_slots: true,
    };
    let allocation = match is_quick.then(|| context.allocator.allocate_quickly(&context.listing, &environment)) {
        Some(Some(allocation)) => allocation,
        _ => context.allocator.allocate(&context.listing, &environment).map_err(Failure::internal)?,
    };
    if context.verifies {
        regalloc::check(&context.listing, &environment, &allocation).map_err(Failure::internal)?;
    }
    let spill_slot = |&size| function.slots.push(SlotData { kind: SlotKind::Spill, size, align: size });
    let slots = allocation.slot_sizes.values().map(spill_slot).collect();
    Rewriter { function, context, allocation: &allocation, ops, slots }.apply(&order);
    Ok(())
}

/// Writes the listing, with blocks in an order and each operation's sources before its results. Gives the
/// operation for each of the listing's.
fn describe(
    function: &Function,
    target: &Target,
    order: &[Block],
    frequency: impl Fn(Block) -> f32,
    listing: &mut Listing,
) -> PrimaryMap<regalloc::Op, Op> {
    let isa = target.isa();
    listing.clear();
    let narrowed = narrowed_classes(function, target);
    let mut vregs: SecondaryMap<Value, Option<VReg>> = side_table(function.value_count());
    let (mut ops, mut operands) = (PrimaryMap::new(), Vec::new());
    let mut positions = side_table(function.blocks.len());
    order.iter().enumerate().for_each(|(position, &block)| positions[block] = position);
    for &block in order {
        for &op in &function[block].ops {
            for (value, role) in roles(function, isa, op) {
                let class =
                    || narrowed[value].or_else(|| isa.registers.class_of(function.ty(value))).expect("types are legal");
                operands.push(regalloc::Operand {
                    vreg: *vregs[value].get_or_insert_with(|| listing.add_vreg(class())),
                    role,
                });
            }
            if target.is_constant(function, op) {
                listing.mark_rematerialisable(operands[0].vreg);
            }
            let copy = copy_kind(function, target, op).filter(|_| operands.len() > function.sources(op).len());
            listing.add_op(operands.drain(..), clobbers(function, isa, op), copy);
            ops.push(op);
        }
        let successors = function[block].successors.iter().map(|&next| regalloc::Block::new(positions[next]));
        let weight = if function.is_planned(block) { KERNEL_WEIGHT } else { 1.0 };
        listing.end_block(successors, frequency(block) * weight, target.has_rigid_edges(function, block));
    }
    ops
}

/// The values that some operand needs in a smaller class than their type's.
fn narrowed_classes(function: &Function, target: &Target) -> SecondaryMap<Value, Option<Class>> {
    let (isa, mut narrowed) = (target.isa(), SecondaryMap::new());
    for op in function.all_ops() {
        let Opcode::Machine(row) = function[op].opcode else { continue };
        if !target.facts(row).narrows {
            continue;
        }
        let inputs =
            function.sources(op).iter().enumerate().map(|(index, source)| (source, isa[row].input_class(index)));
        let outputs = function.results(op).iter().zip(isa[row].outputs.iter().map(|output| Some(output.class)));
        for (operand, class) in inputs.chain(outputs) {
            if let (&Operand::Value(value), Some(class)) = (operand, class)
                && isa.registers.is_subclass(class)
            {
                narrowed[value] = Some(class);
            }
        }
    }
    narrowed
}

fn roles(function: &Function, isa: &Isa, op: Op) -> impl Iterator<Item = (Value, Role)> {
    let sources = function.sources(op);
    let uses = sources.iter().filter_map(|source| match *source {
        Operand::Pinned(value, reg) => Some((value, Role::DedicatedUse(reg))),
        other => Some((other.value()?, Role::Use)),
    });
    let definitions = function.results(op).iter().enumerate().filter_map(move |(index, &result)| {
        let naming = match function[op].opcode {
            Opcode::Machine(row) => isa[row].outputs.get(index).map(|output| output.naming),
            _ => None,
        };
        let role = match (result, naming) {
            (Operand::Pinned(_, reg), _) => Role::DedicatedDef(reg),
            (_, Some(Naming::SameAs(input))) => {
                Role::TiedDef(sources[..input.into()].iter().filter(|source| source.value().is_some()).count() as u16)
            }
            (_, Some(Naming::Distinct)) => Role::EarlyDef,
            _ => Role::Def,
        };
        Some((result.value()?, role))
    });
    uses.chain(definitions)
}

fn clobbers(function: &Function, isa: &Isa, op: Op) -> CellSet {
    match function[op].opcode {
        Opcode::Machine(row) if matches!(isa[row].effect, Effect::Call | Effect::Host) => {
            isa[row].clobbers | isa.abi.caller_saved
        }
        Opcode::Machine(row) => isa[row].clobbers,
        _ => CellSet::EMPTY,
    }
}

fn copy_kind(function: &Function, target: &Target, op: Op) -> Option<CopyKind> {
    match function[op].opcode {
        Opcode::Copy => Some(CopyKind::Whole),
        Opcode::Machine(row) => target.facts(row).copy,
        _ => None,
    }
}

struct Rewriter<'a, 'c> {
    function: &'a mut Function,
    context: &'a mut Context<'c>,
    allocation: &'a Allocation,
    ops: PrimaryMap<regalloc::Op, Op>,
    slots: PrimaryMap<regalloc::Slot, Slot>,
}

impl Rewriter<'_, '_> {
    fn apply(&mut self, blocks: &[Block]) {
        let allocation = self.allocation;
        let (mut edits, mut listed) = (allocation.edits.iter().peekable(), self.ops.keys());
        for &block in blocks {
            let mut rewritten = Vec::with_capacity(self.function[block].ops.len());
            for listed in listed.by_ref().take(self.function[block].ops.len()) {
                for side in [Side::Before, Side::After] {
                    if side == Side::After && !allocation.is_dropped(listed) {
                        rewritten.extend(self.with_registers(self.ops[listed], allocation.registers(listed)));
                    }
                    while let Some(placed) = edits.next_if(|placed| (placed.op, placed.side) == (listed, side)) {
                        rewritten.extend(self.instructions_for(placed.edit));
                    }
                }
            }
            self.function[block].ops = rewritten;
        }
        for edges in allocation.split_edges.chunk_by(|a, b| a.from == b.from) {
            let targets = edges.iter().map(|edge| blocks[edge.to.index()]);
            let middles = self.function.split_edges(blocks[edges[0].from.index()], targets);
            for (edge, middle) in edges.iter().zip(middles) {
                let ops: SmallVec<[Op; 4]> = edge.edits.iter().flat_map(|&edit| self.instructions_for(edit)).collect();
                self.function[middle].ops.splice(0..0, ops);
            }
        }
        if !allocation.split_edges.is_empty() {
            self.function.order_blocks();
        }
    }

    /// Gives nothing for a copy that its registers make needless.
    fn with_registers(&mut self, op: Op, registers: &[Reg]) -> Option<Op> {
        let (results, sources) = self.function.operands_mut(op);
        let values = sources.iter_mut().chain(results).filter(|operand| operand.value().is_some());
        values.zip(registers).for_each(|(operand, &reg)| *operand = Operand::Reg(reg));
        let halves = |pair: Reg| self.context.isa.registers[pair].halves;
        let is_needless = match (copy_kind(self.function, self.context.target, op), registers) {
            (Some(CopyKind::Whole), &[from, to]) => from == to,
            (Some(CopyKind::Low), &[pair, half]) => halves(pair).is_some_and(|[low, _]| low == half),
            (Some(CopyKind::High), &[pair, half]) => halves(pair).is_some_and(|[_, high]| high == half),
            (Some(CopyKind::Pair), &[low, high, pair]) => halves(pair) == Some([low, high]),
            _ => false,
        };
        if self.function[op].opcode == Opcode::Copy {
            let class = self.context.isa.registers[registers[0]].class;
            self.function[op].opcode = Opcode::Machine(self.context.target.move_row(class));
        }
        (!is_needless).then_some(op)
    }

    fn instructions_for(&mut self, edit: Edit) -> SmallVec<[Op; 2]> {
        let (target, statistics) = (self.context.target, &mut self.context.statistics);
        let class = |reg: Reg| target.isa().registers[reg].class;
        match edit {
            Edit::Move { to, from } => smallvec![target.new_move(self.function, to, from)],
            Edit::Spill { to, from } => {
                statistics.spills += 1;
                target.spill(self.function, class(from), self.slots[to], Operand::Reg(from))
            }
            Edit::Reload { to, from } => {
                statistics.reloads += 1;
                target.reload(self.function, class(to), self.slots[from], Operand::Reg(to))
            }
            Edit::Rematerialise { to, op, .. } => smallvec![self.function.duplicate(self.ops[op], &[Operand::Reg(to)])],
        }
    }
}
