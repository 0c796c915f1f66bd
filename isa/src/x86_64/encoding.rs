//! What a row is in machine code: a short sequence of instructions, most often one.
//!
//! A step names its instruction as the `iced-x86` crate names its `Code`, such as `Add_r32_rm32`. After the mnemonic the
//! name has one part for each operand, in Intel's order, which gives the size at which a register is named.

use crate::InstrId;
use cranelift_entity::SecondaryMap;

/// A row that has operands and no steps is replaced before code is written.
pub type Encodings = SecondaryMap<InstrId, Vec<Step>>;

#[derive(Clone, Debug)]
pub struct Step {
    pub code: String,
    pub prefix: Option<Prefix>,
    pub fields: Vec<Field>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Prefix {
    Lock,
    Repeat,
}

/// One operand of a step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Field {
    /// The register of an output.
    Output(u8),
    /// The register of an input, or the low bits of an immediate one.
    Input(u8),
    /// A register that the row clobbers.
    Scratch(crate::Reg),
    Literal(i32),
    Memory(Address),
    /// Memory at a distance from a register that the row fixes.
    At(crate::Reg, i8),
    /// An earlier step, this many bytes before the start of this one.
    Back(u8),
    /// The symbol of an input, relative to the instruction pointer.
    Near(u8),
    /// The address of the symbol of an input, however far away, as the source of a `lea`.
    Symbol(u8),
    /// Read-only memory that holds an immediate input.
    Pool(u8),
    /// Where a jump or a call goes.
    Target,
}

/// The inputs that make up `base + (index << scale) + displacement`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Address {
    pub base: u8,
    pub index: Option<(u8, Scale)>,
    pub displacement: Option<u8>,
}

/// How far an index is shifted left.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scale {
    Input(u8),
    Fixed(u8),
}
