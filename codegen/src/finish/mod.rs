//! From virtual registers to final code, apart from scheduling.

pub(crate) mod allocate;
pub(crate) mod frame;
pub(crate) mod layout;
mod second_return;
pub(crate) mod shrink_wrap;
pub(crate) mod tail_merge;
