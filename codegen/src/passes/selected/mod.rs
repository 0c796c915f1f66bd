//! The passes on machine SSA.
//!
//! None of them knows a target, or that an operation is guarded: they read each row's meaning, and the SELECT encoding
//! makes a guarded result an ordinary definition.

pub(crate) mod absorb_selects;
pub(crate) mod commute;
pub(crate) mod constants;
pub(crate) mod copies;
pub(crate) mod count_down;
pub(crate) mod exit_values;
pub(crate) mod factor_arms;
pub(crate) mod hoist;
pub(crate) mod if_convert;
pub(crate) mod leave_ssa;
pub(crate) mod post_increment;
pub(crate) mod ranges;
pub(crate) mod sink_steps;
pub(crate) mod speculate;
pub(crate) mod spill_early;
pub(crate) mod unroll;
pub(crate) mod value_numbering;
pub(crate) mod widen_guards;
