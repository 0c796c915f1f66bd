//! Pruned SSA construction: turns stack slots, and so the builder's variables, into values.
//!
//! A slot qualifies if its address only ever says where a plain load or store goes, and if its accesses agree on how it
//! divides into fields. Each field is one variable of Cytron et al., "Efficiently Computing Static Single Assignment Form
//! and the Control Dependence Graph" (1991); a φ-function goes only where its variable is live. A read that no write
//! reaches gives zero.

use crate::analysis::{Dominators, Groups};
use crate::ir::{Block, Constant, Function, Op, Opcode, Slot, Value};
use crate::pipeline::{Context, Outcome};
use cranelift_entity::{EntitySet, PrimaryMap, SecondaryMap, entity_impl};
use fascine_isa::Type;

#[derive(Clone, Copy, PartialEq, Eq)]
struct Variable(u32);
entity_impl!(Variable);

struct Variables {
    types: PrimaryMap<Variable, Type>,
    /// The variable that each load, store and new φ-function is about.
    of_op: SecondaryMap<Op, Option<Variable>>,
}

pub(crate) fn promote_slots(function: &mut Function, context: &mut Context) -> Outcome {
    // A second return comes by no edge of the graph, so only memory can carry a variable to it.
    let returns_twice = |op: Op| matches!(function[op].opcode, Opcode::Call(call) if function[call].returns_twice);
    if function.slots.is_empty() || function.all_ops().any(returns_twice) {
        return Ok(());
    }
    let mut variables = find_variables(function, context.isa.abi.pointer);
    if !variables.types.is_empty() {
        let dominators = Dominators::of(function);
        place_phis(function, &dominators, &mut variables);
        rename(function, &dominators, &variables);
    }
    Ok(())
}

fn find_variables(function: &Function, pointer: Type) -> Variables {
    let (mut fields, mut in_memory) = (Vec::new(), EntitySet::<Slot>::new());
    for op in function.all_ops() {
        for (index, source) in function.source_values(op).enumerate() {
            let Some(Constant::Slot(slot, offset)) = function.as_constant(source) else { continue };
            match function[op].opcode {
                _ if index > 0 || function[op].access.is_ordered() => _ = in_memory.insert(slot),
                Opcode::Load => fields.push(((slot, offset, function.ty(function.result(op))), op)),
                Opcode::Store => fields.push(((slot, offset, function.ty(function.source(op, 1))), op)),
                _ => _ = in_memory.insert(slot),
            }
        }
    }
    fields.sort_unstable();
    for pair in fields.windows(2) {
        let ((slot, offset, ty), next) = (pair[0].0, pair[1].0);
        let end = i64::from(offset) + i64::from(ty.resolved(pointer).bytes());
        if pair[0].0 != next && slot == next.0 && end > next.1.into() {
            in_memory.insert(slot);
        }
    }
    let mut variables = Variables { types: PrimaryMap::new(), of_op: SecondaryMap::new() };
    for accesses in fields.chunk_by(|a, b| a.0 == b.0) {
        let (slot, _, ty) = accesses[0].0;
        if !in_memory.contains(slot) {
            let variable = variables.types.push(ty);
            accesses.iter().for_each(|&(_, op)| variables.of_op[op] = Some(variable));
        }
    }
    variables
}

/// By Cooper, Harvey and Kennedy, "A Simple, Fast Dominance Algorithm" (2001), figure 5.
fn dominance_frontiers(function: &Function, dominators: &Dominators) -> Groups<Block, Block> {
    let (mut pairs, mut latest) = (Vec::new(), SecondaryMap::<Block, Option<Block>>::new());
    for &join in &function.layout {
        for &predecessor in &function[join].predecessors {
            let mut runner = Some(predecessor);
            while let Some(block) = runner
                && runner != dominators.parent(join)
                && latest[block].replace(join) != Some(join)
            {
                pairs.push((block, join));
                runner = dominators.parent(block);
            }
        }
    }
    Groups::new(function.blocks.len(), &pairs)
}

fn place_phis(function: &mut Function, dominators: &Dominators, variables: &mut Variables) {
    let (mut writes, mut early_reads) = (Vec::new(), Vec::new());
    let mut written_in: SecondaryMap<Variable, Option<Block>> = SecondaryMap::new();
    function.for_each_op(|function, block, op| match variables.of_op[op] {
        Some(variable) if written_in[variable] == Some(block) => {}
        Some(variable) if function[op].opcode == Opcode::Load => early_reads.push((variable, block)),
        Some(variable) => {
            written_in[variable] = Some(block);
            writes.push((variable, block));
        }
        None => {}
    });
    let [writes, early_reads] = [writes, early_reads].map(|pairs| Groups::new(variables.types.len(), &pairs));
    let frontiers = dominance_frontiers(function, dominators);
    let [mut written, mut live_in, mut joined] = [(); 3].map(|()| SecondaryMap::<Block, Option<Variable>>::new());
    let (mut pending, mut phis) = (Vec::new(), Vec::new());
    for (variable, &ty) in &variables.types {
        let this = Some(variable);
        writes[variable].iter().for_each(|&block| written[block] = this);
        pending.extend(&early_reads[variable]);
        while let Some(block) = pending.pop() {
            if live_in[block].replace(variable) != this {
                pending.extend(function[block].predecessors.iter().filter(|&&from| written[from] != this));
            }
        }
        pending.extend(&writes[variable]);
        while let Some(block) = pending.pop() {
            for &join in &frontiers[block] {
                if live_in[join] == this && joined[join].replace(variable) != this {
                    let sources = vec![function.number(ty, 0).into(); function[join].predecessors.len()];
                    let result = function.new_value(ty);
                    let phi = function.new_op(Opcode::Phi, &[result.into()], &sources);
                    variables.of_op[phi] = this;
                    phis.push((join, phi));
                    pending.push(join);
                }
            }
        }
    }
    let phis = Groups::new(function.blocks.len(), &phis);
    for (block, data) in function.blocks.iter_mut() {
        data.ops.splice(0..0, phis[block].iter().copied());
    }
}

/// Walks the dominator tree with the current value of each variable, and undoes a subtree's writes on leaving it.
fn rename(function: &mut Function, dominators: &Dominators, variables: &Variables) {
    let zero = |&ty| function.number(ty, 0);
    let mut current: PrimaryMap<Variable, Value> = variables.types.values().map(zero).collect();
    let mut overwritten: Vec<(Block, Variable, Value)> = Vec::new();
    let edges = function.layout.iter().flat_map(|&block| {
        function[block].predecessors.iter().enumerate().map(move |(index, &from)| (from, (block, index)))
    });
    let edges = Groups::new(function.blocks.len(), &edges.collect::<Vec<_>>());
    for &block in dominators.preorder() {
        while let Some((_, variable, value)) = overwritten.pop_if(|entry| !dominators.dominates(entry.0, block)) {
            current[variable] = value;
        }
        let mut ops = std::mem::take(&mut function[block].ops);
        ops.retain(|&op| {
            let Some(variable) = variables.of_op[op] else { return true };
            let value = match function[op].opcode {
                Opcode::Load => {
                    function.replace(function.result(op), current[variable]);
                    return false;
                }
                Opcode::Store => function.source(op, 1),
                _ => function.result(op),
            };
            overwritten.push((block, variable, std::mem::replace(&mut current[variable], value)));
            function[op].opcode == Opcode::Phi
        });
        function[block].ops = ops;
        for &(successor, index) in &edges[block] {
            for position in 0..function.phis(successor).len() {
                let phi = function[successor].ops[position];
                if let Some(variable) = variables.of_op[phi] {
                    function.sources_mut(phi)[index] = current[variable].into();
                }
            }
        }
    }
    function.resolve_aliases();
}
