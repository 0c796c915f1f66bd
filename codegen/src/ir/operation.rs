//! Operations and their operands.

use super::access::{Access, AtomicOperator};
use super::location::Location;
use super::{CallSignature, Slot, Symbol, Table, Value};
use fascine_isa::{InstrId, Operator, Reg};

/// What an operation does. Each line gives `sources -> results`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Opcode {
    // At every stage.
    /// `-> parameters`. The first operation of the first block, and nowhere else.
    Entry,
    /// `one value for each predecessor, in their order -> value`. Before the other operations of its block.
    Phi,
    /// `sources -> results`, all read before any is written.
    Copy,
    /// Goes to the only successor. Once blocks are laid out, that is the next block and this is no instruction.
    Jump,

    // Until the frame is laid out. The stack pointer is pinned: these two hide it from the SSA passes.
    /// `-> stack pointer`
    StackSave,
    /// `stack pointer ->`
    StackRestore,

    // Until selection.
    /// `operands -> value`
    Compute(Operator),
    /// `address -> value`
    Load,
    /// `address, value ->`
    Store,
    /// `callee, arguments -> results`
    Call(CallSignature),
    /// `-> i64`: the cycle counter.
    Cycles,
    /// `i1`: goes to the first successor if it is set, else to the second.
    Branch,
    /// `address`: goes to the successor that has it, which a label or the operation's table gave.
    ComputedJump,
    /// `results`
    Return,
    /// Stops the program.
    Trap,

    // Until legalisation.
    /// `i1 ->`: a promise that it is set.
    Assume,

    // Until lowering.
    /// `integer, Imm cases`: goes to successor `n + 1` for case `n`, else to the first. Cases are sign-extended.
    Switch,
    /// `destination, source, size ->`, where the two do not overlap in part.
    MemCopy,
    /// `destination, source, size ->`
    MemMove,
    /// `destination, byte, size ->`
    MemSet,
    /// `address, operand -> old contents`
    Atomic(AtomicOperator),
    /// `address, expected, new -> old contents`
    CompareSwap,
    Fence,
    /// `size -> address`, aligned as the operation's access says.
    StackAllocate,
    /// `address of a list ->`
    VaStart,
    /// `address of a list -> the next unnamed argument`
    VaArg,
    /// `address of the new list, address of a list ->`
    VaCopy,

    // From selection on.
    /// `the row's inputs, indirect sources -> the row's outputs, indirect results`. Indirect operands are the
    /// arguments and results of calls and returns. An operation that ends a block leaves out a `Target` input, which
    /// is the first successor; a conditional one falls to the second.
    Machine(InstrId),
    /// Once framed: closes the hardware loop of a level, and is no instruction. Goes to the first successor until the
    /// loop has run its count, then to the second.
    LoopEnd(u8),
}

impl Opcode {
    /// Whether it ends a block without an instruction.
    pub fn is_silent_end(self) -> bool {
        matches!(self, Opcode::Jump | Opcode::LoopEnd(_))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Operand {
    Value(Value),
    /// A value that this operation needs, or leaves, in a dedicated register.
    Pinned(Value, Reg),
    /// After allocation, any register. Before it, one that is never allocated.
    Reg(Reg),
    /// Sign-extended from the width of its type, except that a set `i1` is 1.
    Imm(i64),
    Symbol(Symbol, i32),
    Table(Table),
    /// The register that addresses slots, until the frame is laid out. It always goes with a `Slot`.
    Frame,
    /// The distance from `Frame` to a byte of a slot.
    Slot(Slot, i32),
}

impl Operand {
    pub fn value(self) -> Option<Value> {
        match self {
            Operand::Value(value) | Operand::Pinned(value, _) => Some(value),
            _ => None,
        }
    }

    pub fn value_mut(&mut self) -> Option<&mut Value> {
        match self {
            Operand::Value(value) | Operand::Pinned(value, _) => Some(value),
            _ => None,
        }
    }
}

impl From<Value> for Operand {
    fn from(value: Value) -> Operand {
        Operand::Value(value)
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct OpData {
    pub opcode: Opcode,
    /// Where the results, and then the sources, are in the function's pool of operands.
    pub(super) start: u32,
    pub(super) results: u32,
    pub(super) sources: u32,
    pub line: Location,
    pub access: Access,
    /// On a machine call: it can return a second time.
    pub returns_twice: bool,
    /// On a floating-point operation: it may be regrouped with others that say so, though that changes the rounding.
    pub reassociates: bool,
    /// Once bundled: it issues together with the operation before it. The operations of a bundle stay in an order in
    /// which running them one by one has the same effect.
    pub joins_bundle: bool,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn hot_structures_stay_small() {
        assert_eq!(size_of::<Operand>(), 16);
        assert_eq!(size_of::<OpData>(), 40);
    }
}
