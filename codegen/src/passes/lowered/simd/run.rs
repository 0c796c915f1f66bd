//! Runs: consecutive operations that only compute, load and store. They are read into a graph, and written from a plan.

use super::alignment::Promise;
use super::graph::{NodeKind, Nodes, ValueGraph, ValueNode, Variation};
use super::memory::{AccessSite, Load, Store};
use super::plan::PackedCode;
use crate::Target;
use crate::analysis::{Linear, SumReader, Unknown, bytes_touched, invariant};
use crate::ir::{Function, Location, Op, Opcode, Operand, Value};
use cranelift_entity::SecondaryMap;
use fascine_isa::Input;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

pub(super) struct StraightCode {
    pub ops: Vec<Op>,
    /// The values that something else reads.
    pub results: Vec<Value>,
    /// If the run is the body of a loop: its φ-functions.
    pub carried: Option<Vec<Carried>>,
    pub promises: Vec<Promise>,
}

#[derive(Clone, Copy)]
pub(super) struct Carried {
    pub value: Value,
    /// What it is in the next iteration.
    pub next: Value,
    pub motion: Variation,
}

/// What the values of the run are in the copy that is being read.
#[derive(Default)]
struct Meanings {
    nodes: FxHashMap<Value, ValueNode>,
    sums: FxHashMap<Value, Linear>,
}

/// Whether an operation can be part of a run.
pub(super) fn is_plain(function: &Function, op: Op) -> bool {
    let fits = match function[op].opcode {
        Opcode::Compute(operator) => !operator.can_trap(),
        Opcode::Load | Opcode::Store => !function[op].access.is_ordered(),
        _ => false,
    };
    fits && function.sources(op).iter().all(|source| matches!(source, Operand::Value(_)))
}

impl StraightCode {
    pub fn new(
        function: &Function,
        ops: &[Op],
        uses: &SecondaryMap<Value, u32>,
        carried: Option<Vec<Carried>>,
    ) -> StraightCode {
        let mut inside: FxHashMap<Value, u32> = FxHashMap::default();
        ops.iter().flat_map(|&op| function.source_values(op)).for_each(|value| *inside.entry(value).or_default() += 1);
        let defined = ops.iter().flat_map(|&op| function.result_values(op));
        let results = defined.filter(|value| uses[*value] > inside.get(value).copied().unwrap_or(0)).collect();
        StraightCode { ops: ops.to_vec(), results, carried, promises: Vec::new() }
    }

    /// The plan that does what the run does, `copies` times over.
    pub fn read(&self, function: &Function, target: &Target, graph: &mut ValueGraph, copies: u8) -> PackedCode {
        let (mut meanings, mut position) = (Meanings::default(), 0);
        let mut streams: FxHashMap<Op, u32> = FxHashMap::default();
        let (carried, outside) = match &self.carried {
            Some(carried) => (&carried[..], Variation::Invariant),
            None => (&[][..], Variation::Varying),
        };
        meanings.nodes.extend(carried.iter().map(|phi| (phi.value, graph.given(function, phi.value, phi.motion))));
        let node = |meanings: &Meanings, graph: &mut ValueGraph, value| {
            meanings.nodes.get(&value).copied().unwrap_or_else(|| graph.given(function, value, outside))
        };
        for copy in 0..copies {
            if copy > 0 {
                let next = |phi: &Carried| {
                    (phi.value, node(&meanings, graph, phi.next), meanings.reader(function, target).value(phi.next))
                };
                for (value, node, sum) in carried.iter().map(next).collect::<Vec<_>>() {
                    meanings.nodes.insert(value, node);
                    meanings.sums.extend(sum.map(|sum| (value, sum)));
                }
            }
            for &op in &self.ops {
                graph.line = function[op].line;
                let operands: Nodes = function.source_values(op).map(|value| node(&meanings, graph, value)).collect();
                let result = function.result_values(op).next();
                let node = if let (Opcode::Compute(operator), Some(result)) = (function[op].opcode, result) {
                    graph.compute(operator, function.ty(result), &operands)
                } else {
                    // An address with no sum is a jump table's, which is like no other.
                    let sum = meanings.reader(function, target).address(op);
                    let sum = sum.unwrap_or_else(|| own_sum(op, u8::MAX - copy, target));
                    let (base, offset, address) = graph.locate(sum, operands[0]);
                    let bytes = bytes_touched(function, target, op).expect("it is a load or a store");
                    position += 1;
                    let (access, line) = (function[op].access, graph.line);
                    let site = AccessSite { base, offset, bytes, address, access, position, line };
                    if target.isa().aligned_access {
                        graph.memory.note_alignment(op, site, if copy == 0 { &self.promises } else { &[] });
                    }
                    let Some(result) = result else {
                        graph.memory.stores.push(Store { site, value: operands[1] });
                        continue;
                    };
                    let load = Load { site, version: graph.memory.version_of(&site) };
                    graph.load(function.ty(result), load, *streams.entry(op).or_insert(base))
                };
                let sum = meanings.reader(function, target).result(op, 0).unwrap_or_else(|| own_sum(op, copy, target));
                meanings.nodes.insert(function.result(op), node);
                meanings.sums.insert(function.result(op), sum);
                graph.origins.extend(function.notes.is_some().then(|| (function.result(op), node)));
            }
        }
        let results = self.results.iter().map(|result| meanings.nodes[result]).collect();
        PackedCode { stores: graph.memory.stores.clone(), results }
    }

    /// The operations of a plan, in no block yet. The run's results get new definitions among them, and keep their names.
    pub fn write(&self, function: &mut Function, graph: &ValueGraph, plan: &PackedCode) -> Vec<Op> {
        let uses = plan.uses(graph);
        let mut nodes: Vec<ValueNode> = uses.iter().filter(|&(_, &count)| count > 0).map(|(node, _)| node).collect();
        nodes.sort_by_key(|&node| graph[node].time);
        let mut stores = plan.stores.clone();
        stores.sort_by_key(|store| store.site.position);
        let mut stores = stores.into_iter().peekable();
        let mut writer = CodeWriter { function, graph, values: FxHashMap::default(), ops: Vec::new() };
        let names: FxHashMap<ValueNode, Value> =
            plan.results.iter().copied().zip(self.results.iter().copied()).collect();
        for node in nodes {
            while let Some(store) = stores.next_if(|store| store.site.position < graph[node].time) {
                writer.store(store);
            }
            let value = writer.node(node, names.get(&node).copied());
            writer.values.insert(node, value);
        }
        stores.for_each(|store| writer.store(store));
        for (&result, node) in self.results.iter().zip(&plan.results) {
            if writer.values[node] != result {
                writer.emit(Opcode::Copy, Some(result), &[writer.values[node].into()], graph[*node].line);
            }
        }
        writer.function.note(|notes, _| {
            for &(old, node) in &graph.origins {
                notes.heirs.extend(heir(graph, &writer.values, node).filter(|&new| new != old).map(|new| (old, new)));
            }
        });
        writer.ops
    }
}

/// The value that was written for a node, or for a wider load that covers it.
fn heir(graph: &ValueGraph, written: &FxHashMap<ValueNode, Value>, node: ValueNode) -> Option<Value> {
    written.get(&node).copied().or_else(|| {
        let AccessSite { base, offset, .. } = graph.as_load(node)?.site;
        let covers =
            |wide: AccessSite| wide.base == base && (0..wide.bytes.into()).contains(&offset.wrapping_sub(wide.offset));
        let wider = written.iter().filter(|&(&other, _)| graph.as_load(other).is_some_and(|load| covers(load.site)));
        wider.map(|(_, &value)| value).min()
    })
}

/// A sum that stands for one value of one copy.
fn own_sum(op: Op, copy: u8, target: &Target) -> Linear {
    Linear::unknown(Unknown::Result(op, copy), target.pointer_bits())
}

impl Meanings {
    fn reader<'a>(
        &'a self,
        function: &'a Function,
        target: &'a Target,
    ) -> SumReader<'a, impl Fn(Value, u32) -> Linear> {
        let known = move |value, bits| {
            self.sums.get(&value).cloned().unwrap_or_else(|| invariant(function, target, value, bits))
        };
        SumReader { function, target, known }
    }
}

struct CodeWriter<'a> {
    function: &'a mut Function,
    graph: &'a ValueGraph<'a>,
    values: FxHashMap<ValueNode, Value>,
    ops: Vec<Op>,
}

impl CodeWriter<'_> {
    fn node(&mut self, node: ValueNode, name: Option<Value>) -> Value {
        let (graph, data) = (self.graph, &self.graph[node]);
        let opcode = match data.kind {
            NodeKind::Given(value) => return value,
            NodeKind::Number(number) => return self.function.number(data.ty, number.into()),
            NodeKind::Compute(operator) => Opcode::Compute(operator),
            NodeKind::Row(row) => Opcode::Machine(row),
            NodeKind::Load(_) => Opcode::Load,
        };
        let source = |(index, &operand): (usize, &ValueNode)| match (opcode, graph.as_number(operand)) {
            (Opcode::Machine(row), Some(number)) if matches!(graph.isa[row].inputs[index], Input::Immediate(_)) => {
                Operand::Imm(number)
            }
            _ => self.values[&operand].into(),
        };
        let sources: SmallVec<[Operand; 4]> = data.operands.iter().enumerate().map(source).collect();
        let result = name.unwrap_or_else(|| self.function.new_value(data.ty));
        let op = self.emit(opcode, Some(result), &sources, data.line);
        self.function[op].access = graph.as_load(node).map(|load| load.site.access).unwrap_or_default();
        result
    }

    fn store(&mut self, Store { site, value }: Store) {
        let op =
            self.emit(Opcode::Store, None, &[site.address, value].map(|node| self.values[&node].into()), site.line);
        self.function[op].access = site.access;
    }

    fn emit(&mut self, opcode: Opcode, result: Option<Value>, sources: &[Operand], line: Location) -> Op {
        let op = self.function.new_op(opcode, result.map(Operand::Value).as_slice(), sources);
        self.function[op].line = line;
        self.ops.push(op);
        op
    }
}
