//! Facts about a function, computed when a pass needs them and never kept across a change.

mod dominators;

pub(crate) use dominators::Dominators;
