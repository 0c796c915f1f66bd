//! The targets: only what no row can say.

mod atomics;
mod data_limits;
mod elf;
mod hexagon;
mod labels;
mod thread_locals;
mod vliw;
mod words;
mod x86_64;

pub(crate) use data_limits::check_data_sizes;

use crate::Target;
use crate::ir::{Block, Function, Opcode, Value};
use fascine_isa::{Machine, Type};

/// Puts an operation with one result at the end of a block.
fn append(function: &mut Function, block: Block, opcode: Opcode, ty: Type, sources: &[Value]) -> Value {
    let (result, sources) = (function.new_value(ty), Vec::from_iter(sources.iter().map(|&source| source.into())));
    let op = function.new_op(opcode, &[result.into()], &sources);
    function[block].ops.push(op);
    result
}

impl Target {
    /// One of the modelled VLIW cores.
    pub fn vliw(machine: &Machine) -> Target {
        Target::new(fascine_isa::vliw::isa(machine), &vliw::Vliw)
    }

    /// x86-64 with the System V ABI, as on Linux. The code is position-independent.
    pub fn x86_64() -> Target {
        x86_64::target()
    }

    /// Qualcomm's Hexagon V67 without its vector extension, for programs that are linked statically.
    pub fn hexagon() -> Target {
        hexagon::target()
    }
}
