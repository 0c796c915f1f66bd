//! The passes, by the stage that they need. None imports another: what two share is in an earlier layer.

pub(crate) mod allocated;
pub(crate) mod framed;
pub(crate) mod laid_out;
pub(crate) mod legal;
pub(crate) mod lowered;
pub(crate) mod portable;
pub(crate) mod selected;
pub(crate) mod unallocated;
