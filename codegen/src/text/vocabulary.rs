//! What the printer and the parser must agree on: the words, and the types that go without saying.

use crate::ir::{
    AtomicOperator, Extension, Function, Linkage, Op, Opcode, Ordering, Role, SlotKind, Stage, Tail, Visibility,
};
use fascine_isa::{Operator, Type};

/// The words for the values of one type.
pub(super) struct Words<T: 'static>(&'static [(T, &'static str)]);

impl<T: Copy + PartialEq> Words<T> {
    pub fn word(&self, meaning: T) -> Option<&'static str> {
        self.0.iter().find(|entry| entry.0 == meaning).map(|entry| entry.1)
    }

    pub fn meaning(&self, word: &str) -> Option<T> {
        self.0.iter().find(|entry| entry.1 == word).map(|entry| entry.0)
    }

    pub fn iter(&self) -> impl Iterator<Item = (T, &'static str)> {
        self.0.iter().copied()
    }
}

pub(super) const STAGES: Words<Stage> = Words(&[
    (Stage::Portable, "portable"),
    (Stage::Legal, "legal"),
    (Stage::Lowered, "lowered"),
    (Stage::Selected, "selected"),
    (Stage::Virtual, "virtual"),
    (Stage::Allocated, "allocated"),
    (Stage::Framed, "framed"),
    (Stage::LaidOut, "laid_out"),
    (Stage::Bundled, "bundled"),
]);

/// The opcodes that can stand beside machine operations. No row of an instruction table may take one of these names.
pub(super) const STRUCTURAL_OPCODES: Words<Opcode> = Words(&[
    (Opcode::Entry, "entry"),
    (Opcode::Phi, "phi"),
    (Opcode::Copy, "copy"),
    (Opcode::Jump, "goto"),
    (Opcode::LoopEnd(0), "end_loop0"),
    (Opcode::LoopEnd(1), "end_loop1"),
    (Opcode::StackSave, "stack_save"),
    (Opcode::StackRestore, "stack_restore"),
]);

/// The rest, but for `call`, the operators, and `atomic.` followed by an operator.
pub(super) const PORTABLE_OPCODES: Words<Opcode> = Words(&[
    (Opcode::Load, "load"),
    (Opcode::Store, "store"),
    (Opcode::Cycles, "cycles"),
    (Opcode::Branch, "branch"),
    (Opcode::ComputedJump, "computed_goto"),
    (Opcode::Return, "return"),
    (Opcode::Trap, "trap"),
    (Opcode::Switch, "switch"),
    (Opcode::MemCopy, "memcpy"),
    (Opcode::MemMove, "memmove"),
    (Opcode::MemSet, "memset"),
    (Opcode::Atomic(AtomicOperator::Exchange), "atomic.exchange"),
    (Opcode::Atomic(AtomicOperator::Nand), "atomic.nand"),
    (Opcode::CompareSwap, "compare_swap"),
    (Opcode::Fence, "fence"),
    (Opcode::Assume, "assume"),
    (Opcode::StackAllocate, "stack_allocate"),
    (Opcode::VaStart, "va_start"),
    (Opcode::VaArg, "va_arg"),
    (Opcode::VaCopy, "va_copy"),
]);

pub(super) const ORDERINGS: Words<Ordering> = Words(&[
    (Ordering::Relaxed, "relaxed"),
    (Ordering::AcquireRelease, "acquire_release"),
    (Ordering::Sequential, "sequential"),
]);

// In these the default has no word.
pub(super) const LINKAGES: Words<Linkage> = Words(&[(Linkage::Local, "local"), (Linkage::Weak, "weak")]);
pub(super) const VISIBILITIES: Words<Visibility> = Words(&[
    (Visibility::Executable, "executable"),
    (Visibility::Protected, "protected"),
    (Visibility::Hidden, "hidden"),
]);
pub(super) const EXTENSIONS: Words<Extension> = Words(&[(Extension::Sign, "signed"), (Extension::Zero, "unsigned")]);
pub(super) const ROLES: Words<Role> = Words(&[
    (Role::ResultAddress, "result_address"),
    (Role::Vector, "vector"),
    (Role::Extended, "extended"),
    (Role::Low, "low"),
    (Role::High, "high"),
]);
pub(super) const TAILS: Words<Tail> = Words(&[(Tail::Allowed, "may_tail"), (Tail::Required, "tail")]);
pub(super) const SLOT_KINDS: Words<SlotKind> =
    Words(&[(SlotKind::Spill, "spill"), (SlotKind::Incoming, "incoming"), (SlotKind::Outgoing, "outgoing")]);

pub(crate) fn stage_name(stage: Stage) -> &'static str {
    STAGES.word(stage).expect("every stage has a name")
}

/// The type of a number that is written without one, as the source at `index`. `address` is the type of an address.
pub(super) fn implied_type(function: &Function, op: Op, index: usize, address: Type) -> Option<Type> {
    use Opcode::*;
    use Operator::*;
    let result = |index: usize| Some(function.ty(function.results(op).get(index)?.value()?));
    match (function[op].opcode, index) {
        (Copy, _) => result(index),
        (Compute(Select), 0) | (Branch | Assume, _) => Some(Type::I1),
        (Compute(Shl | Shr | ShrU | RotateLeft | Offset), 1) => Some(Type::I32),
        (MemCopy | MemMove | MemSet, 2) | (StackAllocate, _) => Some(Type::I32),
        (MemSet, 1) => Some(Type::I8),
        (Compute(Compare(_) | FCompare(_) | Compose), 0 | 1) => {
            // Of two constants, the first carries the type.
            let other = function.sources(op).get(1 - index)?.value()?;
            (index == 1 || function.as_constant(other).is_none()).then(|| function.ty(other))
        }
        (Compute(operator), _) if operator.implied_type(&[Type::I32; 2]) == Some(Type::I32) => result(0),
        (Phi, _) | (Atomic(_) | CompareSwap, 1..) => result(0),
        (Return, _) if function.stage < Stage::Lowered => Some(function.signature.results.get(index)?.ty),
        (Load | Store | Call(_) | Atomic(_) | CompareSwap | MemSet | ComputedJump, 0) | (MemCopy | MemMove, _) => {
            Some(address)
        }
        _ => None,
    }
}
