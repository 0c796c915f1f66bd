//! The rows that close counted loops, besides `dbnz`.

use super::row::Timing::Control;
use super::row::{Table, register, target};
use crate::expr::{compare, constant};
use crate::{Condition, Effect, Naming, Type};

pub(super) fn rows(t: &mut Table) {
    let (row, [count, _]) = t.row(Control, "dbz", [register(Type::I32), target(18)]);
    let left = count - constant(1, Type::I32);
    let done = compare(Condition::Eq, left.clone(), constant(0, Type::I32));
    row.output(Naming::SameAs(0), left).effect(Effect::Branch(done)).add();
    for level in 0..Effect::LOOP_LEVELS as u8 {
        let available = u32::from(level) < t.machine.hardware_loops;
        let (row, _) = t.row(Control, &format!("loop{level}"), [register(Type::I32), target(18)]);
        row.effect(Effect::Loop(level)).only_if(available).add();
    }
}
