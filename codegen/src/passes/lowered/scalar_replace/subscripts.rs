//! The two subscript analyses: which elements are available at each name of an array, and which are dead.
//!
//! Each sweep of the form looks one iteration further, from an empty set on the back edge. So what any sweep finds is
//! true, and the sets only grow.

use super::array_ssa::{ArrayName, ArrayNode, ArraySsa, Subscript};
use super::arrays::{Array, Reference};
use smallvec::SmallVec;

/// The paper's τ: the most iterations from one reference to the next of the same element.
const FARTHEST_REUSE: u32 = 4;

/// Some elements by their subscripts in the current iteration, sorted, and something about each.
#[derive(Clone, PartialEq, Eq)]
pub(super) struct Subscripts<T>(SmallVec<[(i64, T); 4]>);

/// For each element, the most iterations to the reference that makes it available or dead.
pub(super) type Distances = Subscripts<u32>;

impl<T: Copy> Subscripts<T> {
    pub fn new() -> Self {
        Subscripts(SmallVec::new())
    }

    pub fn get(&self, subscript: i64) -> Option<T> {
        self.0.binary_search_by_key(&subscript, |entry| entry.0).ok().map(|index| self.0[index].1)
    }

    pub fn set(&mut self, subscript: i64, fact: T) {
        match self.0.binary_search_by_key(&subscript, |entry| entry.0) {
            Ok(index) => self.0[index].1 = fact,
            Err(index) => self.0.insert(index, (subscript, fact)),
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = (i64, T)> {
        self.0.iter().copied()
    }

    /// Drops the elements that a reference may touch.
    pub fn forget(&mut self, array: &Array, reference: &Reference, place: Subscript) {
        match place {
            Subscript::Element(at) | Subscript::From(at) => {
                self.0.retain(|entry| array.is_clear_of(entry.0, at, reference.bytes))
            }
            Subscript::Anywhere => self.0.clear(),
        }
    }
}

impl<T> FromIterator<(i64, T)> for Subscripts<T> {
    /// The subscripts must rise.
    fn from_iter<I: IntoIterator<Item = (i64, T)>>(entries: I) -> Self {
        Subscripts(entries.into_iter().collect())
    }
}

impl Distances {
    fn join(&self, other: &Distances) -> Distances {
        self.iter().filter_map(|(at, distance)| Some((at, distance.max(other.get(at)?)))).collect()
    }

    /// The same elements, seen from the other side of the back edge.
    fn shift(&self, by: i64) -> Distances {
        self.iter().filter(|entry| entry.1 < FARTHEST_REUSE).map(|(at, distance)| (at + by, distance + 1)).collect()
    }
}

/// For each name, the elements that every path to it has read or written, with no store since that may have hit them.
pub(super) fn available(form: &ArraySsa) -> Vec<Distances> {
    let mut sets = vec![Distances::new(); form.nodes.len()];
    loop {
        for (name, node) in form.nodes.iter().enumerate() {
            match *node {
                ArrayNode::Header => {}
                ArrayNode::Join(_, ref names) => {
                    sets[name] = names[1..].iter().fold(sets[names[0]].clone(), |set, &other| set.join(&sets[other]));
                }
                ArrayNode::Touch { before, reference, place } => {
                    sets[name] = sets[before].clone();
                    if reference.writes {
                        sets[name].forget(form.array, reference, place);
                    }
                    if let Subscript::Element(at) = place {
                        sets[name].set(at, 0);
                    }
                }
            }
        }
        let carried = sets[form.last].shift(-form.array.step);
        if carried == sets[ArraySsa::HEADER] {
            return sets;
        }
        sets[ArraySsa::HEADER] = carried;
    }
}

/// For each name, the elements that every path from it overwrites before it may read them, if the loop goes on.
pub(super) fn dead(form: &ArraySsa) -> Vec<Distances> {
    let mut carried = Distances::new();
    loop {
        // A name has the join of what its uses give it, and all of those come later.
        let mut sets: Vec<Option<Distances>> = vec![None; form.nodes.len()];
        sets[form.last] = Some(carried.clone());
        for (name, node) in form.nodes.iter().enumerate().rev() {
            let mut set = sets[name].get_or_insert_with(Distances::new).clone();
            let sources: &[ArrayName] = match node {
                ArrayNode::Header => &[],
                ArrayNode::Join(_, names) => names,
                ArrayNode::Touch { before, reference, place } => {
                    match (reference.writes, *place) {
                        (true, Subscript::Element(at)) => set.set(at, 0),
                        (true, _) => {}
                        (false, place) => set.forget(form.array, reference, place),
                    }
                    std::slice::from_ref(before)
                }
            };
            for &source in sources {
                sets[source] = Some(sets[source].as_ref().map_or_else(|| set.clone(), |known| known.join(&set)));
            }
        }
        let sets: Vec<Distances> = sets.into_iter().flatten().collect();
        let next = sets[ArraySsa::HEADER].shift(form.array.step);
        if next == carried {
            return sets;
        }
        carried = next;
    }
}
