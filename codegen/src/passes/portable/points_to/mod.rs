//! Points-to analysis of a whole module, whose results go on each access and call as [`Parts`].
//!
//! Needs portable code, and does nothing if any function is further on. The analysis is Andersen's, sensitive to fields
//! but not to flow or context. Past a budget that is linear in the module's size it gives up, and leaves the code as it
//! was. `docs/points-to.md` lists what it assumes.

mod arguments;
mod constraints;
mod effects;
mod fields;
mod graph;
mod library;
mod parts;
mod program;

use crate::analysis::Groups;
use crate::edit::{PointsToReport, Statistics};
use crate::ir::{Function, Module, Opcode, Parts, Stage};
use crate::panics::on_function;
use crate::parallel::Workers;
use fascine_isa::Isa;
use fields::Fields;
use graph::AbstractObject;
use parts::{PointsToSolution, Prediction};
use program::{Callee, Program};

/// The budget, for each operation and each piece of data.
const WORK_FOR_EACH: u64 = 100;

pub(crate) fn analyse(module: &mut Module, isa: &Isa, workers: &Workers, statistics: &mut Statistics) {
    if module.functions.iter().all(|function| function.stage == Stage::Portable) {
        let pieces = module.data.iter().map(|(_, data)| 1 + data.pieces.len());
        let size: usize = module.functions.iter().map(Function::op_count).chain(pieces).sum();
        statistics.points_to.push(analyse_within(WORK_FOR_EACH * size as u64, module, isa, workers));
    }
}

fn analyse_within(budget: u64, module: &mut Module, isa: &Isa, workers: &Workers) -> PointsToReport {
    let mut program = Program::new(module, isa.abi.pointer.bytes());
    let name = |function: &Function| module.symbols.name(function.symbol);
    for (index, function) in module.functions.iter().enumerate() {
        on_function("points-to", name(function), || constraints::add_function(&mut program, index, isa));
    }
    let is_solved = program.solve(budget);
    let graph = &program.graph;
    let (nodes, objects, calls) = (graph.node_count(), graph.objects.len() - 1, program.calls.len());
    let mut report = PointsToReport { nodes, objects, calls, work: graph.work, budget, ..PointsToReport::default() };
    if !is_solved {
        return report;
    }
    let fields = Fields::of(&program);
    let effects = effects::of_callees(&program, &fields, workers);
    let solution = PointsToSolution { program: &program, isa, fields: &fields, effects: &effects };
    let called = program.calls.iter().flat_map(|call| call.callees.iter().map(move |&callee| (callee, call)));
    let (callers, functions) = (Groups::new(effects.len(), &called.collect::<Vec<_>>()), &module.functions);
    let predict = |(): &mut (), index: usize| {
        let (function, callers) = (&functions[index], &callers[Callee::function(index)]);
        on_function("points-to", name(function), || solution.predict(function, &program.bodies[index], callers))
    };
    let predictions = workers.largest_first(0..functions.len(), |&index| functions[index].op_count(), || (), predict);

    report.fields = fields.count;
    report.escaped = graph.objects.values().skip(1).filter(|object| object.has_escaped).count();
    for (function, body) in module.functions.iter().zip(&program.bodies) {
        for touch in
            body.touches.iter().filter(|touch| matches!(function[touch.op].opcode, Opcode::Load | Opcode::Store))
        {
            report.accesses += 1;
            report.known_accesses +=
                usize::from(graph.targets(touch.address).all(|to| to.object != AbstractObject::OUTSIDE));
        }
    }
    drop(program);
    for (function, predictions) in module.functions.iter_mut().zip(predictions) {
        report.narrowed_calls += annotate(function, &predictions);
    }
    report
}

/// Gives the number of calls that spare some part.
fn annotate(function: &mut Function, predictions: &[Prediction<Parts>]) -> usize {
    // Parts that came with the text are those of another cut.
    function.for_each_op(|function, _, op| function[op].access.region.parts = Parts::ALL);
    function.written.clear();
    // Calls come last.
    let (mut accessed, mut narrowed) = (0, 0);
    for &Prediction { op, touched, written } in predictions {
        function[op].access.region.parts = touched;
        if let Opcode::Call(_) = function[op].opcode {
            function.written[op] = written;
            narrowed += usize::from(accessed & !written.bits() != 0);
        } else {
            accessed |= touched.bits();
        }
    }
    narrowed
}
