//! Keeps in a register a place that a loop writes at an address that does not change.
//!
//! ```text
//! do *sum += a[i]; while (…)      =>      s = *sum; do s += a[i]; while (…); *sum = s
//! ```
//!
//! If nothing else in the loop may write the place, its loads become reads of a variable. If nothing else may read it
//! either, and a store comes before each exit, the stores move to the exits. The variable is a new slot, which SSA
//! construction then promotes.

use super::nest::SingleEntryLoop;
use super::{AccessRewriter, without_test};
use crate::analysis::Loop;
use crate::analysis::memory::{Address, is_plain, moved_value};
use crate::ir::{Access, Block, Constant, Op, Opcode, SlotData, SlotKind};
use smallvec::SmallVec;

/// How many places of one loop are tried.
const MOST_PLACES: usize = 24;
/// How many copies of a store may be made.
const MOST_EXITS: usize = 4;

/// The accesses of one place in a loop.
#[derive(Default)]
struct Members {
    loads: SmallVec<[(Block, Op); 2]>,
    stores: SmallVec<[(Block, Op); 2]>,
    is_read_by_others: bool,
}

/// Gives whether it made any slot.
pub(super) fn promote_places(memory: &mut AccessRewriter, stores: &[(Block, Op)]) -> bool {
    let mut candidates: Vec<(Loop, Op)> = Vec::new();
    for &(block, store) in stores.iter().filter(|_| !memory.ssa.regions.returns_twice()) {
        let address = memory.function.source(store, 0);
        let around = memory.nest.around(block).take_while(|&id| memory.invariant_chain(id, address).is_some());
        candidates.extend(around.map(|id| (id, store)));
    }
    // Outer loops have the higher numbers, and go first.
    candidates.sort_by_key(|&(id, _)| std::cmp::Reverse(id));
    let slots = memory.function.slots.len();
    for group in candidates.chunk_by(|a, b| a.0 == b.0) {
        let mut tried = SmallVec::<[Address; MOST_PLACES]>::new();
        for &(id, store) in group {
            let address = memory.place(store).address;
            if !memory.gone.contains(store) && tried.len() < MOST_PLACES && !tried.contains(&address) {
                tried.push(address);
                promote(memory, id, store);
            }
        }
    }
    memory.function.slots.len() > slots
}

/// `None` if something else may write the place of a store.
fn members(memory: &AccessRewriter, body: &SingleEntryLoop, store: Op) -> Option<Members> {
    let (function, regions) = (&*memory.function, &memory.ssa.regions);
    let (mut place, ty) = (memory.place(store), function.ty(moved_value(function, store)));
    let (mut members, mut own, mut others) = (Members::default(), regions.effects(store).writes, Vec::new());
    for &(block, op) in body.accesses.iter().filter(|&&(_, op)| !memory.gone.contains(op)) {
        let is_member = is_plain(function, op)
            && function.ty(moved_value(function, op)) == ty
            && memory.place(op).address == place.address;
        if is_member {
            if function[op].opcode == Opcode::Load { &mut members.loads } else { &mut members.stores }
                .push((block, op));
            place.facts = place.facts.merged(function[op].access.region);
            own = own | regions.effects(op).touched();
        } else {
            others.push(op);
        }
    }
    place.facts = without_test(place.facts);
    for op in others {
        if regions.effects(op).writes.meets(own) && memory.may_write(op, &place) {
            return None;
        }
        members.is_read_by_others |= regions.effects(op).reads.meets(own) && memory.may_read(op, &place);
    }
    Some(members)
}

fn promote(memory: &mut AccessRewriter, id: Loop, store: Op) -> Option<()> {
    let (place, ty) = (memory.place(store), memory.function.ty(moved_value(memory.function, store)));
    let body = memory.body(id).filter(|_| memory.has_room(id, ty))?;
    let Members { loads, stores, is_read_by_others } = members(memory, &body, store)?;
    let all = || loads.iter().chain(&stores).copied();
    let follows_store = |&(from, _): &(Block, Block)| {
        !memory.target.has_rigid_edges(memory.function, from)
            && stores.iter().any(|&(block, _)| memory.dominators.dominates(block, from))
    };
    let sinks =
        !is_read_by_others && (1..=MOST_EXITS).contains(&body.exits.len()) && body.exits.iter().all(follows_store);
    let is_possible = if loads.is_empty() { sinks } else { all().any(|at| memory.can_load_early(&body, at, &place)) };
    let address = memory.function.source(store, 0);
    let chain = memory.invariant_chain(id, address).filter(|_| is_possible)?;
    let mut access = all().map(|(_, op)| memory.function[op].access).reduce(Access::merged)?;
    access.region = without_test(access.region);

    let slot = SlotData { kind: SlotKind::Local, size: place.bytes, align: place.bytes.next_power_of_two() };
    let slot = memory.function.slots.push(slot);
    let variable = memory.function.constant(memory.function.ty(address), Constant::Slot(slot, 0));
    let transfer = |memory: &mut AccessRewriter, is_inward: bool| {
        let ((mut ops, address), value) = (memory.recompute(&chain, address), memory.function.new_value(ty));
        let [outside, inside] = [(access, address), (Access::default(), variable)];
        let (from, to) = if is_inward { (outside, inside) } else { (inside, outside) };
        ops.push(memory.new_access(store, from.0, Opcode::Load, from.1, value));
        ops.push(memory.new_access(store, to.0, Opcode::Store, to.1, value));
        ops
    };
    if !loads.is_empty() {
        let ops = transfer(memory, true);
        memory.nest.put_on_entry(body.entry, &ops);
    }
    for &exit in body.exits.iter().filter(|_| sinks) {
        let ops = transfer(memory, false);
        memory.nest.put_on_exit(exit, &ops);
    }
    for &(_, load) in &loads {
        memory.function.sources_mut(load)[0] = variable.into();
        memory.gone.insert(load);
    }
    for &(_, op) in &stores {
        let write = memory.new_access(op, Access::default(), Opcode::Store, variable, memory.function.source(op, 1));
        memory.before.push((op, write));
        if sinks {
            memory.drop_access(op);
        }
    }
    memory.nest.give_register(id);
    memory.counts.loads_moved += loads.len() as u64;
    memory.counts.stores_moved += if sinks { stores.len() as u64 } else { 0 };
    Some(())
}
