//! What is known about memory: where pointers point, what calls touch, and the regions that follow from both.

pub(crate) mod points_to;
#[allow(dead_code)]
pub(crate) mod regions;
