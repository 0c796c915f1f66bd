//! Optimisations on machine SSA.
//!
//! None of them knows a target, or that an operation is guarded: they read each row's meaning, and the SELECT encoding
//! makes a guarded result an ordinary definition.

pub(crate) mod alias;
pub(crate) mod constants;
pub(crate) mod control_flow;
pub(crate) mod copies;
pub(crate) mod dead_code;
pub(crate) mod fold;
pub(crate) mod hardware_loops;
pub(crate) mod hoist;
pub(crate) mod if_convert;
pub(crate) mod ranges;
pub(crate) mod sink;
pub(crate) mod spill_early;
pub(crate) mod value_numbering;
