//! Internal to Fascine: the modelled core's assembler, linker, simulator and C runtime.

pub mod host;
