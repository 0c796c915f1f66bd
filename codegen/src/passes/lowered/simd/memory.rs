//! The loads and stores of a graph: which are neighbours, and which may change places.
//!
//! A wide load takes the position of its first part, and a wide store that of its last. So loads only ever move up and
//! stores down, and the one dependence that can break is that of an access on an earlier store.

use super::alignment::Promise;
use super::graph::{ValueGraph, ValueNode};
use crate::analysis::Linear;
use crate::analysis::memory::bytes_overlap;
use crate::ir::{Access, Location, Op};
use fascine_isa::{Operator, Type};
use rustc_hash::FxHashMap;

/// Where and when an access happens.
#[derive(Clone, Copy)]
pub(super) struct AccessSite {
    /// Two addresses with one base differ by the difference of their offsets.
    pub base: u32,
    pub offset: i64,
    pub bytes: u8,
    pub address: ValueNode,
    pub access: Access,
    /// Its place among all accesses, from 1.
    pub position: u32,
    pub line: Location,
}

#[derive(Clone, Copy)]
pub(super) struct Load {
    pub site: AccessSite,
    /// The position of the last store that may have written its bytes, or 0.
    pub version: u32,
}

#[derive(Clone, Copy)]
pub(super) struct Store {
    pub site: AccessSite,
    pub value: ValueNode,
}

#[derive(Default)]
pub(super) struct GraphAccesses {
    pub loads: Vec<Load>,
    /// In their original order.
    pub stores: Vec<Store>,
    /// The first address with each base, and its offset.
    bases: Vec<(ValueNode, i64)>,
    base_numbers: FxHashMap<Linear, u32>,
    by_place: FxHashMap<(u32, i64, u8, u32), ValueNode>,
    /// The base of each operation that has a promise, in its first copy.
    pub first_bases: FxHashMap<Op, u32>,
    /// On a machine that needs accesses aligned: for each base, an offset that is aligned best, and the `log2` of that.
    aligned: FxHashMap<u32, (u8, i64)>,
}

impl AccessSite {
    /// Whether a later access may touch what this store writes.
    fn reaches(&self, later: &AccessSite) -> bool {
        if self.base != later.base {
            return self.access.region.may_reach(later.access.region, true);
        }
        bytes_overlap(later.offset.wrapping_sub(self.offset), self.bytes.into(), later.bytes.into())
    }

    pub fn is_followed_by(&self, next: &AccessSite) -> bool {
        (next.base, next.bytes, next.offset) == (self.base, self.bytes, self.offset + i64::from(self.bytes))
    }
}

impl GraphAccesses {
    pub fn note_alignment(&mut self, op: Op, site: AccessSite, promises: &[Promise]) {
        let best = self.aligned.entry(site.base).or_default();
        let promised = promises.iter().find(|promise| promise.op == op);
        let promised = promised.map(|promise| (promise.log2, site.offset + promise.distance));
        self.first_bases.extend(promised.map(|_| (op, site.base)));
        for known in promised.into_iter().chain([(site.access.align_log2, site.offset)]) {
            *best = if known.0 > best.0 { known } else { *best };
        }
    }

    /// Whether the machine can move so many bytes from a site on.
    fn allows(&self, first: AccessSite, bytes: usize) -> bool {
        let is_aligned =
            |&(log2, at): &(u8, i64)| (first.offset - at).trailing_zeros().min(log2.into()) >= bytes.ilog2();
        self.aligned.get(&first.base).is_none_or(is_aligned)
    }

    pub fn version_of(&self, load: &AccessSite) -> u32 {
        self.stores.iter().rev().find(|store| store.site.reaches(load)).map_or(0, |store| store.site.position)
    }

    /// A load of the same bytes with the same contents.
    pub fn find(&self, load: &Load) -> Option<ValueNode> {
        self.neighbour(load, 0)
    }

    /// The load that is like this one, but some multiple of its size further on.
    pub fn neighbour(&self, &Load { site, version }: &Load, steps: i64) -> Option<ValueNode> {
        self.by_place.get(&(site.base, site.offset + steps * i64::from(site.bytes), site.bytes, version)).copied()
    }

    pub fn add(&mut self, load @ Load { site, version }: Load, node: ValueNode) {
        self.by_place.entry((site.base, site.offset, site.bytes, version)).or_insert(node);
        self.loads.push(load);
    }

    /// Whether some of `stores` can all wait for the last of them, and be one.
    pub fn can_join(&self, stores: &[Store], group: &[Store]) -> bool {
        let last = group.iter().map(|store| store.site.position).max().unwrap_or(0);
        if !self.allows(group[0].site, group.len() * usize::from(group[0].site.bytes)) {
            return false;
        }
        group.iter().map(|store| store.site).filter(|site| site.position < last).all(|site| {
            let is_between = |position| site.position < position && position < last;
            // A load can move up as far as the store that gives it its version.
            let can_pass = |load: &&Load| (site.position..last).contains(&load.version);
            !stores.iter().any(|other| is_between(other.site.position) && site.reaches(&other.site))
                && !self.loads.iter().filter(can_pass).any(|load| site.reaches(&load.site))
        })
    }
}

impl ValueGraph<'_> {
    /// Gives the base and offset of an address, and a node for it that is the base's first address plus a number.
    pub fn locate(&mut self, mut sum: Linear, address: ValueNode) -> (u32, i64, ValueNode) {
        let (offset, memory) = (std::mem::take(&mut sum.constant), &mut self.memory);
        let base = *memory.base_numbers.entry(sum).or_insert_with(|| {
            memory.bases.push((address, offset));
            memory.bases.len() as u32 - 1
        });
        let (first, first_offset) = memory.bases[base as usize];
        (base, offset, self.with(Operator::Add, first, offset - first_offset))
    }

    /// The one load that reads what `first` and its next neighbours do, `count` in all.
    pub fn wide_load(&mut self, first: ValueNode, count: u8) -> Option<ValueNode> {
        let first = self.as_load(first).filter(|it| self.memory.allows(it.site, (count * it.site.bytes).into()))?;
        let parts = (0..count.into()).map(|steps| self.as_load(self.memory.neighbour(&first, steps)?));
        let parts: Vec<AccessSite> = parts.map(|part| Some(part?.site)).collect::<Option<_>>()?;
        let (mut site, ty) = joined(&parts);
        site.position = parts.iter().map(|part| part.position).min()?;
        self.line = site.line;
        Some(self.load(ty, Load { site, ..first }, site.base))
    }
}

/// The site of one access for neighbours, lowest first, at the position of the last; and the type that it moves.
pub(super) fn joined(parts: &[AccessSite]) -> (AccessSite, Type) {
    let bytes = parts[0].bytes * parts.len() as u8;
    let merged = parts.iter().fold(parts[0].access, |access, part| access.merged(part.access));
    let access = Access { narrow: if bytes < 4 { bytes } else { 0 }, signed: false, ..merged };
    let position = parts.iter().map(|part| part.position).max().unwrap_or(0);
    (AccessSite { bytes, access, position, ..parts[0] }, Type::Int(8 * bytes.max(4)))
}
