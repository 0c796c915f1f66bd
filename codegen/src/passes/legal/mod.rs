//! The passes on legal types.

pub(crate) mod lower;
