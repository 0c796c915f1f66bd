//! The passes on portable operations.

pub(crate) mod alias;
pub(crate) mod assume;
pub(crate) mod legalize;
pub(crate) mod memory;
pub(crate) mod points_to;
pub(crate) mod ration;
pub(crate) mod sibling_calls;
