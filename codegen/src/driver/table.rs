//! The table of passes.

use crate::edit;
use crate::edit::{Context, Level, Statistics};
use crate::ir::{Function, Module, Outcome, Stage, Symbols};
use crate::parallel::Workers;
use crate::passes::allocated::{frame, merge_tails};
use crate::passes::framed::{hardware_loops, layout};
use crate::passes::laid_out::bundle;
use crate::passes::legal::lower;
use crate::passes::lowered::{flatten, overlap_test, reassociate, reduce_strength, scalar_replace, select, simd};
use crate::passes::portable::{alias, assume, legalize, memory, points_to, promote_slots, ration, sibling_calls};
use crate::passes::selected::{
    constants, copies, count_down, exit_values, hoist, if_convert, leave_ssa, post_increment, ranges, sink_steps,
    speculate, spill_early, unroll, value_numbering,
};
use crate::passes::unallocated::{allocate, pipeline, schedule};
use crate::text::{print_function, print_memory_ssa};
use fascine_isa::Isa;
use std::time::Duration;

type OnFunction = fn(&mut Function, &mut Context) -> Outcome;
type OnModule = fn(&mut Module, &Isa, &Workers, &mut Statistics);
type Print = fn(&Function, &Symbols, Option<&Isa>) -> String;

#[rustfmt::skip]
pub(super) const PASSES: &[Pass] = {
    use {Level::*, Stage::*};
    &[
        improve("promote-slots",    Portable, O0,        promote_slots::promote_slots),
        survey( "points-to",        Portable, O3,        points_to::analyse),
        improve("alias",            Portable, O2,        alias::find_objects),
        improve("memory",           Portable, O2,        memory::optimise_accesses).shown_by(print_memory_ssa),
        improve("sibling-calls",    Portable, O2,        sibling_calls::find_sibling_calls),
        improve("assume",           Portable, O2,        assume::apply_assumptions),
        improve("ration-loops",     Portable, O2,        ration::ration_growth),
        advance("legalize",         Portable, Legal,     legalize::legalize_types),
        advance("lower",            Legal,    Lowered,   lower::lower_operations),
        improve("overlap-test",     Lowered,  O2,        overlap_test::test_overlaps),
        improve("simd",             Lowered,  O2,        simd::pack),
        improve("flatten",          Lowered,  O2,        flatten::flatten_loops),
        // Flattening a window's loops shows its loads side by side, and packing wants them before they go.
        improve("scalar-replace",   Lowered,  O2,        scalar_replace::replace_scalars),
        improve("reassociate",      Lowered,  O2,        reassociate::reassociate_sums),
        improve("hoist-loads",      Lowered,  O2,        memory::hoist_loads),
        improve("reduce-strength",  Lowered,  O2,        reduce_strength::reduce_strength),
        advance("select",           Lowered,  Selected,  select::select_instructions),
        improve("constants",        Selected, O1,        constants::propagate),
        improve("ranges",           Selected, O2,        ranges::narrow),
        improve("copies",           Selected, O1,        copies::propagate),
        // Hoisting brings equal constants into one block, where numbering merges them.
        improve("hoist",            Selected, O2,        hoist::hoist_invariants),
        improve("number-values",    Selected, O1,        value_numbering::number_values),
        // If-conversion weighs arms, which must be single blocks with nothing dead in them.
        improve("dead-code",        Selected, O1,        edit::remove_dead_code),
        improve("control-flow",     Selected, O1,        edit::clean_up_control_flow),
        improve("if-convert",       Selected, O2,        if_convert::if_convert),
        improve("unroll",           Selected, O2,        unroll::unroll_loops),
        improve("hardware-loops",   Selected, O2,        count_down::count_down),
        improve("exit-values",      Selected, O2,        exit_values::compute_exit_values),
        improve("post-increment",   Selected, O2,        post_increment::use_post_increment),
        // No pass before it asks where all values are live.
        improve("spill-early",      Selected, O1,        spill_early::spill_early),
        improve("speculate",        Selected, O2,        speculate::speculate),
        improve("sink-steps",       Selected, O1,        sink_steps::sink_steps),
        advance("leave-ssa",        Selected, Virtual,   leave_ssa::leave_ssa),
        improve("pipeline",         Virtual,  O2,        pipeline::pipeline_loops),
        improve("schedule",         Virtual,  O2,        schedule::reorder),
        advance("allocate",         Virtual,  Allocated, allocate::allocate_registers),
        improve("merge-tails",      Allocated, O2,       merge_tails::merge_tails),
        advance("frame",            Allocated, Framed,   frame::build_frame),
        improve("hardware-loops",   Framed,   O2,        hardware_loops::hand_to_hardware),
        advance("layout",           Framed,   LaidOut,   layout::lay_out_blocks),
        advance("bundle",           LaidOut,  Bundled,   bundle::make_bundles),
    ]
};

pub(super) struct Pass {
    pub name: &'static str,
    pub needs: Stage,
    pub gives: Stage,
    /// The lowest level at which it runs.
    pub level: Level,
    pub run: Scope,
    /// What `--print-after` shows.
    pub print: Print,
}

#[derive(Clone, Copy)]
pub(super) enum Scope {
    Function(OnFunction),
    /// It waits until the passes before it have run on every function.
    Module(OnModule),
}

impl Pass {
    const fn shown_by(self, print: Print) -> Pass {
        Pass { print, ..self }
    }

    pub fn is_required(&self) -> bool {
        self.needs != self.gives
    }
}

/// A pass that takes a function to its next stage, and so always runs.
const fn advance(name: &'static str, needs: Stage, gives: Stage, run: OnFunction) -> Pass {
    Pass { name, needs, gives, level: Level::O0, run: Scope::Function(run), print: print_function }
}

/// A pass that a correct program can do without.
const fn improve(name: &'static str, stage: Stage, level: Level, run: OnFunction) -> Pass {
    Pass { name, needs: stage, gives: stage, level, run: Scope::Function(run), print: print_function }
}

/// The same, for one that sees all functions at once.
const fn survey(name: &'static str, stage: Stage, level: Level, run: OnModule) -> Pass {
    Pass { name, needs: stage, gives: stage, level, run: Scope::Module(run), print: print_function }
}

impl Default for Statistics {
    fn default() -> Statistics {
        let passes = PASSES.iter().map(|pass| (pass.name, Duration::ZERO)).collect();
        Statistics {
            passes,
            copies_inserted: 0,
            copies_remaining: 0,
            spills: 0,
            reloads: 0,
            loops: Vec::new(),
            points_to: Vec::new(),
            estimate: Default::default(),
            validation: Default::default(),
            joins: Default::default(),
            memory: Default::default(),
            sparse: Default::default(),
            techniques: Default::default(),
        }
    }
}
