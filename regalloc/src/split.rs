//! Splits that need no knowledge of the other intervals. Each finds sorted, disjoint windows, to be made pieces.

use crate::VReg;
use crate::cfg::Cfg;
use crate::constraints::{Constraints, Wish};
use crate::interval::{Access, IntervalId, Intervals, Kind, Mention};
use crate::liveness::Liveness;
use crate::point::{self, Segment};
use cranelift_entity::EntityRef;
use smallvec::SmallVec;

/// From the first to the last of several mentions. A single one is better served by a temporary.
fn cluster(mentions: &[Mention]) -> Option<Segment> {
    let [first, .., last] = mentions else { return None };
    Some(Segment::new(first.extent().start, last.extent().end))
}

/// A window on the mentions in each block, clear of the block's junctions.
pub fn by_block(cfg: &Cfg, intervals: &Intervals, id: IntervalId, windows: &mut Vec<Segment>) {
    windows.clear();
    for mentions in intervals.mentions(id).chunk_by(|first, second| cfg.block_at(first.at) == cfg.block_at(second.at)) {
        let Some(window) = cluster(mentions) else { continue };
        let block = &cfg.blocks[cfg.block_at(mentions[0].at)];
        let end = if intervals.covers(id, block.points.end - 1) { block.last_move() } else { block.points.end };
        let window = window.within(Segment::new(block.points.start + 1, end));
        if !window.is_empty() {
            windows.push(window);
        }
    }
}

/// Windows that part the mentions of a local interval at one gap or more: where the value is dead or crosses a call,
/// or else at the gaps that are wider than average, or else in the middle.
pub fn at_widest_gaps(mentions: &[Mention], calls_before: &[u32], windows: &mut Vec<Segment>) {
    windows.clear();
    let width = |first: &Mention, second: &Mention| second.extent().start.checked_sub(first.extent().end);
    let is_natural = |first: &Mention, second: &Mention| {
        let calls = |mention: &Mention| calls_before[point::op_at(mention.at).index()];
        let is_dead = second.access.defines() && first.op() != second.op();
        is_dead || calls(first) != calls(second)
    };
    let gaps = || mentions.windows(2).filter_map(|pair| Some((&pair[0], &pair[1], width(&pair[0], &pair[1])?)));
    let count = gaps().count();
    let Some((middle, ..)) = gaps().nth(count / 2) else { return };
    let average = gaps().map(|(.., width)| width).sum::<u32>() / count as u32;
    let any_natural = gaps().any(|(first, second, _)| is_natural(first, second));
    let any_wide = gaps().any(|(.., width)| width > average);
    let stay_together = |first: &Mention, second: &Mention| match width(first, second) {
        None => true,
        Some(_) if any_natural => !is_natural(first, second),
        Some(width) if any_wide => width <= average,
        Some(_) => first.operand != middle.operand,
    };
    windows.extend(mentions.chunk_by(stay_together).filter_map(cluster));
}

/// Where a terminator's result crosses a tight edge, nothing can store or move it. This makes a pinned piece of the
/// value's points at that junction.
pub fn pin_exit_definitions(cfg: &Cfg, constraints: &Constraints, liveness: &Liveness, intervals: &mut Intervals) {
    for (value, &whole) in liveness.wholes.iter().enumerate() {
        let Some(whole) = whole else { continue };
        let mut pins: SmallVec<[_; 2]> = SmallVec::new();
        for definition in liveness.exit_definitions.get(VReg::new(value).as_u32()) {
            let from = cfg.block_at(point::enter(definition.op()));
            let crosses = |&to: &_| !cfg.is_loose(from, to) && intervals.covers(whole, cfg.blocks[to].points.start);
            if cfg.successors(from).iter().any(crosses) {
                let reg = match (definition.access, constraints.wishes[definition.operand as usize]) {
                    (Access::CopyIn, Wish::Dedicated(reg)) => Some(reg),
                    _ => None,
                };
                pins.push((cfg.blocks[from].exit_junction, reg));
            }
        }
        pins.sort_unstable_by_key(|&(junction, reg)| (junction, reg.is_none()));
        pins.dedup_by_key(|&mut (junction, _)| junction);
        if !pins.is_empty() {
            pin(cfg, intervals, whole, &pins);
        }
    }
}

fn pin(cfg: &Cfg, intervals: &mut Intervals, whole: IntervalId, pins: &[(u32, Option<fascine_isa::Reg>)]) {
    let mut windows = Vec::new();
    for (block, part) in intervals.segments(whole).iter().flat_map(|&segment| cfg.by_block(segment)) {
        let block = &cfg.blocks[block];
        let entry = (block.entry_junction, Segment::new(block.points.start, block.points.start + 1));
        let exit = (block.exit_junction, Segment::new(block.last_move(), block.points.end));
        for (touches, (junction, window)) in [(part.start == entry.1.start, entry), (part.end == exit.1.end, exit)] {
            if let (true, Ok(pin)) = (touches, pins.binary_search_by_key(&junction, |&(junction, _)| junction)) {
                windows.push((pin, window));
            }
        }
    }
    intervals.piece_outside(whole, &windows.iter().map(|&(_, window)| window).collect::<Vec<_>>());
    windows.sort_by_key(|&(pin, _)| pin);
    for group in windows.chunk_by(|first, second| first.0 == second.0) {
        if let Some(piece) = intervals.piece_within(whole, group.iter().map(|&(_, window)| window)) {
            intervals[piece].kind = Kind::Pinned(pins[group[0].0].1);
        }
    }
}
