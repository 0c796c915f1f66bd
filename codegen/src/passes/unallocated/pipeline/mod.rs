//! Software pipelining of innermost loops by modulo scheduling.
//!
//! ```text
//!                                     prologue:  load(0)
//! loop: load(i); add(i); store(i)  =>            load(1)      add(0)
//!                                     kernel:    load(i + 2)  add(i + 1)  store(i)
//!                                     epilogue:               add(n - 1)  store(n - 2)
//!                                                                         store(n - 1)
//! ```
//!
//! Needs virtual registers: Dupont de Dinechin, "Using the SSA-Form in a Code Generator", section 3.3, argues that SSA
//! form has nothing to offer here. A loop qualifies if it is one block, counted or not. `body` reads it, `bounds` states
//! the constraints, `iterative` finds times, `plan` completes them, `check` judges the plan's timing, and only then does
//! `expand` touch the function. Each operation of the kernel keeps its cycle, which bundling honours. Whether the new code
//! does what the old loop did is for [`validate_pipelining`] to judge.

mod body;
mod bounds;
mod check;
mod expand;
mod iterative;
mod plan;
#[cfg(test)]
mod tests;

use crate::Target;
use crate::analysis::schedule::{Clock, DependenceGraph, place};
use crate::analysis::{Dependences, Dominators, Liveness, Loop, Loops, has_cycle};
use crate::edit::loops::may_grow;
use crate::edit::{Context, Technique, TechniqueCounts, preheader};
use crate::ir::{Block, Failure, Function, KernelReport, LoopReport, Op, Opcode, Operand, PassResult, Value};
use crate::machine::Behaviour;
use crate::verify::validate_pipelining;
use body::{BodyNode, LoopBody};
use bounds::{Need, Problem, heights, resource_bound};
use cranelift_entity::EntitySet;
use fascine_isa::{Effect, Instruction, Type};
use iterative::Scheduler;
use plan::{MOST_COPIES, ModuloSchedule, Repeat, Trips};

/// The work for a loop grows faster than its size.
const MOST_OPERATIONS: usize = 256;
/// How many initiation intervals are tried.
const MOST_INTERVALS: usize = 10;
/// How many orders of the operations are tried for each interval and each number of registers for a value.
const VARIANTS: u32 = 6;

/// What it costs to close an iteration.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Closing {
    /// A hardware loop counts.
    Free,
    /// A branch, and the cycles lost after it.
    Branch { lost: u32 },
}

pub(crate) fn pipeline_loops(function: &mut Function, context: &mut Context) -> PassResult {
    if !has_cycle(function) {
        return Ok(());
    }
    let loops = Loops::of(function, &Dominators::of(function));
    let (mut is_outer, mut defined) = (EntitySet::new(), EntitySet::new());
    is_outer.extend(loops.all.values().filter_map(|data| data.parent));
    for data in loops.all.values().filter(|data| data.span.len() == 1) {
        defined.extend(function[data.header].ops.iter().flat_map(|&op| function.result_values(op)));
    }
    let liveness = Liveness::of(function, |value| defined.contains(value));
    let (mut reports, mut chosen, mut graph) = (Vec::new(), Vec::new(), DependenceGraph::default());
    for id in loops.all.keys().filter(|&id| !is_outer.contains(id)) {
        let header = loops.all[id].header;
        let mut report = rough_report(function, context, &loops, id);
        match obstacle(function, context.target, &loops, id) {
            Some(reason) => report.kernel = Err(reason),
            None => chosen.extend(
                decide(function, context, &liveness, header, &mut graph, &mut report)?.map(|found| (header, found)),
            ),
        }
        reports.push((header, report));
    }
    // All entries first, since one loop's exit can be the next one's entry.
    let entries: Vec<Block> = chosen.iter().map(|&(header, _)| preheader(function, header, header)).collect();
    let before = (context.verifies && !chosen.is_empty()).then(|| function.clone());
    for ((header, (body, plan)), &entry) in chosen.into_iter().zip(&entries) {
        count_techniques(function, context.target, header, &body, &plan, &mut context.statistics.techniques);
        let trips = trips(function, header, &body);
        expand::expand(function, context.target, [entry, header], &body, &plan, trips);
    }
    reports.into_iter().for_each(|(header, report)| function[header].report = Some(Box::new(report)));
    if !entries.is_empty() {
        function.order_blocks();
    }
    before.map_or(Ok(()), |before| validate_pipelining(before, function, context.target).map_err(Failure::Internal))
}

fn count_techniques(
    function: &Function,
    target: &Target,
    header: Block,
    body: &LoopBody,
    plan: &ModuloSchedule,
    techniques: &mut TechniqueCounts,
) {
    techniques.count(match plan.repeat {
        Repeat::Counted => Technique::CountedKernel,
        Repeat::Tested => Technique::TestedKernel,
    });
    techniques.count_if(plan.copies > 1, Technique::KernelCopies);
    techniques.count_if(body.nodes.iter().any(|node| node.relaxed.is_some()), Technique::RelaxedOffset);
    techniques.count_if(body.nodes.len() < function[header].ops.len(), Technique::RenamedMove);
    let is_early_load = |(index, node): (usize, &BodyNode)| {
        target.behaviour(function, node.op) == Behaviour::Load && plan.stage(index) < plan.stage(body.exit())
    };
    techniques.count_if(body.nodes.iter().enumerate().any(is_early_load), Technique::LoadAhead);
}

/// For a loop of any shape: the bounds that its header alone sets.
fn rough_report(function: &Function, context: &Context, loops: &Loops, id: Loop) -> LoopReport {
    let (pipeline, ops) = (&context.isa.pipeline, &function[loops.all[id].header].ops);
    let need = |&op: &Op| Some(Need::of(function, pipeline, op, crate::machine::row(function, context.isa, op)?));
    let (res_mii, bound_by) = resource_bound(pipeline, &ops.iter().filter_map(need).collect::<Vec<_>>());
    let line = function.earliest(ops.iter().map(|&op| function[op].line)).number();
    let function = context.symbols.name(function.symbol).to_owned();
    LoopReport { function, line, res_mii, rec_mii: 1, bound_by, kernel: Err("no schedule was found") }
}

fn obstacle(function: &Function, target: &Target, loops: &Loops, id: Loop) -> Option<&'static str> {
    let (header, blocks) = (loops.all[id].header, &loops.order[loops.all[id].span.clone()]);
    let (data, branch) = (&function[header], function.terminator(header));
    let is_fixed = |&op: &Op| match target.behaviour(function, op) {
        Behaviour::Barrier => op != branch,
        Behaviour::Status => false,
        _ => function.results(op).iter().any(|result| !matches!(result, Operand::Value(_))),
    };
    let is_branch =
        crate::machine::row(function, target.isa(), branch).is_some_and(|row| matches!(row.effect, Effect::Branch(_)));
    Some(match () {
        _ if blocks.iter().flat_map(|&block| &function[block].ops).any(|&op| target.is_call(function, op)) => {
            "it makes a call"
        }
        _ if blocks.len() > 1 => "it has branches",
        _ if !is_branch || data.successors[0] == data.successors[1] => "no test closes it",
        _ if data.predecessors.len() > 2 => "it has several entries",
        _ if data.predecessors.iter().any(|&from| target.has_rigid_edges(function, from)) => {
            "a computed jump enters it"
        }
        _ if data.ops.iter().any(is_fixed) => "it reads the clock or moves the stack",
        _ if !may_grow(function, blocks) => "its function has too many loops that run more often",
        _ if data.ops.len() > MOST_OPERATIONS => "it is too long",
        _ if function.is_planned(header) => "it has a schedule already",
        _ => return None,
    })
}

/// Fills in the report, and gives the plan if there is one.
fn decide<'a>(
    function: &Function,
    context: &Context<'a>,
    liveness: &Liveness,
    header: Block,
    graph: &mut DependenceGraph,
    report: &mut LoopReport,
) -> Result<Option<(LoopBody<'a>, ModuloSchedule)>, Failure> {
    let (target, pipeline, ops) = (context.target, &context.isa.pipeline, &function[header].ops);
    let live_out = live_after(function, liveness, header);
    let counter = counter(function, target, header, &live_out);
    if counter.is_none() && !function.results(function.terminator(header)).is_empty() {
        report.kernel = Err("its counter has other uses");
        return Ok(None);
    }
    let has_hardware = !target.loop_rows().set_ups.is_empty();
    let closing = match (has_hardware, counter) {
        (true, Some(_)) => Closing::Free,
        (true, None) => Closing::Branch { lost: 0 },
        (false, _) => Closing::Branch { lost: pipeline.taken_branch },
    };
    let memory = Dependences::of(function, target, header, ops);
    let problem = |renames_moves| {
        Problem::of(
            function,
            target,
            LoopBody::of(function, target, ops, &live_out, counter, renames_moves),
            &memory,
            closing,
        )
    };
    let mut problems = vec![problem(true)];
    if problems[0].body.nodes.len() < ops.len() {
        problems.push(problem(false));
    }
    let overhang: u32 = problems[0].needs.iter().map(|need| need.overhang).sum();
    (report.res_mii, report.rec_mii) = (problems[0].res_mii + overhang, problems[0].rec_mii);
    report.bound_by = problems[0].bound_by(function, pipeline);
    let (index, plan) = match search(function, target, header, &problems) {
        Ok(found) => found,
        Err(reason) => {
            report.kernel = Err(reason);
            return Ok(None);
        }
    };
    if context.isa.traits.stalls_need_no_bundle
        && plain_cycles(function, target, header, closing, graph) <= plan.ii as u32
    {
        report.kernel = Err("overlapping its iterations would gain nothing");
        return Ok(None);
    }
    let body = problems.swap_remove(index).body;
    if context.verifies {
        check::check(function, target, &body, &memory, &plan).map_err(Failure::Internal)?;
    }
    let [ii, copies, stages] = [plan.ii, plan.copies, plan.stages()].map(|figure| figure as u32);
    report.kernel = Ok(KernelReport { cycles: ii * copies, copies, stages });
    Ok(Some((body, plan)))
}

/// The packets and stalls of an iteration alone. The list scheduler has new-value stores and jumps, and no prologue.
fn plain_cycles(
    function: &Function,
    target: &Target,
    header: Block,
    closing: Closing,
    graph: &mut DependenceGraph,
) -> u32 {
    let (ops, mut clock) = (&function[header].ops, Clock::default());
    graph.build(function, target, &ops[..(ops.len() - usize::from(closing == Closing::Free)).max(1)]);
    place(graph, target.isa(), &mut clock, &mut (), &mut Vec::new());
    clock.cycle + clock.stalls
}

/// The lowest interval wins, and then the fewest copies of the kernel. The second problem, if there is one, has kept its
/// moves, which is of use only if that saves all copies.
fn search(
    function: &Function,
    target: &Target,
    header: Block,
    problems: &[Problem],
) -> Result<(usize, ModuloSchedule), &'static str> {
    let hints = function[header].hints;
    if hints.no_pipeline {
        return Err("a hint forbids it");
    }
    let lowest = problems[0].mii().max(hints.interval.unwrap_or(0).min(MOST_OPERATIONS as u32)) as i32;
    // From this interval on, overlapping the iterations gains nothing.
    let within: Vec<_> = problems[0].edges.iter().filter(|edge| edge.distance == 0).copied().collect();
    let length = heights(problems[0].needs.len(), &within, 0).into_iter().flatten().max().unwrap_or(0);
    let highest = lowest.max(length) + 2 + lowest / 8;
    let intervals = std::iter::successors(Some(lowest), |&ii| Some(ii + 1 + (ii - lowest) / 3));
    let mut reason = "no schedule was found";
    for ii in intervals.take_while(|&ii| ii <= highest).take(MOST_INTERVALS) {
        let kept_moves = (problems.len() > 1).then_some((1, 1));
        // Limits beyond what the longest chain could need would only repeat the last attempt.
        let more =
            [2, 3, 4, MOST_COPIES].into_iter().filter(|&names| names == MOST_COPIES || (names - 2) * ii <= length);
        for (index, names) in [(0, 1)].into_iter().chain(kept_moves).chain(more.map(|names| (0, names))) {
            let (problem, mut is_crowded) = (&problems[index], false);
            for plan in plans(function, target, problem, ii, names, trips(function, header, &problem.body)).take(2) {
                if plan.fits_registers(problem, function, target) {
                    return Ok((index, plan));
                }
                is_crowded = true;
            }
            if is_crowded {
                reason = "it would need too many registers";
                break;
            }
        }
    }
    Err(reason)
}

/// The plans that the scheduler's variants find, if no value may take more than `names` registers.
fn plans<'a>(
    function: &'a Function,
    target: &'a Target,
    problem: &'a Problem<'a>,
    ii: i32,
    names: i32,
    trips: Trips,
) -> impl Iterator<Item = ModuloSchedule> {
    let (pipeline, body) = (&target.isa().pipeline, &problem.body);
    let edges = problem.edges_for(names);
    let heights = (ii as u32 >= problem.mii()).then(|| heights(body.nodes.len(), &edges, ii)).flatten();
    let scheduler = Scheduler::new(&problem.needs, if heights.is_some() { &edges } else { &[] }, pipeline, ii);
    let branch = Need::of(function, pipeline, body.nodes[body.exit()].op, body.nodes[body.exit()].row);
    // Delaying these lengthens no lifetime, or only one in a larger bank of registers.
    let wants_delay = move |node: usize| {
        let is_test = function.result_values(body.nodes[node].op).any(|result| function.ty(result) == Type::I1);
        node != body.exit() && (is_test || body.strict_reads(node).all(|(_, read)| read.node == node))
    };
    (0..VARIANTS).filter_map(move |variant| {
        let (mut times, mut table) = scheduler.run(heights.as_ref()?, variant)?;
        scheduler.delay(&mut times, &mut table, wants_delay);
        ModuloSchedule::of(problem, ii, times, &table, &branch, trips).filter(|plan| names > 1 || plan.copies == 1)
    })
}

fn trips(function: &Function, header: Block, body: &LoopBody) -> Trips {
    let hints = function[header].hints;
    let least = hints.least_trips.unwrap_or(1).clamp(1, i32::MAX as u32);
    Trips { least: least.into(), is_exact: body.counter.is_some() && hints.most_trips == Some(least) }
}

/// The values that are live on the edge that leaves a one-block loop, among those that `liveness` knows.
fn live_after(function: &Function, liveness: &Liveness, header: Block) -> Vec<Value> {
    let successors = &function[header].successors;
    let exit = successors[usize::from(successors[0] == header)];
    let is_live = |&value: &Value| {
        let first_mention = function[exit].ops.iter().find_map(|&op| {
            let is_read = function.source_values(op).any(|source| source == value);
            (is_read || function.result_values(op).any(|result| result == value)).then_some(is_read)
        });
        first_mention.unwrap_or_else(|| liveness.is_live_out(value, exit))
    };
    let mut defined: Vec<Value> = function[header].ops.iter().flat_map(|&op| function.result_values(op)).collect();
    defined.sort_unstable();
    defined.dedup();
    defined.into_iter().filter(|&value| liveness.is_live_out(value, header)).filter(is_live).collect()
}

fn counter(function: &Function, target: &Target, header: Block, live_out: &[Value]) -> Option<Value> {
    let (&branch, others) = function[header].ops.split_last()?;
    let counts = function[branch].opcode == Opcode::Machine(target.loop_rows().count_down?);
    let counter =
        function.result_values(branch).next().filter(|_| counts && function[header].successors[0] == header)?;
    let mut named = others.iter().flat_map(|&op| function.source_values(op).chain(function.result_values(op)));
    (!named.any(|value| value == counter) && !live_out.contains(&counter)).then_some(counter)
}

/// The instruction that an operation is, or that a copy may become.
fn row_of<'a>(function: &Function, target: &'a Target, op: Op) -> &'a Instruction {
    let isa = target.isa();
    crate::machine::row(function, isa, op).unwrap_or_else(|| {
        &isa[target.move_row(isa.registers.class_of(function.ty(function.result(op))).expect("types are legal"))]
    })
}

fn can_fault(function: &Function, target: &Target, op: Op) -> bool {
    matches!(function[op].opcode, Opcode::Machine(row) if target.facts(row).memory.is_some_and(|memory| memory.can_fault))
}

fn describe(function: &Function, node: &BodyNode) -> String {
    match function[node.op].line.number() {
        0 => node.row.mnemonic.clone(),
        line => format!("{} (line {line})", node.row.mnemonic),
    }
}
