//! The schedule checker. It shares no code with the dependence graph or the scheduler.
//!
//! [`order`] runs each block symbolically in its old and its new order, and compares what every operation sees.
//! [`motion`] follows each operation that changes blocks back over all that it passes.
//! [`timing`] plays the bundles on a model of the pipeline, along every edge until nothing changes.

use crate::Target;
use crate::analysis::schedule::{CodeMotion, Issue, Schedule};
use crate::analysis::sparse::Safety;
use crate::ir::{Block, Function, Op, Opcode, Operand, Value};
use crate::machine::Behaviour;
use cranelift_entity::{EntitySet, SecondaryMap};
use fascine_isa::{CellSet, Effect, Input, Instruction, Isa};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

type Verdict = Result<(), String>;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Holder {
    Cell(usize),
    Value(Value),
}

fn storage(isa: &Isa, operand: &Operand) -> Vec<Holder> {
    match *operand {
        Operand::Reg(reg) => isa.registers[reg].cells.iter().map(Holder::Cell).collect(),
        other => other.value().map(Holder::Value).into_iter().collect(),
    }
}

/// For each part of an operand, the operation that last wrote it.
type Writers = Vec<Option<Op>>;

/// A symbolic run of a block. A register's contents are the operation that last wrote it.
#[derive(Default, PartialEq)]
struct SymbolicBlock {
    /// For each operation, the barrier before it and the contents of each source.
    seen: FxHashMap<Op, (Option<Op>, Vec<Writers>)>,
    contents: FxHashMap<Holder, Op>,
}

impl SymbolicBlock {
    fn of(function: &Function, target: &Target, ops: impl Iterator<Item = Op>) -> SymbolicBlock {
        let (isa, mut run, mut barrier) = (target.isa(), SymbolicBlock::default(), None);
        for op in ops {
            let read = |source| storage(isa, source).iter().map(|part| run.contents.get(part).copied()).collect();
            run.seen.insert(op, (barrier, function.sources(op).iter().map(read).collect()));
            run.contents
                .extend(function.results(op).iter().flat_map(|result| storage(isa, result)).map(|part| (part, op)));
            if let Opcode::Machine(row) = function[op].opcode {
                run.contents.extend(isa[row].clobbers.iter().map(|cell| (Holder::Cell(cell), op)));
            }
            barrier = if target.behaviour(function, op) == Behaviour::Barrier { Some(op) } else { barrier };
        }
        run
    }
}

/// Checks that each block, run one operation at a time in its new order, does what it did before.
pub(crate) fn order(function: &Function, target: &Target, schedule: &Schedule) -> Verdict {
    function.layout.iter().try_for_each(|&block| block_order(function, target, block, &schedule[block]))
}

pub(crate) fn block_order(function: &Function, target: &Target, block: Block, new: &[Issue]) -> Verdict {
    let old = &function[block].ops;
    let before = SymbolicBlock::of(function, target, old.iter().copied());
    let after = SymbolicBlock::of(function, target, new.iter().map(|issue| issue.op));
    if let Some(position) = old.iter().position(|op| before.seen.get(op) != after.seen.get(op)) {
        return Err(format!("operation {position} of {block} is lost, passes a barrier or reads other values"));
    }
    if old.len() != new.len() || before != after {
        return Err(format!("{block} ends with other values"));
    }
    let positions: FxHashMap<Op, usize> = old.iter().enumerate().map(|(position, &op)| (op, position)).collect();
    let mut placed = BTreeMap::new();
    for op in new.iter().map(|issue| issue.op).filter(|&op| touches_memory(function, target, op)) {
        let mut overtakers = placed.range(positions[&op]..).map(|(_, &other)| other);
        if overtakers.any(|other| !commute(function, target, &before, [op, other])) {
            return Err(format!(
                "operation {} of {block} is passed by an access that it conflicts with",
                positions[&op]
            ));
        }
        placed.insert(positions[&op], op);
    }
    Ok(())
}

/// Checks that what moves up to another block is harmless on every path, and passes nothing that it depends on. The
/// verifier sees to its operands.
pub(crate) fn motion(function: &Function, target: &Target, safety: Safety, motion: &CodeMotion) -> Verdict {
    for &home in &function.layout {
        for (position, &op) in function[home].ops.iter().enumerate() {
            let Some(destination) = motion[op] else { continue };
            let fault = |what| Err(format!("operation {position} of {home} moves to {destination}, but {what}"));
            let (mut block, mut passed) = (home, function[home].ops[..position].to_vec());
            while function[block].predecessors[..] != [destination] {
                let [above] = function[block].predecessors[..] else { return fault("there is another way to it") };
                passed.extend(function[above].ops.iter().rev().skip(1));
                block = above;
            }
            let Opcode::Machine(row) = function[op].opcode else { return fault("it is no instruction") };
            let is_load = target.facts(row).behaviour == Behaviour::Load && !function[op].access.is_ordered();
            let can_fault = target.isa()[row].dismissible_form.is_none()
                && target.facts(row).memory.is_some_and(|memory| memory.can_fault)
                && !function.sources(op).contains(&Operand::Frame)
                && !safety.cannot_trap(function, target, op);
            if target.facts(row).behaviour != Behaviour::Pure && (!is_load || can_fault) {
                return fault("it can trap or has an effect");
            }
            let conflicts = |&other: &Op| match target.behaviour(function, other) {
                Behaviour::Store if is_load => !are_apart(function, target, [other, op]),
                behaviour => behaviour == Behaviour::Barrier,
            };
            if passed.iter().any(conflicts) {
                return fault("it passes a barrier or a store that it may read");
            }
        }
    }
    Ok(())
}

/// Whether two accesses commute, if their registers do not change between them: in SSA form, or within a packet.
pub(super) fn are_apart(function: &Function, target: &Target, pair: [Op; 2]) -> bool {
    let seen = pair.into_iter().flat_map(|op| SymbolicBlock::of(function, target, [op].into_iter()).seen);
    commute(function, target, &SymbolicBlock { seen: seen.collect(), ..SymbolicBlock::default() }, pair)
}

fn touches_memory(function: &Function, target: &Target, op: Op) -> bool {
    matches!(target.behaviour(function, op), Behaviour::Load | Behaviour::Store)
        || function.results(op).contains(&Operand::Reg(target.isa().abi.stack_pointer))
}

fn commute(function: &Function, target: &Target, run: &SymbolicBlock, pair: [Op; 2]) -> bool {
    let memory = |op: Op| if let Opcode::Machine(row) = function[op].opcode { target.facts(row).memory } else { None };
    let [Some(first), Some(second)] = pair.map(memory) else { return false };
    let [a, b] = pair.map(|op| function[op].access);
    if a.keeps_order_with(b) {
        return false;
    }
    if a.private != b.private || pair.iter().all(|&op| target.behaviour(function, op) == Behaviour::Load) {
        return true;
    }
    if !a.region.may_reach(b.region, target.behaviour(function, pair[0]) == Behaviour::Store) {
        return true;
    }
    let (Some([base, offset]), Some([other_base, other_offset])) = (first.base_and_offset, second.base_and_offset)
    else {
        return false;
    };
    let apart = |a: i64, b: i64| a + i64::from(first.bytes) <= b || b + i64::from(second.bytes) <= a;
    let [sources, other_sources] = pair.map(|op| function.sources(op));
    match (sources[offset], other_sources[other_offset]) {
        (Operand::Slot(slot, a), Operand::Slot(other, b)) => slot != other || apart(a.into(), b.into()),
        (Operand::Imm(a), Operand::Imm(b)) => {
            sources[base] == other_sources[other_base]
                && run.seen[&pair[0]].1[base] == run.seen[&pair[1]].1[other_base]
                && apart(a, b)
        }
        _ => false,
    }
}

const DIVIDER: usize = CellSet::CAPACITY;

/// For each cell and for the divider: the cycles until an ordinary input can read it, and until an accumulator can.
#[derive(Clone, PartialEq)]
struct Waits([[u32; 2]; DIVIDER + 1]);

impl Waits {
    const NONE: Waits = Waits([[0; 2]; DIVIDER + 1]);

    fn after(mut self, cycles: u32) -> Waits {
        self.0.as_flattened_mut().iter_mut().for_each(|wait| *wait = wait.saturating_sub(cycles));
        self
    }
}

/// Checks that each bundle is legal, and on a core without interlocks that none comes too early on any path.
pub(crate) fn timing(function: &Function, target: &Target, schedule: &Schedule) -> Verdict {
    let isa = target.isa();
    for &block in &function.layout {
        if !schedule[block].is_sorted_by_key(|issue| issue.cycle) {
            return Err(format!("the cycles of {block} are out of order"));
        }
        for bundle in schedule[block].chunk_by(|a, b| a.cycle == b.cycle) {
            check_bundle(function, target, bundle)
                .map_err(|fault| format!("cycle {} of {block} {fault}", bundle[0].cycle))?;
        }
    }
    let mut at_start: SecondaryMap<Block, Waits> = SecondaryMap::with_default(Waits::NONE);
    let mut pending: Vec<Block> = function.layout.iter().rev().copied().filter(|_| !isa.pipeline.interlocks).collect();
    let mut is_pending = EntitySet::new();
    is_pending.extend(pending.iter().copied());
    while let Some(block) = pending.pop() {
        is_pending.remove(block);
        let at_end = play(function, isa, &schedule[block], at_start[block].clone())
            .map_err(|fault| format!("{block}: {fault}"))?;
        for (index, &successor) in function[block].successors.iter().enumerate() {
            let falls = match function[function.terminator(block)].opcode {
                Opcode::Machine(row) => matches!(isa[row].effect, Effect::Branch(_)) && index == 1,
                _ => true,
            };
            let mut merged = at_end.clone().after(if falls { 0 } else { isa.pipeline.taken_branch });
            let pairs = merged.0.as_flattened_mut().iter_mut().zip(at_start[successor].0.as_flattened());
            pairs.for_each(|(wait, &known)| *wait = known.max(*wait));
            if std::mem::replace(&mut at_start[successor], merged) != at_start[successor]
                && is_pending.insert(successor)
            {
                pending.push(successor);
            }
        }
    }
    Ok(())
}

fn instructions<'a>(
    function: &'a Function,
    isa: &'a Isa,
    bundle: &'a [Issue],
) -> impl Iterator<Item = (Op, &'a Instruction)> {
    bundle.iter().filter_map(|issue| {
        if let Opcode::Machine(row) = function[issue.op].opcode { Some((issue.op, &isa[row])) } else { None }
    })
}

fn cells_of(isa: &Isa, operands: &[Operand]) -> CellSet {
    operands
        .iter()
        .filter_map(|operand| if let &Operand::Reg(reg) = operand { Some(isa.registers[reg].cells) } else { None })
        .collect()
}

/// The sticky flag that a row can only set, so that it need not wait for others of its kind.
fn raised(isa: &Isa, row: &Instruction) -> CellSet {
    if row.raises_flag() { isa.abi.status } else { CellSet::EMPTY }
}

/// A bundle must fit the machine, and mean the same whether its operations run together or in turn.
fn check_bundle(function: &Function, target: &Target, bundle: &[Issue]) -> Result<(), &'static str> {
    let isa = target.isa();
    let all: Vec<_> = instructions(function, isa, bundle).collect();
    let words: u32 = all.iter().map(|&(op, row)| crate::machine::words(row, function.sources(op))).sum();
    if all.len() > 1 && words > isa.pipeline.issue_width {
        return Err("has too many words");
    }
    if isa
        .pipeline
        .units
        .iter()
        .any(|(unit, info)| all.iter().filter(|(_, row)| row.unit == unit).count() > info.count as usize)
        || all.iter().filter(|(_, row)| row.holds_divider).count() > 1
    {
        return Err("needs more units than there are");
    }
    let (run, mut written) = (SymbolicBlock::of(function, target, all.iter().map(|&(op, _)| op)), CellSet::EMPTY);
    let mut only_raised = CellSet::EMPTY;
    for (position, &(op, row)) in all.iter().enumerate() {
        let sources = function.sources(op);
        let direct_results = cells_of(isa, &function.results(op)[..row.outputs.len()]) | row.clobbers;
        let (named, flag) = (cells_of(isa, &sources[..sources.len().min(row.inputs.len())]), raised(isa, row));
        if (written - (only_raised & flag)).overlaps(named | direct_results) {
            return Err("reads or writes a register that it has written");
        }
        written |= direct_results;
        only_raised |= flag;
        let mut later = all[position + 1..].iter().map(|&(other, _)| other);
        let conflicts = |other| {
            // The modulo schedule's own checker has seen to the accesses that it put in one cycle.
            touches_memory(function, target, other)
                && function.planned_cycles[op].is_none_or(|cycle| function.planned_cycles[other] != Some(cycle))
                && function.results(other).first() != Some(&Operand::Reg(isa.abi.stack_pointer))
                && !commute(function, target, &run, [op, other])
        };
        match target.behaviour(function, op) {
            Behaviour::Barrier if later.len() > 0 => return Err("goes on after a barrier"),
            Behaviour::Store if later.any(conflicts) => return Err("touches memory that it has written"),
            _ => {}
        }
    }
    Ok(())
}

/// Gives the waits in the cycle after the block's last.
fn play(function: &Function, isa: &Isa, issues: &[Issue], mut waits: Waits) -> Result<Waits, String> {
    let mut now = 0;
    for bundle in issues.chunk_by(|a, b| a.cycle == b.cycle) {
        waits = waits.after(bundle[0].cycle - now);
        now = bundle[0].cycle;
        let before = waits.clone();
        for (op, row) in instructions(function, isa, bundle) {
            let inputs =
                row.inputs.iter().zip(function.sources(op)).enumerate().filter(|&(index, _)| !row.is_old_value(index));
            let mut reads = inputs.flat_map(|(_, (input, source))| {
                (cells_of(isa, &[*source]) - raised(isa, row))
                    .iter()
                    .map(|cell| before.0[cell][usize::from(matches!(*input, Input::Accumulator(_)))])
            });
            let written = cells_of(isa, &function.results(op)[..row.outputs.len()]) | row.clobbers;
            if reads.any(|wait| wait > 0)
                || (written - raised(isa, row)).iter().any(|cell| before.0[cell][0] >= row.latency)
                || (row.holds_divider && before.0[DIVIDER][0] > 0)
            {
                return Err(format!("`{}` in cycle {now} comes too early", row.name));
            }
            for cell in written.iter().chain(row.holds_divider.then_some(DIVIDER)) {
                let latency = row.latency.max(waits.0[cell][0]);
                waits.0[cell] = [latency, if row.accumulates() { 1 } else { latency }];
            }
            if row.steps_address() {
                cells_of(isa, &function.sources(op)[..1]).iter().for_each(|cell| waits.0[cell] = [1, 1]);
            }
            if matches!(row.effect, Effect::Call | Effect::Return)
                && waits.clone().after(1 + isa.pipeline.taken_branch) != Waits::NONE
            {
                return Err(format!("`{}` in cycle {now} leaves a result unfinished", row.name));
            }
            if row.effect == Effect::Call {
                waits = Waits::NONE;
            }
        }
    }
    let ends_in_instruction = issues.last().is_some_and(|issue| !function[issue.op].opcode.is_silent_end());
    Ok(waits.after(ends_in_instruction.into()))
}
