//! What became of a function in each pass, as plain data for `fascine report`. It is not part of the library's API.
//!
//! Values and blocks keep one number through all passes, so most lines and blocks recur, and each is stored once.

mod pressure;
mod schedule;

pub use pressure::{BankPressure, PressureProfile};
pub use schedule::{Bundle, Issued, LoopOutline};

use crate::analysis::Loops;
use crate::edit::Context;
use crate::ir::{Block, Function, Location, Op, Opcode, Operand, Stage, Value};
use crate::text::{print_lasting_operations, stage_name};
use cranelift_entity::{EntitySet, SecondaryMap};
use fascine_isa::{Operator, Reg};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;
use std::sync::Arc;

/// A file, as an index into [`History::files`], and a line of it.
pub type SourcePlace = Option<(usize, u32)>;

#[derive(Clone, Debug, Default)]
pub struct History {
    pub name: String,
    pub files: Vec<Arc<str>>,
    pub at: SourcePlace,
    pub lines: IndexSet<Line, FxBuildHasher>,
    pub blocks: IndexSet<BlockText, FxBuildHasher>,
    /// The function as it came, and after each pass that ran.
    pub steps: Vec<PassSnapshot>,
    /// Just before allocation.
    pub pressure: Option<PressureProfile>,
    pub spills: u64,
    pub reloads: u64,
    /// The finished code, in its order.
    pub bundles: Vec<Bundle>,
    pub loops: Vec<LoopOutline>,
}

/// One operation. After allocation, `%7 in r3` stands for a register that is known to hold that value.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Line {
    pub text: String,
    pub at: SourcePlace,
    pub joins_bundle: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct BlockText {
    pub number: u32,
    /// Indices into [`History::lines`].
    pub lines: Vec<usize>,
    pub successors: Vec<u32>,
}

#[derive(Clone, Debug)]
pub struct PassSnapshot {
    pub pass: &'static str,
    pub stage: &'static str,
    pub has_registers: bool,
    /// Indices into [`History::blocks`], or `None` if the pass changed nothing.
    pub blocks: Option<Vec<usize>>,
    /// Values, each with one that the pass made of it or put in its place, in the order in which it did so.
    pub heirs: Vec<(u32, u32)>,
}

/// Writes the history of one function.
#[derive(Default)]
pub(crate) struct HistoryRecorder {
    history: History,
    /// As of the last step: the blocks, and the line of each operation.
    blocks: Vec<usize>,
    lines: SecondaryMap<Op, usize>,
    /// The last function that had virtual registers, until they are allocated.
    unallocated: Option<Function>,
    held: SecondaryMap<Op, Held>,
}

/// For each operand of an operation, results first, the register that it was given and the value that it had.
type Held = SmallVec<[Option<(Reg, Value)>; 4]>;

impl HistoryRecorder {
    pub fn start(function: &mut Function, context: &Context) -> HistoryRecorder {
        let mut recorder = HistoryRecorder::default();
        function.notes = Some(Box::default());
        recorder.record("input", function, context);
        recorder
    }

    pub fn record(&mut self, pass: &'static str, function: &mut Function, context: &Context) {
        let heirs = take_heirs(function).into_iter().map(|(old, new)| (old.as_u32(), new.as_u32())).collect();
        if function.stage == Stage::Virtual {
            self.unallocated = Some(function.clone());
        } else if let Some(before) = self.unallocated.take() {
            self.history.pressure = Some(PressureProfile::of(&before, context.isa, self.history.steps.len() - 1));
            self.find_held_values(&before, function);
            (self.history.spills, self.history.reloads) = (context.statistics.spills, context.statistics.reloads);
        }
        let mut texts = print_lasting_operations(&self.to_show(function), context.symbols, context.isa).into_iter();
        let blocks: Vec<_> = function.layout.iter().map(|&block| self.store(function, block, &mut texts)).collect();
        let is_changed = std::mem::replace(&mut self.blocks, blocks) != self.blocks;
        let (stage, has_registers) = (stage_name(function.stage), function.stage >= Stage::Allocated);
        let blocks = is_changed.then(|| self.blocks.clone());
        self.history.steps.push(PassSnapshot { pass, stage, has_registers, blocks, heirs });
    }

    pub fn finish(self, function: &mut Function, context: &Context) -> History {
        let (notes, loops) = (function.notes.take().unwrap_or_default(), Loops::of_any_layout(function));
        History {
            name: context.symbols.name(function.symbol).to_owned(),
            files: function.files.clone(),
            at: place(function.line),
            bundles: schedule::bundles(function, context.isa, &notes, &loops, &self.lines),
            loops: schedule::outlines(function, &loops),
            ..self.history
        }
    }

    fn store(&mut self, function: &Function, block: Block, texts: &mut impl Iterator<Item = String>) -> usize {
        let store_line = |(&op, text): (&Op, String)| {
            let line = Line { text, at: place(function[op].line), joins_bundle: function[op].joins_bundle };
            self.lines[op] = self.history.lines.insert_full(line).0;
            self.lines[op]
        };
        let lines = function[block].ops.iter().zip(texts).map(store_line).collect();
        let successors = function[block].successors.iter().map(|successor| successor.as_u32()).collect();
        self.history.blocks.insert_full(BlockText { number: block.as_u32(), lines, successors }).0
    }

    /// The allocator rewrites operands in place.
    fn find_held_values(&mut self, before: &Function, after: &Function) {
        for op in before.all_ops() {
            let old = before.results(op).iter().chain(before.sources(op));
            let pairs = old.zip(after.results(op).iter().chain(after.sources(op)));
            let held =
                pairs.map(|(old, &new)| if let Operand::Reg(reg) = new { Some((reg, old.value()?)) } else { None });
            self.held[op] = held.collect();
        }
    }

    /// A copy without the attributes that the page shows in other ways, and with each register's value.
    fn to_show(&self, function: &Function) -> Function {
        let mut shown = function.clone();
        shown.planned_cycles.clear();
        shown.for_each_op(|shown, _, op| {
            shown[op].line = Location::UNKNOWN;
            let (results, sources) = shown.operands_mut(op);
            for (operand, held) in results.iter_mut().chain(sources).zip(&self.held[op]) {
                if let Some((reg, value)) = held.filter(|&(reg, _)| *operand == Operand::Reg(reg)) {
                    *operand = Operand::Pinned(value, reg);
                }
            }
        });
        shown
    }
}

/// Legalisation replaces a value with a view of its container or of its halves. The view is in no block, so they inherit.
fn take_heirs(function: &mut Function) -> Vec<(Value, Value)> {
    let mut heirs = function.notes.as_mut().map(|notes| std::mem::take(&mut notes.heirs)).unwrap_or_default();
    let mut seen = EntitySet::new();
    seen.extend(function.all_ops());
    let mut next = 0;
    while let Some(&(_, heir)) = heirs.get(next) {
        next += 1;
        let is_view = |&op: &Op| matches!(function[op].opcode, Opcode::Compute(Operator::Truncate | Operator::Compose));
        if let Some(view) = function.definition(heir).filter(is_view).filter(|&op| seen.insert(op)) {
            function.resolve_sources(view);
            heirs.extend(function.source_values(view).map(|part| (heir, part)));
        }
    }
    heirs
}

fn place(location: Location) -> SourcePlace {
    Some((location.file()?, location.number()))
}
