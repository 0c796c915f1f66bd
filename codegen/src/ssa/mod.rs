//! Into SSA form and out of it.

mod commute;
mod congruence;
pub(crate) mod construct;
pub(crate) mod destruct;
mod isolate;
mod joins;
#[cfg(test)]
mod tests;
mod uncoalesced;

pub use joins::JoinCounts;
pub(crate) use joins::{Frontiers, JoinSets};
