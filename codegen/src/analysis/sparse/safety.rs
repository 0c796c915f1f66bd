//! Proofs that a load or a division cannot trap.
//!
//! An operation that is speculated takes the operations before it along, past the branches that their facts rest on. So
//! [`Safety`] uses no branch and no φ-function: it applies the transfer functions to the few definitions that lead to
//! the operation, as they are at that moment.

use super::analysis::{Analysis, Forward};
use super::numbers::{Number, Numbers, Width};
use crate::Target;
use crate::ir::{Function, Op, Opcode, Operand, Symbols};
use crate::machine::{Behaviour, Step};
use fascine_isa::{Expr, Instruction, Operator, Type};
use smallvec::SmallVec;

/// How many definitions deep a proof looks.
const MOST_STEPS_BACK: u32 = 4;

#[derive(Clone, Copy)]
pub(crate) struct Safety<'a> {
    pub symbols: &'a Symbols,
}

impl Safety<'_> {
    /// Whether a machine load or division is harmless whatever values come into the function or round a loop.
    pub fn cannot_trap(self, function: &Function, target: &Target, op: Op) -> bool {
        let Opcode::Machine(row) = function[op].opcode else { return false };
        let row = &target.isa()[row];
        let reader = BoundsReader { function, target, symbols: self.symbols };
        match (target.behaviour(function, op), row.load()) {
            (Behaviour::Load, Some(Expr::Load { address, bytes, .. })) => {
                let Sum { object: Some(SizedObject { size, align }), offset } =
                    reader.tree(op, address, MOST_STEPS_BACK)
                else {
                    return false;
                };
                let (bytes, [_, last]) = (u64::from(*bytes), offset.range.bounds(false, Width::of(address.ty())));
                // Some cores trap on a misaligned address.
                let is_aligned = align >= bytes && offset.bits.zeros.trailing_ones() >= bytes.trailing_zeros();
                is_aligned
                    && last + i128::from(bytes) <= size.into()
                    && divides_safely(row, |tree| reader.number(op, tree))
            }
            (Behaviour::Partial, _) => divides_safely(row, |tree| reader.number(op, tree)),
            _ => false,
        }
    }
}

/// Whether no division in a row is by zero or overflows, given what is known of the trees of its operands.
pub(crate) fn divides_safely(row: &Instruction, number: impl Fn(&Expr) -> Number) -> bool {
    let may_trap = |node: &Expr| match (node, node.children()) {
        (&Expr::Apply(operator, ty, _), [dividend, divisor]) if operator.can_trap() => {
            let (width, divisor) = (Width::of(ty), number(divisor));
            let may_overflow = || divisor.may_be(width.mask(), width) && number(dividend).may_be(width.sign(), width);
            divisor.may_be(0, width) || (matches!(operator, Operator::Div | Operator::Rem) && may_overflow())
        }
        _ => false,
    };
    row.outputs.iter().all(|output| output.value.find(&may_trap).is_none())
}

#[derive(Clone, Copy)]
struct SizedObject {
    size: u64,
    align: u64,
}

/// A number, or the address of an object plus a number.
#[derive(Clone, Copy)]
struct Sum {
    object: Option<SizedObject>,
    offset: Number,
}

impl Sum {
    fn number(self, ty: Type) -> Number {
        if self.object.is_some() { Numbers.unknown(ty) } else { self.offset }
    }
}

impl From<Number> for Sum {
    fn from(offset: Number) -> Sum {
        Sum { object: None, offset }
    }
}

struct BoundsReader<'a> {
    function: &'a Function,
    target: &'a Target,
    symbols: &'a Symbols,
}

impl BoundsReader<'_> {
    fn number(&self, op: Op, tree: &Expr) -> Number {
        self.tree(op, tree, MOST_STEPS_BACK).number(tree.ty())
    }

    fn tree(&self, op: Op, tree: &Expr, steps: u32) -> Sum {
        let apply = |operator, ty, from, operands: &[Number]| Numbers.apply(Step { operator, ty, from }, operands);
        match *tree {
            Expr::Input(index, ty) => self.operand(self.function.sources(op)[usize::from(index)], ty, steps),
            Expr::Const(bits, ty) => Numbers.constant(bits.into(), ty).into(),
            Expr::Apply(Operator::Add, ty, ref parts) => {
                match [0, 1].map(|index| self.tree(op, &parts[index], steps)) {
                    [a, b] if a.object.is_some() && b.object.is_some() => Numbers.unknown(ty).into(),
                    [a, b] => Sum {
                        object: a.object.or(b.object),
                        offset: apply(Operator::Add, ty, ty, &[a.offset, b.offset]),
                    },
                }
            }
            Expr::Apply(operator, ty, ref parts) => {
                let operands: SmallVec<[Number; 3]> =
                    parts.iter().map(|part| self.tree(op, part, steps).number(part.ty())).collect();
                apply(operator, ty, parts[parts.len() - 1].ty(), &operands).into()
            }
            Expr::Load { ty, bytes, signed, .. } if 8 * u32::from(bytes) < ty.bits() => {
                let (narrow, extension) =
                    (Type::Int(8 * bytes), if signed { Operator::SignExtend } else { Operator::ZeroExtend });
                apply(extension, ty, narrow, &[Numbers.unknown(narrow)]).into()
            }
            Expr::Load { .. } | Expr::Cycles => Numbers.unknown(tree.ty()).into(),
        }
    }

    fn operand(&self, operand: Operand, ty: Type, steps: u32) -> Sum {
        let number = |number: i64| Numbers.constant(number as u128, ty);
        let within = |size, align: u32, offset: i32| {
            let is_address = ty == self.target.isa().abi.pointer;
            is_address
                .then(|| Sum { object: Some(SizedObject { size, align: align.into() }), offset: number(offset.into()) })
        };
        let known = match operand {
            Operand::Imm(bits) => Some(number(bits).into()),
            // It goes with a slot, which stands for both.
            Operand::Frame => Some(number(0).into()),
            Operand::Slot(slot, offset) => {
                within(self.function.slots[slot].size.into(), self.function.slots[slot].align, offset)
            }
            Operand::Symbol(symbol, offset) => {
                let data = self.symbols[symbol];
                within(data.sure_size().into(), data.align, offset).filter(|_| !data.thread_local)
            }
            _ => steps.checked_sub(1).and_then(|steps| self.definition(operand, ty, steps)),
        };
        known.unwrap_or_else(|| Numbers.unknown(ty).into())
    }

    fn definition(&self, operand: Operand, ty: Type, steps: u32) -> Option<Sum> {
        let (function, value) = (self.function, operand.value()?);
        let op = function.definition(value)?;
        let index = function.results(op).iter().position(|result| result.value() == Some(value))?;
        let tree = match function[op].opcode {
            Opcode::Copy => return Some(self.operand(function.sources(op)[index], ty, steps)),
            Opcode::Machine(row) if self.target.behaviour(function, op) != Behaviour::Barrier => {
                &self.target.isa()[row].outputs.get(index)?.value
            }
            _ => return None,
        };
        let (sum, from) = (self.tree(op, tree, steps), tree.ty());
        let operator = match (from, ty) {
            _ if from.bits() == ty.bits() => return Some(sum),
            _ if from.bits() > ty.bits() => Operator::Truncate,
            // Copy propagation has dropped the extension, since the instruction clears the upper half.
            (Type::I32, Type::I64) => Operator::ZeroExtend,
            _ => return None,
        };
        Some(Numbers.apply(Step { operator, ty, from }, &[sum.number(from)]).into())
    }
}
