//! Blocks: decoding them from the program's bits, and refusing a bundle that the machine cannot issue.
//!
//! A block ends before an illegal bundle, so that only one that is reached is an error.

use super::step::{Slot, State, Step, ZERO};
use super::timing::{Bundle, Demand};
use super::translate::{Constants, Translator, register};
use super::{Cause, Counts, Run, Running};
use crate::object::{Program, SectionId};
use crate::{Core, Fault, UnitUse};
use fascine_isa::vliw::encoding::{MOST_WORDS, Operand, Operation};
use fascine_isa::{CellSet, Effect, Expr, Input, Isa, Naming};
use rustc_hash::FxHashSet;
use std::cell::Cell;

/// Each combination of a block's guards is timed by itself, so a block ends rather than take more.
const MOST_GUARDS: u32 = 8;
/// The words of all blocks. Blocks overlap, so without a limit a small program could fill the host's memory with them.
pub(super) const MOST_TRANSLATED: u32 = 1 << 21;

pub(super) struct Block {
    /// Blocks are numbered from zero.
    pub index: u32,
    pub steps: Vec<Step>,
    pub bundles: Vec<Bundle>,
    /// The operations for each kind of unit, and the words that they fill.
    uses: Vec<u32>,
    words: u32,
    /// How often it has run. All that does not depend on timing follows from this, when the run is over.
    pub runs: Cell<u64>,
    pub exit: Exit,
    pub last_address: u32,
    /// The address after it.
    pub end: u32,
}

/// What a block does after its steps if `condition` is nonzero.
#[derive(Clone, Copy)]
pub(super) struct Exit {
    pub kind: ExitKind,
    pub condition: Slot,
    /// The address to go to, or the first of the host's arguments.
    pub operand: Slot,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum ExitKind {
    Jump,
    CallOrReturn,
    Host,
    Trap,
    /// Starts a hardware loop, whose count is the operand.
    Loop {
        level: u8,
        end: u32,
    },
}

impl ExitKind {
    pub fn of(effect: &Effect) -> Option<ExitKind> {
        match effect {
            Effect::None | Effect::Store { .. } | Effect::Barrier => None,
            Effect::Jump | Effect::Branch(_) => Some(ExitKind::Jump),
            Effect::Call | Effect::Return => Some(ExitKind::CallOrReturn),
            Effect::Host => Some(ExitKind::Host),
            &Effect::Loop(level) => Some(ExitKind::Loop { level, end: 0 }),
            Effect::Trap => Some(ExitKind::Trap),
        }
    }
}

/// The blocks that have been reached. Code is read-only, so they stay valid.
pub(super) struct Blocks<'a> {
    core: &'a Core,
    start: u32,
    words: Vec<u32>,
    /// For each word, the block that starts there.
    entered: Vec<Option<Box<Block>>>,
    /// Those that ran before a hardware loop was found to end inside them.
    forgotten: Vec<Block>,
    /// Where hardware loops end, and so blocks must.
    loop_ends: FxHashSet<u32>,
    count: u32,
    translated: u32,
    most_bundles: usize,
    constants: Constants,
}

impl<'a> Blocks<'a> {
    pub fn new(core: &'a Core, program: &Program, most_bundles: usize) -> Blocks<'a> {
        let text = &program.image.sections[SectionId::Text];
        let words = text.words();
        let entered = words.iter().map(|_| None).collect();
        let (forgotten, loop_ends, constants) = Default::default();
        Blocks {
            core,
            start: text.address,
            words,
            entered,
            forgotten,
            loop_ends,
            count: 0,
            translated: 0,
            most_bundles,
            constants,
        }
    }

    /// The block at address `to`, where the bundle at `from` leads.
    #[inline(always)]
    pub fn enter(&mut self, from: u32, to: u32, state: &mut State) -> Running<&Block> {
        // Rotating puts a misaligned address out of range too.
        let word = to.wrapping_sub(self.start).rotate_right(2) as usize;
        let Some(entry) = self.entered.get(word) else { return Err((from, Cause::WildJump(to))) };
        if entry.is_none() {
            self.entered[word] = Some(self.decode(to, state).map_err(|cause| (to, cause))?);
        }
        Ok(self.entered[word].as_ref().expect("the block is decoded"))
    }

    /// Completes the counts of a run with what its blocks hold.
    pub fn sum_up(&self, outcome: Result<i32, Fault>, mut counts: Counts) -> Run {
        let pipeline = &self.core.isa().pipeline;
        let mut units: Vec<_> =
            pipeline.units.values().map(|unit| UnitUse { name: unit.name, count: unit.count, uses: 0 }).collect();
        let mut slots = UnitUse { name: "issue slots", count: pipeline.issue_width, uses: 0 };
        for block in self.entered.iter().flatten().map(Box::as_ref).chain(&self.forgotten) {
            let runs = block.runs.get();
            units.iter_mut().zip(&block.uses).for_each(|(unit, &uses)| unit.uses += runs * u64::from(uses));
            slots.uses += runs * u64::from(block.words);
            counts.bundles += runs * block.bundles.len() as u64;
        }
        counts.operations = units.iter().map(|unit| unit.uses).sum();
        Run { outcome, counts, units, slots }
    }

    #[cold]
    fn decode(&mut self, address: u32, state: &mut State) -> Result<Box<Block>, Cause> {
        if self.translated >= MOST_TRANSLATED {
            return Err(Cause::TooMuchCode);
        }
        let mut block = Box::new(Block {
            index: self.count,
            steps: Vec::new(),
            bundles: Vec::new(),
            uses: vec![0; self.core.isa().pipeline.units.len()],
            words: 0,
            runs: Cell::new(0),
            exit: Exit { kind: ExitKind::Jump, condition: ZERO, operand: ZERO },
            last_address: address,
            end: address,
        });
        self.count += 1;
        let mut guards = 0;
        let mut goes_on = self.append(&mut block, &mut guards, state).map_err(Cause::IllegalBundle)?;
        while goes_on && block.bundles.len() < self.most_bundles && !self.loop_ends.contains(&block.end) {
            goes_on = self.append(&mut block, &mut guards, state).unwrap_or(false);
        }
        self.translated += (block.end - address) / 4;
        if let ExitKind::Loop { end, .. } = block.exit.kind
            && self.loop_ends.insert(end)
        {
            self.forget_blocks_across(end);
        }
        Ok(block)
    }

    fn forget_blocks_across(&mut self, address: u32) {
        let word = (address.wrapping_sub(self.start) as usize / 4).min(self.entered.len());
        for entry in &mut self.entered[word.saturating_sub(self.most_bundles * MOST_WORDS)..word] {
            self.forgotten.extend(entry.take_if(|block| block.end > address).map(|block| *block));
        }
    }

    /// Adds the next bundle unless it must start a block, and gives whether another may follow.
    fn append(&mut self, block: &mut Block, guards: &mut u32, state: &mut State) -> Result<bool, String> {
        let (isa, address) = (self.core.isa(), block.end);
        let mut operations = Vec::new();
        let words = &self.words[(address - self.start) as usize / 4..];
        self.core.encoding.decode(words, &mut operations).map_err(|error| error.to_string())?;
        let words = operations.iter().map(Operation::words).sum();
        check_legal(isa, &operations, words)?;

        let rows = operations.iter().map(|operation| &isa[operation.id]);
        let guarded = rows.clone().filter(|row| row.guard.is_some()).count() as u32;
        // The cycle counter is brought up to date only between blocks.
        let mut outputs = rows.clone().flat_map(|row| &row.outputs);
        let reads_cycles = outputs.any(|output| output.value.find(&|node| *node == Expr::Cycles).is_some());
        if !block.bundles.is_empty() && (reads_cycles || *guards + guarded > MOST_GUARDS) {
            return Ok(false);
        }

        let mut issued = Vec::new();
        for operation in &mut operations {
            let row = &isa[operation.id];
            for (input, operand) in row.inputs.iter().zip(&mut operation.inputs) {
                if let (Input::Target { .. }, Operand::Number(distance)) = (input, operand) {
                    *distance = address.wrapping_add_signed(4 * *distance) as i32;
                }
            }
            issued.push((&*operation, u16::from(row.guard.is_some()) << *guards));
            *guards += u32::from(row.guard.is_some());
        }
        let (first_step, end, mut steps) = (block.steps.len(), address + 4 * words, Vec::new());
        let exit = Translator::new(isa, state, &mut self.constants, &mut steps).bundle(&issued, end)?;
        let demands = issued.iter().map(|&issued| Demand::new(isa, issued)).collect();
        block.bundles.push(Bundle { address, first_step, cycles: words.div_ceil(isa.pipeline.issue_width), demands });
        block.steps.append(&mut steps);
        for operation in operations.iter().filter(|operation| !isa[operation.id].is_idle()) {
            block.uses[isa[operation.id].unit.as_u32() as usize] += 1;
            block.words += operation.words();
        }
        (block.last_address, block.end, block.exit) = (address, end, exit.unwrap_or(block.exit));
        Ok(exit.is_none())
    }
}

/// The rules that hold whatever the guards are.
fn check_legal(isa: &Isa, bundle: &[Operation], words: u32) -> Result<(), String> {
    let width = isa.pipeline.issue_width;
    if words > width && bundle.len() > 1 {
        return Err(format!("it has {words} words, and the machine issues {width}"));
    }
    let rows = bundle.iter().map(|operation| &isa[operation.id]);
    for (unit, info) in isa.pipeline.units.iter() {
        let count = rows.clone().filter(|row| row.unit == unit).count();
        if count > info.count as usize {
            return Err(format!("it needs {count} `{}` units, and the machine has {}", info.name, info.count));
        }
    }
    if rows.filter(|row| ExitKind::of(&row.effect).is_some()).count() > 1 {
        return Err("it has more than one control operation".to_owned());
    }
    let cells = |operand| register(operand).map_or(CellSet::EMPTY, |reg| isa.registers[reg].cells);
    for operation in bundle {
        let row = &isa[operation.id];
        let inputs: CellSet = operation.inputs.iter().map(cells).collect();
        let mut outputs = CellSet::EMPTY;
        for (output, written) in row.outputs.iter().zip(operation.outputs.iter().map(cells)) {
            if written.overlaps(outputs) || output.naming == Naming::Distinct && written.overlaps(inputs) {
                return Err(format!("each result of `{}` needs a register of its own", row.mnemonic));
            }
            outputs |= written;
        }
    }
    Ok(())
}
