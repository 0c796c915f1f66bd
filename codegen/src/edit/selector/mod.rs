//! Instruction selection by maximal munch: each operation takes the largest row whose tree matches it.
//!
//! It serves the pass `select`, and the passes that add operations to machine SSA. The trees are the semantic combinators
//! of Dupont de Dinechin, "Using the SSA-Form in a Code Generator", section 2.2.

mod address;
mod matcher;
mod predicates;
mod usage;

pub(crate) use predicates::choose_senses;
pub(crate) use usage::Usage;

use crate::Target;
use crate::ir::{Block, Constant, Failure, Function, Location, Op, Opcode, Operand, PassResult, Value};
use crate::machine::Root;
use fascine_isa::{Input, InstrId, Naming, Operator, Type};
use matcher::{Binding, INPUTS, TreeMatcher};
use smallvec::SmallVec;

/// Machine operations that apply an operator to values or constants, for a pass on machine SSA.
pub(crate) fn computation(
    function: &mut Function,
    target: &Target,
    operator: Operator,
    result: Value,
    operands: &[Operand],
) -> Result<Vec<Op>, Failure> {
    // By now a value's type says only which registers hold it, so the arms of a select may have others than it has.
    let (ty, mut operands, mut ops) = (function.ty(result), SmallVec::<[Operand; 3]>::from(operands), Vec::new());
    for arm in operands.iter_mut().skip(1).filter(|_| operator == Operator::Select) {
        if arm.value().is_some_and(|value| function.ty(value).bits() != ty.bits()) {
            let typed = function.new_value(ty).into();
            ops.push(function.new_op(Opcode::Copy, &[typed], &[std::mem::replace(arm, typed)]));
        }
    }
    let op = function.new_op(Opcode::Compute(operator), &[result.into()], &operands);
    ops.extend(operation(function, target, op)?);
    Ok(ops)
}

/// The machine operations for a portable one that is in no block, for a pass on machine SSA.
pub(crate) fn operation(function: &mut Function, target: &Target, op: Op) -> Result<Vec<Op>, Failure> {
    Selector::alone(function, target, |selector| selector.select(op))
}

/// Machine operations that define `result` as a number, for a pass on machine SSA.
pub(crate) fn number(function: &mut Function, target: &Target, result: Value, bits: u128) -> Result<Vec<Op>, Failure> {
    let constant = function.number(function.ty(result), bits as i128);
    Selector::alone(function, target, |selector| selector.materialise_as(result, constant))
}

struct Match {
    row: InstrId,
    output: usize,
    bindings: SmallVec<[Binding; 6]>,
    folded: Option<Op>,
}

pub(crate) struct Selector<'a> {
    pub function: &'a mut Function,
    pub target: &'a Target,
    pub usage: Usage<'a>,
    pub block: Block,
    /// The machine operations so far, the last of the block first.
    pub backwards: Vec<Op>,
}

impl Selector<'_> {
    fn alone(
        function: &mut Function,
        target: &Target,
        run: impl FnOnce(&mut Selector) -> PassResult,
    ) -> Result<Vec<Op>, Failure> {
        let mut selector =
            Selector { block: function.entry(), function, target, usage: Usage::default(), backwards: Vec::new() };
        run(&mut selector)?;
        selector.backwards.reverse();
        Ok(selector.backwards)
    }

    pub fn select(&mut self, op: Op) -> PassResult {
        if let Opcode::Compute(operator @ (Operator::Compare(_) | Operator::Select)) = self.function[op].opcode
            && self.target.patterns().prefers_some_senses()
            && self.select_in_steps(op, operator)?
        {
            return Ok(());
        }
        let (function, data) = (&*self.function, self.function[op]);
        let bytes = |value| if data.access.narrow > 0 { data.access.narrow } else { function.ty(value).bytes() as u8 };
        let home = |value| self.target.isa().registers.class_of(function.ty(value));
        let root = match data.opcode {
            Opcode::Compute(Operator::Bitcast | Operator::Truncate)
                if home(function.result(op)) == home(function.source(op, 0)) =>
            {
                self.function[op].opcode = Opcode::Copy;
                return self.place(op);
            }
            Opcode::Compute(operator) => Root::compute(operator, function.ty(function.result(op))),
            Opcode::Load => Root::Load { bytes: bytes(function.result(op)), signed: data.access.signed },
            Opcode::Store => Root::Store { bytes: bytes(function.source(op, 1)) },
            Opcode::Cycles => Root::Cycles,
            Opcode::Branch => Root::Branch,
            Opcode::Trap => Root::Trap,
            Opcode::Call(_) | Opcode::Return | Opcode::ComputedJump => return self.select_transfer(op),
            _ => return self.place(op),
        };
        let found = self.best_match(root, op, |matcher| matcher.operation());
        let found = found.ok_or_else(|| self.no_row(op))?;
        let access = found
            .folded
            .filter(|_| data.opcode != Opcode::Store)
            .map_or(data.access, |load| self.function[load].access);
        self.function[op].access = crate::ir::Access { narrow: 0, signed: false, ..access };
        let result = self.function.result_values(op).next();
        self.rewrite(op, &found, result)
    }

    fn no_row(&self, op: Op) -> Failure {
        let function = &*self.function;
        let what = match function[op].opcode {
            Opcode::Compute(operator) => format!("`{operator}`"),
            other => format!("`{other:?}`").to_lowercase(),
        };
        let types: Vec<_> = function.source_values(op).map(|value| function.ty(value).to_string()).collect();
        Failure::NoRow(
            function[op].line,
            format!("this machine has no instruction for {what} of ({})", types.join(", ")),
        )
    }

    /// Tries the rows of a root in order, first as they pay and then as a last resort.
    fn best_match(&self, root: Root, op: Op, test: impl Fn(&mut TreeMatcher) -> bool) -> Option<Match> {
        let (isa, function, usage, block) = (self.target.isa(), &*self.function, &self.usage, self.block);
        let candidates = &self.target.patterns()[root];
        let may_fold = candidates.first()?.folds_load && usage.is_near_foldable_load(function, op);
        let candidates =
            &candidates[if may_fold { 0 } else { candidates.partition_point(|pattern| pattern.folds_load) }..];
        let pattern = candidates.first()?;
        let (row, bindings) = (&isa[pattern.row], [None; INPUTS]);
        let mut matcher = TreeMatcher {
            function,
            isa,
            usage,
            block,
            root: op,
            pattern,
            row,
            last_resort: false,
            in_address: false,
            bindings,
            folded: None,
        };
        for last_resort in [false, true] {
            // A match with a long immediate gives way to a short one that covers as much.
            let (mut long, mut least_size) = (None, 0);
            for pattern in candidates {
                if pattern.size < least_size {
                    break;
                }
                (matcher.pattern, matcher.row, matcher.last_resort, matcher.folded) =
                    (pattern, &isa[pattern.row], last_resort, None);
                if !test(&mut matcher) {
                    continue;
                }
                let bindings = matcher.bindings[..matcher.row.inputs.len()].iter().zip(&matcher.row.inputs);
                let bindings = bindings.filter(|(_, input)| !matches!(input, Input::Target { .. }));
                let bindings = bindings.filter_map(|(binding, _)| *binding).collect();
                let found = Match { row: pattern.row, output: pattern.output, bindings, folded: matcher.folded };
                if isa.traits.long_immediates_are_free || !matcher.is_long() {
                    return Some(found);
                } else if long.is_none() {
                    (long, least_size) = (Some(found), pattern.size.saturating_sub(1));
                }
            }
            if long.is_some() {
                return long;
            }
        }
        None
    }

    /// Makes `op` the pattern's row, and places it.
    fn rewrite(&mut self, op: Op, found: &Match, result: Option<Value>) -> PassResult {
        let isa = self.target.isa();
        let mut results: SmallVec<[Operand; 2]> = SmallVec::new();
        for (index, output) in isa[found.row].outputs.iter().enumerate() {
            let value =
                result.filter(|_| index == found.output).unwrap_or_else(|| self.function.new_value(output.value.ty()));
            results.push(if let Naming::Dedicated(reg) = output.naming {
                Operand::Pinned(value, reg)
            } else {
                value.into()
            });
        }
        let (mut sources, mut widenings) = (SmallVec::<[Operand; 6]>::new(), SmallVec::<[Op; 1]>::new());
        for &binding in &found.bindings {
            sources.push(match binding {
                Binding::Operand(operand) => operand,
                Binding::Address(address) => self.function.constant(isa.abi.pointer, address).into(),
                Binding::Widened(condition, ty) => {
                    let wide = self.function.new_value(ty).into();
                    widenings.push(self.function.new_op(
                        Opcode::Compute(Operator::ZeroExtend),
                        &[wide],
                        &[condition.into()],
                    ));
                    wide
                }
            });
        }
        self.function.rewrite(op, Opcode::Machine(found.row), &results, &sources);
        self.place(op)?;
        widenings.into_iter().try_for_each(|widening| self.select(widening))
    }

    /// Calls, returns and computed jumps, whose operands no tree describes.
    fn select_transfer(&mut self, op: Op) -> PassResult {
        let (isa, opcode) = (self.target.isa(), self.function[op].opcode);
        let is_direct = |row: InstrId| matches!(isa[row].inputs[..], [Input::Target { .. }]);
        let row = match opcode {
            Opcode::Call(signature) => {
                self.function[op].returns_twice = self.function[signature].returns_twice;
                let callee = self.function.as_constant(self.function.source(op, 0));
                if let Some(Constant::Symbol(symbol, 0)) = callee {
                    self.function.sources_mut(op)[0] = Operand::Symbol(symbol, 0);
                }
                self.target.row_for(Root::Call, |row| is_direct(row) == matches!(callee, Some(Constant::Symbol(_, 0))))
            }
            Opcode::ComputedJump => self.target.row_for(Root::Jump, |row| !is_direct(row)),
            _ => {
                let row = self.target.row_for(Root::Return, |_| true);
                if let [Input::Dedicated(link)] = isa[row].inputs[..] {
                    self.function.push_source(op, Operand::Reg(link));
                    self.function.sources_mut(op).rotate_right(1);
                }
                row
            }
        };
        self.function[op].opcode = Opcode::Machine(row);
        self.place(op)
    }

    /// Puts an operation before those so far, and before it what makes its constant sources.
    fn place(&mut self, op: Op) -> PassResult {
        self.backwards.push(op);
        for index in 0..self.function.sources(op).len() {
            let mut source = self.function.sources(op)[index];
            if let Some(value) = source.value_mut().filter(|value| self.function.as_constant(**value).is_some()) {
                let constant = std::mem::replace(value, self.function.new_value(self.function.ty(*value)));
                self.materialise_as(*value, constant)?;
                self.function.sources_mut(op)[index] = source;
            }
        }
        Ok(())
    }

    pub fn materialise_as(&mut self, result: Value, constant: Value) -> PassResult {
        let ty = self.function.ty(constant);
        let is_slot = matches!(self.function.as_constant(constant), Some(Constant::Slot(..)));
        let root = if is_slot { Root::compute(Operator::Add, ty) } else { Root::Constant };
        let op = self.function.new_op(Opcode::Compute(Operator::Compose), &[result.into()], &[]);
        let found = self.best_match(root, op, |matcher| matcher.constant(constant));
        match (found, self.function.as_number(constant), Type::int(ty.bits() / 2)) {
            (Some(found), ..) => self.rewrite(op, &found, Some(result)),
            (None, Some(bits), Some(half)) => {
                let halves = [bits, bits >> half.bits()].map(|bits| self.function.number(half, bits as i128).into());
                self.function.rewrite(op, Opcode::Compute(Operator::Compose), &[result.into()], &halves);
                self.select(op)
            }
            _ => Err(Failure::NoRow(Location::UNKNOWN, format!("no instruction makes a constant of type {ty}"))),
        }
    }
}
