//! Loop transformations in SSA form, on the facts that [`Induction`](crate::analysis::Induction) finds.
#![allow(dead_code, unused_imports)]

mod copy;
mod emit;

pub(crate) use copy::{Renaming, Shape, add_phi};
pub(crate) use emit::Emitter;
