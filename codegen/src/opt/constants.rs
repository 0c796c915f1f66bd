//! Sparse conditional constant propagation: Wegman and Zadeck, "Constant Propagation with Conditional Branches" (1991).
//!
//! Folds a machine operation by evaluating its row's tree. Constant results become constants, constant sources become
//! immediates where a row has a form for that, decided selects become copies, and decided branches become jumps.

use crate::Target;
use crate::analysis::Groups;
use crate::ir::{Block, Constant, Function, Op, Opcode, Operand, Value};
use crate::pipeline::{Context, Outcome};
use crate::select;
use cranelift_entity::SecondaryMap;
use fascine_isa::{Effect, Expr, Input, InstrId, Operator};
use smallvec::SmallVec;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Fact<T> {
    /// No path that can run has been seen to get here.
    #[default]
    Unreached,
    Only(T),
    Varies,
}

impl<T: Copy + PartialEq> Fact<T> {
    /// Takes in what another path brings, and says whether that was news.
    fn meet(&mut self, other: Fact<T>) -> bool {
        let met = match (*self, other) {
            (Fact::Unreached, fact) | (fact, Fact::Unreached) => fact,
            (a, b) if a == b => a,
            _ => Fact::Varies,
        };
        std::mem::replace(self, met) != met
    }

    fn known(self) -> Option<T> {
        if let Fact::Only(known) = self { Some(known) } else { None }
    }
}

struct Facts {
    values: SecondaryMap<Value, Fact<u64>>,
    /// Where control goes from each block.
    exits: SecondaryMap<Block, Fact<Block>>,
}

impl Facts {
    fn evaluate(&self, function: &Function, op: Op, tree: &Expr) -> Option<u64> {
        let mut input = |index: usize| match function.sources(op)[index] {
            Operand::Imm(number) => Some(number as u128),
            other => self.values[other.value()?].known().map(u128::from),
        };
        tree.evaluate(&mut input).map(|bits| bits as u64)
    }

    fn can_take(&self, from: Block, to: Block) -> bool {
        self.exits[from] == Fact::Varies || self.exits[from] == Fact::Only(to)
    }
}

pub(crate) fn propagate(function: &mut Function, context: &mut Context) -> Outcome {
    let (target, facts) = (context.target, Solver::solve(function, context.target));
    let mut decided = false;
    for block in function.layout.clone() {
        if facts.exits[block] == Fact::Unreached {
            continue;
        }
        // A φ-function that folds must follow those that stay.
        let (phis, mut folded) = (function.phis(block).len(), Vec::new());
        let mut ops = Vec::with_capacity(function[block].ops.len());
        for (position, op) in std::mem::take(&mut function[block].ops).into_iter().enumerate() {
            match constant_result(function, target, &facts, op) {
                Some((result, bits)) => folded.extend(select::number(function, target, result, bits.into())?),
                None if position < phis => ops.push(op),
                None => {
                    use_constant_sources(function, target, &facts, op);
                    ops.extend(folded.drain(..).chain([op]));
                }
            }
        }
        function[block].ops = ops;
    }
    for block in function.layout.clone() {
        if let Fact::Only(successor) = facts.exits[block]
            && function.results(function.terminator(block)).is_empty()
        {
            function.jump_only_to(block, successor);
            decided = true;
        }
    }
    if decided {
        function.order_blocks();
    }
    Ok(())
}

/// The result of an operation that is worth replacing with a constant.
fn constant_result(function: &Function, target: &Target, facts: &Facts, op: Op) -> Option<(Value, u64)> {
    let &[Operand::Value(result)] = function.results(op) else { return None };
    let bits = facts.values[result].known()?;
    let is_pair = matches!(function[op].opcode, Opcode::Machine(row) if target.facts(row).copy == Some(fascine_regalloc::CopyKind::Pair));
    (!target.is_constant(function, op) && !is_pair).then_some((result, bits))
}

fn use_constant_sources(function: &mut Function, target: &Target, facts: &Facts, op: Op) {
    let Opcode::Machine(row) = function[op].opcode else { return };
    let &[result @ Operand::Value(_)] = function.results(op) else { return };
    if let Some(&Expr::Apply(Operator::Select, ty, ref parts)) = target.isa()[row].outputs.first().map(|output| &output.value)
        // A select that is narrower than its register also clears the rest.
        && ty.bits() == target.isa().registers[target.isa()[row].outputs[0].class].ty.bits()
        && let Some(condition) = facts.evaluate(function, op, &parts[0])
        && let Expr::Input(chosen, _) = parts[if condition != 0 { 1 } else { 2 }]
        && let chosen @ Operand::Value(_) = function.sources(op)[usize::from(chosen)]
    {
        return function.rewrite(op, Opcode::Copy, &[result], &[chosen]);
    }
    let as_immediate = |&(input, form): &(usize, InstrId)| {
        let (value, Input::Immediate(field)) = (function.sources(op)[input].value()?, target.isa()[form].inputs[input])
        else {
            return None;
        };
        let bits = facts.values[value].known()?.into();
        let read = target.isa()[row].outputs[0]
            .value
            .find(&|leaf| matches!(*leaf, Expr::Input(index, _) if usize::from(index) == input))?;
        let operand =
            select::immediate(Constant::Bits(fascine_isa::truncate(bits, read.ty().bits())), read.ty(), field)?;
        Some((input, form, operand))
    };
    if let Some((input, form, operand)) = target.facts(row).immediate_forms.iter().find_map(as_immediate) {
        function[op].opcode = Opcode::Machine(form);
        function.sources_mut(op)[input] = operand;
    }
}

struct Solver<'a> {
    function: &'a Function,
    target: &'a Target,
    facts: Facts,
    reached: SecondaryMap<Block, bool>,
    new_edges: Vec<(Block, Block)>,
    changed_values: Vec<Value>,
}

impl Solver<'_> {
    fn solve(function: &Function, target: &Target) -> Facts {
        let mut uses = Vec::new();
        for &block in &function.layout {
            for &op in &function[block].ops {
                uses.extend(
                    function.source_values(op).enumerate().map(|(index, value)| (value, (block, op, index as u32))),
                );
            }
        }
        let uses = Groups::new(function.value_count(), &uses);
        let facts = Facts { values: SecondaryMap::with_capacity(function.value_count()), exits: SecondaryMap::new() };
        let mut solver = Solver {
            function,
            target,
            facts,
            reached: SecondaryMap::new(),
            new_edges: Vec::new(),
            changed_values: Vec::new(),
        };
        solver.reach(function.entry());
        loop {
            if let Some(value) = solver.changed_values.pop() {
                for &(block, op, index) in &uses[value] {
                    if function[op].opcode != Opcode::Phi {
                        solver.visit(block, op);
                    } else if solver.facts.can_take(function[block].predecessors[index as usize], block) {
                        solver.learn(function.result(op), solver.facts.values[value]);
                    }
                }
            } else if let Some((from, to)) = solver.new_edges.pop() {
                let mut edge = None;
                for &phi in function.phis(to) {
                    let edge = *edge.get_or_insert_with(|| function.predecessor_index(to, from));
                    solver.learn(function.result(phi), solver.facts.values[function.source(phi, edge)]);
                }
                solver.reach(to);
            } else {
                return solver.facts;
            }
        }
    }

    fn reach(&mut self, block: Block) {
        if !std::mem::replace(&mut self.reached[block], true) {
            let function = self.function;
            function[block].ops[function.phis(block).len()..].iter().for_each(|&op| self.visit(block, op));
        }
    }

    fn learn(&mut self, value: Value, fact: Fact<u64>) {
        if self.facts.values[value].meet(fact) {
            self.changed_values.push(value);
        }
    }

    fn visit(&mut self, block: Block, op: Op) {
        let function = self.function;
        if !self.reached[block] {
            return;
        }
        let row = if let Opcode::Machine(row) = function[op].opcode { Some(&self.target.isa()[row]) } else { None };
        for (index, result) in function.results(op).iter().enumerate() {
            let Some(result) = result.value().filter(|&result| self.facts.values[result] != Fact::Varies) else {
                continue;
            };
            let known = match row {
                Some(row) if self.target.is_function_of_sources(function, op) => {
                    self.facts.evaluate(function, op, &row.outputs[index].value)
                }
                None if function[op].opcode == Opcode::Copy => {
                    function.sources(op)[index].value().and_then(|source| self.facts.values[source].known())
                }
                _ => None,
            };
            self.learn(result, known.map_or(Fact::Varies, Fact::Only));
        }
        if op == function.terminator(block) {
            let successors = &function[block].successors;
            let taken = row.and_then(|row| match &row.effect {
                Effect::Branch(condition) if row.outputs.is_empty() => self.facts.evaluate(function, op, condition),
                _ => None,
            });
            if self.facts.exits[block]
                .meet(taken.map_or(Fact::Varies, |taken| Fact::Only(successors[usize::from(taken == 0)])))
            {
                let open: SmallVec<[Block; 2]> =
                    successors.iter().copied().filter(|&to| self.facts.can_take(block, to)).collect();
                self.new_edges.extend(open.into_iter().map(|to| (block, to)));
            }
        }
    }
}
