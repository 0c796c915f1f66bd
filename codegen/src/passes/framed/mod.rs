//! The passes on a function that has its frame.

pub(crate) mod hardware_loops;
pub(crate) mod layout;
