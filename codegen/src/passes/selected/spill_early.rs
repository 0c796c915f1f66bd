//! In a large function, sends to memory the values that [`Crowds`] has no room for, the least used first.
//!
//! Needs machine SSA, and keeps it. Such a value is stored after its definition, and loaded in each other block that
//! uses it; a constant is made again there. Guarantees that liveness, and so scheduling and allocation, cost no more than
//! a constant times the function's size.

use crate::Target;
use crate::analysis::{Crowds, Flow, Groups};
use crate::edit::Context;
use crate::ir::{Block, Function, Op, Opcode, Operand, PassResult, Slot, SlotData, SlotKind, Value, side_table};
use cranelift_entity::{EntityRef, SecondaryMap};
use fascine_isa::Class;

/// With fewer blocks, no live range is long enough to matter.
const LEAST_BLOCKS: usize = 1024;

/// Where a value comes from, in blocks other than its own.
#[derive(Clone, Copy)]
enum Home {
    Slot(Slot, Class),
    Constant(Op),
}

pub(crate) fn spill_early(function: &mut Function, context: &mut Context) -> PassResult {
    if function.layout.len() < LEAST_BLOCKS {
        return Ok(());
    }
    let (target, registers) = (context.target, &context.isa.registers);
    let refused = refused_values(function, target);
    if refused.is_empty() {
        return Ok(());
    }
    let mut homes: SecondaryMap<Value, Option<(Block, Home)>> = side_table(function.value_count());
    for (value, block, op) in refused {
        let class = registers.class_of(function.ty(value)).expect("types are legal");
        let size = registers[class].ty.bytes();
        let home = match target.is_constant(function, op) {
            true => Home::Constant(op),
            false => Home::Slot(function.slots.push(SlotData { kind: SlotKind::Spill, size, align: size }), class),
        };
        homes[value] = Some((block, home));
    }
    Spiller { function, context, homes, fetched: SecondaryMap::new() }.run();
    Ok(())
}

/// The block in which an operation of `block` reads a source. A φ-function does so at the end of a predecessor.
fn reader(function: &Function, block: Block, op: Op, source: usize) -> Block {
    if function[op].opcode == Opcode::Phi { function[block].predecessors[source] } else { block }
}

/// Each with its block and its definition.
fn refused_values(function: &Function, target: &Target) -> Vec<(Value, Block, Op)> {
    let mut definitions: SecondaryMap<Value, Option<(Block, Op)>> = side_table(function.value_count());
    let all_ops = || function.layout.iter().flat_map(|&block| function[block].ops.iter().map(move |&op| (block, op)));
    // No store can follow a terminator.
    for (block, op) in all_ops().filter(|&(block, op)| op != function.terminator(block)) {
        function.result_values(op).for_each(|result| definitions[result] = Some((block, op)));
    }
    let mut needs = Vec::new();
    for (block, op) in all_ops() {
        for (index, value) in function.source_values(op).enumerate() {
            let reader = reader(function, block, op, index);
            needs.extend(definitions[value].is_some_and(|(own, _)| own != reader).then_some((value, reader)));
        }
    }
    let (needs, frequencies) =
        (Groups::new(function.value_count(), &needs), Flow::of(function, target.isa()).frequencies);
    let worth = |value| needs[value].iter().map(|&block| frequencies[block]).sum::<f32>();
    let travelling = (0..function.value_count()).map(Value::new).filter(|&value| !needs[value].is_empty());
    let mut order: Vec<(f32, Value)> = travelling.map(|value| (worth(value), value)).collect();
    order.sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(b.1.cmp(&a.1)));
    let mut crowds = Crowds::new(function);
    let refuse = |(_, value): (f32, Value)| {
        let (own, op) = definitions[value]?;
        (!crowds.admit(needs[value].iter().copied(), |block| block == own)).then_some((value, own, op))
    };
    order.into_iter().filter_map(refuse).collect()
}

struct Spiller<'a, 'c> {
    function: &'a mut Function,
    context: &'a mut Context<'c>,
    homes: SecondaryMap<Value, Option<(Block, Home)>>,
    /// The last block that has fetched each value, and what it has there.
    fetched: SecondaryMap<Value, Option<(Block, Value)>>,
}

impl Spiller<'_, '_> {
    fn run(&mut self) {
        let mut for_phis = Vec::new();
        for &block in &self.function.layout {
            for &phi in self.function.phis(block) {
                for_phis.extend(self.function[block].predecessors.iter().zip(0..).map(|(&from, at)| (from, (phi, at))));
            }
        }
        let for_phis = Groups::new(self.function.blocks.len(), &for_phis);
        for block in self.function.layout.clone() {
            let (phis, terminator) = (self.function.phis(block).len(), self.function.terminator(block));
            let old = std::mem::take(&mut self.function[block].ops);
            let mut ops = old[..phis].to_vec();
            old[..phis].iter().for_each(|&phi| self.store_results(phi, &mut ops));
            for &op in &old[phis..] {
                if op == terminator {
                    for_phis[block].iter().for_each(|&(phi, index)| self.fetch(block, phi, index, &mut ops));
                }
                (0..self.function.sources(op).len()).for_each(|index| self.fetch(block, op, index, &mut ops));
                ops.push(op);
                self.store_results(op, &mut ops);
            }
            self.function[block].ops = ops;
        }
    }

    fn store_results(&mut self, op: Op, ops: &mut Vec<Op>) {
        for index in 0..self.function.results(op).len() {
            if let Some(result) = self.function.results(op)[index].value()
                && let Some((_, Home::Slot(slot, class))) = self.homes[result]
            {
                self.context.statistics.spills += 1;
                ops.extend(self.context.target.spill(self.function, class, slot, result.into()));
            }
        }
    }

    /// Gives an operation a source that `block` has, and adds to `ops` what brings it there.
    fn fetch(&mut self, block: Block, op: Op, index: usize, ops: &mut Vec<Op>) {
        let Some(value) = self.function.sources(op)[index].value() else { return };
        let Some((_, home)) = self.homes[value].filter(|&(own, _)| own != block) else { return };
        let local = match self.fetched[value] {
            Some((there, local)) if there == block => local,
            _ => {
                let local = self.function.new_value(self.function.ty(value));
                match home {
                    Home::Constant(original) => ops.push(self.function.duplicate(original, &[local.into()])),
                    Home::Slot(slot, class) => {
                        self.context.statistics.reloads += 1;
                        ops.extend(self.context.target.reload(self.function, class, slot, Operand::Value(local)));
                    }
                }
                local
            }
        };
        self.fetched[value] = Some((block, local));
        self.function.sources_mut(op)[index].value_mut().into_iter().for_each(|source| *source = local);
    }
}
