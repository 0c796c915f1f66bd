//! The table of passes. It says all that runs: no pass calls another, or asks whether another will run.

pub use super::row::{Machines, Pass};
use super::row::{advance, improve, require, survey};
use crate::edit::{self, Level, Statistics};
use crate::ir::Stage;
use crate::passes::allocated::*;
use crate::passes::framed::*;
use crate::passes::laid_out::*;
use crate::passes::legal::*;
use crate::passes::lowered::*;
use crate::passes::portable::*;
use crate::passes::selected::*;
use crate::passes::unallocated::*;
use crate::text::print_memory_ssa;
use std::time::Duration;

#[rustfmt::skip]
pub const PASSES: &[Pass] = {
    use {Level::*, Machines::*, Stage::*};
    &[
        improve("promote-slots",    Portable,  O0, All,         edit::promote_slots),
        survey( "points-to",        Portable,  O3,              points_to::analyse),
        improve("alias",            Portable,  O2, All,         alias::find_objects),
        improve("memory",           Portable,  O2, All,         memory::optimise_accesses).shown_by(print_memory_ssa),
        improve("sibling-calls",    Portable,  O2, All,         sibling_calls::find_sibling_calls),
        improve("assume",           Portable,  O2, All,         assume::apply_assumptions),
        improve("ration-loops",     Portable,  O2, InOrder,     ration::ration_growth),
        advance("legalize",         Portable,  Legal, All,      legalize::legalize_types),
        improve("costly-selects",   Legal,     O1, Predicting,  costly_selects::branch_around_costly_arms),
        require("switches",         Legal,                      switches::lower_switches),
        advance("lower",            Legal,     Lowered, All,    lower::lower_operations),
        improve("split-conditions", Lowered,   O1, CheapPairs,  split_conditions::split_conditions),
        improve("guess-branches",   Lowered,   O1, Guessing,    guesses::guess_likelihoods),
        improve("overlap-test",     Lowered,   O2, InOrder,     overlap_test::test_overlaps),
        improve("simd",             Lowered,   O2, Packing,     simd::pack),
        improve("flatten",          Lowered,   O2, InOrder,     flatten::flatten_loops),
        improve("retest-overlap",   Lowered,   O2, InOrder,     overlap_test::test_overlaps)
            .follows("flatten").part_of("overlap-test"),
        improve("scalar-replace",   Lowered,   O2, All,         scalar_replace::replace_scalars),
        improve("reassociate",      Lowered,   O2, InOrder,     reassociate::reassociate_sums),
        improve("hoist-loads",      Lowered,   O2, InOrder,     memory::hoist_loads),
        improve("reduce-strength",  Lowered,   O2, All,         reduce_strength::reduce_strength),
        advance("select",           Lowered,   Selected, All,   select::select_instructions),
        improve("constants",        Selected,  O1, All,         constants::propagate).gives_way_to("ranges"),
        improve("ranges",           Selected,  O2, All,         ranges::narrow),
        improve("copies",           Selected,  O1, All,         copies::propagate),
        improve("hoist",            Selected,  O2, All,         hoist::hoist_invariants),
        improve("number-values",    Selected,  O1, All,         value_numbering::number_values),
        improve("dead-code",        Selected,  O1, All,         edit::remove_dead_code),
        improve("control-flow",     Selected,  O1, All,         edit::clean_up_control_flow),
        improve("factor-arms",      Selected,  O2, Unpredicted, factor_arms::factor_arms).part_of("if-convert"),
        improve("if-convert",       Selected,  O2, All,         if_convert::if_convert),
        improve("widen-guards",     Selected,  O2, Unpredicted, widen_guards::compare_into_registers)
            .follows("if-convert"),
        improve("rehoist",          Selected,  O2, Unpredicted, hoist::hoist_invariants)
            .follows("if-convert").part_of("hoist"),
        improve("renumber-values",  Selected,  O2, Unpredicted, value_numbering::number_values)
            .follows("if-convert").part_of("number-values"),
        improve("absorb-selects",   Selected,  O2, Unpredicted, absorb_selects::absorb_selects).part_of("if-convert"),
        improve("unroll",           Selected,  O2, InOrder,     unroll::unroll_loops),
        improve("hardware-loops",   Selected,  O2, Counting,    count_down::count_down),
        improve("exit-values",      Selected,  O2, InOrder,     exit_values::compute_exit_values),
        improve("post-increment",   Selected,  O2, Stepping,    post_increment::use_post_increment),
        improve("spill-early",      Selected,  O1, All,         spill_early::spill_early),
        improve("speculate",        Selected,  O2, InOrder,     speculate::speculate),
        improve("sink-steps",       Selected,  O1, All,         sink_steps::sink_steps),
        improve("commute",          Selected,  O1, All,         commute::choose_tied_sources),
        advance("leave-ssa",        Selected,  Virtual, All,    leave_ssa::leave_ssa),
        improve("pipeline",         Virtual,   O2, InOrder,     pipeline::pipeline_loops),
        improve("schedule",         Virtual,   O2, InOrder,     schedule::reorder),
        advance("allocate",         Virtual,   Allocated, All,  allocate::allocate_registers),
        improve("merge-tails",      Allocated, O2, FreeJumps,   merge_tails::merge_tails),
        advance("frame",            Allocated, Framed, All,     frame::build_frame),
        improve("close-loops",      Framed,    O2, Looping,     hardware_loops::hand_to_hardware)
            .part_of("hardware-loops"),
        advance("layout",           Framed,    LaidOut, All,    layout::lay_out_blocks),
        advance("bundle",           LaidOut,   Bundled, InOrder, bundle::make_bundles),
    ]
};

/// Within a stage any order gives right code. These give good code: a pass, one that must come later, and why.
pub const ORDER: &[(&str, &str, &str)] = &[
    ("promote-slots", "points-to", "a pointer in a slot would have one set of targets for all its life"),
    ("alias", "memory", "memory SSA divides accesses by the objects that they reach"),
    ("overlap-test", "simd", "a wide load passes the stores of the iterations in its group"),
    ("simd", "flatten", "packing takes a loop's iterations more cheaply than their copies"),
    ("flatten", "scalar-replace", "a window's loads are side by side only once its loop is flat"),
    ("simd", "scalar-replace", "packing wants the loads before they go"),
    ("scalar-replace", "reassociate", "a carried element can make a new recurrence"),
    ("hoist", "number-values", "hoisting brings equal constants into one block, where numbering merges them"),
    ("dead-code", "if-convert", "what is dead would count against an arm"),
    ("control-flow", "if-convert", "an arm should be a single block"),
    ("renumber-values", "absorb-selects", "operations that were equal differ once they have guards"),
    ("if-convert", "unroll", "only a loop of one block is unrolled"),
    ("hardware-loops", "exit-values", "a counter is idle only once another ends the loop"),
    ("spill-early", "speculate", "speculation is the first to ask where all values are live"),
    ("sink-steps", "commute", "a source is best tied at its last use, which sinking moves"),
    ("pipeline", "schedule", "prologues and epilogues are scheduled like other blocks"),
];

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
