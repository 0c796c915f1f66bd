//! Instruction, register and ABI tables. Internal to Fascine: programs import the `fascine` crate.
//!
//! Each instruction is described once, as an [`Instruction`] row whose results are [`Expr`] trees: the semantic
//! combinators of Dupont de Dinechin, "Using the SSA-Form in a Code Generator", section 2.2. The selector, the
//! optimiser, the interpreter, the assembler, the simulator and the manual all read that row.

mod abi;
pub mod assembly;
mod custom;
mod evaluate;
pub mod expr;
mod extended;
mod flags;
pub mod hexagon;
mod instruction;
pub mod lanes;
mod machine;
mod operator;
mod paired;
mod pipeline;
mod register;
mod sparse_bytes;
mod traits;
mod types;
pub mod vliw;
mod wrap;
pub mod x86_64;

pub use abi::Abi;
pub use evaluate::{sign_extend, truncate};
pub use expr::Expr;
pub use flags::{ByCondition, FlagSource, Flags};
pub use instruction::{
    Effect, Guard, Holds, Immediate, Input, InstrId, Instruction, Naming, Output, Piece, Transfer, Unit,
};
pub use machine::{Latencies, Machine, MachineError, Predication, Units, nearest};
pub use operator::{Condition, FloatCondition, Operator};
pub use pipeline::{CompareJumps, Demand, Forwarded, Forwarding, JumpTest, Packing, Pipeline, UnitInfo};
pub use register::{CellSet, Class, ClassInfo, Reg, RegInfo, Registers};
pub use sparse_bytes::SparseBytes;
pub use traits::Traits;
pub use types::Type;
pub use wrap::Wrap;

use cranelift_entity::PrimaryMap;

/// All that is known about one machine of one target.
#[derive(Clone, Debug)]
pub struct Isa {
    /// Every row of the target, also those that this machine lacks, so that ids and encodings never vary.
    pub instructions: PrimaryMap<InstrId, Instruction>,
    pub registers: Registers,
    pub abi: Abi,
    pub pipeline: Pipeline,
    pub traits: Traits,
    /// Set if comparisons reach branches and selects through a flags register.
    pub flags: Option<Flags>,
    /// Whether the address of a load or a store must be a multiple of its size.
    pub aligned_access: bool,
}

impl Isa {
    /// Whether a row reads or writes one of the [`Abi::status`] cells.
    pub fn touches_status(&self, row: &Instruction) -> bool {
        let is_status = |reg: Reg| self.registers[reg].cells.overlaps(self.abi.status);
        row.inputs.iter().any(|input| matches!(*input, Input::Dedicated(reg) if is_status(reg)))
            || row.outputs.iter().any(|output| matches!(output.naming, Naming::Dedicated(reg) if is_status(reg)))
    }

    /// The rows that this machine has.
    pub fn available(&self) -> impl Iterator<Item = (InstrId, &Instruction)> {
        self.instructions.iter().filter(|(_, row)| row.available)
    }
}

impl std::ops::Index<InstrId> for Isa {
    type Output = Instruction;

    #[inline]
    fn index(&self, id: InstrId) -> &Instruction {
        &self.instructions[id]
    }
}
