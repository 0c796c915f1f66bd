//! Runs machine operations on symbolic registers, through the trees of their rows.

use super::symbolic::{Algebra, Derivation, MemorySite, Premise, StoresSeen, Symbolic};
use crate::Target;
use crate::ir::{Function, Op, Opcode, Operand};
use fascine_isa::{Effect, Expr, Instruction, Type};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// What must happen exactly once: a store, or a volatile or atomic load.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct MemoryEffect {
    pub site: MemorySite,
    pub stored: Option<Symbolic>,
}

/// What can stop the program, besides an effect.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Peril {
    Load(MemorySite),
    Division { result: Symbolic, guard: Option<Premise> },
}

/// Sees all that a run does outside its registers. An error ends the run, and continues a sentence about the operation.
pub(super) trait Witness {
    /// Gives the effect's index among those of the old loop.
    fn effect(&mut self, op: Op, effect: MemoryEffect) -> Result<usize, String>;

    fn plain_load(&mut self, op: Op, site: MemorySite) -> Result<StoresSeen, String>;

    fn peril(&mut self, peril: Peril) -> Result<(), String>;
}

pub(super) struct SymbolicCore<'a> {
    function: &'a Function,
    target: &'a Target,
    algebra: &'a mut Algebra,
    /// The values and status registers that have been written.
    contents: FxHashMap<Operand, Symbolic>,
    /// What may have raised each sticky flag since it was last written whole. The order does not matter.
    raised: FxHashMap<Operand, Vec<Symbolic>>,
}

/// One run of a machine operation.
struct Execution<'a> {
    sources: &'a [Operand],
    guard: Option<Premise>,
    /// The bytes that it has loaded.
    loaded: Option<Symbolic>,
}

impl<'a> SymbolicCore<'a> {
    pub fn new(function: &'a Function, target: &'a Target, algebra: &'a mut Algebra) -> SymbolicCore<'a> {
        SymbolicCore { function, target, algebra, contents: FxHashMap::default(), raised: FxHashMap::default() }
    }

    pub fn read(&mut self, operand: Operand) -> Symbolic {
        let operand = unpinned(operand);
        let held = self.contents.get(&operand).copied().unwrap_or_else(|| self.initial(operand));
        let Some(raised) = self.raised.get(&operand) else { return held };
        let mut causes = [raised.as_slice(), &[held]].concat();
        causes.sort_unstable();
        causes.dedup();
        self.algebra.unknown(Derivation::AnyOf(causes), 1)
    }

    pub fn write(&mut self, operand: Operand, value: Symbolic) {
        self.contents.insert(unpinned(operand), value);
        self.raised.remove(&operand);
    }

    /// Gives the condition, if the operation is a branch. An error names the operation.
    pub fn run(&mut self, op: Op, witness: &mut impl Witness) -> Result<Option<Symbolic>, String> {
        let (function, target) = (self.function, self.target);
        let outcome = match function[op].opcode {
            Opcode::Machine(row) => self.instruction(op, &target.isa()[row], witness),
            Opcode::Copy => {
                let values: SmallVec<[_; 1]> = function.sources(op).iter().map(|&source| self.read(source)).collect();
                function.results(op).iter().zip(values).for_each(|(&result, value)| self.write(result, value));
                Ok(None)
            }
            Opcode::Jump => Ok(None),
            _ => Err(UNFIT.to_owned()),
        };
        outcome.map_err(|cause| format!("{} {cause}", name_of_operation(function, target, op)))
    }

    fn instruction(
        &mut self,
        op: Op,
        row: &Instruction,
        witness: &mut impl Witness,
    ) -> Result<Option<Symbolic>, String> {
        let function = self.function;
        let (sources, results) = (function.sources(op), function.results(op));
        let guard = row
            .guard
            .map(|guard| Premise { condition: self.read(sources[usize::from(guard.input)]), is_set: guard.sense });
        let mut execution = Execution { sources, guard, loaded: None };
        let site = |address, bytes| MemorySite { address, bytes, guard, access: function[op].access };

        if let Some(Expr::Load { address, bytes, dismissible, .. }) = row.load() {
            let site = site(self.evaluate(address, &execution, witness)?, *bytes);
            if !dismissible {
                witness.peril(Peril::Load(site))?;
            }
            let derivation = match site.access.is_ordered() {
                true => Derivation::Observed(witness.effect(op, MemoryEffect { site, stored: None })?),
                false => Derivation::Loaded(site, witness.plain_load(op, site)?),
            };
            execution.loaded = Some(self.algebra.unknown(derivation, u32::from(*bytes) * 8));
        }
        let mut condition = None;
        match &row.effect {
            Effect::None => {}
            Effect::Store { address, value, bytes } => {
                let site = site(self.evaluate(address, &execution, witness)?, *bytes);
                // An update in place is one effect. What it finds is settled by its place among the other stores.
                if let Some(Expr::Load { address: from, .. }) = value.find(&|node| matches!(node, Expr::Load { .. })) {
                    if **from != *address {
                        return Err(UNFIT.to_owned());
                    }
                    let found = self.algebra.unknown(Derivation::Overwritten(site), u32::from(*bytes) * 8);
                    // A compare-and-swap has a result, and so has made its load already.
                    execution.loaded.get_or_insert(found);
                }
                let stored = Some(self.evaluate(value, &execution, witness)?);
                witness.effect(op, MemoryEffect { site, stored })?;
            }
            Effect::Branch(tree) => condition = Some(self.evaluate(tree, &execution, witness)?),
            _ => return Err(UNFIT.to_owned()),
        }

        let (outputs, flag) = row.outputs.split_at(row.outputs.len() - usize::from(row.raises_flag()));
        let mut values = SmallVec::<[Symbolic; 2]>::new();
        for output in outputs {
            values.push(self.evaluate(&output.value, &execution, witness)?);
        }
        if let [flag] = flag {
            // The tree is `flag | cause`.
            let cause = self.evaluate(&flag.value.children()[1], &execution, witness)?;
            self.raised.entry(unpinned(results[outputs.len()])).or_default().push(cause);
        }
        results.iter().zip(values).for_each(|(&result, value)| self.write(result, value));
        Ok(condition)
    }

    fn evaluate(&mut self, tree: &Expr, execution: &Execution, witness: &mut impl Witness) -> Result<Symbolic, String> {
        Ok(match tree {
            Expr::Input(index, ty) => self.input(execution.sources[usize::from(*index)], *ty),
            Expr::Const(number, ty) => Symbolic::number((*number).into(), ty.bits()),
            Expr::Load { ty, signed, .. } => self.algebra.resize(execution.loaded.ok_or(UNFIT)?, *ty, *signed),
            Expr::Apply(operator, ty, trees) => {
                let mut operands = SmallVec::<[Symbolic; 3]>::new();
                for tree in trees {
                    operands.push(self.evaluate(tree, execution, witness)?);
                }
                let result = self.algebra.apply(*operator, *ty, trees[trees.len() - 1].ty(), &operands);
                if operator.can_trap() && result.as_number().is_none() {
                    witness.peril(Peril::Division { result, guard: execution.guard })?;
                }
                result
            }
            Expr::Cycles => return Err(UNFIT.to_owned()),
        })
    }

    fn input(&mut self, operand: Operand, ty: Type) -> Symbolic {
        if let Operand::Imm(number) = operand {
            return Symbolic::number(number as u128, ty.bits());
        }
        let value = self.read(operand);
        self.algebra.resize(value, ty, false)
    }

    fn initial(&mut self, operand: Operand) -> Symbolic {
        let bits = operand.value().map_or(self.target.pointer_bits(), |value| self.function.ty(value).bits());
        let (start, offset) = match operand {
            Operand::Symbol(symbol, offset) => (Operand::Symbol(symbol, 0), offset),
            Operand::Slot(slot, offset) => (Operand::Slot(slot, 0), offset),
            // The slot that goes with the frame register stands for both.
            Operand::Frame => return Symbolic::number(0, bits),
            _ => (operand, 0),
        };
        self.algebra.unknown(Derivation::Initial(start), bits).offset(offset.into())
    }
}

const UNFIT: &str = "has no place in a pipelined loop";

fn unpinned(operand: Operand) -> Operand {
    operand.value().map_or(operand, Operand::Value)
}

pub(super) fn name_of_operation(function: &Function, target: &Target, op: Op) -> String {
    let name = match function[op].opcode {
        Opcode::Machine(row) => format!("`{}`", target.isa()[row].name),
        Opcode::Copy => "a copy".to_owned(),
        _ => "an operation".to_owned(),
    };
    match function[op].line.number() {
        0 => name,
        line => format!("{name} (line {line})"),
    }
}
