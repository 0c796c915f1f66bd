//! What the targets with ELF's usual tools share.

pub(super) mod sections;
mod text;

pub(super) use text::{Dialect, Text};
