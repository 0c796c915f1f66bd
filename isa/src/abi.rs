//! The roles that a calling convention gives to registers.

use crate::{CellSet, Reg, Type};

#[derive(Clone, Debug)]
pub struct Abi {
    /// The integer type of an address.
    pub pointer: Type,
    /// Registers for arguments and for results, in order.
    pub arguments: Vec<Reg>,
    /// What a callee preserves. A call clobbers every other cell but the stack pointer's and the flags'.
    pub callee_saved: CellSet,
    pub caller_saved: CellSet,
    /// Sticky flags. They start at zero, are never allocated, and a call leaves them as its callee does.
    pub status: CellSet,
    /// Valid at every cycle, and never allocated.
    pub stack_pointer: Reg,
    /// Callee-saved, and set aside only in a function whose frame changes size.
    pub frame_pointer: Reg,
    /// Where a call leaves the return address. Never allocated. With none, a call pushes the address.
    pub link: Option<Reg>,
    pub stack_alignment: u32,
}

impl Abi {
    /// The registers that are never allocated.
    pub fn reserved(&self) -> impl Iterator<Item = Reg> + use<> {
        [self.stack_pointer].into_iter().chain(self.link)
    }
}
