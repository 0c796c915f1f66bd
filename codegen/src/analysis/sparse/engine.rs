//! The propagation that both directions share: facts that only grow, and the nodes that wait to be visited again.
//!
//! Nodes are visited in sweeps, forwards or backwards. A fact may grow in a bounded number of sweeps before it becomes
//! unknown, so the work is linear in the size of the graph, whatever the lattice.

use super::analysis::Analysis;
use super::graph::{Name, SplitGraph};
use cranelift_entity::EntityRef;

/// In how many sweeps a fact may grow before it is widened, unless its node asks for fewer.
pub(super) const PATIENCE: u8 = 6;
/// In how many it may grow at all.
const MOST_CHANGES: u8 = 12;

/// One direction's equations.
pub(super) trait Visitor {
    fn agenda(&mut self) -> &mut Agenda;

    /// Takes a place in the order of the sweeps.
    fn visit(&mut self, place: u32);

    fn sweep(&mut self) -> bool {
        let mut from = 0;
        self.agenda().sweep += 1;
        while let Some(place) = self.agenda().take(from) {
            self.visit(place);
            from = place + 1;
        }
        from > 0
    }

    fn propagate(&mut self) {
        while self.sweep() {}
    }
}

/// A set of places. Its second level says which words are not empty, so that a sweep skips what is settled.
pub(super) struct Agenda {
    words: Vec<u64>,
    busy: Vec<u64>,
    pub sweep: u32,
}

impl Agenda {
    pub fn new(places: usize) -> Agenda {
        Agenda { words: vec![0; places / 64 + 1], busy: vec![0; places / 4096 + 1], sweep: 0 }
    }

    #[inline]
    pub fn add(&mut self, place: u32) {
        self.words[place as usize / 64] |= 1 << (place % 64);
        self.busy[place as usize / 4096] |= 1 << (place / 64 % 64);
    }

    /// Removes the first place that is not before `from`.
    #[inline]
    fn take(&mut self, from: u32) -> Option<u32> {
        let mut word = from as usize / 64;
        let mut bits = self.words[word] & u64::MAX << (from % 64);
        if bits == 0 {
            let mut group = word / 64;
            let mut later = self.busy[group] & (u64::MAX - 1) << (word % 64);
            while later == 0 {
                group += 1;
                later = *self.busy.get(group)?;
            }
            word = 64 * group + later.trailing_zeros() as usize;
            bits = self.words[word];
        }
        self.words[word] ^= 1 << bits.trailing_zeros();
        if self.words[word] == 0 {
            self.busy[word / 64] ^= 1 << (word % 64);
        }
        Some(64 * word as u32 + bits.trailing_zeros())
    }
}

pub(super) struct FactTable<F> {
    /// By name. Nothing has reached a name without one.
    pub known: Vec<Option<F>>,
    /// In how many sweeps each has grown, and the last of them.
    changes: Vec<(u8, u32)>,
    pub widened: Vec<Name>,
}

impl<F: Clone + PartialEq> FactTable<F> {
    pub fn new(graph: &SplitGraph) -> FactTable<F> {
        let names = graph.names.len();
        FactTable { known: vec![None; names], changes: vec![(0, 0); names], widened: Vec::new() }
    }

    /// Joins a fact into a name's, and says whether that was news. `limit` is for [`Analysis::widen`].
    #[inline]
    pub fn learn<A: Analysis<Fact = F>>(
        &mut self,
        (analysis, graph, sweep): (&A, &SplitGraph, u32),
        name: Name,
        fact: F,
        patience: u8,
        limit: impl FnOnce() -> Option<F>,
    ) -> bool {
        let Some(old) = &mut self.known[name.index()] else {
            self.known[name.index()] = Some(fact);
            return true;
        };
        if *old == fact {
            return false;
        }
        let ty = graph.names[name].ty;
        let mut new = analysis.join(old, &fact, ty);
        let (count, last) = &mut self.changes[name.index()];
        if new == *old || *count > MOST_CHANGES {
            return false;
        }
        *count += u8::from(std::mem::replace(last, sweep) != sweep);
        if *count > patience {
            let unknown = analysis.unknown(ty);
            let limit = limit().unwrap_or_else(|| unknown.clone());
            new = if *count > MOST_CHANGES { unknown } else { analysis.widen(old, &new, &limit, ty) };
            self.widened.push(name);
        }
        *old = new;
        true
    }
}
