//! The checker of packets. It takes nothing from the dependence graph, the scheduler or the filler, and sees the packets
//! as the assembly printer does.

use crate::Target;
use crate::analysis::schedule::{Packet, PacketMember, PacketPart, packets};
use crate::analysis::{LiveCells, register_cells};
use crate::ir::{Block, Function, Opcode, Operand};
use crate::machine::{Behaviour, words};
use cranelift_entity::SecondaryMap;
use fascine_isa::{CellSet, CompareJumps, Effect, Forwarding, Input, Isa, Unit};

type PacketVerdict = Result<(), &'static str>;

pub(crate) fn check(function: &Function, target: &Target) -> Result<(), String> {
    let isa = target.isa();
    let Some(rules) = &isa.pipeline.compare_jumps else { return Ok(()) };
    let (live, all) = (LiveCells::of(function, isa), packets(function, isa).collect::<Vec<_>>());
    let checker = PacketChecker { function, target, isa, rules, live };
    // The addresses in words, if every branch is extended and nothing is compounded.
    let (mut addresses, mut starts, mut address) = (Vec::new(), SecondaryMap::<Block, Option<i64>>::new(), 0);
    for packet in &all {
        addresses.push(address);
        starts[packet.block].get_or_insert(address);
        let words: u32 =
            packet.members.iter().map(|member| checker.words(member) + u32::from(checker.bits(member).is_some())).sum();
        address += i64::from(if packet.ends_loop.contains(&true) { words.max(3) } else { words });
    }
    for &block in function.layout.iter().rev() {
        address = *starts[block].get_or_insert(address);
    }
    for (packet, address) in all.iter().zip(addresses) {
        let distance = |member: &PacketMember| starts[function[member.block].successors[0]].unwrap_or(0) - address;
        (checker.resources(packet, distance))
            .and_then(|()| checker.registers(packet))
            .and_then(|()| checker.memory(packet))
            .and_then(|()| checker.control(packet))
            .map_err(|fault| {
                format!("the packet of {} with `{}` {fault}", packet.block, packet.members[0].part.row.name)
            })?;
    }
    Ok(())
}

struct PacketChecker<'a> {
    function: &'a Function,
    target: &'a Target,
    isa: &'a Isa,
    rules: &'a CompareJumps,
    live: LiveCells,
}

impl PacketChecker<'_> {
    fn cells(&self, operands: &[Operand]) -> CellSet {
        register_cells(self.isa, operands)
    }

    fn written(&self, part: &PacketPart) -> CellSet {
        self.cells(&self.function.results(part.op)[..part.row.outputs.len()]) | part.row.clobbers
    }

    fn guard(&self, part: &PacketPart) -> Option<(Operand, bool, bool)> {
        let (input, sense) = part.row.guard.map(|guard| (usize::from(guard.input), guard.sense))?;
        Some((self.function.sources(part.op)[input], part.is_new(input), sense))
    }

    fn more_words(&self, part: &PacketPart) -> u32 {
        part.row.packing.forwarded.iter().filter(|it| part.is_new(it.input.into())).map(|it| it.more_words).sum()
    }

    fn words(&self, PacketMember { part, .. }: &PacketMember) -> u32 {
        words(part.row, self.function.sources(part.op)) + self.more_words(part)
    }

    /// The width of the field that leads to a block.
    fn bits(&self, PacketMember { part, test, .. }: &PacketMember) -> Option<u32> {
        match part.row.inputs.get(self.function.sources(part.op).len()..)? {
            [Input::Target { .. }] if test.is_some() => Some(self.rules.short_target_bits),
            &[Input::Target { bits }] => Some(bits),
            _ => None,
        }
    }

    fn is_jump_test(&self, part: &PacketPart) -> bool {
        part.row.packing.jump_test.as_ref().is_some_and(|test| match self.function.sources(part.op)[1] {
            Operand::Imm(number) => test.immediates.contains(&number),
            other => matches!(other, Operand::Reg(_)),
        })
    }

    fn resources(&self, packet: &Packet, distance: impl Fn(&PacketMember) -> i64) -> PacketVerdict {
        let (pipeline, mut taken) = (&self.isa.pipeline, SecondaryMap::<Unit, u32>::new());
        let (mut words, mut compounded) = (0, CellSet::EMPTY);
        for member @ PacketMember { part, test, .. } in &packet.members {
            let reaches = |bits: u32| (-1 << (bits - 1)..1 << (bits - 1)).contains(&distance(member));
            words += self.words(member) + u32::from(self.bits(member).is_some_and(|bits| !reaches(bits)));
            if matches!(part.row.effect, Effect::Branch(_)) && part.is_new(0) && test.is_none() {
                let predicate = self.cells(&self.function.sources(part.op)[..1]) - compounded;
                let is_half = |it: &PacketPart| {
                    let named = self.written(it) | self.cells(self.function.sources(it.op));
                    self.written(it).overlaps(predicate)
                        && self.is_jump_test(it)
                        && it.row.packing.jump_test.as_ref().is_some_and(|test| test.compounds)
                        && self.rules.compound_cells.contains_all(named)
                };
                if packet.parts().any(is_half) && reaches(self.rules.short_target_bits) {
                    (words, compounded) = (words - 1, compounded | predicate);
                }
            }
            let mut units =
                part.row.packing.forwarded.iter().filter(|it| part.is_new(it.input.into())).map(|it| it.unit);
            let unit = test.map(|_| self.rules.new_value_jump).or(units.find(|&unit| unit != part.row.unit));
            pipeline.shares(unit.unwrap_or(part.row.unit)).for_each(|(unit, count)| taken[unit] += count);
        }
        match () {
            // A row that is several packets by itself has its own text.
            _ if words > pipeline.issue_width && packet.members.len() > 1 => Err("has too many words"),
            _ if taken.iter().any(|(unit, &count)| count > pipeline.units[unit].count) => {
                Err("needs more slots than there are")
            }
            _ => Ok(()),
        }
    }

    fn registers(&self, packet: &Packet) -> PacketVerdict {
        for (position, PacketMember { part, test, block }) in packet.members.iter().enumerate() {
            let earlier = || packet.members[..position].iter().map(|member| &member.part);
            let opposite = self.guard(part).map(|(predicate, is_new, sense)| (predicate, is_new, !sense));
            let can_meet = |other: &&PacketPart| opposite.is_none() || self.guard(other) != opposite;
            if earlier().filter(can_meet).any(|other| self.written(other).overlaps(self.written(part))) {
                return Err("writes a register twice");
            }
            let reader = test.as_ref().unwrap_or(part);
            let sources = self.function.sources(reader.op);
            for input in (0..reader.row.inputs.len()).filter(|&input| reader.is_new(input)) {
                let (can_take, needed) = match test {
                    Some(test) => (self.is_jump_test(test) && !test.is_new(1 - input), Forwarding::InputsAndJumps),
                    None => {
                        (part.row.packing.forwarded.iter().any(|it| usize::from(it.input) == input), Forwarding::Inputs)
                    }
                };
                let can_give = |producer: &PacketPart| {
                    self.function.results(producer.op).first() == Some(&sources[input])
                        && producer.row.packing.forwarding >= needed
                        && self.more_words(producer) == 0
                        && self.guard(producer).is_none_or(|guard| Some(guard) == self.guard(reader))
                };
                if !can_take || !earlier().any(can_give) {
                    return Err("reads a result of its own that cannot be forwarded");
                }
            }
            if let Some(test) = test {
                let others = packet.members.iter().filter(|other| other.part.op != part.op);
                let is_read = |other: &PacketMember| {
                    let mut sources = self.function.sources(other.part.op).iter().enumerate();
                    sources.any(|(input, source)| {
                        other.part.is_new(input) && self.function.results(test.op).contains(source)
                    })
                };
                let successors = &self.function[*block].successors;
                if others.clone().any(is_read)
                    || successors.iter().any(|&to| self.live[to].overlaps(self.written(test)))
                {
                    return Err("has a new-value jump whose predicate is needed");
                }
            }
        }
        Ok(())
    }

    /// Loads see the memory as it was before the packet.
    fn memory(&self, packet: &Packet) -> PacketVerdict {
        let (function, stack) = (self.function, self.isa.registers[self.isa.abi.stack_pointer].cells);
        let parts: Vec<_> = packet.parts().collect();
        for (position, load) in parts.iter().enumerate().filter(|(_, part)| part.row.load().is_some()) {
            let conflicts = |store: &&&PacketPart| {
                let planned = function.planned_cycles[store.op];
                self.target.behaviour(function, store.op) == Behaviour::Store
                    && (planned.is_none() || planned != function.planned_cycles[load.op])
                    && self.guard(store).is_none_or(|(p, new, sense)| self.guard(load) != Some((p, new, !sense)))
                    && !self.written(load).overlaps(stack)
                    && !super::schedule::are_apart(function, self.target, [store.op, load.op])
            };
            if parts[..position].iter().any(|store| conflicts(&store)) {
                return Err("loads what it may have stored");
            }
        }
        Ok(())
    }

    fn control(&self, packet: &Packet) -> PacketVerdict {
        let is_barrier =
            |member: &PacketMember| self.target.behaviour(self.function, member.part.op) == Behaviour::Barrier;
        let from_first = packet.members.iter().position(is_barrier).map_or(&[][..], |first| &packet.members[first..]);
        let is_solo = packet.members[0].part.row.packing.words >= self.isa.pipeline.issue_width;
        match from_first {
            _ if is_solo && packet.ends_loop.contains(&true) => return Err("ends a hardware loop, but must be alone"),
            [] => {}
            _ if packet.ends_loop.contains(&true) => return Err("ends a hardware loop, and transfers control"),
            [_] => {}
            [first, second] if matches!(first.part.row.effect, Effect::Branch(_)) => {
                let taken = self.function[first.block].successors[0];
                let can_follow = match second.part.row.effect {
                    Effect::Jump | Effect::Branch(_) => true,
                    Effect::Loop(level) => {
                        first.test.is_none() && !self.live[taken].overlaps(LiveCells::counter(level))
                    }
                    _ => false,
                };
                if !can_follow {
                    return Err("goes on after a branch with what cannot follow one");
                }
            }
            _ => return Err("goes on after a barrier"),
        }
        let last = packet.members[packet.members.len() - 1].block;
        let is_ended = |level| self.function[self.function.terminator(last)].opcode == Opcode::LoopEnd(level);
        if packet.ends_loop.contains(&true) && !(0..Effect::LOOP_LEVELS as u8).any(is_ended) {
            return Err("bears the end of a hardware loop whose last block is empty");
        }
        Ok(())
    }
}
