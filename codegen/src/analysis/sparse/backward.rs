//! Backward propagation: each node passes what is asked of its results on to its sources.

use super::analysis::Backward;
use super::engine::{Agenda, FactTable, PATIENCE, Visitor};
use super::graph::{SplitGraph, SplitNode, SplitSource};
use crate::Target;
use crate::ir::{Function, Op};
use crate::machine::{Leaf, Meaning, Step, Term};
use cranelift_entity::EntityRef;
use fascine_isa::{Operator, Type, truncate};

/// The fact of each name. One that no effect depends on has none.
pub(super) fn solve<A: Backward>(
    analysis: &A,
    function: &Function,
    target: &Target,
    graph: &SplitGraph,
) -> Vec<Option<A::Fact>> {
    let (facts, mut agenda) = (FactTable::new(graph), Agenda::new(graph.nodes.len()));
    // The others have nothing to pass on until something is asked of them.
    let operations = graph.nodes.iter().rev().zip(0..).filter(|(node, _)| matches!(node, SplitNode::Operation(..)));
    operations.for_each(|(_, place)| agenda.add(place));
    let mut solver = BackwardSolver { analysis, function, target, graph, facts, agenda, stack: Vec::new() };
    solver.propagate();
    solver.facts.known
}

struct BackwardSolver<'a, A: Backward> {
    analysis: &'a A,
    function: &'a Function,
    target: &'a Target,
    graph: &'a SplitGraph,
    facts: FactTable<A::Fact>,
    agenda: Agenda,
    stack: Vec<A::Fact>,
}

impl<A: Backward> Visitor for BackwardSolver<'_, A> {
    fn agenda(&mut self) -> &mut Agenda {
        &mut self.agenda
    }

    #[inline]
    fn visit(&mut self, place: u32) {
        let graph = self.graph;
        let (source, name) = match graph.nodes[self.mirrored(place) as usize] {
            SplitNode::Operation(op, first) => {
                let sources = &graph.sources[first as usize..][..self.function.sources(op).len()];
                return Meaning::with(self.function, self.target, op, |meaning| self.operation(op, meaning, sources));
            }
            SplitNode::Phi(name) => {
                return graph.inflows(name).for_each(|(node, _)| self.agenda.add(self.mirrored(node)));
            }
            SplitNode::Inflow(source, name, _) | SplitNode::Copy(source, name, _) => (source, name),
            SplitNode::Sigma(old, new, _) => (SplitSource::Name(old), new),
            SplitNode::Exit(_) => return,
        };
        if let Some(fact) = self.facts.known[name.index()].clone() {
            self.ask(source, Some((fact, graph.names[name].ty)));
        }
    }
}

impl<A: Backward> BackwardSolver<'_, A> {
    /// A node's place in a backward sweep, and the reverse.
    fn mirrored(&self, index: u32) -> u32 {
        self.graph.nodes.len() as u32 - 1 - index
    }

    #[inline]
    fn operation(&mut self, op: Op, meaning: &Meaning, sources: &[SplitSource]) {
        let mut has_transparent = false;
        for (input, &source) in sources.iter().enumerate().filter(|(_, source)| matches!(source, SplitSource::Name(_)))
        {
            if meaning.is_transparent(input) { has_transparent = true } else { self.ask(source, None) }
        }
        if !has_transparent {
            return;
        }
        if let Some(tree) = &meaning.stored {
            self.tree(tree, sources, self.analysis.unknown(tree[tree.len() - 1].ty()));
        }
        for (tree, result) in meaning.outputs.iter().zip(self.function.results(op)) {
            let fact = match result.value() {
                Some(value) => self.facts.known[self.graph.defined[value].unwrap().index()].clone(),
                None => Some(self.analysis.unknown(tree[tree.len() - 1].ty())),
            };
            fact.into_iter().for_each(|fact| self.tree(tree, sources, fact));
        }
    }

    fn tree(&mut self, tree: &[Term], sources: &[SplitSource], fact: A::Fact) {
        self.stack.push(fact);
        for term in tree.iter().rev() {
            let fact = self.stack.pop().expect("each term's operator has left its fact");
            match *term {
                Term::Input(index, ty) => self.ask(sources[usize::from(index)], Some((fact, ty))),
                Term::Const(..) | Term::Unknown(_) => {}
                Term::Apply(step, count, leaves) => {
                    let (count, mut constants) = (usize::from(count), [None; 3]);
                    for index in 0..count {
                        let bits =
                            if index + 1 == count { step.from.bits() } else { step.ty.bits().max(step.from.bits()) };
                        constants[index] = self.constant(leaves[index], sources).map(|number| truncate(number, bits));
                    }
                    let asked = (0..count).map(|index| self.analysis.operand(step, index, &fact, &constants[..count]));
                    self.stack.extend(asked);
                }
            }
        }
    }

    fn constant(&self, leaf: Leaf, sources: &[SplitSource]) -> Option<u128> {
        match leaf {
            Leaf::Const(bits) => Some(bits.into()),
            Leaf::Input(index) => match sources[usize::from(index)] {
                SplitSource::Imm(number) => Some(number as u128),
                SplitSource::Constant(value) => self.function.as_number(value),
                SplitSource::Name(_) | SplitSource::Unknown => None,
            },
            Leaf::Subtree => None,
        }
    }

    /// Asks something of a source that is read as a type, or else everything.
    #[inline]
    fn ask(&mut self, source: SplitSource, asked: Option<(A::Fact, Type)>) {
        let SplitSource::Name(name) = source else { return };
        let (analysis, data) = (self.analysis, &self.graph.names[name]);
        let fact = match asked {
            Some((fact, ty)) if ty.bits() == data.ty.bits() => fact,
            Some((fact, ty)) if ty.bits() < data.ty.bits() => {
                analysis.operand(Step { operator: Operator::Truncate, ty, from: data.ty }, 0, &fact, &[None])
            }
            _ => analysis.unknown(data.ty),
        };
        if self.facts.learn((analysis, self.graph, self.agenda.sweep), name, fact, PATIENCE, || None) {
            self.agenda.add(self.mirrored(data.node));
        }
    }
}
