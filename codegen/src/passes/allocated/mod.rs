//! The passes on allocated registers.

pub(crate) mod frame;
pub(crate) mod merge_tails;
