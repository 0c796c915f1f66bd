//! Turns a parallel copy into the shortest sequence of moves.
//!
//! The result has one move for each copy between different locations, and one more for each cycle from which no copy
//! leads out. That is the bound of Boissinot et al., "Revisiting Out-of-SSA Translation for Correctness, Code Quality,
//! and Efficiency". Their Algorithm 1 misses cycles as printed; here a cycle is simply what is left when no destination
//! is free to be overwritten.

use smallvec::SmallVec;

/// A copy from one location to another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Move<T> {
    pub to: T,
    pub from: T,
}

/// A parallel copy writes this location twice.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("a parallel copy writes {0:?} twice")]
pub struct DuplicateDestination<T>(pub T);

struct Pending<T> {
    copy: Move<T>,
    /// The copy that overwrites this one's source.
    overwriter: Option<usize>,
    /// How many copies have yet to read this one's destination.
    readers: u32,
    /// Another location that has received the old value of this one's destination.
    backup: Option<T>,
    done: bool,
}

/// Orders `copies`, which all read before any writes, in `O(n log n)` time. Distinct locations must not overlap.
///
/// `temporary` is called once for each cycle that needs it, with the location to be saved. It may return the same spare
/// location each time.
pub fn sequentialize<T: Copy + Ord>(
    copies: impl IntoIterator<Item = Move<T>>,
    mut temporary: impl FnMut(T) -> T,
) -> Result<Vec<Move<T>>, DuplicateDestination<T>> {
    let mut pending = link(copies)?;
    let mut moves = Vec::with_capacity(pending.len());
    for index in 0..pending.len() {
        emit_chain(&mut pending, index, &mut moves);
    }
    // Only cycles are left. Open them where a value has a backup already, and the rest with a temporary.
    for needs_temporary in [false, true] {
        for index in 0..pending.len() {
            let Some(opened) = pending[index].overwriter.filter(|_| !pending[index].done) else { continue };
            let from = pending[index].copy.from;
            pending[index].copy.from = match pending[opened].backup {
                Some(backup) => backup,
                None if needs_temporary => {
                    let to = temporary(from);
                    moves.push(Move { to, from });
                    to
                }
                None => continue,
            };
            pending[index].overwriter = None;
            pending[opened].readers = 0;
            emit_chain(&mut pending, opened, &mut moves);
        }
    }
    Ok(moves)
}

fn link<T: Copy + Ord>(
    copies: impl IntoIterator<Item = Move<T>>,
) -> Result<SmallVec<[Pending<T>; 8]>, DuplicateDestination<T>> {
    let unlinked = |copy| Pending { copy, overwriter: None, readers: 0, backup: None, done: false };
    let mut pending: SmallVec<[Pending<T>; 8]> = copies.into_iter().map(unlinked).collect();
    pending.sort_unstable_by_key(|entry| entry.copy.to);
    if let Some(pair) = pending.windows(2).find(|pair| pair[0].copy.to == pair[1].copy.to) {
        return Err(DuplicateDestination(pair[0].copy.to));
    }
    pending.retain(|entry| entry.copy.to != entry.copy.from);
    for index in 0..pending.len() {
        if let Ok(overwriter) = pending.binary_search_by_key(&pending[index].copy.from, |entry| entry.copy.to) {
            pending[index].overwriter = Some(overwriter);
            pending[overwriter].readers += 1;
        }
    }
    Ok(pending)
}

/// Emits a copy if nothing has yet to read its destination, then each copy that this sets free.
fn emit_chain<T: Copy>(pending: &mut [Pending<T>], mut index: usize, moves: &mut Vec<Move<T>>) {
    while !pending[index].done && pending[index].readers == 0 {
        let copy = pending[index].copy;
        moves.push(copy);
        pending[index].done = true;
        let Some(overwriter) = pending[index].overwriter else { return };
        pending[overwriter].readers -= 1;
        pending[overwriter].backup = Some(copy.to);
        index = overwriter;
    }
}
