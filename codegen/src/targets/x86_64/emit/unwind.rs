//! The rules that let an unwinder find a function's caller from any of its instructions (DWARF 5, section 6.4).
//!
//! They are read off the code, so they hold wherever prologues and epilogues were put. A forward analysis follows how
//! far `rsp` and `rbp` are below the canonical frame address (CFA), the caller's stack pointer before its call.

use super::listing::{BlockListing, Listing, destination, number_of, register_operand};
use crate::ir::{Block, Function};
use cranelift_entity::SecondaryMap;
use iced_x86::{Instruction, Mnemonic, OpKind, Register};

/// A register's number in DWARF.
pub(super) type Column = u16;

pub(super) const STACK_POINTER: Column = 7;
const FRAME_POINTER: Column = 6;
pub(super) const RETURN_ADDRESS: Column = 16;
const CALLEE_SAVED: [(Register, Column); 6] = [
    (Register::RBX, 3),
    (Register::RBP, FRAME_POINTER),
    (Register::R12, 12),
    (Register::R13, 13),
    (Register::R14, 14),
    (Register::R15, 15),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Rule {
    /// The CFA is this far above a register.
    Cfa(Column, i32),
    /// It is this far above the same register as before.
    CfaOffset(i32),
    /// The caller's value is at this offset from the CFA.
    Saved(Column, i32),
    /// The caller's value is where it was on entry.
    Restored(Column),
    /// The caller's value is lost.
    Undefined(Column),
}

/// Distances below the CFA, where they are the same on every path.
#[derive(Clone, Copy, PartialEq, Eq)]
struct CfaOffsets {
    rsp: Option<i32>,
    rbp: Option<i32>,
    /// A register stays saved after its `pop`: the ABI keeps signals away from the bytes just below the stack pointer.
    saved: [Option<i32>; CALLEE_SAVED.len()],
}

const ON_ENTRY: CfaOffsets = CfaOffsets { rsp: Some(8), rbp: None, saved: [None; CALLEE_SAVED.len()] };

pub(super) fn rules(function: &Function, listing: &Listing) -> Vec<(usize, Rule)> {
    let changes: Vec<usize> =
        (0..listing.lines.len()).filter(|&at| can_change(&listing.lines[at].instruction)).collect();
    if changes.is_empty() {
        return Vec::new();
    }
    let changes_in = |run: &BlockListing| {
        let [start, end] = [run.lines.start, run.lines.end].map(|line| changes.partition_point(|&at| at < line));
        changes[start..end].iter().map(|&at| (at, &listing.lines[at].instruction))
    };
    let mut runs = SecondaryMap::<Block, Option<&BlockListing>>::with_capacity(function.blocks.len());
    listing.runs.iter().for_each(|run| runs[run.block] = Some(run));

    // A distance only ever goes from known to unknown, so each block is visited a few times at most.
    let mut on_entry = SecondaryMap::<Block, Option<CfaOffsets>>::with_capacity(function.blocks.len());
    on_entry[function.entry()] = Some(ON_ENTRY);
    let mut pending = vec![function.entry()];
    while let Some(block) = pending.pop() {
        let (Some(run), Some(frame)) = (runs[block], on_entry[block]) else { continue };
        let on_exit = changes_in(run).fold(frame, |frame, (_, instruction)| frame.after(instruction));
        for &successor in &function[block].successors {
            let merged = Some(on_entry[successor].map_or(on_exit, |known| known.merged(on_exit)));
            if std::mem::replace(&mut on_entry[successor], merged) != merged {
                pending.push(successor);
            }
        }
    }

    let (mut rules, mut described) = (Vec::new(), ON_ENTRY);
    for run in listing.runs.iter().filter(|run| !run.lines.is_empty()) {
        let mut frame = on_entry[run.block].unwrap_or(described);
        described.change_to(frame, run.lines.start, &mut rules);
        for (at, instruction) in changes_in(run) {
            frame = frame.after(instruction);
            if at + 1 < run.lines.end {
                described.change_to(frame, at + 1, &mut rules);
            }
        }
    }
    rules
}

fn can_change(instruction: &Instruction) -> bool {
    matches!(instruction.mnemonic(), Mnemonic::Push | Mnemonic::Pop)
        || (matches!(number_of(instruction.op0_register()), Some(4 | 5)) && destination(instruction).is_some())
}

impl CfaOffsets {
    fn after(mut self, instruction: &Instruction) -> CfaOffsets {
        let written = register_operand(instruction, 0).unwrap_or(Register::None);
        let plus = |register, bytes: u64| self.distance(register)?.checked_sub(bytes as i32);
        let has_immediate = matches!(instruction.op1_kind(), OpKind::Immediate8to64 | OpKind::Immediate32to64);
        let distance = match instruction.mnemonic() {
            Mnemonic::Push => {
                self.rsp = self.rsp.map(|distance| distance + 8);
                if let Some(index) = CALLEE_SAVED.iter().position(|&(register, _)| register == written) {
                    self.saved[index] = self.saved[index].or(self.rsp);
                }
                return self;
            }
            Mnemonic::Pop => {
                self.rsp = self.rsp.map(|distance| distance - 8);
                None
            }
            Mnemonic::Mov => register_operand(instruction, 1).and_then(|source| self.distance(source)),
            Mnemonic::Lea if instruction.memory_index() == Register::None => {
                plus(instruction.memory_base(), instruction.memory_displacement64())
            }
            Mnemonic::Add if has_immediate => plus(written, instruction.immediate(1)),
            Mnemonic::Sub if has_immediate => plus(written, instruction.immediate(1).wrapping_neg()),
            _ => None,
        };
        match number_of(written) {
            Some(4) => self.rsp = distance.filter(|_| written == Register::RSP),
            Some(5) => self.rbp = distance.filter(|_| written == Register::RBP),
            _ => {}
        }
        self
    }

    fn distance(&self, register: Register) -> Option<i32> {
        match register {
            Register::RSP => self.rsp,
            Register::RBP => self.rbp,
            _ => None,
        }
    }

    fn merged(self, other: CfaOffsets) -> CfaOffsets {
        let common = |a: Option<i32>, b| a.filter(|_| a == b);
        let saved = std::array::from_fn(|index| common(self.saved[index], other.saved[index]));
        CfaOffsets { rsp: common(self.rsp, other.rsp), rbp: common(self.rbp, other.rbp), saved }
    }

    fn cfa(&self) -> Option<(Column, i32)> {
        self.rsp.map(|distance| (STACK_POINTER, distance)).or(self.rbp.map(|distance| (FRAME_POINTER, distance)))
    }

    /// Becomes another frame, and adds the rules that say so from a line on.
    fn change_to(&mut self, new: CfaOffsets, line: usize, rules: &mut Vec<(usize, Rule)>) {
        let mut add = |rule| rules.push((line, rule));
        match (self.cfa(), new.cfa()) {
            (old, new) if old == new => {}
            // With no way to the caller, an unwinder is told to stop here.
            (_, None) => add(Rule::Undefined(RETURN_ADDRESS)),
            (Some((old, _)), Some((base, distance))) if old == base => add(Rule::CfaOffset(distance)),
            (old, Some((base, distance))) => {
                add(Rule::Cfa(base, distance));
                old.is_none().then(|| add(Rule::Saved(RETURN_ADDRESS, -8)));
            }
        }
        for ((old, new), (_, column)) in self.saved.into_iter().zip(new.saved).zip(CALLEE_SAVED) {
            if old != new {
                add(new.map_or(Rule::Restored(column), |distance| Rule::Saved(column, -distance)));
            }
        }
        *self = new;
    }
}
