//! Into SSA form and out of it.

mod commute;
mod congruence;
pub(crate) mod construct;
pub(crate) mod destruct;
mod isolate;
#[cfg(test)]
mod tests;
