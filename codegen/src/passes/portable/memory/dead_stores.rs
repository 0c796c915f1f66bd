//! Removes a store that every path overwrites, or leaves behind in the frame, before anything may read it.

use super::{AccessRewriter, LONGEST_WALK, without_test};
use crate::analysis::Groups;
use crate::analysis::memory::{AddressBase, ByteSpan, MemoryNode, MemoryNodeData, RegionSet};
use crate::ir::{Block, Op};
use rustc_hash::FxHashSet;

/// `stores` are the plain ones, in order.
pub(super) fn remove(memory: &mut AccessRewriter, stores: &[(Block, Op)]) {
    if stores.is_empty() {
        return;
    }
    let readers = memory.function.all_ops().filter(|&op| !memory.gone.contains(op));
    let read = readers.fold(RegionSet::default(), |read, op| read | memory.ssa.regions.effects(op).reads);
    let (mut stored_later, mut users) = (FxHashSet::default(), None);
    for &(_, store) in stores.iter().rev() {
        let (mut place, regions) = (memory.place(store), memory.ssa.regions.effects(store).writes);
        place.facts = without_test(place.facts);
        let may_be_dead = !stored_later.insert(place.address) || !regions.meets(memory.ssa.regions.lasting());
        if !regions.meets(read)
            || (may_be_dead && {
                let users = users.get_or_insert_with(|| memory.ssa.users(memory.function));
                is_never_read(memory, users, store, &place)
            })
        {
            memory.drop_access(store);
            memory.counts.stores_removed += 1;
        }
    }
}

/// Follows each version that the store makes, until the place is overwritten.
fn is_never_read(
    memory: &mut AccessRewriter,
    users: &Groups<MemoryNode, MemoryNode>,
    store: Op,
    place: &ByteSpan,
) -> bool {
    memory.walk.start(&memory.ssa);
    memory.walk.pending.extend(memory.ssa.nodes_of(store));
    let (after, mut steps) = (memory.ssa.after(store), 0);
    while let Some((region, version)) = memory.walk.pending.pop() {
        steps += users[version].len();
        if steps > LONGEST_WALK {
            return false;
        }
        for &user in &users[version] {
            // Round a loop, the base may be another address.
            if user < after && matches!(place.address.base, AddressBase::Value(_)) {
                return false;
            }
            let goes_on = match memory.ssa[user] {
                MemoryNodeData::Mu(op, _) | MemoryNodeData::Chi(op, _) if !memory.gone.contains(op) => {
                    let effects = memory.ssa.regions.effects(op);
                    if effects.reads.contains(region) && memory.may_read(op, place) {
                        return false;
                    }
                    !ByteSpan::written_by(memory.function, op, memory.pointer).is_some_and(|later| later.covers(place))
                }
                _ => true,
            };
            if goes_on && memory.walk.is_new(user) {
                memory.walk.pending.push((region, user));
            }
        }
    }
    true
}
