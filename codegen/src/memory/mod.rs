//! What is known about memory: where pointers point, what calls touch, and the regions that follow from both.

pub(crate) mod clients;
mod places;
pub(crate) mod points_to;
pub(crate) mod print;
mod regions;
mod ssa;
