//! The `simd` pass: packed operations, and wide loads and stores, from loops and from neighbouring operations.
//!
//! Needs lowered code with alias facts. A loop's body is repeated on paper and then treated like any straight code, as in
//! Larsen and Amarasinghe, "Exploiting Superword Level Parallelism with Multimedia Instruction Sets" (2000). The pass
//! knows no instruction by name: it matches the trees of a row's lanes, as in Chen et al., "VeGen" (2021).
//!
//! ```text
//! sum += a[i] * b[i]      =>      sum = dmac.h2 sum, load32(a + 2i), load32(b + 2i)
//! ```
//!
//! Guarantees that no byte is touched that the original did not touch, and changes only what gets cheaper. Where the
//! machine needs it, a wide access is known to be aligned, or stands behind a [test](alignment).

mod alignment;
mod graph;
mod iterations;
mod matcher;
mod memory;
mod plan;
mod range;
mod run;
mod search;
mod selection;

use crate::Target;
use crate::analysis::count_uses;
use crate::edit::loops::{may_grow, transform_chosen};
use crate::edit::{Context, Technique, TechniqueCounts, remove_dead_code};
use crate::ir::{Block, Constant, Function, Op, Opcode, PassResult, Value};
use crate::machine::PackedRows;
use alignment::Promise;
use cranelift_entity::SecondaryMap;
use fascine_isa::Operator;
use graph::ValueGraph;
use iterations::{CONTROL_OPERATIONS, Grouping};
use run::{StraightCode, is_plain};
use smallvec::SmallVec;

/// The most operations in a graph before the search, which keeps the pass linear.
const MOST_OPERATIONS: usize = 320;
/// Straight code changes only if it saves this many cycles of its busiest resource.
const LEAST_SAVING: f32 = 0.25;
/// How many earlier accesses are looked at for a neighbour, before a run is worth a graph.
const NEIGHBOUR_WINDOW: usize = 8;

pub(crate) fn pack(function: &mut Function, context: &mut Context) -> PassResult {
    let target = context.target;
    let Some(rows) = target.packed_rows() else { return Ok(()) };
    let mut groups: SecondaryMap<Block, (u8, Vec<Promise>)> = SecondaryMap::new();
    // Until its body is repeated, a prepared loop computes the wrong values. No later loop can see that, since they all
    // leave it through φ-functions.
    transform_chosen(function, context, may_be_grouped, |function, induction, around| {
        let Some(grouping) = Grouping::choose(function, rows, &induction, &around) else {
            return false;
        };
        grouping.prepare(function, target, &induction, around.techniques);
        groups[induction.header] = (grouping.copies, grouping.promises);
        true
    })?;
    let uses = count_uses(function);
    let mut changed = false;
    for block in function.layout.clone() {
        let mut packer =
            BlockPacker { function, target, rows, uses: &uses, techniques: &mut context.statistics.techniques };
        changed |= packer.block(block, std::mem::take(&mut groups[block]));
    }
    if changed { remove_dead_code(function, context) } else { Ok(()) }
}

fn is_whole_loop(function: &Function, block: Block) -> bool {
    function[block].predecessors.len() == 2 && function[block].predecessors.contains(&block)
}

fn may_be_grouped(function: &Function, blocks: &[Block]) -> bool {
    may_grow(function, blocks)
        && matches!(*blocks, [block] if !function[block].hints.no_simd && iterations::body(function, block, 1).is_some())
}

struct BlockPacker<'a> {
    function: &'a mut Function,
    target: &'a Target,
    rows: &'a PackedRows,
    /// From before any block was rewritten. A new run reads nothing from outside that the old one did not.
    uses: &'a SecondaryMap<Value, u32>,
    techniques: &'a mut TechniqueCounts,
}

impl BlockPacker<'_> {
    /// Rewrites the runs of a block, and says whether any changed. `copies` is 0 unless it has a [`Grouping`].
    fn block(&mut self, block: Block, (copies, promises): (u8, Vec<Promise>)) -> bool {
        let function = &*self.function;
        let is_loop = is_whole_loop(function, block);
        if copies > 0 {
            let body = iterations::body(function, block, CONTROL_OPERATIONS).expect("a grouped loop is a run");
            return self.loop_body(block, body.to_vec(), copies, promises);
        }
        match is_loop.then(|| iterations::body(function, block, 1)).flatten() {
            _ if function[block].hints.no_simd || !may_gain(function, &function[block].ops) => false,
            Some(body) => self.loop_body(block, body.to_vec(), 1, Vec::new()),
            None => self.straight_code(block),
        }
    }

    fn loop_body(&mut self, block: Block, body: Vec<Op>, copies: u8, promises: Vec<Promise>) -> bool {
        let carried = Some(iterations::carried(self.function, block));
        let run = StraightCode { promises, ..StraightCode::new(self.function, &body, self.uses, carried) };
        let start = self.function.phis(block).len();
        let ops = self.rewritten(&run, copies);
        ops.map(|ops| self.function[block].ops.splice(start..start + body.len(), ops)).is_some()
    }

    fn straight_code(&mut self, block: Block) -> bool {
        let (old, mut new, mut changed) = (self.function[block].ops.clone(), Vec::new(), false);
        let mut rest = &old[..];
        while !rest.is_empty() {
            let length = rest.iter().take(MOST_OPERATIONS).take_while(|&&op| is_plain(self.function, op)).count();
            let ops;
            (ops, rest) = rest.split_at(length.max(1));
            let run = may_gain(self.function, ops).then(|| StraightCode::new(self.function, ops, self.uses, None));
            let packed = run.and_then(|run| self.rewritten(&run, 1));
            changed |= packed.is_some();
            new.extend(packed.as_deref().unwrap_or(ops));
        }
        self.function[block].ops = new;
        changed
    }

    /// The operations for `copies` of a run; for one copy, only if they are cheaper.
    fn rewritten(&mut self, run: &StraightCode, copies: u8) -> Option<Vec<Op>> {
        let mut graph = ValueGraph::new(self.target.isa(), self.rows);
        let original = run.read(self.function, self.target, &mut graph, copies);
        let plan = original.improved(&mut graph);
        if copies == 1 && original.cycles(&graph) - plan.cycles(&graph) < LEAST_SAVING {
            return None;
        }
        self.techniques.count(match (copies, &run.carried) {
            (1, None) => Technique::PackedStraightCode,
            (1, Some(_)) => Technique::PackedIteration,
            _ => Technique::GroupedIterations,
        });
        Some(run.write(self.function, &graph, &plan))
    }
}

/// A quick look for what a plan needs to gain anything: several narrow loads that are multiplied or compared, or two
/// stores side by side.
fn may_gain(function: &Function, ops: &[Op]) -> bool {
    let (mut narrow_loads, mut terms) = (0, 0);
    let mut stored: SmallVec<[(Option<Value>, i64); NEIGHBOUR_WINDOW]> = SmallVec::new();
    for &op in ops {
        match function[op].opcode {
            Opcode::Load => narrow_loads += u32::from(function[op].access.narrow > 0),
            Opcode::Compute(Operator::Mul | Operator::Abs) => terms += 1,
            Opcode::Store if is_plain(function, op) => {
                let (base, offset) = base_and_offset(function, function.source(op, 0));
                if stored.iter().any(|&(other, at)| other == base && matches!((offset - at).abs(), 1 | 2 | 4)) {
                    return true;
                }
                stored.truncate(NEIGHBOUR_WINDOW - 1);
                stored.insert(0, (base, offset));
            }
            _ => {}
        }
    }
    narrow_loads >= 2 && terms >= 2
}

/// An address as a value plus a number. All constant addresses count as having one base.
fn base_and_offset(function: &Function, address: Value) -> (Option<Value>, i64) {
    if let Some(Constant::Symbol(_, offset) | Constant::Slot(_, offset)) = function.as_constant(address) {
        return (None, offset.into());
    }
    let sum = function.definition(address).filter(|&op| function[op].opcode == Opcode::Compute(Operator::Add));
    let parts = sum.and_then(|op| Some((function.source(op, 0), function.as_number(function.source(op, 1))? as i32)));
    parts.map_or((Some(address), 0), |(base, offset)| (Some(base), offset.into()))
}
