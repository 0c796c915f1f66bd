//! A module as the analysis sees it: its objects, and for each function what it touches and calls.
//!
//! Solving builds the call graph on the way: a call is tied to a function when that becomes a target of its callee.

use super::graph::{AbstractObject, Action, ConstraintGraph, ObjectKind, Pointer, PointerNode, SolverEvent};
use crate::ir::{Data, DataPiece, Linkage, Module, Op, Param, Signature, Symbol, Visibility};
use cranelift_entity::{SecondaryMap, entity_impl};
use fascine_isa::Type;
use smallvec::SmallVec;
use std::ops::Range;

/// A vertex of the call graph: one of two that stand for code outside the module, or a function in it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Callee(u32);
entity_impl!(Callee);

impl Callee {
    /// A function that [`super::library`] knows.
    pub const LIBRARY: Callee = Callee(0);
    /// Any other code, or other threads.
    pub const UNKNOWN: Callee = Callee(1);

    pub fn function(index: usize) -> Callee {
        Callee(index as u32 + 2)
    }
}

/// Some bytes that an operation reads or writes by itself. Without a count, they are anywhere in their objects.
#[derive(Clone, Copy)]
pub(super) struct DirectAccess {
    pub op: Op,
    pub address: Pointer,
    pub bytes: Option<u32>,
    pub writes: bool,
}

pub(super) struct Call<'m> {
    pub op: Op,
    pub signature: &'m Signature,
    /// Null for what is no pointer.
    pub arguments: SmallVec<[Pointer; 4]>,
    pub results: SmallVec<[Option<PointerNode>; 1]>,
    pub callees: SmallVec<[Callee; 2]>,
}

#[derive(Default)]
pub(super) struct FunctionConstraints {
    /// A node for each that is a pointer.
    pub params: SmallVec<[Option<PointerNode>; 4]>,
    pub results: SmallVec<[Option<PointerNode>; 1]>,
    pub slots: Vec<AbstractObject>,
    /// In layout order.
    pub touches: Vec<DirectAccess>,
    /// In layout order, among those of the program.
    pub calls: Range<usize>,
    /// Whether it has an atomic operation, at which it sees what other threads do.
    pub synchronises: bool,
    pub has_escaped: bool,
}

pub(super) struct Program<'m> {
    pub module: &'m Module,
    pub graph: ConstraintGraph,
    pub addresses: SecondaryMap<Symbol, Pointer>,
    pub bodies: Vec<FunctionConstraints>,
    pub calls: Vec<Call<'m>>,
}

impl<'m> Program<'m> {
    /// Makes the objects of a module's symbols, with what they hold at the start.
    pub fn new(module: &'m Module, word: u32) -> Program<'m> {
        let (mut graph, mut addresses) = (ConstraintGraph::new(word), SecondaryMap::with_default(Pointer::OUTSIDE));
        let mut define = |graph: &mut ConstraintGraph, symbol: Symbol, kind, is_opaque: bool| {
            let (data, (_, address)) = (module.symbols[symbol], graph.object(kind));
            // A definition in another file may replace a weak one, and at run time, a function that is fully visible.
            let is_replaceable = data.linkage == Linkage::Weak
                || (data.linkage, data.visibility) == (Linkage::Global, Visibility::Default)
                    && matches!(kind, ObjectKind::Function(_));
            if data.linkage != Linkage::Local || is_opaque {
                graph.expose(address);
            }
            if !is_replaceable && !is_opaque {
                addresses[symbol] = address;
            }
            address
        };
        let mut bodies = Vec::with_capacity(module.functions.len());
        for (index, function) in module.functions.iter().enumerate() {
            define(&mut graph, function.symbol, ObjectKind::Function(index), false);
            let mut node = |param: &Param| is_pointer(param).then(|| graph.node());
            let params = function.signature.params.iter().map(&mut node).collect();
            let results = function.signature.results.iter().map(node).collect();
            bodies.push(FunctionConstraints { params, results, ..FunctionConstraints::default() });
        }
        let variables = module.data.iter().map(|(symbol, data)| {
            // The address of a table of distances is used to reach the objects that it lists.
            let has_distances = data.pieces.iter().any(|(_, piece)| matches!(piece, DataPiece::Distance(..)));
            let kind = if data.writable { ObjectKind::Variable } else { ObjectKind::Constant };
            define(&mut graph, *symbol, kind, data.thread_local || has_distances)
        });
        let variables: Vec<Pointer> = variables.collect();
        let mut program = Program { module, graph, addresses, bodies, calls: Vec::new() };
        variables.into_iter().zip(&module.data).for_each(|(address, (_, data))| program.initialise(address, data));
        let aliased = module.aliases.iter().map(|(_, target, _)| target);
        for &symbol in aliased.chain(&module.constructors).chain(&module.destructors) {
            program.graph.expose(program.addresses[symbol]);
        }
        program
    }

    fn initialise(&mut self, start: Pointer, data: &Data) {
        for (offset, piece) in &data.pieces {
            let address = start.moved(i32::try_from(*offset).ok());
            match *piece {
                DataPiece::Bytes(ref bytes) => {
                    self.graph.constrain(address, Action::Overwrite(bytes.len().try_into().ok()))
                }
                DataPiece::Address(symbol, addend) => {
                    self.graph.store(address, self.addresses[symbol].moved(addend.try_into().ok()))
                }
                DataPiece::Distance(to, from, _) => {
                    [to, from].into_iter().for_each(|symbol| self.graph.expose(self.addresses[symbol]))
                }
            }
        }
    }

    /// Whether the budget was enough.
    pub fn solve(&mut self, budget: u64) -> bool {
        while let Some(event) = self.graph.next_event(budget) {
            match event {
                SolverEvent::OutOfBudget => return false,
                SolverEvent::Exposed(index) => {
                    let body = &mut self.bodies[index];
                    body.has_escaped = true;
                    body.params.iter().flatten().for_each(|&param| self.graph.copy(Pointer::OUTSIDE, param));
                    body.results.iter().flatten().for_each(|&result| self.graph.expose(Pointer::of(result)));
                }
                SolverEvent::Calls(call, object) => self.connect(call, object),
            }
        }
        true
    }

    fn connect(&mut self, call: usize, object: AbstractObject) {
        let (graph, call) = (&mut self.graph, &mut self.calls[call]);
        let (callee, signature, body) = match graph.objects[object].kind {
            ObjectKind::Function(index) => {
                (Callee::function(index), &self.module.functions[index].signature, &self.bodies[index])
            }
            _ => (Callee::UNKNOWN, &Signature::new(), &FunctionConstraints::default()),
        };
        if call.callees.contains(&callee) {
            return;
        }
        call.callees.push(callee);
        graph.work += (call.arguments.len() + body.params.len()) as u64;
        let params = body.params.iter().copied();
        pass(graph, (&call.signature.params, call.arguments.iter().copied()), (&signature.params, params));
        let returned = body.results.iter().map(|result| result.map_or(Pointer::NULL, Pointer::of));
        pass(graph, (&signature.results, returned), (&call.signature.results, call.results.iter().copied()));
    }
}

/// Hands over arguments or results. From the first on which the two sides differ, and so for all unnamed arguments,
/// what is sent escapes and what is received points outside.
fn pass(
    graph: &mut ConstraintGraph,
    (sent, mut pointers): (&[Param], impl Iterator<Item = Pointer>),
    (expected, mut nodes): (&[Param], impl Iterator<Item = Option<PointerNode>>),
) {
    for (pointer, node) in pointers.by_ref().zip(nodes.by_ref()).take(agreeing(sent, expected)) {
        node.into_iter().for_each(|node| graph.copy(pointer, node));
    }
    pointers.for_each(|pointer| graph.expose(pointer));
    nodes.flatten().for_each(|node| graph.copy(Pointer::OUTSIDE, node));
}

/// How many of the first parameters are alike on both sides.
pub(super) fn agreeing(sent: &[Param], expected: &[Param]) -> usize {
    sent.iter().zip(expected).take_while(|(a, b)| (a.ty, a.by_value) == (b.ty, b.by_value)).count()
}

/// An aggregate by value is not: the callee's copy is no object, and so lies outside.
pub(super) fn is_pointer(param: &Param) -> bool {
    param.ty == Type::Ptr && param.by_value.is_none()
}
