//! What the targets with ELF's usual tools share.

pub(crate) mod sections;
mod text;

pub(super) use text::{Dialect, Text};
