//! Checks the predictions of points-to analysis against what portable code does.
//!
//! The parts of a function are disjoint. So in one activation, each byte that it accesses must lie in a part that all
//! those accesses name, and all calls that touch the byte too. The check reads only the IR, and shares nothing with the
//! analysis. A byte starts afresh when its frame is given up or its block is freed. What the allocator does to its own
//! memory is not checked, nor what external functions and the calling convention touch.

use super::Cause;
use super::memory::STACK_BOTTOM;
use super::run::Run;
use crate::ir::{Op, Opcode, Parts, Stage};
use rustc_hash::FxHashMap;

/// The bytes that share an entry.
const GRAIN: u32 = 8;
/// These read whole aligned words, and ignore the bytes that belong to a neighbour of their argument.
const SEARCHES: [&str; 2] = ["strlen", "memchr"];

pub(super) struct RegionChecker<'c> {
    /// One for each frame.
    activations: Vec<Activation>,
    /// The size of each block of the heap that is in use.
    blocks: FxHashMap<u32, u32>,
    /// While the allocator runs: the depth of its frame, and the size that it was asked for.
    allocating: Option<(usize, u32)>,
    checked: &'c mut u64,
}

#[derive(Default)]
struct Activation {
    /// What it and its callees have touched, by address over [`GRAIN`].
    touched: FxHashMap<u32, [Byte; GRAIN as usize]>,
    /// What its latest call may touch, and write.
    call: [Parts; 2],
    /// The stack pointer at that call.
    stack_pointer: u32,
}

#[derive(Clone, Copy, Default)]
struct Byte {
    /// The parts that it can still be in.
    parts: Parts,
    is_touched: bool,
    is_written: bool,
    /// Only what the function accesses by itself has a part.
    is_accessed: bool,
}

impl Byte {
    fn touch(&mut self, address: u32, parts: Parts, writes: bool) -> Result<(), Cause> {
        let before = self.parts;
        self.parts = Parts::from_bits(before.bits() & parts.bits());
        (self.is_touched, self.is_written) = (true, self.is_written || writes);
        match self.is_accessed && !before.meets(parts) {
            true => Err(Cause::Mispredicted(address, parts.bits(), before.bits())),
            false => Ok(()),
        }
    }
}

impl<'c> RegionChecker<'c> {
    pub fn new(checked: &'c mut u64) -> RegionChecker<'c> {
        RegionChecker { activations: Vec::new(), blocks: FxHashMap::default(), allocating: None, checked }
    }

    pub fn before(&mut self, run: &Run, op: Op) -> Result<(), Cause> {
        let (function, depth) = (run.function(), run.callers.len());
        while self.activations.len() > depth + 1 {
            self.leave()?;
        }
        self.activations.resize_with(depth + 1, Activation::default);
        if function.stage != Stage::Portable {
            return Ok(());
        }
        let source = |index: usize| run.read(function.sources(op)[index]) as u32;
        if let Some((frame, size)) = self.allocating {
            if frame == depth && function[op].opcode == Opcode::Return {
                self.blocks.extend(function.sources(op).first().map(|_| (source(0), size)));
                self.allocating = None;
            }
            return Ok(());
        }
        let bytes = |value| function.ty(value).resolved(run.image.isa.abi.pointer).bytes();
        let parts = function[op].access.region.parts;
        match function[op].opcode {
            Opcode::Load if bytes(function.result(op)) == 8 && SEARCHES.contains(&run.frame.routine.name) => Ok(()),
            Opcode::Load => self.access(source(0), bytes(function.result(op)), parts, false, run),
            Opcode::Store | Opcode::Atomic(_) | Opcode::CompareSwap => {
                self.access(source(0), bytes(function.source(op, 1)), parts, true, run)
            }
            Opcode::MemSet => self.access(source(0), source(2), parts, true, run),
            Opcode::MemCopy | Opcode::MemMove => {
                self.access(source(1), source(2), parts, false, run)?;
                self.access(source(0), source(2), parts, true, run)
            }
            Opcode::Call(_) => {
                let activation = &mut self.activations[depth];
                (activation.call, activation.stack_pointer) = ([parts, function.written[op]], run.memory.stack_pointer);
                Ok(())
            }
            Opcode::Entry => {
                self.enter(run.frame.routine.name, depth, run.arguments());
                Ok(())
            }
            _ => Ok(()),
        }
    }

    fn access(&mut self, start: u32, bytes: u32, parts: Parts, writes: bool, run: &Run) -> Result<(), Cause> {
        *self.checked += u64::from(parts != Parts::ALL);
        let touched = &mut self.activations[run.callers.len()].touched;
        // A wild access is about to fault by itself.
        for address in (0..run.memory.read(start, bytes).map_or(0, |_| bytes)).map(|offset| start + offset) {
            let byte = &mut touched.entry(address / GRAIN).or_default()[(address % GRAIN) as usize];
            byte.is_accessed = true;
            byte.touch(address, parts, writes)?;
        }
        Ok(())
    }

    /// Follows the blocks of the heap, which belong to one object after another.
    fn enter(&mut self, name: &str, depth: usize, [first, second, ..]: [u32; 8]) {
        let (freed, size) = match name {
            "malloc" => (0, first),
            "calloc" => (0, first.wrapping_mul(second)),
            "aligned_alloc" => (0, second),
            "realloc" => (first, second),
            "free" => (first, 0),
            _ => return,
        };
        self.allocating = Some((depth, size));
        let Some(size) = self.blocks.remove(&freed).filter(|_| freed != 0) else { return };
        // Blocks start on a grain, so no two share one.
        for grain in freed / GRAIN..freed.saturating_add(size).div_ceil(GRAIN) {
            self.activations.iter_mut().for_each(|activation| _ = activation.touched.remove(&grain));
        }
    }

    /// Charges all that the last activation touched to the call that made it.
    fn leave(&mut self) -> Result<(), Cause> {
        let (Some(callee), Some(caller)) = (self.activations.pop(), self.activations.last_mut()) else { return Ok(()) };
        let given_up = STACK_BOTTOM / GRAIN..caller.stack_pointer / GRAIN;
        for (grain, bytes) in callee.touched.into_iter().filter(|(grain, _)| !given_up.contains(grain)) {
            let ours = caller.touched.entry(grain).or_default();
            for (offset, (ours, theirs)) in (0..).zip(ours.iter_mut().zip(bytes)).filter(|(_, pair)| pair.1.is_touched)
            {
                let [touched, written] = caller.call;
                let parts = if theirs.is_written { Parts::from_bits(touched.bits() & written.bits()) } else { touched };
                ours.touch(grain * GRAIN + offset, parts, theirs.is_written)?;
            }
        }
        Ok(())
    }
}
