//! The constraint graph of Andersen's analysis, and its solver.
//!
//! A node holds the targets of a pointer, or of a word of memory. Each new target goes once to each use of its node:
//! the difference propagation of Pearce, Kelly and Hankin, "Efficient Field-Sensitive Pointer Analysis of C" (2007).
//!
//! An object *escapes* when its address gets where the analysis cannot follow. [`AbstractObject::OUTSIDE`] stands for all such
//! objects and for all memory that is no object. What an escaped object holds has escaped, and may point outside. A
//! target for which a node has no room escapes too, so sets stay small and cycles need no collapsing.

use cranelift_entity::{PrimaryMap, entity_impl};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::collections::VecDeque;

pub(super) const MOST_TARGETS: usize = 32;
/// With more offsets in one object, a pointer points anywhere in it. This ends the cycles that step a pointer.
const MOST_OFFSETS: usize = 4;
/// A longer access counts as touching its whole object.
const MOST_WORDS: u32 = 16;

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct PointerNode(u32);
entity_impl!(PointerNode);

/// A function, a variable, a slot in every activation of its function, or all that one call allocates.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct AbstractObject(u32);
entity_impl!(AbstractObject);

impl AbstractObject {
    pub const OUTSIDE: AbstractObject = AbstractObject(0);
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum ObjectKind {
    /// With its index in the module.
    Function(usize),
    Constant,
    Slot,
    Variable,
}

pub(super) struct ObjectData {
    pub kind: ObjectKind,
    pub has_escaped: bool,
    /// Whether its address may be in memory.
    pub is_held: bool,
    /// What is stored at unknown offsets, which flows to every word.
    scattered: PointerNode,
    /// What any word holds.
    gathered: PointerNode,
}

/// An offset of `None` is anywhere in the object.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Pointee {
    pub object: AbstractObject,
    pub offset: Option<i32>,
}

impl Pointee {
    const OUTSIDE: Pointee = Pointee { object: AbstractObject::OUTSIDE, offset: None };

    fn moved(self, bytes: Option<i32>) -> Pointee {
        Pointee { offset: sum(self.offset, bytes), ..self }
    }
}

/// The targets of a node, moved by some bytes. Address arithmetic thus needs no nodes of its own.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Pointer {
    node: PointerNode,
    shift: Option<i32>,
}

impl Pointer {
    pub const NULL: Pointer = Pointer::of(PointerNode(0));
    pub const OUTSIDE: Pointer = Pointer::of(PointerNode(1));

    pub const fn of(node: PointerNode) -> Pointer {
        Pointer { node, shift: Some(0) }
    }

    pub fn moved(self, bytes: Option<i32>) -> Pointer {
        Pointer { shift: sum(self.shift, bytes), ..self }
    }
}

/// Whatever flows here escapes.
const SINK: PointerNode = PointerNode(2);

fn sum(a: Option<i32>, b: Option<i32>) -> Option<i32> {
    a?.checked_add(b?)
}

/// What is done with a pointer.
#[derive(Clone, Copy)]
pub(super) enum Action {
    CopyTo(PointerNode),
    LoadInto(PointerNode),
    StoreFrom(PointerNode),
    /// Reads some bytes as a number, which lets the pointers among them escape.
    Inspect(Option<u32>),
    /// Writes a number, which may be the address of whatever has escaped.
    Overwrite(Option<u32>),
    /// Is the callee of the call with this index.
    Call(u32),
}

/// What the solver cannot follow up by itself.
pub(super) enum SolverEvent {
    /// A function, by its index, has escaped.
    Exposed(usize),
    /// A call, by its index, can go to an object.
    Calls(usize, AbstractObject),
    OutOfBudget,
}

#[derive(Default)]
struct PointerNodeData {
    /// In the order in which they came.
    targets: SmallVec<[Pointee; 1]>,
    /// How many of them the uses have seen.
    seen: u8,
    points_outside: bool,
    is_memory: bool,
    uses: SmallVec<[(Option<i32>, Action); 1]>,
}

pub(super) struct ConstraintGraph {
    pub objects: PrimaryMap<AbstractObject, ObjectData>,
    /// How many times a target has gone to a use.
    pub work: u64,
    /// The bytes in a pointer.
    pub word: u32,
    nodes: PrimaryMap<PointerNode, PointerNodeData>,
    /// The node of each word of an object that has been touched at a known offset.
    words: FxHashMap<(AbstractObject, i32), PointerNode>,
    /// The nodes with targets that their uses have not seen.
    pending: VecDeque<PointerNode>,
    escaping: Vec<AbstractObject>,
    events: Vec<SolverEvent>,
}

impl ConstraintGraph {
    pub fn new(word: u32) -> ConstraintGraph {
        let (objects, nodes, words, pending, escaping, events) = Default::default();
        let mut graph = ConstraintGraph { objects, work: 0, word, nodes, words, pending, escaping, events };
        let [_null, outside, _sink] = [(); 3].map(|()| graph.node());
        graph.objects.push(ObjectData {
            kind: ObjectKind::Variable,
            has_escaped: true,
            is_held: true,
            scattered: SINK,
            gathered: outside,
        });
        graph.insert(outside, Pointee::OUTSIDE);
        graph
    }

    pub fn node(&mut self) -> PointerNode {
        self.nodes.push(PointerNodeData::default())
    }

    pub fn node_count(&self) -> usize {
        self.nodes.len()
    }

    fn memory_node(&mut self) -> PointerNode {
        self.nodes.push(PointerNodeData { is_memory: true, ..PointerNodeData::default() })
    }

    /// A new object, and its address.
    pub fn object(&mut self, kind: ObjectKind) -> (AbstractObject, Pointer) {
        let (scattered, gathered, address) = (self.memory_node(), self.memory_node(), self.node());
        let object = self.objects.push(ObjectData { kind, has_escaped: false, is_held: false, scattered, gathered });
        self.copy(Pointer::of(scattered), gathered);
        self.insert(address, Pointee { object, offset: Some(0) });
        (object, Pointer::of(address))
    }

    pub fn targets(&self, pointer: Pointer) -> impl Iterator<Item = Pointee> {
        self.nodes[pointer.node].targets.iter().map(move |target| target.moved(pointer.shift))
    }

    pub fn copy(&mut self, from: Pointer, to: PointerNode) {
        let steps_itself = from.node == to && from.shift != Some(0);
        self.constrain(if steps_itself { from.moved(None) } else { from }, Action::CopyTo(to));
    }

    pub fn expose(&mut self, pointer: Pointer) {
        self.copy(pointer, SINK);
    }

    pub fn load(&mut self, address: Pointer) -> Pointer {
        let loaded = self.node();
        self.constrain(address, Action::LoadInto(loaded));
        Pointer::of(loaded)
    }

    pub fn store(&mut self, address: Pointer, value: Pointer) {
        let mut stored = value.node;
        if value.shift != Some(0) {
            stored = self.node();
            self.copy(value, stored);
        }
        self.constrain(address, Action::StoreFrom(stored));
    }

    /// Copies a short block word by word, which keeps its fields apart.
    pub fn copy_block(&mut self, to: Pointer, from: Pointer, bytes: Option<u32>) {
        let copy_word = |graph: &mut ConstraintGraph, offset| {
            let value = graph.load(from.moved(offset));
            graph.store(to.moved(offset), value);
        };
        match bytes.filter(|&bytes| bytes <= MOST_WORDS * self.word) {
            None => copy_word(self, None),
            Some(bytes) => {
                let rest = bytes % self.word;
                (0..bytes - rest).step_by(self.word as usize).for_each(|at| copy_word(self, Some(at as i32)));
                if rest > 0 {
                    let at = Some((bytes - rest) as i32);
                    self.constrain(from.moved(at), Action::Inspect(Some(rest)));
                    self.constrain(to.moved(at), Action::Overwrite(Some(rest)));
                }
            }
        }
    }

    pub fn constrain(&mut self, Pointer { node, shift }: Pointer, action: Action) {
        self.nodes[node].uses.push((shift, action));
        for index in 0..self.nodes[node].seen.into() {
            self.apply(action, self.nodes[node].targets[index].moved(shift));
        }
    }

    /// Propagates targets until something needs the caller's attention. `None` means that the graph is solved.
    pub fn next_event(&mut self, budget: u64) -> Option<SolverEvent> {
        while self.work <= budget {
            if let Some(event) = self.events.pop() {
                return Some(event);
            }
            match self.escaping.pop() {
                Some(object) => self.open(object),
                None => {
                    let node = self.pending.pop_front()?;
                    self.propagate(node);
                }
            }
        }
        Some(SolverEvent::OutOfBudget)
    }

    fn propagate(&mut self, node: PointerNode) {
        let data = &mut self.nodes[node];
        let (targets, uses) = (data.targets.len(), data.uses.len());
        for index in std::mem::replace(&mut data.seen, targets as u8).into()..targets {
            let target = self.nodes[node].targets[index];
            if target != Pointee::OUTSIDE && self.is_implied(node, target) {
                continue;
            }
            for position in 0..uses {
                let (shift, action) = self.nodes[node].uses[position];
                self.apply(action, target.moved(shift));
            }
        }
    }

    /// Hands an object that has escaped to the outside.
    fn open(&mut self, object: AbstractObject) {
        let ObjectData { kind, scattered, gathered, .. } = self.objects[object];
        self.expose(Pointer::of(gathered));
        self.insert(scattered, Pointee::OUTSIDE);
        if let ObjectKind::Function(index) = kind {
            self.events.push(SolverEvent::Exposed(index));
        }
    }

    fn escape(&mut self, object: AbstractObject) {
        if !std::mem::replace(&mut self.objects[object].has_escaped, true) {
            self.escaping.push(object);
        }
    }

    fn is_implied(&self, node: PointerNode, target: Pointee) -> bool {
        self.nodes[node].points_outside && self.objects[target.object].has_escaped
    }

    fn insert(&mut self, node: PointerNode, mut target: Pointee) {
        if node == SINK {
            return self.escape(target.object);
        } else if self.is_implied(node, target) {
            return;
        }
        let mut offsets = 0;
        for known in self.nodes[node].targets.iter().filter(|known| known.object == target.object) {
            if known.offset.is_none() || known.offset == target.offset {
                return;
            }
            offsets += 1;
        }
        target.offset = target.offset.filter(|_| offsets < MOST_OFFSETS);
        if self.nodes[node].targets.len() >= MOST_TARGETS && target != Pointee::OUTSIDE {
            self.escape(target.object);
            return self.insert(node, Pointee::OUTSIDE);
        }
        let data = &mut self.nodes[node];
        if data.targets.len() == data.seen.into() {
            self.pending.push_back(node);
        }
        data.targets.push(target);
        data.points_outside |= target == Pointee::OUTSIDE;
        self.objects[target.object].is_held |= data.is_memory;
    }

    fn apply(&mut self, action: Action, target: Pointee) {
        self.work += 1;
        let is_aligned = target.offset.is_none_or(|offset| offset % self.word as i32 == 0);
        let word = Some(self.word);
        match action {
            Action::CopyTo(node) => self.insert(node, target),
            Action::Call(call) => self.events.push(SolverEvent::Calls(call as usize, target.object)),
            Action::LoadInto(node) if is_aligned => {
                self.for_words(target, word, false, |graph, word| graph.copy(Pointer::of(word), node))
            }
            Action::StoreFrom(node) if is_aligned => {
                self.for_words(target, word, true, |graph, word| graph.copy(Pointer::of(node), word))
            }
            // A pointer that straddles two words travels as a number.
            Action::LoadInto(node) => {
                self.apply(Action::Inspect(word), target);
                self.insert(node, Pointee::OUTSIDE);
            }
            Action::StoreFrom(node) => {
                self.apply(Action::Overwrite(word), target);
                self.expose(Pointer::of(node));
            }
            Action::Inspect(_) | Action::Overwrite(_) if self.objects[target.object].has_escaped => {}
            Action::Inspect(bytes) => self.for_words(target, bytes, false, |graph, word| graph.expose_once(word)),
            Action::Overwrite(bytes) => {
                self.for_words(target, bytes, true, |graph, word| graph.insert(word, Pointee::OUTSIDE))
            }
        }
    }

    /// Most words are read as numbers again and again, and one edge is enough.
    fn expose_once(&mut self, node: PointerNode) {
        if !matches!(self.nodes[node].uses.last(), Some((_, Action::CopyTo(SINK)))) {
            self.expose(Pointer::of(node));
        }
    }

    /// Visits the nodes that an access reads or writes.
    fn for_words(
        &mut self,
        target: Pointee,
        bytes: Option<u32>,
        writes: bool,
        visit: impl Fn(&mut ConstraintGraph, PointerNode),
    ) {
        let target = if self.objects[target.object].has_escaped { Pointee::OUTSIDE } else { target };
        let ObjectData { scattered, gathered, .. } = self.objects[target.object];
        let bytes = bytes.filter(|&bytes| bytes <= MOST_WORDS * self.word);
        let Some((first, last)) = target.offset.zip(sum(target.offset, bytes.map(|bytes| bytes as i32 - 1))) else {
            return visit(self, if writes { scattered } else { gathered });
        };
        for index in first.div_euclid(self.word as i32)..=last.div_euclid(self.word as i32) {
            let word = self.words.get(&(target.object, index)).copied().unwrap_or_else(|| {
                let word = self.memory_node();
                self.words.insert((target.object, index), word);
                self.copy(Pointer::of(scattered), word);
                self.copy(Pointer::of(word), gathered);
                word
            });
            visit(self, word);
        }
    }
}
