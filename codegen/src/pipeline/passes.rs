//! The table of passes.

use super::options::Level;
use super::parallel::Workers;
use super::statistics::Statistics;
use super::{Context, Outcome};
use crate::finish::{allocate, frame, layout, tail_merge};
use crate::ir::{Function, Module, Stage, Symbols};
use crate::loops::{
    assume, exit_values, flatten, overlap, post_increment, ration, reassociate, scalar_replace, strength, unroll,
};
use crate::memory::print::print_memory_ssa;
use crate::memory::{clients, points_to};
use crate::opt::{
    alias, constants, control_flow, copies, dead_code, hardware_loops, hoist, if_convert, ranges, sink, spill_early,
    value_numbering,
};
use crate::schedule::{bundle, modulo, order, superblock};
use crate::ssa::{construct, destruct};
use crate::text::print_function;
use crate::{lower, select, simd};
use fascine_isa::Isa;

type OnFunction = fn(&mut Function, &mut Context) -> Outcome;
type OnModule = fn(&mut Module, &Isa, &Workers, &mut Statistics);
type Print = fn(&Function, &Symbols, Option<&Isa>) -> String;

#[rustfmt::skip]
pub(super) const PASSES: &[Pass] = {
    use {Level::*, Stage::*};
    &[
        improve("promote-slots",    Portable, O0,        construct::promote_slots),
        survey( "points-to",        Portable, O3,        points_to::analyse),
        improve("alias",            Portable, O2,        alias::find_objects),
        improve("memory",           Portable, O2,        clients::optimise_accesses).shown_by(print_memory_ssa),
        improve("sibling-calls",    Portable, O2,        lower::find_sibling_calls),
        improve("assume",           Portable, O2,        assume::apply_assumptions),
        improve("ration-loops",     Portable, O2,        ration::ration_growth),
        advance("legalize",         Portable, Legal,     lower::legalize_types),
        advance("lower",            Legal,    Lowered,   lower::lower_operations),
        improve("overlap-test",     Lowered,  O2,        overlap::test_overlaps),
        improve("simd",             Lowered,  O2,        simd::pack),
        improve("flatten",          Lowered,  O2,        flatten::flatten_loops),
        // Flattening a window's loops shows its loads side by side, and packing wants them before they go.
        improve("scalar-replace",   Lowered,  O2,        scalar_replace::replace_scalars),
        improve("reassociate",      Lowered,  O2,        reassociate::reassociate_sums),
        improve("hoist-loads",      Lowered,  O2,        clients::hoist_loads),
        improve("reduce-strength",  Lowered,  O2,        strength::reduce_strength),
        advance("select",           Lowered,  Selected,  select::select_instructions),
        improve("constants",        Selected, O1,        constants::propagate),
        improve("ranges",           Selected, O2,        ranges::narrow),
        improve("copies",           Selected, O1,        copies::propagate),
        // Hoisting brings equal constants into one block, where numbering merges them.
        improve("hoist",            Selected, O2,        hoist::hoist_invariants),
        improve("number-values",    Selected, O1,        value_numbering::number_values),
        // If-conversion weighs arms, which must be single blocks with nothing dead in them.
        improve("dead-code",        Selected, O1,        dead_code::remove),
        improve("control-flow",     Selected, O1,        control_flow::clean_up),
        improve("if-convert",       Selected, O2,        if_convert::if_convert),
        improve("unroll",           Selected, O2,        unroll::unroll_loops),
        improve("hardware-loops",   Selected, O2,        hardware_loops::count_down),
        improve("exit-values",      Selected, O2,        exit_values::compute_exit_values),
        improve("post-increment",   Selected, O2,        post_increment::use_post_increment),
        // No pass before it asks where all values are live.
        improve("spill-early",      Selected, O1,        spill_early::spill_early),
        improve("speculate",        Selected, O2,        superblock::speculate),
        improve("sink-steps",       Selected, O1,        sink::sink_steps),
        advance("leave-ssa",        Selected, Virtual,   destruct::leave_ssa),
        improve("pipeline",         Virtual,  O2,        modulo::pipeline_loops),
        improve("schedule",         Virtual,  O2,        order::reorder),
        advance("allocate",         Virtual,  Allocated, allocate::allocate_registers),
        improve("merge-tails",      Allocated, O2,       tail_merge::merge_tails),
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
