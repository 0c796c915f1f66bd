//! Hands the counters of loops to the core's loop registers.
//!
//! Needs a framed function, in which calls, spills and edge moves are all in sight. A loop qualifies if nothing but its
//! closing branch uses the counter. Any other simply keeps its branch.

use crate::Target;
use crate::analysis::{Dominators, LiveCells, Loop, Loops, has_cycle, register_cells};
use crate::edit::{Context, Technique, bypass_empty_blocks, preheader};
use crate::ir::{Block, Function, Op, Opcode, Operand, PassResult};
use cranelift_entity::SecondaryMap;
use fascine_isa::{Expr, Input};

pub(crate) fn hand_to_hardware(function: &mut Function, context: &mut Context) -> PassResult {
    let target = context.target;
    let set_ups = &target.loop_rows().set_ups;
    // The levels are dealt out for the whole function at once.
    let has_hardware_loop = |&block: &Block| matches!(function[function.terminator(block)].opcode, Opcode::LoopEnd(_));
    if set_ups.is_empty() || !has_cycle(function) || function.layout.iter().any(has_hardware_loop) {
        return Ok(());
    }
    bypass_empty_blocks(function, target);
    let loops = Loops::of(function, &Dominators::of(function));
    let live_in = LiveCells::of(function, target.isa());
    let mut levels_within: SecondaryMap<Loop, usize> = SecondaryMap::new();
    let mut chosen = Vec::new();
    for (id, data) in &loops.all {
        let level = levels_within[id];
        let found = set_ups.get(level).and_then(|_| Candidate::of(function, target, &loops, id, &live_in));
        if let Some(parent) = data.parent {
            levels_within[parent] = levels_within[parent].max(level + usize::from(found.is_some()));
        }
        chosen.extend(found.map(|candidate| (candidate, level)));
    }
    for (candidate, level) in chosen {
        let technique =
            if candidate.counter.is_some() { Technique::CountedByHardware } else { Technique::FreeBackEdge };
        context.statistics.techniques.count(technique);
        candidate.convert(function, target, level);
    }
    function.order_blocks();
    Ok(())
}

/// Larger loops gain next to nothing, and scanning them at each depth of a nest would not be linear.
const MOST_OPERATIONS: usize = 4000;

struct Candidate {
    header: Block,
    latch: Block,
    /// Without one, the loop is a pipelined kernel that leaves by its own branches, and only wants a free back edge.
    counter: Option<Operand>,
}

impl Candidate {
    fn of(function: &Function, target: &Target, loops: &Loops, id: Loop, live_in: &LiveCells) -> Option<Candidate> {
        let (isa, header, blocks) = (target.isa(), loops.all[id].header, &loops.order[loops.all[id].span.clone()]);
        let &[first, second] = &function[header].predecessors[..] else { return None };
        let (entry, latch) = if loops.contains(id, first) { (second, first) } else { (first, second) };
        blocks.iter().try_fold(MOST_OPERATIONS, |left, &block| left.checked_sub(function[block].ops.len()))?;
        let ops = || blocks.iter().flat_map(|&block| &function[block].ops).copied();
        let branch = function.terminator(latch);
        let Opcode::Machine(row) = function[branch].opcode else { return None };
        if target.has_rigid_edges(function, entry) || ops().any(|op| target.is_call(function, op)) {
            return None;
        }
        let counts = Some(row) == target.loop_rows().count_down && function[latch].successors[0] == header;
        let counter = counts.then(|| function.sources(branch)[0]).filter(|&counter| {
            let counter = register_cells(isa, &[counter]);
            let names = |op| {
                (register_cells(isa, function.sources(op)) | register_cells(isa, function.results(op)))
                    .overlaps(counter)
            };
            let mut exits = blocks.iter().flat_map(|&block| &function[block].successors);
            !ops().any(|op| op != branch && names(op))
                && !exits.any(|&to| !loops.contains(id, to) && live_in[to].overlaps(counter))
        });
        let is_kernel =
            function.is_planned(latch) && target.facts(row).inverse.is_some() && !isa.traits.loop_end_excludes_branch;
        (counter.is_some() || is_kernel).then_some(Candidate { header, latch, counter })
    }

    fn convert(&self, function: &mut Function, target: &Target, level: usize) {
        let entry = preheader(function, self.header, self.latch);
        let (count, end) = match self.counter {
            Some(counter) => (take_move_into(function, target, entry, counter, level).unwrap_or(counter), self.latch),
            // Any count will do, since running out leads back to the header as well.
            None => (Operand::Reg(target.isa().abi.stack_pointer), self.free_back_edge(function, target)),
        };
        let rows = target.loop_rows();
        let row = if let Operand::Imm(_) = count { rows.immediate_set_ups[level] } else { rows.set_ups[level] };
        let set_up = function.new_op(Opcode::Machine(row), &[], &[count]);
        let before_jump = function[entry].ops.len() - 1;
        function[entry].ops.insert(before_jump, set_up);
        function.rewrite(function.terminator(end), Opcode::LoopEnd(level as u8), &[], &[]);
    }

    /// Makes the latch branch only to leave, and gives the block that it falls into otherwise.
    fn free_back_edge(&self, function: &mut Function, target: &Target) -> Block {
        let branch = function.terminator(self.latch);
        if let (Opcode::Machine(row), true) =
            (function[branch].opcode, function[self.latch].successors[0] == self.header)
        {
            function[branch].opcode = Opcode::Machine(target.facts(row).inverse.expect("the candidate has one"));
            function.swap_successors(self.latch);
        }
        let end = function.split_edge(self.latch, self.header);
        function[end].successors.push(self.header);
        end
    }
}

/// Removes the move that only fills a counter, and gives its source, if that is unchanged at the end of the block.
fn take_move_into(
    function: &mut Function,
    target: &Target,
    block: Block,
    counter: Operand,
    level: usize,
) -> Option<Operand> {
    let (isa, ops) = (target.isa(), &function[block].ops);
    let names =
        |operands: &[Operand], register| register_cells(isa, operands).overlaps(register_cells(isa, &[register]));
    let position =
        ops.iter().rposition(|&op| names(function.sources(op), counter) || names(function.results(op), counter))?;
    let Opcode::Machine(row) = function[ops[position]].opcode else { return None };
    let (&[result], &[source]) = (function.results(ops[position]), function.sources(ops[position])) else {
        return None;
    };
    let spoils = |&op: &Op| names(function.results(op), source) || target.is_call(function, op);
    let field = target.loop_rows().immediate_set_ups.get(level).map(|&set_up| isa[set_up].inputs[0]);
    let is_suited = match (source, field) {
        (Operand::Imm(count), Some(Input::Immediate(field))) => field.fits(count),
        _ => matches!(source, Operand::Reg(_)),
    };
    let is_move = result == counter && is_suited && matches!(isa[row].outputs[0].value, Expr::Input(..));
    (is_move && !ops[position + 1..].iter().any(spoils)).then(|| {
        function[block].ops.remove(position);
        source
    })
}
