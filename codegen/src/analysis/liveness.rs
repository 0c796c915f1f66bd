//! Which values are live at the end of each block, by path exploration: Brandner et al., "Computing Liveness Sets for
//! SSA-Form Programs" (2011), section 5.
//!
//! Works in and out of SSA form. A φ-function's source is live at the end of its predecessor. The cost is the total size
//! of the live ranges of the values that are asked for.

use super::groups::Groups;
use crate::ir::{Block, Function, Opcode, Value, side_table};
use cranelift_entity::{EntityRef, SecondaryMap};

pub(crate) struct Liveness {
    live_out: Groups<Block, Value>,
}

/// What a block does to a value.
#[derive(Clone, Copy)]
enum LivenessEvent {
    Defines(Block),
    NeedsAtStart(Block),
    NeedsAtEnd(Block),
}

impl Liveness {
    pub fn of(function: &Function, wanted: impl Fn(Value) -> bool) -> Liveness {
        let events = Groups::new(function.value_count(), &events(function, wanted));
        // Each of these holds the last value for which it was true of a block, so none needs clearing.
        let [mut defines, mut live_in, mut live_out] = [(); 3].map(|()| SecondaryMap::<Block, Option<Value>>::new());
        let (mut pairs, mut pending) = (Vec::new(), Vec::new());
        for value in (0..function.value_count()).map(Value::new) {
            for &event in &events[value] {
                match event {
                    LivenessEvent::Defines(block) => defines[block] = Some(value),
                    _ => pending.push(event),
                }
            }
            while let Some(event) = pending.pop() {
                match event {
                    LivenessEvent::NeedsAtStart(block) if live_in[block].replace(value) != Some(value) => {
                        pending
                            .extend(function[block].predecessors.iter().map(|&from| LivenessEvent::NeedsAtEnd(from)));
                    }
                    LivenessEvent::NeedsAtEnd(block) if live_out[block].replace(value) != Some(value) => {
                        pairs.push((block, value));
                        pending.extend((defines[block] != Some(value)).then_some(LivenessEvent::NeedsAtStart(block)));
                    }
                    _ => {}
                }
            }
        }
        Liveness { live_out: Groups::new(function.blocks.len(), &pairs) }
    }

    /// In rising order.
    pub fn live_out(&self, block: Block) -> &[Value] {
        &self.live_out[block]
    }

    pub fn is_live_out(&self, value: Value, block: Block) -> bool {
        self.live_out(block).binary_search(&value).is_ok()
    }
}

fn events(function: &Function, wanted: impl Fn(Value) -> bool) -> Vec<(Value, LivenessEvent)> {
    let mut events = Vec::new();
    let mut defined_in: SecondaryMap<Value, Option<Block>> = side_table(function.value_count());
    for &block in &function.layout {
        for &op in &function[block].ops {
            for (index, value) in function.source_values(op).enumerate().filter(|&(_, value)| wanted(value)) {
                if function[op].opcode == Opcode::Phi {
                    events.push((value, LivenessEvent::NeedsAtEnd(function[block].predecessors[index])));
                } else if defined_in[value] != Some(block) {
                    events.push((value, LivenessEvent::NeedsAtStart(block)));
                }
            }
            for value in function.result_values(op).filter(|&value| wanted(value)) {
                defined_in[value] = Some(block);
                events.push((value, LivenessEvent::Defines(block)));
            }
        }
    }
    events
}
