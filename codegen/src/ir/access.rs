//! What a memory operation promises and requires.

use super::region::Region;

/// The facts about one memory access. The default promises no alignment and may be optimised freely.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Access {
    pub(crate) align_log2: u8,
    pub(crate) volatile: bool,
    pub(crate) atomic: Option<Ordering>,
    /// From legalisation to selection: the bytes moved, if fewer than the value's type has; otherwise 0.
    pub(crate) narrow: u8,
    /// Whether a narrow load sign-extends.
    pub(crate) signed: bool,
    /// From allocation on: the bytes are a spill slot or a saved register, which no pointer reaches.
    pub(crate) private: bool,
    pub(crate) region: Region,
}

impl Access {
    /// An access whose address is a multiple of `bytes`.
    pub fn aligned(bytes: u32) -> Access {
        Access { align_log2: bytes.max(1).trailing_zeros() as u8, ..Access::default() }
    }

    /// The same access, never removed, repeated or moved past another volatile one.
    #[must_use]
    pub fn volatile(self) -> Access {
        Access { volatile: true, ..self }
    }

    /// The same access, indivisible and ordered for other threads.
    #[must_use]
    pub fn atomic(self, ordering: Ordering) -> Access {
        Access { atomic: Some(ordering), ..self }
    }

    /// The same access, with the promise that it never overlaps one of another class, as C's rules on types give. Class
    /// 0, the default, may overlap any.
    #[must_use]
    pub fn class(self, class: u8) -> Access {
        Access { region: Region { class, ..self.region }, ..self }
    }

    /// The facts for one access that stands for this and another of the same kind.
    pub(crate) fn merged(self, other: Access) -> Access {
        Access { align_log2: self.align_log2.min(other.align_log2), region: self.region.merged(other.region), ..self }
    }

    /// Whether the access must happen exactly as written.
    pub(crate) fn is_ordered(self) -> bool {
        self.volatile || self.atomic.is_some()
    }

    /// Whether it acquires or releases, so that other threads can tell where the accesses around it are.
    pub(crate) fn synchronises(self) -> bool {
        self.atomic.is_some_and(|ordering| ordering != Ordering::Relaxed)
    }

    /// Whether two accesses stay in their order wherever they point.
    pub(crate) fn keeps_order_with(self, other: Access) -> bool {
        let is_shared = !self.private && !other.private;
        (self.is_ordered() && other.is_ordered()) || (is_shared && (self.synchronises() || other.synchronises()))
    }

    /// The facts that hold `offset` bytes further on.
    pub(crate) fn at_offset(self, offset: u32) -> Access {
        Access { align_log2: self.align_log2.min(offset.trailing_zeros() as u8), ..self }
    }
}

/// How an atomic access is ordered with those around it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Ordering {
    /// Not at all.
    Relaxed,
    /// A read acquires and a write releases.
    AcquireRelease,
    /// All threads see one order.
    Sequential,
}

/// How an atomic update combines what is in memory with its operand.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum AtomicOperator {
    /// The operand replaces it.
    Exchange,
    /// The complement of their bitwise and.
    Nand,
    /// An operator of two operands, with the old contents first.
    Apply(fascine_isa::Operator),
}
