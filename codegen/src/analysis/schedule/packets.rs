//! A bundled function as a core whose bundles span blocks sees it.
//!
//! Such a function still means what its operations do one by one, and marks nothing but where each bundle starts. The
//! rest follows from that, and is read off here for the assembly printer:
//!
//! - An input that an earlier operation of its bundle writes is *new*, unless their guards are opposite.
//! - A comparison with a new input is made by the branch on it: a new-value jump.
//! - A bundle can go on into the block that it falls into, for a second jump, a loop's set-up or a second loop end.

use crate::ir::{Block, Function, Op, Opcode};
use crate::machine::{cells, row};
use fascine_isa::{Effect, Instruction, Isa};
use smallvec::SmallVec;

pub(crate) struct Packet<'a> {
    /// Where it starts. No jump leads to a block that it goes on into.
    pub block: Block,
    /// Stores and jumps take effect in this order.
    pub members: SmallVec<[PacketMember<'a>; 4]>,
    /// For each level, whether this is the last packet of a hardware loop.
    pub ends_loop: [bool; Effect::LOOP_LEVELS],
}

#[derive(Clone, Copy)]
pub(crate) struct PacketPart<'a> {
    pub op: Op,
    pub row: &'a Instruction,
    new_inputs: u8,
}

impl PacketPart<'_> {
    /// Whether the input at an index is a result of the same packet.
    pub fn is_new(&self, input: usize) -> bool {
        self.new_inputs >> input & 1 != 0
    }
}

pub(crate) struct PacketMember<'a> {
    pub part: PacketPart<'a>,
    /// The block whose first successor is the `Target`, if the row has one that is no operand.
    pub block: Block,
    /// In a new-value jump, the comparison that stands in place of the predicate. Just one of its inputs is new.
    pub test: Option<PacketPart<'a>>,
}

/// The packets in layout order. None is empty.
pub(crate) fn packets<'a>(function: &'a Function, isa: &'a Isa) -> impl Iterator<Item = Packet<'a>> {
    let in_block = |&block: &Block| function[block].ops.iter().map(move |&op| (block, op));
    let mut ops = function.layout.iter().flat_map(in_block).peekable();
    std::iter::from_fn(move || {
        let (block, first) = ops.find(|&(_, op)| row(function, isa, op).is_some())?;
        let mut packet = Packet { block, members: SmallVec::new(), ends_loop: Default::default() };
        let mut next = Some((block, first));
        while let Some((block, op)) = next {
            match function[op].opcode {
                Opcode::Machine(row) => packet.push(function, isa, block, op, &isa[row]),
                Opcode::LoopEnd(level) => packet.ends_loop[usize::from(level)] = true,
                _ => {}
            }
            next = ops.next_if(|&(_, op)| function[op].joins_bundle || function[op].opcode.is_silent_end());
        }
        Some(packet)
    })
}

impl<'a> Packet<'a> {
    /// The operations of all members.
    pub fn parts(&self) -> impl Iterator<Item = &PacketPart<'a>> {
        self.members.iter().flat_map(|member| member.test.iter().chain([&member.part]))
    }

    fn push(&mut self, function: &Function, isa: &Isa, block: Block, op: Op, row: &'a Instruction) {
        let guard = |op, row: &Instruction| row.guard.map(|it| (function.sources(op)[usize::from(it.input)], it.sense));
        let opposite = guard(op, row).map(|(predicate, sense)| (predicate, !sense));
        let producer = |input: usize| {
            let read = cells(isa, *function.sources(op).get(input).filter(|_| !row.is_old_value(input))?);
            self.members.iter().position(|&PacketMember { part, .. }| {
                function.results(part.op).iter().any(|&result| cells(isa, result).overlaps(read))
                    && (opposite.is_none() || guard(part.op, part.row) != opposite)
            })
        };
        let new_inputs = (0..row.inputs.len()).filter_map(|input| producer(input).map(|_| 1 << input)).sum();
        let is_test = |&index: &usize| {
            let part = self.members[index].part;
            matches!(row.effect, Effect::Branch(_)) && part.row.packing.jump_test.is_some() && part.new_inputs != 0
        };
        let test = producer(0).filter(is_test).map(|index| self.members.remove(index).part);
        self.members.push(PacketMember { part: PacketPart { op, row, new_inputs }, block, test });
    }
}
