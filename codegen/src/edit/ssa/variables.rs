//! Finds the variables, and their reads and writes.
//!
//! A slot qualifies if its address only ever says where a plain load or store goes, and if its accesses agree on how it
//! divides into fields. Each field is one variable.

use crate::analysis::{Crowds, Groups};
use crate::ir::{Block, Constant, Function, Op, Opcode, Slot, Value};
use cranelift_entity::packed_option::PackedOption;
use cranelift_entity::{EntitySet, PrimaryMap, SecondaryMap, entity_impl};
use fascine_isa::Type;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct SlotVariable(u32);
entity_impl!(SlotVariable);

/// A load, a store or a φ-function of a variable.
#[derive(Clone, Copy)]
pub(super) struct Mention {
    pub op: Op,
    pub variable: SlotVariable,
    /// What the variable holds afterwards.
    pub value: Value,
    pub writes: bool,
}

pub(super) struct Variables {
    pub types: PrimaryMap<SlotVariable, Type>,
    /// The loads and stores of each block, in order.
    pub mentions: Groups<Block, Mention>,
    /// The blocks that write each variable.
    pub writers: Groups<SlotVariable, Block>,
    /// The blocks that read each variable before they write it.
    pub readers: Groups<SlotVariable, Block>,
}

impl Variables {
    /// `None` if there are none.
    pub fn of(function: &Function, pointer: Type) -> Option<Variables> {
        let (mut mentions, mut in_memory) = (Vec::new(), EntitySet::<Slot>::new());
        // Until all operations are seen, every field is a candidate. One constant is the address of each.
        let mut fields: PrimaryMap<SlotVariable, (Slot, i32, Type)> = PrimaryMap::new();
        let mut field_at: SecondaryMap<Value, PackedOption<SlotVariable>> = SecondaryMap::new();
        for (block, op) in
            function.layout.iter().flat_map(|&block| function[block].ops.iter().map(move |&op| (block, op)))
        {
            for (index, source) in function.source_values(op).enumerate() {
                let Some(Constant::Slot(slot, offset)) = function.as_constant(source) else { continue };
                let writes = function[op].opcode == Opcode::Store;
                if index > 0 || function[op].access.is_ordered() || !(writes || function[op].opcode == Opcode::Load) {
                    in_memory.insert(slot);
                    continue;
                }
                let value = if writes { function.source(op, 1) } else { function.result(op) };
                let field = (slot, offset, function.ty(value));
                let variable = field_at[source].expand().unwrap_or_else(|| fields.push(field));
                field_at[source] = variable.into();
                if fields[variable] != field {
                    in_memory.insert(slot);
                }
                mentions.push((block, Mention { op, variable, value, writes }));
            }
        }

        let mut sorted: Vec<_> = fields.iter().map(|(candidate, &field)| (field, candidate)).collect();
        sorted.sort_unstable();
        for pair in sorted.windows(2) {
            let ((slot, offset, ty), next) = (pair[0].0, pair[1].0);
            if slot == next.0 && i64::from(offset) + i64::from(ty.resolved(pointer).bytes()) > next.1.into() {
                in_memory.insert(slot);
            }
        }
        let (mut types, mut accepted) = (PrimaryMap::new(), SecondaryMap::<SlotVariable, Option<SlotVariable>>::new());
        for &((_, _, ty), candidate) in sorted.iter().filter(|(field, _)| !in_memory.contains(field.0)) {
            accepted[candidate] = Some(types.push(ty));
        }
        mentions.retain_mut(|(_, mention)| accepted[mention.variable].map(|new| mention.variable = new).is_some());
        (!types.is_empty()).then(|| Variables::new(function, types, &mentions))
    }

    /// Leaves in memory the variables that [`Crowds`] has no room for. Those that most blocks touch choose first.
    pub fn without_crowds(&self, function: &Function) -> Variables {
        let mut order: Vec<SlotVariable> = self.types.keys().collect();
        order.sort_by_key(|&variable| self.writers[variable].len() + self.readers[variable].len());
        let (mut crowds, mut admitted) = (Crowds::new(function), EntitySet::new());
        let mut written: SecondaryMap<Block, PackedOption<SlotVariable>> = SecondaryMap::new();
        admitted.extend(order.into_iter().rev().filter(|&variable| {
            self.writers[variable].iter().for_each(|&block| written[block] = variable.into());
            crowds.admit(self.readers[variable].iter().copied(), |block| written[block] == variable.into())
        }));
        let of_block = |&block: &Block| self.mentions[block].iter().map(move |&mention| (block, mention));
        let mentions = function.layout.iter().flat_map(of_block).filter(|pair| admitted.contains(pair.1.variable));
        Variables::new(function, self.types.clone(), &mentions.collect::<Vec<_>>())
    }

    pub fn new(function: &Function, types: PrimaryMap<SlotVariable, Type>, mentions: &[(Block, Mention)]) -> Variables {
        let (mut writers, mut readers) = (Vec::new(), Vec::new());
        let mut written_in: SecondaryMap<SlotVariable, PackedOption<Block>> = SecondaryMap::new();
        for &(block, Mention { variable, writes, .. }) in mentions {
            if written_in[variable] == block.into() {
                continue;
            }
            if writes {
                written_in[variable] = block.into();
                writers.push((variable, block));
            } else {
                readers.push((variable, block));
            }
        }
        let [writers, readers] = [writers, readers].map(|pairs| Groups::new(types.len(), &pairs));
        Variables { types, mentions: Groups::new(function.blocks.len(), mentions), writers, readers }
    }
}
