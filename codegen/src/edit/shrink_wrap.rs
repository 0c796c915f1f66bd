//! Shrink-wrapping, after Chow, "Minimizing Register Usage Penalty at Procedure Calls" (1988): a path that needs no
//! frame does not build one.
//!
//! The prologue goes in the nearest block that dominates all that need the frame and is on no cycle, and an epilogue
//! wherever control leaves what that block dominates. The moves at the entry that put arguments in callee-saved
//! registers would pin the prologue there, so they move down with it.

use crate::Target;
use crate::analysis::{Dominators, Loops};
use crate::ir::{Block, Function, Op, Opcode, Operand};
use cranelift_entity::EntitySet;
use fascine_isa::{CellSet, Effect, Reg};
use fascine_regalloc::CopyKind;

/// Each place that the frame's region is left for takes an epilogue of its own.
const MOST_EXITS: usize = 2;

/// Where a frame is built and taken down.
pub(crate) struct Sites {
    prologue: Block,
    /// The epilogue goes before the terminator of each.
    epilogues: Vec<Block>,
}

impl Sites {
    pub fn whole_function(function: &Function, target: &Target) -> Sites {
        let epilogues = function.layout.iter().copied().filter(|&block| returns(function, target, block)).collect();
        Sites { prologue: function.entry(), epilogues }
    }

    /// Changes the function only if it gives sites.
    pub fn narrowest(function: &mut Function, target: &Target) -> Option<Sites> {
        let entry = function.entry();
        let deferred: Vec<Deferred> =
            function[entry].ops.iter().filter_map(|&op| Deferred::at(function, target, op)).collect();
        let needs_frame =
            |block: Block| function[block].ops.iter().any(|&op| needs_frame(function, target, op, &deferred));
        if function[entry].successors.len() < 2 || needs_frame(entry) {
            return None;
        }
        let dominators = Dominators::of(function);
        let loops = Loops::of(function, &dominators);
        let mut needy = function.layout.iter().copied().filter(|&block| needs_frame(block));
        let mut first = needy.next()?;
        for block in needy.chain([first]) {
            while !dominators.dominates(first, block) || loops.around(first).is_some() {
                first = dominators.parent(first)?;
            }
        }
        let (is_inside, later) = (|block| dominators.dominates(first, block), reachable_from(function, first));
        let leaves =
            |&block: &Block| is_inside(block) && !function[block].successors.iter().all(|&next| is_inside(next));
        let leavers: Vec<Block> = function.layout.iter().copied().filter(leaves).collect();
        let mut exits: Vec<Block> = leavers
            .iter()
            .flat_map(|&block| &function[block].successors)
            .copied()
            .filter(|&next| !is_inside(next))
            .collect();
        exits.sort_unstable();
        exits.dedup();
        let outside: Vec<Block> = function.layout.iter().copied().filter(|&block| !is_inside(block)).collect();
        let can_wait = |moved: &Deferred| {
            outside.iter().all(|&block| moved.can_skip(function, target, block, later.contains(block)))
        };
        let is_rigid = |&block: &Block| target.has_rigid_edges(function, block);
        if first == entry
            || later.contains(first)
            || exits.len() > MOST_EXITS
            || leavers.iter().any(is_rigid)
            || !deferred.iter().all(can_wait)
        {
            return None;
        }
        deferred.iter().for_each(|moved| moved.defer(function, &outside, first));
        let mut sites = Sites::whole_function(function, target);
        sites.prologue = first;
        sites.epilogues.retain(|&block| is_inside(block));
        sites.epilogues.extend(exits.iter().map(|&exit| gather_edges(function, &leavers, exit)));
        function.order_blocks();
        Some(sites)
    }

    /// `epilogue` is given the operation that it goes before.
    pub fn insert(
        &self,
        function: &mut Function,
        prologue: Vec<Op>,
        mut epilogue: impl FnMut(&mut Function, Op) -> Vec<Op>,
    ) {
        let start = usize::from(self.prologue == function.entry());
        function[self.prologue].ops.splice(start..start, prologue);
        for &block in &self.epilogues {
            let (end, ops) = (function[block].ops.len() - 1, epilogue(function, function.terminator(block)));
            function[block].ops.splice(end..end, ops);
        }
    }
}

fn returns(function: &Function, target: &Target, block: Block) -> bool {
    matches!(function[function.terminator(block)].opcode, Opcode::Machine(row) if target.isa()[row].effect == Effect::Return)
}

fn cells(target: &Target, operands: &[Operand]) -> CellSet {
    let registers =
        operands.iter().filter_map(|operand| if let &Operand::Reg(reg) = operand { Some(reg) } else { None });
    registers.map(|reg| target.isa().registers[reg].cells).collect()
}

fn needs_frame(function: &Function, target: &Target, op: Op, deferred: &[Deferred]) -> bool {
    let (isa, sources) = (target.isa(), function.sources(op));
    let in_frame = isa.abi.callee_saved | isa.registers[isa.abi.stack_pointer].cells;
    let arguments: CellSet = deferred.iter().map(|moved| isa.registers[moved.to].cells).collect();
    let writes = cells(target, function.results(op)).overlaps(in_frame) && deferred.iter().all(|moved| moved.op != op);
    writes
        || cells(target, sources).overlaps(in_frame - arguments)
        || sources.contains(&Operand::Frame)
        || target.is_call(function, op)
        || matches!(function[op].opcode, Opcode::StackSave | Opcode::StackRestore)
}

/// The blocks at the end of a path of one edge or more.
fn reachable_from(function: &Function, start: Block) -> EntitySet<Block> {
    let (mut reached, mut pending) = (EntitySet::new(), vec![start]);
    while let Some(block) = pending.pop() {
        pending.extend(function[block].successors.iter().filter(|&&next| reached.insert(next)));
    }
    reached
}

/// Leads the edges from some blocks to `exit` through one new block.
fn gather_edges(function: &mut Function, blocks: &[Block], exit: Block) -> Block {
    let sources: Vec<Block> =
        blocks.iter().copied().filter(|&block| function[block].successors.contains(&exit)).collect();
    let landing = function.split_edge(sources[0], exit);
    for &block in &sources[1..] {
        function.retarget(block, exit, landing);
        function.remove_predecessor(exit, function.predecessor_index(exit, block));
        function.push_predecessor(landing, block);
    }
    landing
}

/// A move, in the entry block, into a callee-saved register.
struct Deferred {
    op: Op,
    to: Reg,
    from: Reg,
}

impl Deferred {
    fn at(function: &Function, target: &Target, op: Op) -> Option<Deferred> {
        let (Opcode::Machine(row), &[Operand::Reg(to)], &[Operand::Reg(from)]) =
            (function[op].opcode, function.results(op), function.sources(op))
        else {
            return None;
        };
        let is_saved = |reg: Reg| target.isa().registers[reg].cells.overlaps(target.isa().abi.callee_saved);
        (target.facts(row).copy == Some(CopyKind::Whole) && is_saved(to) && !is_saved(from)).then_some(Deferred {
            op,
            to,
            from,
        })
    }

    /// Whether a block without a frame can do without the move. One that can follow the epilogue must not read the
    /// result; one that cannot must leave the source alone, and read the result only whole.
    fn can_skip(&self, function: &Function, target: &Target, block: Block, follows_frame: bool) -> bool {
        let [to, from] = [self.to, self.from].map(|reg| target.isa().registers[reg].cells);
        let ops = &function[block].ops;
        ops[ops.iter().position(|&op| op == self.op).map_or(0, |position| position + 1)..].iter().all(|&op| {
            let clobbers = if let Opcode::Machine(row) = function[op].opcode {
                target.isa()[row].clobbers
            } else {
                CellSet::EMPTY
            };
            let mut reads = function.sources(op).iter().filter(|&&source| cells(target, &[source]).overlaps(to));
            let results = cells(target, function.results(op));
            match follows_frame {
                true => reads.next().is_none(),
                false => {
                    !(results | clobbers).overlaps(from)
                        && !results.overlaps(to)
                        && reads.all(|&source| source == Operand::Reg(self.to) && fits_anywhere(function, target, op))
                }
            }
        })
    }

    fn defer(&self, function: &mut Function, outside: &[Block], first: Block) {
        let entry = function.entry();
        function[entry].ops.retain(|&op| op != self.op);
        function[first].ops.insert(0, self.op);
        for op in outside.iter().flat_map(|&block| &function[block].ops).copied().collect::<Vec<_>>() {
            let reads = function.sources_mut(op).iter_mut().filter(|source| **source == Operand::Reg(self.to));
            reads.for_each(|source| *source = Operand::Reg(self.from));
        }
    }
}

/// Whether an operation's sources can be any registers of their widest classes.
fn fits_anywhere(function: &Function, target: &Target, op: Op) -> bool {
    matches!(function[op].opcode, Opcode::Machine(row) if target.isa()[row].guard.is_none())
}
