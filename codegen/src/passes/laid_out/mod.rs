//! The pass on a function whose blocks are in their final order.

pub(crate) mod bundle;
