//! The run-time overlap test: where possible aliasing is what limits a loop, a test before it picks between a version
//! whose loads and stores need not wait for earlier stores, and the loop as it was.
//!
//! Needs lowered code with alias facts. Accesses at constant distances form a group, and the test compares the ranges of
//! each two groups that might conflict. It asks only that nothing touches what was stored earlier, so a loop that works
//! in place still takes the fast version. The result is recorded in the accesses' regions.

use crate::Target;
use crate::analysis::{Evolution, Induction, Linear, Timing, Unknown, bytes_touched};
use crate::edit::loops::{ClosedLoop, LoopContext, may_grow, transform_chosen};
use crate::edit::{Context, Emitter, Technique};
use crate::ir::{EdgeWeights, Function, Op, Opcode, PassResult};
use crate::machine::{Behaviour, SHORT_LOOP};
use fascine_isa::{Condition, Operator};

const MOST_OPERATIONS: usize = 200;
const MOST_COMPARISONS: usize = 8;
/// Offsets and strides stay below this, so that no range wraps in a loop of fewer iterations than [`MOST_GUARDED_TRIPS`].
const MOST_BYTES: u64 = 1 << 12;
const MOST_GUARDED_TRIPS: i64 = 1 << 18;

struct Group {
    start: Evolution,
    stride: i64,
    /// The bytes that one iteration touches, from `start`.
    bytes: std::ops::Range<i64>,
    /// Each with its position in the loop.
    members: Vec<(usize, Op)>,
    /// Whether every iteration touches it, so that its range is inside one object.
    is_unavoidable: bool,
}

pub(crate) fn test_overlaps(function: &mut Function, context: &mut Context) -> PassResult {
    let mut tests = None;
    transform_chosen(function, context, may_grow, |function, induction, around| {
        let tests = tests
            .get_or_insert_with(|| function.all_ops().map(|op| function[op].access.region.test).max().unwrap_or(0));
        let versioned = *tests < u8::MAX && version(function, &induction, around, *tests + 1).is_some();
        *tests += u8::from(versioned);
        versioned
    })
    .map(drop)
}

fn version(function: &mut Function, induction: &Induction, around: LoopContext, test: u8) -> Option<()> {
    let target = around.target;
    let groups = groups(function, target, induction)?;
    let pairs = pairs(function, &groups)?;
    let count = induction.trip_count(function, target).filter(|count| count.bits() == target.pointer_bits())?;
    let (timing, hints) = (Timing::of(function, target, induction, &[]), function[induction.header].hints);
    let is_short = count.as_number().or(hints.most_trips.map(u64::from)).is_some_and(|trips| trips <= SHORT_LOOP);
    if is_short || timing.recurrence() + 2.0 > timing.depth() as f32 || !ClosedLoop::fits(function, target, induction) {
        return None;
    }
    let (mut shape, _) = ClosedLoop::of(function, induction);
    let mut emitter = Emitter::new(function, target, shape.preheader);
    let trips =
        count.as_linear().unwrap_or_else(|| Linear::unknown(Unknown::Value(emitter.trips(&count)), count.bits()));
    let last = trips.offset(-1);
    let mut conditions = Vec::new();
    for &(written, other) in &pairs {
        let [position, length] =
            clearance(emitter.function, &groups[written], &groups[other], &last).map(|sum| emitter.linear(&sum));
        conditions.push(emitter.compare(Condition::GeU, position, length));
    }
    if pairs.iter().any(|&(a, b)| !(groups[a].is_unavoidable && groups[b].is_unavoidable)) {
        let last = emitter.linear(&last);
        conditions.push(emitter.compare_with(Condition::LtU, last, MOST_GUARDED_TRIPS));
        around.techniques.count(Technique::TestedTripCount);
    }
    let is_clear = conditions.into_iter().reduce(|a, b| emitter.apply(Operator::And, a, b))?;
    // Group 0 promises nothing, and keeps the slow version from being tested again.
    groups.iter().flat_map(|group| &group.members).for_each(|&(_, op)| function[op].access.region.test = test);
    let before = shape.preheader;
    let slow = shape.version(function, target, is_clear);
    function[before].weights = EdgeWeights::likely(95);
    function[slow.header()].hints.unroll = Some(1);
    function[shape.header()].hints.tested_by = Some(test.into());
    for (group, number) in groups.iter().zip(1..=u8::MAX) {
        group.members.iter().for_each(|&(_, op)| function[op].access.region.group = number);
    }
    around.techniques.count(Technique::TestedOverlap);
    Some(())
}

/// `None` unless the loop stores, and each access that might conflict has a range.
fn groups(function: &Function, target: &Target, induction: &Induction) -> Option<Vec<Group>> {
    let ops: Vec<Op> = induction.ops(function).collect();
    let accesses = || {
        ops.iter().copied().filter(|&op| matches!(target.behaviour(function, op), Behaviour::Load | Behaviour::Store))
    };
    let is_plain = |op: Op| {
        matches!(function[op].opcode, Opcode::Load | Opcode::Store)
            && !function[op].access.is_ordered()
            && function[op].access.region.test == 0
    };
    if ops.len() > MOST_OPERATIONS || !accesses().all(is_plain) {
        return None;
    }
    let (mut groups, unavoidable) = (Vec::<Group>::new(), induction.unavoidable_blocks(function));
    for (position, op) in accesses().enumerate() {
        let address = induction.address(function, target, op);
        let stride =
            address.as_ref().and_then(|address| address.step.as_number()).filter(|by| by.unsigned_abs() < MOST_BYTES);
        let Some((start, stride)) = address.zip(stride) else {
            let conflicts = |other| other != op && (reaches(function, op, other) || reaches(function, other, op));
            if accesses().any(conflicts) { return None } else { continue }
        };
        let known =
            groups.iter().enumerate().find_map(|(index, group)| Some((index, start.distance_from(&group.start)?)));
        let (index, offset) = known.unwrap_or((groups.len(), 0));
        if offset.unsigned_abs() >= 64 * MOST_BYTES {
            return None;
        } else if known.is_none() {
            groups.push(Group { start, stride, bytes: 0..0, members: Vec::new(), is_unavoidable: false });
        }
        let (group, end) = (&mut groups[index], offset + i64::from(bytes_touched(function, target, op)?));
        group.bytes = group.bytes.start.min(offset)..group.bytes.end.max(end);
        group.members.push((position, op));
        group.is_unavoidable |= unavoidable.iter().any(|&block| function[block].ops.contains(&op));
    }
    Some(groups)
}

/// Whether one operation is a store that may write what another touches.
fn reaches(function: &Function, store: Op, other: Op) -> bool {
    function[store].opcode == Opcode::Store
        && function[store].access.region.may_reach(function[other].access.region, true)
}

/// The groups to compare, of which the first is written. `None` if there are too many, or if no load would gain.
fn pairs(function: &Function, groups: &[Group]) -> Option<Vec<(usize, usize)>> {
    let (mut pairs, mut frees_a_load) = (Vec::new(), false);
    for (a, b) in (0..groups.len()).flat_map(|a| (0..groups.len()).map(move |b| (a, b))).filter(|(a, b)| a != b) {
        let reached =
            |&&(_, other): &&(usize, Op)| groups[a].members.iter().any(|&(_, store)| reaches(function, store, other));
        let mut reached = groups[b].members.iter().filter(reached).peekable();
        if reached.peek().is_some() && !pairs.contains(&(b, a)) {
            pairs.push((a, b));
        }
        frees_a_load |= reached.any(|&(_, op)| function[op].opcode == Opcode::Load);
    }
    (frees_a_load && pairs.len() <= MOST_COMPARISONS).then_some(pairs)
}

/// Two sums of which the first, unsigned, is at least the second if `other` keeps clear of what `written` stores.
/// `last` is the number of the last iteration.
fn clearance(function: &Function, written: &Group, other: &Group, last: &Linear) -> [Linear; 2] {
    let stores = |group: &Group| {
        group.members.iter().find(|&&(_, op)| function[op].opcode == Opcode::Store).map(|store| store.0)
    };
    // The least and the most by which `other` gains on `written`, over the pairs of iterations that matter.
    let [least, most] = if stores(other).is_none() && other.stride == written.stride && other.stride != 0 {
        let loads_first = other.members.iter().all(|&(position, _)| Some(position) < stores(written));
        let ends = [Linear::number(i64::from(loads_first) * other.stride, last.bits), last.scaled(other.stride)];
        if other.stride > 0 { ends } else { [ends[1].clone(), ends[0].clone()] }
    } else {
        [other.stride.min(0) - written.stride.max(0), other.stride.max(0) - written.stride.min(0)]
            .map(|by| last.scaled(by))
    };
    // The gaps at which they meet are `lowest..beyond`.
    let lowest = most.scaled(-1).offset(written.bytes.start - other.bytes.end + 1);
    let beyond = least.scaled(-1).offset(written.bytes.end - other.bytes.start);
    let gap = other.start.start.clone().plus(-1, &written.start.start);
    [gap.plus(-1, &lowest), beyond.plus(-1, &lowest)]
}
