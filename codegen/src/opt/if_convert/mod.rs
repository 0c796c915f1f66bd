//! If-conversion of triangles and diamonds, on SSA form: Dupont de Dinechin, "Using the SSA-Form in a Code Generator",
//! sections 3.1 and 3.2.
//!
//! The arms move into the block that branches. An operation that is harmless runs unconditionally, a load may become
//! dismissible, and anything else needs a guarded form. A φ-function of the join becomes a select, or a guard on the
//! operation that feeds it, with the other side's value as the old value. Inner regions go first, so nests collapse. A
//! region that cannot be converted, or would not be faster, is left untouched.

mod cost;

use super::control_flow::merge_blocks;
use super::dead_code;
use crate::Target;
use crate::analysis::Flow;
use crate::ir::{Block, Function, Op, Opcode, Operand, Value};
use crate::pipeline::{Context, Failure, Outcome};
use crate::select;
use crate::target::Behaviour;
use fascine_isa::{Input, InstrId, Isa, Naming, Operator};

/// The most operations in an arm, which also bounds the work on a deep nest.
const LONGEST_ARM: usize = 24;

/// Each pair holds what is so when the condition is clear, then when it is set.
struct Region {
    head: Block,
    join: Block,
    condition: Value,
    /// The blocks that lead to the join: an arm, or the head itself on the short side of a triangle.
    sides: [Block; 2],
    probabilities: [f32; 2],
}

/// How an operation of an arm gets to run in the head.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Treatment {
    Speculate,
    Dismiss(InstrId),
    Guard,
}

pub(crate) fn if_convert(function: &mut Function, context: &mut Context) -> Outcome {
    let (target, flow, labelled) = (context.target, Flow::of(function, context.isa), function.labelled_blocks());
    let mut changed = false;
    for head in function.layout.clone().into_iter().rev() {
        let Some(region) = Region::at(function, target, &flow, head) else { continue };
        if region.arms().any(|arm| labelled.contains(arm))
            || !region.selects(function, target).is_some_and(|selects| cost::pays(function, target, &region, selects))
        {
            continue;
        }
        Converter { function, target, region: &region, ops: Vec::new(), wide_guard: None }.convert()?;
        // A long join waits for the merge below: absorbing a chain from its end would copy it again and again.
        let join = &function[region.join];
        if join.predecessors.len() == 1 && join.ops.len() <= LONGEST_ARM && !labelled.contains(region.join) {
            function.absorb_successor(head);
        }
        changed = true;
    }
    if changed {
        function.order_blocks();
        function.resolve_aliases();
        merge_blocks(function);
        // Constants that became immediates of selects, and the conditions of empty regions.
        dead_code::remove(function, context)?;
    }
    Ok(())
}

impl Region {
    fn at(function: &mut Function, target: &Target, flow: &Flow, head: Block) -> Option<Region> {
        let branch = *function[head].ops.last()?;
        let Opcode::Machine(row) = function[branch].opcode else { return None };
        let taken_when_set = target.facts(row).branch_sense?;
        let edges = if taken_when_set { [1, 0] } else { [0, 1] };
        let successors = edges.map(|edge| function[head].successors[edge]);
        let onward = successors.map(|arm| {
            let is_arm =
                function[arm].predecessors.len() == 1 && function[function.terminator(arm)].opcode == Opcode::Jump;
            (is_arm && function.phis(arm).is_empty()).then(|| function[arm].successors[0])
        });
        let (join, sides) = match onward {
            _ if successors[0] == successors[1] => return None,
            [Some(a), Some(b)] if a == b => (a, successors),
            [Some(join), _] if join == successors[1] => (join, [successors[0], head]),
            [_, Some(join)] if join == successors[0] => (join, [head, successors[1]]),
            _ => return None,
        };
        let condition = function.resolve(function.sources(branch)[0].value()?);
        Some(Region {
            head,
            join,
            condition,
            sides,
            probabilities: edges.map(|edge| flow.frequencies.probability(head, edge)),
        })
    }

    fn arms(&self) -> impl Iterator<Item = Block> {
        self.sides.into_iter().filter(|&side| side != self.head)
    }

    fn ops<'f>(&self, function: &'f Function, side: usize) -> &'f [Op] {
        let ops = &function[self.sides[side]].ops;
        if self.sides[side] == self.head { &[] } else { &ops[..ops.len() - 1] }
    }

    /// How many selects the φ-functions of the join need, if everything in the region can run in the head.
    fn selects(&self, function: &Function, target: &Target) -> Option<usize> {
        let can_move =
            |ops: &[Op]| ops.len() <= LONGEST_ARM && ops.iter().all(|&op| treatment(function, target, op).is_some());
        if !(0..2).all(|side| can_move(self.ops(function, side))) {
            return None;
        }
        let edges = self.sides.map(|side| function.predecessor_index(self.join, side));
        let differs = |&&phi: &&Op| function.source(phi, edges[0]) != function.source(phi, edges[1]);
        let mut types = function.phis(self.join).iter().filter(differs).map(|&phi| function.ty(function.result(phi)));
        types.try_fold(0, |count, ty| target.patterns().has(Operator::Select, ty, ty).then_some(count + 1))
    }
}

fn treatment(function: &Function, target: &Target, op: Op) -> Option<Treatment> {
    let Opcode::Machine(row) = function[op].opcode else {
        return (function[op].opcode == Opcode::Copy).then_some(Treatment::Speculate);
    };
    let (facts, is_plain) = (target.facts(row), !function[op].access.is_ordered());
    match (facts.behaviour, target.isa()[row].dismissible_form) {
        _ if function.results(op).iter().any(|result| !matches!(result, Operand::Value(_))) => None,
        (Behaviour::Pure, _) => Some(Treatment::Speculate),
        (Behaviour::Load, _) if is_plain && facts.memory.is_some_and(|memory| !memory.can_fault) => {
            Some(Treatment::Speculate)
        }
        (Behaviour::Load, Some(form)) if is_plain => Some(Treatment::Dismiss(form)),
        _ => guarded_form(function, target.isa(), op, 0).map(|_| Treatment::Guard),
    }
}

/// The form that runs on one side only, if there is one whose narrower fields still hold the immediates.
fn guarded_form(function: &Function, isa: &Isa, op: Op, side: usize) -> Option<InstrId> {
    let Opcode::Machine(row) = function[op].opcode else { return None };
    let form = isa[row].guarded_forms?[side];
    let fits = |(input, source): (&Input, &Operand)| match (input, source) {
        (Input::Immediate(field), &Operand::Imm(number)) => field.fits(number),
        _ => true,
    };
    isa[form].inputs.iter().zip(function.sources(op)).all(fits).then_some(form)
}

struct Converter<'a> {
    function: &'a mut Function,
    target: &'a Target,
    region: &'a Region,
    /// What goes at the end of the head.
    ops: Vec<Op>,
    /// The condition in a general register, once a guard has needed it there.
    wide_guard: Option<Value>,
}

impl Converter<'_> {
    fn convert(&mut self) -> Outcome {
        let &Region { head, join, sides, .. } = self.region;
        let edges = sides.map(|side| self.function.predecessor_index(join, side));
        let phis = self.function.phis(join).to_vec();
        let arms = [0, 1].map(|side| self.region.ops(self.function, side).to_vec());
        phis.iter().chain(arms.iter().flatten()).for_each(|&op| self.function.resolve_sources(op));
        let mut choices: Vec<[Value; 2]> =
            phis.iter().map(|&phi| edges.map(|edge| self.function.source(phi, edge))).collect();
        for side in 0..2 {
            for (position, &op) in arms[side].iter().enumerate() {
                let later = [&arms[side][position..], if side == 0 { &arms[1] } else { &[] }];
                self.move_to_head(op, side, later, &mut choices)?;
            }
        }
        for (&phi, choice) in phis.iter().zip(choices) {
            let chosen = self.choose(self.function.ty(self.function.result(phi)), choice)?;
            self.function.sources_mut(phi)[edges[0]] = chosen.into();
        }
        self.function[join].predecessors[edges[0]] = head;
        self.function.remove_predecessor(join, edges[1]);
        self.region.arms().for_each(|arm| self.function[arm] = Default::default());
        self.function[head].successors.clear();
        self.function.jump_only_to(head, join);
        let end = self.function[head].ops.len() - 1;
        self.function[head].ops.splice(end..end, self.ops.drain(..));
        Ok(())
    }

    /// `later` is what has yet to move, from this operation on. A choice that a guard settles gets two equal values.
    fn move_to_head(&mut self, op: Op, side: usize, later: [&[Op]; 2], choices: &mut [[Value; 2]]) -> Outcome {
        let treatment = treatment(self.function, self.target, op).expect("the region was checked");
        let choice = choices.iter_mut().find(|choice| self.can_settle(op, side, treatment, later, **choice));
        match (choice, treatment) {
            (Some(choice), _) => {
                self.guard(op, side, Some(choice[1 - side]))?;
                *choice = [choice[side]; 2];
            }
            (None, Treatment::Guard) => self.guard(op, side, None)?,
            (None, Treatment::Dismiss(form)) => self.function[op].opcode = Opcode::Machine(form),
            (None, Treatment::Speculate) => {}
        }
        self.ops.push(op);
        Ok(())
    }

    /// Whether guarding an operation can and should take the place of a select. A guard makes it wait for the condition,
    /// so one that could run without must be quick, and the last of its chain.
    fn can_settle(&self, op: Op, side: usize, treatment: Treatment, later: [&[Op]; 2], choice: [Value; 2]) -> bool {
        let (function, isa) = (&*self.function, self.target.isa());
        let (own, other) = (choice[side], choice[1 - side]);
        let Opcode::Machine(row) = function[op].opcode else { return false };
        let is_quick_and_last = || {
            isa[row].latency == 1 && !later[0].iter().any(|&user| function.source_values(user).any(|used| used == own))
        };
        let keeps_other = match isa[row].outputs.first().map(|output| output.naming) {
            Some(Naming::SameAs(input)) => function.sources(op)[usize::from(input)] == other.into(),
            _ => treatment == Treatment::Guard || is_quick_and_last(),
        };
        function.results(op) == [own.into()]
            && keeps_other
            && function.definition(other).is_none_or(|definition| !later.iter().any(|ops| ops.contains(&definition)))
            && guarded_form(function, isa, op, side).is_some()
    }

    /// With no `old` value, nothing reads the results when the guard fails, and zero will do.
    fn guard(&mut self, op: Op, side: usize, old: Option<Value>) -> Outcome {
        let isa = self.target.isa();
        let form = guarded_form(self.function, isa, op, side).expect("the operation was checked");
        let class = isa[form].input_class(self.function.sources(op).len()).expect("a guard is a register");
        let guard = self.condition_as(isa.registers[class].ty)?;
        self.function.push_source(op, guard.into());
        while let Some(output) = isa[form].tied_output(self.function.sources(op).len()) {
            let zero = self.function.new_value(isa[form].outputs[output].value.ty());
            if old.is_none() {
                self.ops.extend(select::number(self.function, self.target, zero, 0)?);
            }
            self.function.push_source(op, old.unwrap_or(zero).into());
        }
        self.function[op].opcode = Opcode::Machine(form);
        Ok(())
    }

    fn condition_as(&mut self, ty: fascine_isa::Type) -> Result<Value, Failure> {
        if ty == self.function.ty(self.region.condition) {
            return Ok(self.region.condition);
        }
        if self.wide_guard.is_none() {
            self.wide_guard = Some(self.compute(Operator::ZeroExtend, ty, &[self.region.condition])?);
        }
        Ok(self.wide_guard.expect("it was just made"))
    }

    fn choose(&mut self, ty: fascine_isa::Type, choice: [Value; 2]) -> Result<Value, Failure> {
        if choice[0] == choice[1] {
            return Ok(choice[0]);
        }
        // The selector makes immediates only of what it can see to be constants.
        let [when_clear, when_set] = choice.map(|value| {
            let made = self.function.definition(value).filter(|&op| self.target.is_constant(self.function, op));
            match made.map(|op| self.function.sources(op)) {
                Some(&[Operand::Imm(number)]) if (-64..64).contains(&number) => self.function.number(ty, number.into()),
                _ => value,
            }
        });
        self.compute(Operator::Select, ty, &[self.region.condition, when_set, when_clear])
    }

    fn compute(&mut self, operator: Operator, ty: fascine_isa::Type, operands: &[Value]) -> Result<Value, Failure> {
        let (result, operands) =
            (self.function.new_value(ty), operands.iter().map(|&value| value.into()).collect::<Vec<_>>());
        self.ops.extend(select::computation(self.function, self.target, operator, result, &operands)?);
        Ok(result)
    }
}
