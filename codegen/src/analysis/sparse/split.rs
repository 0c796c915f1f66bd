//! Builds the [`SplitGraph`] in one walk of the dominator tree: the steps *rename* and *clean* of Tavares et al., section 3.
//!
//! ```text
//! if (x < 10) use(x); else use(x);      =>      if (x < 10) { x1 = σ(x); use(x1); } else { x2 = σ(x); use(x2); }
//! ```
//!
//! Needs SSA form, with the layout in reverse post-order. A split name holds in a subtree. So where the strategy asks for
//! no φ-function, a use after a join simply has the name from before the fork, whose fact holds there too.

use super::conditions::{Relations, relations};
use super::graph::{BlockSpan, Name, NameData, SplitEdge, SplitGraph, SplitNode, SplitSource};
use super::strategy::{SplitPoints, Strategy};
use crate::Target;
use crate::analysis::dominators::Dominators;
use crate::analysis::groups::Groups;
use crate::ir::{Block, Function, Op, Opcode, Operand, Value, side_table};
use cranelift_entity::packed_option::PackedOption;
use cranelift_entity::{PrimaryMap, SecondaryMap};
use fascine_isa::{Condition, Type};
use std::ops::Range;

impl SplitGraph {
    pub(crate) fn of(function: &Function, target: &Target, strategy: Strategy) -> SplitGraph {
        let dominators = Dominators::of(function);
        let (plan, (order, ends)) =
            (SplitPoints::of(function, target, &dominators, strategy), walk(function, &dominators));
        let size: usize = order.iter().map(|&block| function[block].ops.len() + 2).sum();
        let defined = side_table(function.value_count());
        let graph = SplitGraph {
            names: PrimaryMap::with_capacity(size),
            defined: defined.clone(),
            nodes: Vec::with_capacity(size + size / 2),
            sources: Vec::with_capacity(2 * size),
            findings: Vec::new(),
            blocks: side_table(function.blocks.len()),
            edges: Vec::with_capacity(2 * order.len()),
            dominators,
        };
        let mut splitter = Splitter {
            function,
            target,
            strategy,
            graph,
            current: defined,
            scopes: PrimaryMap::with_capacity(size),
            ends,
            position: 0,
            entering: side_table(function.blocks.len()),
            joins: SecondaryMap::new(),
        };
        let edges = splitter.name_phis(&plan);
        for block in order {
            splitter.block(block);
            splitter.edges(block, &edges[block], &plan);
            splitter.position += 1;
        }
        splitter.clean();
        splitter.graph
    }
}

/// The dominator tree in pre-order, with siblings in the order of the layout; and where each block's subtree ends in it.
fn walk(function: &Function, dominators: &Dominators) -> (Vec<Block>, SecondaryMap<Block, u32>) {
    let mut sizes = SecondaryMap::with_default(1);
    sizes.resize(function.blocks.len());
    for &block in function.layout.iter().rev() {
        if let Some(parent) = dominators.parent(block) {
            sizes[parent] += sizes[block];
        }
    }
    let (mut order, mut ends) = (function.layout.clone(), side_table(function.blocks.len()));
    // Until its last child is placed, a block's end is the place for the next.
    ends[function.entry()] = 1;
    for &block in &function.layout[1..] {
        let parent = dominators.parent(block).expect("only the entry has no dominator");
        let position: u32 = ends[parent];
        order[position as usize] = block;
        (ends[parent], ends[block]) = (position + sizes[block], position + 1);
    }
    (order, ends)
}

/// The block whose branch alone leads to a block from outside what that dominates.
pub(super) fn only_way_in(function: &Function, dominators: &Dominators, block: Block) -> Option<Block> {
    let mut entries = function[block].predecessors.iter().filter(|&&from| !dominators.dominates(block, from));
    entries.next().copied().filter(|_| entries.next().is_none())
}

/// Where a name holds: up to a position in the walk, after which the value has an earlier name again.
#[derive(Clone, Copy)]
struct Scope {
    until: u32,
    earlier: PackedOption<Name>,
}

/// An edge, with its index among the predecessors, and whether it dominates where it leads.
type WayIn = (Block, u32, bool);

struct Splitter<'a> {
    function: &'a Function,
    target: &'a Target,
    strategy: Strategy,
    graph: SplitGraph,
    current: SecondaryMap<Value, PackedOption<Name>>,
    scopes: PrimaryMap<Name, Scope>,
    ends: SecondaryMap<Block, u32>,
    position: u32,
    /// The σ-functions of the edge that dominates a block.
    entering: SecondaryMap<Block, Range<u32>>,
    /// The new φ-functions.
    joins: SecondaryMap<Block, Vec<Name>>,
}

impl Splitter<'_> {
    /// φ-functions have names before their first source is met. Also gives the edges that leave each block.
    fn name_phis(&mut self, plan: &SplitPoints) -> Groups<Block, WayIn> {
        let (function, mut ways) = (self.function, Vec::with_capacity(2 * self.function.layout.len()));
        for &block in &function.layout {
            let only = only_way_in(function, &self.graph.dominators, block);
            let predecessors = function[block].predecessors.iter().zip(0..);
            ways.extend(predecessors.map(|(&from, index)| (from, (block, index, only == Some(from)))));
            for &phi in function.phis(block) {
                self.define(function.result(phi), function.ty(function.result(phi)));
            }
        }
        for &(block, value) in &plan.joins {
            let name = self.new_name(value, function.ty(value), self.ends[block], None);
            self.joins[block].push(name);
        }
        Groups::new(function.blocks.len(), &ways)
    }

    fn block(&mut self, block: Block) {
        let (function, first) = (self.function, self.next_node());
        for node in self.entering[block].clone() {
            if let SplitNode::Sigma(_, name, _) = self.graph.nodes[node as usize] {
                self.current[self.graph.names[name].value] = name.into();
            }
        }
        for index in 0..self.joins.get(block).map_or(0, Vec::len) {
            let name = self.joins[block][index];
            let value = self.graph.names[name].value;
            self.scopes[name].earlier = self.name_of(value).into();
            self.current[value] = name.into();
            self.phi(name);
        }
        let first_source = self.graph.sources.len() as u32;
        let mut last_sources = first_source;
        for &op in &function[block].ops {
            last_sources = self.graph.sources.len() as u32;
            match function[op].opcode {
                Opcode::Phi => self.phi(self.graph.defined[function.result(op)].unwrap()),
                Opcode::Copy => {
                    for (result, &source) in function.result_values(op).zip(function.sources(op)) {
                        let node = SplitNode::Copy(self.read(source), self.define(result, function.ty(result)), false);
                        self.graph.nodes.push(node);
                    }
                }
                Opcode::Jump => {}
                _ => self.operation(block, op),
            }
        }
        self.graph.nodes.push(SplitNode::Exit(block));
        let sources = first_source..self.graph.sources.len() as u32;
        self.graph.blocks[block] = BlockSpan { nodes: first..self.next_node(), edges: 0..0, sources, last_sources };
    }

    fn phi(&mut self, name: Name) {
        self.graph.names[name].node = self.next_node();
        self.graph.nodes.push(SplitNode::Phi(name));
    }

    fn operation(&mut self, block: Block, op: Op) {
        let (function, first) = (self.function, self.graph.sources.len() as u32);
        for &operand in function.sources(op) {
            let source = self.read(operand);
            self.graph.sources.push(source);
        }
        let outputs =
            if let Opcode::Machine(row) = function[op].opcode { &self.target.isa()[row].outputs[..] } else { &[] };
        for (index, result) in function.results(op).iter().enumerate() {
            if let Some(value) = result.value() {
                self.define(value, outputs.get(index).map_or(function.ty(value), |output| output.value.ty()));
            }
        }
        self.graph.nodes.push(SplitNode::Operation(op, first));
        if self.strategy.uses {
            let base = self.base_of(op);
            for value in function.source_values(op) {
                if let Some(old) = self.name_of(value) {
                    let new = self.split(old, self.ends[block]);
                    self.graph.nodes.push(SplitNode::Copy(SplitSource::Name(old), new, base == Some(value)));
                }
            }
        }
    }

    /// The value at a fixed offset from which an operation is sure to access memory.
    fn base_of(&self, op: Op) -> Option<Value> {
        let input = match self.function[op].opcode {
            Opcode::Load | Opcode::Store => 0,
            Opcode::Machine(row) if self.target.isa()[row].guard.is_none() => {
                self.target.facts(row).memory.filter(|memory| memory.can_fault)?.base_and_offset?[0]
            }
            _ => return None,
        };
        self.function.sources(op)[input].value()
    }

    fn edges(&mut self, block: Block, ways: &[WayIn], plan: &SplitPoints) {
        let (function, first_edge) = (self.function, self.graph.edges.len() as u32);
        let found = if self.strategy.conditions { relations(function, self.target, block) } else { Relations::new() };
        for &(to, index, dominates) in ways {
            let (first, phis) = (self.next_node(), function.phis(to));
            let until = if dominates { self.ends[to] } else { u32::MAX };
            if dominates || !phis.is_empty() || !plan.joins.is_empty() {
                for relation in &found {
                    if let Some(condition) = relation.on_edge(usize::from(to != function[block].successors[0])) {
                        let other = self.source(relation.other);
                        self.sigma(relation.value, until, Some((condition, other, relation.ty)));
                    }
                }
                plan.forks[block].iter().for_each(|&value| self.sigma(value, until, None));
            }
            let sigmas = first..self.next_node();
            for &phi in phis {
                let source = self.read(function.sources(phi)[index as usize]);
                self.inflow(source, self.graph.defined[function.result(phi)].unwrap());
            }
            for index in 0..self.joins.get(to).map_or(0, Vec::len) {
                let name = self.joins[to][index];
                let source = self.source(self.graph.names[name].value.into());
                self.inflow(source, name);
            }
            for node in sigmas.clone().rev() {
                if let SplitNode::Sigma(old, ..) = self.graph.nodes[node as usize] {
                    self.current[self.graph.names[old].value] = old.into();
                }
            }
            if dominates {
                self.entering[to] = sigmas;
            }
            self.graph.edges.push(SplitEdge { to, nodes: first..self.next_node() });
        }
        self.graph.blocks[block].edges = first_edge..self.graph.edges.len() as u32;
    }

    fn sigma(&mut self, value: Value, until: u32, finding: Option<(Condition, SplitSource, Type)>) {
        let Some(old) = self.name_of(value) else { return };
        // A test of the low half of a register says nothing of the whole.
        if finding.is_none_or(|(.., ty)| ty.bits() == self.graph.names[old].ty.bits()) {
            let index = finding.map(|_| self.graph.findings.len() as u32);
            self.graph.findings.extend(finding.map(|(condition, other, _)| (condition, other)));
            let new = self.split(old, until);
            self.graph.nodes.push(SplitNode::Sigma(old, new, index));
        }
    }

    fn inflow(&mut self, source: SplitSource, phi: Name) {
        let node = self.next_node();
        let next = self.graph.names[phi].inflow.replace(node);
        self.graph.nodes.push(SplitNode::Inflow(source, phi, next));
    }

    /// Marks the new names that those in use depend on.
    fn clean(&mut self) {
        let graph = &mut self.graph;
        let used = graph.names.iter().filter(|&(name, data)| data.is_used && graph.is_added(name));
        let (mut pending, mut needed): (Vec<Name>, Vec<SplitSource>) =
            (used.map(|(name, _)| name).collect(), Vec::new());
        while let Some(name) = pending.pop() {
            match graph.nodes[graph.names[name].node as usize] {
                SplitNode::Sigma(old, _, finding) => {
                    needed.push(SplitSource::Name(old));
                    needed.extend(finding.map(|index| graph.findings[index as usize].1));
                }
                SplitNode::Copy(source, ..) => needed.push(source),
                _ => needed.extend(graph.inflows(name).map(|(_, source)| source)),
            }
            for source in needed.drain(..) {
                if let SplitSource::Name(name) = source
                    && !std::mem::replace(&mut graph.names[name].is_used, true)
                {
                    pending.push(name);
                }
            }
        }
    }

    fn next_node(&self) -> u32 {
        self.graph.nodes.len() as u32
    }

    /// A name that the next node defines.
    #[inline]
    fn new_name(&mut self, value: Value, ty: Type, until: u32, earlier: Option<Name>) -> Name {
        let (ty, node) = (ty.resolved(self.target.isa().abi.pointer), self.next_node());
        self.scopes.push(Scope { until, earlier: earlier.into() });
        self.graph.names.push(NameData { value, ty, node, inflow: None, is_used: false })
    }

    #[inline]
    fn define(&mut self, value: Value, ty: Type) -> Name {
        let name = self.new_name(value, ty, u32::MAX, None);
        self.graph.names[name].is_used = true;
        (self.graph.defined[value], self.current[value]) = (name.into(), name.into());
        name
    }

    fn split(&mut self, old: Name, until: u32) -> Name {
        let NameData { value, ty, .. } = self.graph.names[old];
        let new = self.new_name(value, ty, until, Some(old));
        self.current[value] = new.into();
        new
    }

    /// The name of a value at this point of the walk. A constant has none.
    #[inline]
    fn name_of(&mut self, value: Value) -> Option<Name> {
        loop {
            let name = self.current[value].expand()?;
            if self.scopes[name].until > self.position {
                return Some(name);
            }
            self.current[value] = self.scopes[name].earlier;
        }
    }

    #[inline]
    fn source(&mut self, operand: Operand) -> SplitSource {
        match (operand, operand.value()) {
            (_, Some(value)) => self.name_of(value).map_or(SplitSource::Constant(value), SplitSource::Name),
            (Operand::Imm(number), _) => SplitSource::Imm(number),
            _ => SplitSource::Unknown,
        }
    }

    /// The same, for an operation of the function.
    #[inline]
    fn read(&mut self, operand: Operand) -> SplitSource {
        let source = self.source(operand);
        if let SplitSource::Name(name) = source {
            self.graph.names[name].is_used = true;
        }
        source
    }
}
