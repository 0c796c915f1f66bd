//! Bounds how much the loop passes can add to one function.
//!
//! Packing, unrolling and pipelining together make a loop many times larger. Where a function has very many innermost
//! loops, the least frequent are marked, and the loop driver keeps those from the passes that grow code. A loop with a
//! request of its own is left as it is.

use crate::analysis::Flow;
use crate::edit::Context;
use crate::ir::{Block, Function, PassResult};
use cranelift_entity::EntitySet;

const MOST_GROWING_LOOPS: usize = 1024;

pub(crate) fn ration_growth(function: &mut Function, context: &mut Context) -> PassResult {
    if function.layout.len() <= MOST_GROWING_LOOPS {
        return Ok(());
    }
    let Flow { loops, frequencies, .. } = Flow::of(function, context.isa);
    let mut outer = EntitySet::new();
    outer.extend(loops.all.values().filter_map(|data| data.parent));
    let innermost = loops.all.iter().filter(|&(id, _)| !outer.contains(id));
    let mut headers: Vec<Block> = innermost.map(|(_, data)| data.header).collect();
    headers.sort_by(|&a, &b| frequencies[b].total_cmp(&frequencies[a]));
    for &header in headers.iter().skip(MOST_GROWING_LOOPS) {
        let hints = &mut function[header].hints;
        if hints.unroll.is_none_or(|copies| copies == 1) && hints.interval.is_none() {
            hints.is_rationed = true;
        }
    }
    Ok(())
}
