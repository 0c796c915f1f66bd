//! Keeps values safe across a call that can return twice.
//!
//! By the second return, any register or shared spill slot may have been reused. So each value that is live across such a
//! call goes to a slot of its own before it, and comes back after it.

use crate::Target;
use crate::analysis::Liveness;
use crate::ir::{Function, SlotData, SlotKind, Value};
use std::collections::BTreeSet;

pub(super) fn save_live_values(function: &mut Function, target: &Target) {
    if !function.all_ops().any(|op| function[op].returns_twice) {
        return;
    }
    let (liveness, registers) = (Liveness::of(function, |_| true), &target.isa().registers);
    for block in function.layout.clone() {
        if !function[block].ops.iter().any(|&op| function[op].returns_twice) {
            continue;
        }
        let mut live: BTreeSet<Value> = liveness.live_out(block).iter().copied().collect();
        let mut backwards = Vec::new();
        for op in std::mem::take(&mut function[block].ops).into_iter().rev() {
            function.result_values(op).for_each(|result| _ = live.remove(&result));
            let mut saves = Vec::new();
            let returns_twice = function[op].returns_twice;
            for &value in live.iter().take_while(|_| returns_twice) {
                let class = registers.class_of(function.ty(value)).expect("types are legal");
                let size = registers[class].ty.bytes();
                let slot = function.slots.push(SlotData { kind: SlotKind::Spill, size, align: size });
                backwards.extend(target.reload(function, class, slot, value.into()).into_iter().rev());
                saves.extend(target.spill(function, class, slot, value.into()).into_iter().rev());
            }
            backwards.extend([op].into_iter().chain(saves));
            live.extend(function.source_values(op));
        }
        backwards.reverse();
        function[block].ops = backwards;
    }
}
