//! Cuts each object into fields, at the ends of the accesses whose offsets are known, and numbers them.
//!
//! Sets of fields are bit vectors of bounded length, so that all work on them is linear in the module's size. Where
//! there are too many fields, some share a number, which loses precision and nothing else.

use super::graph::{AbstractObject, ConstraintGraph, ObjectKind, Pointee, Pointer};
use super::program::{DirectAccess, Program};
use crate::analysis::Groups;
use cranelift_entity::SecondaryMap;
use smallvec::{SmallVec, smallvec};
use std::ops::Range;

const MOST_NUMBERS: usize = 4096;
/// The numbers below this are never shared.
const EXCLUSIVE: usize = MOST_NUMBERS / 2;
const MOST_CUTS: usize = 63;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct FieldSet(SmallVec<[u64; 4]>);

impl FieldSet {
    pub fn is_empty(&self) -> bool {
        self.0.iter().all(|&word| word == 0)
    }

    pub fn meets(&self, other: &FieldSet) -> bool {
        self.0.iter().zip(&other.0).any(|(a, b)| a & b != 0)
    }

    pub fn is_within(&self, other: &FieldSet) -> bool {
        self.0.iter().zip(&other.0).all(|(a, b)| a & !b == 0)
    }

    pub fn add(&mut self, other: &FieldSet) {
        self.0.iter_mut().zip(&other.0).for_each(|(a, b)| *a |= b);
    }

    pub fn remove(&mut self, other: &FieldSet) {
        self.0.iter_mut().zip(&other.0).for_each(|(a, b)| *a &= !b);
    }

    fn insert(&mut self, fields: Range<usize>) {
        for field in fields {
            let number = if field < MOST_NUMBERS { field } else { EXCLUSIVE + field % (MOST_NUMBERS - EXCLUSIVE) };
            self.0[number / 64] |= 1 << (number % 64);
        }
    }
}

pub(super) struct Fields<'g> {
    pub count: usize,
    graph: &'g ConstraintGraph,
    /// The offsets at which an object's second and later fields start, rising.
    cuts: Groups<AbstractObject, i32>,
    /// Empty for an object that no access names.
    numbers: SecondaryMap<AbstractObject, Range<usize>>,
    /// What a read, and what a write, can touch through a pointer to the outside.
    outside: [FieldSet; 2],
}

impl<'g> Fields<'g> {
    pub fn of(program: &'g Program) -> Fields<'g> {
        let graph = &program.graph;
        let (mut ends, mut is_touched) = (Vec::new(), SecondaryMap::<AbstractObject, bool>::new());
        is_touched[AbstractObject::OUTSIDE] = true;
        for touch in program.bodies.iter().flat_map(|body| &body.touches) {
            for target in graph.targets(touch.address) {
                is_touched[target.object] = true;
                let offsets = span(target, touch.bytes).into_iter().flat_map(|span| [span.start, span.end]);
                ends.extend(offsets.filter(|&offset| offset > 0).map(|offset| (target.object, offset)));
            }
        }
        ends.sort_unstable();
        ends.dedup();
        let kept = ends.chunk_by(|a, b| a.0 == b.0).flat_map(|cuts| cuts.iter().take(MOST_CUTS));
        let cuts = Groups::new(graph.objects.len(), &kept.copied().collect::<Vec<_>>());
        // Those that gain by numbers of their own come first.
        let mut objects: Vec<AbstractObject> = graph.objects.keys().filter(|&object| is_touched[object]).collect();
        objects.sort_by_key(|&object| !is_private(graph, object));
        let (mut count, mut numbers) = (0, SecondaryMap::<AbstractObject, Range<usize>>::new());
        for &object in &objects {
            numbers[object] = count..count + cuts[object].len() + 1;
            count = numbers[object].end;
        }
        let mut outside = [(); 2].map(|()| FieldSet(smallvec![0; count.min(MOST_NUMBERS).div_ceil(64)]));
        for object in objects.into_iter().filter(|&object| graph.objects[object].has_escaped) {
            let manners = if graph.objects[object].kind == ObjectKind::Constant { 1 } else { 2 };
            outside[..manners].iter_mut().for_each(|set| set.insert(numbers[object].clone()));
        }
        Fields { count, graph, cuts, numbers, outside }
    }

    pub fn none(&self) -> FieldSet {
        FieldSet(smallvec![0; self.outside[0].0.len()])
    }

    pub fn outside(&self, writes: bool) -> &FieldSet {
        &self.outside[usize::from(writes)]
    }

    /// Adds what an access can touch to a set.
    pub fn add(&self, set: &mut FieldSet, touch: &DirectAccess) {
        for target in self.graph.targets(touch.address) {
            let (all, cuts) = (self.numbers[target.object].clone(), &self.cuts[target.object]);
            let field = |offset: i32| all.start + cuts.partition_point(|&cut| cut <= offset);
            match span(target, touch.bytes) {
                _ if target.object == AbstractObject::OUTSIDE => set.add(self.outside(touch.writes)),
                _ if touch.writes && self.graph.objects[target.object].kind == ObjectKind::Constant => {}
                Some(span) => set.insert(field(span.start)..field(span.end - 1) + 1),
                None => set.insert(all),
            }
        }
    }

    /// All the fields of a pointer's targets.
    pub fn reached_by(&self, pointer: Pointer) -> FieldSet {
        let mut set = self.none();
        for Pointee { object, .. } in self.graph.targets(pointer) {
            // An escaped object that no access names may still be accessed, as part of the outside.
            let is_unnamed = self.numbers[object].is_empty() && self.graph.objects[object].has_escaped;
            match object == AbstractObject::OUTSIDE || is_unnamed {
                true => set.add(self.outside(false)),
                false => set.insert(self.numbers[object].clone()),
            }
        }
        set
    }

    /// The fields of those of some objects that are slots which only values point to, and that share no number.
    pub fn of_private(&self, objects: impl Iterator<Item = AbstractObject>) -> FieldSet {
        let mut set = self.none();
        let private = objects.filter(|&object| is_private(self.graph, object));
        private
            .map(|slot| self.numbers[slot].clone())
            .filter(|all| all.end <= EXCLUSIVE)
            .for_each(|all| set.insert(all));
        set
    }
}

fn is_private(graph: &ConstraintGraph, object: AbstractObject) -> bool {
    let data = &graph.objects[object];
    data.kind == ObjectKind::Slot && !data.has_escaped && !data.is_held
}

/// The bytes of its object that an access covers, if they are known.
fn span(target: Pointee, bytes: Option<u32>) -> Option<Range<i32>> {
    Some(target.offset?..target.offset?.checked_add_unsigned(bytes?.max(1))?)
}
