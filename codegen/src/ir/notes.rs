//! What passes tell a [history](crate::history) that the code does not show. No pass may decide anything by it.

use super::function::Function;
use super::operation::Operand;
use super::{Op, Value};
use cranelift_entity::SecondaryMap;

#[derive(Clone, Debug, Default)]
pub(crate) struct Notes {
    /// Values, each with one that took its place or copies it, in the order in which that happened.
    pub heirs: Vec<(Value, Value)>,
    /// The stage of each operation of a pipelined loop.
    pub stages: SecondaryMap<Op, Option<u32>>,
    /// Once bundled: the cycle in which an operation is to issue, counted from the start of its block.
    pub cycles: SecondaryMap<Op, u32>,
}

impl Notes {
    /// Operands that are not two different values are of no interest.
    pub fn inherit(&mut self, old: Operand, new: Operand) {
        self.heirs.extend(old.value().zip(new.value()).filter(|(old, new)| old != new));
    }
}

impl Function {
    /// Does nothing unless a history is being kept.
    #[inline]
    pub fn note(&mut self, write: impl FnOnce(&mut Notes, &Function)) {
        if self.notes.is_some() {
            self.write_note(write);
        }
    }

    #[cold]
    fn write_note(&mut self, write: impl FnOnce(&mut Notes, &Function)) {
        let mut notes = self.notes.take();
        notes.iter_mut().zip([write]).for_each(|(notes, write)| write(notes, self));
        self.notes = notes;
    }
}
