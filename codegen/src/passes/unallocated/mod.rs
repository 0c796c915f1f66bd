//! The passes on virtual registers, out of SSA form.

pub(crate) mod allocate;
pub(crate) mod pipeline;
pub(crate) mod schedule;
