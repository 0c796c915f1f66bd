//! Matches the trees of a packed row's lanes against scalar nodes, and finds what must be in each lane of its inputs.
//!
//! Scalar code works on words, so a match holds only if nothing is lost in a lane: either the bits above it are never
//! looked at, or the node's range shows that they are its extension.

use super::graph::{NodeKind, ValueGraph, ValueNode};
use super::range::is_within;
use fascine_isa::Operator::{self, *};
use fascine_isa::lanes::WORD_BITS;
use fascine_isa::{Condition, Expr, Input, Instruction, Type, sign_extend};

/// The most inputs that a packed row has.
const INPUTS: usize = 4;

/// The nodes whose low bits a word or a pair is to hold.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Pack {
    pub bits: u32,
    count: u32,
    /// Lowest first. `None` may be anything.
    pub lanes: [Option<ValueNode>; 8],
}

impl Pack {
    fn empty(bits: u32, count: u32) -> Pack {
        Pack { bits, count, lanes: [None; 8] }
    }

    pub fn of(bits: u32, nodes: impl ExactSizeIterator<Item = ValueNode>) -> Pack {
        let mut pack = Pack::empty(bits, nodes.len() as u32);
        pack.lanes.iter_mut().zip(nodes).for_each(|(lane, node)| *lane = Some(node));
        pack
    }

    pub fn lanes(&self) -> &[Option<ValueNode>] {
        &self.lanes[..self.count as usize]
    }

    pub fn ty(&self) -> Type {
        Type::Int((self.bits * self.count) as u8)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum LaneBinding {
    Whole(ValueNode),
    Lanes(Pack),
    Immediate(i64),
}

pub(super) type Bindings = [Option<LaneBinding>; INPUTS];

pub(super) struct LaneMatcher<'a> {
    graph: &'a ValueGraph<'a>,
    row: &'a Instruction,
    pub bindings: Bindings,
}

impl<'a> LaneMatcher<'a> {
    pub fn new(graph: &'a ValueGraph, row: &'a Instruction) -> LaneMatcher<'a> {
        LaneMatcher { graph, row, bindings: [None; INPUTS] }
    }

    /// For lanes that are not all shifted alike: takes the row's amount to be zero, if it has one.
    pub fn without_shift(mut self) -> Option<LaneMatcher<'a>> {
        let amount = self.row.inputs.iter().position(|input| matches!(input, Input::Immediate(_)))?;
        self.bindings[amount] = Some(LaneBinding::Immediate(0));
        Some(self)
    }

    /// Whether the tree gives the low `needed` bits of the node.
    pub fn matches(&mut self, tree: &Expr, node: ValueNode, needed: u32) -> bool {
        let graph = self.graph;
        if let Some((input, lane)) = tree.as_lane() {
            let whole = self.row.input_class(input.into()).map_or(WORD_BITS, |it| graph.isa.registers[it].ty.bits());
            let LaneBinding::Lanes(pack) = self.bindings[usize::from(input)]
                .get_or_insert(LaneBinding::Lanes(Pack::empty(lane.bits, whole / lane.bits)))
            else {
                return false;
            };
            let contents = graph.low_bits(node, lane.bits);
            return (needed <= lane.bits || is_within(graph[node].range, lane.range()))
                && *pack.lanes[lane.index as usize].get_or_insert(contents) == contents;
        }
        match *tree {
            Expr::Input(index, _) => match self.row.inputs[usize::from(index)] {
                Input::Immediate(field) => {
                    graph.as_number(node).is_some_and(|n| field.fits(n) && self.bind(index, LaneBinding::Immediate(n)))
                }
                _ => self.bind(index, LaneBinding::Whole(node)),
            },
            Expr::Const(bits, ty) => graph.as_number(node) == Some(sign_extend(bits.into(), ty.bits()) as i64),
            Expr::Apply(operator, _, ref children) => {
                let (node, before) = (graph.low_bits(node, needed), self.bindings);
                self.applies(operator, children, node, needed) || {
                    self.bindings = before;
                    self.changes_nothing(operator, children, node, needed)
                }
            }
            _ => false,
        }
    }

    fn bind(&mut self, input: u8, binding: LaneBinding) -> bool {
        *self.bindings[usize::from(input)].get_or_insert(binding) == binding
    }

    fn applies(&mut self, wanted: Operator, children: &[Expr], node: ValueNode, needed: u32) -> bool {
        let graph = self.graph;
        let (NodeKind::Compute(operator), operands) = (graph[node].kind, &graph[node].operands) else { return false };
        // The product of two lanes fits in a word, so it can be extended before or after.
        if let (SignExtend, Mul, [Expr::Apply(Mul, _, factors)]) = (wanted, operator, children) {
            return factors.iter().zip(operands).all(|(factor, &wide)| {
                let word = graph.operands_of(SignExtend, wide).filter(|_| factor.as_lane().is_some());
                word.is_some_and(|word| self.matches(factor, word[0], WORD_BITS))
            });
        }
        let are_natural = || operands.iter().all(|&operand| graph[operand].range[0] >= 0);
        let needed = match (operator, operands.get(1).and_then(|&amount| graph.as_number(amount))) {
            (Add | Sub | Mul | And | Or | Xor | Shl, _) => needed,
            (Shr | ShrU, Some(amount @ 0..32)) => needed + amount as u32,
            _ => u32::MAX,
        };
        let agrees = match (wanted, operator) {
            (Shr, ShrU) => needed <= WORD_BITS || are_natural(),
            (Min, MinU) | (Max, MaxU) | (Compare(Condition::Lt), Compare(Condition::LtU)) => are_natural(),
            _ => wanted == operator,
        };
        agrees && children.iter().zip(operands).all(|(child, &node)| self.matches(child, node, needed.min(WORD_BITS)))
    }

    /// Whether the node needs no counterpart for the operator: it is a bound that the node keeps, or a shift by zero.
    fn changes_nothing(&mut self, operator: Operator, children: &[Expr], node: ValueNode, needed: u32) -> bool {
        let [least, greatest] = self.graph[node].range;
        match (operator, children) {
            (Min | Max, [inner, Expr::Const(bits, ty)]) => {
                let bound = sign_extend((*bits).into(), ty.bits()) as i64;
                (if operator == Min { greatest <= bound } else { least >= bound })
                    && self.matches(inner, node, WORD_BITS)
            }
            (Shr, [inner, Expr::Input(amount, _)]) => {
                matches!(self.row.inputs[usize::from(*amount)], Input::Immediate(_))
                    && self.bind(*amount, LaneBinding::Immediate(0))
                    && self.matches(inner, node, needed)
            }
            _ => false,
        }
    }
}
