//! What an operation means to an analysis: its row's trees, flattened once into steps for a stack machine.

use super::Target;
use super::facts::Behaviour;
use crate::ir::{Function, Op, Opcode};
use fascine_isa::{Effect, Expr, Instruction, Operator, Type};
use smallvec::SmallVec;

/// A node of a tree. Operands come before their operator.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Term {
    Input(u8, Type),
    Const(u64, Type),
    /// What no input decides: the contents of memory, or the clock.
    Unknown(Type),
    /// The operands are the first so many of the leaves.
    Apply(Step, u8, [Leaf; 3]),
}

/// An operand, as far as its operator sees without evaluating it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Leaf {
    Input(u8),
    Const(u64),
    Subtree,
}

pub(crate) type PostfixTree = SmallVec<[Term; 4]>;

#[derive(Debug, Default)]
pub(crate) struct Meaning {
    /// A result without a tree can be anything.
    pub outputs: SmallVec<[PostfixTree; 1]>,
    /// Under which a branch goes to its first successor.
    pub condition: Option<PostfixTree>,
    pub stored: Option<PostfixTree>,
    /// A bit for each input that only matters as part of `outputs` and `stored`.
    transparent: u32,
    /// A bit for each input of `outputs` and `condition`.
    computing: u32,
}

impl Meaning {
    pub fn of_row(row: &Instruction, behaviour: Behaviour) -> Meaning {
        let (mut meaning, mut exposed) = (Meaning::default(), 0);
        if !matches!(behaviour, Behaviour::Status | Behaviour::Barrier) {
            meaning.outputs = row.outputs.iter().map(|output| flatten(&output.value, &mut exposed)).collect();
        }
        match &row.effect {
            Effect::Branch(condition) if row.outputs.is_empty() => {
                meaning.condition = Some(flatten(condition, &mut exposed))
            }
            Effect::Store { address, value, bytes } => {
                let (mut tree, bits) = (flatten(value, &mut exposed), 8 * u32::from(*bytes));
                if bits < value.ty().bits() {
                    tree.push(conversion(Operator::Truncate, Type::Int(bits as u8), value.ty()));
                }
                exposed |= inputs_of(address) | row.guard.map_or(0, |guard| 1 << guard.input);
                meaning.stored = Some(tree);
            }
            _ => {}
        }
        meaning.finished(exposed)
    }

    /// That of an operation which is no row.
    fn of_portable(function: &Function, target: &Target, op: Op) -> Meaning {
        let ty = |value| function.ty(value).resolved(target.isa().abi.pointer);
        let inputs = || function.source_values(op).zip(0..).map(|(value, index)| Term::Input(index, ty(value)));
        let (mut meaning, mut exposed) = (Meaning::default(), 0);
        match function[op].opcode {
            Opcode::Compute(operator) => {
                let count = function.sources(op).len();
                let step = Step { operator, ty: ty(function.result(op)), from: ty(function.source(op, count - 1)) };
                meaning
                    .outputs
                    .push(inputs().chain([Term::Apply(step, count as u8, [0, 1, 2].map(Leaf::Input))]).collect());
                exposed = if operator.can_trap() { u32::MAX } else { 0 };
            }
            Opcode::Branch => meaning.condition = Some(inputs().collect()),
            _ => {}
        }
        meaning.finished(exposed)
    }

    fn finished(self, exposed: u32) -> Meaning {
        let inputs = |last: &Option<PostfixTree>| {
            let terms = self.outputs.iter().chain(last).flatten();
            terms.fold(0, |set, term| if let Term::Input(index, _) = term { set | 1 << index } else { set })
        };
        Meaning { transparent: inputs(&self.stored) & !exposed, computing: inputs(&self.condition), ..self }
    }

    /// Lends that of any operation but a φ-function or a copy.
    #[inline]
    pub fn with<T>(function: &Function, target: &Target, op: Op, then: impl FnOnce(&Meaning) -> T) -> T {
        let portable;
        then(match function[op].opcode {
            Opcode::Machine(row) => target.meaning(row),
            _ => {
                portable = Meaning::of_portable(function, target, op);
                &portable
            }
        })
    }

    pub fn is_transparent(&self, input: usize) -> bool {
        input < 32 && self.transparent >> input & 1 != 0
    }

    pub fn computes_with(&self, input: usize) -> bool {
        input < 32 && self.computing >> input & 1 != 0
    }
}

impl Term {
    #[inline]
    pub fn ty(&self) -> Type {
        match *self {
            Term::Input(_, ty) | Term::Const(_, ty) | Term::Unknown(ty) | Term::Apply(Step { ty, .. }, ..) => ty,
        }
    }
}

fn conversion(operator: Operator, ty: Type, from: Type) -> Term {
    Term::Apply(Step { operator, ty, from }, 1, [Leaf::Subtree; 3])
}

/// Adds to `exposed` the inputs that decide whether the tree traps.
fn flatten(tree: &Expr, exposed: &mut u32) -> PostfixTree {
    match *tree {
        Expr::Input(index, ty) => [Term::Input(index, ty)][..].into(),
        Expr::Const(bits, ty) => [Term::Const(bits, ty)][..].into(),
        Expr::Apply(operator, ty, ref operands) => {
            *exposed |= if operator.can_trap() { inputs_of(tree) } else { 0 };
            let leaves = [0, 1, 2].map(|index| match operands.get(index) {
                Some(&Expr::Input(index, _)) => Leaf::Input(index),
                Some(&Expr::Const(bits, _)) => Leaf::Const(bits),
                _ => Leaf::Subtree,
            });
            let step = Step { operator, ty, from: operands[operands.len() - 1].ty() };
            let below = operands.iter().flat_map(|operand| flatten(operand, exposed));
            below.chain([Term::Apply(step, operands.len() as u8, leaves)]).collect()
        }
        Expr::Load { ty, bytes, signed, .. } if ty.is_int() && 8 * u32::from(bytes) < ty.bits() => {
            *exposed |= inputs_of(tree);
            let (narrow, extension) =
                (Type::Int(8 * bytes), if signed { Operator::SignExtend } else { Operator::ZeroExtend });
            [Term::Unknown(narrow), conversion(extension, ty, narrow)][..].into()
        }
        Expr::Load { .. } | Expr::Cycles => {
            *exposed |= inputs_of(tree);
            [Term::Unknown(tree.ty())][..].into()
        }
    }
}

fn inputs_of(tree: &Expr) -> u32 {
    let own = if let Expr::Input(index, _) = tree { 1 << index } else { 0 };
    tree.children().iter().fold(own, |set, child| set | inputs_of(child))
}

/// One operator in what an operation computes. An instruction such as `a + b * c` has several.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Step {
    /// What it computes.
    pub operator: Operator,
    /// The type of the result. An address is an integer of the target's width.
    pub ty: Type,
    /// The type of the last operand, which with `ty` fixes those of the others.
    pub from: Type,
}
