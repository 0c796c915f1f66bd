//! The passes on legal types.

pub(crate) mod costly_selects;
pub(crate) mod lower;
pub(crate) mod switches;
