//! Forward propagation. As in Wegman and Zadeck, "Constant Propagation with Conditional Branches" (1991), a node counts
//! only once an edge that can be taken leads to it.
//!
//! A σ-function that grows is widened at once, as far as its branch allows, which bounds a loop's counter in three sweeps.
//! A last sweep computes again what was widened, and so takes back what widening overshot.

use super::analysis::Forward;
use super::conditions::relations;
use super::engine::{Agenda, FactTable, PATIENCE, Visitor};
use super::graph::{Name, SplitGraph, SplitNode, SplitSource};
use super::split::only_way_in;
use crate::Target;
use crate::analysis::groups::Groups;
use crate::ir::{Block, Function, Op, Operand, Value, side_table};
use crate::machine::{Meaning, Step, Term};
use cranelift_entity::{EntityRef, EntitySet, SecondaryMap};
use fascine_isa::{Operator, Type, truncate};
use std::ops::Range;

/// In how many sweeps a back edge may change a φ-function before that is widened.
const LOOP_PATIENCE: u8 = 2;
/// How many dominators [`Solved::at`] asks.
const MOST_DOMINATORS: usize = 32;

/// The facts of a graph's names, and where control can go.
pub(crate) struct Solved<'a, A: Forward> {
    pub analysis: &'a A,
    pub function: &'a Function,
    pub target: &'a Target,
    pub graph: &'a SplitGraph,
    facts: FactTable<A::Fact>,
    /// Whether each block's branch can go to its first and to its second successor.
    ways: SecondaryMap<Block, [bool; 2]>,
}

impl<'a, A: Forward> Solved<'a, A> {
    pub fn new(analysis: &'a A, function: &'a Function, target: &'a Target, graph: &'a SplitGraph) -> Solved<'a, A> {
        let ways = side_table(function.blocks.len());
        let mut solver = ForwardSolver {
            solved: Solved { analysis, function, target, graph, facts: FactTable::new(graph), ways },
            agenda: Agenda::new(graph.nodes.len()),
            is_open: vec![false; graph.nodes.len()],
            visited_phis: EntitySet::new(),
            readers: None,
            is_narrowing: false,
            stack: Vec::new(),
        };
        solver.open(graph.blocks[function.entry()].nodes.clone());
        solver.propagate();
        solver.is_narrowing = true;
        solver.solved.facts.widened.iter().for_each(|&name| solver.agenda.add(graph.names[name].node));
        solver.sweep();
        solver.solved
    }

    pub(super) fn into_facts(self) -> Vec<Option<A::Fact>> {
        self.facts.known
    }

    /// What holds of a value from its definition on, unless that cannot run.
    pub fn of(&self, value: Value) -> Option<&A::Fact> {
        self.facts.known[self.graph.defined[value].expand()?.index()].as_ref()
    }

    /// What holds in a block of a value from before it, whether or not the block reads it.
    pub fn at(&self, block: Block, value: Value, ty: Type) -> A::Fact {
        let source = |operand: Operand| match (operand, operand.value()) {
            (_, Some(value)) => {
                self.graph.defined[value].expand().map_or(SplitSource::Constant(value), SplitSource::Name)
            }
            (Operand::Imm(number), _) => SplitSource::Imm(number),
            _ => SplitSource::Unknown,
        };
        let dominators = &self.graph.dominators;
        let mut fact = self.read(source(value.into()), ty);
        for to in std::iter::successors(Some(block), |&block| dominators.parent(block)).take(MOST_DOMINATORS) {
            let Some(from) = only_way_in(self.function, dominators, to) else { continue };
            for relation in relations(self.function, self.target, from) {
                if let Some(condition) = relation.on_edge(usize::from(to != self.function[from].successors[0]))
                    && (relation.value, relation.ty) == (value, ty)
                {
                    fact = self.analysis.assume(&fact, condition, &self.read(source(relation.other), ty), ty);
                }
            }
        }
        fact
    }

    /// The one successor that a branch can go to.
    pub fn only_successor(&self, block: Block) -> Option<Block> {
        let [first, second] = self.ways[block];
        (first != second).then(|| self.function[block].successors[usize::from(second)])
    }

    /// The fact of a source that is read as a type.
    #[inline]
    pub fn read(&self, source: SplitSource, ty: Type) -> A::Fact {
        let analysis = self.analysis;
        match source {
            SplitSource::Name(name) if let Some(fact) = &self.facts.known[name.index()] => {
                let from = self.graph.names[name].ty;
                if from == ty || from.bits() == ty.bits() {
                    fact.clone()
                } else if from.bits() > ty.bits() {
                    analysis.apply(Step { operator: Operator::Truncate, ty, from }, std::slice::from_ref(fact))
                } else {
                    analysis.unknown(ty)
                }
            }
            SplitSource::Imm(number) => analysis.constant(truncate(number as u128, ty.bits()), ty),
            SplitSource::Constant(value) if let Some(bits) = self.function.as_number(value) => {
                analysis.constant(truncate(bits, ty.bits()), ty)
            }
            _ => analysis.unknown(ty),
        }
    }

    /// Leaves on the stack the fact of each tree among the terms.
    #[inline]
    pub fn evaluate(&self, terms: &[Term], sources: &[SplitSource], stack: &mut Vec<A::Fact>) {
        stack.clear();
        for term in terms {
            let fact = match *term {
                Term::Input(index, ty) => self.read(sources[usize::from(index)], ty),
                Term::Const(bits, ty) => self.analysis.constant(bits.into(), ty),
                Term::Unknown(ty) => self.analysis.unknown(ty),
                Term::Apply(step, count, _) => {
                    let first = stack.len() - usize::from(count);
                    let fact = self.analysis.apply(step, &stack[first..]);
                    stack.truncate(first);
                    fact
                }
            };
            stack.push(fact);
        }
    }

    fn readers(&self) -> Groups<Name, u32> {
        let (function, graph) = (self.function, self.graph);
        let mut pairs = Vec::with_capacity(graph.nodes.len());
        for (node, index) in graph.nodes.iter().zip(0..) {
            let mut add = |source| {
                if let SplitSource::Name(name) = source {
                    pairs.push((name, index));
                }
            };
            let mut add_inputs = |op: Op, first: u32| {
                Meaning::with(function, self.target, op, |meaning| {
                    let inputs = (0..function.sources(op).len()).filter(|&input| meaning.computes_with(input));
                    inputs.for_each(|input| add(graph.sources[first as usize + input]));
                })
            };
            match *node {
                SplitNode::Operation(op, first) if !function.results(op).is_empty() => add_inputs(op, first),
                SplitNode::Exit(block) if function[block].successors.len() == 2 => {
                    add_inputs(function.terminator(block), graph.blocks[block].last_sources)
                }
                SplitNode::Inflow(source, ..) | SplitNode::Copy(source, ..) => add(source),
                SplitNode::Sigma(old, new, finding) if graph.names[new].is_used => {
                    add(SplitSource::Name(old));
                    finding.into_iter().for_each(|finding| add(graph.findings[finding as usize].1));
                }
                _ => {}
            }
        }
        Groups::new(graph.names.len(), &pairs)
    }
}

struct ForwardSolver<'a, A: Forward> {
    solved: Solved<'a, A>,
    agenda: Agenda,
    is_open: Vec<bool>,
    visited_phis: EntitySet<Name>,
    /// Made when a fact first changes, which in a function without loops none does.
    readers: Option<Groups<Name, u32>>,
    is_narrowing: bool,
    stack: Vec<A::Fact>,
}

impl<A: Forward> Visitor for ForwardSolver<'_, A> {
    fn agenda(&mut self) -> &mut Agenda {
        &mut self.agenda
    }

    #[inline]
    fn visit(&mut self, node: u32) {
        let Solved { analysis, graph, .. } = self.solved;
        match graph.nodes[node as usize] {
            SplitNode::Operation(op, first) => self.operation(node, op, &graph.sources[first as usize..]),
            SplitNode::Exit(block) => self.exit(block),
            SplitNode::Phi(name)
            | SplitNode::Inflow(_, name, _)
            | SplitNode::Copy(_, name, _)
            | SplitNode::Sigma(_, name, _)
                if !graph.names[name].is_used => {}
            SplitNode::Phi(name) if self.is_narrowing => {
                let (ty, open) =
                    (graph.names[name].ty, graph.inflows(name).filter(|inflow| self.is_open[inflow.0 as usize]));
                let facts = open.map(|(_, source)| self.solved.read(source, ty));
                if let Some(fact) = facts.reduce(|a, b| analysis.join(&a, &b, ty)) {
                    self.learn(node, name, fact, PATIENCE, || None);
                }
            }
            SplitNode::Phi(name) => {
                if !self.visited_phis.insert(name) {
                    self.notify(name);
                }
            }
            SplitNode::Inflow(_, name, _) if self.is_narrowing => self.agenda.add(graph.names[name].node),
            SplitNode::Inflow(source, name, _) => {
                let patience = if graph.names[name].node < node { LOOP_PATIENCE } else { PATIENCE };
                self.learn(node, name, self.solved.read(source, graph.names[name].ty), patience, || None);
            }
            SplitNode::Copy(source, name, is_accessed) => {
                let ty = graph.names[name].ty;
                let fact = self.solved.read(source, ty);
                self.learn(node, name, if is_accessed { analysis.accessed(&fact, ty) } else { fact }, PATIENCE, || {
                    None
                });
            }
            SplitNode::Sigma(old, new, finding) => {
                let ty = graph.names[new].ty;
                let fact = self.solved.read(SplitSource::Name(old), ty);
                let Some((condition, other)) = finding.map(|index| graph.findings[index as usize]) else {
                    return self.learn(node, new, fact, PATIENCE, || None);
                };
                let other = self.solved.read(other, ty);
                let limit = || Some(analysis.assume(&analysis.unknown(ty), condition, &other, ty));
                self.learn(node, new, analysis.assume(&fact, condition, &other, ty), 0, limit);
            }
        }
    }
}

impl<A: Forward> ForwardSolver<'_, A> {
    fn open(&mut self, nodes: Range<u32>) {
        if !nodes.is_empty() && !self.is_open[nodes.start as usize] {
            self.is_open[nodes.start as usize..nodes.end as usize].fill(true);
            nodes.for_each(|node| self.agenda.add(node));
        }
    }

    #[inline]
    fn operation(&mut self, node: u32, op: Op, sources: &[SplitSource]) {
        let Solved { analysis, function, target, graph, .. } = self.solved;
        for (index, result) in function.results(op).iter().enumerate() {
            let Some(name) = result.value().and_then(|value| graph.defined[value].expand()) else { continue };
            let computed = Meaning::with(function, target, op, |meaning| {
                self.solved.evaluate(meaning.outputs.get(index)?, sources, &mut self.stack);
                self.stack.pop()
            });
            self.learn(
                node,
                name,
                computed.unwrap_or_else(|| analysis.unknown(graph.names[name].ty)),
                PATIENCE,
                || None,
            );
        }
    }

    fn exit(&mut self, block: Block) {
        let Solved { analysis, function, target, graph, .. } = self.solved;
        let (stretch, successors, before) =
            (&graph.blocks[block], &function[block].successors, self.solved.ways[block]);
        let decide = |meaning: &Meaning| {
            let sources = &graph.sources[stretch.last_sources as usize..];
            self.solved.evaluate(meaning.condition.as_ref()?, sources, &mut self.stack);
            analysis.truth(&self.stack[0])
        };
        let taken =
            (successors.len() == 2).then(|| Meaning::with(function, target, function.terminator(block), decide));
        let ways = taken.flatten().map_or([true; 2], |taken| [taken, !taken]);
        if self.is_narrowing {
            self.solved.ways[block] = if before == [true; 2] { ways } else { before };
            return;
        }
        self.solved.ways[block] = [before[0] | ways[0], before[1] | ways[1]];
        for edge in &graph.edges[stretch.edges.start as usize..stretch.edges.end as usize] {
            if ways == [true; 2] || edge.to == successors[usize::from(ways[1])] {
                self.open(edge.nodes.clone());
                self.open(graph.blocks[edge.to].nodes.clone());
            }
        }
    }

    #[inline]
    fn learn(&mut self, node: u32, name: Name, fact: A::Fact, patience: u8, limit: impl FnOnce() -> Option<A::Fact>) {
        let Solved { analysis, graph, ref mut facts, .. } = self.solved;
        let known = &mut facts.known[name.index()];
        let is_news = match known {
            // Whatever reads a name is opened after its first definition, and so has yet to be visited.
            None => return *known = Some(fact),
            Some(old) if self.is_narrowing => std::mem::replace(old, fact) != *old,
            Some(_) => facts.learn((analysis, graph, self.agenda.sweep), name, fact, patience, limit),
        };
        if is_news {
            // A φ-function tells its readers when a sweep gets to it, once for all its sources.
            let home = graph.names[name].node;
            if home == node { self.notify(name) } else { self.agenda.add(home) }
        }
    }

    fn notify(&mut self, name: Name) {
        let readers = self.readers.get_or_insert_with(|| self.solved.readers());
        readers[name]
            .iter()
            .filter(|&&reader| self.is_open[reader as usize])
            .for_each(|&reader| self.agenda.add(reader));
    }
}
