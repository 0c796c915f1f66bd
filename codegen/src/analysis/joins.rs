//! Iterated join sets: the blocks where the definitions of a variable meet, and so where its φ-functions may go.
//!
//! The set is the iterated dominance frontier of the defining blocks. The join set of a union is the union of the join
//! sets (French and Amaral, "Eliminating Redundant Join-Set Computations in Static Single Assignment"). So a set of
//! blocks that was asked for before costs no walk, and one that holds an earlier set is walked only from its other
//! blocks. Asking for smaller sets first shares the most; the answers do not depend on the order.
//!
//! Frontiers are quadratic in the depth of a nest of loops. Past a size they are given up, and every block with several
//! predecessors counts as a join of every set. That gives needless φ-functions, but no wrong ones.

use super::dominators::Dominators;
use super::groups::Groups;
use crate::ir::{Block, Function};
use cranelift_entity::{EntityRef, SecondaryMap};
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::hash::BuildHasher;
use std::ops::Range;

/// How many earlier sets are tested for being a subset, which keeps the search linear in the size of the set.
const MOST_CANDIDATES: usize = 8;
/// The most members that all frontiers together can have: so many for each block, and so many more.
const MOST_MEMBERS: (usize, usize) = (16, 1 << 16);

/// The dominance frontier of each block.
pub(crate) struct Frontiers {
    of_block: Groups<Block, Block>,
    blocks: usize,
    /// Sorted, and only if the frontiers were given up.
    all_joins: Option<Vec<Block>>,
}

impl Frontiers {
    /// By Cooper, Harvey and Kennedy, "A Simple, Fast Dominance Algorithm" (2001), figure 5.
    pub fn of(function: &Function, dominators: &Dominators) -> Frontiers {
        let (mut pairs, mut latest) = (Vec::new(), SecondaryMap::<Block, Option<Block>>::new());
        let (blocks, mut all_joins) = (function.blocks.len(), None);
        for &join in &function.layout {
            if pairs.len() > MOST_MEMBERS.0 * function.layout.len() + MOST_MEMBERS.1 {
                let is_join = |&block: &Block| function[block].predecessors.len() > 1;
                all_joins.insert(Vec::from_iter(function.layout.iter().copied().filter(is_join))).sort_unstable();
                pairs.clear();
                break;
            }
            for &predecessor in &function[join].predecessors {
                let mut runner = Some(predecessor);
                while let Some(block) = runner
                    && runner != dominators.parent(join)
                    && latest[block].replace(join) != Some(join)
                {
                    pairs.push((block, join));
                    runner = dominators.parent(block);
                }
            }
        }
        Frontiers { of_block: Groups::new(blocks, &pairs), blocks, all_joins }
    }
}

/// What sharing saved. A *step* is a look at one member of one frontier.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct JoinCounts {
    /// The sets asked for that have a block with a frontier.
    pub sets: u64,
    /// Those that equal an earlier set.
    pub equal: u64,
    /// Those that hold an earlier set.
    pub supersets: u64,
    pub steps: u64,
    /// The steps that would have been taken without sharing.
    pub plain_steps: u64,
}

impl JoinCounts {
    pub(crate) fn add(&mut self, other: &JoinCounts) {
        self.sets += other.sets;
        self.equal += other.equal;
        self.supersets += other.supersets;
        self.steps += other.steps;
        self.plain_steps += other.plain_steps;
    }
}

/// Computes join sets, and remembers them. Each thread needs its own.
pub(crate) struct JoinSets<'a> {
    frontiers: &'a Frontiers,
    known: Vec<CachedJoinSet>,
    by_hash: FxHashMap<u64, u32>,
    /// The blocks and the joins of all known sets.
    pool: Vec<Block>,
    marks: Vec<Marks>,
    /// Counts questions from 1, so that marks need no clearing.
    question: u32,
    /// The defining blocks in question that have a frontier, sorted.
    blocks: Vec<Block>,
    joins: Vec<Block>,
    pending: Vec<Block>,
    pub counts: JoinCounts,
}

#[derive(Clone, Default)]
struct CachedJoinSet {
    blocks: Range<usize>,
    joins: Range<usize>,
    plain_steps: usize,
    /// The set before it that has the same last block.
    earlier: Option<u32>,
}

#[derive(Clone, Copy, Default)]
struct Marks {
    /// The last question in which the block was a defining one, was found to be a join, and had its frontier taken.
    defines: u32,
    joins: u32,
    walked: u32,
    /// The latest known set whose last block it is.
    ends: Option<u32>,
}

impl<'a> JoinSets<'a> {
    pub fn new(frontiers: &'a Frontiers) -> JoinSets<'a> {
        let (known, by_hash, pool, blocks, joins, pending, counts) = Default::default();
        let marks = vec![Marks::default(); frontiers.blocks];
        JoinSets { frontiers, known, by_hash, pool, marks, question: 0, blocks, joins, pending, counts }
    }

    /// The iterated join set of some blocks, in no particular order.
    pub fn of(&mut self, blocks: &[Block]) -> &[Block] {
        if let Some(all) = &self.frontiers.all_joins {
            return all;
        }
        self.ask(blocks);
        self.share(usize::MAX);
        &self.joins
    }

    /// The part of that set where the variable is live on entry, which it is in the blocks of `live`.
    ///
    /// A short-lived variable deep in a nest has a join for each level around it, and needs none of them. So a set that
    /// costs much more than the variable's life is given up for a walk that stops at dead joins and cannot be shared.
    pub fn pruned(&mut self, blocks: &[Block], live: &[Block], is_live: impl Fn(Block) -> bool) -> &[Block] {
        self.ask(blocks);
        if let Some(all) = &self.frontiers.all_joins {
            self.joins.extend(live.iter().filter(|block| all.binary_search(block).is_ok()));
        } else if self.share(64 + 4 * (blocks.len() + live.len())) {
            self.joins.retain(|&join| is_live(join));
        } else {
            self.ask(blocks);
            let steps = self.walk(usize::MAX, is_live) as u64;
            self.counts.steps += steps;
            self.counts.plain_steps += steps;
        }
        &self.joins
    }

    fn ask(&mut self, blocks: &[Block]) {
        self.question += 1;
        self.joins.clear();
        self.blocks.clear();
        self.blocks.extend(blocks.iter().filter(|&&block| !self.frontiers.of_block[block].is_empty()));
        self.blocks.sort_unstable();
        self.blocks.dedup();
        self.blocks.iter().for_each(|block| self.marks[block.index()].defines = self.question);
    }

    /// Finds the whole join set, unless the plain algorithm would take more than `most_steps` for it.
    fn share(&mut self, most_steps: usize) -> bool {
        let Some(&last) = self.blocks.last() else { return true };
        self.counts.sets += 1;
        let hash = FxBuildHasher.hash_one(&self.blocks);
        let equal = self.by_hash.get(&hash).map(|&id| &self.known[id as usize]);
        let equal = equal.filter(|known| self.pool[known.blocks.clone()] == self.blocks);
        let reused = equal.or_else(|| self.largest_subset()).cloned().unwrap_or_default();
        if reused.plain_steps > most_steps {
            return false;
        }
        self.joins.extend_from_slice(&self.pool[reused.joins]);
        if reused.blocks.len() == self.blocks.len() {
            self.counts.equal += 1;
            self.counts.plain_steps += reused.plain_steps as u64;
            return true;
        }
        // The frontiers of the subset and of its joins are among its joins already.
        for block in self.pool[reused.blocks.clone()].iter().chain(&self.joins) {
            self.marks[block.index()].walked = self.question;
        }
        self.joins.iter().for_each(|join| self.marks[join.index()].joins = self.question);
        let steps = self.walk(most_steps - reused.plain_steps, |_| true);
        let plain_steps = reused.plain_steps + steps;
        self.counts.steps += steps as u64;
        if plain_steps > most_steps {
            return false;
        }
        self.counts.supersets += u64::from(!reused.blocks.is_empty());
        self.counts.plain_steps += plain_steps as u64;
        let [blocks, joins] = [&self.blocks, &self.joins].map(|list| {
            self.pool.extend_from_slice(list);
            self.pool.len() - list.len()..self.pool.len()
        });
        let id = self.known.len() as u32;
        self.known.push(CachedJoinSet {
            blocks,
            joins,
            plain_steps,
            earlier: self.marks[last.index()].ends.replace(id),
        });
        self.by_hash.insert(hash, id);
        true
    }

    /// A subset ends in one of the set's blocks, so only the sets that do are tried.
    fn largest_subset(&self) -> Option<&CachedJoinSet> {
        let known = |id: Option<u32>| id.map(|id| &self.known[id as usize]);
        let ending_in = |block: &Block| {
            std::iter::successors(known(self.marks[block.index()].ends), |set| known(set.earlier)).take(MOST_CANDIDATES)
        };
        let is_subset = |set: &&CachedJoinSet| {
            self.pool[set.blocks.clone()].iter().all(|block| self.marks[block.index()].defines == self.question)
        };
        let candidates = self.blocks.iter().rev().flat_map(ending_in);
        let smaller = candidates.filter(|set| set.blocks.len() < self.blocks.len()).take(MOST_CANDIDATES);
        smaller.filter(is_subset).max_by_key(|set| set.plain_steps)
    }

    /// The worklist of Cytron et al. Gives its steps, and stops once they are more than `most_steps`.
    fn walk(&mut self, most_steps: usize, is_wanted: impl Fn(Block) -> bool) -> usize {
        let (question, mut steps) = (self.question, 0);
        self.pending.clone_from(&self.blocks);
        while steps <= most_steps
            && let Some(block) = self.pending.pop()
        {
            if std::mem::replace(&mut self.marks[block.index()].walked, question) == question {
                continue;
            }
            for &join in &self.frontiers.of_block[block] {
                steps += 1;
                if is_wanted(join) && std::mem::replace(&mut self.marks[join.index()].joins, question) != question {
                    self.joins.push(join);
                    self.pending.push(join);
                }
            }
        }
        steps
    }
}
