//! The passes on lowered code, which is the last that is not made of instructions.

pub(crate) mod flatten;
pub(crate) mod guesses;
pub(crate) mod overlap_test;
pub(crate) mod reassociate;
pub(crate) mod reduce_strength;
pub(crate) mod scalar_replace;
pub(crate) mod select;
pub(crate) mod simd;
pub(crate) mod split_conditions;
