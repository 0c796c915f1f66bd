//! Cuts the memory of one function into disjoint regions, and gives those that each operation reads and writes.
//!
//! Needs portable code. Each slot, global and `restrict` parameter that the function accesses is a region, and so is
//! the rest of memory. Points-to analysis, if it has run, has cut that rest into parts and narrowed each call. Regions
//! order a function's own accesses against each other and against its calls: two calls that share none may still
//! depend on each other. After Sui et al., "Parallel construction of interprocedural memory SSA form" (2018), 2.2.3.

use crate::Target;
use crate::analysis::origins::{Origins, Provenance};
use crate::ir::{Function, Op, Opcode, Parts, Symbols};
use crate::machine::Behaviour;
use cranelift_entity::SecondaryMap;
use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

/// Bit `n` is region `n`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct RegionSet(pub u64);

impl RegionSet {
    pub const MOST: usize = u64::BITS as usize;

    fn first(count: usize) -> RegionSet {
        RegionSet(u64::MAX >> (RegionSet::MOST - count))
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub fn len(self) -> usize {
        self.0.count_ones() as usize
    }

    pub fn meets(self, other: RegionSet) -> bool {
        self.0 & other.0 != 0
    }

    pub fn contains(self, region: usize) -> bool {
        self.0 >> region & 1 != 0
    }

    pub fn iter(mut self) -> impl Iterator<Item = usize> {
        std::iter::from_fn(move || {
            let lowest = (!self.is_empty()).then(|| self.0.trailing_zeros() as usize)?;
            self.0 &= self.0 - 1;
            Some(lowest)
        })
    }
}

impl std::ops::BitOr for RegionSet {
    type Output = RegionSet;

    fn bitor(self, other: RegionSet) -> RegionSet {
        RegionSet(self.0 | other.0)
    }
}

impl std::ops::BitAnd for RegionSet {
    type Output = RegionSet;

    fn bitand(self, other: RegionSet) -> RegionSet {
        RegionSet(self.0 & other.0)
    }
}

/// What an operation may do.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct RegionEffects {
    pub reads: RegionSet,
    pub writes: RegionSet,
}

impl RegionEffects {
    pub fn touched(self) -> RegionSet {
        self.reads | self.writes
    }
}

pub(crate) struct Regions {
    count: usize,
    effects: SecondaryMap<Op, RegionEffects>,
    /// Those that have regions of their own, or share the last.
    objects: IndexMap<Provenance, RegionSet, FxBuildHasher>,
    lasting: RegionSet,
    returns_twice: bool,
}

impl Regions {
    pub fn of(function: &Function, symbols: &Symbols) -> Regions {
        let cut = Cut::of(function, Origins::of(function, symbols));
        let mut effects = SecondaryMap::new();
        effects.resize(function.op_count());
        function.all_ops().for_each(|op| effects[op] = cut.effects(function, op));
        let Cut { count, objects, lasting, returns_twice, .. } = cut;
        Regions { count, effects, objects, lasting, returns_twice }
    }

    /// In lowered code addresses are integers, so memory is one region, and only their alias facts tell accesses apart.
    pub fn of_lowered(function: &Function, target: &Target) -> Regions {
        let (none, all, mut effects) = (RegionSet::default(), RegionSet::first(1), SecondaryMap::new());
        effects.resize(function.op_count());
        for op in function.layout.iter().flat_map(|&block| function[block].ops.iter().rev().skip(1)).copied() {
            let (reads, writes) = match target.behaviour(function, op) {
                _ if function[op].access.is_ordered() => (all, all),
                Behaviour::Barrier => (all, all),
                Behaviour::Load => (all, none),
                Behaviour::Store => (none, all),
                Behaviour::Pure | Behaviour::Partial | Behaviour::Status => continue,
            };
            effects[op] = RegionEffects { reads, writes };
        }
        Regions { count: 1, effects, objects: IndexMap::default(), lasting: all, returns_twice: false }
    }

    /// The object that a region is, or `Several`. `None` for a part of the rest of memory.
    pub fn object(&self, region: usize) -> Option<Provenance> {
        let objects = self.objects.iter().filter(|(_, set)| set.contains(region));
        objects.map(|(&source, _)| source).reduce(|_, _| Provenance::Several)
    }

    /// What is still there after a return.
    pub fn lasting(&self) -> RegionSet {
        self.lasting
    }

    /// Whether the function calls one like `setjmp`.
    pub fn returns_twice(&self) -> bool {
        self.returns_twice
    }

    pub fn count(&self) -> usize {
        self.count
    }

    /// Nothing, for an operation that was made after the regions.
    pub fn effects(&self, op: Op) -> RegionEffects {
        self.effects[op]
    }
}

/// The regions: first one for each part, then one for each object. Objects beyond the last region share it.
struct Cut {
    origins: Origins,
    count: usize,
    objects: IndexMap<Provenance, RegionSet, FxBuildHasher>,
    /// For each part, the regions that may share bytes with it.
    in_part: [RegionSet; Parts::MOST],
    /// What a pointer from outside the function can reach.
    shared: RegionSet,
    /// What is still there after a return.
    lasting: RegionSet,
    returns_twice: bool,
}

impl Cut {
    fn of(function: &Function, origins: Origins) -> Cut {
        let mut objects: IndexMap<Provenance, u16, FxBuildHasher> = IndexMap::default();
        let (mut used, mut returns_twice) = (1, false);
        for op in function.all_ops() {
            let addresses = match function[op].opcode {
                Opcode::Load | Opcode::Store | Opcode::MemSet => 1,
                Opcode::MemCopy | Opcode::MemMove => 2,
                Opcode::Call(signature) => {
                    returns_twice |= function[signature].returns_twice;
                    0
                }
                _ => continue,
            };
            let parts = function[op].access.region.parts;
            used |= if parts == Parts::ALL { 0 } else { parts.bits() };
            for source in function.source_values(op).take(addresses).map(|address| origins.sources[address]) {
                if let Provenance::Global(_) | Provenance::Slot(_) | Provenance::Restrict(_) = source {
                    *objects.entry(source).or_default() |= parts.bits();
                }
            }
        }
        // The parts that nothing names alone go with the last one that something does.
        let parts = used.ilog2() as usize + 1;
        let mut cut = Cut {
            origins,
            count: RegionSet::MOST.min(parts + objects.len()),
            objects: IndexMap::default(),
            in_part: std::array::from_fn(|part| RegionSet(1 << part.min(parts - 1))),
            shared: RegionSet::first(parts),
            lasting: RegionSet::first(parts),
            returns_twice,
        };
        for (index, (source, in_parts)) in objects.into_iter().enumerate() {
            let region = RegionSet(1 << (parts + index).min(RegionSet::MOST - 1));
            RegionSet(in_parts.into()).iter().for_each(|part| cut.in_part[part].0 |= region.0);
            if matches!(source, Provenance::Global(_)) || cut.origins.escaped.contains(&source) {
                cut.shared.0 |= region.0;
            }
            if !matches!(source, Provenance::Slot(_)) {
                cut.lasting.0 |= region.0;
            }
            cut.objects.insert(source, region);
        }
        cut
    }

    fn within(&self, parts: Parts) -> RegionSet {
        if parts == Parts::ALL {
            return RegionSet::first(self.count);
        }
        RegionSet(parts.bits().into()).iter().fold(RegionSet::default(), |all, part| all | self.in_part[part])
    }

    fn effects(&self, function: &Function, op: Op) -> RegionEffects {
        let (access, none, all) = (function[op].access, RegionSet::default(), RegionSet::first(self.count));
        let at = |index| match self.origins.sources[function.source(op, index)] {
            Provenance::Parameter | Provenance::Fetched => self.shared & self.within(access.region.parts),
            source => self.objects.get(&source).copied().unwrap_or_else(|| self.within(access.region.parts)),
        };
        let (reads, writes) = match function[op].opcode {
            Opcode::Load => (at(0), none),
            Opcode::Store | Opcode::MemSet => (none, at(0)),
            Opcode::MemCopy | Opcode::MemMove => (at(1), at(0)),
            // `longjmp` takes control from any call to a `setjmp`, along no edge.
            Opcode::Call(_) if self.returns_twice => (all, all),
            Opcode::Call(_) => {
                // One that ends in `longjmp` shows the caller what a `restrict` parameter points to.
                let touched = (self.shared | self.lasting) & self.within(access.region.parts);
                (touched, touched & self.shared & self.within(function.written[op]))
            }
            Opcode::Return => return RegionEffects { reads: self.lasting, writes: none },
            Opcode::Trap => (self.shared, none),
            Opcode::Atomic(_) | Opcode::CompareSwap | Opcode::Fence => (self.shared, self.shared),
            Opcode::VaStart | Opcode::VaArg | Opcode::VaCopy => (self.shared, self.shared),
            Opcode::StackAllocate | Opcode::StackRestore => (none, self.shared),
            _ => return RegionEffects::default(),
        };
        let ordered = match access.atomic {
            Some(_) => reads | writes | self.shared,
            None if access.volatile => reads | writes,
            None => none,
        };
        RegionEffects { reads: reads | ordered, writes: writes | ordered }
    }
}
