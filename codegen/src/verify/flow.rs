//! Checks the control-flow graph, and where in a block each operation stands.

use super::{Checked, Culprit, Verifier, Violation, require};
use crate::ir::{Block, Op, Opcode, Stage, side_table};
use cranelift_entity::{EntityRef, SecondaryMap};
use fascine_isa::{Effect, Input};
use std::ops::RangeInclusive;

impl Verifier<'_> {
    pub(super) fn graph(&self) -> Result<(), Violation> {
        let function = self.function;
        let mut in_layout = vec![false; function.blocks.len()];
        Culprit::Function.blame(self.layout(&mut in_layout))?;
        for &block in &function.layout {
            Culprit::Block(block).blame(self.block(block, &in_layout))?;
        }
        self.predecessors()?;
        self.order()
    }

    fn layout(&self, in_layout: &mut [bool]) -> Checked {
        let function = self.function;
        require!(!function.layout.is_empty(), "a function needs a block");
        for block in &function.layout {
            require!(in_layout.get(block.index()) == Some(&false), "the layout repeats a block, or has an unknown one");
            in_layout[block.index()] = true;
        }
        let is_there = |block: Block| in_layout.get(block.index()) == Some(&true);
        require!(function.labels.iter().all(|&(_, block)| block.is_none_or(is_there)), "a label's block is gone");
        Ok(())
    }

    fn block(&self, block: Block, in_layout: &[bool]) -> Checked {
        let (function, data) = (self.function, &self.function[block]);
        require!(!data.ops.is_empty(), "the block is empty, but needs a terminator");
        let is_there = |block: &Block| in_layout.get(block.index()) == Some(&true);
        require!(data.successors.iter().all(is_there), "a successor is not in the layout");
        require!(data.predecessors.iter().all(is_there), "a predecessor is not in the layout");
        require!(!data.successors.contains(&function.entry()), "nothing may go to the entry block");
        require!({ data.hints }.numbers().iter().all(|(_, number)| **number != Some(0)), "a loop hint is at least 1");
        let has_weights = [0, data.successors.len()].contains(&data.weights.0.len());
        require!(has_weights || data.weights.likelihood().is_some(), "each edge needs a weight, if any has one");
        if let Some(table) = data.table {
            require!(function.tables.is_valid(table), "the block's table does not exist");
            let successors: rustc_hash::FxHashSet<_> = data.successors.iter().collect();
            let is_covered = function.tables[table].iter().all(|target| successors.contains(target));
            require!(is_covered, "the jump's table has a block that is not a successor");
        }
        Ok(())
    }

    /// Each block must list, once each, just the blocks that have it as a successor.
    fn predecessors(&self) -> Result<(), Violation> {
        let function = self.function;
        // The edges into each block, as a linked list.
        let mut newest: SecondaryMap<Block, Option<u32>> = side_table(function.blocks.len());
        let mut edges: Vec<(Block, Option<u32>)> = Vec::with_capacity(2 * function.layout.len());
        for &block in &function.layout {
            for &successor in &function[block].successors {
                if newest[successor].is_none_or(|edge| edges[edge as usize].0 != block) {
                    edges.push((block, newest[successor].replace(edges.len() as u32)));
                }
            }
        }
        let mut listed_by: SecondaryMap<Block, Option<Block>> = side_table(function.blocks.len());
        for &block in &function.layout {
            let listed = &function[block].predecessors;
            listed.iter().for_each(|&predecessor| listed_by[predecessor] = Some(block));
            let edge = |index: Option<u32>| index.map(|index| edges[index as usize]);
            let actual = std::iter::successors(edge(newest[block]), |&(_, older)| edge(older));
            if actual.clone().count() != listed.len() || actual.clone().any(|(from, _)| listed_by[from] != Some(block))
            {
                return Culprit::Block(block).blame(Err("its predecessors are not the blocks that go to it".into()));
            }
        }
        Ok(())
    }

    /// Every block is reachable, and until the layout is final they are in reverse post-order.
    fn order(&self) -> Result<(), Violation> {
        let function = self.function;
        let mut reached = side_table(function.blocks.len());
        let mut path = vec![(function.entry(), function[function.entry()].successors.iter())];
        let (mut expected, mut in_order) = (function.layout.iter().rev(), true);
        reached[function.entry()] = true;
        while let Some((block, unvisited)) = path.last_mut() {
            match unvisited.next_back() {
                Some(&next) if !std::mem::replace(&mut reached[next], true) => {
                    path.push((next, function[next].successors.iter()))
                }
                Some(_) => {}
                None => {
                    in_order &= expected.next() == Some(block);
                    path.pop();
                }
            }
        }
        if let Some(&block) = function.layout.iter().find(|&&block| !reached[block]) {
            return Culprit::Block(block).blame(Err("the block cannot be reached".into()));
        }
        if !in_order && self.stage < Stage::LaidOut {
            return Culprit::Function.blame(Err("the blocks are not in reverse post-order".into()));
        }
        Ok(())
    }

    /// Checks the place of the operation at `index` in the block at `position`.
    pub(super) fn place(&self, position: usize, index: usize) -> Checked {
        let (function, data) = (self.function, &self.function[self.function.layout[position]]);
        let op = data.ops[index];
        let opcode = function[op].opcode;
        let is_first = (position, index) == (0, 0);
        require!((opcode == Opcode::Entry) == is_first, "a function starts with `entry`, and has no other");
        if index == 0 && function[op].joins_bundle {
            let is_fallen_into = position > 0 && data.predecessors[..] == function.layout[position - 1..position];
            require!(is_fallen_into && self.isa().traits.bundles_span_blocks, "a bundle cannot span two blocks");
        }
        if opcode == Opcode::Phi {
            let follows_phis = index == 0 || function[data.ops[index - 1]].opcode == Opcode::Phi;
            require!(follows_phis, "a phi must come before the other operations of its block");
        }
        self.hardware_loop(position, index)?;
        let Some(expected) = self.successor_counts(op) else {
            require!(
                index + 1 < data.ops.len(),
                "the block ends here, without a terminator such as `goto` or `return`"
            );
            return Ok(());
        };
        require!(index + 1 == data.ops.len(), "a terminator must be the last operation of its block");
        let (count, least) = (data.successors.len(), expected.start());
        require!(expected.contains(&count), "the number of successors is {count}, not {least}");
        require!(data.table.is_none() || *expected.end() == usize::MAX, "only a computed jump has a table");
        let falls_through = match opcode {
            Opcode::Machine(id) => matches!(self.isa()[id].effect, Effect::Branch(_)),
            _ => opcode.is_silent_end(),
        };
        if self.stage >= Stage::LaidOut && falls_through {
            let next = function.layout.get(position + 1);
            require!(data.successors.last() == next, "control falls through to a block that is not the next one");
        }
        Ok(())
    }

    /// A hardware loop starts with the bundle after its set-up, and has one end.
    fn hardware_loop(&self, position: usize, index: usize) -> Checked {
        let (function, data) = (self.function, &self.function[self.function.layout[position]]);
        let set_up_by = |op: &Op| match function[*op].opcode {
            Opcode::Machine(row) => self.isa().instructions.get(row)?.effect.loop_level(),
            _ => None,
        };
        let level = match (function[data.ops[index]].opcode, set_up_by(&data.ops[index])) {
            (Opcode::LoopEnd(level), _) => level,
            (_, Some(level)) => {
                let is_last = matches!(data.ops[index + 1..], [jump] if function[jump].opcode == Opcode::Jump);
                require!(is_last, "only `goto` can follow the set-up of a hardware loop");
                level
            }
            _ => return Ok(()),
        };
        let Some(&header) = data.successors.first() else { return Ok(()) };
        let from =
            || function[header].predecessors.iter().map(|&from| (&function[from].ops, &function[from].successors));
        let starts = from().filter(|(ops, _)| ops.iter().rev().nth(1).and_then(set_up_by) == Some(level));
        let ends = from().filter(|(ops, to)| {
            to[0] == header && ops.last().is_some_and(|&end| function[end].opcode == Opcode::LoopEnd(level))
        });
        require!(starts.count() == 1 && ends.count() == 1, "a hardware loop needs one set-up and one end");
        Ok(())
    }

    /// How many successors an operation may have, if it is a terminator.
    fn successor_counts(&self, op: Op) -> Option<RangeInclusive<usize>> {
        let exactly = match self.function[op].opcode {
            Opcode::Return | Opcode::Trap => 0,
            Opcode::Jump => 1,
            Opcode::Branch | Opcode::LoopEnd(_) => 2,
            Opcode::Switch => self.function.sources(op).len(),
            Opcode::ComputedJump => return Some(0..=usize::MAX),
            Opcode::Machine(id) => match (&self.isa()[id].effect, self.isa()[id].inputs.last()) {
                (Effect::Return | Effect::Trap, _) => 0,
                (Effect::Jump, Some(Input::Target { .. })) => 1,
                (Effect::Jump, _) => return Some(0..=usize::MAX),
                (Effect::Branch(_), _) => 2,
                _ => return None,
            },
            _ => return None,
        };
        Some(exactly..=exactly)
    }
}
