//! Facts about a machine that no row can say. Each names one fact, so that a pass never asks which target it is on.

/// The default is a plain VLIW: it issues bundles in order, and their operations run side by side.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Traits {
    /// The core finds its own parallelism. Code needs no schedule, and each instruction is a bundle of its own.
    pub issues_out_of_order: bool,
    /// Writing a register need not wait for its earlier readers, so reusing one soon costs nothing.
    pub renames_registers: bool,
    /// A branch costs little if it mostly goes one way, and much if not.
    pub predicts_branches: bool,
    /// A jump takes no time that a block's work could have had, so equal code is better shared than repeated.
    pub jumps_are_free: bool,
    /// A guess from what a branch compares makes for better layout, and there is no schedule for it to mislead.
    pub gains_from_guesses: bool,
    /// An immediate of any length takes no more time than a short one.
    pub long_immediates_are_free: bool,

    /// An idle cycle is a stall and needs no bundle, so a schedule counts bundles first and stalls second.
    pub stalls_need_no_bundle: bool,
    /// An operation can read a result of its own bundle, as each row's [`Packing`](crate::Packing) says, and two
    /// writes of one register under opposite guards can share a bundle.
    pub forwards_within_bundle: bool,
    /// The stores of a bundle happen in their order, and its accesses find the stack as the bundle leaves it.
    pub orders_memory_within_bundle: bool,
    /// A conditional branch can be followed in its bundle by a second transfer, and by the start of the next block.
    pub bundles_span_blocks: bool,

    /// A hardware loop whose count is zero runs once, not as often as its counter can wrap.
    pub zero_count_runs_once: bool,
    /// The last bundle of a hardware loop carries its mark, and can transfer no control.
    pub loop_end_excludes_branch: bool,
}
