//! A run of operations as a graph of values, in which equal computations are one node.
//!
//! The graph is the pass's scratch paper: copies of a loop's body, and every alternative that is tried, are nodes here,
//! and the function changes only once a plan has won. A node comes after its operands.

use super::memory::{AccessSite, GraphAccesses, Load};
use super::range;
use super::range::LaneRange;
use crate::ir::{Function, Location, Value};
use crate::machine::PackedRows;
use cranelift_entity::{PrimaryMap, entity_impl};
use fascine_isa::Operator::{self, *};
use fascine_isa::{InstrId, Isa, Type, Unit, sign_extend};
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;
use std::hash::BuildHasher;

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct ValueNode(u32);
entity_impl!(ValueNode, "node");

pub(super) type Nodes = SmallVec<[ValueNode; 4]>;

/// The [`ValueNodeData::weight`] of one instruction.
pub(super) const INSTRUCTION: u32 = 4;
/// Room for so many saves most graphs from growing.
const USUAL_NODES: usize = 192;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum NodeKind {
    /// A value from before the run.
    Given(Value),
    /// An integer, sign-extended.
    Number(i64),
    Compute(Operator),
    Row(InstrId),
    /// By its index in [`GraphAccesses::loads`]. The operand is the address.
    Load(usize),
}

/// How a value changes from one iteration to the next. Only the last kind costs an instruction in each: hoisting and
/// strength reduction take care of the others.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Variation {
    Invariant,
    Counting,
    Varying,
}

pub(super) struct ValueNodeData {
    pub kind: NodeKind,
    pub ty: Type,
    pub operands: Nodes,
    pub range: LaneRange,
    pub motion: Variation,
    /// The unit of the instruction that selection is likely to make of it, and the nodes which that reads.
    pub instruction: Option<(Unit, Nodes)>,
    /// The instructions of its whole tree, with shared ones counted each time: a guide for local choices.
    pub weight: u32,
    /// The position of the last load that it needs.
    pub time: u32,
    /// The lowest place that it loads from, as a base and an offset.
    pub first_place: Option<(u32, i64)>,
    /// Equal for nodes that differ only in their constants and offsets. Commutative operands are sorted by it, so that
    /// those of neighbouring lanes line up.
    shape: u64,
    pub line: Location,
}

pub(super) struct ValueGraph<'a> {
    pub isa: &'a Isa,
    pub rows: &'a PackedRows,
    pub memory: GraphAccesses,
    /// The source line for new nodes.
    pub line: Location,
    /// Only for a history: the node that each value was read as.
    pub origins: Vec<(Value, ValueNode)>,
    nodes: PrimaryMap<ValueNode, ValueNodeData>,
    known: FxHashMap<(NodeKind, Type, Nodes), ValueNode>,
}

impl<'a> ValueGraph<'a> {
    pub fn new(isa: &'a Isa, rows: &'a PackedRows) -> ValueGraph<'a> {
        ValueGraph {
            isa,
            rows,
            memory: GraphAccesses::default(),
            line: Location::UNKNOWN,
            origins: Vec::new(),
            nodes: PrimaryMap::with_capacity(USUAL_NODES),
            known: FxHashMap::with_capacity_and_hasher(USUAL_NODES, Default::default()),
        }
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn number(&mut self, ty: Type, bits: i64) -> ValueNode {
        let number = sign_extend(bits as u128, ty.bits()) as i64;
        self.add(NodeKind::Number(number), ty, &[], |data| {
            (data.range, data.motion, data.shape) = ([number; 2], Variation::Invariant, u64::MAX);
        })
    }

    pub fn given(&mut self, function: &Function, value: Value, motion: Variation) -> ValueNode {
        let ty = function.ty(value);
        if let Some(bits) = function.as_number(value).filter(|_| ty.is_int()) {
            return self.number(ty, bits as i64);
        }
        let motion = if function.as_constant(value).is_some() { Variation::Invariant } else { motion };
        self.add(NodeKind::Given(value), ty, &[], |data| {
            (data.range, data.motion, data.shape) = (range::of_value(function, value), motion, u64::MAX - 1);
        })
    }

    /// `stream` is the same for the loads that one operation makes in different iterations.
    pub fn load(&mut self, ty: Type, load: Load, stream: u32) -> ValueNode {
        let (site, index) = (load.site, self.memory.loads.len());
        if let Some(node) = self.memory.find(&load).filter(|&node| self[node].ty == ty)
            && let NodeKind::Load(earlier) = self[node].kind
            && self.memory.loads[earlier].site.access.signed == site.access.signed
            && self[node].time <= site.position
        {
            let access = &mut self.memory.loads[earlier].site.access;
            *access = access.merged(site.access);
            return node;
        }
        let (unit, reads) = (self.rows.memory_unit, Nodes::from_slice(&[self.base_register(site)]));
        let node = self.add(NodeKind::Load(index), ty, &[site.address], |data| {
            (data.range, data.motion) = (range::of_load(ty, site.access), Variation::Varying);
            (data.time, data.first_place, data.shape) = (site.position, Some((site.base, site.offset)), stream.into());
            data.instruction = Some((unit, reads));
        });
        // Of two ways to a lane, the one through a whole word may serve other lanes too.
        self.nodes[node].weight += u32::from(site.access.narrow > 0);
        self.memory.add(load, node);
        node
    }

    /// The part of an address that is not an immediate.
    pub fn base_register(&self, site: AccessSite) -> ValueNode {
        self.with_number(Add, site.address).map_or(site.address, |(base, _)| base)
    }

    pub fn compute(&mut self, operator: Operator, ty: Type, operands: &[ValueNode]) -> ValueNode {
        let mut operands = Nodes::from_slice(operands);
        if operator.swapped() == Some(operator) {
            operands.sort_by_key(|&operand| self[operand].shape);
        }
        if operator == Add
            && let Some(sum) = self.with_number_last(ty, operands[0], operands[1])
        {
            return sum;
        }
        let kind = NodeKind::Compute(operator);
        if let Some(&node) = self.known.get(&(kind, ty, Nodes::from_slice(&operands))) {
            return node;
        }
        let ranges: SmallVec<[LaneRange; 3]> = operands.iter().map(|&operand| self[operand].range).collect();
        let moving = operands.iter().filter(|&&operand| self[operand].motion != Variation::Invariant).count();
        let is_linear = matches!(operator, Add | Sub) || (matches!(operator, Mul | Shl) && moving == 1);
        let instruction = self.rows.instruction_for(self, operator, ty, &operands);
        self.add(kind, ty, &operands, |data| {
            (data.range, data.instruction) = (range::of_operator(operator, ty, &ranges), Some(instruction));
            data.motion = if moving > 0 && !is_linear { Variation::Varying } else { data.motion };
        })
    }

    /// `operator(node, number)`, on words.
    pub fn with(&mut self, operator: Operator, node: ValueNode, number: i64) -> ValueNode {
        let number = self.number(Type::I32, number);
        self.compute(operator, Type::I32, &[node, number])
    }

    pub fn row(&mut self, id: InstrId, operands: &[ValueNode]) -> ValueNode {
        let row = &self.isa[id];
        self.add(NodeKind::Row(id), row.outputs[0].value.ty(), operands, |data| {
            data.instruction = Some((row.unit, operands.into()));
            data.motion = if data.motion == Variation::Counting { Variation::Varying } else { data.motion };
        })
    }

    /// A node like `node` with other operands. A load keeps its address.
    pub fn rebuilt(&mut self, node: ValueNode, operands: &[ValueNode]) -> ValueNode {
        self.line = self[node].line;
        match self[node].kind {
            _ if self[node].operands[..] == *operands => node,
            NodeKind::Compute(operator) => self.compute(operator, self[node].ty, operands),
            NodeKind::Row(row) => self.row(row, operands),
            NodeKind::Given(_) | NodeKind::Number(_) | NodeKind::Load(_) => node,
        }
    }

    pub fn as_number(&self, node: ValueNode) -> Option<i64> {
        if let NodeKind::Number(number) = self[node].kind { Some(number) } else { None }
    }

    pub fn as_load(&self, node: ValueNode) -> Option<Load> {
        if let NodeKind::Load(index) = self[node].kind { Some(self.memory.loads[index]) } else { None }
    }

    /// The operands of a node that applies `operator`.
    pub fn operands_of(&self, operator: Operator, node: ValueNode) -> Option<&[ValueNode]> {
        (self[node].kind == NodeKind::Compute(operator)).then(|| &self[node].operands[..])
    }

    /// The same, where the second is a number.
    pub fn with_number(&self, operator: Operator, node: ValueNode) -> Option<(ValueNode, i64)> {
        let &[first, second] = self.operands_of(operator, node)? else { return None };
        Some((first, self.as_number(second)?))
    }

    /// The simplest node that has the same low bits.
    pub fn low_bits(&self, mut node: ValueNode, bits: u32) -> ValueNode {
        loop {
            node = match (self[node].kind, self.with_number(And, node)) {
                (NodeKind::Compute(ExtendFrom(low)), _) if u32::from(low) >= bits => self[node].operands[0],
                (_, Some((masked, mask))) if mask.trailing_ones() >= bits => masked,
                _ => return node,
            };
        }
    }

    /// Folds the steps of a counter into one, and moves a rounding constant to the outside of a sum of lanes.
    fn with_number_last(&mut self, ty: Type, a: ValueNode, b: ValueNode) -> Option<ValueNode> {
        if self.as_number(b) == Some(0) {
            return Some(a);
        }
        let split = |sum, other| self.with_number(Add, sum).map(|(first, number)| (first, number, other));
        let (first, number, other) = split(a, b).or_else(|| split(b, a))?;
        let (sum, number) = match self.as_number(other) {
            Some(more) => (first, number.wrapping_add(more)),
            None if range::is_within(self[first].range, range::ANY_HALF) => {
                (self.compute(Add, ty, &[first, other]), number)
            }
            None => return None,
        };
        let number = self.number(ty, number);
        Some(self.compute(Add, ty, &[sum, number]))
    }

    /// `finish` sets what does not follow from the operands alone.
    fn add(
        &mut self,
        kind: NodeKind,
        ty: Type,
        operands: &[ValueNode],
        finish: impl FnOnce(&mut ValueNodeData),
    ) -> ValueNode {
        *self.known.entry((kind, ty, operands.into())).or_insert_with(|| {
            let sources = || operands.iter().map(|&operand| &self.nodes[operand]);
            let shapes: SmallVec<[u64; 4]> = sources().map(|source| source.shape).collect();
            let mut data = ValueNodeData {
                kind,
                ty,
                operands: operands.into(),
                range: range::of_type(ty),
                motion: sources().map(|source| source.motion).max().unwrap_or(Variation::Invariant),
                instruction: None,
                weight: 0,
                time: sources().map(|source| source.time).max().unwrap_or(0),
                first_place: sources().filter_map(|source| source.first_place).min(),
                shape: FxBuildHasher.hash_one((kind, shapes)) >> 1,
                line: self.line,
            };
            finish(&mut data);
            data.instruction.take_if(|_| data.motion != Variation::Varying);
            if let Some((_, reads)) = &data.instruction {
                data.weight = reads.iter().fold(INSTRUCTION, |sum, &read| sum.saturating_add(self.nodes[read].weight));
                data.weight = data.weight.min(u32::MAX >> 8);
            }
            self.nodes.push(data)
        })
    }
}

impl std::ops::Index<ValueNode> for ValueGraph<'_> {
    type Output = ValueNodeData;

    fn index(&self, node: ValueNode) -> &ValueNodeData {
        &self.nodes[node]
    }
}
