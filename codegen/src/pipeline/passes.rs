//! The table of passes.

use super::{Context, Level, Outcome, Statistics, Workers};
use crate::ir::{Function, Module, Stage, Symbols};
use crate::memory::print::print_memory_ssa;
use crate::text::print_function;
use crate::{finish, loops, lower, memory, opt, schedule, select, simd, ssa};
use fascine_isa::Isa;

type OnFunction = fn(&mut Function, &mut Context) -> Outcome;
type OnModule = fn(&mut Module, &Isa, &Workers, &mut Statistics);
type Print = fn(&Function, &Symbols, Option<&Isa>) -> String;

#[rustfmt::skip]
pub(super) const PASSES: &[Pass] = {
    use {Level::*, Stage::*};
    &[
        improve("promote-slots",    Portable, O0,        ssa::construct::promote_slots),
        survey( "points-to",        Portable, O3,        memory::points_to::analyse),
        improve("alias",            Portable, O2,        opt::alias::find_objects),
        improve("memory",           Portable, O2,        memory::clients::optimise_accesses).shown_by(print_memory_ssa),
        improve("sibling-calls",    Portable, O2,        lower::find_sibling_calls),
        improve("assume",           Portable, O2,        loops::assume::apply_assumptions),
        improve("ration-loops",     Portable, O2,        loops::ration::ration_growth),
        advance("legalize",         Portable, Legal,     lower::legalize_types),
        advance("lower",            Legal,    Lowered,   lower::lower_operations),
        improve("overlap-test",     Lowered,  O2,        loops::overlap::test_overlaps),
        improve("simd",             Lowered,  O2,        simd::pack),
        improve("flatten",          Lowered,  O2,        loops::flatten::flatten_loops),
        // Flattening a window's loops shows its loads side by side, and packing wants them before they go.
        improve("scalar-replace",   Lowered,  O2,        loops::scalar_replace::replace_scalars),
        improve("reassociate",      Lowered,  O2,        loops::reassociate::reassociate_sums),
        improve("hoist-loads",      Lowered,  O2,        memory::clients::hoist_loads),
        improve("reduce-strength",  Lowered,  O2,        loops::strength::reduce_strength),
        advance("select",           Lowered,  Selected,  select::select_instructions),
        improve("constants",        Selected, O1,        opt::constants::propagate),
        improve("ranges",           Selected, O2,        opt::ranges::narrow),
        improve("copies",           Selected, O1,        opt::copies::propagate),
        // Hoisting brings equal constants into one block, where numbering merges them.
        improve("hoist",            Selected, O2,        opt::hoist::hoist_invariants),
        improve("number-values",    Selected, O1,        opt::value_numbering::number_values),
        // If-conversion weighs arms, which must be single blocks with nothing dead in them.
        improve("dead-code",        Selected, O1,        opt::dead_code::remove),
        improve("control-flow",     Selected, O1,        opt::control_flow::clean_up),
        improve("if-convert",       Selected, O2,        opt::if_convert::if_convert),
        improve("unroll",           Selected, O2,        loops::unroll::unroll_loops),
        improve("hardware-loops",   Selected, O2,        opt::hardware_loops::count_down),
        improve("exit-values",      Selected, O2,        loops::exit_values::compute_exit_values),
        improve("post-increment",   Selected, O2,        loops::post_increment::use_post_increment),
        // No pass before it asks where all values are live.
        improve("spill-early",      Selected, O1,        opt::spill_early::spill_early),
        improve("speculate",        Selected, O2,        schedule::superblock::speculate),
        improve("sink-steps",       Selected, O1,        opt::sink::sink_steps),
        advance("leave-ssa",        Selected, Virtual,   ssa::destruct::leave_ssa),
        improve("pipeline",         Virtual,  O2,        schedule::modulo::pipeline_loops),
        improve("schedule",         Virtual,  O2,        schedule::order::reorder),
        advance("allocate",         Virtual,  Allocated, finish::allocate::allocate_registers),
        improve("merge-tails",      Allocated, O2,       finish::tail_merge::merge_tails),
        advance("frame",            Allocated, Framed,   finish::frame::build_frame),
        improve("hardware-loops",   Framed,   O2,        opt::hardware_loops::hand_to_hardware),
        advance("layout",           Framed,   LaidOut,   finish::layout::lay_out_blocks),
        advance("bundle",           LaidOut,  Bundled,   schedule::bundle::make_bundles),
    ]
};

pub(super) struct Pass {
    pub name: &'static str,
    pub needs: Stage,
    pub gives: Stage,
    /// The lowest level at which it runs.
    pub level: Level,
    pub run: Run,
    /// What `--print-after` shows.
    pub print: Print,
}

#[derive(Clone, Copy)]
pub(super) enum Run {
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
    Pass { name, needs, gives, level: Level::O0, run: Run::Function(run), print: print_function }
}

/// A pass that a correct program can do without.
const fn improve(name: &'static str, stage: Stage, level: Level, run: OnFunction) -> Pass {
    Pass { name, needs: stage, gives: stage, level, run: Run::Function(run), print: print_function }
}

/// The same, for one that sees all functions at once.
const fn survey(name: &'static str, stage: Stage, level: Level, run: OnModule) -> Pass {
    Pass { name, needs: stage, gives: stage, level, run: Run::Module(run), print: print_function }
}
