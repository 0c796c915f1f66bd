//! Side effects: the fields that each function may read and write, by itself or through its callees.
//!
//! Code outside the module touches what has escaped, and calls the functions that have. So an unknown call has the
//! effects of `main` too, which is right for one that waits for another thread or ends in `longjmp`. After Sui et al.,
//! "Parallel construction of interprocedural memory SSA form" (2018), 2.2.2.

use super::fields::{FieldSet, Fields};
use super::program::{Callee, DirectAccess, FunctionConstraints, Program};
use crate::analysis::Groups;
use crate::ir::Linkage;
use crate::parallel::Workers;
use cranelift_entity::{PrimaryMap, SecondaryMap};

#[derive(Clone)]
pub(super) struct FieldEffects {
    /// What may be read or written.
    pub touched: FieldSet,
    pub written: FieldSet,
}

impl FieldEffects {
    pub fn of<'t>(touches: impl IntoIterator<Item = &'t DirectAccess>, fields: &Fields) -> FieldEffects {
        let (mut touched, mut written) = (fields.none(), fields.none());
        for touch in touches {
            fields.add(if touch.writes { &mut written } else { &mut touched }, touch);
        }
        touched.add(&written);
        FieldEffects { touched, written }
    }

    pub fn add(&mut self, other: &FieldEffects) {
        self.touched.add(&other.touched);
        self.written.add(&other.written);
    }
}

pub(super) fn of_callees(program: &Program, fields: &Fields, workers: &Workers) -> PrimaryMap<Callee, FieldEffects> {
    let outside = FieldEffects { touched: fields.outside(false).clone(), written: fields.outside(true).clone() };
    let of_body = |(): &mut (), body: &FunctionConstraints| FieldEffects::of(&body.touches, fields);
    let own = workers.largest_first(&program.bodies, |body| body.touches.len(), || (), of_body);
    let mut effects: PrimaryMap<Callee, FieldEffects> = [outside.clone(), outside].into_iter().chain(own).collect();
    let calls = call_graph(program);
    let callees = Groups::new(effects.len(), &calls);
    for component in components(effects.keys(), &calls, &callees) {
        let mut all = effects[component[0]].clone();
        component.iter().flat_map(|&member| &callees[member]).for_each(|&callee| all.add(&effects[callee]));
        component.iter().for_each(|&member| effects[member].clone_from(&all));
    }
    effects
}

/// Each caller, with one of its callees.
fn call_graph(program: &Program) -> Vec<(Callee, Callee)> {
    let (mut edges, symbols) = (vec![(Callee::UNKNOWN, Callee::LIBRARY)], &program.module.symbols);
    let main = symbols.find("main").filter(|&main| symbols[main].linkage != Linkage::Local);
    for (index, (body, function)) in program.bodies.iter().zip(&program.module.functions).enumerate() {
        let this = Callee::function(index);
        let callees = program.calls[body.calls.clone()].iter().flat_map(|call| &call.callees).copied();
        edges.extend(callees.chain(body.synchronises.then_some(Callee::UNKNOWN)).map(|callee| (this, callee)));
        if body.has_escaped {
            edges.push((if Some(function.symbol) == main { Callee::UNKNOWN } else { Callee::LIBRARY }, this));
        }
    }
    edges
}

/// The strongly connected components, callees before their callers, by Kosaraju's two searches.
fn components(
    vertices: impl ExactSizeIterator<Item = Callee>,
    calls: &[(Callee, Callee)],
    callees: &Groups<Callee, Callee>,
) -> Vec<Vec<Callee>> {
    let callers = Groups::new(vertices.len(), &calls.iter().map(|&(from, to)| (to, from)).collect::<Vec<_>>());
    let mut seen = SecondaryMap::new();
    let order: Vec<Callee> = vertices.flat_map(|start| post_order(start, &callers, &mut seen)).collect();
    seen.clear();
    let searches = order.into_iter().rev().map(|start| post_order(start, callees, &mut seen));
    searches.filter(|component| !component.is_empty()).collect()
}

/// What can be reached from a vertex and has not been seen.
fn post_order(start: Callee, edges: &Groups<Callee, Callee>, seen: &mut SecondaryMap<Callee, bool>) -> Vec<Callee> {
    let mut is_new = |vertex: Callee| !std::mem::replace(&mut seen[vertex], true);
    let (mut order, mut path) = (Vec::new(), Vec::from_iter(is_new(start).then(|| (start, edges[start].iter()))));
    while let Some((vertex, rest)) = path.last_mut() {
        match rest.find(|&&next| is_new(next)) {
            Some(&next) => path.push((next, edges[next].iter())),
            None => {
                order.push(*vertex);
                path.pop();
            }
        }
    }
    order
}
