//! A function as a list of machine instructions whose addresses are not yet known.

use super::unwind::Rule;
use crate::ir::{Block, Location, Symbol, Table};
use iced_x86::{Code, Instruction, OpKind, Register};
use object::elf;
use std::ops::Range;

/// Functions and innermost loops start at a multiple of this.
pub(super) const CODE_ALIGNMENT: u32 = 16;
/// A loop that would need more padding already starts early enough in its 16 bytes.
pub(super) const MOST_LOOP_PADDING: u32 = 10;

#[derive(Default)]
pub(super) struct Listing {
    pub lines: Vec<ListedInstruction>,
    /// In layout order.
    pub runs: Vec<BlockListing>,
    /// Each jump table that a line names. An entry that no jump can use has no block.
    pub tables: Vec<(Table, Vec<Option<Block>>)>,
    /// Each rule for unwinding, with the index of the line from which it holds.
    pub rules: Vec<(usize, Rule)>,
    /// The same for source lines.
    pub rows: Vec<(usize, Location)>,
}

/// The lines of one block.
pub(super) struct BlockListing {
    pub block: Block,
    pub lines: Range<usize>,
    pub is_aligned: bool,
}

#[derive(Clone, Copy)]
pub(super) struct ListedInstruction {
    /// With the code `INVALID` once a peephole has dropped it.
    pub instruction: Instruction,
    pub link: Fixup,
    pub flags: FlagUse,
    /// Whether it is one of several steps, which may depend on each other's flags and lengths.
    pub is_fixed: bool,
    pub location: Location,
}

/// The address in an instruction that is filled in later.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Fixup {
    None,
    /// A jump within the function, and the code of its short form.
    Block(Block, Code),
    Place(Referent, Via),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Referent {
    Symbol(Symbol, i32),
    Table(Table),
    Literal(Literal),
}

/// A constant in read-only memory, aligned to its size and zero above its eighth byte.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Literal {
    pub bits: u64,
    pub bytes: u8,
}

/// How an instruction reaches a place, relative to the instruction pointer.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Via {
    Direct,
    /// The procedure linkage table, if the linker finds that the function is elsewhere.
    Plt,
    /// A load from the global offset table, which the linker may turn into a `lea`.
    Got,
    /// The entry there that tells `__tls_get_addr` which thread-local variable to find.
    ThreadLocal,
}

impl Via {
    /// The relocation in an object, and what follows the symbol in assembly.
    pub fn spellings(self) -> (elf::RelocationType, &'static str) {
        match self {
            Via::Direct => (elf::R_X86_64_PC32, ""),
            Via::Plt => (elf::R_X86_64_PLT32, "@PLT"),
            Via::Got => (elf::R_X86_64_REX_GOTPCRELX, "@GOTPCREL"),
            Via::ThreadLocal => (elf::R_X86_64_TLSGD, "@TLSGD"),
        }
    }
}

/// A set of status flags.
pub(super) type FlagSet = u8;
pub(super) const CARRY: FlagSet = 1;
pub(super) const PARITY: FlagSet = 2;
pub(super) const ZERO: FlagSet = 4;
pub(super) const SIGN: FlagSet = 8;
pub(super) const OVERFLOW: FlagSet = 16;
pub(super) const ALL_FLAGS: FlagSet = CARRY | PARITY | ZERO | SIGN | OVERFLOW;

#[derive(Clone, Copy, Default)]
pub(super) struct FlagUse {
    pub reads: FlagSet,
    /// Whether no earlier value of the flags is read after it.
    pub writes: bool,
}

impl ListedInstruction {
    pub fn is_dropped(&self) -> bool {
        self.instruction.code() == Code::INVALID
    }
}

/// The register that is an operand, if it is one.
pub(super) fn register_operand(instruction: &Instruction, operand: u32) -> Option<Register> {
    let is_register = operand < instruction.op_count() && instruction.op_kind(operand) == OpKind::Register;
    is_register.then(|| instruction.op_register(operand))
}

/// The register with a number in the family that starts at `first`.
pub(super) fn numbered(first: Register, number: u32) -> Register {
    // `ah` to `bh` come between `bl` and `spl`.
    first + if first == Register::AL && number >= 4 { number + 4 } else { number }
}

/// The number of a general register of any size.
pub(super) fn number_of(register: Register) -> Option<u32> {
    let index = register as u32;
    match register {
        _ if register < Register::AL || register > Register::R15 => None,
        _ if register >= Register::AX => Some((index - Register::AX as u32) % 16),
        _ if register >= Register::AH => Some(index - Register::AH as u32),
        _ => Some(index - Register::AL as u32),
    }
}

/// A general register at the size of the family that starts at `first`.
pub(super) fn resized(register: Register, first: Register) -> Register {
    number_of(register).map_or(Register::None, |number| numbered(first, number))
}

/// The number of the general register that an instruction's first operand writes.
pub(super) fn destination(instruction: &Instruction) -> Option<u32> {
    use iced_x86::Mnemonic::{Bt, Call, Cmp, Div, Idiv, Imul, Jmp, Mul, Push, Test};
    match instruction.mnemonic() {
        Bt | Call | Cmp | Div | Idiv | Jmp | Mul | Push | Test => None,
        Imul if instruction.op_count() == 1 => None,
        _ => number_of(register_operand(instruction, 0)?),
    }
}
