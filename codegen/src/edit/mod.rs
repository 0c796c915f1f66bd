//! The tools that passes share. Each changes a function, and none decides whether that pays.

mod backend;
mod context;
mod control_flow;
mod dead_code;
pub(crate) mod editor;
mod emitter;
mod fold;
mod frame;
pub(crate) mod loops;
pub(crate) mod selector;
mod shrink_wrap;
mod ssa;
mod statistics;
mod technique;

pub(crate) use backend::{Backend, Unnamed, refuse_extended_floats};
pub(crate) use context::Context;
pub use context::Level;
pub(crate) use control_flow::{bypass_empty_blocks, clean_up_control_flow, merge_blocks, preheader};
pub(crate) use dead_code::remove_dead_code;
pub(crate) use emitter::Emitter;
pub(crate) use fold::{Edits, RootOperator};
pub(crate) use frame::{Slots, moves_stack_pointer, resolve_slots, within_limit, written_cells};
pub(crate) use shrink_wrap::Sites;
pub(crate) use ssa::{promote_slots, wants_threads};
pub use statistics::{LoopsReached, MemoryCounts, PointsToReport, Statistics, Validation};
pub(crate) use technique::{Technique, TechniqueCounts};
